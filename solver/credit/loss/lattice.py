"""A pool name by name: how much of each tranche its own names eat, given each name's chance of default."""

import math
from collections.abc import Callable
from fractions import Fraction

import numpy as np

from solver.credit.loss import recursion
from solver.credit.loss.slices import Slices
from solver.credit.loss.strikes import Strikes
from solver.numerics.arrays import Floats, Ints
from solver.numerics.lanes import GROUP

_REFINEMENT = 4  # a level; so that rounding falls faster than the scheme's error, even at an atom of the law
_MOST_POINTS = 2**14
# The coarsest lattice has two points a name; more for a small pool, which is lumpier; and fewer for a large one.
_POINTS_A_NAME = 2
_SMALL_POOL_WORK = 4000
_MOST_COARSE_POINTS = 512


class Lattice:
    """The names' amounts, as multiples of a unit. Where they share one that is not too fine, nothing is rounded.

    Otherwise the unit shrinks from level to level, so the corrections show the rounding with the rest of the bias.
    """

    def __init__(self, amounts: Floats, slices: Slices, level: int) -> None:
        self.slices = slices
        strikes, ends, weights = slices.terms
        inside = strikes < slices.ceiling - 1e-12
        highest = float(strikes[inside].max(initial=0))
        self.unit = lattice_unit(amounts, highest, level) if highest > 0 else slices.ceiling
        units = amounts / self.unit
        units = np.where(np.abs(units - np.round(units)) < 1e-9, np.round(units), units)
        self.strikes = Strikes.of(np.where(inside, strikes / self.unit, np.inf), ends, self.unit * weights)
        points = int(self.strikes.values[np.isfinite(self.strikes.values)].max(initial=0)) + 1
        self._tables = recursion.Tables(units, self.strikes.values, points)

    @property
    def additions(self) -> int:
        """The work of one law."""
        return len(self._tables.amounts) * self._tables.points

    def rounding(self, chances: Floats) -> Floats:
        """About the most that splitting amounts does to each tranche's fraction, for these chances of default.

        It adds a variance to the sum, which moves a base amount by half of that times the density at the strike.
        """
        parts, amounts = self._tables.amounts % 1, self._tables.amounts
        variance = float((chances * parts * (1 - parts)).sum()) * (self._tables.points > 1)
        spread = max(amounts.mean(), np.sqrt((chances * (1 - chances) * amounts**2).sum()))
        return np.asarray(variance / 2 / spread * self.unit * self.slices.scales * (self.slices.most > 0))

    def summed(self, chances: Floats, by_period: Floats, by_path: Floats | None) -> tuple[Floats, Floats]:
        """As `Slices.summed`, for chances by (period, name, path)."""
        bases = recursion.base_amounts(self._tables, chances, self._order(chances))
        sums = np.einsum("rd,sdp->rsp", by_period, bases)
        curves = np.empty((len(bases), 0))
        if by_path is not None:
            groups = by_path.reshape(-1, GROUP)
            curves = np.einsum("sdgp,gp->sdp", bases.reshape(len(bases), -1, *groups.shape), groups)
        by_strike = curves.reshape(len(bases), -1)
        return self.strikes.of_tranches(sums), self.strikes.of_tranches(by_strike).reshape(-1, GROUP)

    def fractions(self, chances: Floats) -> Floats:
        """By (tranche, period, path)."""
        bases = recursion.base_amounts(self._tables, chances, self._order(chances))
        return self.strikes.of_tranches(bases.reshape(len(bases), -1)).reshape(-1, *bases.shape[1:])

    def exposures(self, worths: Floats, outputs: Ints) -> recursion.Exposures:
        """For the worth of each tranche's fraction by (tranche, period). The first few tranches are these outputs."""
        rows, weights = self.strikes.rows[:, : len(outputs)], self.strikes.weights[:, : len(outputs), None]
        by_period = (weights * worths[: len(outputs)]).reshape(rows.size, worths.shape[1])
        return recursion.Exposures(np.tile(outputs, len(rows)), rows.flatten(), by_period)

    def effects_on_one(self, worths: Floats) -> Callable[[Floats, Floats], Floats]:
        """From chances and their changes to `recursion.effects_on_one`, for the sum of worths × fractions."""
        strikes, netted = self._tables.strikes, np.zeros((len(self._tables.strikes), worths.shape[1]))
        np.add.at(
            netted, self.strikes.rows.ravel(), (self.strikes.weights[:, :, None] * worths).reshape(-1, len(netted.T))
        )
        finite = np.isfinite(strikes)
        shortfalls = np.maximum(strikes[finite, None] - np.arange(self._tables.points), 0)
        payoffs = np.ascontiguousarray(-np.einsum("sd,sk->dk", netted[finite], shortfalls))
        slopes = netted[~finite].sum(axis=0)
        return lambda chances, changes: recursion.effects_on_one(
            self._tables, chances, self._order(chances), changes, payoffs, slopes
        )

    def effects(
        self, chances: Floats, changes: Floats, by_period: Floats, exposures: recursion.Exposures, by_name: Floats
    ) -> Floats:
        """As `recursion.effects`, but it returns the change in the tranches' fractions, by (row, tranche, path)."""
        return self.strikes.of_tranches(
            recursion.effects(self._tables, chances, changes, by_period, exposures, by_name)
        )

    def _order(self, chances: Floats) -> Ints:
        """The columns, by their mean sum."""
        means = np.einsum("n,dnp->dp", self._tables.amounts, chances)
        return np.stack(np.divmod(np.argsort(means, axis=None, kind="stable"), means.shape[1]), axis=1)


def lattice_unit(amounts: Floats, highest: float, level: int) -> float:
    sizes, counts = np.unique(amounts[amounts > 0].astype(np.float32), return_counts=True)
    commonest = float(amounts[np.abs(amounts - sizes[counts.argmax()]).argmin()])
    points = max(_POINTS_A_NAME * highest / amounts.mean(), _SMALL_POOL_WORK / len(amounts))
    wanted = highest / min(min(points, _MOST_COARSE_POINTS) * _REFINEMENT**level, _MOST_POINTS)
    if (parts := _shared_parts(amounts / commonest, int(2 * commonest / wanted))) is not None:
        return commonest / parts
    return commonest / math.ceil(commonest / wanted) if commonest > wanted else wanted


def _shared_parts(ratios: Floats, most: int) -> int | None:
    """The least whole number, up to `most`, whose products with all the ratios are whole."""
    parts = 1
    while parts <= most:
        misses = np.abs(ratios * parts - np.round(ratios * parts))
        if misses.max() < 1e-9:
            return parts
        parts *= max(Fraction(float(ratios[misses.argmax()] * parts)).limit_denominator(most).denominator, 2)
    return None
