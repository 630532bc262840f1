"""Files that an earlier release misread or refused. Most are in inputs/."""

import pytest
import QuantLib as ql

from solver.schema import RequestError
from tests.readers.samples import DAY, EXAMPLES, asked, field, held, refusal
from tests.readers.test_inputs import END, INPUTS, read
from tests.readers.test_workbooks import workbook
from tranchery import mark, mark_request, read_curve, read_portfolio, read_positions, read_quotes, read_scenarios
from tranchery_readers.indices import could_be_one_pool, index_named

HEAD = "Tranche,Maturity,Protection,Notional,Coupon (bp)"


def text_of(name):
    return (INPUTS / name).read_text()


def test_a_format_that_divides_keeps_the_saved_amount_or_asks():
    assert read("positions_m_format.xlsx").positions[0].notional == 5e6
    in_thousands = workbook({"D2": '0.0,"m"'}, Book=[HEAD.split(","), ["3-6%", END, "Buy", 5_000, 100]])
    with pytest.raises(RequestError, match="shows 5000 as 5m"):
        read_positions(in_thousands)
    assert read_positions(in_thousands, notional_unit="millions").positions[0].notional == 5e6


@pytest.mark.parametrize("cell", ["500 + 27.5%", "5% + 27.5%", "500bp + 27.5 pts", "27.5% + 5%", "27.5% + 500"])
def test_a_coupon_may_stand_before_or_after_its_upfront(cell):
    equity, *others = field(read_quotes, text_of("quotes_coupon_first.csv").replace("500 + 27.5%", cell))
    assert (equity["upfront"], equity["coupon_bp"], [x["spread_bp"] for x in others]) == (0.275, 500, [305, 180])


def test_two_standard_coupons_in_one_cell_are_asked_about():
    text = "Tranche,Quote\n3-6%,5% + 1%"
    assert asked(read_quotes, text) == ("coupon_place", ["first", "last"])
    assert field(read_quotes, text, coupon_place="first")[0].items() >= {"upfront": 0.01, "coupon_bp": 500}.items()


@pytest.mark.parametrize(
    ("index", "coupon"), [("iTraxx Xover S40", 500), ("Main S40", 100), ("CDX IG41", 100), ("CDX HY41", 500)]
)
def test_a_reference_spread_is_quoted_at_the_indexs_coupon(index, coupon):
    (quote,) = read_quotes(text_of("quotes_ref_spread.csv").replace("iTraxx Xover S40", index).encode()).index
    assert (quote.spread_bp, quote.coupon_bp) == (320, coupon)


@pytest.mark.slow
def test_the_index_at_its_reference_is_worth_what_quantlib_says():
    today, end = ql.Date(5, 12, 2023), ql.Date(20, 12, 2028)
    with ql.SavedSettings():
        ql.Settings.instance().evaluationDate = today
        rates = ql.YieldTermStructureHandle(ql.FlatForward(today, 0.04, ql.Actual365Fixed()))
        quoted, traded = (ql.MakeCreditDefaultSwap(end, rate, nominal=1e7) for rate in (0.032, 0.05))
        hazard = quoted.impliedHazardRate(0, rates, ql.Actual365Fixed(), 0.4, 1e-10, ql.CreditDefaultSwap.ISDA)
        curve = ql.FlatHazardRate(today, ql.makeQuoteHandle(hazard), ql.Actual365Fixed())
        traded.setPricingEngine(ql.IsdaCdsEngine(ql.DefaultProbabilityTermStructureHandle(curve), 0.4, rates))
        expected = traded.NPV()
    names, positions = b"Name,5Y\nAlder,300\nBirch,340", f"{HEAD}\nIndex,2028-12-20,Buy,10m,500".encode()
    request = mark_request("2023-12-05", names, INPUTS / "quotes_ref_spread.csv", positions, 0.04)
    result = mark(request | {"quotes": [], "model": {"rho": 0.3, "volatility": 0.2}, "measures": []})
    assert result.totals.value.value == pytest.approx(expected, abs=500)


