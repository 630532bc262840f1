"""Constituents as vendors export them: curves, prices and upfronts, repeated names, and defaults."""

from datetime import date

import pytest

from solver import price
from tests.readers.samples import asked, field, notes, refusal
from tranchery import read_portfolio

PRICES = "Name,5Y Price\nAlder,64.5\nBirch,108.2\n"
UPFRONTS = "Name,Running Spread,Upfront\nAlder,500,35.5\nBirch,500,-8.2\n"
TWO_DATES = (
    "Date,Company,Spread_5Y\n2025-11-19,Alder,40\n2025-11-19,Birch,100\n2025-11-20,Alder,80\n2025-11-20,Birch,200"
)
TWO_TIERS = """Composite curves, end of day
"Date","Ticker","Tier","Ccy","DocClause","Spread1y","Spread5y","Spread10y","Recovery"
"19-NOV-25","ALD","SNRFOR","EUR","MM14","0.19%","0.64%","1.05%","40%"
"19-NOV-25","ALD","SUBLT2","EUR","MM14","0.42%","1.31%","1.88%","20%"
"19-NOV-25","BIR","SNRFOR","EUR","MM14","0.12%","0.47%","0.81%","40%"
"""
AS_COLUMNS = "Date,ALD CDS USD SR 5Y D14 Corp,BIR CDS USD SR 5Y D14 Corp\n2025-11-18,44.1,26.0\n2025-11-19,44.5,26.2\n"
DEFAULTED = "Name,5Y,Recovery,Status\nAlder,320,0.3,Live\nBirch,410,0.3,Live\nCedar,25000,0.085,Defaulted\n"
MISSING = "Name,Spread\nAlder,55\nBirch,#N/A N/A\nCedar,70\n"
CLEARED = """Clearing Date,Name,Instrument Name,EOD Price
2025-11-19,Alder,ALD.SNRFOR.USD.XR14.100.2030-12-20,95.24
2025-11-19,Alder,ALD.SNRFOR.USD.XR14.500.2030-12-20,112
2025-11-19,Alder,ALD.SNRFOR.USD.XR14.100.2028-12-20,99
2025-11-19,Birch,BIR.SNRFOR.USD.XR14.500.2030-12-20,108.2
"""


def quotes(text, **options):
    names = field(read_portfolio, text, **options)["names"]
    return [{key: value for key, value in name.items() if key not in ("name", "recovery")} for name in names]


def spreads(text, **options):
    return [name.get("spread_bp") or name["spreads_bp"] for name in quotes(text, **options)]


def test_prices_need_their_coupon():
    assert asked(read_portfolio, PRICES) == ("coupon_bp", ["100", "500"])
    assert quotes(PRICES, coupon_bp=500) == [{"price": 64.5, "coupon_bp": 500}, {"price": 108.2, "coupon_bp": 500}]


def test_a_running_spread_beside_an_upfront_is_its_coupon():
    assert quotes(UPFRONTS) == [{"upfront": 0.355, "coupon_bp": 500}, {"upfront": -0.082, "coupon_bp": 500}]


@pytest.mark.parametrize(("text", "row", "spread"), [(PRICES, 0, 2060), (UPFRONTS, 0, 2060), (UPFRONTS, 1, 304)])
def test_a_price_or_an_upfront_is_worth_its_quoted_spread(text, row, spread):
    def upfront(name):
        request = {
            "model": {"rho": 0.01, "volatility": 0.2},
            "portfolio": {"names": [name]},
            "rate": 0.033,
            "schedule": {"valuation_date": "2025-11-19", "maturity": "5Y"},
            "tranches": [{"attach": 0, "detach": 1, "coupon_bp": 500}],
            "accuracy": {"abs": 0.001},
        }
        return price(request).tranches[0].upfront.value

    read = read_portfolio(text.encode(), coupon_bp=500).portfolio.names[row]
    assert upfront(read) == pytest.approx(upfront({"spread_bp": spread, "coupon_bp": 500}), abs=0.004)


def test_a_date_settles_two_dates():
    assert asked(read_portfolio, TWO_DATES) == ("date", ["2025-11-20", "2025-11-19"])
    assert spreads(TWO_DATES, date="2025-11-19") == [40, 100]
    assert spreads(TWO_DATES, valuation_date=date(2025, 11, 20)) == [80, 200]
    assert "but not 2025-11-21" in refusal(read_portfolio, TWO_DATES, valuation_date="2025-11-21").detail


