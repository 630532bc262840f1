"""The adaptive estimator: which samples to draw next, and when to stop."""

from collections.abc import Sequence

import numpy as np

from solver.mlmc.allocation import cheapest_samples
from solver.mlmc.errors import LevelStatistics
from solver.mlmc.estimand import Estimand, Order
from solver.mlmc.normals import REPLICATES
from solver.mlmc.sums import Sums
from solver.mlmc.total import Total
from solver.numerics.arrays import Floats, Mask

_MOST_POINTS = 2**25
# A round multiplies a level's samples by _GROWTH at most, and by _CAUTIOUS_GROWTH where one odd path may be passing for
# a large variance. Further than _LAST_STRIDE times its samples, it goes _FIRST_PART of the way and looks again.
_GROWTH = 24.0
_CAUTIOUS_GROWTH = 3
_LAST_STRIDE = 1.7
_FIRST_PART = 0.4
_WORK_AFTER_PILOT = 15  # a guess, for the progress shown
_BIAS_SHARE = 0.65  # of the tolerance; above it, one more level is cheaper than the samples to make up for it
_UNSEEN_SHARE = 0.3  # of the variance allowed
_AIM = 0.97  # of the variance allowed, so that noise in its estimate seldom costs a further round
_MOST_ROUNDS = 40


