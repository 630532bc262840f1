"""A scenario is the difference of two marks, with less noise."""

import math

import pytest

import solver
import solver.jobs
from tests.solver.books import EVEN_NAMES, INDEX, MODEL, after_default, cds, mark, position, quotes, scaled, small
from tests.solver.deals import codes, miss

NAMES = [name | {"sector": "Banks" if at < 4 else "Others"} for at, name in enumerate(EVEN_NAMES)]
BOOK = [position(0, 0.1, "sell"), position(0.1, 0.25), position(0, 1), cds("Name 2")]
DATED = [each | {"maturity": "2027-12-20"} for each in BOOK]
BANKS_WIDER = [name | {"spread_bp": name["spread_bp"] * (2 if at < 4 else 1)} for at, name in enumerate(NAMES)]
LOWER_RECOVERY = INDEX | {"recovery": 0.25}
SHIFTED = {
    "market": ({"spread_factor": 1.4}, scaled(1.4, NAMES)),
    "market, by an amount": ({"spread_add_bp": -23}, scaled(0.75, NAMES)),
    "correlation": ({"rho_add": 0.2}, {"model": MODEL | {"rho": 0.35}}),
    "jumps": ({"jump_factor": 0.5}, {"model": scaled(0.5)["model"]}),
    "recoveries": ({"recovery_add": -0.15}, {"pool": LOWER_RECOVERY}),
    "rates": ({"rate_add_bp": 200}, {"rate": 0.046}),
    "days": ({"days": 100}, {"valuation_date": "2023-03-15"}),
    "together": ({"spread_factor": 1.4, "rate_add_bp": 200}, scaled(1.4, NAMES) | {"rate": 0.046}),
}
SMALL = {
    "nothing": {},
    "1 bp": {"spread_add_bp": 1},
    "correlation01": {"rho_add": 0.01},
    "one name": {"spread_add_bp": 1, "names": ["Name 2"]},
    "a default": {"defaults": [{"name": "Name 2"}]},
    "to maturity": {"days": 3000},
    "all default": {"defaults": [{"name": name["name"], "recovery": 0.5} for name in NAMES]},
}


def by_label(result):
    return {scenario.label: scenario for scenario in result.scenarios}


@pytest.fixture(scope="module")
def base():
    every = {label: fields for label, (fields, _) in SHIFTED.items()} | SMALL
    scenarios = [{"label": label} | fields for label, fields in every.items()]
    return mark(DATED, NAMES, scenarios=scenarios, measures=["correlation01"], risk_accuracy={"rel": 0.03})


def check_against_marks(scenario, before, after, cash):
    for change, old, new, paid in zip(scenario.positions, before.positions, after.positions, cash, strict=False):
        difference = new.value.value + new.accrued - old.value.value - old.accrued + paid
        assert miss(change, difference, math.hypot(old.value.rmse, new.value.rmse, 1e-3)) < 3.5
    assert scenario.change.value == pytest.approx(sum(each.value for each in scenario.positions))


@pytest.mark.parametrize("label", SHIFTED)
@pytest.mark.slow
def test_a_scenario_agrees_with_a_mark_of_the_shifted_market(base, label):
    coupons = [91 / 360 * 1e5 * share * (label == "days") for share in (1, -1, -1, -0.1)]
    check_against_marks(by_label(base)[label], base, mark(DATED, **{"names": NAMES} | SHIFTED[label][1]), coupons)
    assert by_label(base)[label].cash == pytest.approx(sum(coupons))


def test_a_sector_and_a_default_agree_with_marks_and_leave_the_jumps_alone():
    default = {"label": "default", "defaults": [{"name": "Name 9", "recovery": 0.1}]}
    before = mark(DATED, NAMES, {}, scenarios=[{"label": "banks", "sector": "Banks", "spread_factor": 2}, default])
    check_against_marks(before.scenarios[0], before, mark(DATED, BANKS_WIDER, {}), [0] * 4)
    accrued = 77 / 360 * 1e5
    cash = [(accrued - 1e7) * 0.75, 0, 1e7 * 0.075 - accrued / 12, 0]
    check_against_marks(before.scenarios[1], before, mark(DATED, **after_default("Name 9", 0.1, NAMES, {})), cash)
    assert before.scenarios[1].cash == pytest.approx(sum(cash))


