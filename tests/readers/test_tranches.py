"""Files of tranche quotes and of positions."""

import pytest

from tests.readers.samples import asked, field, notes, refusal
from tranchery import read_positions, read_quotes

QUOTES = """Tranche,Maturity,Coupon,Upfront (%),Spread (bp)
0-3%,5Y,100,43.961,
3-6%,5Y,100,11.689,
6-12%,5Y,100,,191.52
12-100%,5Y,100,,38.995
Index,5Y,100,,87.56
"""
RUN = "Tranche,Coupon,Bid,Ask,Delta,Ref\n0-3,100,43.7,44.2,7.5,87.5\n6-12,100,190,193,2,87.5\n"
POSITIONS = """Trade;Attach;Detach;Maturity;Side;Notional;Coupon
Equity carry;0%;3%;20.12.2027;Sell;10.000.000;100
Mezz hedge;3%;6%;20.12.2027;Buy;25.000.000;100
Bespoke;4%;7%;20.12.2027;Buy;10.000.000;100
Index hedge;0%;100%;20.12.2027;Buy;20.000.000;100
"""
BOOK = "Tranche,Maturity,Side,Notional,Coupon\n0-3%,5Y,Sell,10m,100\n"


def levels(text, **options):
    quotes = field(read_quotes, text, **options)
    return [(x["attach"], x["detach"], x["maturity"], x.get("upfront"), x.get("spread_bp")) for x in quotes]


def test_itraxx_on_2022_12_05():
    assert levels(QUOTES) == [
        (0, 0.03, "5Y", 0.43961, None),
        (0.03, 0.06, "5Y", 0.11689, None),
        (0.06, 0.12, "5Y", None, 191.52),
        (0.12, 1, "5Y", None, 38.995),
    ]
    found = read_quotes(QUOTES.encode())
    assert {quote.coupon_bp for quote in found.quotes} == {100}
    assert [(quote.maturity, quote.spread_bp, quote.coupon_bp) for quote in found.index] == [("5Y", 87.56, 100)]


@pytest.mark.parametrize(
    "text",
    [
        "Attach,Detach,Upfront,Running\n0,0.03,0.1667,500\n0.03,0.06,0,106.42",
        "Name,Lower,Upper,Upfront,Spread\nEquity,0,3,16.67,500\nMezzanine,3,6,,106.42",
        "Attachment (%);Detachment (%);Tenor;Quote;Type;Coupon\n0;3;5;16,67;Upfront;500\n3;6;5;106,42;Spread;",
        "Tranche,Mid,Coupon\nEquity 0–3%,16.67,5%\nJunior 3 to 6%,106.42,",
        'iTraxx 5Y\nTranche,Quote,Coupon\n"[0, 3]",16.67 pts,500\n"[3, 6]",106.42 bp,500\nSource: the desk',
        "Tranche,Upfront (bp),Par Spread,Coupon,Base Corr\n0%-3%,1667,980,500,31\n3%-6%,,106.42,,45",
        "Tranche,Price,Spread,Coupon\n0-3%,83.33,,500\n3-6%,,106.42,",
    ],
)
def test_quotes_in_any_layout(text):
    assert levels(text) == [(0, 0.03, "5Y", 0.1667, None), (0.03, 0.06, "5Y", None, 106.42)]
    assert field(read_quotes, text)[0]["coupon_bp"] == 500


@pytest.mark.parametrize(
    ("text", "options"),
    [
        (RUN, {"quoted_as": "upfront,spread"}),
        ("Tranche,Bid/Ask,Coupon\n0-3%,43.7/44.2%,100\n6-12%,190 / 193 bp,100", {}),
        ("Tranche,Upfront,,Spread,,Coupon\n,Bid,Ask,Bid,Ask,\n0-3%,43.7,44.2,,,100\n6-12%,,,190,193,100", {}),
        ("Tranche,Bid Price,Ask Price,Bid Spread,Ask Spread\n0-3%,55.8,56.3,,\n6-12%,,,190,193", {"coupon_bp": 100}),
    ],
)
def test_bid_and_ask_are_kept(text, options):
    assert levels(text, **options) == [(0, 0.03, "5Y", [0.437, 0.442], None), (0.06, 0.12, "5Y", None, [190, 193])]
    assert not any("swapped" in note for note in read_quotes(text.encode(), **options).notes)


