"""A tenor: how people write one, how long it is, and where a credit contract of that length ends."""

import re
from dataclasses import dataclass
from datetime import date
from functools import lru_cache
from typing import Self

_OVERNIGHT = ("ON", "TN", "SN")
_SPELLINGS = {"O/N": "ON", "OVERNIGHT": "ON", "T/N": "TN", "TOM/NEXT": "TN", "S/N": "SN", "SPOT/NEXT": "SN", "SW": "1W"}
_COUNT = r"[0-9]{1,5}(?:[.,][0-9]+)?"
_YEARS, _MONTHS = "y|yrs?|years?|j|jahre?|ans?", "m|mos?|mths?|months?|monate?|mois"
_IN_MONTHS = (
    rf"(?:(?P<years>{_COUNT})[ _-]?(?:{_YEARS})(?:(?:,? and |[ _+-]|, )?(?P<more>1[01]|[0-9])[ _-]?(?:{_MONTHS}))?"
    rf"|(?P<months>{_COUNT})[ _-]?(?:{_MONTHS}))"
)
_IN_DAYS = r"(?P<days>[0-9]{1,5})[ -]?(?:d|dy|days?|t|tage?|(?P<weeks>w|wks?|weeks?|wochen?))"
_ALONE = re.compile(rf"p?(?:{_IN_MONTHS}|{_IN_DAYS}|(?P<annum>{_COUNT}) ?a)\.?", re.I)
_WITHIN = re.compile(rf"(?<![0-9.]){_IN_MONTHS}(?![a-z])", re.I)
_NAMES_ROLL_TWICE_A_YEAR = date(2015, 12, 20)


@dataclass(frozen=True)
class Tenor:
    """It has one of the three lengths."""

    months: int = 0
    days: int = 0
    business_days: int = 0
    """Of the overnight tenors: ON, TN and SN end after one, two and three."""

    @staticmethod
    @lru_cache(maxsize=4096)
    def parse(text: str) -> "Tenor | None":
        """Of `5Y`, `60M`, `4Y 9M`, `1.5 years`, `1 WK` or `O/N`, if that is all the text is."""
        text = _SPELLINGS.get(text.upper(), text.upper())
        if text in _OVERNIGHT:
            return Tenor(business_days=_OVERNIGHT.index(text) + 1)
        if not (match := _ALONE.fullmatch(text)):
            return None
        if match["days"]:
            return Tenor(days=int(match["days"]) * (7 if match["weeks"] else 1))
        months = 12 * _number(match["annum"]) + _months(match)
        return Tenor(int(months)) if months.is_integer() else None

    @staticmethod
    def of(text: str) -> "Tenor":
        """Of a text that is known to be one, as a checked request's is."""
        if (tenor := Tenor.parse(text)) is None:
            raise ValueError(f"{text!r} is no tenor")
        return tenor

    @classmethod
    def split_from(cls, text: str) -> tuple[Self | None, str]:
        """The first tenor in months or years within a text such as `Spread5y`, and the text without any."""
        match = _WITHIN.search(text)
        return (cls(round(_months(match))), _WITHIN.sub(" ", text)) if match else (None, text)

    def __str__(self) -> str:
        if self.business_days:
            return _OVERNIGHT[self.business_days - 1]
        if self.days:
            return f"{self.days}D" if self.days % 7 else f"{self.days // 7}W"
        return f"{self.months}M" if self.months % 12 else f"{self.months // 12}Y"

    @property
    def is_quarterly(self) -> bool:
        """Whether a credit contract can have it."""
        return self.months > 0 and self.months % 3 == 0

    def maturity(self, trade: date, single_name: bool = False) -> date:
        """Of a contract traded on that day. An index rolls on 20 March and 20 September.

        So does a single name, but until December 2015 it rolled every quarter.
        """
        quarter = last_quarter(trade)
        last_roll = quarter if single_name and trade < _NAMES_ROLL_TWICE_A_YEAR else quarter // 2 * 2
        return twentieth(last_roll + self.months // 3 + 1)


def _number(text: str | None) -> float:
    return float(text.replace(",", ".")) if text else 0.0


def _months(match: re.Match[str]) -> float:
    return 12 * _number(match["years"]) + _number(match["more"]) + _number(match["months"])


def twentieth(quarter: int) -> date:
    """Of March, June, September or December. Quarters are numbered from the year 0."""
    year, in_year = divmod(quarter, 4)
    return date(year, 3 * in_year + 3, 20)


def last_quarter(day: date) -> int:
    """The number of the last twentieth on or before the day."""
    quarter = 4 * day.year + (day.month - 1) // 3
    return quarter if twentieth(quarter) <= day else quarter - 1
