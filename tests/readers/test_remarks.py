"""What a file says about its numbers is used or asked about, and what it says of other things changes nothing."""

import pytest

from tests.readers.samples import DAY, asked, field, held, notes
from tranchery import read_curve, read_portfolio, read_positions, read_quotes
from tranchery_readers.indices import index_named, index_within

END = "2027-12-20"
HEAD = "Trade,Tranche,Maturity,Protection,Notional,Coupon (bp)"
ROW = f"A,3-6%,{END},Buy,10000000,100"
SMALL = f"{HEAD}\nA,3-6%,{END},Buy,10000,100"
ONE = [("3-6", END, "buy", 10e6, 100)]
PAIR = [*ONE, ("6-12", END, "sell", 5e6, 100)]


def book(text, **options):
    return held(read_positions(text.encode(), **{"valuation_date": DAY} | options))


@pytest.mark.parametrize(
    "text",
    [
        f"Tranche book,EUR '000\n{SMALL}",
        f"Unit: 1000 EUR\n{SMALL}",
        f"Figures in k€\n{SMALL}",
        f"Bestand in TEUR\n{SMALL}",
        f"(Amounts in thousands*, except number of shares)\n{SMALL}",
        f"{SMALL}\n\n* x 1000",
        f"{SMALL}\nTotal,,,,10000,\n(000s omitted)",
        f"{SMALL}\nNet notional amounts are stated in thousands",
        f"{SMALL}\n1,Amounts in thousands",
        f"{HEAD},Amounts in thousands\nA,3-6%,{END},Buy,10000,100,",
        f"{HEAD},Unit\nA,3-6%,{END},Buy,10,100,mm",
        f"{HEAD},Multiplier\nA,3-6%,{END},Buy,10000,100,1000",
        f"Tranche book (EUR mn)\n{HEAD}\nA,3-6%,{END},Buy,10,100",
        f"{HEAD.replace('Notional', 'Notional (JPY bn)')}\nA,3-6%,{END},Buy,0.01,100",
        f"{HEAD.replace('Notional', 'Remaining Ntl (mm),Tranche factor')}\nA,3-6%,{END},Buy,8.2,82%,100",
        f"{HEAD.replace('Notional', 'Original notional,Current notional')}\nA,3-6%,{END},Buy,10m,8.2m,100",
        # These say nothing about the notionals.
        f"MTM in thousands\n{HEAD}\n{ROW}",
        f"In thousands: market value\n{HEAD}\n{ROW}",
        f"Alder Long Short Bond Fund ($500 million)\n{HEAD}\n{ROW}",
        f"{HEAD},Quantity,Business unit,Notes\n{ROW},1,Credit,hedges CDX IG 39\nThis is no offer to buy or sell.",
        # The second row has ended.
        f"{HEAD}\nOpen positions\n{ROW}\nClosed positions\n{ROW}",
        f"{HEAD},Unwind date\n{ROW},2023-01-05\n{ROW},2022-11-01",
        f"{HEAD[6:]},Trade state\n{ROW[2:]},New trade\n{ROW[2:]},Fully terminated",
        f"{HEAD},Active\n{ROW},Y\n{ROW},N",
        f"{HEAD}\n{ROW}\nB*{ROW[1:]}\n* Terminated",
    ],
)
def test_ten_million_bought(text):
    assert book(text) == ONE


