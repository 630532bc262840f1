"""A spreadsheet's cell as its number format shows it."""

import math
import re
from datetime import datetime, time
from decimal import Decimal
from functools import lru_cache
from typing import Any, NamedTuple

from tranchery_readers.table.cells import Cell, FormattedDate, FormattedNumber, InPoints, Quantity, tidy
from tranchery_readers.table.numbers import readings

# Quoted and escaped text is shown. Padding (_x), filling (*x), colours and conditions are not.
_NOT_CODE = re.compile(r'"([^"]*)"|\\(.)|\[\$([^\]-]*)[^\]]*\]|[_*].|\[[^\]]*\]')


class _Format(NamedTuple):
    is_percent: bool
    divisor: int
    suffix: Quantity
    """What a 1 comes to with the format's own text beside it, such as `m`, `bp` or `€`."""
    date_lacks: str
    text: str


@lru_cache(maxsize=1024)
def _format(code: str) -> _Format:
    code = re.split(r';(?=(?:[^"]*"[^"]*")*[^"]*$)', code[:255])[0]
    bare = _NOT_CODE.sub("", code).casefold()
    texts = ["".join(parts).strip() for parts in _NOT_CODE.findall(code)] + re.findall("[$€£¥]|(?<=[0#,]) ?k$", bare)
    found = [
        quantity
        for text in texts
        if text[:1] not in "0123456789.,-()"
        for quantity in readings(f"1{text.rstrip('.')}").values()
    ]
    found += [Quantity(Decimal(1000)) for text in texts if re.fullmatch("[,.']?000", text)]
    suffix = Quantity(max((each.value for each in found), default=Decimal(1)), max((x.unit for x in found), default=""))
    commas = re.search(r"[0#?](,+)(?![0#?,])", bare)
    lacks = "" if "m" not in bare else "day" if "d" not in bare else "year" if "y" not in bare else ""
    return _Format("%" in bare, 1000 ** len(commas[1]) if commas else 1, suffix, lacks, "".join(texts).casefold())


def cell_of(stored: Any, counts_from_1904: bool) -> Cell:
    value = stored.value
    if isinstance(value, datetime) and value.time() == time():
        day = FormattedDate(value.date().isoformat())
        day.lacks = _format(stored.number_format or "").date_lacks
        return day
    if isinstance(value, bool) or not isinstance(value, int | float) or not math.isfinite(value):
        return "" if value is None else tidy(str(value))
    number = Decimal(f"{value:.15g}")  # the digits that a spreadsheet keeps
    is_percent, divisor, (scale, unit), _, text = _format(stored.number_format or "")
    if is_percent:
        return Quantity(number.scaleb(2), "%")
    if unit in ("%", "bp"):
        return (InPoints if text.startswith("p") else Quantity)(number, unit)
    if divisor == scale == 1 and not unit and not counts_from_1904:
        return Quantity(number)
    formatted = FormattedNumber(number if scale == 1 else number / divisor * scale)
    formatted.divisor, formatted.is_scaled = divisor, scale != 1
    formatted.currency, formatted.counts_from_1904 = unit, counts_from_1904
    return formatted
