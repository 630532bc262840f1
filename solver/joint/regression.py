"""The regression of any tranche on the instruments, over the pilot's paths.

Fresh paths and finer levels miss the instruments by a width or two. Refitting the weights to mend that would move a
tranche by β × the misses, where β is its regression under the weights' derivative. So the instruments serve as control
variates with that β: they take out most of the noise, and the noise of the fit itself to first order.

A tranche's mean is linear in the histogram of the pool's loss by date. So histograms serve any number of tranches.
"""

import numpy as np

from solver.credit.conventions.periods import Periods
from solver.credit.deal import Deal
from solver.credit.loss.slices import find_knots
from solver.engine.simulation import up_to
from solver.joint.instruments import Instruments
from solver.joint.misses import Misses
from solver.joint.weights import MOST_WEIGHT, second_moments, solved
from solver.numerics.arrays import Floats, Ints, compiled
from solver.numerics.lanes import LANES, load, padded, store

_INTERVALS = 256  # of the histogram: a hedge ratio of 125 names is then good to about 0.1%
_RIDGE = 1e-3  # in squared widths, for instruments that repeat each other or that no path moves
# What the weights leave of the misses is closed too, as far as that changes them by no more than this share.
_MOST_CHANGE = 0.5


class Regression:
    """For trades to one maturity."""

    def __init__(
        self,
        instruments: Instruments,
        misses: Misses,
        on_pilot: Floats,
        chances: Floats,
        weights: Floats,
        whole: Deal,
        periods: Periods,
        losses: Floats,
    ) -> None:
        self.instruments, self.misses, count = instruments, misses, len(instruments)
        slopes = chances * (weights * (1 - weights / MOST_WEIGHT) + 1e-6)
        slopes /= slopes.sum()
        self.slopes = slopes
        """The share of each of the pilot's paths in the regression."""
        self.means, self.misfits = np.einsum(
            "pq,rp->rq", on_pilot[:, :count].astype(float), [slopes, chances * weights]
        )
        centred = on_pilot - padded(self.means[None]).astype(np.float32)
        self._covariances = second_moments(centred, count, slopes)
        self._covariances += np.diag(_RIDGE + 1e-6 * self._covariances.diagonal())
        self._inverse = solved(self._covariances, np.eye(count))
        ridge = float((self.misfits**2).sum()) / (2 * _MOST_CHANGE) ** 2
        self.unclosed = ridge * solved(self._covariances + ridge * np.eye(count), self.misfits[:, None])[:, 0]
        """The part of the misfits that the tie leaves: next to none, unless the quotes contradict each other."""

        self.amounts = whole.lost.ceiling * np.linspace(0, 1, _INTERVALS + 1) ** 2
        columns = padded(np.column_stack([centred[:, :count] * slopes[:, None], slopes, chances * weights]))
        own = np.ascontiguousarray(up_to(losses, whole.setting.periods.ends, periods.years), float)
        histogram = _histogram(own, whole.lost.ceiling, columns)
        self.histogram = histogram.reshape(len(own), _INTERVALS + 1, -1)[..., : count + 2]
        """By (date, amount, column): covariances with the misses, then the mean for β, then the weighted mean."""

    def strains(self, slopes: Floats) -> Floats:
        """How far each instrument's price is from what the prior and the others suggest, in its own deviations."""
        return np.asarray(slopes / np.sqrt(self._inverse.diagonal()[: len(slopes)]))

    def ratios(self, moments: Floats, among: Ints | None = None) -> Floats:
        """By (…, instrument), from sums of the histogram by (…, column). Instruments not `among` them get 0."""
        if among is None:
            return np.asarray(np.einsum("...q,qr->...r", moments[..., :-2], self._inverse))
        inverse = np.zeros_like(self._inverse)
        inverse[np.ix_(among, among)] = solved(self._covariances[np.ix_(among, among)], np.eye(len(among)))
        return np.asarray(np.einsum("...q,qr->...r", moments[..., :-2], inverse))


@compiled
def _histogram(losses: Floats, ceiling: float, columns: Floats) -> Floats:
    """Sums of `columns` (path, column), by (date × knot, column). A loss is shared between its two nearest knots."""
    sums = np.zeros((len(losses) * (_INTERVALS + 1), columns.shape[1]))
    knots, shares = np.empty(losses.shape[1], np.uint32), np.empty(losses.shape[1])
    for date in range(len(losses)):
        find_knots(losses[date], ceiling, knots, shares, _INTERVALS)
        for path in range(len(knots)):
            row, share = date * (_INTERVALS + 1) + np.int64(knots[path]), shares[path]
            for first in range(0, columns.shape[1], LANES):
                whole = load(columns, path, first)
                upper = share * whole
                store(sums, row, first, load(sums, row, first) + (whole - upper))
                store(sums, row + 1, first, load(sums, row + 1, first) + upper)
    return sums
