"""The schedule and the pool, as a result shows them."""

import numpy as np

from solver.credit.conventions.legs import BP
from solver.credit.deal import Deal
from solver.joint.deal import JointDeal
from solver.measures.price_figures import Figures
from solver.schema.market_results import CurvePoint, PortfolioResult, ScheduleResult


def schedule_result(deal: Deal) -> ScheduleResult:
    periods, dates = deal.setting.periods, deal.setting.periods.dates
    return ScheduleResult(
        times=periods.ends.tolist(),
        accrual_fractions=periods.accruals.tolist(),
        discount_factors=deal.setting.curve.discount(periods.payment_times).tolist(),
        accrued_fraction=periods.accrued,
        maturity=dates.maturity if dates else None,
        accrual_start=dates.accrual_start if dates else None,
        payment_dates=dates.payments if dates else None,
        model_times=None if deal.setting.clock is None else deal.times.tolist(),
    )


def portfolio_result(figures: Figures) -> PortfolioResult:
    deal, pool = figures.prices.deal, figures.prices.deal.pool
    factor = pool.basis_factor
    if isinstance(deal, JointDeal):  # the prior shows how the curves are matched
        deal, factor = deal.joint.prior, deal.adjusted.factor if deal.quoted.index else None
    labels = [name.name for name in deal.market.sources.names]
    return PortfolioResult(
        names=labels if any(labels) else None,
        x0=pool.x0.tolist(),
        spread_bp=(pool.spreads / BP).tolist(),
        basis_factor=factor,
        expected_loss=figures.pool_loss.value.tolist(),
        expected_loss_error=figures.pool_loss.rmse.tolist(),
        exact_expected_loss=figures.prices.deal.expected_loss.tolist(),
        matched_tenor=_matched_tenors(deal) if any(name.spreads_bp for name in deal.market.sources.names) else None,
        curve_misfit_bp=_misfits(deal) if deal.adjusted.has_curves else None,
        curve=_curve(deal) if deal.adjusted.has_clock else None,
    )


def _matched_tenors(deal: Deal) -> list[str]:
    return [deal.market.sources.tenors[place] for place in deal.adjusted.matched.places.tolist()]


def _misfits(deal: Deal) -> dict[str, list[float | None]]:
    quotes = deal.adjusted.names
    misfits = (deal.whole_curve.matcher.name_spreads(quotes, deal.pool.x0) - deal.adjusted.factor * quotes.spreads) / BP
    tenors, columns = deal.market.sources.distinct_tenors
    table = np.full((len(tenors), len(deal.pool.x0)), None)
    table[columns[quotes.places], quotes.owners] = misfits.round(4) + 0.0  # so that a matched tenor shows 0
    contracts = np.empty(len(tenors))
    contracts[columns[quotes.places]] = quotes.contracts
    return {tenors[at]: table[at].tolist() for at in np.argsort(contracts, kind="stable")}


def _curve(deal: Deal) -> list[CurvePoint]:
    data, solution = deal.adjusted, deal.whole_curve
    lasts = [data.contracts.ends[contract] - 1 for contract in data.pool_curve[0].contracts]
    return [
        CurvePoint(
            tenor=tenor,
            time=data.contracts.dates[last],
            model_time=solution.matcher.times[last],
            spread_bp=quoted / BP,
            model_spread_bp=model / BP,
        )
        for tenor, last, quoted, model in zip(
            deal.market.sources.curve_tenors(data), lasts, *solution.pool_spreads(), strict=True
        )
    ]
