"""The same things, said in other words or in other places, are still used or asked about."""

import io

import openpyxl
import pytest
from openpyxl.comments import Comment

from solver.schema import RequestError
from tests.readers.samples import DAY, asked, field, held, refusal
from tests.readers.test_remarks import END, HEAD, ONE, PAIR, ROW, SMALL, book
from tests.readers.test_workbooks import workbook
from tranchery import read_curve, read_portfolio, read_positions, read_quotes

SOLD = f"B,6-12%,{END},Sell,5000000,100"
POINTS = f"Maturity,Protection,Notional,Coupon (bp)\n{{}},{END},Buy,10m,100"
NAMES = "Name,5Y\nAlder,300\nBirch,400"
RUN = "Tranche,Coupon (bp),Upfront (%)\n0-3%,100,41"


def question(reader, text):
    """The option that is asked for. `ignore` settles many doubts, so it comes with what it is about."""
    option, choices = asked(reader, text, valuation_date=DAY)
    return f"ignore={choices[0]}" if option == "ignore" else option


def headed(notional, cells):
    return f"{HEAD.replace('Notional', notional)}\n{ROW.replace('10000000', cells)}"


def beside(heading, first, second):
    return f"{HEAD},{heading}\n{ROW},{first}\n{SOLD},{second}"


def names(heading, first, second):
    return f"Name,5Y,{heading}\nAlder,300,{first}\nBirch,400,{second}"


@pytest.mark.parametrize(
    "text",
    [
        *(headed(f"Notional{scale}", "10000") for scale in (" ($ths)", "/1000", " (T€)", " [1e3]")),
        *(headed(f"Notional{scale}", "10") for scale in ("_mm", "MM", " (10^6)")),
        f"Notional amounts have been divided by 1000\n{SMALL}",
        headed("Notional,Ccy", "10000,EUR 000"),
        headed("Currency (000),Notional", "EUR,10000"),
        headed("Orig Face,Curr Face", "10m,8.2m"),
        headed("Amortised notional,Factor", "8.2m,0.82"),
        headed("Tranche notional,Portfolio notional", "10m,333m"),
        "Original attach,Original detach,Current attach,Current detach," + POINTS.format("3,6,2.5,5.6"),
        f"{HEAD}\n{ROW}\nExited\n{SOLD}",
        f"{HEAD}\n{ROW}\nB (closed){SOLD[1:]}",
        f"{HEAD.replace('Maturity', 'Tenor')},Open date\n{ROW.replace(END, '7Y')},2020-10-06",
        f"Ticker,{HEAD}\nITXEB534 Curncy,{ROW.replace(END, '7Y')}",
        f"Protection bought\n,Fixed,Maturity,Notional\nTranches,Pay Rate,Date,Amount (000s)\n3-6%,1%,{END},10000",
    ],
)
def test_ten_million_bought(text):
    assert book(text) == ONE


@pytest.mark.parametrize(
    "text",
    [
        f"Tranche,Maturity,Notional,Coupon\nFund pays fixed\n3-6%,{END},10m,1%\nReceives fixed\n6-12%,{END},5m,1%",
        f",text,date,text,number,number\n{HEAD}\n{ROW}\n{SOLD}",
        beside("RED code", "2I666VDI3", "2I666VDI3"),
        beside("Version", 1, 3),
    ],
)
def test_one_bought_and_one_sold(text):
    assert book(text) == PAIR


@pytest.mark.parametrize(
    ("text", "option"),
    [
        (f"Belopp i tkr\n{SMALL}", "notional_unit"),
        (f"{SMALL}\nTotal,,,,10000000,", "notional_unit"),
        (f",,,,Current,\n{HEAD}\n{ROW}", "notional_is"),
        (f"{HEAD}\n{ROW}\nNotionals are shown after write-downs", "notional_is"),
        (headed("Index equivalent notional", "42m"), "notional_column"),
        (headed("Notional,Net notional", "15m,10m"), "notional_column"),
        ("Current attach,Current detach," + POINTS.format("2.5,5.6"), "attach_column"),
        (f"{HEAD.replace('Maturity', 'Original tenor')}\n{ROW.replace(END, '5Y')}", "trade_date_column"),
        (f"Positive upfront = paid by buyer\nTranche,Maturity,Notional,Coupon\n3-6%,{END},10m,1%", "long"),
        (f"{HEAD}\nEuro trades\n{ROW}\nUSD book\n{SOLD}", "currency"),
        (beside("RED code", "2I666VDI3", "2I65BYDX0"), "pool_column"),
        (f"Index,{HEAD}\nMain S38,{ROW.replace('3-6%', 'Main S36 3-6%')}", "pool_column"),
        (f"{HEAD}\nS34 mezz{ROW[1:].replace(END, '5Y')}", "trade_date_column"),
        (f"{HEAD}\nTraded in 2020\n{ROW.replace(END, '5Y')}", "ignore=row 2"),
        (beside("Transaction", "Trade", "Novation"), "ignore=Transaction"),
        (beside("Open/Close", "O", "C"), "ignore=Open/Close"),
        (beside("Market", "IG", "HY"), "pool_column"),
        (beside("Comment", "", "replaces matured hedge"), "ignore=Comment"),
        (beside("Type", "Tranche", "Zero recovery tranche"), "ignore=Type"),
        (beside("Description", "Mezz", "Payer option"), "ignore=row 3"),
        (beside("Fixed recovery", "", "0%"), "ignore=Fixed recovery"),
        (beside("Partial termination", "", "4m"), "ignore=Partial termination"),
        (f"{HEAD},Leg\n{ROW},Premium\n{ROW},Default", "ignore=Leg"),
        (f"{HEAD}\n{ROW}\nProposed trades\n{SOLD}", "ignore=row 3"),
        (f"{beside('Status', 'Live', 'Closed')}\n{SOLD},", "ignore=Status"),
    ],
)
def test_a_book_in_doubt(text, option):
    assert question(read_positions, text) == option