def test_a_small_scenario_agrees_with_its_measure(base):
    scenarios, totals = by_label(base), base.totals
    assert {(each.value, each.rmse) for each in (scenarios["nothing"].change, *scenarios["nothing"].positions)} == {
        (0, 0)
    }
    for label, measure in {
        "1 bp": totals.market_cs01,
        "correlation01": totals.correlation01,
        "one name": totals.name_cs01[2],
        "a default": totals.jump_to_default[2],
    }.items():
        assert miss(scenarios[label].change, measure.value, measure.rmse + 0.01 * abs(measure.value)) < 3


def test_what_ends_leaves_only_its_cash(base):
    matured, wiped = by_label(base)["to maturity"], by_label(base)["all default"]
    coupons = (1841 + 77) / 360 * 1e5
    for change, before, share in zip(matured.positions, base.positions, (1, -1, -1, -0.1), strict=True):
        assert miss(change, share * coupons - before.value.value - before.accrued, before.value.rmse + 1e-3) < 3.5
    assert wiped.cash == pytest.approx(-1e7 + 1e7 + 5e6 + 5e5 - 77 / 360 * 1.1e5)


@pytest.mark.slow
def test_the_standard_set_holds_the_tie_and_leaves_out_what_is_out_of_reach():
    names = [*NAMES[:-1], NAMES[-1] | {"recovery": 0.05}]
    result = mark(DATED[:1], names, quotes=quotes(), stress=True, scenarios=[{"label": "nothing"}])
    changes = {label: each.change.value for label, each in by_label(result).items()}
    ladder = [change for label, change in changes.items() if label.startswith("Spreads")]
    assert (changes["nothing"], len(ladder), len(changes)) == (0, 7, 17)
    assert ladder == sorted(ladder, reverse=True)
    worst = min(result.totals.jump_to_default, key=lambda each: each.value)
    assert changes[f"Default of {worst.name}"] == pytest.approx(worst.value, rel=0.05)
    assert "scenario_left_out" in codes(result)
    assert "Recoveries -10 points" not in changes


@pytest.mark.parametrize(
    ("fields", "pointer", "words"),
    [
        ({"spread_factor": 2, "names": ["Name 1", "Nme 2"]}, "/names/1", "Did you mean 'Name 2'"),
        ({"spread_factor": 2, "sector": "banks"}, "/sector", "Did you mean 'Banks'"),
        ({"spread_factor": 2, "pool": "Main"}, "/pool", "no pool"),
        ({"sector": "Banks"}, "/sector", "give spread_factor"),
        ({"defaults": [{"name": "Oak"}]}, "/defaults/0/name", "no name 'Oak'"),
        ({"spread_add_bp": -60, "sector": "Banks"}, "/spread_add_bp", "0 or below"),
        ({"spread_add_bp": -95}, "/spread_add_bp", "0 or below"),
        ({"rho_add": -0.2}, "/rho_add", "outside 0 to 1"),
        ({"recovery_add": 0.7}, "/recovery_add", "outside 0 to 1"),
    ],
)
def test_a_bad_scenario_is_refused_before_any_work(fields, pointer, words):
    with pytest.raises(solver.RequestError) as refusal:
        solver.jobs.MARK.parse(small(BOOK, NAMES, INDEX, scenarios=[{"label": "fine"}, {"label": "bad"} | fields]))
    assert [(each.pointer, words in each.detail) for each in refusal.value.problems] == [
        ("/scenarios/1" + pointer, True)
    ]


def test_a_spread_that_the_model_cannot_reach_is_refused_by_name():
    hopeless = {"label": "", "spread_add_bp": -49.9999999999, "names": ["Name 0"]}
    with pytest.raises(solver.RequestError, match=r"/scenarios/0: It puts /portfolio/names/0/spread_bp out of reach"):
        mark(BOOK[:1], pool={}, scenarios=[hopeless])
