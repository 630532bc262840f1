"""The schedule and the pool, as a result shows them."""

from solver.credit.deal import Deal
from solver.credit.legs import BP
from solver.jobs.pricing.figures import Figures
from solver.schema.market_results import PortfolioResult, ScheduleResult


def schedule_result(deal: Deal) -> ScheduleResult:
    periods, dates = deal.market.periods, deal.market.periods.dates
    return ScheduleResult(
        times=periods.ends.tolist(),
        accrual_fractions=periods.accruals.tolist(),
        discount_factors=deal.market.curve.discount(periods.payment_times).tolist(),
        accrued_fraction=periods.accrued,
        maturity=dates.maturity if dates else None,
        accrual_start=dates.accrual_start if dates else None,
        payment_dates=dates.payments if dates else None,
    )


def portfolio_result(figures: Figures) -> PortfolioResult:
    pool = figures.prices.deal.pool
    return PortfolioResult(
        x0=pool.x0.tolist(),
        spread_bp=(pool.spreads / BP).tolist(),
        basis_factor=pool.basis_factor,
        expected_loss=figures.pool_loss.value.tolist(),
        expected_loss_error=figures.pool_loss.rmse.tolist(),
        exact_expected_loss=figures.prices.simulation.exact_means[0].tolist(),
    )
