"""Between tranche quotes and a skew: their base correlations, and what the dealers' copula misses them by.

A skew gives the quotes of any other market, such as another day, a scenario or a bespoke pool. That is how a desk moves
them, and its deltas are the ones that are exchanged with a tranche.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date
from itertools import groupby
from typing import Self

import numpy as np

from solver.copula.bespoke import equivalent_strike
from solver.copula.pool import CopulaPool
from solver.copula.tranches import BaseCorrelations, tranche_legs
from solver.credit.conventions.legs import BP
from solver.credit.conventions.periods import Periods
from solver.credit.deal import terms_of
from solver.credit.market.pool_market import PoolMarket
from solver.numerics.arrays import Floats
from solver.schema.model import Skew, SkewQuote

_NO_CORRELATIONS = BaseCorrelations((0.5,), (0.4,))  # where no quote has one: about that of a usual equity tranche
_LEAST_ANNUITY = 0.01
_SAME_POINT = 1e-9


@dataclass(frozen=True)
class TranchePrices:
    """One maturity's quoted tranches on one market, per unit of remaining notional."""

    maturity: date
    periods: Periods
    terms: Floats
    """By (attachment, detachment or coupon, tranche)."""
    upfronts: Floats
    widths: Floats
    """The misfit that each allows, as an upfront."""
    protection: float | None
    """That of the whole surviving pool, where the tranches span it."""

    @classmethod
    def of(cls, market: PoolMarket, skew: Skew) -> list[Self]:
        """The earliest first. Tranches that have matured or been wiped out are left out."""
        living = sorted((quote for quote in skew.quotes if quote.maturity > market.day), key=_maturity)
        found = (cls._at(market, list(quotes), skew) for _, quotes in groupby(living, _maturity))
        return [prices for prices in found if prices.upfronts.size]

    @classmethod
    def _at(cls, market: PoolMarket, quotes: Sequence[SkewQuote], skew: Skew) -> Self:
        maturity = quotes[0].maturity
        periods = market.periods(maturity, "/model/skew/quotes")
        pool, curve, terms = CopulaPool.of(market, periods, skew.recovery), curve_of(quotes), terms_of(quotes)
        residuals = np.array([quote.residual_bp for quote in quotes]) * BP * pool.legs.riskless_annuity
        if market.like:
            index = CopulaPool.of(market.like, market.like.periods(maturity), skew.recovery)
            residuals *= _sizes(index, terms) * pool.index_legs[0] / index.index_legs[0]
            curve, terms[:2] = _mapped(curve, terms[:2], index, pool)
            residuals /= np.maximum(_sizes(pool, terms), _SAME_POINT)
        alive = _sizes(pool, terms) > _SAME_POINT
        terms, residuals = terms[:, alive], residuals[alive]
        protection, annuity = tranche_legs(pool, curve, *terms[:2])
        widths = [
            quote.width or (quote.width_bp or 0) * BP * max(each, _LEAST_ANNUITY)
            for quote, each in zip(np.array(quotes, object)[alive], annuity, strict=True)
        ]
        stack = _stack(pool, terms)
        total = float((_sizes(pool, terms) * (protection + residuals))[stack].sum()) if stack else None
        return cls(maturity, periods, terms, protection + residuals - terms[2] * annuity, np.array(widths), total)


def with_residuals(pool: CopulaPool, quotes: Sequence[SkewQuote], upfronts: Floats) -> list[SkewQuote]:
    """One maturity's quotes, such that they give these upfronts on this pool."""
    attach, detach, coupons = terms_of(quotes)
    protection, annuity = tranche_legs(pool, curve_of(quotes), attach, detach)
    residuals = (upfronts - protection + coupons * annuity) / pool.legs.riskless_annuity / BP
    return [
        quote.model_copy(update={"residual_bp": each}) for quote, each in zip(quotes, residuals.tolist(), strict=True)
    ]


def curve_of(quotes: Sequence[SkewQuote]) -> BaseCorrelations:
    """Of one maturity's quotes. Of those that share a detachment, the narrowest counts."""
    in_order = sorted(quotes, key=lambda quote: (quote.detach, quote.attach))
    found = {quote.attach: quote.attach_correlation for quote in in_order if quote.attach_correlation is not None}
    found |= {quote.detach: quote.base_correlation for quote in in_order if quote.base_correlation is not None}
    found = dict(sorted(found.items()))
    return BaseCorrelations(tuple(found), tuple(found.values())) if found else _NO_CORRELATIONS


def _maturity(quote: SkewQuote) -> date:
    return quote.maturity


def _sizes(pool: CopulaPool, terms: Floats) -> Floats:
    """As fractions of the surviving pool."""
    return np.asarray(np.diff(pool.strikes(terms[:2]), axis=0)[0])


def _mapped(
    curve: BaseCorrelations, ends: Floats, index: CopulaPool, bespoke: CopulaPool
) -> tuple[BaseCorrelations, Floats]:
    """The curve and the tranches' ends, at the bespoke pool's strikes with the same tranche loss proportion."""
    points = np.union1d(ends, curve.detachments)
    strikes = [
        equivalent_strike(strike, rho, index, bespoke) if 0 < strike < index.most_loss else float(strike > 0)
        for strike, rho in zip(index.strikes(points).tolist(), curve.at(points).tolist(), strict=True)
    ]
    moved = np.minimum(bespoke.points(np.maximum.accumulate(strikes)), 1)
    moved = np.where(index.strikes(points) >= index.most_loss, 1.0, moved)
    detachments = moved[np.searchsorted(points, curve.detachments)] + _SAME_POINT * np.arange(len(curve.detachments))
    return BaseCorrelations(tuple(detachments.tolist()), curve.correlations), moved[np.searchsorted(points, ends)]


def _stack(pool: CopulaPool, terms: Floats) -> list[int]:
    """Tranches that follow each other through all the losses that can come; or none."""
    (starts, ends), stacks = pool.strikes(terms[:2]), {0.0: list[int]()}
    for at in np.argsort(starts, kind="stable").tolist():
        below = next((stack for top, stack in stacks.items() if abs(top - starts[at]) < _SAME_POINT), None)
        if below is not None:
            stacks.setdefault(float(ends[at]), [*below, at])
    return stacks[max(stacks)] if max(stacks) >= pool.most_loss else []
