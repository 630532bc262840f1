"""The dates of standard credit contracts: the twentieths of March, June, September and December."""

from calendar import monthrange
from collections.abc import Container
from datetime import date, timedelta

from solver.tenor import last_quarter, twentieth

Holidays = Container[date]

_DAY = timedelta(days=1)


def following(day: date, holidays: Holidays = (), step: timedelta = _DAY) -> date:
    """The day, or the next business day if it is none."""
    while day.weekday() >= 5 or day in holidays:
        day += step
    return day


def modified_following(day: date, holidays: Holidays = ()) -> date:
    """The same, but the business day before if the next is in another month."""
    moved = following(day, holidays)
    return moved if moved.month == day.month else following(day, holidays, -_DAY)


def add_business_days(day: date, count: int, holidays: Holidays = ()) -> date:
    for _ in range(count):
        day = following(day + _DAY, holidays)
    return day


def add_months(day: date, months: int) -> date:
    year, month = divmod(12 * day.year + day.month - 1 + months, 12)
    return date(year, month + 1, day.day if day.day <= 28 else min(day.day, monthrange(year, month + 1)[1]))


def coupon_dates(trade: date, maturity: date, holidays: Holidays = ()) -> list[date]:
    """The last coupon date up to the step-in day, which follows the trade, and all others before maturity."""
    step_in = trade + _DAY
    quarters = range(last_quarter(trade) - 1, last_quarter(maturity) + 1)
    dates = [day for quarter in quarters if (day := following(twentieth(quarter), holidays)) < maturity]
    return [max(day for day in dates if day <= step_in), *(day for day in dates if day > step_in)]
