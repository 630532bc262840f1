"""The dates of standard credit contracts: the twentieths of March, June, September and December."""

from calendar import monthrange
from collections.abc import Container
from datetime import date, timedelta

Holidays = Container[date]

_DAY = timedelta(days=1)
_NAMES_ROLL_TWICE_A_YEAR = date(2015, 12, 20)


def following(day: date, holidays: Holidays = (), step: timedelta = _DAY) -> date:
    """The day, or the next business day if it is none."""
    while day.weekday() >= 5 or day in holidays:
        day += step
    return day


def modified_following(day: date, holidays: Holidays = ()) -> date:
    """The same, but the business day before if the next is in another month."""
    moved = following(day, holidays)
    return moved if moved.month == day.month else following(day, holidays, -_DAY)


def add_months(day: date, months: int) -> date:
    year, month = divmod(12 * day.year + day.month - 1 + months, 12)
    return date(year, month + 1, min(day.day, monthrange(year, month + 1)[1]))


def _twentieth(quarter: int) -> date:
    year, in_year = divmod(quarter, 4)
    return date(year, 3 * in_year + 3, 20)


def _last_quarter(day: date) -> int:
    """The number of the last twentieth on or before the day."""
    quarter = 4 * day.year + (day.month - 1) // 3
    return quarter if _twentieth(quarter) <= day else quarter - 1


def tenor_maturity(trade: date, quarters: int) -> date:
    """The maturity of an index's or a tranche's tenor, which rolls on 20 March and 20 September."""
    last_roll = _last_quarter(trade) // 2 * 2
    return _twentieth(last_roll + quarters + 1)


def name_tenor_maturity(trade: date, quarters: int) -> date:
    """The maturity of a single name's tenor: as an index's, but until December 2015 it rolled every quarter."""
    if trade >= _NAMES_ROLL_TWICE_A_YEAR:
        return tenor_maturity(trade, quarters)
    return _twentieth(_last_quarter(trade) + quarters + 1)


def coupon_dates(trade: date, maturity: date, holidays: Holidays = ()) -> list[date]:
    """The last coupon date up to the step-in day, which follows the trade, and all others before maturity."""
    step_in = trade + _DAY
    quarters = range(_last_quarter(trade) - 1, _last_quarter(maturity) + 1)
    dates = [day for quarter in quarters if (day := following(_twentieth(quarter), holidays)) < maturity]
    return [max(day for day in dates if day <= step_in), *(day for day in dates if day > step_in)]
