"""The parts of a result that show how the market data was resolved."""

from datetime import date

from solver.schema.base import Output


class ScheduleResult(Output):
    """The periods. Lists have an entry for each."""

    times: list[float]
    """Period ends, in years from today."""
    accrual_fractions: list[float]
    """Period lengths for the coupon, in years."""
    discount_factors: list[float]
    """Discount factors to the payments."""
    accrued_fraction: float
    """Years of coupon accrued since the last coupon date; 0 with textbook legs."""
    maturity: date | None
    """The last day of protection; market legs only."""
    accrual_start: date | None
    """The last coupon date; market legs only."""
    payment_dates: list[date] | None
    """When coupons are paid; market legs only."""


class PortfolioResult(Output):
    """The pool, as priced."""

    x0: list[float]
    """Each name's distance to default, in yearly standard deviations."""
    spread_bp: list[float]
    """Each name's five-year par spread after the basis adjustment, in basis points."""
    basis_factor: float | None
    """The factor on all spreads that reprices `index_spread_bp`, where that is given."""
    expected_loss: list[float]
    """Simulated expected loss from today to each payment, as a fraction of the original pool."""
    expected_loss_error: list[float]
    """The root-mean-square error of each."""
    exact_expected_loss: list[float]
    """The same from the one-name formula."""