@pytest.mark.parametrize(
    "text",
    [
        "Credit default swaps - buy protection(1)\nTranche,Fixed (Pay) Rate,Maturity Date,Notional Amount(2)\n"
        "3-6%,(1.000)%,12/20/2027,$ 10m\nCredit default swaps - sell protection\n"
        "Tranche,Fixed Receive Rate,Maturity Date,Notional Amount(2)\n6-12%,1.000%,12/20/2027,5m\n"
        "(1) If the Fund is a buyer of protection and a credit event occurs it will be paid by the seller",
        "Counterparty side,Attachment point,Detachment point,Notional,Maturity date,Fixed rate of leg 1,Action type\n"
        f"BYER,0.03,0.06,10000000,{END},0.01,NEWT\nSLLR,0.06,0.12,5000000,{END},0.01,NEWT",
        f"Tranche,Maturity,Pay/(Receive) fixed rate,Notional\n3-6%,{END},1.00%,10m\n6-12%,{END},(1.00%),5m",
        f"Tranche,Maturity,Notional,Coupon\n3-6%,{END},10m,100\n6-12%,{END},(5m),100\n"
        "Negative notionals are protection sold.",
        f"{HEAD.replace('Protection', 'Side')}\nA,3-6%,{END},Sell,10m,100\nB,6-12%,{END},Buy,5m,100\nBuy = long risk",
        f"Tranche,Maturity,Coupon,Notional\nPurchased\n3-6%,{END},100,10m\nTotal purchased,,,10m\n"
        f"Written\n6-12%,{END},100,5m",
    ],
)
def test_sides(text):
    assert book(text) == PAIR


@pytest.mark.parametrize(
    ("columns", "cells", "title", "end"),
    [
        ("Index,Series", "iTraxx Main,34", "", "2025-12-20"),
        ("Description", "CDX.NA.IG.35", "", "2025-12-20"),
        ("Description,Trade date", "ITRAXX-EUROPES34V1,2021-06-01", "", "2025-12-20"),
        ("Effective date", "21/03/2022", "", "2027-06-20"),
        ("Desk", "A", "Trades of 6 October 2020", "2025-12-20"),
        ("Desk", "A", "Main S36", "2026-12-20"),
        ("Trade", "Mar-23 hedge", "Positions 20 December 2022", "5Y"),
    ],
)
def test_a_tenor_runs_from_its_series_or_its_trade(columns, cells, title, end):
    assert book(f"{title}\n{columns},Tranche,Tenor,Side,Notional,Coupon\n{cells},3-6%,5Y,Buy,10m,100")[0][1] == end


def test_a_remaining_tenor_runs_from_today():
    assert book("Trade date,Tranche,Remaining tenor,Side,Notional,Coupon\n2020-10-06,3-6%,3Y,Buy,10m,100")[0][1] == "3Y"


def test_an_odd_maturity_is_noted():
    assert "row 2 is no 20 March" in notes(read_positions, f"{HEAD}\n{ROW}".replace(END, "2027-12-01"))


def test_single_names_and_the_index_among_tranches():
    text = (
        "Trade,Type,Name,Attach,Detach,Maturity,Side,Notional,Coupon,Trade price\n"
        "1,Tranche,Main S38,0,3,5Y,Sell,10m,100,55.5\n"
        "2,Index,Main S38,,,5Y,Buy,10m,100,\n3,CDS,3M,,,5Y,Buy,1m,100,"
    )
    assert [position[:2] for position in book(text)] == [("0-3", END), ("0-100", END), ("3M", "5Y")]
    assert [position.get("traded_upfront") for position in field(read_positions, text)] == [0.445, None, None]


