"""Numbers as people write them: 1,250.5 and 1.250,5 and 1 250,5 and 55 bp and (7.27) and €10m and 47 5/8."""

import re
import unicodedata
from collections.abc import Iterable
from decimal import Decimal
from functools import lru_cache

from tranchery_readers.table.cells import Cell, Quantity

CURRENCY_CODES = "usd|eur|gbp|jpy|chf|aud|cad|sek|nok|dkk|hkd|sgd|nzd|cny|krw"
CURRENCY_SIGNS = {"€": "eur", "$": "usd", "£": "gbp", "¥": "jpy"}
_CURRENCY = rf"[$€£¥]|{CURRENCY_CODES}"
_NUMBER = re.compile(
    rf"""'?(?P<sign>[-+−–(])?\ ?(?P<before>{_CURRENCY})?\ ?(?P<inner>[-−(])?
    (?P<digits>[.,]?[0-9](?:[0-9.,'’\ ]*[0-9])?[.,]?)(?P<exponent>e[-+]?[0-9]{{1,3}})?
    (?:[\ -](?P<above>[0-9]{{1,2}})[/\u2044](?P<below>2|4|8|16|32|64))?\)?
    \ ?(?P<size>k|mm?|mn|mio|mln|million|bn)?\ ?(?P<after>%|bps?|pts?|points?|{_CURRENCY})?(?:\)|(?P<minus>-))?
    (?:\ ?(?:\(q\)|/q|quarterly|p\.a\.))?""",
    re.VERBOSE,
)
_SPELLINGS = {
    ".": re.compile(r"(?:[0-9]*|[1-9][0-9]{0,2}(?:[,'’ ][0-9]{3})+)(?:\.[0-9]*)?"),
    ",": re.compile(r"(?:[0-9]*|[1-9][0-9]{0,2}(?:[.'’ ][0-9]{3})+)(?:,[0-9]*)?"),
}
_SIMPLE = re.compile(r"[0-9]+\.(?:[0-9]{1,2}|[0-9]{4,})")  # most cells are so, and need none of the above
_VULGAR = re.compile("(?<=[0-9])(?=[¼½¾⅛⅜⅝⅞])")
_WITH_COUPON = re.compile(r"(.*[0-9%s]) ?\+ ?([0-9.,]+ ?(?:bps?|%)?)(?: ?(?:running|run|r))?", re.I)
_POWERS_OF_TEN = {None: 0, "k": 3, "m": 6, "mm": 6, "mn": 6, "mio": 6, "mln": 6, "million": 6, "bn": 9}
_LONGEST = 60


def readings(cell: Cell) -> dict[str, Quantity]:
    """What the cell means under each decimal mark that it is valid with. Empty if it is no number."""
    if isinstance(cell, Quantity):
        return dict.fromkeys(_SPELLINGS, cell)
    return _readings(cell) if len(cell) <= _LONGEST else {}


@lru_cache(maxsize=2**14)
def _readings(text: str) -> dict[str, Quantity]:
    if _SIMPLE.fullmatch(text):
        return {".": Quantity(Decimal(text))}
    match = _NUMBER.fullmatch(unicodedata.normalize("NFKC", _VULGAR.sub(" ", text)).lower())
    if not match or int(match["above"] or 0) >= int(match["below"] or 1):
        return {}
    sign = "" if match["sign"] in (None, "+") and not (match["minus"] or match["inner"]) else "-"
    unit = (match["after"] or match["before"] or "").removesuffix("s")
    unit = "%" if unit in ("pt", "point") else unit
    found = {}
    for mark, spelling in _SPELLINGS.items():
        if spelling.fullmatch(match["digits"]):
            digits = re.sub(f"[^0-9{mark}]", "", match["digits"]).replace(",", ".")
            value = Decimal(sign + digits + (match["exponent"] or ""))
            if match["above"]:
                value += Decimal(sign + match["above"]) / int(match["below"])
            found[mark] = Quantity(value.scaleb(_POWERS_OF_TEN[match["size"]]), unit)
    return found


def is_number(cell: Cell) -> bool:
    return bool(readings(cell))


def is_two_numbers(cell: Cell) -> bool:
    """As 1,250 is, until the decimal mark is known."""
    return len(set(readings(cell).values())) == 2


def marks_proven_by(cells: Iterable[Cell]) -> set[str]:
    return {mark for found in map(readings, cells) if len(found) == 1 for mark in found}


def size_of(cell: Cell) -> Decimal | None:
    """The cell's number, the smaller if it could be two: good enough to tell what a column is about."""
    return min((quantity.value for quantity in readings(cell).values()), key=abs, default=None)


def pair_in(cell: Cell) -> tuple[str, str] | None:
    """The bid and the ask of a cell such as `54/56 bp`, each with the unit."""
    text = str(cell)
    bid, slash, ask = (part.strip() for part in text.partition(" / " if " / " in text else "/"))
    if not (slash and is_number(bid) and is_number(ask)) or is_number(cell):
        return None
    unit = re.sub(r".*[0-9¼½¾⅛⅜⅝⅞]", "", ask)
    return (bid if next(iter(readings(bid).values())).unit else bid + unit), ask


def upfront_and_coupon_in(cell: Cell) -> tuple[str, str] | None:
    """The two parts of a cell such as `43.96% + 100`."""
    match = _WITH_COUPON.fullmatch(cell) if isinstance(cell, str) and "+" in cell and len(cell) <= _LONGEST else None
    return (match[1], match[2]) if match and (is_number(match[1]) or pair_in(match[1])) else None
