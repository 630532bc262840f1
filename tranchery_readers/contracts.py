"""What a contract's code says: `ALD CDS EUR SR 5Y D14 Corp`, `ALD.SNRFOR.EUR.MM14.100.2030-12-20`, `3-6%`."""

import re
from datetime import date
from functools import lru_cache

from solver.tenor import Tenor
from tranchery_readers.indices import index_within
from tranchery_readers.table.cells import Cell
from tranchery_readers.table.dates import is_date, tenor_in
from tranchery_readers.table.numbers import CURRENCY_CODES

CURRENCY = re.compile(CURRENCY_CODES, re.I)
CLAUSE = re.compile(r"(cr|mr|mm|mmr|xr|nr)(14|03)?|d(14|03)|mod(ified)?[ -]?(mod|r).*|(no|full|old) r(estr.*)?", re.I)
_TIER_CODES = "snrfor|snrlac|sublt2|secdom|jrsubut2|preft1"
TIER = re.compile(
    rf"{_TIER_CODES}|(senior|snr|sr|sen)\b.*|sub|sub(ord|ordinated)?\b.*|sla|snp|junior|lt2|(vor|nach)rang.*", re.I
)

_CODED = re.compile(rf"(.+?)[|./_ :-]+((?:{_TIER_CODES})(?![a-z]).*|CDS [A-Z]{{3}} .*|(?:SNR|SUB) .*[0-9]Y\b.*)", re.I)
_WITH_TENOR = re.compile(r"(.+?)[ _]+(?:CDS[ _])?([0-9]{1,2}Y|6M)(?:[ _](?:CDS|spread))*", re.I)
_WITH_TIER = re.compile(r"(.+?)[ _(-]+(SNR|SR|SUB|Senior|Subordinated)\)?", re.I)
_RIC = re.compile(r"(\w+?)(6M|[123]0Y|[1-9]Y)(EU|US|JP|GB)([A-Z])([A-Z])=\w{0,4}")
_POINT = r"([0-9]{1,3}(?:[.,][0-9]+)?) ?(%?)"
_RANGE = re.compile(rf"(?<![\w.,/-]){_POINT} ?(?:[-–—−/_]|to|bis|\.\.) ?{_POINT}(?![\w.,/-])")
_BRACKETS = re.compile(r"[\[(]([0-9.]+) ?(%?) ?[,;] ?([0-9.]+) ?(%?)[\])]")
_MONTH_AND_YEAR = re.compile(r"(?<![\w.,/-])(0?[369]|12)/([0-9]{2})(?![\w.,/%-])")


@lru_cache(maxsize=2**14)
def terms_in(cell: Cell) -> dict[str, str]:
    """The `entity` of a single name's code, and whichever of its other terms it has. Empty for a plain name."""
    text = str(cell)
    if len(text) > 200:
        return {}
    if ric := _RIC.fullmatch(text):
        return dict(zip(("entity", "maturity", "currency", "tier", "clause"), ric.groups(), strict=True))
    if not (match := _CODED.fullmatch(text) or _WITH_TENOR.fullmatch(text) or _WITH_TIER.fullmatch(text)):
        return {}
    terms = {"entity": match[1]}
    for token in re.split(r"[|./_ :]+", match[2]):
        for term, pattern in (("tier", TIER), ("currency", CURRENCY), ("clause", CLAUSE)):
            if pattern.fullmatch(token):
                terms.setdefault(term, token)
        if tenor_in(token) or is_date(token):
            terms.setdefault("maturity", token)
        elif re.fullmatch("[0-9]{2,4}", token):
            terms.setdefault("coupon_bp", token)
    return terms


def month_of_series(text: str) -> tuple[str, date] | None:
    """The `12/27` of `CDX.NA.HY.39 12/27`, and its day. It is a month, not a tranche, if that series ends in it."""
    if "/" not in text or not (index := index_within(text)):
        return None
    for match in _MONTH_AND_YEAR.finditer(text):
        ends = {Tenor(12 * years).maturity(launch) for launch in index.launches() for years in (1, 2, 3, 5, 7, 10)}
        if (end := date(2000 + int(match[2]), int(match[1]), 20)) in ends:
            return match[0], end
    return None


@lru_cache(maxsize=2**14)
def range_in(cell: Cell) -> tuple[str, str, bool] | None:
    """The two points of a tranche such as `3-6%` or `Equity 0-3`, and whether they are written as percentages."""
    text = str(cell)[:200]
    if month := month_of_series(text):
        text = text.replace(month[0], "")
    if is_date(cell) or not (match := _RANGE.search(text) or _BRACKETS.search(text)):
        return None
    return match[1].replace(",", "."), match[3].replace(",", "."), "%" in text[match.start() : match.end() + 2]
