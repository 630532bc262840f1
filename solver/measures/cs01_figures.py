"""The figures that CS01's sums give, beyond the CS01s themselves."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from solver.measures.cs01 import INDEX_COUPON, Cs01
from solver.mlmc.errors import Estimates, LevelStatistics
from solver.mlmc.total import Total
from solver.numerics.arrays import Floats, Ints, Mask

_CLOCK_DOUBT = 0.5  # of a name's share in the clock's effect, which is only taken to be its weight


def deltas(
    total: Total, cs01s: Callable[[LevelStatistics], Floats], like: Ints, coupons: Floats
) -> tuple[Estimates, Mask]:
    """CS01s, given by their means, over the index's at these coupons; and whether that stands clear of 0."""
    at_zero = _estimand(total.main).tranches

    def of_index(stats: LevelStatistics) -> Floats:
        without, rise = (
            stats.target_means[:, [at_zero]],
            np.diff(stats.target_means[:, at_zero : at_zero + 2], axis=1),
        )
        return np.asarray(without + (coupons / INDEX_COUPON)[:, None] * rise)

    index = total.estimates(of_index, np.full(len(coupons), at_zero))
    exists = np.abs(index.value) > 2 * index.rmse
    divisor = np.where(exists, index.value, 1)
    ratios = total.estimates(cs01s, like).value / divisor
    errors = total.estimates(lambda stats: cs01s(stats) - ratios[:, None] * of_index(stats), like)
    return replace(errors.times(1 / divisor), value=ratios), exists


def by_name(total: Total, output: int) -> Estimates:
    return Estimates.added([_by_name(stats, output) for stats in total.parts])


def _by_name(stats: LevelStatistics, output: int) -> Estimates:
    cs01 = _estimand(stats)
    shares = cs01.deal.pool.weights / cs01.deal.pool.weights.sum()
    levels = [sums.details_at(slice(output, None, cs01.split)) / sums.points for sums in stats.levels]
    clock = np.array([shares[:, None] * rows[-1] for rows in levels])
    means = np.array([cs01.at_names(level, rows[:-1]) for level, rows in enumerate(levels)]) + clock
    target = -1 if cs01.book else output
    # The adjoint and the forward solve round differently, by up to 1e-4 of a netted book. The names share that too.
    means += shares[:, None] * (stats.target_means[:, target] - means.sum(axis=1))[:, None]
    names = stats.estimates(means, np.full(len(shares), target), shares)
    doubt = _CLOCK_DOUBT * np.abs(clock.mean(axis=2).sum(axis=0)) * (len(shares) > 1)
    return replace(names, bias=names.bias + doubt)


def _estimand(stats: LevelStatistics) -> Cs01:
    assert isinstance(stats.estimand, Cs01)
    return stats.estimand
