"""Hedges and scenarios, held against each other and against fresh marks."""

from itertools import pairwise

import numpy as np
import pytest

import solver
from benchmarks.quotes import IG45
from tests.solver.books import FIVE, cds, position, quoted_market
from tests.solver.deals import miss
from tranchery import mark_request

POINTS = 0, 0.04, 0.12, 0.3, 1
WIDE, TIGHT = "Name 29", "Name 3"
SHIFTS = {
    "tighter": {"spread_factor": 0.5},
    "wider": {"spread_factor": 2},
    "correlations": {"base_correlation_add": 0.03},
    "recoveries": {"recovery_add": -0.05},
    "rates": {"rate_add_bp": 100},
    "time": {"days": 40},
    "wide 1 bp": {"names": [WIDE], "spread_add_bp": 1},
    "tight 1 bp": {"names": [TIGHT], "spread_add_bp": 1},
    "wide 5,000 bp": {"names": [WIDE], "spread_add_bp": 5000},
    "wide twice": {"names": [WIDE], "spread_factor": 2},
    "wide twenty times": {"names": [WIDE], "spread_factor": 20},
    "default": {"defaults": [{"name": WIDE}]},
    "all at once": {"defaults": [{"name": WIDE}], "names": [TIGHT], "spread_add_bp": 900, "days": 10},
}
RISK = {"accuracy": {"abs": 5e-4, "rel": 0.01}, "risk_accuracy": {"abs": 1e-5, "rel": 0.05}}


def scenarios(*labels):
    return [{"label": label} | SHIFTS[label] for label in labels]


def gains(result, label):
    return next(each.positions for each in result.scenarios if each.label == label)


@pytest.fixture(
    scope="module", params=[(0, FIVE, "joint"), (1, "2026-09-20", "joint"), (2, "2026-09-20", "by_maturity")], ids=str
)
def marked(request):
    seed, maturity, method = request.param
    market = quoted_market(seed) | {"method": method}
    shifts = scenarios(*(label for label in SHIFTS if method == "joint" or label != "correlations"))
    structure = [position(*ends, notional=3e7 * (ends[1] - ends[0]), maturity=maturity) for ends in pairwise(POINTS)]
    names = [cds(name, notional=0.98e6, maturity=maturity) for name in (WIDE, TIGHT)]
    book = [*structure, position(0, 1, notional=3e7, maturity=maturity), *names]
    return solver.mark(market | {"positions": book, "scenarios": shifts} | RISK)


@pytest.mark.slow
def test_under_every_shift_a_full_structure_changes_as_the_index_does(marked):
    moves = [each.positions for each in marked.scenarios]
    moves += [[getattr(each, name) for each in marked.positions] for name in ("cs01", "market_cs01")]
    for *tranches, index, _, _ in moves:
        total, error = sum(each.value for each in tranches), sum(each.rmse for each in tranches)
        assert total == pytest.approx(index.value, rel=0.01, abs=3 * error + 1)


@pytest.mark.slow
def test_the_index_changes_as_its_names_cds_do_and_no_widening_gains_more_than_a_default(marked):
    for label, name in ("wide 1 bp", -2), ("tight 1 bp", -1), ("wide 5,000 bp", -2), ("default", -2):
        changes = gains(marked, label)
        # The index is quoted a little apart from its names, and its curve has their shape and not their levels.
        assert changes[-3].value == pytest.approx(changes[name].value, rel=0.06), label
    for label in "wide 5,000 bp", "wide twenty times":
        for widening, default in zip(gains(marked, label), gains(marked, "default"), strict=True):
            assert widening.value <= default.value + 3 * widening.rmse, label


def example():
    files = {"portfolio": "constituent_curves", "quotes": "quotes", "positions": "positions", "rate": "curve"}
    return mark_request("2022-12-05", **{part: f"examples/{name}.csv" for part, name in files.items()})


@pytest.mark.slow
def test_the_hedges_of_cs01_add_up_to_the_books_and_the_names_to_its_cs01():
    result = solver.mark(example())
    totals = result.totals
    assert sum(each.index_hedge for each in result.positions) == pytest.approx(totals.index_hedge, rel=1e-5)
    assert sum(each.value for each in totals.name_cs01) == pytest.approx(totals.cs01.value, rel=1e-5)