class Estimator:
    """Call `next_orders`, `add` each order's sums, and repeat until there are no orders."""

    def __init__(self, estimand: Estimand) -> None:
        self.estimand = estimand
        self.forecast = 0.0
        """The work still to do, the last orders included."""
        self._levels: list[Sums] = []
        self._stats: LevelStatistics | None = None
        self._rounds = 0
        self._summands = [self]

    @classmethod
    def adding_up(cls, estimands: Sequence[Estimand]) -> list["Estimator"]:
        """Estimators that share the first one's tolerances, for estimands that add up."""
        summands = [cls(estimand) for estimand in estimands]
        for member in summands:
            member._summands = summands
        return summands

    @property
    def started(self) -> bool:
        return bool(self._levels)

    @property
    def stats(self) -> LevelStatistics:
        self._stats = self._stats or LevelStatistics(self.estimand, tuple(self._levels))
        return self._stats

    @property
    def total(self) -> Total:
        """With the estimators that it adds up with."""
        return Total([member.stats for member in self._summands])

    @property
    def work(self) -> float:
        return sum(sums.samples * self.estimand.cost(level) for level, sums in enumerate(self._levels))

    @property
    def levels(self) -> Sequence[Sums]:
        return tuple(self._levels)

    @property
    def counters(self) -> list[float]:
        """With `levels`, all that it remembers: a worker rebuilds it from the two."""
        return [self.forecast, self._rounds]

    def restore(self, levels: Sequence[Sums], counters: Sequence[float]) -> None:
        self._levels, self._stats = list(levels), None
        self.forecast, self._rounds = counters[0], int(counters[1])

    def add(self, order: Order, sums: Sums) -> None:
        self._stats = None
        if order.level == len(self._levels):
            self._levels.append(sums)
        else:
            self._levels[order.level] += sums

    def next_orders(self, budget: float) -> list[Order]:
        """The next round, within `budget` of further work. The first has a point on three levels, whatever that is."""
        if not self.started:
            points = self._pilot(budget)
            self.forecast = min(_WORK_AFTER_PILOT * self._work_to(points), budget)
            return self._orders_up_to(points)
        tolerances = self.total.allowed(self._summands.index(self))
        if (self.stats.targets.rmse <= tolerances).all() or self._rounds == _MOST_ROUNDS:
            self.forecast = 0.0
            return []
        wanted = self._best_within(tolerances, budget)
        self.forecast = self._work_to(wanted)
        return self._orders_up_to(self._step_towards(wanted, tolerances))

    @property
    def _points(self) -> Floats:
        return np.array([float(sums.points) for sums in self._levels])

    def _orders_up_to(self, points: Floats) -> list[Order]:
        firsts = np.append(self._points, np.zeros(len(points) - len(self._levels)))
        orders = [
            Order(level, int(first), int(last - first))
            for level, (first, last) in enumerate(zip(firsts, points, strict=True))
            if last > first
        ]
        self._rounds += bool(orders)
        return orders

    def _pilot(self, budget: float) -> Floats:
        points = np.array(self.estimand.paths.as_telling(self.estimand.pilot_points), float)
        share = min(1.0, budget / 2 / self._work_to(points)) if self.estimand.random else 0.0
        return np.asarray(np.maximum(np.floor(points * share), 1))

    def _work_to(self, points: Floats) -> float:
        return float(sum(n * REPLICATES * self.estimand.cost(level) for level, n in enumerate(points)) - self.work)

    def _step_towards(self, wanted: Floats, tolerances: Floats) -> Floats:
        """A forecast from few samples is rough, and samples cannot be given back. So a long way is gone in stages."""
        drawn = np.append(self._points, self._points[-1] / 4)[: len(wanted)]
        growth = np.full(len(wanted), _GROWTH)
        growth[: len(self._levels)][(self.stats.lone_variances > tolerances**2).any(axis=1)] = _CAUTIOUS_GROWTH
        staged = np.where(wanted > _LAST_STRIDE * drawn, np.maximum(_FIRST_PART * wanted, _LAST_STRIDE * drawn), wanted)
        return np.asarray(np.ceil(np.minimum(staged, growth * drawn)))

    def _best_within(self, tolerances: Floats, budget: float) -> Floats:
        """The points that reach the tolerance; or, if they cost too much, the lowest multiple of it that does not."""
        wanted = self._points_for(tolerances)
        if self._work_to(wanted) <= budget:
            return wanted
        wanted = self._points
        too_low, enough = 0.0, float(np.log(2 * (self.stats.targets.rmse / tolerances).max()))
        while budget > 0.02 * self.work and enough - too_low > 0.01:
            middle = (too_low + enough) / 2
            points = self._points_for(tolerances * np.exp(middle))
            if self._work_to(points) <= budget:
                wanted, enough = points, middle
            else:
                too_low = middle
        return wanted

    def _points_for(self, tolerances: Floats) -> Floats:
        """The points on each level, a new one included, that are forecast to meet these tolerances."""
        stats = self.stats
        drawn, missed = stats.samples, stats.targets.rmse > tolerances
        variances, bias = stats.target_variances * drawn[:, None], self._evident_bias(tolerances)
        variances[0] = np.maximum(variances[0] - stats.unseen * drawn[0], 0)
        adds_level = self._needs_a_level(bias[missed], stats.hidden_bias[missed], tolerances[missed])
        if adds_level:
            drawn = np.append(drawn, REPLICATES)
            variances = np.vstack([variances, variances[-1] / 2**stats.beta])
            bias = np.minimum(bias / 2**stats.alpha, _BIAS_SHARE * tolerances)
        room, reachable = _room_for_noise(bias + stats.hidden_bias, tolerances)
        efforts = np.array([self.estimand.effort(level) for level in range(len(drawn))])
        least = np.append(self._enough_to_have_seen(room), drawn[1:])
        room = np.maximum(room - stats.unseen_variances(least[0]), room / 2)
        samples = cheapest_samples(variances / (_AIM * room), efforts, least)
        points = np.ceil(samples / REPLICATES)
        if not adds_level and (samples == drawn).all() and (missed & reachable).any():
            points[-2:] += np.ceil(points[-2:] / 4)  # noise in the finest corrections is passing for bias
        return np.asarray(np.minimum(points, _MOST_POINTS))

    def _enough_to_have_seen(self, room: Floats) -> float:
        """Samples on level 0. The allowance for paths not seen falls far faster than a variance, so it is met apart."""
        samples = float(self.stats.samples[0])
        while (self.stats.unseen_variances(samples) > _UNSEEN_SHARE * room).any() and samples < _MOST_POINTS:
            samples *= 1.25
        return samples

    def _needs_a_level(self, bias: Floats, hidden_bias: Floats, tolerances: Floats) -> bool:
        too_large, helps = bias + hidden_bias > _BIAS_SHARE * tolerances, bias > 0.1 * tolerances
        return bool((too_large & helps).any()) and len(self._levels) <= self.estimand.finest_level

    def _evident_bias(self, tolerances: Floats) -> Floats:
        """While the corrections are still noisy, only their part that stands above the noise counts."""
        stats = self.stats
        noisy = stats.targets.std_error > 1.1 * tolerances
        noise = np.sqrt(stats.target_variances[-2]) / 2**stats.alpha / (2**stats.alpha - 1)
        return np.asarray(np.maximum(stats.removable_bias - noisy * noise, stats.least_bias))


def _room_for_noise(bias: Floats, tolerances: Floats) -> tuple[Floats, Mask]:
    """The variance to aim for, and whether that meets the tolerance.

    Where the bias alone is too large, more samples gain little once the noise is well below it.
    """
    reachable = bias < 0.95 * tolerances
    return np.where(reachable, tolerances**2 - bias**2, 0.1 * bias**2), reachable
