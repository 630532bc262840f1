"""The base correlations that each position is valued on."""

from collections.abc import Sequence
from datetime import date

import numpy as np
from pydantic import BaseModel

from solver.copula.bespoke import mapped
from solver.copula.buckets import tents
from solver.copula.names import Recovery
from solver.copula.pool import CopulaPool
from solver.copula.tranches import BaseCorrelations, TrancheValues, tranche_values
from solver.credit.market.pool_market import PoolMarket
from solver.jobs.mark.book import Group, MarkedBook
from solver.jobs.mark.fits import with_spreads
from solver.jobs.mark.pools import MarkedPool
from solver.joint.skew import curve_of
from solver.numerics.arrays import Floats
from solver.schema.book_results import MaturityFit


class CorrelationSurface(BaseModel):
    """One index's base correlations. They are linear in time between its quoted maturities, and flat outside them."""

    curves: dict[date, BaseCorrelations]
    """Each quoted maturity's base correlations, the earliest first. No curve is empty."""
    recovery: Recovery
    """The copula's recovery rule, under which these correlations hold."""

    @classmethod
    def of(cls, book: MarkedBook, pool: MarkedPool, fits: Sequence[MaturityFit]) -> "CorrelationSurface":
        """The base correlations of the pool's index: from its own quotes, or else from a given joint model's skew."""
        index, recovery = pool.index, book.request.copula.recovery
        curves = {fit.maturity: BaseCorrelations.of(fit.tranches) for fit in fits if fit.pool == index.name}
        for skew in dict.fromkeys(fit.model.skew for fit in index.fits if not index.is_quoted):
            quotes = [quote for quote in (skew.quotes if skew else ()) if quote.base_correlation is not None]
            for maturity in {quote.maturity for quote in quotes if quote.maturity > index.market.day}:
                curves[maturity] = curve_of([quote for quote in quotes if quote.maturity == maturity])
            recovery = skew.recovery if skew else recovery
        known = {maturity: curve for maturity, curve in sorted(curves.items()) if curve.detachments}
        return cls(curves=known, recovery=recovery)

    @property
    def buckets(self) -> list[tuple[date, float]]:
        """Each quoted maturity and strike."""
        return [(maturity, detach) for maturity, curve in self.curves.items() for detach in curve.detachments]

    def at(self, maturity: date) -> BaseCorrelations:
        return BaseCorrelations.blended([(weight, curve) for weight, curve in self._weighted(maturity) if weight])

    def shares(self, maturity: date) -> Floats:
        """By (detachment of the curve at that maturity, bucket): each quoted correlation's share in it."""
        points = np.array(self.at(maturity).detachments)
        return np.hstack([weight * tents(points, curve.detachments) for weight, curve in self._weighted(maturity)])

    def _weighted(self, maturity: date) -> list[tuple[float, BaseCorrelations]]:
        (weights,) = tents(np.array([maturity.toordinal()]), [each.toordinal() for each in self.curves])
        return list(zip(weights.tolist(), self.curves.values(), strict=True))


def market_of(pool: MarkedPool) -> PoolMarket:
    """The pool's market, with a spread for each name that is given by x₀."""
    return with_spreads(pool.market, pool.fits[0].model)


def copula_values(book: MarkedBook, group: Group, fits: Sequence[MaturityFit]) -> TrancheValues | None:
    """The group's values in the copula; None if there are no base correlations, or no trades that need them."""
    pool, trades, surface = group.pool, group.trades, CorrelationSurface.of(book, group.pool, fits)
    if not (surface.curves and group.is_live) or trades.is_name.all():
        return None

    def names_of(pool: MarkedPool) -> CopulaPool:
        return CopulaPool.of(market_of(pool), pool.market.periods(group.maturity), surface.recovery)

    names, curve = names_of(pool), surface.at(group.maturity)
    index = names_of(pool.index) if pool.like else names
    curve = mapped(curve, index, names) if pool.like else curve
    return tranche_values(names, curve, trades.attach, trades.detach, trades.coupons, index)
