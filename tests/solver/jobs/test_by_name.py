"""Pools name by name. At ρ = 0 the names are independent, and a few of them can be counted out exactly."""

import itertools

import numpy as np
import pytest

import solver
from tests.solver.deals import MARKET, first_passage, miss, request, tranches

POINTS = [(0, 0.1), (0.1, 0.101), (0.15, 0.4), (0.7, 1)]
TIMES = np.arange(1, 21) / 4


def pool(seed, whole=False):
    random = np.random.default_rng(seed)
    columns = random.uniform(1, 5, 7), random.uniform(0, 0.7, 7), random.lognormal(0, 0.7, 7)
    names = [
        {"x0": x0, "recovery": 0.4, "weight": np.ceil(weight)} if whole else {"x0": x0, "recovery": r, "weight": weight}
        for x0, r, weight in zip(*columns, strict=True)
    ]
    return {"names": names, "pool_size": len(names)}


def independent(portfolio, **changes):
    accuracy = {"abs": 2e-5, "rel": 0}
    asked = {"model": {"rho": 0, "mu": 0.05}, "tranches": tranches(POINTS, coupon_bp=300), "accuracy": accuracy}
    return request(**asked | changes, portfolio=portfolio)


@pytest.mark.parametrize(("seed", "whole"), [(0, True), (1, False), (2, False)])
def test_prices_are_those_of_every_set_of_defaults_counted_out(seed, whole):
    portfolio = pool(seed, whole)
    x0, recoveries, weights = np.array([list(name.values()) for name in portfolio["names"]]).T
    chances = first_passage(x0, 0.05, TIMES[:, None, None])
    sets = np.array(list(itertools.product([0, 1], repeat=7)))
    odds, losses = (
        np.where(sets, chances, 1 - chances).prod(axis=2),
        sets @ (weights * (1 - recoveries)) / weights.sum(),
    )
    result = solver.price(independent(portfolio))
    assert result.settings.by_name
    for tranche, (attach, detach) in zip(result.tranches, POINTS, strict=True):
        lost = odds @ np.clip((losses - attach) / (detach - attach), 0, 1)
        assert miss(tranche.protection_leg, np.exp(-0.03 * TIMES) @ np.diff(lost, prepend=0)) < 2
        assert tranche.expected_loss == pytest.approx(lost, abs=3e-4)


@pytest.mark.parametrize("schedule", [MARKET, {"maturity_years": 5}], ids=["market", "textbook"])
def test_one_pass_gives_every_names_jump_to_default(schedule):
    portfolio, points = pool(3), [POINTS[0], *POINTS[2:]]
    names, changes = portfolio["names"], {"schedule": schedule, "tranches": tranches(points, coupon_bp=300)}
    asked = {"measures": ["jump_to_default"], "jump_to_default_names": list(range(7)), "risk_accuracy": {"rel": 1e-3}}
    before = solver.risk(independent(portfolio, **changes) | asked)
    for at in 0, 3, 6:
        weight = names[at]["weight"] / sum(name["weight"] for name in names)
        past = {
            "realised_loss": weight * (1 - names[at]["recovery"]),
            "realised_recovery": weight * names[at]["recovery"],
        }
        after = solver.price(independent({"names": names[:at] + names[at + 1 :], "pool_size": 6} | past, **changes))
        for old, new in zip(before.tranches, after.tranches, strict=True):
            payout = np.clip((past["realised_loss"] - old.attach) / (old.detach - old.attach), 0, 1)
            gain = payout + new.upfront.value * new.remaining - old.upfront.value
            assert miss(old.risk.jump_to_default[at], gain, 3e-5) < 2


@pytest.mark.slow
def test_a_wide_names_jump_to_default_has_the_right_sign():
    names = [{"spread_bp": 23}] * 124 + [{"spread_bp": 5000}]
    asked = request(
        model={"rho": 0.15, "volatility": 0.2},
        portfolio={"names": names, "pool_size": 125},
        tranches=tranches([(0, 0.03), (0.03, 0.06)]),
        measures=["jump_to_default"],
        risk_accuracy={"rel": 3e-3},
    )
    result = solver.risk(asked)
    assert not result.warnings
    for tranche, simulated in zip(result.tranches, [0.02376, 0.00087], strict=True):
        assert miss(tranche.risk.jump_to_default[0], simulated, 3e-5) < 3
        assert tranche.risk.jump_to_default[0].rmse < 1e-4


def test_a_full_structure_of_500_names_is_the_index():
    names = [{"spread_bp": 20 + at, "recovery": 0.2 + at % 7 / 20, "weight": 1 + at % 3} for at in range(500)]
    points = [(0, 0.03), (0.03, 0.1), (0.1, 1), (0, 1)]
    asked = request(
        portfolio={"names": names, "pool_size": 500}, schedule={"valuation_date": "2025-03-28", "maturity": "1Y"}
    )
    result = solver.price(asked | {"tranches": tranches(points, coupon_bp=100)})
    assert result.settings.by_name
    *parts, index = [(t.detach - t.attach) * t.upfront.value for t in result.tranches]
    assert sum(parts) == pytest.approx(index, abs=1e-9)


@pytest.mark.parametrize(("names", "years", "by_name"), [(500, 30, True), (501, 30, False), (1000, 15, True)])
def test_a_long_schedule_lowers_the_limit(names, years, by_name):
    portfolio = {"names": [{"x0": 5}] * names, "pool_size": names}
    asked = independent(portfolio, schedule={"maturity_years": years, "payments_per_year": 12}, accuracy={"budget": 1})
    assert solver.price(asked).settings.by_name == by_name
