"""Tranches on a curve of base correlations: each is one base tranche less another, at their own correlations."""

import math
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np
from numpy.polynomial.chebyshev import chebpts1, chebvander

from solver.copula.pool import SAME_POINT, CopulaPool
from solver.numerics.arrays import Floats, Mask
from solver.schema.book_results import PositionCopula
from solver.schema.results import CalibratedTranche, Notice

_BUMP = 1e-3  # of every default rate, for a delta
_CORRELATION_STEP = 0.01
_NEGLIGIBLE = 1e-5  # of a tranche's notional: the quadrature's own error is about this
_MOST_NAMED = 5


@dataclass(frozen=True)
class BaseCorrelations:
    """Linear between the detachments, and flat below the first and above the last."""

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
        """The weighted mean of those that are not empty: the curve between quoted maturities."""
        if not (curves := [(weight, curve) for weight, curve in curves if curve.detachments]):
            return cls()
        points = sorted({point for _, curve in curves for point in curve.detachments})
        rows, weights = [curve.at(np.array(points)) for _, curve in curves], [weight for weight, _ in curves]
        return cls(tuple(points), tuple(np.average(rows, axis=0, weights=weights).tolist()))

    def at(self, points: Floats) -> Floats:
        return np.interp(points, self.detachments or (0.0,), self.correlations or (0.0,))

    def covers(self, pool: CopulaPool, points: Floats) -> Mask:
        """Whether the base tranche up to each point is within the detachments, or needs no correlation."""
        strikes, last = pool.strikes(points), max(self.detachments, default=0)
        return np.asarray((strikes == 0) | (strikes >= pool.most_loss) | (points <= last + SAME_POINT))


@dataclass(frozen=True)
class TrancheValues:
    """Per unit of remaining notional. NaN for a tranche that is wiped out, or that an empty curve cannot value."""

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
    pool: CopulaPool,
    curve: BaseCorrelations,
    attach: Floats,
    detach: Floats,
    coupons: Floats,
    index: CopulaPool | None = None,
) -> TrancheValues:
    """Coupons are fractions a year. `index` is the pool that hedges a bespoke one."""
    wider = pool.widened(1 + _BUMP)
    legs = np.array([tranche_legs(each, curve, attach, detach) for each in (pool, wider)])
    upfronts = legs[:, 0] - coupons * legs[:, 1]

    index = index or pool
    protection, annuity = index.index_legs
    coupon = protection / max(annuity, 1e-6) if index.index_coupon is None else index.index_coupon
    index_change = float(((index.widened(1 + _BUMP).index_legs - index.index_legs) * [1, -coupon]).sum())
    deltas = (upfronts[1] - upfronts[0]) / (index_change if index_change > 1e-14 else np.nan)
    return TrancheValues(attach, detach, legs[0, 0], legs[0, 1], upfronts[0], deltas)


def tranche_legs(pool: CopulaPool, curve: BaseCorrelations, attach: Floats, detach: Floats) -> Floats:
    """By (protection or annuity, tranche), as in `TrancheValues`. It takes half the time, as it finds no deltas."""
    return per_unit(
        lambda points: at_own_correlations(pool.base_legs, pool, curve, points), pool, curve, attach, detach
    )


def per_unit(
    of_bases: Callable[[Floats], Floats], pool: CopulaPool, curve: BaseCorrelations, attach: Floats, detach: Floats
) -> Floats:
    """From figures of base tranches by (…, detachment), to those of a unit of each tranche by (…, tranche)."""
    ends = np.array([attach, detach])
    widths = np.diff(pool.strikes(ends), axis=0)[0]
    valued = (widths > 0) & (bool(curve.detachments) | curve.covers(pool, ends).all(axis=0))
    points, which = np.unique(np.append(ends[:, valued], 0.0), return_inverse=True)
    (starts, stops), bases = which[:-1].reshape(2, -1), of_bases(points)
    figures = np.full((*bases.shape[:-1], len(attach)), np.nan)
    figures[..., valued] = (bases[..., stops] - bases[..., starts]) / widths[valued]
    return figures


def at_own_correlations(
    figures_at: Callable[[Floats, float], Floats], pool: CopulaPool, curve: BaseCorrelations, points: Floats
) -> Floats:
    """Figures by (…, strike), each at its base correlation, for points that rise.

    One law serves every strike, so many strikes need only a few laws.
    """
    strikes, rhos = pool.strikes(points), curve.at(points)
    # A strike at either end needs no correlation, and so no law of its own.
    needs_one = (strikes > 0) & (strikes < 1)
    rhos = np.where(needs_one, rhos, rhos[needs_one.argmax()])
    angles, distinct = np.arcsin(np.sqrt(rhos)), np.unique(rhos)
    low, high = angles.min(), angles.max()
    # The legs are smooth in the angle: so many Chebyshev nodes give them to about 1e-7 of the pool.
    count = 4 + math.ceil(10 * (high - low))
    if len(distinct) <= count:
        parts = [figures_at(strikes[rhos == rho], float(rho)) for rho in distinct]
        return np.concatenate(parts, axis=-1)[..., np.argsort(np.argsort(rhos, kind="stable"))]
    if (beyond := points > curve.detachments[-1]).any():  # these share a correlation, and have the dearest laws
        parts = [at_own_correlations(figures_at, pool, curve, points[each]) for each in (~beyond, beyond)]
        return np.concatenate(parts, axis=-1)
    nodes, middle, half = chebpts1(count), (high + low) / 2, (high - low) / 2
    terms = chebvander((angles - middle) / half, count - 1) * np.append(1, np.full(count - 1, 2)) / count
    weights = np.einsum("nt,st->ns", chebvander(nodes, count - 1), terms)
    at_nodes = (figures_at(strikes, math.sin(middle + half * node) ** 2) for node in nodes)
    return np.asarray(sum(weight * figures for weight, figures in zip(weights, at_nodes, strict=True)))


def around(rho: float) -> tuple[float, float]:
    """Two correlations for a central difference. They close in near 1, where the legs vary as √(1 - ρ)."""
    step = _CORRELATION_STEP * (1 - rho)
    return max(rho - step, 0.0), rho + step


def named(attach: Sequence[float] | Floats, detach: Sequence[float] | Floats) -> str:
    names = list(dict.fromkeys(f"{100 * low:.6g}-{100 * high:.6g}%" for low, high in zip(attach, detach, strict=True)))
    return ", ".join(names[:_MOST_NAMED]) + f" and {len(names) - _MOST_NAMED} more" * (len(names) > _MOST_NAMED)


def known(value: float) -> float | None:
    return None if math.isnan(value) else float(value)
