"""Putting a pricing result together."""

import math
from collections.abc import Sequence
from typing import Literal, Protocol

import numpy as np

from solver.engine.by_name import is_by_name
from solver.engine.coupling import CoupledLevels
from solver.jobs.pricing.diagnosis import diagnose
from solver.jobs.pricing.market_report import portfolio_result, schedule_result
from solver.measures.price_figures import Figures, entry
from solver.mlmc.total import Total
from solver.schema import PricingResult
from solver.schema.requests import Accuracy, Numerics, Tranche
from solver.schema.results import (
    Amounts,
    Level,
    Rates,
    Settings,
    TranchePeriod,
    TrancheResult,
)
from solver.version import __version__


class Asked(Protocol):
    """The fields of a request that its result repeats."""

    @property
    def tranches(self) -> Sequence[Tranche]: ...
    @property
    def accuracy(self) -> Accuracy: ...
    @property
    def numerics(self) -> Numerics: ...


def pricing_result(request: Asked, figures: Figures, work: float) -> PricingResult:
    return PricingResult(
        converged=figures.total.converged,
        warnings=list(diagnose(figures)),
        tranches=_tranches(request, figures),
        schedule=schedule_result(figures.prices.deal),
        portfolio=portfolio_result(figures),
        levels=levels_of(figures.total),
        rates=rates_of(figures.total),
        work=work,
        settings=_settings(request, figures),
    )


def _tranches(request: Asked, figures: Figures) -> list[TrancheResult]:
    deal = figures.prices.deal
    upfronts, results = figures.upfront(deal.coupons), []
    for index, (tranche, price) in enumerate(
        zip(request.tranches, figures.tranche_prices(request.tranches), strict=True)
    ):
        remaining = float(deal.remaining[index])
        alive = float(remaining > 0)
        accrued = cash = amounts = None
        if deal.setting.periods.dates:
            accrued = alive * float(deal.coupons[index]) * deal.setting.periods.accrued
            cash = price.upfront.value - accrued
        if tranche.notional is not None:
            notional = tranche.notional * remaining
            amounts = Amounts(
                remaining_notional=notional,
                protection_leg=entry(figures.protection, index, notional),
                upfront=entry(upfronts, index, notional),
                accrued=accrued and accrued * notional,
                cash=cash and cash * notional,
            )
        lost, gone = figures.lost.value[index], figures.gone[index]
        columns = alive * np.array([1 - gone, *deal.setting.legs.by_period(lost, gone)])
        results.append(
            TrancheResult(
                **dict(price),
                remaining=remaining,
                expected_loss=lost.tolist(),
                expected_loss_error=figures.lost.rmse[index].tolist(),
                periods=[TranchePeriod(expected_notional=n, protection=p, annuity=a) for n, p, a in columns.T.tolist()],
                accrued=accrued,
                cash=cash,
                amounts=amounts,
            )
        )
    return results


def rates_of(total: Total) -> Rates:
    stats, finest = total.main, len(total.main.levels) - 1
    gamma = math.log2(_coupled(total).grid.cost(finest) / _coupled(total).grid.cost(1)) / (finest - 1)
    return Rates(alpha=max(stats.fitted_alpha, 0.5), beta=max(stats.fitted_beta, 0.5), gamma=gamma)


def _coupled(total: Total) -> CoupledLevels:
    assert isinstance(total.main.estimand, CoupledLevels)
    return total.main.estimand


def levels_of(total: Total) -> list[Level]:
    prices = _coupled(total)
    return [
        Level(
            level=level,
            nodes=prices.grid.nodes(level),
            steps=prices.grid.step_count(level),
            samples=sums.samples,
            cost=prices.cost(level),
            mean=sums.mean.tolist(),
            variance=(sums.variance * prices.random).tolist(),
            estimator_variance=total.main.target_variances[level].tolist(),
            kurtosis=(sums.kurtosis * prices.random).tolist(),
        )
        for level, sums in enumerate(total.main.levels)
    ]


def _settings(request: Asked, figures: Figures) -> Settings:
    deal, grid = figures.prices.deal, figures.prices.grid
    legs: Literal["market", "textbook"] = "market" if deal.setting.periods.dates else "textbook"
    return Settings(
        version=__version__,
        rho=deal.rho,
        mu=deal.setting.mu,
        jumps=list(deal.setting.model.jumps),
        basis=deal.basis,
        monitoring=deal.setting.model.monitoring,
        legs=legs,
        pool="finite" if deal.pool.size else "large_pool_limit",
        pool_size=deal.pool.size,
        by_name=is_by_name(deal),
        **dict(request.accuracy),
        **request.numerics.model_dump(include={"seed", "theta", "sigma", "sampling", "initial_data", "precision"}),
        stretch=grid.stretch,
        match_expected_loss=grid.matches,
        x_min=float(grid.mesh(0).nodes[0]) + 0.0,
        x_max=grid.domain.far,
        intervals=grid.intervals,
        steps=len(grid.steps),
    )
