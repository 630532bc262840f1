"""The adaptive estimator: which samples to draw next, and when to stop."""

from collections.abc import Sequence

import numpy as np

from solver.arrays import Floats
from solver.mlmc.allocation import cheapest_samples
from solver.mlmc.errors import Ladder
from solver.mlmc.estimand import Estimand, Order
from solver.mlmc.normals import REPLICATES
from solver.mlmc.sums import Sums

_PILOT_POINTS = np.array([128, 12, 2])
_MOST_POINTS = 2**25
# A round multiplies a level's samples by this at most. The last is also for any level on which one odd path
# may be passing for a large variance.
_GROWTH = np.array([32, 24, 16, 4])
_BIAS_SHARE = 0.65  # of the tolerance; above it, one more level is cheaper than the samples to make up for it
_AIM = 0.93  # of the variance allowed, so that noise in its estimate seldom costs a further round
_MOST_ROUNDS = 40


class Estimator:
    """Call `next_orders`, `add` each order's sums, and repeat until there are no orders."""

    def __init__(self, estimand: Estimand) -> None:
        self.estimand = estimand
        self.forecast = 0.0
        """The work still to do, the last orders included."""
        self._levels: list[Sums] = []
        self._ladder: Ladder | None = None
        self._rounds = 0

    @property
    def started(self) -> bool:
        return bool(self._levels)

    @property
    def ladder(self) -> Ladder:
        self._ladder = self._ladder or Ladder(self.estimand, tuple(self._levels))
        return self._ladder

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
        self._levels, self._ladder = list(levels), None
        self.forecast, self._rounds = counters[0], int(counters[1])

    def add(self, order: Order, sums: Sums) -> None:
        self._ladder = None
        if order.level == len(self._levels):
            self._levels.append(sums)
        else:
            self._levels[order.level] += sums

    def next_orders(self, budget: float) -> list[Order]:
        """The next round, within `budget` of further work. The first has a point on three levels, whatever that is."""
        drawn = np.array([sums.points for sums in self._levels])
        if not self.started:
            wanted = allowed = self._pilot(budget)
        elif self.ladder.converged or self._rounds == _MOST_ROUNDS:
            wanted = allowed = drawn
        else:
            wanted = self._best_within(budget)
            growth = _GROWTH.take(range(len(wanted)), mode="clip")
            if self._rounds > 1:
                growth[: len(drawn)][self.ladder.lone_variances.max(axis=1) > 1] = _GROWTH[-1]
            allowed = np.minimum(wanted, growth * np.append(drawn, drawn[-1])[: len(wanted)])
        self._rounds += 1
        self.forecast = self._work_to(wanted) if self.started else min(30 * self._work_to(wanted), budget)
        firsts = np.append(drawn, np.zeros(len(wanted) - len(drawn)))
        return [
            Order(level, int(first), int(last - first))
            for level, (first, last) in enumerate(zip(firsts, allowed, strict=True))
            if last > first
        ]

    def _pilot(self, budget: float) -> Floats:
        share = min(1.0, budget / 2 / self._work_to(_PILOT_POINTS.astype(float))) if self.estimand.random else 0.0
        return np.asarray(np.maximum(np.floor(_PILOT_POINTS * share), 1))

    def _work_to(self, points: Floats) -> float:
        return float(sum(n * REPLICATES * self.estimand.cost(level) for level, n in enumerate(points)) - self.work)

    def _best_within(self, budget: float) -> Floats:
        """The points that reach the tolerance; or, if they cost too much, the lowest multiple of it that does not."""
        wanted = self._points_for(self.ladder.tolerances)
        if self._work_to(wanted) <= budget:
            return wanted
        wanted = np.array([float(sums.points) for sums in self._levels])
        too_low, enough = 0.0, float(np.log(2 * (self.ladder.targets.rmse / self.ladder.tolerances).max()))
        while budget > 0.02 * self.work and enough - too_low > 0.01:
            middle = (too_low + enough) / 2
            points = self._points_for(self.ladder.tolerances * np.exp(middle))
            if self._work_to(points) <= budget:
                wanted, enough = points, middle
            else:
                too_low = middle
        return wanted

    def _points_for(self, tolerances: Floats) -> Floats:
        """The points on each level, a new one included, that are forecast to meet these tolerances."""
        ladder = self.ladder
        drawn, missed = ladder.samples, ladder.targets.rmse > tolerances
        variances, bias = ladder.target_variances * drawn[:, None], self._evident_bias(tolerances)
        too_coarse = missed & (bias + ladder.hidden_bias > _BIAS_SHARE * tolerances) & (bias > 0.1 * tolerances)
        adds_level = too_coarse.any() and len(drawn) <= self.estimand.finest_level
        if adds_level:
            drawn = np.append(drawn, REPLICATES)
            variances = np.vstack([variances, variances[-1] / 2**ladder.beta])
            bias = np.minimum(bias / 2**ladder.alpha, _BIAS_SHARE * tolerances)

        # Where the bias alone is too large, more samples gain little once the noise is well below it.
        bias = bias + ladder.hidden_bias
        reachable = bias < 0.95 * tolerances
        room = np.where(reachable, tolerances**2 - bias**2, 0.1 * bias**2)
        efforts = np.array([self.estimand.effort(level) for level in range(len(drawn))])
        samples = cheapest_samples(variances / (_AIM * room), efforts, drawn)
        points = np.ceil(samples / REPLICATES)
        if not adds_level and (samples == drawn).all() and (missed & reachable).any():
            points[-2:] += np.ceil(points[-2:] / 4)  # noise in the finest corrections is passing for bias
        return np.asarray(np.minimum(points, _MOST_POINTS))

    def _evident_bias(self, tolerances: Floats) -> Floats:
        """While the corrections are still noisy, only their part that stands above the noise counts."""
        ladder = self.ladder
        noisy = ladder.targets.std_error > tolerances * np.sqrt(1 - _BIAS_SHARE**2) * 1.1
        clear = np.maximum(np.abs(ladder.corrections) - noisy * np.sqrt(ladder.target_variances), 0)
        return np.maximum(ladder.remaining_bias(clear), ladder.least_bias)
