"""The names as the copula sees them: their own curves scaled to the index, and what each may recover."""

from dataclasses import dataclass
from typing import Literal, Self

import numpy as np
from scipy.special import ndtri

from solver.credit.loss.lattice import lattice_unit
from solver.credit.market.hazards import bootstrap
from solver.credit.market.market_data import MarketData
from solver.numerics.arrays import Floats, Ints
from solver.numerics.caching import cached_property
from solver.numerics.roots import rising_root

Recovery = Literal["fixed", "random"]

_MOST_FACTOR = 1e6
# Krekel, "Pricing distressed CDOs with base correlation and stochastic recovery" (2008). The deepest 35% of defaults
# recover 10%, the next 30% the mean R, and the rest 2R - 10%. That is ORE's grid, which holds for R from 10% to 55%.
# Below that range the recovery is fixed, and above it the three are 2R - 1, R and 1.
_DEPTHS = np.array([0.35, 0.65, 1.0])
_RECOVERY_STEPS = np.array([-1.0, 0.0, 1.0])
_LOWEST_RECOVERY = 0.1


def scaled_hazards(data: MarketData) -> Floats:
    """Each name's -log(chance of survival), by (name, date of the contracts).

    From one index quote to the next, all default rates take the one factor that reprices it. The last factor goes on.
    """
    contracts = data.contracts
    hazards = bootstrap(data.names, data.names.terms(contracts), contracts)[0]
    if data.index is None:
        return hazards
    terms, first = data.pool_curve[1], 0
    for contract, coupon, upfront in zip(data.index.contracts, terms.coupons, terms.upfronts, strict=True):
        _scale_from(first, hazards, data, int(contract), coupon, upfront)
        first = contracts.ends[contract]
    return hazards


def _scale_from(first: int, hazards: Floats, data: MarketData, contract: int, coupon: float, upfront: float) -> None:
    end, before = data.contracts.ends[contract], hazards[:, first - 1 : first] if first else 0.0
    rises = np.maximum(hazards[:, first:] - before, 1e-12 * data.contracts.dates[first:])
    amounts = np.array([data.weights * data.matched.severities, data.weights])
    pool = np.einsum("ln,nd->ld", amounts, -np.expm1(-hazards[:, :end]))

    def excess(factor: float) -> float:
        pool[:, first:] = np.einsum("ln,nd->ld", amounts, -np.expm1(-before - factor * rises[:, : end - first]))
        protection, annuity = data.contracts.legs(contract, *pool)
        return float(protection - coupon * annuity - upfront)

    hazards[:, first:] = before + rising_root(excess, 0, _MOST_FACTOR, 1, 1.05) * rises


@dataclass(frozen=True)
class Names:
    """A default has one or more depths, each with its own amount: what it loses, or what it recovers."""

    chances: Floats
    """Of default, by (period, name)."""
    amounts: Floats
    """By (name, depth), the deepest first, as fractions of the surviving pool."""

    @classmethod
    def of(cls, chances: Floats, weights: Floats, recoveries: Floats, recovery: Recovery) -> tuple[Self, Self]:
        """With their losses, and with their recoveries."""
        steps = _RECOVERY_STEPS if recovery == "random" else np.zeros(1)
        gaps = np.clip(recoveries - _LOWEST_RECOVERY, 0, 1 - recoveries)
        recovered = weights[:, None] * (recoveries[:, None] + np.outer(gaps, steps))
        return cls(chances, weights[:, None] - recovered), cls(chances, recovered)

    @property
    def depths(self) -> Floats:
        """The share of a name's defaults that are at least so deep."""
        return _DEPTHS[-self.amounts.shape[1] :]

    @cached_property
    def thresholds(self) -> Floats:
        """By (period, name, depth): the default is at least that deep where the latent variable is below this."""
        return np.asarray(ndtri(np.clip(self.chances[..., None] * self.depths, 1e-30, 1 - 1e-15)))

    @cached_property
    def steps(self) -> Floats:
        """By (name, depth): what passing that threshold adds to the amount."""
        return -np.diff(self.amounts, append=0.0)

    @cached_property
    def mean(self) -> Floats:
        """The expected sum, by period."""
        return np.asarray(np.einsum("pn,n->p", self.chances, self.mean_amounts))

    @cached_property
    def mean_amounts(self) -> Floats:
        """By name: what its default adds on average."""
        return np.asarray(np.einsum("nd,d->n", self.steps, self.depths))

    @cached_property
    def ceiling(self) -> float:
        """The greatest sum."""
        return float(self.amounts.max(axis=1).sum())

    @cached_property
    def unit(self) -> float:
        """The lattice's step. It ignores the strikes, so that a tranche's value does not depend on the others."""
        return lattice_unit(self.amounts.ravel(), self.ceiling / 5, 0)

    @cached_property
    def moves(self) -> tuple[Ints, Floats]:
        """By (name, depth, side): the two lattice points around each amount, and the shares that keep its mean."""
        units = np.round(self.amounts / self.unit, 9)
        wholes, parts = np.floor(units).astype(np.int64), units % 1
        return np.stack([wholes, wholes + 1], axis=-1), np.stack([1 - parts, parts], axis=-1)


def regrouped(chances: Floats, weights: Floats, recoveries: Floats, shares: Floats) -> tuple[Floats, Floats, Floats]:
    """The same three for names that hold these shares of the pool, from the riskiest down. Expected losses are kept."""
    order, losses = _riskiest_first(chances), weights * (1 - recoveries)
    grouped = np.maximum(_recut(losses[order], weights[order], shares), 1e-300)
    return _recut((losses * chances)[:, order], weights[order], shares) / grouped, shares, 1 - grouped / shares


def ungrouped(slopes: Floats, chances: Floats, weights: Floats, recoveries: Floats, shares: Floats) -> Floats:
    """From slopes in the chances that `regrouped` gives, to slopes in the names' own. Both are by (…, name)."""
    order, losses = _riskiest_first(chances), weights * (1 - recoveries)
    grouped = np.maximum(_recut(losses[order], weights[order], shares), 1e-300)
    return np.asarray(
        _recut(slopes * shares / grouped, shares, weights[order])[..., np.argsort(order)] * (1 - recoveries)
    )


def _riskiest_first(chances: Floats) -> Ints:
    return np.argsort(-chances[-1], kind="stable")


def _recut(amounts: Floats, widths: Floats, new_widths: Floats) -> Floats:
    """Amounts by (…, slice), each spread evenly over a slice of the pool, summed over other slices."""
    places = np.interp(integral(new_widths), integral(widths), np.arange(len(widths) + 1))
    return np.diff(interpolated(integral(amounts), places))


def integral(rises: Floats) -> Floats:
    """Running sums along the last axis, from 0."""
    return np.concatenate([np.zeros((*rises.shape[:-1], 1)), rises.cumsum(axis=-1)], axis=-1)


def interpolated(table: Floats, places: Floats) -> Floats:
    """Linearly along the last axis, at fractional indices."""
    below = np.minimum(places.astype(int), table.shape[-1] - 2)
    lower = table[..., below]
    return np.asarray(lower + (places - below) * (table[..., below + 1] - lower))
