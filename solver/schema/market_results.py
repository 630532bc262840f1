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
    model_times: list[float] | None = None
    """The clock: the model time at each period's end, in years. Null where the model runs in calendar time."""


class CurvePoint(Output):
    """The 0-100% tranche at one quoted maturity."""

    tenor: str
    """As quoted: a tenor or a date."""
    time: float
    """The maturity, in years from today."""
    model_time: float
    """The same on the clock."""
    spread_bp: float
    """In basis points: the index's quote, or else the par spread that the names' curves give; times `model.basis`."""
    model_spread_bp: float
    """The model's spread in the same convention, in basis points."""


class PortfolioResult(Output):
    """The pool, as priced."""

    x0: list[float]
    """Each name's distance to default, in yearly standard deviations."""
    spread_bp: list[float]
    """Each name's spread at its matched tenor after the basis adjustment, in basis points: a quoted spread where it has
    a coupon, and a par spread where it has none."""
    basis_factor: float | None
    """The factor on all spreads that reprices the index, where that is quoted. `model.basis` comes on top."""
    expected_loss: list[float]
    """Simulated expected loss from today to each payment, as a fraction of the original pool."""
    expected_loss_error: list[float]
    """The root-mean-square error of each."""
    exact_expected_loss: list[float]
    """The same from the one-name formula."""
    names: list[str | None] | None = None
    """Each name's label. Null where no name has one."""
    matched_tenor: list[str] | None = None
    """For each name, the quoted tenor that its `x0` reprices. Null where no name has `spreads_bp`: all are then 5Y."""
    curve_misfit_bp: dict[str, list[float | None]] | None = None
    """With curves: for each tenor and name, the model's spread less the adjusted quote, in basis points. Null for a
    name that does not quote the tenor."""
    curve: list[CurvePoint] | None = None
    """The pool's curve, and the clock that reprices it. Null where the model runs in calendar time."""
