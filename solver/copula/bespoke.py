"""An index's base correlations on a bespoke pool, by tranche loss proportion.

A strike's *loss proportion* is its base tranche's expected loss at maturity, over the whole pool's. Each correlation
moves to the bespoke strike that has the same proportion at that correlation (Baheti and Morgan, "Base correlation
mapping", Lehman Brothers, 2007).
"""

import numpy as np

from solver.copula.pool import SAME_POINT, CopulaPool
from solver.copula.tranches import BaseCorrelations
from solver.numerics.arrays import Floats


def mapped(curve: BaseCorrelations, index: CopulaPool, bespoke: CopulaPool) -> BaseCorrelations:
    """The same correlations, at the bespoke pool's own detachments. Both pools run to one maturity."""
    pairs = zip(index.strikes(np.array(curve.detachments)), curve.correlations, strict=True)
    points = bespoke.points(np.array([equivalent_strike(strike, rho, index, bespoke) for strike, rho in pairs]))
    # A steep curve, or past defaults, can put a strike at or below the one before it.
    gaps = SAME_POINT * np.arange(len(points))
    return BaseCorrelations(tuple((np.maximum.accumulate(points - gaps) + gaps).tolist()), curve.correlations)


def equivalent_strike(strike: float, rho: float, index: CopulaPool, bespoke: CopulaPool) -> float:
    """Both strikes are fractions of their surviving pools."""
    proportion = np.interp(strike, *loss_proportions(index, rho))
    strikes, proportions = loss_proportions(bespoke, rho)
    rising = np.diff(proportions, prepend=-1.0) > 0
    return float(np.interp(proportion, proportions[rising], strikes[rising]))


def loss_proportions(pool: CopulaPool, rho: float) -> tuple[Floats, Floats]:
    """A lattice of strikes across the pool, and each one's loss proportion."""
    final = pool.at_maturity
    strikes, (losses,) = final.base_table(final.losses, rho, final.losses.ceiling)
    losses = np.maximum.accumulate(losses)
    return strikes, losses / max(losses[-1], 1e-300)