def test_a_file_of_one_other_day_is_noted_for_a_valuation_date_and_refused_for_a_date():
    assert "is of 2025-11-19, not" in notes(read_portfolio, TWO_TIERS, tier="SNRFOR", valuation_date="2025-11-20")
    assert asked(read_portfolio, TWO_TIERS, tier="SNRFOR", date="2025-11-20") == ("date", ["2025-11-19"])


def test_a_tier_settles_two_tiers():
    assert asked(read_portfolio, TWO_TIERS) == ("tier", ["SNRFOR", "SUBLT2"])
    assert spreads(TWO_TIERS, tier="snrfor") == [{"1Y": 19, "5Y": 64, "10Y": 105}, {"1Y": 12, "5Y": 47, "10Y": 81}]
    assert spreads(TWO_TIERS, tier="SUBLT2", tenors="5Y") == [131, 47]
    assert "taken as listed: 'BIR'" in notes(read_portfolio, TWO_TIERS, tier="SUBLT2")


def test_names_that_one_choice_leaves_open_take_a_list():
    text = "Name,Ccy,Spread\nA,EUR,50\nA,USD,51\nB,GBP,60\nB,USD,61"
    assert asked(read_portfolio, text, currency="EUR") == ("currency", ["EUR,GBP", "EUR,USD"])
    assert spreads(text, currency="EUR,USD") == [50, 61]


@pytest.mark.parametrize(
    "text",
    [
        AS_COLUMNS,
        AS_COLUMNS + "Average,44.3,26.1\n",
        "Alder,Birch,Date\n44.1,26,18.11.2025\n44.5,26.2,19.11.2025",
        "Date,Alder,Birch,Comment\n45979,44.1,26,thin\n45980,44.5,26.2,firm",
        "Start Date,11/18/2025\n\n,Alder,Birch\n,Last Price,Last Price\nDates,PX_LAST,PX_LAST\n"
        "11/18/2025,44.1,26\n11/19/2025,44.5,26.2",
        "Alder,,,Birch,\nDate,PX_LAST,,Date,PX_LAST\n11/18/25,44.1,,11/17/25,25\n11/19/25,44.5,,11/18/25,26\n"
        ",,,11/19/25,26.2",
        ",Alder,,Birch,\nDate,PX_BID,PX_ASK,PX_BID,PX_ASK\n20251118,43,45,25,27\n20251119,44,45,26,26.4",
        "Name,ALDER SNR MM14 5Y E - CDS PREM. MID,BIRCH SNR MM14 5Y E - CDS PREM. MID\nCURRENCY,E,E\n"
        "18/11/2025,44.1,NA\n19/11/2025,44.5,26.2",
        "Date,Alder,Birch,ITRX EUR CDSI GEN 5Y Corp\n2025-11-18,44.1,26,55\n2025-11-19,44.5,26.2,55",
    ],
)
def test_names_as_columns(text):
    assert asked(read_portfolio, text)[0] == "date"
    assert spreads(text, date="2025-11-19") == [44.5, 26.2]


def test_a_fault_in_a_history_has_the_cell_that_the_spreadsheet_shows():
    assert refusal(read_portfolio, AS_COLUMNS.replace("26.2", "x"), date="2025-11-19").pointer == "/rows/3/C"


@pytest.mark.parametrize(
    "text",
    [
        DEFAULTED,
        "Name,5Y,Recovery,Auction Price\nAlder,320,0.3,\nBirch,410,0.3,\nCedar,,0.3,8.5",
        "Name,5Y,Recovery,Defaulted\nAlder,320,30,N\nBirch,410,30,N\nCedar,,8.5,Y",
        "Name,5Y,Recovery\nAlder,320,30%\nBirch,410,30%\nCedar,DEFAULTED,8.5%",
        "Name,5Y,Recovery,Comment\nAlder,320,0.3,\nBirch,410,0.3,tight\nCedar,9000,0.085,Credit event",
        "Name,5Y,Recovery,Weight,Default Date,Final Price\nA,320,0.3,1,,\nB,410,0.3,1,,\nC,,0.3,0,2024-01-15,8.5",
    ],
)
def test_a_defaulted_name_becomes_realised_loss(text):
    portfolio = field(read_portfolio, text)
    assert [name["spread_bp"] for name in portfolio["names"]] == [320, 410]
    assert (portfolio["realised_loss"], portfolio["realised_recovery"]) == pytest.approx((0.305, 0.085 / 3))
    assert "realised_loss" not in field(read_portfolio, text, defaulted="drop")


