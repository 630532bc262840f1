"""A schedule, resolved into periods."""

from dataclasses import dataclass
from datetime import date
from typing import Self

import numpy as np

from solver.arrays import Floats
from solver.credit.dates import coupon_dates, following, tenor_maturity
from solver.schema import RequestError
from solver.schema.requests import MAX_YEARS, Schedule

_CDS_YEARS = 5
_MODEL_YEAR = 365
_COUPON_YEAR = 360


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
        if schedule.valuation_date is None or schedule.maturity is None:
            assert schedule.maturity_years is not None
            return cls.textbook(schedule.maturity_years, schedule.payments_per_year)
        return cls.market(schedule.valuation_date, _maturity(schedule.valuation_date, schedule.maturity))

    @classmethod
    def of_cds(cls, schedule: Schedule) -> Self:
        """The periods of the five-year CDS that a name's spread quotes."""
        if schedule.valuation_date is None:
            return cls.textbook(_CDS_YEARS, schedule.payments_per_year)
        return cls.market(schedule.valuation_date, tenor_maturity(schedule.valuation_date, 4 * _CDS_YEARS))

    @classmethod
    def textbook(cls, years: float, per_year: int) -> Self:
        """Equal periods. Defaults are paid at a period's end, and nothing accrues on them."""
        ends = np.arange(1, round(years * per_year) + 1) / per_year
        return cls(ends, ends, np.full_like(ends, 1 / per_year), ends, np.zeros_like(ends))

    @classmethod
    def market(cls, trade: date, maturity: date) -> Self:
        """Quarterly and ACT/360. Defaults are paid at a period's midpoint, with the coupon accrued up to it."""
        coupons = coupon_dates(trade, maturity)
        payments = [*coupons[1:], following(maturity)]

        def days(dates: list[date]) -> Floats:
            return np.array([(day - trade).days for day in dates], dtype=float)

        starts, ends = days(coupons), days([*coupons[1:], maturity])
        lengths = ends - starts
        lengths[-1] += 1  # maturity counts as a day
        midpoints = (np.append(0, ends[:-1]) + ends) / 2
        return cls(
            ends=ends / _MODEL_YEAR,
            payment_times=days(payments) / _MODEL_YEAR,
            accruals=lengths / _COUPON_YEAR,
            default_times=midpoints / _MODEL_YEAR,
            accruals_at_default=(midpoints - starts) / _COUPON_YEAR,
            accrued=float(1 - starts[0]) / _COUPON_YEAR,  # to the day after the trade
            dates=MarketDates(coupons[0], maturity, payments),
        )


def _maturity(trade: date, maturity: date | str) -> date:
    pointer = "/schedule/maturity"
    if isinstance(maturity, str):
        months = int(maturity[:-1]) * (12 if maturity.endswith("Y") else 1)
        if months % 3:
            raise RequestError.at(pointer, f"A tenor is a whole number of quarters, and {maturity} is not: give a date")
        maturity = tenor_maturity(trade, months // 3)
    if maturity <= trade:
        raise RequestError.at(pointer, f"It matures on {maturity}, which is not after the valuation date")
    if (maturity - trade).days > (MAX_YEARS + 0.5) * _MODEL_YEAR:
        raise RequestError.at(pointer, f"It matures on {maturity}; the limit is {MAX_YEARS} years")
    return maturity