@pytest.mark.parametrize("method", ["joint", "by_maturity"])
@pytest.mark.slow
def test_a_names_cs01_and_jump_to_default_are_its_scenarios(method):
    request = quoted_market(2) | {"positions": [position(0, 0.06)], "method": method} | RISK
    result = solver.mark(request | {"scenarios": scenarios("wide 1 bp", "tight 1 bp", "default")})
    figures = result.totals.name_cs01[29], result.totals.name_cs01[3], result.totals.jump_to_default[29]
    for figure, scenario in zip(figures, result.scenarios, strict=True):
        assert figure.value > 0
        assert miss(figure, scenario.change.value, scenario.change.rmse) < 3


@pytest.mark.slow
def test_a_market_scenario_is_a_fresh_mark_on_the_same_base_correlations():
    book = [position(0, 0.06), position(0.04, 0.1), position(0.1, 0.25, maturity="2026-12-20")]
    before = solver.mark(quoted_market(0) | {"positions": book, "scenarios": scenarios("tighter", "wider")} | RISK)
    # The copula's delta scales default rates, and the market move spreads. A very wide name sets the two apart.
    assert before.positions[0].market_delta.value == pytest.approx(before.positions[0].copula.delta, rel=0.01)
    for factor, scenario in zip((0.5, 2), before.scenarios, strict=True):
        after = solver.mark(quoted_market(0, factor) | {"positions": book} | RISK)
        for old, new, change in zip(before.positions, after.positions, scenario.positions, strict=True):
            assert miss(change, new.value.value - old.value.value, np.hypot(old.value.rmse, new.value.rmse) + 1) < 3


@pytest.mark.slow
def test_quoted_tranches_have_the_dealers_deltas_and_higher_correlations_move_losses_to_the_top():
    book = [*IG45.quoted_positions("5Y")[:4], position(0.15, 1, notional=1e8), position(0, 1)]
    request = IG45.mark(book, ["5Y"]) | {"scenarios": [{"label": "Up", "base_correlation_add": 0.01}]} | RISK
    result = solver.mark(request | {"quotes": request["quotes"][:4]})
    for quoted in result.positions[:4]:
        assert quoted.market_delta.value == pytest.approx(quoted.copula.delta, rel=2e-3)
    *lower, top, index = result.scenarios[0].positions
    assert top.value == pytest.approx(26_200, rel=0.1)
    per_pool = np.array([each.value / 1e7 for each in lower]) @ np.diff(IG45.points[:5]) + 0.85 * top.value / 1e8
    assert (per_pool, index.value) == pytest.approx((0, 0), abs=5e-6)


@pytest.mark.parametrize("method", ["joint", "by_maturity"])
@pytest.mark.slow
def test_a_name_5000_bp_wider_gains_the_examples_tranches_what_it_gains_the_index(method):
    points = 0, 0.03, 0.06, 0.12, 1
    book = [position(*ends, notional=1.25e8 * (ends[1] - ends[0])) for ends in [*pairwise(points), (0, 1)]]
    shifts = [{"label": "Wider", "names": ["Bank 08"], "spread_add_bp": 5000}]
    shifts.append({"label": "Default", "defaults": [{"name": "Bank 08"}]})
    result = solver.mark(example() | {"positions": book, "scenarios": shifts, "method": method})
    for scenario, gain in zip(result.scenarios, (473_000, 505_000), strict=True):  # those of 1m of its own CDS
        *tranches, index = (each.value for each in scenario.positions)
        assert (sum(tranches), index) == pytest.approx((gain, gain), rel=0.025)


@pytest.mark.parametrize("method", ["joint", "by_maturity"])
@pytest.mark.slow
def test_a_name_at_three_times_its_curve_has_the_cs01_and_the_jump_to_default_of_its_scenarios(method):
    request = example() | {"positions": [position(0, 0.03)], "method": method, "risk_accuracy": {"rel": 0.01}}
    at, bank = next(each for each in enumerate(request["portfolio"]["names"]) if each[1]["name"] == "Bank 08")
    bank["spreads_bp"] = {tenor: 3 * spread for tenor, spread in bank["spreads_bp"].items()}
    shifts = [{"label": "Wider", "names": ["Bank 08"], "spread_add_bp": 1}]
    shifts.append({"label": "Default", "defaults": [{"name": "Bank 08"}]})
    result = solver.mark(request | {"scenarios": shifts})
    figures = result.totals.name_cs01[at], result.totals.jump_to_default[at]
    for figure, scenario in zip(figures, result.scenarios, strict=True):
        assert figure.value > 0
        assert miss(figure, scenario.change.value, scenario.change.rmse) < 3
