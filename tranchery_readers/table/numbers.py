"""Numbers as people write them: 1,250.5 and 1.250,5 and 1 250,5 and 55 bp and (7.27) and €10m and 47 5/8."""

import re
import unicodedata
from collections.abc import Iterable
from decimal import Decimal
from functools import lru_cache

from tranchery_readers.table.cells import Cell, FormattedNumber, Quantity

CURRENCY_CODES = "usd|eur|gbp|jpy|chf|aud|cad|sek|nok|dkk|hkd|sgd|nzd|cny|krw"
CURRENCY_SIGNS = {"€": "eur", "$": "usd", "£": "gbp", "¥": "jpy"}
_CURRENCY = rf"[$€£¥]|{CURRENCY_CODES}"
_NUMBER = re.compile(
    rf"""'?(?P<sign>[-+−–(])?\ ?(?P<before>{_CURRENCY})?\ ?(?P<inner>[-−(])?
    (?P<digits>[.,]?[0-9](?:[0-9.,'’\ ]*[0-9])?[.,]?)(?P<exponent>e[-+]?[0-9]{{1,3}})?
    (?:[\ -](?P<above>[0-9]{{1,2}})[/\u2044](?P<below>2|4|8|16|32|64))?\)?
    \ ?(?P<size>k|mm?|mn|mio|mln|million|bn)?
    \ ?(?:(?P<unit>%|bps?|pts?|points?)|(?P<after>{_CURRENCY}))?(?:\)|(?P<minus>-))?
    (?:\ ?(?:\(q\)|/q|quarterly|p\.a\.))?""",
    re.VERBOSE,
)
_SPELLINGS = {
    "point": re.compile(r"(?:[0-9]*|[1-9][0-9]{0,2}(?:[,'’ ][0-9]{3})+)(?:\.[0-9]*)?"),
    "comma": re.compile(r"(?:[0-9]*|[1-9][0-9]{0,2}(?:[.'’ ][0-9]{3})+)(?:,[0-9]*)?"),
}
_SIMPLE = re.compile(r"[0-9]+(\.(?:[0-9]{1,2}|[0-9]{4,}))?")  # most cells are so, and need none of the above
_VULGAR = re.compile("(?<=[0-9])(?=[¼½¾⅛⅜⅝⅞])")
_SUM = re.compile(r"(.*[0-9%spr]) ?(?:running|run|r)? ?\+ ?(.*?[0-9%sp])(?: ?(?:running|run|r))?", re.I)
_SUFFIXES = dict.fromkeys(("mm", "mn", "mio", "mln", "million"), "m") | {"bps": "bp"}
_SUFFIXES |= dict.fromkeys(("pt", "point", "points"), "pts")
SCALES = {"k": 10**3, "m": 10**6, "bn": 10**9}
STANDARD_COUPONS = (25, 100, 300, 500, 750, 1000)
_LONGEST = 60


def readings(cell: Cell) -> dict[str, Quantity]:
    """The number as it is shown, under each decimal mark that it is valid with. Empty if the cell is no number."""
    if isinstance(cell, Quantity):
        return dict.fromkeys(_SPELLINGS, cell.shown if isinstance(cell, FormattedNumber) else cell)
    return _readings(cell) if len(cell) <= _LONGEST else {}


@lru_cache(maxsize=2**14)
def _readings(text: str) -> dict[str, Quantity]:
    if simple := _SIMPLE.fullmatch(text):
        return dict.fromkeys(["point"] if simple[1] else _SPELLINGS, Quantity(Decimal(text)))
    if text[:4].isalpha():  # a currency's code has three letters
        return {}
    match = _match(text)
    if not match or int(match["above"] or 0) >= int(match["below"] or 1) or (match["size"] and match["unit"]):
        return {}
    sign = "" if match["sign"] in (None, "+") and not (match["minus"] or match["inner"]) else "-"
    suffix, found = match["size"] or match["unit"] or "", {}
    for mark, spelling in _SPELLINGS.items():
        if spelling.fullmatch(match["digits"]):
            digits = re.sub("[^0-9.]" if mark == "point" else "[^0-9,]", "", match["digits"]).replace(",", ".")
            value = Decimal(sign + digits + (match["exponent"] or ""))
            if match["above"]:
                value += Decimal(sign + match["above"]) / int(match["below"])
            found[mark] = Quantity(value, _SUFFIXES.get(suffix, suffix))
    return found