def test_a_default_is_weighed_and_needs_its_recovery():
    text = "Name,Spread,Notional,Status\nA,50,30,Active\nB,,10,Credit Event"
    assert asked(read_portfolio, text) == ("defaulted_recovery", [])
    assert field(read_portfolio, text, defaulted_recovery=0.2)["realised_loss"] == pytest.approx(0.2)


def test_a_default_after_the_day_has_not_happened():
    text = "Name,Spread,Recovery,Default Date\nA,50,0.4,\nB,900,0.4,2025-03-20"
    assert spreads(text, valuation_date="2025-01-15") == [50, 900]


def test_a_missing_spread_is_refused_with_two_ways_on():
    assert asked(read_portfolio, MISSING) == ("missing", ["drop", "median"])
    assert spreads(MISSING, missing="drop") == [55, 70]
    assert spreads(MISSING, missing="median") == [55, 62.5, 70]
    assert "'Birch'" in notes(read_portfolio, MISSING, missing="median")


@pytest.mark.parametrize(
    "text",
    [
        "Name,6M,1Y,5Y\nA,8,14,39",
        "Name,0.5Y,12M,60M\nA,0.0008,0.0014,0.0039",
        "Name,6M Bid,6M Ask,1Y Bid,1Y Ask,5Y Bid,5Y Ask,3M Low\nA,7,9,13,15,38,40,30",
        "Name,6M,,1Y,,5Y,\n,Bid,Ask,Bid,Ask,Bid,Ask\nA,7,9,13,15,38,40",
        "Name,6M,1Y,5Y\nA,7/9,13/15,38/40",
        "Name,Tenor,Spread\nA,6M,8\n,1Y,14\n,5Y,39",
        "Tenor,A\n6M,8\n1Y,14\n5Y,39",
        "RIC,Name,Mid Spread\nAL6MEUAM=R,A,8\nAL1YEUAM=R,A,14\nAL5YEUAM=R,A,39",
        "Security,PX_LAST\nA CDS EUR SR 6M D14 Corp,8\nA CDS EUR SR 1Y D14 Corp,14\nA CDS EUR SR 5Y D14 Corp,39",
    ],
)
def test_a_whole_curve_in_any_layout(text):
    assert field(read_portfolio, text) == {"names": [{"name": "A", "spreads_bp": {"6M": 8, "1Y": 14, "5Y": 39}}]}
    assert spreads(text, tenors="5Y") == [39]


def test_a_name_keeps_the_tenors_that_it_has():
    text = "Name,1Y,5Y\nA|SNRFOR|USD|XR14,,0.005\nB|SNRFOR|USD|XR14,0.001,0.004"
    assert spreads(text) == [50, {"1Y": 10, "5Y": 40}]
    assert "1Y are missing in row 2" in notes(read_portfolio, text)


def test_maturity_dates_are_a_curve_or_are_chosen_among():
    text = "Name,Maturity,Spread\nA,20/12/2028,35\nA,20/12/2030,55"
    assert spreads(text) == [{"2028-12-20": 35, "2030-12-20": 55}]
    assert asked(read_portfolio, text, tenors="5Y") == ("maturity", ["2028-12-20", "2030-12-20"])
    assert spreads(text, tenors="5Y", valuation_date="2025-11-19") == spreads(text, maturity="2030-12-20") == [55]


