"""A schedule, resolved into periods."""

from dataclasses import dataclass
from datetime import date
from typing import Self

import numpy as np

from solver.credit.conventions.dates import Holidays, coupon_dates, following
from solver.numerics.arrays import Floats
from solver.schema import RequestError
from solver.schema.requests import MAX_YEARS, Schedule
from solver.tenor import Tenor

MODEL_YEAR = 365
COUPON_YEAR = 360
_LONGEST_CLOSURE = 31  # days


@dataclass(frozen=True)
class MarketDates:
    accrual_start: date
    maturity: date
    payments: list[date]


@dataclass(frozen=True)
class Periods:
    """Times are in years from today; lengths for the coupon are accrual fractions."""

    ends: Floats
    payment_times: Floats
    accruals: Floats
    default_times: Floats
    """When a default within each period is taken to happen, and is paid."""
    accruals_at_default: Floats
    accrued: float = 0.0
    dates: MarketDates | None = None

    @classmethod
    def of(cls, schedule: Schedule) -> Self:
        """The periods of the tranches."""
        if schedule.maturity is None:
            assert schedule.maturity_years is not None
            return cls.textbook(schedule.maturity_years, schedule.payments_per_year)
        return cls.to(schedule.maturity, schedule, "/schedule/maturity")

    @classmethod
    def to(cls, maturity: date | str, schedule: Schedule, pointer: str, single_name: bool = False) -> Self:
        """The periods of a contract with the schedule's kind of legs. A refusal points at `pointer`."""
        trade, per_year = schedule.valuation_date, schedule.payments_per_year
        if trade is not None:
            return cls.market(trade, _maturity(trade, maturity, pointer, single_name), holidays_of(schedule))
        if isinstance(maturity, date):
            raise RequestError.at(pointer, "A date needs market legs: give a tenor, or schedule.valuation_date")
        months = Tenor.of(maturity).months
        if months * per_year % 12 or not 0 < months <= 12 * MAX_YEARS:
            cause = f"{maturity} should be a whole number of periods at {per_year} a year, up to {MAX_YEARS} years"
            raise RequestError.at(pointer, cause)
        return cls.textbook(months / 12, per_year)

    @property
    def years(self) -> float:
        return float(self.ends[-1])

    @classmethod
    def textbook(cls, years: float, per_year: int) -> Self:
        """Equal periods. Defaults are paid at a period's end, and nothing accrues on them."""
        ends = np.arange(1, round(years * per_year) + 1) / per_year
        return cls(ends, ends, np.full_like(ends, 1 / per_year), ends, np.zeros_like(ends))

    @classmethod
    def market(cls, trade: date, maturity: date, holidays: Holidays = ()) -> Self:
        """Quarterly and ACT/360. Defaults are paid at a period's midpoint, with the coupon accrued up to it."""
        coupons = coupon_dates(trade, maturity, holidays)
        payments = [*coupons[1:], following(maturity, holidays)]

        def days(dates: list[date]) -> Floats:
            return np.array([(day - trade).days for day in dates], dtype=float)

        starts, ends = days(coupons), days([*coupons[1:], maturity])
        lengths = ends - starts
        lengths[-1] += 1  # maturity counts as a day
        midpoints = (np.append(0, ends[:-1]) + ends) / 2
        return cls(
            ends=ends / MODEL_YEAR,
            payment_times=days(payments) / MODEL_YEAR,
            accruals=lengths / COUPON_YEAR,
            default_times=midpoints / MODEL_YEAR,
            accruals_at_default=(midpoints - starts) / COUPON_YEAR,
            accrued=float(1 - starts[0]) / COUPON_YEAR,  # to the day after the trade
            dates=MarketDates(coupons[0], maturity, payments),
        )


def holidays_of(schedule: Schedule) -> Holidays:
    holidays, reopening = frozenset(schedule.holidays), date.min
    for day in sorted(holidays):
        if day > reopening and ((reopening := following(day, holidays)) - day).days > _LONGEST_CLOSURE:
            cause = f"They leave no business day from {day} to {reopening}; the limit is {_LONGEST_CLOSURE} days"
            raise RequestError.at("/schedule/holidays", cause)
    return holidays


def _maturity(trade: date, maturity: date | str, pointer: str, single_name: bool) -> date:
    if isinstance(maturity, str):
        tenor = Tenor.of(maturity)
        if tenor.months % 3:
            raise RequestError.at(pointer, f"A tenor is a whole number of quarters, and {maturity} is not: give a date")
        maturity = tenor.maturity(trade, single_name)
    if maturity <= trade:
        raise RequestError.at(pointer, f"It matures on {maturity}, which is not after the valuation date")
    if (maturity - trade).days > (MAX_YEARS + 0.5) * MODEL_YEAR:
        raise RequestError.at(pointer, f"It matures on {maturity}; the limit is {MAX_YEARS} years")
    return maturity