@lru_cache(maxsize=2**14)
def _match(text: str) -> re.Match[str] | None:
    return _NUMBER.fullmatch(unicodedata.normalize("NFKC", _VULGAR.sub(" ", text)).lower())


def quantity_in(cell: Cell, mark: str | None) -> Quantity | None:
    """Its number under that decimal mark. With no mark, a cell that could be two numbers has none."""
    if isinstance(cell, Quantity):
        return cell.shown if isinstance(cell, FormattedNumber) else cell
    found = readings(cell)
    return found.get(mark) if mark else None if is_two_numbers(cell) else next(iter(found.values()), None)


def suffix_of(cell: Cell) -> str:
    return found.suffix if (found := quantity_in(cell, "point") or quantity_in(cell, "comma")) else ""


def currency_beside(cell: Cell) -> str:
    """The code of the currency that is written in a number's cell, or is shown by its format."""
    if isinstance(cell, Quantity):
        sign = getattr(cell, "currency", "")
    else:
        match = _match(cell) if len(cell) <= _LONGEST and not _SIMPLE.fullmatch(cell) else None
        sign = (match and (match["after"] or match["before"])) or ""
    return CURRENCY_SIGNS.get(sign, sign).upper()


def is_number(cell: Cell) -> bool:
    return bool(readings(cell))


def is_two_numbers(cell: Cell) -> bool:
    """As 1,250 is, until the decimal mark is known."""
    return len(found := readings(cell)) == 2 and found["point"] != found["comma"]


def marks_proven_by(cells: Iterable[Cell]) -> set[str]:
    return {mark for found in map(readings, cells) if len(found) == 1 for mark in found}


def size_of(cell: Cell) -> Decimal | None:
    """The cell's number, the smaller if it could be two: good enough to tell what a column is about."""
    if isinstance(cell, Quantity):
        return cell.value
    return min((value * SCALES.get(suffix, 1) for value, suffix in readings(cell).values()), key=abs, default=None)


def pair_in(cell: Cell) -> tuple[str, str] | None:
    """The bid and the ask of a cell such as `54/56 bp`, each with the unit."""
    if "/" not in (text := str(cell)):
        return None
    bid, _, ask = (part.strip() for part in text.partition(" / " if " / " in text else "/"))
    if not (is_number(bid) and is_number(ask)) or is_number(cell):
        return None
    unit = re.sub(r".*[0-9¼½¾⅛⅜⅝⅞]", "", ask)
    return (bid if suffix_of(bid) else bid + unit), ask


def sum_in(cell: Cell) -> tuple[str, str] | None:
    """The two parts of a cell such as `43.96% + 100`: an upfront and its coupon, in either order."""
    match = _SUM.fullmatch(cell) if isinstance(cell, str) and "+" in cell and len(cell) <= _LONGEST else None
    return (match[1], match[2]) if match and all(is_number(x) or pair_in(x) for x in match.groups()) else None


def coupon_place(parts: tuple[str, str]) -> str | None:
    """`first` or `last`, if one part of such a cell is more like a standard coupon than the other."""

    def likeness(part: str) -> int:
        size, suffix = size_of(part) or 0, suffix_of(part)
        if suffix == "pts" or size * (100 if suffix == "%" else 1) not in STANDARD_COUPONS:
            return 0
        return 2 if suffix == "bp" or size >= 100 else 1

    first, last = map(likeness, parts)
    return None if first == last else "first" if first > last else "last"
