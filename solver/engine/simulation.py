"""A deal on a grid: from paths of the market to the pool's and the tranches' losses."""

from functools import cache, partial

import numpy as np

from solver.credit.deal import Deal
from solver.credit.loss.slices import Slices
from solver.credit.one_name.law import default_law
from solver.engine.grid import Grid
from solver.engine.levels import Levels
from solver.engine.payoffs import Payoffs
from solver.engine.sample import Sample
from solver.numerics.arrays import Floats, compiled
from solver.numerics.caching import cached_property

_PAYOFF_EFFORT = 2  # node-steps for a tranche at a payment
_TABLE_EFFORT = 40  # for a finite pool's table at a payment, which serves 32 strikes
_ALL_OF_IT = Slices(np.zeros(1), np.ones(1), 1.0)


class Density:
    """The SPDE started from Σ amountᵢ δ(x - x₀ᵢ). It is linear, so its absorbed mass is the pool's amount."""

    def __init__(self, levels: Levels, amounts: Floats) -> None:
        self._levels, self._amounts, deal = levels, amounts, levels.deal
        self._masses = cache(lambda mesh: mesh.masses(deal.pool.x0, amounts, levels.grid.initial_data))
        self._matching = cache(self._scale_and_shift)

    def absorbed(self, level: int, sample: Sample) -> Floats:
        """By (period, path).

        Until a path jumps, both the level's mean and the true one are known. Scaling one to the other takes out all the
        bias at ρ = 0, and most of it at small ρ, where a thin tranche would otherwise need the loss to seven digits.
        """
        levels = self._levels
        absorbed = levels.absorbed(level, sample, self._masses)
        if not levels.grid.matches:
            return absorbed
        return _matched(absorbed, *self._matching(level), levels.deal.times, levels.first_jumps(sample))

    def mean(self, level: int) -> Floats:
        """The level's own, by period, on the paths that have not jumped."""
        return self._levels.expected_without_jumps(level, self._masses)

    @cached_property
    def exact_mean(self) -> Floats:
        """What `mean` tends to."""
        deal = self._levels.deal
        if not deal.setting.jumps:
            return deal.expected(self._amounts)
        law = default_law(deal.setting.mu, deal.times, deal.setting.continuous)
        return np.asarray((law(deal.pool.x0) * self._amounts).sum(axis=1))

    def _scale_and_shift(self, level: int) -> tuple[Floats, Floats]:
        # Early on, the level's mean can be next to nothing, or below it: then a shift makes up the rest.
        mean = self.mean(level)
        scale = np.clip(self.exact_mean / np.maximum(mean, 1e-100), 0.5, 2)
        return scale, self.exact_mean - scale * mean


@compiled
def _matched(absorbed: Floats, scales: Floats, shifts: Floats, times: Floats, first_jumps: Floats) -> Floats:
    matched = np.empty(absorbed.shape)
    for period, time in enumerate(times):
        scale, shift, given, out = scales[period], shifts[period], absorbed[period], matched[period]
        for path in range(len(out)):
            out[path] = scale * given[path] + shift if time < first_jumps[path] else given[path]
    return matched


def up_to(amounts: Floats, times: Floats, end: float) -> Floats:
    """From amounts by (period, …) to those of a trade that ends earlier. Within a period, defaults come evenly."""
    count = int(np.searchsorted(times, end - 1e-12)) + 1
    if abs(times[count - 1] - end) < 1e-12:
        return amounts[:count]
    start, cut = times[count - 2] if count > 1 else 0.0, amounts[:count].copy()
    cut[-1] -= (times[count - 1] - end) / (times[count - 1] - start) * (cut[-1] - (cut[-2] if count > 1 else 0))
    return cut


