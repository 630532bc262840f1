"""Tranches on a curve of base correlations: each is one base tranche less another, at their own correlations."""

import math
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np
from numpy.polynomial.chebyshev import chebpts1, chebvander

from solver.copula.pool import SAME_POINT, CopulaPool
from solver.numerics.arrays import Floats, Mask
from solver.schema.book_results import PositionCopula
from solver.schema.results import CalibratedTranche, Notice

_BUMP = 1e-3  # of every default rate, for a delta
_NEGLIGIBLE = 1e-5  # of a tranche's notional: the quadrature's own error is about this
_MOST_NAMED = 5


@dataclass(frozen=True)
class BaseCorrelations:
    """Linear between the detachments, and flat below the first. There are none above the last."""

    detachments: tuple[float, ...] = ()
    """Rising fractions of the original pool."""
    correlations: tuple[float, ...] = ()

    @classmethod
    def of(cls, tranches: Iterable[CalibratedTranche]) -> Self:
        """Those of a fit. Of quotes that share a detachment, the narrowest counts."""
        found = {
            tranche.detach: tranche.copula.base_correlation
            for tranche in sorted(tranches, key=lambda tranche: (tranche.detach, tranche.attach))
            if tranche.copula and tranche.copula.base_correlation is not None
        }
        return cls(tuple(found), tuple(found.values()))

    @classmethod
    def blended(cls, curves: Sequence[tuple[float, "BaseCorrelations"]]) -> Self:
        """The weighted mean of several, as far as they all reach: the curve between quoted maturities."""
        reach = min(max(curve.detachments, default=0) for _, curve in curves)
        points = sorted({point for _, curve in curves for point in curve.detachments if point <= reach})
        correlations = np.sum([weight * curve.at(np.array(points)) for weight, curve in curves], axis=0)
        return cls(tuple(points), tuple(correlations.tolist()))

    def at(self, points: Floats) -> Floats:
        return np.interp(points, self.detachments or (0.0,), self.correlations or (0.0,))

    def covers(self, pool: CopulaPool, points: Floats) -> Mask:
        """Whether the base tranche up to each point has a correlation here, or needs none."""
        strikes, last = pool.strikes(points), max(self.detachments, default=0)
        return np.asarray((strikes == 0) | (strikes >= pool.most_loss) | (points <= last + SAME_POINT))


@dataclass(frozen=True)
class TrancheValues:
    """Per unit of remaining notional. NaN where the curve does not cover a tranche, or nothing is left of it."""

    attach: Floats
    detach: Floats
    protection: Floats
    annuity: Floats
    upfronts: Floats
    deltas: Floats

    def positions(self) -> list[PositionCopula | None]:
        return [
            None if math.isnan(upfront) else PositionCopula(upfront=upfront, delta=known(delta))
            for upfront, delta in zip(self.upfronts.tolist(), self.deltas.tolist(), strict=True)
        ]

    @property
    def is_negative(self) -> Mask:
        return self.protection < -_NEGLIGIBLE

    def warnings(self) -> Iterator[Notice]:
        if (negative := self.is_negative).any():
            yield Notice(
                code="negative_tranche",
                message=f"The dealers' base correlations give {named(self.attach[negative], self.detach[negative])} a "
                "negative expected loss, as they rise too steeply there. Do not rely on the copula's figures for it.",
            )


def tranche_values(
    pool: CopulaPool, curve: BaseCorrelations, attach: Floats, detach: Floats, coupons: Floats
) -> TrancheValues:
    """Coupons are fractions a year."""
    ends = np.array([attach, detach])
    widths = np.diff(pool.strikes(ends), axis=0)[0]
    covered = curve.covers(pool, ends).all(axis=0) & (widths > 0)
    points, which = np.unique(ends[:, covered], return_inverse=True)
    starts, stops = which.reshape(2, -1)

    legs, wider = np.full((2, 2, len(attach)), np.nan), pool.widened(1 + _BUMP)
    for each, market in zip(legs, (pool, wider), strict=True):
        bases = _base_legs(market, market.strikes(points), curve.at(points))
        each[:, covered] = (bases[:, stops] - bases[:, starts]) / widths[covered]
    upfronts = legs[:, 0] - coupons * legs[:, 1]

    protection, annuity = pool.index_legs
    coupon = protection / max(annuity, 1e-6) if pool.index_coupon is None else pool.index_coupon
    index_change = float(((wider.index_legs - pool.index_legs) * [1, -coupon]).sum())
    deltas = (upfronts[1] - upfronts[0]) / (index_change if index_change > 1e-14 else np.nan)
    return TrancheValues(attach, detach, legs[0, 0], legs[0, 1], upfronts[0], deltas)


def _base_legs(pool: CopulaPool, strikes: Floats, rhos: Floats) -> Floats:
    """By (leg, strike), each at its own correlation. One law serves every strike, so many need only a few laws."""
    legs, angles = np.zeros((2, len(strikes))), np.arcsin(np.sqrt(rhos))
    low, high = angles.min(initial=np.pi), angles.max(initial=0)
    # The legs are smooth in the angle: so many Chebyshev nodes give them to about 1e-7 of the pool.
    count, distinct = 4 + math.ceil(10 * max(high - low, 0)), np.unique(rhos)
    if len(distinct) <= count:
        for rho in distinct:
            legs[:, rhos == rho] = pool.base_legs(strikes[rhos == rho], float(rho))
        return legs
    nodes, middle, half = chebpts1(count), (high + low) / 2, (high - low) / 2
    terms = chebvander((angles - middle) / half, count - 1) * np.append(1, np.full(count - 1, 2)) / count
    for node, weights in zip(nodes, np.einsum("nt,st->ns", chebvander(nodes, count - 1), terms), strict=True):
        legs += weights * pool.base_legs(strikes, math.sin(middle + half * node) ** 2)
    return legs


def named(attach: Sequence[float] | Floats, detach: Sequence[float] | Floats) -> str:
    names = list(dict.fromkeys(f"{100 * low:.6g}-{100 * high:.6g}%" for low, high in zip(attach, detach, strict=True)))
    return ", ".join(names[:_MOST_NAMED]) + f" and {len(names) - _MOST_NAMED} more" * (len(names) > _MOST_NAMED)


def known(value: float) -> float | None:
    return None if math.isnan(value) else float(value)
