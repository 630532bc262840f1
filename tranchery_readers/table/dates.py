"""Dates and tenors as people write them: 2027-12-20, 20.12.2027, 12/20/27, 20-DEC-27, 20271220; 5Y, 1 WK, O/N."""

import re
from contextlib import suppress
from datetime import date, timedelta
from functools import lru_cache

from solver.tenor import Tenor
from tranchery_readers.table.cells import Cell, FormattedNumber

ORDERS = ("dmy", "mdy")

# English, German, French, Spanish, Italian and Dutch, by their first letters.
_MONTHS = (
    "jan|jän|ene|gen",
    "feb|f[eé]v",
    "m[aä]r|mrz|mrt",
    "apr|avr|abr",
    "ma[yig]|mei",
    "jun|juin|giu",
    "jul|juil|lug",
    "aug|ao[uû]|ago",
    "sep|set",
    "o[ckt]t",
    "nov",
    "d[eé][cz]|dic",
)
_MONTH = re.compile("(?:" + "|".join(f"({starts})" for starts in _MONTHS) + r")[^\W\d]{0,6}")
_NAMED = rf"(?:{'|'.join(_MONTHS)})[^\W\d]{{0,6}}"
DATE_WITHIN = re.compile(
    rf"(?<![\w.])(?:[0-9]{{1,4}}([./-])[0-9]{{1,2}}\1[0-9]{{2,4}}|20[0-9]{{6}}"
    rf"|[0-9]{{1,2}}(?:st|nd|rd|th|\.)?[ -]?{_NAMED}[ ,-]{{0,2}}[0-9]{{2,4}}"
    rf"|{_NAMED} [0-9]{{1,2}}(?:th)?,? [0-9]{{4}})\b"
)
MONTH_WITHIN = re.compile(rf"\b{_NAMED}[ '/-]?(?:[0-9]{{4}}|[0-9]{{2}})\b")
"""These two find what may be a date, or a month such as dec-27, in a text in lower case."""
_TIME = re.compile(r"[ t,]+[0-9]{1,2}:[0-9]{2}.*")
_WEEKDAY = re.compile(r"^(mon|tue|wed|thu|fri|sat|sun)[a-z]*,? ")
_EXCEL_EPOCH = date(1899, 12, 30)
_DAYS_FROM_1900_TO_1904 = 1_462
_EXCEL_DAYS = range(32_874, 73_051)  # 1990 to 2099


def date_readings(cell: Cell, serial: bool = False) -> dict[str, date]:
    """What the cell means under each order that it is valid in. With `serial`, a spreadsheet's day number counts."""
    text = str(cell)
    if serial and re.fullmatch(r"[0-9]{5}([.,]0*)?", text) and int(text[:5]) in _EXCEL_DAYS:
        later = _DAYS_FROM_1900_TO_1904 if isinstance(cell, FormattedNumber) and cell.counts_from_1904 else 0
        return dict.fromkeys(ORDERS, _EXCEL_EPOCH + timedelta(int(text[:5]) + later))
    return _date_readings(text) if 6 <= len(text) <= 40 else {}


@lru_cache(maxsize=2**14)
def _date_readings(text: str) -> dict[str, date]:
    text = _WEEKDAY.sub("", _TIME.sub("", text.casefold().lstrip("'")))
    text = re.sub(r"(?<=[0-9])(st|nd|rd|th)\b|[年月日]", " ", text)
    if re.fullmatch(r"(19|20)[0-9]{6}", text):
        text = f"{text[:4]}-{text[4:6]}-{text[6:]}"
    parts = re.findall(r"[0-9]+|[^\W\d_]+", text)
    if len(parts) != 3 or re.search(r"[^\w ./,-]", text):
        return {}
    first, second, third = parts
    if first.isdigit() and len(first) == 4:
        orders = dict.fromkeys(ORDERS, (first, second, third))
    elif not first.isdigit():
        orders = dict.fromkeys(ORDERS, (third, first, second))
    elif not second.isdigit():
        orders = dict.fromkeys(ORDERS, (third, second, first))
    elif not re.fullmatch(r"[0-9]+([./-]) ?[0-9]+\1 ?[0-9]+", text):
        return {}  # 1,250.50 has three parts too
    else:
        orders = {"dmy": (third, second, first), "mdy": (third, first, second)}
    found = {order: day for order, fields in orders.items() if (day := _date(*fields))}
    # No country that writes dates with points puts the month first.
    return dict.fromkeys(ORDERS, found["dmy"]) if "." in text and "dmy" in found else found


def _date(year: str, month: str, day: str) -> date | None:
    named = _MONTH.fullmatch(month)
    with suppress(ValueError, OverflowError):
        century = {2: 1900 if year >= "90" else 2000, 4: 0}.get(len(year), -9999)
        found = date(century + int(year), named.lastindex or 0 if named else int(month), int(day))
        return found if 1990 <= found.year <= 2150 else None
    return None


def is_date(cell: Cell) -> bool:
    return bool(date_readings(cell))


def is_standard_maturity(day: date) -> bool:
    return day.day == 20 and day.month % 3 == 0


def standard_maturity_in(cell: Cell) -> date | None:
    """`Dec-27` is the twentieth, in the four months that standard contracts end in."""
    match = re.fullmatch(r"([^\W\d_]{3,9})[ .'/-]{0,2}([0-9]{2}|[0-9]{4})", str(cell).casefold())
    day = _date(match[2], match[1], "20") if match else None
    return day if day and is_standard_maturity(day) else None


def tenor_in(cell: Cell) -> str | None:
    """The cell as a tenor in a request's spelling, if that is all it is."""
    return str(tenor) if (tenor := Tenor.parse(str(cell))) else None
