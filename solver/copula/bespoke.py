"""An index's base correlations on a bespoke pool, by tranche loss proportion.

A strike's *loss proportion* is its base tranche's expected loss at maturity, over the whole pool's. Each correlation
moves to the bespoke strike that has the same proportion at that correlation (Baheti and Morgan, "Base correlation
mapping", Lehman Brothers, 2007).
"""

from typing import NamedTuple

import numpy as np

from solver.copula.pool import SAME_POINT, CopulaPool
from solver.copula.tranches import BaseCorrelations, around
from solver.numerics.arrays import Floats

_STRIKE_STEP = 1e-6
_FLAT = 1e-6  # a slope of the loss proportion below which the pool never loses so much, and the strike stays put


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


class StrikeSlopes(NamedTuple):
    """The slopes of the mapped detachments, by (detachment, …)."""

    correlation: Floats
    """In the detachment's own base correlation."""
    index_names: Floats
    """In the chance that each of the index's names defaults by maturity."""
    bespoke_names: Floats
    """The same for the bespoke pool's names."""


def strike_slopes(curve: BaseCorrelations, index: CopulaPool, bespoke: CopulaPool) -> StrikeSlopes:
    """By the implicit function theorem, as the two loss proportions stay equal."""
    rows = []
    for strike, rho in zip(index.strikes(np.array(curve.detachments)), curve.correlations, strict=True):
        lower, higher = around(rho)
        below, own, above = (equivalent_strike(strike, each, index, bespoke) for each in (lower, rho, higher))
        rise = np.diff(np.interp([own - _STRIKE_STEP, own + _STRIKE_STEP], *loss_proportions(bespoke, rho)))[0]
        per_proportion = 2 * _STRIKE_STEP / rise if rise > _FLAT * _STRIKE_STEP else 0.0
        of_names = _proportion_slopes(index, strike, rho), -_proportion_slopes(bespoke, own, rho)
        rows.append(((above - below) / (higher - lower), *(per_proportion * each for each in of_names)))
    surviving = 1 - bespoke.realised_loss - bespoke.realised_recovery
    return StrikeSlopes(*(surviving * np.array(column) for column in zip(*rows, strict=True)))


def _proportion_slopes(pool: CopulaPool, strike: float, rho: float) -> Floats:
    """Of one strike's loss proportion, in each name's chance of default."""
    final, proportion = pool.at_maturity, np.interp(strike, *loss_proportions(pool, rho))
    of_base, of_pool = final.amount_slopes(final.losses, np.array([strike, 1.0]), rho)[0].T
    return np.asarray((of_base - proportion * of_pool) / max(final.losses.mean[0], 1e-300))


def loss_proportions(pool: CopulaPool, rho: float) -> tuple[Floats, Floats]:
    """A lattice of strikes across the pool, and each one's loss proportion."""
    final = pool.at_maturity
    strikes, (losses,) = final.base_table(final.losses, rho, final.losses.ceiling)
    losses = np.maximum.accumulate(losses)
    return strikes, losses / max(losses[-1], 1e-300)
