"""What a column's heading says that it holds."""

import re
import unicodedata
from functools import lru_cache
from typing import Literal

from solver.files.cells import Cell, Row
from solver.files.numbers import is_number

Role = Literal["name", "spread", "x0", "recovery", "weight", "tenor"]


def _vocabulary(*tiers: str) -> dict[str, int]:
    """Each word's rank. Words of an earlier tier are preferred."""
    return {word: rank for rank, tier in enumerate(tiers) for word in tier.split()}


_KEYWORDS: dict[Role, dict[str, int]] = {
    "recovery": _vocabulary("recovery recoveries recov rec rr recouvrement", "r"),
    "weight": _vocabulary(
        "weight weights weighting wt wgt gewicht gewichtung poids peso notional notionals nominal notionnel",
        "exposure amount size position",
    ),
    "x0": _vocabulary("x0"),
    "spread": _vocabulary("spread spreads sprd spd", "cds mid last close ask offer bid quote premium bp bps"),
    "tenor": _vocabulary("tenor term maturity"),
    "name": _vocabulary(
        "name names issuer entity company obligor constituent borrower emittent emetteur nom nombre nome firma",
        "ticker symbol credit reference underlying",
        "security description label id red code isin",
    ),
}
_SIDES = _vocabulary("mid", "last close", "ask offer", "bid")
_IDENTIFIERS = _vocabulary("id red code isin").keys()
_UNITS = {
    **dict.fromkeys(("bp", "bps", "basis"), "bp"),
    **dict.fromkeys(("%", "pct", "percent"), "percent"),
    **dict.fromkeys(("decimal", "decimals", "fraction"), "decimal"),
}
_QUALIFIERS = _vocabulary(
    "rate rates assumed assumption market mkt current par px price level value senior snr unsecured index portfolio"
    " point points in of short long full legal ref usd eur gbp jpy chf m mm mn k million millions"
).keys()
# With one of these a heading is about a spread or a name, without being one.
_DERIVED = _vocabulary(
    "change chg diff delta high low min max avg average prev previous prior date time source duration dv01 cs01 pv01"
    " vol volatility sd stdev z score rank ratio upfront coupon weighted sector country rating currency ccy type"
).keys()
_KNOWN = frozenset().union(_QUALIFIERS, _UNITS, *_KEYWORDS.values())
# Capitals and database exports join words that only a list can part again: RECOVERYRATE, parspread.
_JOINED = re.compile("(spreads?|recovery|notional|weight(?:ed|ing|s)?|issuer|entity|ticker|names?)")
_TENOR = re.compile(r"(?<![0-9.])([0-9]{1,3})[ _-]?(?:(y|yrs?|years?|j|ans)|m|mo|months?)(?![a-z])")
_LONGEST = 80


@lru_cache(maxsize=4096)
def _parts(heading: str) -> tuple[frozenset[str], int | None]:
    """A heading's words, and its tenor in months."""
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z])|(?<=[A-Z])(?=[A-Z][a-z]{2})", " ", heading)
    text = re.sub("[\u0300-\u036f]", "", unicodedata.normalize("NFKD", spaced)).casefold()
    tenor = _TENOR.search(text)
    words = re.findall(r"x0|[a-z]{2}01|[^\W\d_]+|%", _JOINED.sub(r" \1 ", _TENOR.sub(" ", text)).replace("x_0", "x0"))
    return frozenset(words), (int(tenor[1]) * (12 if tenor[2] else 1) if tenor else None)


def months_in(heading: Cell) -> int | None:
    return _parts(str(heading)[:_LONGEST])[1]


def unit_in(heading: str) -> str | None:
    units = {_UNITS[word] for word in _parts(heading[:_LONGEST])[0] if word in _UNITS}
    return units.pop() if len(units) == 1 else None


def is_subheading(cell: Cell) -> bool:
    """Whether it only says more about the heading above it: a unit, a tenor or a side."""
    words, months = _parts(str(cell)[:_LONGEST])
    return bool(words or months) and not is_value(cell) and words <= _UNITS.keys() | _SIDES.keys() | _QUALIFIERS


def is_value(cell: Cell) -> bool:
    """Whether it is a number, such as `55 bp`, and no tenor, such as `6M`."""
    return is_number(cell) and months_in(cell) is None


def role_of(heading: Cell) -> tuple[Role, tuple[int, ...]] | None:
    """The heading's role, and its rank among the headings of that role: the least is the best."""
    if len(str(heading)) > _LONGEST or is_value(heading):
        return None
    words, months = _parts(str(heading))
    if words & _DERIVED:
        return None
    unknown = len(words - _KNOWN)
    tiers = {
        role: min(ranks[word] for word in hits) for role, ranks in _KEYWORDS.items() if (hits := words & ranks.keys())
    }
    if months is not None:
        tiers.setdefault("spread", 1)
    # Words of a later tier count only in plain company: `CDS Ticker` and `Last update` hold no spreads.
    plain = not unknown and len(tiers) == 1
    role = next((role for role in _KEYWORDS if role in tiers and (tiers[role] == 0 or plain or role == "name")), None)
    if role == "spread":
        side = min((_SIDES[word] for word in words & _SIDES.keys()), default=1)
        return role, ({60: 0, None: 1}.get(months, 2), unknown > 0, side, tiers[role])
    if role == "name":
        return role, (bool(words & _IDENTIFIERS), tiers[role], unknown, "index" in words)
    in_currency = any(word.startswith(("notion", "nominal")) for word in words)
    return (role, (unknown > 0, tiers[role], in_currency)) if role else None


def roles_in(row: Row) -> set[Role]:
    return {found[0] for found in map(role_of, row.cells) if found}