def test_a_small_notional_stands_in_a_plain_table_or_once_it_is_confirmed():
    assert book(SMALL)[0][3] == book(f"Our book\n{SMALL}", notional_unit="units")[0][3] == 10_000


@pytest.mark.parametrize(("first", "second"), [("S38", "S36"), ("Main", "Xover")])
def test_sections_of_two_pools(first, second):
    found = read_positions(f"{HEAD}\n{first}\n{ROW}\n{second}\n{SOLD}".encode())
    assert len({position.pool for position in found.positions} - {None}) == 2


def test_what_a_terminal_or_a_dealer_cuts_short_is_refused():
    assert "means thousands" in refusal(read_positions, headed("Notional", '"10,000M"')).detail
    assert "last digits" in refusal(read_quotes, "Tranche,Spread (bp)\n6-12%,191/95").detail


def sheet(notional, number_format="General", merged=None, **comments):
    rows = [[*HEAD.split(","), "MTM"], ["A", "3-6%", END, "Buy", notional, 100, 5], ["B", "6-12%", END, "Sell", 0, 100]]
    saved, found = io.BytesIO(), openpyxl.load_workbook(io.BytesIO(workbook({"E2": number_format}, Book=rows)))
    for place, text in comments.items():
        found.active[place].comment = Comment(f"Jo Seller:\n{text}", "Jo")
    if merged:
        found.active.merge_cells(merged)
    found.save(saved)
    return held(read_positions(saved.getvalue()))


def test_a_workbook_s_notes_formats_and_merged_amounts():
    assert sheet(10_000, E1="in thousands") == sheet(10e6, G1="in thousands", D1="Buy or Sell", E2="checked") == ONE
    assert sheet(10, '0.0 "Mio."') == sheet(10_000, '#,##0",000"') == ONE
    with pytest.raises(RequestError, match="half unwound"):
        sheet(10e6, E2="half unwound")
    with pytest.raises(RequestError, match="notional is missing"):
        sheet(10e6, merged="E2:E3")
    with pytest.raises(RequestError, match="upfronts of column B"):
        read_portfolio(workbook({"B2": '0.0" pts"'}, Names=[["Name", "5Y"], ["Alder", 28.5]]))


@pytest.mark.parametrize(
    ("text", "option"),
    [
        *(
            (names(*cells), f"ignore={cells[0]}")
            for cells in (("Rating", "B", "D"), ("Alive", 1, 0), ("In index", "Y", "N"))
        ),
        *((names("Status", "Live", word), "ignore=Status") for word in ("Ch11", "Insolvent", "Restructuring")),
        (names("Default date", "", "May 2023"), "ignore=Default date"),
        (names("Status,Date,Final price", "Live,,", "Defaulted,2023-05-09,10"), "ignore=Date"),
        (names("Trades upfront", "N", "Y"), "ignore=Trades upfront"),
        (names("LGD", "70%", "60%"), "ignore=LGD"),
        (names("Long/Short", "Long", "Short"), "ignore=Long/Short"),
        (f"Realised loss to date: 1.2%\n{NAMES}", "ignore=row 1"),
        (f"{NAMES}\nCedar - DEFAULTED,900", "defaulted_recovery"),
        (f"{NAMES}\nCedar,28.5%", "spread_unit"),
        ("Name,5Y Px\nAlder,98.5\nBirch,87.25", "quoted_as"),
        pytest.param("Name,5Y,Weight" + "".join(f"\nN{n},90,0.8%" for n in range(124)), "defaulted", id="99.2%"),
    ],
)
def test_names_in_doubt(text, option):
    assert question(read_portfolio, text) == option


