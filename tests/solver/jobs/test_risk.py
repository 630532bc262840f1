"""Every measure against central bumps of whole pricings."""

import math

import numpy as np
import pytest

import solver
from tests.solver.deals import MARKET, MIXED_NAMES, STRUCTURE, codes, miss, request, tranches

POINTS = [(0, 0.05), (0.05, 0.15), (0.15, 1)]
WITH_JUMPS = {"rho": 0.15, "volatility": 0.22, "jumps": [{"intensity": 0.03, "mean_size": 3, "shape": 2}]}
CURVE = {"1Y": -15, "3Y": -8, "5Y": 0}
CASES = {
    "market legs and mixed recoveries": {"schedule": MARKET},
    "a finite pool on payment dates": {
        "model": {"rho": 0.3, "volatility": 0.22, "monitoring": "payment_dates"},
        "pool_size": 30,
    },
    "no correlation": {"model": {"rho": 0, "mu": 0.05}, "pool_size": 30},
    "jumps": {"model": WITH_JUMPS},
    "name by name, with jumps, on a clock": {"model": WITH_JUMPS, "schedule": MARKET, "pool_size": 5, "curves": True},
}


def case_request(name, names=MIXED_NAMES, rho=0.0, rate=0.0, intensities=1, **extras):
    changes = dict(CASES[name])
    if changes.pop("curves", False):
        names = [n | {"spread_bp": None, "spreads_bp": {t: n["spread_bp"] + CURVE[t] for t in CURVE}} for n in names]
    pool = {"names": names, "pool_size": changes.pop("pool_size", None)} | extras
    base = request(**changes, portfolio=pool, tranches=tranches(POINTS, coupon_bp=100))
    jumps = [kind | {"intensity": kind["intensity"] * intensities} for kind in base["model"].get("jumps", [])]
    return base | {
        "model": base["model"] | {"rho": base["model"]["rho"] + rho, "jumps": jumps},
        "rate": base["rate"] + rate,
    }


def bumped(field, change, only=None):
    return [name | {field: name[field] + change * (only in (None, at))} for at, name in enumerate(MIXED_NAMES)]


@pytest.fixture(scope="module", params=CASES)
def case(request):
    asked = case_request(request.param) | {"jump_to_default_names": ["Elm"], "risk_accuracy": {"rel": 0.03}}
    return request.param, solver.risk(asked)


def upfronts(asked):
    priced = solver.price(asked | {"accuracy": {"abs": 1.5e-4, "rel": 1e-3}, "numerics": {"seed": 7}}).tranches
    return np.array([[t.upfront.value * t.remaining, t.upfront.rmse] for t in priced]).T


# Each measure, and a request that is bumped by so many of its units. Large bumps keep the pricings' noise small.
BUMPS = {
    "cs01": (10, lambda units: {"names": bumped("spread_bp", units)}),
    "name_cs01": (20, lambda units: {"names": bumped("spread_bp", units, only=2)}),
    "recovery01": (8, lambda units: {"names": bumped("recovery", units / 100)}),
    "rate01": (150, lambda units: {"rate": units * 1e-4}),
    "correlation01": (6, lambda units: {"rho": units / 100}),
    "jump01": (20, lambda units: {"intensities": 1 + units / 100}),
}


@pytest.mark.parametrize("measure", BUMPS)
@pytest.mark.slow
def test_a_measure_is_the_slope_of_the_price(case, measure):
    (name, result), (units, bump) = case, BUMPS[measure]
    if measure == "jump01" and not result.settings.jumps:
        assert {tranche.risk.jump01 for tranche in result.tranches} == {None}
        return
    if measure == "recovery01" and result.settings.pool_size:  # kinks, where a whole number of defaults meets a point
        units = 1
    up, down = (1, 0) if (name, measure) == ("no correlation", "correlation01") else (units, -units)
    (high, high_error), (low, low_error) = (upfronts(case_request(name, **bump(size))) for size in (up, down))
    slopes, errors = (high - low) / (up - down), np.hypot(high_error, low_error) / (up - down)
    for tranche, slope, error in zip(result.tranches, slopes, errors, strict=True):
        estimate = getattr(tranche.risk, measure)
        curvature = 0.005 * abs(slope)  # what so large a bump adds
        assert miss(estimate[2] if measure == "name_cs01" else estimate, slope, math.hypot(error, curvature)) < 3


def test_jump_to_default_is_the_payout_and_the_seasoned_tranche(case):
    name, result = case
    weight = 0.25 / 7.25
    after = {"realised_loss": 0.9 * weight, "realised_recovery": 0.1 * weight}
    size = result.settings.pool_size
    seasoned = case_request(name, MIXED_NAMES[:4], **after, pool_size=size and size - 1)
    (value, error), (before, before_error) = upfronts(seasoned), upfronts(case_request(name))
    gains = value - before + [0.9 * weight / 0.05, 0, 0]
    for tranche, gain, noise in zip(result.tranches, gains, np.hypot(error, before_error), strict=True):
        (jump,) = tranche.risk.jump_to_default
        assert (jump.index, jump.name) == (4, "Elm")
        assert miss(jump, gain, noise) < 3


def test_names_add_up_to_the_total_and_deltas_to_one(case):
    _, result = case
    assert result.converged
    for tranche in result.tranches:
        assert sum(name.value for name in tranche.risk.name_cs01) == pytest.approx(tranche.risk.cs01.value, rel=1e-5)
    assert sum((t.detach - t.attach) * t.risk.delta.value for t in result.tranches) == pytest.approx(1, abs=1e-6)


def test_a_name_too_safe_to_lose_1_bp_still_has_its_cs01():
    names = [{"spread_bp": 60}, {"x0": 30}]
    index = solver.risk(request(portfolio={"names": names}, tranches=tranches([(0, 1)]), measures=["name_cs01"]))
    riskless_annuity = np.exp(-0.03 * np.arange(1, 21) / 4).sum() / 4
    assert miss(index.tranches[0].risk.name_cs01[1], 0.5e-4 * riskless_annuity, 1e-7) < 3


def test_the_jump_of_a_distressed_name_among_equal_names_comes_with_a_warning():
    pool = {"names": [{"spread_bp": 20_000}] + [{"spread_bp": 150}] * 124, "pool_size": 100}
    (warning,) = solver.risk(request(portfolio=pool, measures=["jump_to_default"])).warnings
    assert (warning.code, "jump_to_default" in warning.message) == ("uneven_pool", True)


def test_only_what_is_asked_for_is_computed():
    risk = solver.risk(request(measures=["delta"], risk_accuracy={"rel": 0.1})).tranches[0].risk
    assert [measure for measure, value in risk if value is not None] == ["delta"]


def test_a_short_budget_is_said_of_the_measures_too():
    result = solver.risk(request(tranches=tranches(STRUCTURE), accuracy={"abs": 0.1, "budget": 1.5e8}))
    assert not result.converged
    assert "risk_tolerance_missed" in codes(result)
    assert result.work <= 1.5e8
