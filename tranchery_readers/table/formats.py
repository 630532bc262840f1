"""A spreadsheet's cell as its number format shows it."""

import math
import re
from datetime import datetime, time
from decimal import Decimal
from functools import lru_cache
from typing import Any, NamedTuple

from tranchery_readers.table.cells import Cell, FormattedDate, FormattedNumber, Quantity, tidy
from tranchery_readers.table.numbers import SCALES, currency_beside, suffix_of

# Quoted and escaped text is shown. Padding (_x), filling (*x), colours and conditions are not.
_NOT_CODE = re.compile(r'"([^"]*)"|\\(.)|\[\$([^\]-]*)[^\]]*\]|[_*].|\[[^\]]*\]')


class _Format(NamedTuple):
    is_percent: bool
    divisor: int
    suffix: str
    currency: str
    date_lacks: str


@lru_cache(maxsize=1024)
def _format(code: str) -> _Format:
    code = re.split(r';(?=(?:[^"]*"[^"]*")*[^"]*$)', code[:255])[0]
    bare = _NOT_CODE.sub("", code).casefold()
    texts = ["".join(parts).strip() for parts in _NOT_CODE.findall(code)] + re.findall("[$€£¥]|(?<=[0#,]) ?k$", bare)
    # A format's $ is often only the spreadsheet's default, so it states no currency.
    beside_one = [f"1{text.strip('$').rstrip('.')}" for text in texts if text[:1] not in "0123456789.,-()"]
    beside_one += ["1k" for text in texts if re.fullmatch("[,.']?000", text)]
    suffix, currency = (max(map(part, beside_one), default="") for part in (suffix_of, currency_beside))
    commas = re.search(r"[0#?](,+)(?![0#?,])", bare)
    lacks = "" if "m" not in bare else "day" if "d" not in bare else "year" if "y" not in bare else ""
    return _Format("%" in bare, 1000 ** len(commas[1]) if commas else 1, suffix, currency, lacks)


def cell_of(stored: Any, counts_from_1904: bool) -> Cell:
    if isinstance(value := stored.value, str):
        return tidy(value)
    if isinstance(value, datetime) and value.time() == time():
        day = FormattedDate(value.date().isoformat())
        day.lacks = _format(stored.number_format or "").date_lacks
        return day
    if isinstance(value, bool) or not isinstance(value, int | float) or not math.isfinite(value):
        return "" if value is None else tidy(str(value))
    number = Decimal(f"{value:.15g}")  # the digits that a spreadsheet keeps
    is_percent, divisor, suffix, currency, _ = _format(stored.number_format or "")
    if is_percent:
        return Quantity(number.scaleb(2), "%")
    if suffix in ("%", "bp", "pts") or (divisor == 1 and not (suffix or currency or counts_from_1904)):
        return Quantity(number, suffix)
    formatted = FormattedNumber(number * SCALES.get(suffix, 1) if divisor == 1 else number)
    formatted.shown = Quantity(number / divisor, suffix + (f"÷{divisor}" if divisor > 1 else ""))
    formatted.currency, formatted.counts_from_1904 = currency, counts_from_1904
    return formatted
