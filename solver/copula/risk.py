"""The dealers' bucketed risks: the slopes of the copula's upfronts in spreads, rates and base correlations."""

from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from solver.copula.bespoke import StrikeSlopes
from solver.copula.buckets import RATE_STEP, BucketedPool, tents
from solver.copula.pool import legs_of
from solver.copula.tranches import BaseCorrelations, around, at_own_correlations, per_unit
from solver.numerics.abandoning import stop_if_abandoned
from solver.numerics.arrays import Floats, Ints

_DETACHMENT_STEP = 1e-10  # below the least gap between two detachments


@dataclass(frozen=True)
class CurveRisks:
    """The changes in upfronts for 1 bp more on one pool's curves, per unit of remaining notional."""

    spreads: Floats
    """By (trade, name, tenor)."""
    rates: Floats
    """By (trade, tenor)."""

    def __add__(self, other: "CurveRisks") -> "CurveRisks":
        return CurveRisks(self.spreads + other.spreads, self.rates + other.rates)


@dataclass(frozen=True)
class TrancheRisks:
    """They are 0 for a tranche that has no value."""

    curves: CurveRisks
    """With the base correlations held."""
    correlations: Floats
    """By (tranche, detachment): the slope in each base correlation."""
    detachments: Floats
    """The same in the detachment that it belongs to, which moves on a bespoke pool."""

    def through_mapping(
        self, slopes: StrikeSlopes, index: BucketedPool, bespoke: BucketedPool
    ) -> tuple[CurveRisks, CurveRisks, Floats]:
        """On a bespoke pool: the risks to its own curves, to the index's, and to the index's base correlations."""

        def through(of_chances: Floats, pool: BucketedPool) -> CurveRisks:
            by_name = np.einsum("tk,kn->tn", self.detachments, of_chances)
            return CurveRisks(
                by_name[..., None] * pool.by_spread[-1], np.einsum("tn,nr->tr", by_name, pool.by_rate[-1])
            )

        correlations = self.correlations + self.detachments * slopes.correlation
        return self.curves + through(slopes.bespoke_names, bespoke), through(slopes.index_names, index), correlations


def tranche_risks(
    bucketed: BucketedPool, curve: BaseCorrelations, attach: Floats, detach: Floats, coupons: Floats
) -> TrancheRisks:
    """Coupons are fractions a year."""
    pool, (_, names, tenors) = bucketed.pool, bucketed.by_spread.shape

    def of_bases(points: Floats) -> Floats:
        slopes = at_own_correlations(partial(_base_risks, bucketed), pool, curve, points)
        return np.concatenate([slopes[:, :-1], slopes[:, -1:] * _correlation_slopes(curve, points)], axis=1)

    protection, annuity = np.nan_to_num(per_unit(of_bases, pool, curve, attach, detach))
    cuts = np.cumsum([names * tenors, len(bucketed.rate_legs), len(curve.detachments)])
    spreads, rates, correlations, detachments = np.split((protection - coupons * annuity).T, cuts, axis=1)
    return TrancheRisks(CurveRisks(spreads.reshape(-1, names, tenors), rates), correlations, detachments)


def single_name_risks(bucketed: BucketedPool, names: Ints, coupons: Floats) -> CurveRisks:
    """For a CDS on each of these names. Its spreads are by (trade, 1, tenor), as no other name counts."""
    pool, legs = bucketed.pool, bucketed.pool.legs
    severities, chances = 1 - pool.recoveries[names], pool.chances[:, names]
    worths = np.outer(legs.protection_weights, severities) + np.outer(legs.annuity_weights, coupons)
    spreads, rates = (
        np.einsum("pt,ptb->tb", worths, each[:, names]) for each in (bucketed.by_spread, bucketed.by_rate)
    )
    protection, annuity = _discounting(bucketed, np.ones(len(names)), np.array([chances * severities, chances]))
    return CurveRisks(spreads[:, None], rates + (protection - coupons * annuity).T)


def _base_risks(bucketed: BucketedPool, strikes: Floats, rho: float) -> Floats:
    """By (leg, risk, strike). The risks are each name's at each tenor, each rate's, and the correlation's."""
    stop_if_abandoned()
    pool, (lower, higher) = bucketed.pool, around(rho)
    weights = np.array([pool.legs.protection_weights, -pool.legs.annuity_weights])
    of_chances = weights[..., None, None] * pool.base_slopes(strikes, rho)
    spreads = np.einsum("lpns,pnt->lnts", of_chances, bucketed.by_spread).reshape(2, -1, len(strikes))
    rates = np.einsum("lpns,pnr->lrs", of_chances, bucketed.by_rate)
    below, above = (pool.base_fractions(strikes, each) for each in (lower, higher))
    rates += _discounting(bucketed, strikes, (below + above) / 2)
    correlation = legs_of(pool.legs, np.zeros_like(strikes), (above - below) / (higher - lower))
    return np.concatenate([spreads, rates, correlation[:, None]], axis=1)


def _discounting(bucketed: BucketedPool, strikes: Floats, fractions: Floats) -> Floats:
    """By (leg, tenor, strike): what 1 bp more does to the legs with the chances of default held."""
    bumped = np.stack([legs_of(legs, strikes, fractions) for legs in bucketed.rate_legs], axis=1)
    return np.asarray((bumped - legs_of(bucketed.pool.legs, strikes, fractions)[:, None]) / RATE_STEP)


def _correlation_slopes(curve: BaseCorrelations, points: Floats) -> Floats:
    """Of the correlation at each point, by (…, point): in each of the curve's correlations, then its detachments."""
    detachments, rows = np.array(curve.detachments), list(tents(points, curve.detachments).T)
    for step in _DETACHMENT_STEP * np.eye(len(detachments)):
        lower, higher = (replace(curve, detachments=tuple(detachments + each)).at(points) for each in (-step, step))
        rows.append((higher - lower) / (2 * _DETACHMENT_STEP))
    return np.reshape(rows, (len(rows), len(points)))
