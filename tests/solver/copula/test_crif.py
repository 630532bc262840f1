"""The CRIF, and the tables that show the dealers' risk and who holds each position."""

import csv
import io

import openpyxl
import pytest

import solver
from solver.comparison import compare
from solver.schema import RequestError
from solver.schema.book_results import ModelRange
from solver.schema.printing import above_tolerance, plus_minus
from solver.simm import CRIF_MEASURES, index_family
from solver.views import export, page
from tests.solver.books import EVEN_NAMES, INDEX, MODEL, ROUGH, cds, position, quotes, small

HEADER = "TradeID,PortfolioID,ProductClass,RiskType,Qualifier,Bucket,Label1,Label2,Amount,AmountCurrency,AmountUSD"
HOSTILE = '=1+1, "x"\ny'
NAMES = [
    EVEN_NAMES[0] | {"name": HOSTILE},
    *(name | {"isin": f"XS{at:010}", "simm_bucket": at + 1} for at, name in enumerate(EVEN_NAMES[1:])),
]
POSITIONS = [
    position(0, 0.1, pool="Main S38", id="T1", label="Equity", book="Carry", counterparty="Bank A"),
    cds("Name 3", pool="Main S38", id="@T2", book="Hedges", counterparty=HOSTILE),
    position(0, 1, "sell", pool="Japan", label="Equal names"),
]


def book(**changes):
    pools = [
        {"name": "Main S38", "portfolio": {"names": NAMES} | INDEX, "quotes": quotes()},
        {"name": "Japan", "portfolio": {"spread_bp": 70, "pool_size": 4}, "currency": "JPY"},
    ]
    day = {"valuation_date": "2022-12-05", "rate": 0.026, "currency": "EUR", "fx": {"USD": 0.8, "JPY": 0.007}}
    fields = {"model": MODEL, "fit": ["rho"], "pools": pools, "positions": POSITIONS, "measures": CRIF_MEASURES}
    return day | fields | ROUGH | changes


@pytest.fixture(scope="module")
def mark():
    return solver.mark(book(scenarios=[{"label": "Wider", "spread_factor": 1.1}]))


def tables_of(result):
    return {block.title: block for block in reversed(page.of_result(result).blocks) if block.kind == "table"}


def cells(table, heading):
    at = [column.heading for column in table.columns].index(heading)
    return [row.cells[at] for row in table.rows]


def test_the_crif_has_each_trades_risks_in_simms_terms(mark):
    crif = mark.to_frame("crif")
    assert ",".join(crif.columns) == HEADER
    sums = crif.groupby(["TradeID", "RiskType"]).Amount.sum()
    for trade, held in zip(("T1", "@T2", "Equal names"), mark.positions, strict=True):
        for risk, measure in zip(("Risk_BaseCorr", "Risk_CreditQ", "Risk_IRCurve"), CRIF_MEASURES, strict=True):
            expected = sum(each.value for each in getattr(held, measure))
            assert sums.get((trade, risk), 0) == pytest.approx(expected, abs=1e-4)
    assert list(crif.AmountUSD) == pytest.approx(
        list(crif.Amount * crif.AmountCurrency.map({"EUR": 1.25, "JPY": 0.00875}))
    )

    rows = {tuple(row) for row in crif.iloc[:, :8].to_numpy()}
    assert {
        ("T1", "Bank A", "Credit", "Risk_CreditQ", "ISIN:XS0000000002", "3", "5y", "EUR"),
        ("T1", "Bank A", "Credit", "Risk_CreditQ", HOSTILE, "Residual", "1y", "EUR"),
        ("T1", "Bank A", "Credit", "Risk_BaseCorr", "iTraxx Main", "", "", ""),
        ("T1", "Bank A", "Credit", "Risk_IRCurve", "EUR", "1", "3y", "OIS"),
        ("Equal names", "Unassigned", "Credit", "Risk_CreditQ", "Japan #3", "Residual", "5y", "JPY"),
        ("Equal names", "Unassigned", "Credit", "Risk_IRCurve", "JPY", "2", "2w", "OIS"),
    } <= rows
    assert {row[4] for row in rows if row[0] == "@T2"} <= {"ISIN:XS0000000002", "EUR"}
    assert [each.code for each in mark.warnings if "CRIF" in each.message] == ["no_isin", "no_simm_bucket"]


def test_users_text_stays_text_in_the_crif(mark):
    lines = export.as_csv(mark, "crif").splitlines()
    rows = list(csv.reader(lines))
    assert (lines[0], {len(row) for row in rows}) == (HEADER, {11})
    assert ["'@T2", '\'=1+1, "x" y'] in [row[:2] for row in rows]
    sheet = openpyxl.load_workbook(io.BytesIO(export.as_workbook(mark)))["crif"]
    assert "f" not in {cell.data_type for line in sheet for cell in line}


