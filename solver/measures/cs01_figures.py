"""CS01s, deltas and the CS01s of single names, from the sums of the CS01 estimand."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from solver.joint.deal import JointDeal
from solver.measures.cs01 import INDEX_COUPON, Cs01
from solver.mlmc.errors import Estimates, LevelStatistics
from solver.mlmc.total import Total
from solver.numerics.arrays import Floats, Ints, Mask

# The clock's effect is shared among the names by weight, which is a guess. So half of each share counts as bias.
_CLOCK_DOUBT = 0.5
# Under weights, a name's move is sized on the pilot's paths, to a percent or two. The index's CS01 on the paths shows
# the miss, and the noise that the tranches share with it, unless its own noise is more than this.
_MOST_INDEX_NOISE = 0.02


def cs01s_of(total: Total, cs01s: Callable[[LevelStatistics], Floats], like: Ints) -> Estimates:
    """The arguments are as for `deltas`. Under the joint model, the index then gains what its names' CDS do."""
    if (scale := _scale(total)) is None:
        return total.estimates(cs01s, like)
    ratios, _ = deltas(total, cs01s, like, np.full(len(like), INDEX_COUPON))
    return ratios.times(scale.value * _index(total).value)


def deltas(
    total: Total, cs01s: Callable[[LevelStatistics], Floats], like: Ints, coupons: Floats
) -> tuple[Estimates, Mask]:
    """Each CS01 divided by the index's CS01 at the same coupon, and a mask of the ratios that exist.

    `cs01s` gives the CS01s' means from a part's statistics, and `like` names the target whose tails each one has. A
    ratio exists where the index's CS01 is more than two errors from 0.
    """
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
    """One tranche's CS01, or the book's, split among the names."""
    names = Estimates.added([_by_name(stats, output) for stats in total.parts])
    if (scale := _scale(total)) is None:
        return names
    return Estimates.added([replace(names.times(scale.value), value=0 * names.value), scale.times(names.value)])


def _index(total: Total) -> Estimates:
    return total.targets[np.array([_estimand(total.main).tranches + 1])]


def _scale(total: Total) -> Estimates | None:
    """The CS01 of the names' CDS, over the index's on the paths. None where the CS01s are not scaled by it."""
    cs01, index = _estimand(total.main), _index(total)
    if not isinstance(cs01.deal, JointDeal) or index.rmse[0] >= _MOST_INDEX_NOISE * index.value[0]:
        return None
    protection, annuity = cs01.widening.index_legs
    return index.times((protection - INDEX_COUPON * annuity) / index.value**2)


def _by_name(stats: LevelStatistics, output: int) -> Estimates:
    cs01 = _estimand(stats)
    shares = cs01.deal.pool.weights / cs01.deal.pool.weights.sum()
    levels = [sums.details_at(slice(output, None, cs01.split)) / sums.points for sums in stats.levels]
    clock = np.array([shares[:, None] * rows[-1] for rows in levels])
    means = np.array([cs01.at_names(level, rows[:-1]) for level, rows in enumerate(levels)]) + clock
    target = -1 if cs01.book else output
    # Rounding parts the adjoint from the forward solve by up to 1e-4 of a netted book. That gap is shared by weight, so
    # that the names add up to the total.
    means += shares[:, None] * (stats.target_means[:, target] - means.sum(axis=1))[:, None]
    names = stats.estimates(means, np.full(len(shares), target), shares)
    doubt = _CLOCK_DOUBT * np.abs(clock.mean(axis=2).sum(axis=0)) * (len(shares) > 1)
    return replace(names, bias=names.bias + doubt)


def _estimand(stats: LevelStatistics) -> Cs01:
    assert isinstance(stats.estimand, Cs01)
    return stats.estimand