@pytest.mark.parametrize(
    ("reader", "text", "option"),
    [
        (read_positions, f"In thousands\n{SMALL}\nIn millions", "notional_unit"),
        (read_positions, f"In thousands\n{HEAD}\n{ROW}", "notional_unit"),
        (read_positions, f"Amounts in lakhs\n{SMALL}", "notional_unit"),
        (read_positions, f"In thousands, except notionals\n{SMALL}", "notional_unit"),
        (read_positions, f"{SMALL}\nIn thousands\nB,3-6%,{END},Buy,10000,100", "notional_unit"),
        (read_positions, f"{SMALL}\nTotal (in thousands),,,,10000,", "notional_unit"),
        (read_positions, f"{HEAD}\n{ROW}".replace("Notional", "Current notional"), "notional_is"),
        (read_positions, f"{HEAD},Index factor\n{ROW},0.97".replace("Notional", "Current notional"), "notional_is"),
        (read_positions, f"{HEAD}\n{ROW}\nNotional amounts are shown net of defaults.", "notional_is"),
        (read_positions, f"{HEAD}\n{ROW}".replace("Notional", "Notional after defaults"), "notional_is"),
        (read_positions, f"{HEAD}\n{ROW}\nSides are those of the dealer.", "sides"),
        (read_positions, f"{HEAD},Comment\n{ROW},half unwound on 1 Dec", "ignore"),
        (read_positions, f"{HEAD}\nOpen\n{ROW}\nClosed\n{ROW}\nProtection bought\n{ROW}", "ignore"),
        (read_positions, f"{HEAD},Status\n{ROW},Pending", "ignore"),
        (read_positions, f"{HEAD},% held\n{ROW},50%", "ignore"),
        (read_positions, f"{HEAD},Product\n{ROW},Index option", "ignore"),
        (read_positions, f"{HEAD},Effective date\n{ROW},2024-12-20", "ignore"),
        (read_positions, f"{HEAD}\nAs of 2022-12-02\n{ROW}\nAs of 2022-12-05\n{ROW}", "ignore"),
        (read_positions, f"{HEAD},Trade date\n{ROW},2022-12-07", "later_trades"),
        (read_positions, f"{HEAD},Trade year\n{ROW},2020".replace(END, "5Y"), "trade_date_column"),
        (read_positions, f"{HEAD},Series\n{ROW},34".replace(END, "5Y"), "index"),
        (read_positions, f"{HEAD}\n{ROW}".replace(END, "27-Dec"), "short_dates"),
        (read_portfolio, "Points upfront\nName,5Y,Coupon\nAlder,228.5,100", "quoted_as"),
        (read_portfolio, "Name,5Y\nAlder,55\nBirch*,9000\n* Credit event on 2022-10-01", "ignore"),
        (read_portfolio, "Name,Spread\nAlder,55\nBirch*,28.5\n* quoted in points upfront", "ignore"),
        (read_portfolio, "CDX.NA.HY.39 V2\nName,5Y\nAlder,300", "ignore"),
        (read_portfolio, "Index factor 0.99\nName,5Y\nAlder,300", "ignore"),
        (read_portfolio, "3Y CDS spreads\nName,Spread\nAlder,300", "ignore"),
        (read_portfolio, "Name,5Y,Removal date\nAlder,55,\nBirch,70,2022-10-01", "ignore"),
        (read_portfolio, "Name,Weight,5Y\nAlder,50%,300\nBirch,0%,", "defaulted"),
        (read_portfolio, "Index,Name,5Y\nIG39,Alder,55\nHY39,Birch,400", "index"),
        (read_quotes, "Tranche,Coupon,Mid\n35-100%,500,-19%\nIndex,500,106.99", "reference_as"),
        (read_curve, "Tenor,Swap 30/360\n1Y,4.5", "day_count"),
        (read_curve, "Tenor,Swap rate (semi-annual)\n1Y,4.5", "compounding"),
        (read_curve, "UK instantaneous OIS forward curve\nyears:,1,5\n05 Dec 22,4.3,3.2", "quoted_as"),
    ],
)
def test_what_cannot_be_followed_is_asked_and_the_answer_settles_it(reader, text, option):
    found, choices = asked(reader, text, valuation_date=DAY)
    assert found == option
    assert field(reader, text, valuation_date=DAY, **{option: choices[-1]})


def test_an_unknown_heading_ends_a_sections_side():
    text = f"Tranche,Maturity,Coupon,Notional\nProtection bought\n3-6%,{END},100,10m\nThe other way\n6-12%,{END},100,5m"
    assert asked(read_positions, text) == ("ignore", ["row 4"])


