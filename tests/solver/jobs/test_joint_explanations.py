"""Between joint marks, each step is a scenario, and `tranches` is the change in base correlations and nothing else."""

import math
import random

import pytest

import solver
from solver.schema.explanation import PARTS
from tests.solver.books import cds, dirty, position
from tests.solver.deals import codes, miss

THREE, FIVE = "2025-12-20", "2027-12-20"
BOOK = [
    position(0, 0.06, "sell", label="Quoted", maturity=FIVE, pool="Main"),
    position(0.04, 0.1, label="Between", maturity="2026-12-20", pool="Main"),
    position(0, 1, label="Index", maturity=FIVE, pool="Main"),
    cds("Name 1", label="Single", maturity=FIVE, pool="Main"),
]
BESPOKE = position(0.05, 0.15, label="Bespoke", maturity=FIVE, pool="Client")


def market(seed, factor=1.0, correlation=0.0, defaulted=False):
    """A seasoned pool with curves and one wide name, and a bespoke pool that is like it."""
    draw = random.Random(seed)
    spreads = [draw.uniform(40, 140) for _ in range(29)] + [700]
    names = [
        {"name": f"Name {at}", "spreads_bp": {THREE: 0.75 * spread * factor, FIVE: spread * factor}}
        for at, spread in enumerate(spreads)
    ]
    lost = defaulted * 0.98 / 30
    seasoning = {"realised_loss": 0.012 + 0.6 * lost, "realised_recovery": 0.008 + 0.4 * lost}
    quotes = [
        {
            "attach": attach,
            "detach": detach,
            "maturity": maturity,
            "coupon_bp": 100,
            "base_correlation": rho + correlation,
        }
        for maturity in (THREE, FIVE)
        for attach, detach, rho in ((0, 0.06, 0.35), (0.06, 0.15, 0.48))
    ]
    index = [{"maturity": day, "spread_bp": spread * factor} for day, spread in ((THREE, 82), (FIVE, 108))]
    main = {
        "name": "Main",
        "portfolio": {"names": names[: 30 - defaulted], "index": index} | seasoning,
        "quotes": quotes,
    }
    return [main, {"name": "Client", "like": "Main", "portfolio": {"names": names[5:25]}}]


def mark(pools, positions=BOOK, **fields):
    day = {"valuation_date": "2022-12-05", "rate": 0.026, "pools": pools, "positions": positions}
    return solver.mark(
        day | {"accuracy": {"abs": 5e-4, "rel": 0.01}, "risk_accuracy": {"abs": 1e-4, "rel": 0.1}} | fields
    )


def explained(before, after):
    result = solver.explain(before, after, risk_accuracy={"rel": 0.1}, accuracy={"budget": 3e9})
    for parts in result.totals, *result.positions:
        assert sum(getattr(parts, part).value for part in PARTS) == pytest.approx(parts.total.value, abs=1e-5)
    change = dirty(after) - dirty(before) + sum(dict(result.cash).values())
    assert result.totals.total.value == pytest.approx(change, abs=1e-3)
    return result


def touched(result):
    return {part for part in PARTS if any(getattr(each, part).value for each in result.positions)}


MOVES = {
    "time": ({"days": 20}, {}, {"valuation_date": "2022-12-25"}),
    "rates": ({"rate_add_bp": 50}, {}, {"rate": 0.031}),
    "defaults": ({"defaults": [{"name": "Name 29"}]}, {"defaulted": True}, {}),
    "market": ({"spread_factor": 1.3}, {"factor": 1.3}, {}),
    "tranches": ({"base_correlation_add": 0.03}, {"correlation": 0.03}, {}),
}


@pytest.fixture(scope="module")
def monday():
    scenarios = [{"label": part} | scenario for part, (scenario, *_) in MOVES.items()]
    return mark(market(0), [*BOOK, BESPOKE], scenarios=scenarios)


@pytest.mark.parametrize("part", MOVES)
@pytest.mark.slow
def test_one_move_is_its_scenario_and_explains_nothing_else(monday, part):
    _, of_market, fields = MOVES[part]
    result = explained(monday, mark(market(0, **of_market), [*BOOK, BESPOKE], numerics={"seed": 1}, **fields))
    # After a default, the index's quote and the base correlations stay, where the scenario moves them.
    assert touched(result) == ({part, "market", "names"} if part == "defaults" else {part})
    (scenario,) = (each for each in monday.scenarios if each.label == part)
    for parts, change in zip(result.positions, scenario.positions, strict=True):
        assert miss(getattr(parts, part), change.value, math.hypot(change.rmse, 1)) < 3


@pytest.mark.parametrize("seed", range(2))
@pytest.mark.slow
def test_no_refit_shows_as_a_gain_whatever_else_changes(seed):
    draw = random.Random(seed)
    before = mark(market(seed)[:1], BOOK)
    pools = market(seed + 10, draw.uniform(0.7, 1.5), defaulted=seed == 1)
    pools[0]["name"], pools[1]["like"] = "Renamed", "Renamed"
    held = [each | {"pool": "Renamed"} for each in draw.sample(BOOK, 3)] + [BESPOKE | {"traded_upfront": 0.05}]
    after = mark(pools, held, valuation_date=draw.choice(["2022-12-06", "2023-03-21"]), rate=draw.uniform(0.02, 0.03))
    assert touched(explained(before, after)) == set(PARTS) - {"tranches", *["defaults"] * (seed != 1)}


@pytest.mark.slow
def test_between_the_two_methods_the_total_holds_and_the_difference_is_said():
    pools = market(0)[:1]
    pools[0]["quotes"] = pools[0]["quotes"][2:]
    joint, searched = mark(pools), mark(pools, fit=["rho"])
    assert (joint.method, searched.method) == ("joint", "by_maturity")
    for before, after in (joint, searched), (searched, joint):
        result = explained(before, after)
        assert (touched(result), codes(result)) == ({"tranches"}, {"method_changed"})
        assert result.positions[0].total.value == pytest.approx(0, abs=1)
    itself = solver.explain(joint, joint)
    assert (touched(itself), itself.totals.total.rmse, itself.work) == (set(), 0, 0)
