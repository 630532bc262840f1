"""Prices against closed forms, published values and a simulation of the names."""

from datetime import date

import numpy as np
import pytest
from scipy.special import ive

from benchmarks.cases import JUMPS
from tests.solver.deals import MARKET, MIXED_NAMES, STRUCTURE, codes, first_passage, miss, price, tranches

PAPER_MODEL = {"rate": 0.042, "accuracy": {}}
DISTRESSED = [{"x0": x0} for x0 in (0.1, 0.3, 1, 3, 4, 4, 5, 5, 6, 14)]
TWO_KINDS = {
    "rho": 0.03,
    "volatility": 0.25,
    "jumps": [{"intensity": 0.032, "mean_size": 2, "shape": 16}, {"intensity": 0.004, "mean_size": 12, "shape": 16}],
}


def by_name(*groups):
    names = [{"spread_bp": s, "recovery": r, "weight": w} for count, s, r, w in groups for _ in range(count)]
    return {"names": names, "pool_size": len(names)}


UNEVEN = by_name((3, 5000, 0.2, 1), (7, 1200, 0.2, 1), (30, 350, 0.4, 1), (60, 120, 0.4, 1))
LUMPY = by_name((2, 90, 0.4, 8), (1, 600, 0.1, 4), (12, 150, 0.4, 2), (25, 50, 0.4, 1))

# Each protection leg and its error, from a method that has no finite differences.
REFERENCES = {
    "paper": (
        {"model": {"rho": 0.2, "mu": 0.081}, "portfolio": {"x0": 5, "recovery": 0}} | PAPER_MODEL,
        {(0, 0.03): (0.3516794, 2.8e-5)},
    ),
    "remote senior": (
        {"model": {"rho": 0.2, "mu": 0.081}, "portfolio": {"x0": 5}} | PAPER_MODEL,
        {(0.03, 0.06): (0.02745219, 2.7e-5), (0.12, 0.22): (0.0001929611, 4.4e-6), (0.22, 1): (4.65e-7, 2.1e-7)},
    ),
    "distressed": (
        {"model": {"rho": 0.02, "mu": 0.081}, "portfolio": {"names": DISTRESSED}, "schedule": {"maturity_years": 1}}
        | PAPER_MODEL,
        {(0, 0.1): (0.9876546, 5.7e-6), (0.1, 0.12): (0.7634166, 1.3e-4), (0.12, 0.15): (0.04405584, 8.4e-5)},
    ),
    "high correlation": (
        {"model": {"rho": 0.8, "mu": 0.081}, "portfolio": {"x0": 4}, "rate": 0.042, "accuracy": {"abs": 1.5e-3}},
        {(0, 0.03): (0.1967643, 9.5e-5), (0.06, 0.12): (0.08563531, 1.8e-4), (0.12, 1): (0.01410696, 9.2e-6)},
    ),
    "finite pool": (
        {"portfolio": {"spread_bp": 60, "pool_size": 125}, "accuracy": {}},
        {(0, 0.03): (0.4814947, 8.5e-6), (0.03, 0.06): (0.2024993, 1.6e-5), (0.12, 1): (0.002406473, 8.2e-7)},
    ),
    "jumps": (
        {field: JUMPS[field] for field in ("model", "portfolio", "rate")} | {"accuracy": {}},
        {(0, 0.03): (0.5495342, 1.6e-5), (0.06, 0.12): (0.09328608, 2.3e-5), (0.12, 1): (0.01911859, 3.2e-6)},
    ),
    "two kinds of jump": (
        {"model": TWO_KINDS, "portfolio": {"spread_bp": 77, "pool_size": 125}, "rate": 0.04, "accuracy": {}},
        {(0, 0.03): (0.4488941, 2.3e-6), (0.09, 0.12): (0.06736122, 1.4e-5), (0.22, 1): (0.009895128, 2.7e-6)},
    ),
    "an uneven pool": (
        {"model": {"rho": 0.25, "volatility": 0.3}, "portfolio": UNEVEN, "rate": 0.04, "accuracy": {}},
        {(0, 0.05): (0.9084056, 7.2e-6), (0.05, 0.15): (0.5292393, 7.9e-6), (0.25, 0.35): (0.03568338, 9.2e-6)},
    ),
    "a lumpy pool with jumps": (
        {"model": {"rho": 0.2, "volatility": 0.2, "jumps": [{"intensity": 0.02, "mean_size": 3}]}}
        | {"portfolio": LUMPY, "accuracy": {}},
        {(0, 0.03): (0.550961, 5e-5), (0.03, 0.06): (0.3619638, 7.6e-5), (0.12, 1): (0.01892612, 3.2e-6)},
    ),
}