@pytest.mark.parametrize(
    ("text", "spreads", "loss"),
    [
        ("CDS spreads in percent\nName,5Y\nAlder,12.5", [1250], 0),
        ("Name,5Y\nAlder,12.5\nAll figures in %.", [1250], 0),
        ("Recoveries in %, spreads in bp\nName,5Y,Recovery\nAlder,12.5,40", [12.5], 0),
        ("Top names (% of index)\nName,5Y\nOpen Text,12.5\nSource: Markit. Standard credit events apply.", [12.5], 0),
        ("Name,5Y,Recovery\nAlder,55,40%\nDefaulted names\nBirch,,10%", [55], 0.45),
        ("Name,5Y,Recovery\nDefaulted\nBirch,,10%\nLive names\nAlder,55,40%", [55], 0.45),
        ("Index factor 0.5\nName,5Y,Recovery,Status\nAlder,55,40%,\nBirch,,10%,Defaulted", [55], 0.45),
        ("Name,Original weight,Current weight,5Y,Recovery\nAlder,50%,100%,55,0.3\nBirch,50%,0%,,0.1", [55], 0.45),
        ("Name,5Y,Recovery,Defaulted,Date of default\nAlder,55,40%,N,\nBirch,900,10%,Y,2023-05-09", [55, 900], 0),
        ("Name,5Y,Status\nAlder,55,Live\nBirch,900,Defaulted 9 May 2023", [55, 900], 0),
    ],
)
def test_names(text, spreads, loss):
    found = read_portfolio(text.encode(), valuation_date=DAY).portfolio
    assert ([name.spread_bp for name in found.names], found.realised_loss) == (spreads, loss)


def test_a_name_with_no_quote_is_no_remark():
    assert asked(read_portfolio, "Name,5Y\nAlder,55\nLong Island,\nOpen Text,\nBirch,60")[0] == "missing"


def test_a_reading_says_which_defaults_it_had():
    text = b"Name,3Y Bid,3Y Ask,5Y Bid,5Y Ask\nAlder,30,34,50,56"
    for defaults, used, spread in (("mark", ("all", "mid"), None), ("pricing", ("5Y", "ask"), 56)):
        found = read_portfolio(text, defaults=defaults)
        assert (tuple(found.read_with.values()), found.portfolio.names[0].spread_bp) == (used, spread)
        assert "Read with tenors={} and bid_ask={};".format(*used) in " ".join(found.notes)


@pytest.mark.parametrize(
    "text",
    [
        "iTraxx Europe Series 36 (ref. 84bp)\nTranche,5Y\n0-3%,41% + 100",
        "Tranche,Coupon,Upfront (%)\n0-3%,100,41\nMaturity 20 Dec 2026. Index reference: 84 bp",
        "Index,iTraxx Main S36\nRef,84\nTranche,Coupon,Upfront (%)\n0-3%,100,41",
        "Main S36 5Y ref 84,Coupon,Upfront (%)\n0-3%,100,41",
        "Dec26 5Y tranches (index 84bp) - upfronts in bp - 100 running\nTranche,Upfront\n0-3%,4100",
    ],
)
def test_a_runs_title(text):
    terms = {"attach": 0, "detach": 0.03, "coupon_bp": 100, "maturity": "2026-12-20"}
    assert field(read_quotes, text, valuation_date=DAY) == [terms | {"upfront": 0.41, "ref_spread_bp": 84}]


def test_the_index_is_marked_at_its_own_quote_and_not_at_the_reference():
    found = read_quotes(b"Tranche,Coupon,Upfront (%),Spread,Ref\n0-3%,100,41,,84\nIndex,100,,88,")
    assert (found.quotes[0].ref_spread_bp, found.index[0].spread_bp) == (84, 88)


def test_a_dealers_deltas_and_base_correlations():
    text = "CDX HY39 ref 101.25, 500 running\nTranche,Price,Delta,Base Corr\n0-15,40 1/4 / 41¼,2.2x,38%"
    (quote,) = read_quotes(text.encode()).quotes
    assert (quote.upfront, quote.ref_price) == ((0.5875, 0.5975), 101.25)
    assert (quote.dealer_delta, quote.dealer_base_correlation, quote.base_correlation) == (2.2, 0.38, None)


