"""A credit contract's maturity, which is a tenor or a date."""

import re
from datetime import date
from functools import lru_cache

from solver.tenor import Tenor
from tranchery_readers.contracts import month_of_series
from tranchery_readers.indices import index_within, with_tickers_spelt_out
from tranchery_readers.table.cells import Cell
from tranchery_readers.table.dates import (
    DATE_WITHIN,
    MONTH_WITHIN,
    date_readings,
    is_standard_maturity,
    standard_maturity_in,
)
from tranchery_readers.table.numbers import size_of

Maturity = str | date
FIVE_YEARS = "5Y"
USUAL_TENORS = ("3Y", "5Y", "7Y", "10Y")

_MAY_HAVE_MATURITY = re.compile(r"[0-9][ _-]?[a-z]|[a-z]{3}\W{0,2}[0-9]{2}|[0-9][./-][0-9]", re.I)


def maturity_in(text: Cell, in_months: bool = False) -> Maturity | None:
    """Of `5Y`, `60M`, a bare number of years, `Dec-27`, or a date that can be read in only one way."""
    if len(days := set(date_readings(text, serial=True).values())) == 1:
        return days.pop()
    if (tenor := Tenor.parse(str(text))) is not None:
        return str(tenor)
    tenor, rest = Tenor.split_from(str(text))
    if tenor and tenor.months:
        # Beside a tenor, any other number says more about the maturity, as in 5Y Dec-27 or 5Y 2W.
        has_more = re.search("[0-9]", re.sub(r"(?i)\b(s|series) ?[0-9]+", "", rest))
        is_list = len(re.findall("[0-9][ -]?[Yy]", str(text))) > 1
        return maturity_within(str(text))[1] or (None if has_more or is_list else str(tenor))
    months = (size_of(text) or 0) * (1 if in_months else 12)
    return str(Tenor(int(months))) if 0 < months <= 360 and months % 3 == 0 else standard_maturity_in(text)


@lru_cache(maxsize=2**14)
def maturity_within(text: str, is_of_contract: bool = False) -> tuple[str | None, date | None]:
    """The tenor and the last day in a description such as `Main S38 5Y Dec-27`."""
    if not _MAY_HAVE_MATURITY.search(text):
        return None, None
    text = with_tickers_spelt_out(text[:600]).casefold().replace("_", " ")
    tenor, index = Tenor.split_from(text)[0], index_within(text)
    is_of_contract = bool(is_of_contract or tenor or index or re.search(r"matur|\bdue\b|[0-9]-[0-9.]+%", text))
    ends = {month[1]} if (month := month_of_series(text)) else set()
    for match in DATE_WITHIN.finditer(text):
        if is_of_contract or match[0] == text or text[: match.start()].endswith("to "):
            ends.update(filter(is_standard_maturity, date_readings(match[0]).values()))
    for match in MONTH_WITHIN.finditer(rest := DATE_WITHIN.sub(" ", text)):
        if (end := standard_maturity_in(match[0])) and (is_of_contract or match[0] == rest):
            ends.add(end)
    # No series has a tenor of under a year, so an earlier date is the file's own.
    launch = min(index.launches(), default=None) if index else None
    ends = {end for end in ends if launch is None or (end - launch).days > 365}
    # 10m is an amount, and several tenors are a list of what the file holds.
    is_tenor = tenor and tenor.is_quarterly and (tenor.months % 12 == 0 or re.search("[0-9] ?y", text))
    is_tenor = is_tenor and len(set(re.findall(r"\b([0-9]+) ?y", text))) < 2
    return str(tenor) if is_tenor else None, ends.pop() if len(ends) == 1 else None