@pytest.mark.parametrize("name", REFERENCES)
def test_reference_prices(name):
    changes, expected = REFERENCES[name]
    result = price(**changes, tranches=tranches(expected))
    assert result.converged
    assert codes(result) <= {"rare_losses"}
    for tranche, (value, error) in zip(result.tranches, expected.values(), strict=True):
        assert miss(tranche.protection_leg, value, error) < 3.5
        assert tranche.protection_leg.rmse <= max(result.settings.abs, result.settings.rel * value * 1.01)


@pytest.mark.parametrize(
    "numerics",
    [
        {},
        {"sampling": "plain"},
        {"theta": 0, "sigma": 0, "stretch": 1, "initial_data": "hat", "precision": "double"},
        {"theta": 1, "sigma": 0, "intervals": 10, "steps_per_period": 1, "x_max": 16, "match_expected_loss": False},
    ],
    ids=["default", "plain", "explicit", "the paper's mesh"],
)
@pytest.mark.slow
def test_stated_errors_cover_the_truth_over_many_seeds(numerics):
    changes, expected = REFERENCES["paper"]
    changes = changes | {"tranches": tranches(expected), "accuracy": {"rel": 6e-3}}
    legs = [price(**changes, numerics=numerics | {"seed": seed}).tranches[0].protection_leg for seed in range(30)]
    misses = np.array([miss(leg, *expected[0, 0.03]) for leg in legs])
    assert np.mean(misses <= 2) >= 0.9
    assert 0.4 < np.sqrt(np.mean(misses**2)) < 1.4


@pytest.mark.parametrize(("x0", "mu", "years"), [(3.5, 0.081, 5), (0.1, 0.081, 0.25), (0.7, 1.65, 10), (9, -1.6, 5)])
def test_every_price_at_zero_correlation(x0, mu, years):
    times = np.arange(1, 4 * years + 1) / 4
    loss, discount = 0.6 * first_passage(x0, mu, times), np.exp(-0.03 * times)
    points = [(0, 0.03), (loss[-1] - 0.0005, loss[-1] + 0.0005), (loss[-1] - 1e-5, 1), (0.59, 1)]
    result = price(
        model={"rho": 0, "mu": mu},
        portfolio={"x0": x0},
        schedule={"maturity_years": years},
        tranches=tranches(points),
        accuracy={},
    )
    assert result.converged
    for tranche, (attach, detach) in zip(result.tranches, points, strict=True):
        lost = np.clip((loss - attach) / (detach - attach), 0, 1)
        assert miss(tranche.protection_leg, discount @ np.diff(lost, prepend=0)) < 2
        assert miss(tranche.annuity, discount @ (1 - lost) / 4) < 2


def both_default(x0, rho, years):
    """Two driftless names, by the Bessel series for Brownian motion in a wedge (Iyengar 1985)."""
    wedge, odd = np.arccos(-rho), np.arange(1, 60, 2)
    reach = (x0 / np.sin(wedge / 2)) ** 2 / (4 * years)
    bessels = ive((odd * np.pi / wedge + 1) / 2, reach) + ive((odd * np.pi / wedge - 1) / 2, reach)
    both_survive = np.sqrt(8 * reach / np.pi) * (np.sin(odd * np.pi / 2) / odd * bessels).sum()
    return both_survive - 1 + 2 * first_passage(x0, 0, years)