def test_names_with_a_recovery_in_the_title_a_later_event_or_tenors_over_their_sides():
    assert field(read_portfolio, f"Assumes a 25% recovery\n{NAMES}") == field(read_portfolio, names("RR", 25, 25))
    later = names("EDD,Final price", ",", "2023-05-09,10")
    assert field(read_portfolio, later, valuation_date=DAY) == field(read_portfolio, NAMES)
    later = names("Status,Final price", "Live,", "Defaulted May 2023,10")
    assert field(read_portfolio, later, valuation_date=DAY) == field(read_portfolio, NAMES)
    sided = field(read_portfolio, ",3Y,,5Y,\nName,Bid,Ask,Bid,Ask\nAlder,199,201,299,301")
    assert sided["names"][0]["spreads_bp"] == {"3Y": 200, "5Y": 300}


@pytest.mark.parametrize(
    "text",
    [
        *(f"Main S38 {title}\n{RUN}" for title in ("spot 84.5", "ref 84/85", "ref 84½", "5Y - 84.5 ref")),
        f"Dec27 index mid 84.5\nNegative upfronts are paid to the buyer\n{RUN}",
        *(f"Main S38\n{word},{RUN}".replace("\n0", "\n84.5,0") for word in ("Ref Lvl", "Spot", "Delta ref")),
        ",,Main S38 upfronts ref 84.5\nTranche,Coupon,Mid (%)\n0-3%,100,41",
        "Main S38 ref 84.5\n,,Upfront,\nTranche,Coupon,Bid,Ask\n0-3%,100,41,41",
    ],
)
def test_a_run_with_its_reference(text):
    found = read_quotes(text.encode(), valuation_date=DAY)
    assert [(str(x.maturity), x.spread_bp) for x in found.index] == [(END, 84.5)]
    assert found.quotes[0].upfront == 0.41


@pytest.mark.parametrize(
    "title",
    ["HY39 ref 101-08", "HY39 5Y (101.25)", "Upfronts include accrued", "Negative upfronts are paid by the buyer"],
)
def test_a_run_in_doubt(title):
    assert asked(read_quotes, f"{title}\n{RUN}") == ("ignore", ["row 1"])


@pytest.mark.parametrize(
    ("text", "plain"),
    [
        *((f"{title}\nTenor,OIS (%)", "Tenor,SONIA (%)") for title in ("Sterling swaps", "Yen", "Basis: 365")),
        ("Tenor,OIS_ACT365", "Tenor,SONIA"),
        ("Tenor,Zero (%) s.a.", "Tenor,Zero (%) semi-annual"),
        ("Effective annual rates\nTenor,Zero (%)", "Tenor,Annual zero (%)"),
        ("Maturity (mths),Zero (%)", "Months,Zero (%)"),
        ("Maturities in months\nMaturity,Zero (%)", "Months,Zero (%)"),
    ],
)
def test_a_curve_s_conventions(text, plain):
    assert field(read_curve, f"{text}\n12,4.5\n24,4.6") == field(read_curve, f"{plain}\n12,4.5\n24,4.6")


@pytest.mark.parametrize(("heading", "cell"), [("DayCounter", "A365"), ("Ticker", "BPSWS1 Curncy")])
def test_a_day_count_beside_the_rate(heading, cell):
    assert field(read_curve, f"Tenor,OIS (%),{heading}\n1Y,4.5,{cell}")["day_count"] == "ACT/365"


def test_real_rates_are_in_doubt():
    assert asked(read_curve, "Real spot curve\nTenor,Spot (%)\n1Y,1.5")[0] == "ignore"


@pytest.mark.parametrize(
    ("heading", "usual", "odd"),
    [
        ("Flag", "", "CE"),
        ("Filing date", "", "2022-10-09"),
        ("Added", "2020-01-01", "2023-03-20"),
        ("U/S", "S", "U"),
        ("Notional", "10m", "5"),
        ("Notional", "$10m", "€10m"),
    ],
)
def test_one_odd_cell_beside_the_names_is_asked_about(heading, usual, odd):
    names = f"Name,5Y,{heading}\nAlder,300,{usual}\nBirch,400,{usual}\nCedar,350,"
    assert len(read_portfolio((names + usual).encode(), valuation_date=DAY).portfolio.names) == 3
    with pytest.raises(RequestError, match=f"{heading}|{odd}"):
        read_portfolio((names + odd).encode(), valuation_date=DAY)


def test_a_description_must_agree_with_the_side():
    text = f"Description,Maturity,Side,Notional,Coupon\nMain S38 3-6% bought protection,{END},Sell,10m,100"
    assert asked(read_positions, text) == ("sides", ["as_written", "reversed"])
    assert field(read_positions, text, sides="as_written")[0]["side"] == "sell"
    assert field(read_positions, text.replace("Sell", "Buy"))[0]["side"] == "buy"


@pytest.mark.parametrize(("header", "notional"), [("EUR thousands", 2.5e8), ("Page &P of &N, printed &D", 2.5e5)])
def test_a_printed_header_is_a_remark(header, notional):
    book, saved = openpyxl.Workbook(), io.BytesIO()
    for line in HEAD, ROW.replace("10000000", "250000"):
        book.active.append(line.split(","))
    book.active.oddHeader.center.text = header
    book.save(saved)
    assert read_positions(saved.getvalue()).positions[0].notional == notional
