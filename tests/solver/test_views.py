"""A book's mark and its explanation, in every medium."""

import csv
import gzip
import io
import json
import re
from html import escape
from pathlib import Path

import openpyxl
import pytest
from matplotlib.figure import Figure

import tranchery
from solver import Estimate, MarkResult
from solver.schema.explanation import PARTS
from solver.views import export, page, report, text
from solver.views.records import table_names
from tests.hostile_book import BESPOKE, BOOK, MAIN, NEXT_DAY, POOLS, SCENARIOS, SECTOR
from worker.examples import CALIBRATION, CURVES


@pytest.fixture(scope="module")
def mark():
    return tranchery.mark(BOOK | {"scenarios": SCENARIOS, "measures": ["correlation01", "rate01"]})


@pytest.fixture(scope="module")
def explanation(mark):
    return tranchery.explain(mark, NEXT_DAY, risk_accuracy=BOOK["risk_accuracy"])


@pytest.fixture(scope="module")
def saved():
    packed = (Path(__file__).parents[1] / "released" / "mark-234f669.json.gz").read_bytes()
    return MarkResult.model_validate(json.loads(gzip.decompress(packed)))


def printed(result):
    return text.as_text(report.blocks(result))


def drawn(result):
    figure = result.plot(Figure())
    figure.savefig(io.BytesIO())  # a label that was taken for mathematics would fail here
    return figure


def tables_of(result):
    return [block for block in page.of_result(result).blocks if block.kind == "table"]


def row(table, name):
    (cells,) = (each.cells for each in (*table.rows, table.total) if each and each.cells[0] == name)
    return dict(zip((column.heading for column in table.columns), cells, strict=True))


@pytest.mark.slow
def test_a_book_leads_with_its_hedges_and_totals_and_then_has_each_pool(mark):
    hedges, *others = tables_of(mark)
    main = [table.title for table in others if not table.is_folded]
    assert main[:3] == ["Pools", "Scenarios", "Values for the holder"]
    assert re.fullmatch(r"(buy|sell) USD [\d,]+ ± [\d,]+", hedges.rows[1].cells[-1])
    pools, values = (next(table for table in others if table.title == title) for title in main[:3:2])
    assert row(pools, "Total")["Value"] == str(mark.totals.value)
    assert row(pools, BESPOKE)["Tied"] == f"no: like {MAIN}"
    assert row(values, "Equity")["Upfront (%)"] == "23.000"
    assert row(values, "Equity")["Market delta"] == str(mark.positions[0].market_delta)
    assert values.rows[2].aside == "buy 1m CDS on Name 7 at 100 bp to 2030-06-20"


@pytest.mark.slow
def test_a_hedge_that_is_lost_in_its_error_has_no_side(mark):
    hedge = mark.hedges[0]
    small = hedge.model_copy(update={"notional": Estimate(value=-40, std_error=25_000, bias=0, rmse=25_000)})
    assert tables_of(mark.model_copy(update={"hedges": [small]}))[0].rows[0].cells[-1] == "none, within 25,000"


def test_the_copula_stands_beside_the_dealers_run(mark):
    ours = mark.fits[0].tranches[0].copula
    (table,) = (table for table in tables_of(mark) if table.title == "The dealers' copula")
    assert table.rows[0].cells == ["0-20%", f"{100 * ours.base_correlation:.2f}", "45.00", f"{ours.delta:.2f}", "3.21"]
    fits = mark.to_frame("fits")
    assert (fits.copula_delta[0], fits.quote_dealer_delta[0]) == (ours.delta, 3.21)


@pytest.mark.slow
def test_the_index_factor_and_the_basis_stand_in_every_view(mark, saved):
    for result, factor in (mark, mark.pools[0].index_factor), (saved, saved.fits[0].portfolio.basis_factor):
        basis = result.fits[0].model.basis
        report_json = page.of_result(result).model_dump_json()
        for view in repr(result), result._repr_html_(), report_json, drawn(result).get_supxlabel().replace("\n", " "):
            assert f"index factor {factor:.4f}" in view
            assert f"basis {basis:.4f}" in view
        assert list(result.to_frame().iloc[0][["pool_index_factor", "pool_basis"]]) == [factor, basis]


def test_base_rho_is_always_said_to_be_our_models():
    result = tranchery.calibrate(CALIBRATION)
    legend = drawn(result).axes[1].get_legend().get_texts()[-1].get_text()
    for view in printed(result), export.as_csv(result, None), legend:
        assert "not the copula's" in view


def test_the_pools_curve_shows_the_quote_and_not_its_multiple():
    result = tranchery.price(CURVES | {"model": CURVES["model"] | {"basis": 0.9}})
    (curve,) = (table for table in tables_of(result) if table.title == "The pool's curve")
    assert [row(curve, "5Y")[each] for each in ("Market (bp)", "Times the basis (bp)")] == ["48.00", "43.20"]


def test_a_total_is_rounded_by_its_error(mark, saved):
    for result in mark, saved:
        held = next(table for table in tables_of(result) if table.title == "CS01 with the model held")
        assert re.fullmatch(r"-?[\d,]+00 ± [\d,]+", row(held, "Total")["Index hedge"])


def test_a_waterfalls_bars_join_up(explanation):
    waterfall = tables_of(explanation)[0]
    assert [each.cells[0].lower() for each in waterfall.rows] == list(PARTS)
    starts, ends = zip(*(each.extent for each in waterfall.rows), strict=True)
    assert starts == (waterfall.zero, *ends[:-1])
    assert waterfall.total.extent == pytest.approx((waterfall.zero, ends[-1]), abs=1e-4)
    assert row(waterfall, "Total")["Gain"] == str(explanation.totals.total)
    assert "Name 0" in repr(explanation)
    assert explanation.to_frame("totals").cash_defaults[0] == explanation.cash.defaults != 0
    bars = drawn(explanation).axes[0].patches[:-1]
    assert [bar.get_width() for bar in bars] == pytest.approx([getattr(explanation.totals, x).value for x in PARTS])


def test_every_part_of_a_result_prints_briefly(mark, saved, explanation):
    for result in mark, saved, explanation:
        assert len(repr(result)) < 8000
        for _, part in result:
            assert len(repr(part)) < 3000
            assert len(str(part[0] if isinstance(part, list) and part else part)) < 3000
    assert str(saved.totals.value) in repr(saved.totals)
    assert repr(saved.totals.name_cs01).endswith(" more]")


def test_the_first_columns_of_positions_keep_their_places(mark):
    first = list(mark.to_frame().columns[:7])
    assert first == ["label", "attach", "detach", "maturity", "coupon_bp", "notional", "side"]


def test_hostile_labels_of_pools_sectors_and_scenarios_stay_text(mark, explanation):
    labels = [*POOLS, *(scenario["label"] for scenario in SCENARIOS)]
    assert all(label in printed(mark) and escape(label) in mark._repr_html_() for label in labels)
    for result in mark, explanation:
        assert not re.search("<img|<script", result._repr_html_())
        cells = {x for name in table_names(type(result)) for line in _csv(result, name) for x in line}
        assert not [cell for cell in cells if re.match(r"[=@+]|-\D", cell)]
        book = openpyxl.load_workbook(io.BytesIO(export.as_workbook(result)))
        assert {cell.data_type for sheet in book for line in sheet for cell in line} <= {"s", "n", "d", "b"}
    assert f"'{SECTOR}" in _csv(mark, "scenarios")[1]


def _csv(result, table):
    return list(csv.reader(io.StringIO(export.as_csv(result, table))))