@pytest.mark.parametrize(("rho", "tolerance"), [(0.4, 4e-5), (0.8, 1.5e-4), (0.95, 8e-4)])
@pytest.mark.slow
def test_two_names_default_together_as_the_wedge_series_says(rho, tolerance):
    assert both_default(3, 0.4, 5) == pytest.approx(0.0633771, abs=1e-7)
    result = price(
        model={"rho": rho, "mu": 0},
        portfolio={"x0": 3, "recovery": 0, "pool_size": 2},
        rate=0,
        tranches=tranches([(0.5, 1)]),
        accuracy={"abs": tolerance, "rel": 0},
    )
    assert miss(result.tranches[0].protection_leg, both_default(3, rho, 5)) < 3


def simulated_legs(result, recoveries, weights, points, paths=60_000):
    """Market legs of names that are simulated one by one and looked at on the payment dates."""
    random, schedule, rho, trade = np.random.default_rng(0), result.schedule, result.settings.rho, date(2025, 3, 28)
    distances = np.resize(result.portfolio.x0, len(weights)) + np.zeros((paths, 1))
    alive, (attach, detach) = np.ones_like(distances, dtype=bool), np.array(points).T[:, :, None]
    protection, annuity, lost_before, left_before = 0, -((trade - schedule.accrual_start).days + 1) / 360, 0, 1
    starts = [(day - trade).days for day in (schedule.accrual_start, *schedule.payment_dates[:-1])]
    for start, before, end, paid, accrual in zip(
        starts, [0, *schedule.times], schedule.times, schedule.payment_dates, schedule.accrual_fractions, strict=False
    ):
        noise = np.sqrt(rho) * random.normal(size=(paths, 1)) + np.sqrt(1 - rho) * random.normal(size=distances.shape)
        distances += result.settings.mu * (end - before) + np.sqrt(end - before) * noise
        alive &= distances > 0
        lost = np.clip((~alive @ (weights * (1 - recoveries)) - attach) / (detach - attach), 0, 1)
        left = 1 - lost - np.clip((~alive @ (weights * recoveries) - (1 - detach)) / (detach - attach), 0, 1)
        middle = (before + end) / 2
        protection += np.exp(-0.03 * middle) * (lost - lost_before)
        annuity += accrual * np.exp(-0.03 * (paid - trade).days / 365) * left
        annuity += (365 * middle - start) / 360 * np.exp(-0.03 * middle) * (left_before - left)
        lost_before, left_before = lost, left
    return [(leg.mean(axis=1), leg.std(axis=1) / np.sqrt(paths)) for leg in (protection, annuity)]


ON_DATES = {
    "model": {"rho": 0.35, "volatility": 0.22, "monitoring": "payment_dates"},
    "schedule": MARKET,
    "accuracy": {},
}


def test_a_finite_pool_is_a_simulation_of_its_names():
    points = [*STRUCTURE, (0.7, 0.9)]
    result = price(**ON_DATES, portfolio={"spread_bp": 200, "pool_size": 25}, tranches=tranches(points))
    protection, annuity = simulated_legs(result, np.full(25, 0.4), np.full(25, 1 / 25), points)
    for at, tranche in enumerate(result.tranches):
        assert miss(tranche.protection_leg, protection[0][at], protection[1][at]) < 3.5
        assert miss(tranche.annuity, annuity[0][at], annuity[1][at]) < 3.5


def test_mixed_recoveries_give_the_index_of_a_simulation():
    result = price(**ON_DATES, portfolio={"names": MIXED_NAMES}, tranches=tranches([(0, 1)]))
    weights = np.array([name.get("weight", 1) for name in MIXED_NAMES])
    recoveries = np.array([name["recovery"] for name in MIXED_NAMES])
    protection, annuity = simulated_legs(result, recoveries, weights / weights.sum(), [(0, 1)], 200_000)
    assert miss(result.tranches[0].protection_leg, protection[0][0], protection[1][0]) < 3.5
    assert miss(result.tranches[0].annuity, annuity[0][0], annuity[1][0]) < 3.5