def test_a_bid_above_its_ask_is_noted():
    read = read_quotes(RUN.replace("190,193", "193,190").encode(), quoted_as="upfront,spread")
    assert read.quotes[1].sides == (190, 193)
    assert "The bid is above the ask in row 3: the two were swapped." in read.notes


def test_a_run_gives_the_index_as_its_reference():
    assert read_quotes(RUN.encode(), quoted_as="upfront,spread").index[0].spread_bp == 87.5


@pytest.mark.parametrize(
    "text",
    [
        "Tranche,3Y,7Y\n6-12%,90bp,290bp",
        "Tranche,Spread\n6-12% 3Y,90\n6-12% 7Y,290",
        "Tranche,Spread\n3Y\n6-12%,90\n7Y\n6-12%,290",
        "Tranche,Tenor,Spread\n6-12%,36M,90\n6-12%,7 yr,290",
    ],
)
def test_several_maturities(text):
    assert levels(text) == [(0.06, 0.12, "3Y", None, 90), (0.06, 0.12, "7Y", None, 290)]
    assert levels(text, maturity="7Y") == [(0.06, 0.12, "7Y", None, 290)]


def test_a_history_of_quotes_has_a_column_for_each_tranche():
    text = "Date,0-3% Upfront,6-12% (bp),Index\n2022-12-02,44,190,88\n2022-12-05,43.9,191,87.56"
    options = {"valuation_date": "2022-12-05", "coupon_bp": 100}
    assert levels(text, **options) == [(0, 0.03, "5Y", 0.439, None), (0.06, 0.12, "5Y", None, 191)]
    assert read_quotes(text.encode(), **options).index[0].spread_bp == 87.56
    assert "5Y was taken" in notes(read_quotes, text, **options)


def test_a_notional_such_as_10m_is_no_tenor_under_a_heading():
    text = "Tranche,Maturity,Side,Notional\n0-3%,5Y,Sell,10m\n3-6%,5Y,Buy,6m"
    assert [position["notional"] for position in field(read_positions, text, coupon_bp=100)] == [1e7, 6e6]


def test_four_positions():
    assert [tuple(position.values()) for position in field(read_positions, POSITIONS)] == [
        (0, 0.03, 100, "Equity carry", "2027-12-20", 1e7, "sell"),
        (0.03, 0.06, 100, "Mezz hedge", "2027-12-20", 2.5e7, "buy"),
        (0.04, 0.07, 100, "Bespoke", "2027-12-20", 1e7, "buy"),
        (0, 1, 100, "Index hedge", "2027-12-20", 2e7, "buy"),
    ]


@pytest.mark.parametrize(
    ("text", "options"),
    [
        (
            "Tranche;Fälligkeit;Richtung;Nominal;Kupon\n0-3%;20.12.27;Verkauf;500.000;1,00%\nIndex;20.12.27;Kauf;250.000;1%",
            {},
        ),
        (
            "Trade Date,Tranche,Maturity,Buy/Sell,Notional (mm),Ccy,Fixed Rate,Upfront\n"
            "01/02/2022,0-3%,12/20/2027,S,0.5,EUR,1,40\n03/04/2022,0-100%,12/20/2027,B,0.25,EUR,1,2\nTotal,,,,0.75,,,",
            {},
        ),
        (
            "Tranche,Maturity,Position,Size,Spread\n0-3,Dec-27,Long risk,500k,100\n"
            "0-100,Dec 2027,Long protection,250k,100",
            {},
        ),
        ("Tranche,Maturity,Long/Short,Notional,Cpn\n0-3,46741,L,€0.5m,100\n0-100,46741,S,€0.25m,100", {"long": "sell"}),
        ("Tranche,Maturity,B/S,Notional,Coupon\n0-3,20-Dec-27,Sell,-500000,100\n0-100,20-Dec-27,Buy,250000,100", {}),
        (
            'Attach,Detach,Notional\n0,0.03,"(500,000)"\n0,1,"250,000"',
            {"long": "buy", "coupon_bp": 100, "maturity": "2027-12-20"},
        ),
        (
            "As of,Trade,Tranche,Maturity,Side,Notional,Coupon,Status\n2022-12-02,a,0-3%,20271220,Sell,9m,100,Live\n"
            "2022-12-05,a,0-3%,20271220,Sell,500k,100,Live\n2022-12-05,b,3-6%,20271220,Sell,5m,100,Terminated\n"
            "2022-12-05,Net hedge,Index,20271220,Buy,250k,100,Live",
            {"valuation_date": "2022-12-05"},
        ),
    ],
)
def test_positions_in_any_layout(text, options):
    terms = {"attach": 0, "maturity": "2027-12-20", "coupon_bp": 100}
    assert [{key: x[key] for key in x if key != "label"} for x in field(read_positions, text, **options)] == [
        terms | {"detach": 0.03, "notional": 500_000, "side": "sell"},
        terms | {"detach": 1, "notional": 250_000, "side": "buy"},
    ]