def test_a_clearing_house_states_the_terms_in_the_code():
    assert asked(read_portfolio, CLEARED) == ("coupon_bp", ["100", "500"])
    assert quotes(CLEARED, coupon_bp=100) == [{"price": 95.24, "coupon_bp": 100}, {"price": 108.2, "coupon_bp": 500}]


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("Name,Price,Coupon\nA,64.5,5%", {"price": 64.5, "coupon_bp": 500}),
        ("Name,Bid Price,Ask Price,Cpn\nA,64,65,5", {"price": 64.5, "coupon_bp": 500}),
        ("Name,Price,Coupon\nA,0.645,0.05", {"price": 64.5, "coupon_bp": 500}),
        ("Name,Price,Coupon\nA,64.5,500\nB,108,500\nTotal,172.5,", {"price": 64.5, "coupon_bp": 500}),
        ("Name,Quote,Type,Coupon\nA Company,64.5,Price,500\nB,55,Spread,100", {"price": 64.5, "coupon_bp": 500}),
        ("Name,Quote,Coupon\nA,35.5 pts,500\nB,55 bp,100", {"upfront": 0.355, "coupon_bp": 500}),
        ("Name,Spread,Upfront\nA,500,35.5\nB,55,", {"upfront": 0.355, "coupon_bp": 500}),
        ("Name,Spread,Upfront,Coupon\nA,,35.5,500\nB,55,-2,100", {"upfront": 0.355, "coupon_bp": 500}),
        ("Name,Spread,Upfront,Coupon\nA,500,35.5,500\nB,55,-2,100", {"upfront": 0.355, "coupon_bp": 500}),
        ("Name,Running Spread,Upfront\nA,2061,35.5\nB,55,-2", {"spread_bp": 2061}),
        ("Name,Conventional Spread,Running Coupon\nA,2816,500", {"spread_bp": 2816, "coupon_bp": 500}),
        ("Name,Par Spread,Coupon\nA,2816,500", {"spread_bp": 2816}),
        ("Name,Spread,Coupon\nA,55,4.375", {"spread_bp": 55}),
        ("Name,Last Price\nA,45\nB,260", {"spread_bp": 45}),
        ("Name,Share Price,Spread\nA,99,55", {"spread_bp": 55}),
        ("Name,5Y,1D,1W,1M,6M,1Y\nA,55,1,2,3,4,5", {"spread_bp": 55}),
        (
            "Name,Spread,Duration,Bucket,Last Update\nA,55,4.5Y,3-5,01/02/2025\nB,60,4.4Y,3-5,03/02/2025",
            {"spread_bp": 55},
        ),
    ],
)
def test_a_column_is_told_by_its_heading_and_its_neighbours(text, expected):
    assert quotes(text)[0] == expected


@pytest.mark.parametrize(
    ("text", "option", "choices"),
    [
        ("Name,Last Price\nA,64.5\nB,108.2", "quoted_as", ["spread", "price"]),
        ("Name,Bid,Ask,Coupon\nA,64,65,500\nB,101,102,100", "quoted_as", ["spread", "price", "upfront"]),
        ("Name,Upfront,Coupon\nA,0.355,500", "upfront_unit", ["bp", "percent", "decimal"]),
        (UPFRONTS.replace("35.5", "#N/A"), "missing", ["drop", "median"]),
        ("Name;Rang;Spread\nA;Senior;55,5\nA;Nachrang;95,5", "tier", ["Senior", "Nachrang"]),
        ("Name,Kind,Spread\nA,SNRFOR,55\nA,SUBLT2,95", "tier", ["SNRFOR", "SUBLT2"]),
        ("Name,Spread\nA|SNRFOR|USD|XR14,55\nA|SNRFOR|USD|MR14,57", "clause", ["XR14", "MR14"]),
        ("Series,Name,Spread\n42,A,55\n43,A,55", "index", ["42", "43"]),
        ("Name,Dealer,Spread\nA,X,55\nA,Y,57", "source", ["X", "Y"]),
        ("Date,Name,Spread\n01/02/2025,A,55\n02/02/2025,A,56", "date_order", ["dmy", "mdy"]),
        ("Name,Spread\nAlder SNR,55\nAlder SUB,150", "tier", ["SNR", "SUB"]),
        ("Name,Class,Spread\nA,1,55\nA,2,76\nB,1,40\nC,1,44", "repeats", ["first", "last", "keep"]),
        ("Name,2025-11-18,2025-11-19\nA,55,56", "date", ["2025-11-19", "2025-11-18"]),
        ("Date,Alder Price,Birch Price\n2025-11-19,64.5,108.2", "coupon_bp", ["100", "500"]),
        ("Name,Spread\nA,55\nB,60\nA,95\nB,99", "repeats", ["first", "last", "keep"]),
    ],
)
def test_a_doubt_is_asked_and_its_first_choice_settles_it(text, option, choices):
    assert asked(read_portfolio, text) == (option, choices)
    settled = {option: choices[0]} | ({"date": "2025-02-01"} if option == "date_order" else {})
    assert read_portfolio(text.encode(), **settled).portfolio.names


def test_a_name_that_lacks_the_day_is_not_lost_in_silence():
    assert "'Birch' has no row of 2025-11-20" in refusal(read_portfolio, TWO_DATES[:-21], date="2025-11-20").detail