class Simulation:
    """The pool as infinitely many names, or as `pool_size` equal ones."""

    is_correction = False
    """Whether its payoffs are differences, to be added to those of another."""
    pilot_points = 192, 24, 4

    def __init__(self, deal: Deal, grid: Grid, whole: "Simulation | None" = None) -> None:
        """With `whole`, a simulation of the same pool to a later date, this one reads its solves and makes none."""
        self.deal, self.grid, self.levels, self.whole = deal, grid, Levels(deal, grid), whole
        pool = deal.pool
        # With one recovery for all, the recovered amount is a multiple of the loss; otherwise it has its own density.
        # Where recoveries fall with the loss, they are taken at the pool's mean.
        mixed = deal.retired is not None and np.ptp(pool.recoveries) > 0 and pool.recovering == 1
        self.amounts = [pool.losses, pool.recovered] if mixed else [pool.losses]
        self.recovered_per_loss = float(pool.recovered.sum() / pool.losses.sum())
        self.most_recovered = pool.recovering * float(pool.recovered.sum()) if pool.recovering < 1 else None
        self.densities = [Density(self.levels, amounts) for amounts in self.amounts]

    @property
    def reach(self) -> Floats:
        """How far each tranche's lost fraction can move from one path to another."""
        return self.deal.lost.most

    @property
    def known(self) -> Floats | float:
        """The part of each protection leg that every path has."""
        return 0.0

    @property
    def finest_level(self) -> int:
        return self.grid.finest_level

    @property
    def width(self) -> int:
        """The most numbers that it holds for a path in one array."""
        return 2 * max(len(self.deal.widths), 8 * len(self.deal.times))

    def cost(self, level: int) -> float:
        """Node-steps for a path on a level and on the one below."""
        return len(self.amounts) * self.grid.cost(level)

    def payoff_effort(self, level: int) -> float:
        deal = self.deal
        tranches, payments = len(deal.widths), len(deal.times) * (2 if level else 1) * (1.3 if deal.retired else 1)
        if deal.pool.size:
            return _TABLE_EFFORT * (payments * (1 + min(tranches, deal.pool.size) // 32) + tranches / 2)
        return _PAYOFF_EFFORT * tranches * payments

    @cached_property
    def miscounted_loss(self) -> float:
        """A bound on the error in the pool's expected loss that the domain's ends cause."""
        return float((self.grid.domain.miscounted(self.deal) * self.deal.pool.losses).sum())

    @cached_property
    def domain_truncation(self) -> Floats:
        """The same for each tranche's protection leg."""
        lost = np.minimum(self.miscounted_loss * self.deal.lost.scales, self.deal.lost.most)
        return np.asarray(lost * self.deal.setting.legs.default_discounts.max())

    @property
    def truncation(self) -> Floats:
        """The error in each protection leg that no level removes."""
        return self.domain_truncation

    def absorbed(self, level: int, sample: Sample) -> list[Floats]:
        """Each of `amounts`, by (period, path)."""
        if self.whole:
            return [self.cut(each) for each in self.whole.absorbed(level, sample)]
        return sample.once((self, level), lambda: [density.absorbed(level, sample) for density in self.densities])

    def cut(self, of_whole: Floats) -> Floats:
        assert self.whole
        return up_to(of_whole, self.whole.deal.setting.periods.ends, self.deal.setting.periods.years)

    def recovered(self, absorbed: list[Floats]) -> Floats:
        recovered = absorbed[1] if len(absorbed) > 1 else absorbed[0] * self.recovered_per_loss
        return recovered if self.most_recovered is None else np.minimum(recovered, self.most_recovered)

    def loss(self, level: int, sample: Sample) -> Floats:
        """Its weighted sums by (period, replicate), as the tranches see it: a coarse level's can stray below 0."""
        unused = np.zeros((2, len(self.deal.times)))
        return _ALL_OF_IT.summed(self.absorbed(level, sample)[0], unused, sample.paths.weights)[1]

    def payoffs(self, level: int, sample: Sample, weights: Floats | None = None) -> Payoffs:
        return self.payoffs_given(self.deal, self.absorbed(level, sample), weights)

    def payoffs_given(self, deal: Deal, absorbed: list[Floats], weights: Floats | None = None) -> Payoffs:
        lost = partial(deal.lost.summed, absorbed[0])
        if deal.retired is None:
            return Payoffs.of(deal, lost, None, weights)
        return Payoffs.of(deal, lost, partial(deal.retired.within_reach.summed, self.recovered(absorbed)), weights)

    def fractions(self, level: int, sample: Sample) -> Floats:
        """By (lost or gone, tranche, period, path)."""
        return self.fractions_given(self.deal, self.absorbed(level, sample))

    def fractions_given(self, deal: Deal, absorbed: list[Floats]) -> Floats:
        fractions = np.array([deal.lost.fractions(absorbed[0])] * 2)
        if deal.retired:
            fractions[1, deal.retirable] += deal.retired.within_reach.fractions(self.recovered(absorbed))
        return fractions
