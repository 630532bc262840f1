"""A pool to one maturity, and the legs of its base tranches: those that start at 0."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from solver.copula import law, law_slopes
from solver.copula.names import Names, Recovery, interpolated, regrouped, scaled_hazards, ungrouped
from solver.credit.conventions.legs import Legs
from solver.credit.conventions.periods import Periods
from solver.credit.market.contracts import Contracts
from solver.credit.market.pool_market import PoolMarket
from solver.numerics.arrays import Floats
from solver.numerics.caching import cached_property

SAME_POINT = 1e-9
MOST_NAMES_ONE_BY_ONE = 250  # the recursion's work grows faster than their square
# A larger pool's groups. They are small at both ends, where the names differ most.
_GROUPS = np.diff(-np.cos(np.linspace(0, np.pi, 33))) / 2


@dataclass(frozen=True)
class CopulaPool:
    """Strikes and legs are fractions of the surviving pool."""

    hazards: Floats
    """By (period, name)."""
    weights: Floats
    recoveries: Floats
    size: int | None
    """None for the large-pool limit."""
    realised_loss: float
    realised_recovery: float
    recovery: Recovery
    legs: Legs
    index_coupon: float | None
    """None where the index trades at its par spread."""

    @classmethod
    def of(cls, market: PoolMarket, periods: Periods, recovery: Recovery) -> Self:
        """Every name needs a spread. Names that are listed are a finite pool, as they are to a dealer."""
        data, coupon = market.to(periods), None
        contracts = Contracts(tuple(map(_as_dealers_pay, data.contracts.periods)), data.contracts.curve)
        data = data if periods.dates else replace(data, contracts=contracts)
        if data.index is not None:
            coupon = data.index.coupons[np.abs(contracts.years[data.index.contracts] - periods.years).argmin()]
        return cls(
            scaled_hazards(data).T[np.searchsorted(contracts.dates, periods.ends)],
            data.weights,
            data.matched.recoveries,
            market.size or (len(data.weights) if len(data.weights) > 1 else None),
            market.realised_loss,
            market.realised_recovery,
            recovery,
            Legs.of(_as_dealers_pay(periods), contracts.curve),
            None if coupon is None or math.isnan(coupon) else float(coupon),
        )

    def widened(self, factor: float) -> Self:
        return replace(self, hazards=self.hazards * factor)

    def strikes(self, points: Floats) -> Floats:
        """For points of the original pool."""
        strikes = (points - self.realised_loss) / (1 - self.realised_loss - self.realised_recovery)
        return np.where(strikes < SAME_POINT, 0.0, np.where(strikes > 1 - SAME_POINT, 1.0, strikes))

    def points(self, strikes: Floats) -> Floats:
        """The inverse of `strikes`."""
        return self.realised_loss + strikes * (1 - self.realised_loss - self.realised_recovery)

    @cached_property
    def at_maturity(self) -> Self:
        """With the last period alone, for the law of the final loss. Its legs mean nothing."""
        return replace(self, hazards=self.hazards[-1:])

    @property
    def losses(self) -> Names:
        return self._names[0]

    @property
    def most_loss(self) -> float:
        """A base tranche that reaches this takes every loss, whatever the correlation."""
        return self.losses.ceiling - SAME_POINT

    @cached_property
    def index_legs(self) -> Floats:
        return self.base_legs(np.ones(1), 0.0)[:, 0]

    def base_legs(self, strikes: Floats, rho: float) -> Floats:
        """By (protection or annuity, strike)."""
        return legs_of(self.legs, strikes, self.base_fractions(strikes, rho))

    def base_fractions(self, strikes: Floats, rho: float) -> Floats:
        """By (lost or gone, period, strike): the base tranche's expected loss, and that with what is retired."""
        whole = np.einsum("pn,ln->lp", self.chances, self._index_amounts)[..., None]
        return self._lost_and_gone(self._base_amounts, whole, strikes, rho)

    def base_slopes(self, strikes: Floats, rho: float) -> Floats:
        """By (lost or gone, period, name, strike): the slopes of `base_fractions` in each name's chance of default."""
        whole = np.repeat(self._index_amounts[:, None, :, None], len(self.hazards), axis=1)
        return self._lost_and_gone(self.amount_slopes, whole, strikes, rho)

    def base_table(self, names: Names, rho: float, highest: float) -> tuple[Floats, Floats]:
        """A lattice of strikes up to `highest`, and E[min(the names' sum, strike)] by (period, strike)."""
        if self._counts is None:
            return law.by_name(names, rho, highest)
        return law.by_moments(names, rho, highest, self._counts)

    def amount_slopes(self, names: Names, strikes: Floats, rho: float) -> Floats:
        """By (period, name, strike): the slope of E[min(the names' sum, strike)] in each name's chance of default."""
        inside = strikes < names.ceiling - SAME_POINT
        slopes = np.repeat(np.outer(names.mean_amounts, ~inside)[None], len(self.hazards), axis=0)
        if strikes[inside].any() and self._counts is None:
            slopes[..., inside] = law_slopes.by_name(names, rho, strikes[inside])
        elif strikes[inside].any() and self._counts is not None:
            slopes[..., inside] = law_slopes.by_moments(names, rho, strikes[inside], self._counts)
        if self._shares is None:
            return slopes
        own = self.chances, self.weights, self.recoveries
        return ungrouped(slopes.swapaxes(1, 2), *own, self._shares).swapaxes(1, 2)

    def _lost_and_gone(
        self, capped: Callable[[Names, Floats, float], Floats], whole: Floats, strikes: Floats, rho: float
    ) -> Floats:
        """Losses eat the structure from the bottom, and recoveries from the top. `whole` is for the index."""
        both, below = np.repeat(whole, len(strikes), axis=-1), strikes < 1
        if below.any():
            losses, recoveries = self._names
            both[..., below] = capped(losses, strikes[below], rho)
            if (reached := below & (1 - strikes < recoveries.ceiling - SAME_POINT)).any():
                recovered = capped(recoveries, np.append(1 - strikes[reached], 1.0), rho)
                both[1][..., reached] += recovered[..., -1:] - recovered[..., :-1]
        return both

    def _base_amounts(self, names: Names, strikes: Floats, rho: float) -> Floats:
        """By (period, strike)."""
        inside = strikes < names.ceiling - SAME_POINT
        amounts = np.outer(names.mean, ~inside)
        if highest := float(strikes[inside].max(initial=0)):
            knots, table = self.base_table(names, rho, highest)
            amounts[:, inside] = interpolated(table, np.interp(strikes[inside], knots, np.arange(len(knots))))
        # The quadrature's error could carry an amount past the mean.
        return np.asarray(np.minimum(amounts, names.mean[:, None]))

    @cached_property
    def chances(self) -> Floats:
        """Of default, by (period, name)."""
        return -np.expm1(-self.hazards)

    @cached_property
    def _index_amounts(self) -> Floats:
        return np.array([self.weights * (1 - self.recoveries), self.weights])

    @cached_property
    def _names(self) -> tuple[Names, Names]:
        names = self.chances, self.weights, self.recoveries
        return Names.of(*(names if self._shares is None else regrouped(*names, self._shares)), self.recovery)

    @cached_property
    def _shares(self) -> Floats | None:
        """The weights of the groups that stand in for the names; None where the names are taken as they are."""
        if self._counts is not None:
            return _GROUPS if len(self.weights) > len(_GROUPS) else None
        return np.full(self.size, 1 / self.size) if self.size and self.size != len(self.weights) else None

    @cached_property
    def _counts(self) -> Floats | None:
        """How many names each entry of a large pool stands for; or None, where they are taken one by one."""
        if self.size is not None and self.size <= MOST_NAMES_ONE_BY_ONE:
            return None
        size = 1 / (self.weights**2).sum() if self.size == len(self.weights) else self.size or np.inf
        return np.asarray(size * (_GROUPS if len(self.weights) > len(_GROUPS) else self.weights))


def legs_of(legs: Legs, strikes: Floats, fractions: Floats) -> Floats:
    """By (protection or annuity, strike), for base tranches with these `base_fractions`."""
    return np.array([legs.protection(fractions[0]), strikes * legs.riskless_annuity - legs.forgone(fractions[1])])


def _as_dealers_pay(periods: Periods) -> Periods:
    """A default is paid at the middle of its period, with the coupon accrued by then. Market legs are so already."""
    halves = periods.accruals / 2
    return (
        periods if periods.dates else replace(periods, default_times=periods.ends - halves, accruals_at_default=halves)
    )