@pytest.mark.parametrize(
    ("changes", "pointer"),
    [({}, "/currency"), ({"currency": "EUR"}, "/fx"), ({"currency": "USD", "measures": ["tenor_cs01"]}, "/measures")],
)
def test_a_mark_that_cannot_give_a_crif_refuses_it_and_keeps_its_other_tables(changes, pointer):
    result = solver.mark(small([cds("Name 3")], EVEN_NAMES, **{"measures": CRIF_MEASURES} | changes))
    with pytest.raises(RequestError) as refusal:
        result.to_frame("crif")
    assert [problem.pointer for problem in refusal.value.problems] == [pointer]
    tables = export.as_json(result, None)
    assert ("crif" in tables, len(tables["tenor_cs01"])) == (False, 60)


@pytest.mark.parametrize(
    ("family", "pools"),
    [
        (
            "iTraxx Main",
            ["Main S38", "iTraxx Europe Series 38 Version 1", "ITRAXX-EUROPES38V1-5Y", "main", "Main S38 5Y"],
        ),
        ("iTraxx XO", ["Crossover S38", "iTraxx Europe Xover 38"]),
        ("CDX IG", ["CDX IG45", "CDX.NA.IG.45", "IG45", "Markit CDX.NA.IG.45-V1"]),
        ("CDX HY", ["CDX HY39", "CDX.NA.HY.39 V2"]),
        (None, ["CDX.EM.HY.38", "iTraxx Europe Senior Financials", "Big Bank", "Maintenance", None]),
    ],
)
def test_a_pools_name_gives_its_family(family, pools):
    assert [index_family(pool) for pool in pools] == [family] * len(pools)


def test_every_table_of_positions_says_whose_each_is(mark):
    tables = [mark.to_frame(name) for name in ("positions", "scenario_positions", "position_risks")]
    for table in *tables, compare(mark, mark).to_frame():
        assert list(table.iloc[0][["id", "book", "counterparty"]]) == ["T1", "Carry", "Bank A"]
    shown = tables_of(mark)
    assert cells(shown["Books"], "Book") == ["Carry", "Hedges", "no book"]
    assert cells(shown["Terms"], "Position") == ["Equity", "@T2"]
    assert cells(shown["Terms"], "Counterparty")[0] == "Bank A"


def test_the_page_shows_the_buckets(mark):
    shown, (first, _) = tables_of(mark), mark.totals.base_correlation01
    assert cells(shown["Base correlation risk"], "Gain")[0] == f"{first.value:,.0f}"
    assert cells(shown["Dealers' risk by position"], "CS01 5Y")[0] == f"{mark.positions[0].tenor_cs01[3].value:,.0f}"
    assert shown["Spread risk by tenor"].total.cells[-1] == f"{sum(each.value for each in mark.totals.tenor_cs01):,.0f}"
    assert [column.heading for column in shown["Rate risk by tenor"].columns] == ["Tenor", "EUR curve", "JPY curve"]


def test_a_model_range_stands_beside_the_value_unless_it_is_empty(mark):
    ranges = ModelRange(low=1_800_000, high=1_900_000), ModelRange(low=5, high=5), None
    positions = [each.model_copy(update={"model_range": its}) for each, its in zip(mark.positions, ranges, strict=True)]
    ranged = mark.model_copy(update={"positions": positions})
    assert cells(tables_of(ranged)["Values for the holder"], "Model range") == ["1,800,000 to 1,900,000", "-"]
    assert ranged.to_frame().model_range_high[0] == 1_900_000


def test_each_of_equal_names_has_its_own_share_of_the_cs01(mark):
    each = mark.to_frame("names").iloc[-1]
    assert (each["name"], 4 * each.cs01) == ("each name of Japan", pytest.approx(0.007 * mark.positions[2].cs01.value))
    request = {
        "model": MODEL,
        "rate": 0.03,
        "schedule": {"maturity_years": 5},
        "tranches": [{"attach": 0, "detach": 1}],
    }
    for size, name, count in (125, "each name", 125), (None, "all names", 1):
        fields = {"portfolio": {"spread_bp": 80, "pool_size": size}, "measures": ["cs01", "name_cs01"]}
        risk = solver.risk(request | fields | ROUGH)
        row = risk.to_frame("names").iloc[0]
        assert (row["name"], count * row.cs01) == (name, pytest.approx(risk.tranches[0].risk.cs01.value))


def test_rounding_errors_and_near_misses_are_not_printed_as_noise():
    assert [plus_minus(23.75, 1.3e-18), plus_minus(-2e-17, 1e-18)] == ["23.75 ± 0", "0 ± 0"]
    assert plus_minus(3e-9, 2e-10) == "3.0e-09 ± 2.0e-10"
    assert [above_tolerance(each) for each in (1.0004, 2.5)] == ["1% above its tolerance", "2.5 times its tolerance"]