@pytest.mark.parametrize(
    ("reader", "text", "option", "choices"),
    [
        (read_quotes, RUN, "quoted_as", ["upfront,spread", "upfront", "spread", "price"]),
        (read_quotes, "Tranche,Upfront\n0-3%,43.9", "coupon_bp", ["100", "500"]),
        (
            read_quotes,
            QUOTES.replace("43.961", "0.43961").replace("11.689", "0.1"),
            "upfront_unit",
            ["bp", "percent", "decimal"],
        ),
        (read_quotes, QUOTES.replace("43.961", "#DIV/0!"), "missing", ["drop"]),
        (read_quotes, "Tranche,Upfront,Running\n0-3%,,500\n3-6%,,106", "missing", ["drop"]),
        (read_quotes, "Series,Tranche,Spread\n37,6-12%,180\n38,6-12%,190", "index", ["37", "38"]),
        (read_quotes, "Attach,Detach,Spread\n0,1,900", "attach_unit", ["fraction", "percent"]),
        (read_positions, BOOK.replace("Sell", "Long"), "long", ["buy", "sell"]),
        (read_positions, BOOK.replace("10m", "10"), "notional_unit", ["units", "thousands", "millions"]),
        (read_positions, BOOK.replace("5Y", "06/09/2027"), "date_order", ["dmy", "mdy"]),
        (read_positions, BOOK.replace("5Y", ""), "maturity", ["3Y", "5Y", "7Y", "10Y"]),
        (read_positions, BOOK.replace(",100", ","), "coupon_bp", ["100", "500"]),
        (
            read_positions,
            "Date,Tranche,Tenor,Side,Notional,Coupon\n2022-12-02,0-3%,5Y,Buy,5m,100\n2022-12-05,0-3%,5Y,Buy,6m,100",
            "date_column",
            ["Date", "none"],
        ),
    ],
)
def test_a_doubt_is_asked(reader, text, option, choices):
    assert asked(reader, text, valuation_date="2022-12-05") == (option, choices)


@pytest.mark.parametrize(
    ("reader", "text", "pointer", "cause"),
    [
        (read_quotes, QUOTES.replace("3-6%", "06-Mar"), "/rows/3/A", "which a spreadsheet makes of a tranche"),
        (read_quotes, QUOTES.replace("3-6%", "6-3%"), "/rows/3/A", "6-3% is no tranche"),
        (read_quotes, QUOTES.replace("3-6%", "0-3%"), "/rows/3/D", "row 2 already quotes"),
        (read_quotes, QUOTES.replace("3-6%,5Y", "3-6%,soon"), "/rows/3/B", "is no maturity"),
        (read_quotes, "Tranche,Quote\n0-3%,16.67% or so\n3-6%,106bp", "/rows/2/B", "is not a number"),
        (read_positions, BOOK.replace("Sell", "Hold"), "/rows/2/C", "is no side"),
        (read_positions, BOOK + "3-6%,5Y,Sell,-5m,100", "/rows/3/D", "the notional is negative"),
        (read_positions, BOOK.replace("10m", "$10m") + "3-6%,5Y,Sell,€5m,100", "", "EUR, USD"),
    ],
)
def test_a_fault_has_its_place_and_cause(reader, text, pointer, cause):
    problem = refusal(reader, text)
    assert (problem.pointer, cause in problem.detail) == (pointer, True)
