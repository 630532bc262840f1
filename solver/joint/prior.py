"""The prior: our model with jumps, matched to the names and to the index's curve. It needs no search."""

import math
from dataclasses import replace
from datetime import timedelta

import numpy as np

from solver.credit.conventions.legs import BP
from solver.credit.conventions.periods import MODEL_YEAR
from solver.credit.deal import Deal
from solver.credit.market import index_curve
from solver.credit.market.pool_market import PoolMarket
from solver.credit.market.shifts import with_intensities
from solver.schema.model import MOST_INTENSITY, Jump, Model

USUAL_POOL_SIZE = 125
_LEVEL_YEARS = 5
# Without a recovery that falls, five of the real markets miss a senior quote. A wide pool expects to lose a quarter of
# its names in any case, so there the fall starts at twice the defaults that it expects in five years.
_LEAST_RECOVERING, _RECOVERING_PER_DEFAULT = 0.25, 2


def standard_prior(level: float, rho: float = 0.25, small: tuple[float, float] = (3, 1), large: float = 0.08) -> Model:
    """For a pool whose five-year spread is `level`. `small` is a multiple of it for an intensity, and a mean size.

    It is light in jumps. A heavier one fills the first year's spread with them, and has no early single defaults left.
    """
    jumps = (
        Jump(intensity=min(small[0] * level, MOST_INTENSITY), mean_size=small[1]),
        Jump(intensity=min(large * level, MOST_INTENSITY), mean_size=12, shape=4),
    )
    return Model(rho=rho, volatility=0.2, jumps=jumps)


def level_of(market: PoolMarket) -> float:
    """The index's par spread to five years from today. That date does not roll, so the prior never leaps."""
    periods = market.periods(market.day + timedelta(_LEVEL_YEARS * MODEL_YEAR))
    protection, annuity = index_curve.index_legs(market.to(periods))
    return max(float(protection / max(annuity, 1e-6)), 1e-3 * BP)


def prior_at(market: PoolMarket, model: Model, level: float) -> Model:
    """A joint model's prior on this market, with one drift for all maturities."""
    assert model.skew
    mu = model.mu
    if model.volatility is not None:
        rate = float(market.curve.zero_rate(np.array([float(_LEVEL_YEARS)]))[0])
        mu = rate / model.volatility - model.volatility / 2
    prior = model.model_copy(update={"mu": mu, "volatility": None, "basis": 1.0, "skew": None})
    return with_intensities(prior, level / (model.skew.index_spread_bp * BP))


def recovering_share(market: PoolMarket, level: float) -> float:
    """The share of the pool after whose default further names recover nothing."""
    defaults = -math.expm1(-_LEVEL_YEARS * level / float(market.data.amounts[0].sum()))
    return min(max(_RECOVERING_PER_DEFAULT * defaults, _LEAST_RECOVERING), 1.0)


def as_quoted(market: PoolMarket, model: Model) -> PoolMarket:
    """A finite pool in which every name has a spread, as the dealers' copula needs. `model` gives one for an x₀."""
    if np.isnan(market.data.names.spreads).any():
        diffusion = model.model_copy(update={"jumps": (), "basis": 1.0, "skew": None})
        market = Deal.on(market, market.cds_periods, diffusion, strict=False).state.market
    if not np.isnan(market.data.given_x0).all():
        market = replace(market, data=replace(market.data, given_x0=np.full(len(market.members), np.nan)))
    if market.size is None:
        market = replace(market, size=len(market.members) if market.sources.portfolio.names else USUAL_POOL_SIZE)
    if market.like and (like := as_quoted(market.like, model)) is not market.like:
        market = replace(market, like=like)
    return market
