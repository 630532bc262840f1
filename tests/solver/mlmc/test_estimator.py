"""Multilevel Monte Carlo on a problem that has nothing to do with credit."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.optimize import minimize
from scipy.stats import kurtosis, norm

from solver.mlmc.allocation import cheapest_samples
from solver.mlmc.estimand import Estimand
from solver.mlmc.estimator import Estimator
from solver.mlmc.normals import REPLICATES
from solver.mlmc.paths import PathLaw, coarsened
from solver.mlmc.sums import Sums, by_replicate, from_bytes, to_bytes

BLACK_SCHOLES = norm.cdf(0.65) - np.exp(-0.18) * norm.cdf(0.25)


class Call(Estimand):
    """An at-the-money call for a year, at a rate of 18% and a volatility of 40%, by Milstein's scheme."""

    random, weak_order, finest_level, ranges = True, 2.0, 5, np.ones(1)

    def __init__(self, tolerance, seed, direction):
        self.tolerance, self.paths = tolerance, PathLaw(np.ones(1), 4, seed, direction)

    def payoff(self, moves):
        k = 1 / len(moves)
        return np.exp(-0.18) * np.maximum((1 + 0.1 * k + 0.4 * moves + 0.08 * moves**2).prod(axis=0) - 1, 0)

    def sample(self, level, paths):
        moves = paths.moves.astype(float)
        values = self.payoff(moves) - (self.payoff(coarsened(moves, 4)) if level else 0)
        return Sums.of(values[None], np.empty((0, REPLICATES)))

    def cost(self, level):
        return 4.0**level

    effort = cost

    def tolerances(self, values):
        return np.array([self.tolerance])

    def hidden_bias(self, values):
        return np.zeros(1)


def converge(estimand, budget=np.inf):
    estimator = Estimator(estimand)
    while orders := estimator.next_orders(budget - estimator.work):
        for order in orders:
            estimator.add(order, estimand.run(order))
    return estimator


@pytest.mark.parametrize("direction", [None, np.ones(1)], ids=["plain", "sobol"])
def test_the_stated_error_is_the_true_one(direction):
    runs = [converge(Call(1.5e-3, seed, direction)).stats for seed in range(40)]
    assert all((stats.targets.rmse <= 1.5e-3).all() for stats in runs)
    misses = np.array([(stats.targets.value - BLACK_SCHOLES) / stats.targets.rmse for stats in runs])
    assert 0.6 < np.sqrt((misses**2).mean()) < 1.25


def test_levels_are_added_until_the_bias_fits_and_the_rates_are_milsteins():
    stats = converge(Call(1.5e-4, 0, np.ones(1))).stats
    assert len(stats.levels) > 3
    assert stats.fitted_alpha == pytest.approx(2, abs=0.3)
    assert stats.fitted_beta == pytest.approx(4, abs=0.6)


def test_a_budget_is_kept_and_used():
    estimator = converge(Call(1e-6, 0, None), budget=2e6)
    assert not estimator.total.converged
    assert 1.8e6 < estimator.work <= 2e6
    assert abs(estimator.stats.targets.value - BLACK_SCHOLES) < 3 * estimator.stats.targets.rmse


def test_one_target_gets_giles_allocation():
    variances, costs = np.array([900.0, 50, 4]), np.array([1.0, 8, 64])
    samples = cheapest_samples(variances[:, None], costs, np.ones(3))
    assert samples == pytest.approx(np.sqrt(variances / costs) * np.sqrt(variances * costs).sum())


def test_several_targets_get_the_optimum():
    variances, costs = np.array([[900.0, 10], [5, 50], [1, 9]]), np.array([1.0, 8, 64])
    samples = cheapest_samples(variances, costs, np.ones(3))
    room = {"type": "ineq", "fun": lambda logs: 1 - np.exp(-logs) @ variances}
    best = minimize(lambda logs: np.log(np.exp(logs) @ costs), np.full(3, 8.0), constraints=room)
    assert (1 / samples @ variances).max() <= 1 + 1e-9
    assert samples @ costs == pytest.approx(np.exp(best.fun), rel=1e-3)


@settings(max_examples=25, deadline=None, derandomize=True)
@given(st.lists(st.integers(1, 5), min_size=2, max_size=5), st.floats(-1e6, 1e6))
def test_merged_sums_are_those_of_all_the_samples(points, offset):
    random = np.random.default_rng(0)
    parts = [offset + shift + random.exponential(size=(2, n * REPLICATES)) for shift, n in enumerate(points)]
    first, *rest = from_bytes(to_bytes([Sums.of(part, by_replicate(part[:1])) for part in parts]))
    merged, samples = sum(rest, first), np.hstack(parts)
    assert merged.mean == pytest.approx(samples.mean(axis=1))
    assert merged.variance == pytest.approx(samples.var(axis=1, ddof=1))
    assert merged.kurtosis == pytest.approx(kurtosis(samples, axis=1, fisher=False))
    assert merged.details == pytest.approx(by_replicate(samples[:1]))