@pytest.mark.parametrize(
    ("index", "day", "series"),
    [
        ("iTraxx Main", "2024-05-15", ["iTraxx Main S40", "iTraxx Main S41"]),
        ("CDX HY", "2024-09-24", ["CDX HY 41", "CDX HY 42", "CDX HY 43"]),
    ],
)
def test_tranches_by_tenor_need_their_series_while_the_index_is_ahead_of_them(index, day, series):
    text = text_of("quotes_no_series.csv").replace("iTraxx Main", index)
    assert asked(read_quotes, text, valuation_date=day) == ("index", series)
    assert {x["maturity"] for x in field(read_quotes, text, valuation_date=day, index=series[0])} == {"2028-12-20"}
    assert {x["maturity"] for x in field(read_quotes, text, valuation_date="2024-09-27")} == {"5Y"}


@pytest.mark.parametrize(
    ("last", "count"), [("MAX,350", 3), ("MAX,120", 2), ("Min,50", 3), ("Sum,165", 2), ("Avg,82.5", 2)]
)
def test_a_last_row_is_a_statistic_only_if_its_number_is(last, count):
    assert len(field(read_portfolio, text_of("names_last_is_max.csv").replace("MAX,350", last))["names"]) == count


def test_an_ended_trade_under_an_unknown_heading_is_asked_about_once():
    assert asked(read_positions, text_of("positions_stage.csv")) == ("status_column", ["Stage", "none"])
    layout = read("positions_stage.csv", status_column="Stage").layout
    assert held(read("positions_stage.csv", layout=layout)) == [("0-3", END, "sell", 10e6, 100)]
    assert len(read("positions_stage.csv", status_column="none").positions) == 2


def test_an_unread_title_is_shown_and_is_part_of_the_layout():
    found, title = read("positions_foreign_title.csv"), "Importes en miles de euros"
    assert (found.unread, found.layout["remarks"], title in found.notes[0]) == ([title], {title: {}}, True)
    layout = read("positions_foreign_title.csv", layout=found.layout, notional_unit="thousands").layout
    assert read("positions_foreign_title.csv", layout=layout).positions[0].notional == 250e6
    untitled = text_of("positions_foreign_title.csv").partition("\n")[2]
    assert title in refusal(read_positions, untitled, layout=layout).detail


def test_a_layout_knows_an_ignored_remark_by_its_text():
    table = f"{HEAD}\n3-6%,{END},Buy,250000,100"
    layout = read_positions(f"Half unwound\n{table}".encode(), ignore="row 1").layout
    problem = refusal(read_positions, f"Amounts in thousands\n{table}", layout=layout, ignore="row 1")
    assert (problem.option, "Amounts in thousands" in problem.detail) == ("layout", True)


def test_a_scenario_that_changes_nothing_is_refused():
    problem = refusal(read_scenarios, text_of("scenarios_blank_row.csv"))
    assert (problem.pointer, "changes nothing" in problem.detail) == ("/rows/2/A", True)


def test_a_scenario_may_move_one_base_correlation():
    text = "Scenario,Base correlation add,Detach,Maturity\nSteeper,1%,3%,20.12.2027"
    assert field(read_scenarios, text) == [
        {"label": "Steeper", "base_correlation_add": 0.01, "detach": 0.03, "maturity": END}
    ]


def test_blocks_side_by_side_are_one_table():
    rates = [0.041, 0.039, 0.036, 0.0355, 0.0362, 0.0374]
    assert read("curve_two_blocks.csv").as_field() == {
        "tenors": ["6M", "1Y", "2Y", "5Y", "7Y", "10Y"],
        "par_rates": rates,
    }
    names = field(read_portfolio, "Name,5Y,,Name,5Y\nAlder,50,,Cedar,70\nBirch,60,,,")["names"]
    assert [(name["name"], name["spread_bp"]) for name in names] == [("Alder", 50), ("Birch", 60), ("Cedar", 70)]


