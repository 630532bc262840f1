"""The dates of standard credit contracts: the twentieths of March, June, September and December."""

from datetime import date, timedelta

_DAY = timedelta(days=1)


def following(day: date) -> date:
    """The day, or the Monday after if it is on a weekend."""
    return day + (7 - day.weekday()) * _DAY if day.weekday() >= 5 else day


def _twentieth(quarter: int) -> date:
    year, in_year = divmod(quarter, 4)
    return date(year, 3 * in_year + 3, 20)


def _last_quarter(day: date) -> int:
    """The number of the last twentieth on or before the day."""
    quarter = 4 * day.year + (day.month - 1) // 3
    return quarter if _twentieth(quarter) <= day else quarter - 1


def tenor_maturity(trade: date, quarters: int) -> date:
    """The maturity of a tenor, which rolls on 20 March and 20 September."""
    last_roll = _last_quarter(trade) // 2 * 2
    return _twentieth(last_roll + quarters + 1)


def coupon_dates(trade: date, maturity: date) -> list[date]:
    """The last coupon date up to the step-in day, which follows the trade, and all others before maturity."""
    step_in = trade + _DAY
    quarters = range(_last_quarter(trade) - 1, _last_quarter(maturity) + 1)
    dates = [day for quarter in quarters if (day := following(_twentieth(quarter))) < maturity]
    return [max(day for day in dates if day <= step_in), *(day for day in dates if day > step_in)]
