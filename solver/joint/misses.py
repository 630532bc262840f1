"""What each instrument pays on a path, less its price, in units of its width. One pass serves all maturities."""

import numpy as np

from solver.credit.conventions.legs import Legs
from solver.credit.conventions.periods import Periods
from solver.credit.deal import Deal
from solver.credit.loss.slices import INTERVALS, KNOTS, find_knots
from solver.engine.simulation import Simulation, up_to
from solver.joint.instruments import Instruments
from solver.numerics.arrays import Floats, compiled
from solver.numerics.lanes import GROUP, LANES, filled, load, padded, store


def legs_on(deal: Deal, periods: Periods) -> tuple[Floats, float]:
    """A shorter trade's legs on the deal's own dates.

    They are what the fraction that is lost by each date adds to the protection, and what the fraction that is gone
    takes off the annuity; and then the riskless annuity.
    """
    ends, legs = deal.setting.periods.ends, Legs.of(periods, deal.setting.curve)
    reads = up_to(np.eye(len(ends)), ends, periods.years)
    return np.einsum("le,ed->ld", [legs.protection_weights, legs.annuity_weights], reads), legs.riskless_annuity


class Misses:
    """Results are by (path, instrument), in single precision, and with columns of 0 up to a multiple of LANES."""

    def __init__(self, simulation: Simulation, instruments: Instruments) -> None:
        """The simulation's tranches are the instruments', each once and in order."""
        deal, (attach, detach, coupons) = simulation.deal, instruments.terms
        self._tranches = ((attach[:, None] == deal.attach) & (detach[:, None] == deal.detach)).argmax(axis=1)
        legs = {periods.years: legs_on(deal, periods) for periods in instruments.periods}
        by_date, riskless = (np.array(each) for each in zip(*map(legs.get, instruments.years), strict=True))
        by_date[:, 1] *= coupons[:, None]
        self._worths = by_date.transpose(1, 2, 0) / instruments.widths
        """By (lost or gone, date, instrument)."""
        self._ceiling = deal.lost.ceiling
        tables = simulation.fractions_given(deal, [self._ceiling * KNOTS[None]])[:, :, 0].astype(np.float32)
        prices = (instruments.upfronts + coupons * riskless) / instruments.widths
        columns = (*tables[:, self._tranches].transpose(0, 2, 1), *self._worths, prices[None])
        self._tables = tuple(padded(each.astype(np.float32)) for each in columns)

    def of_equal_names(self, losses: Floats) -> Floats:
        """From the pool's loss by (date, path), before the names' own noise."""
        return _paid(np.ascontiguousarray(losses, float), self._ceiling, *self._tables)

    def changed_by(self, fractions: Floats) -> Floats:
        """The change that comes of changes by (lost or gone, tranche, date, path)."""
        changes = [
            np.einsum("ld,ldp->p", self._worths[..., at], fractions[:, own]) for at, own in enumerate(self._tranches)
        ]
        return padded(np.array(changes, np.float32).T)


@compiled
def _paid(
    losses: Floats, ceiling: float, lost: Floats, gone: Floats, of_lost: Floats, of_gone: Floats, prices: Floats
) -> Floats:
    """`lost` and `gone` are fractions by (knot, instrument), and the next two their worths by (date, instrument)."""
    dates, paths = losses.shape
    paid = np.empty((paths, prices.shape[1]), prices.dtype)
    knots, shares = np.empty((dates, GROUP), np.uint32), np.empty((dates, GROUP))
    for start in range(0, paths, GROUP):
        for date in range(dates):
            find_knots(losses[date, start : start + GROUP], ceiling, knots[date], shares[date], INTERVALS)
        for first in range(0, prices.shape[1], LANES):
            for path in range(min(GROUP, paths - start)):
                total = filled(prices, 0.0) - load(prices, 0, first)
                for date in range(dates):
                    knot, share = np.int64(knots[date, path]), shares[date, path]
                    worth_lost, worth_gone = load(of_lost, date, first), load(of_gone, date, first)
                    left = worth_lost * load(lost, knot, first) + worth_gone * load(gone, knot, first)
                    right = worth_lost * load(lost, knot + 1, first) + worth_gone * load(gone, knot + 1, first)
                    total = total + (left + share * (right - left))
                store(paid, start + path, first, total)
    return paid