def test_each_tenors_cell_has_its_own_coupon():
    quotes = read("quotes_two_tenors_one_cell.csv").quotes
    assert [(x.maturity, x.upfront or x.spread_bp, x.coupon_bp) for x in quotes] == [
        *(("5Y", 0.275, 500), ("7Y", 0.342, 500), ("5Y", 305, 0), ("7Y", 390, 0), ("5Y", 180, 0), ("7Y", 228, 0))
    ]


def test_a_month_in_a_ticker_is_no_tranche_if_the_series_ends_in_it():
    found = read("positions_month_in_ticker.csv", valuation_date="2024-06-03")
    assert held(found) == [("0-100", END, "buy", 5e6, 500), ("0-100", END, "sell", 20e6, 100)]
    tranche = read_positions(b"Security,Protection,Notional,Coupon\nMain S38 5Y 12/22,Buy,5m,100", valuation_date=DAY)
    assert held(tranche) == [("12-22", END, "buy", 5e6, 100)]


def test_a_column_of_codes_is_said_to_be_used():
    found = read("names_coupon_in_code.csv", valuation_date="2025-06-02")
    assert [name.coupon_bp for name in found.portfolio.names] == [100, 500]
    assert [note for note in found.notes if "Instrument" in note] == ["Codes: column C ('Instrument')."]


@pytest.mark.parametrize("title", ["Monthly", "Simple curve"])
@pytest.mark.parametrize("table", ["Tenor,OIS (%)\n1Y,2.7\n5Y,2.5", "Tenor,Zero (%)\n1Y,2.7\n5Y,2.5"])
def test_a_plain_title_is_no_compounding(title, table):
    assert field(read_curve, f"{title}\n{table}") == field(read_curve, table)


def test_a_ticker_has_its_tenor():
    found = read_positions(b"Index,Tranche,Protection,Notional,Coupon\nITXEB338,0-3%,Buy,5m,100", valuation_date=DAY)
    assert (found.pool, str(found.positions[0].maturity)) == ("iTraxx Main S38", "2025-12-20")


@pytest.mark.parametrize(
    ("label", "other"),
    [("CDX.EM.HY.38", "CDX HY 38"), ("CDX.EM.HY.38", "CDX EM 38"), ("iTraxx SovX Western Europe S8", "Main S8")],
)
def test_unknown_words_in_an_indexs_name_make_it_another(label, other):
    pool = read_quotes(f"{label}\nTranche,Spread (bp)\n3-6%,300".encode()).pool
    assert not could_be_one_pool(pool, other)
    assert could_be_one_pool(pool, label)


def test_a_familys_longer_name_is_still_that_family():
    assert str(index_named("iTraxx Asia ex Japan IG S38")) == "iTraxx Asia S38"


@pytest.mark.parametrize(("old", "new"), [("Main S38", "Main S83"), ("CDX HY39", "CDX HY93")])
def test_a_mistyped_series_is_not_taken_for_the_books(old, new):
    positions = (EXAMPLES / "book/positions.csv").read_text().replace(old, new, 1).encode()
    with pytest.raises(RequestError, match=new):
        mark_request(DAY, EXAMPLES / "book", positions=positions)


def test_identifiers_are_carried_as_text():
    text = f"Trade ID,Book,Counterparty,{HEAD}\n007,Carry,=Elm,3-6%,{END},Buy,5m,100"
    assert field(read_positions, text)[0].items() >= {"id": "007", "book": "Carry", "counterparty": "=Elm"}.items()
    problem = refusal(read_positions, f"{text}\n007,Carry,Oak,0-3%,{END},Buy,5m,100")
    assert (problem.pointer, problem.option) == ("/rows/3/A", "id_column")
    names = "Name,5Y,ISIN,SIMM bucket\nAlder,50,XS0000000001,3"
    assert field(read_portfolio, names)["names"][0].items() >= {"isin": "XS0000000001", "simm_bucket": "3"}.items()
    assert refusal(read_portfolio, f"{names}\nBirch,60,,13").pointer == "/rows/3/D"