@pytest.mark.parametrize(
    "text", ["Detachment,Base correlation\n3%,51.2%\n6%,62.6%", "Tranche,Base corr\n0-3,0.512\n3-6,0.626\n6-100,"]
)
def test_base_correlations_in_place_of_prices(text):
    quotes = [(x["attach"], x["detach"], x["base_correlation"]) for x in field(read_quotes, text)]
    assert quotes == [(0, 0.03, 0.512), (0.03, 0.06, 0.626)]


def test_quoted_as_may_be_a_list():
    found = field(read_quotes, "Tranche,Coupon,Mid\n0-3,100,43.7\n6-12,100,190", quoted_as=["upfront", "spread"])
    assert (found[0]["upfront"], found[1]["spread_bp"]) == (0.437, 190)


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("TIME_PERIOD,OBS_VALUE,DATA_TYPE_FM\n2022-12-05,4.6,SR_1Y\n2022-12-05,3.8,SR_5Y", {}),
        ("Date,BETA0,SVENF01,SVENPY01,SVENY01,SVENY05\n2022-12-05,3,4.2,4.7,4.6,3.8", {}),
        ("Date,Zero 1Y (%),Zero 5Y (%)\n2022-12-05,4.6,3.8", {}),
        ("Date,ZC100YR,ZC500YR\n2022-12-05,0.046,0.038", {}),
        ("UK OIS spot curve\nMaturity\nmonths:,12,60\nyears:,1.00,5.00\n05 Dec 22,4.6,3.8", {}),
        ("Tenor,Zero\n1Y,4.6\n5Y,3.8\nRates are Actual/360.", {"day_count": "ACT/360"}),
    ],
)
def test_zero_rates(text, expected):
    assert (
        field(read_curve, text, valuation_date=DAY) == {"tenors": ["1Y", "5Y"], "zero_rates": [0.046, 0.038]} | expected
    )


@pytest.mark.parametrize(
    "text",
    [
        "Tenor,TONA\n1Y,4.5",
        "GBP swaps\nTenor,Mid\n1Y,4.5",
        "Tenor,OIS (A/365F)\n1Y,4.5",
        "Tenor,OIS,Day count\n1Y,4.5,ACT/365",
    ],
)
def test_swaps_on_365_days(text):
    assert field(read_curve, text) == {"tenors": ["1Y"], "par_rates": [0.045], "day_count": "ACT/365"}


@pytest.mark.parametrize(
    ("text", "index", "launch"),
    [
        ("CDX.NA.HY.39 15-25%", "CDX HY 39", "2022-09-20"),
        ("CDX-NAIGS7V1-5Y", "CDX IG 7", "2006-09-20"),
        ("CDX North America High Yield Index Series 45 Version 2", "CDX HY 45", "2025-09-20"),
        ("ITRAXX XOVER S38", "iTraxx Crossover S38", "2022-09-20"),
        ("iTraxx Europe Crossover Series 37", "iTraxx Crossover S37", "2022-03-20"),
        ("ITRX EUR CDSI S8 5Y Corp", "iTraxx Main S8", "2007-09-20"),
        ("iTraxx Europe Senior Financials 42", "iTraxx Senior Financials S42", "2024-09-20"),
        ("Main S42 5Y Dec-29", "iTraxx Main S42", "2024-09-20"),
    ],
)
def test_an_index_and_the_day_that_its_series_began(text, index, launch):
    assert (str(index_within(text)), *map(str, index_within(text).launches())) == (index, launch)
    assert index_named(text) == index_within(text)


@pytest.mark.parametrize("text", ["Main 2", "HY hedge", "EUR 10m", "S1", "Client A"])
def test_a_label_is_no_index(text):
    assert index_within(text) is None
