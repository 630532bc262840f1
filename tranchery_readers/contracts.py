"""What a contract's code says: `ALD CDS EUR SR 5Y D14 Corp`, `ALD.SNRFOR.EUR.MM14.100.2030-12-20`, `3-6%`."""

import re
from functools import lru_cache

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
_WHOLE_INDEX = re.compile(r"\b(index|indice|itraxx|itrx|cdx|main|xover|crossover|ref|reference|delta)\b", re.I)
_PART_OF_INDEX = re.compile(r"equity|mezz|senior(?! fin)|junior|tranche|bespoke", re.I)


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


def range_in(cell: Cell) -> tuple[str, str, bool] | None:
    """The two points of a tranche such as `3-6%` or `Equity 0-3`, and whether they are written as percentages."""
    text = str(cell)[:200]
    if is_date(cell) or not (match := _RANGE.search(text) or _BRACKETS.search(text)):
        return None
    return match[1].replace(",", "."), match[3].replace(",", "."), "%" in text[match.start() : match.end() + 2]


def is_whole_index(cell: Cell) -> bool:
    is_named = _WHOLE_INDEX.search(str(cell)) or index_within(str(cell))
    return bool(is_named) and not _PART_OF_INDEX.search(str(cell)) and not range_in(cell)
