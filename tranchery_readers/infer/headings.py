"""What a column's heading says that it holds."""

import re
import unicodedata
from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property, lru_cache
from typing import NamedTuple

from solver.tenor import Tenor
from tranchery_readers.table.cells import Cell, Row
from tranchery_readers.table.numbers import is_number, pair_in, sum_in


def ranked(*tiers: str) -> dict[str, int]:
    """Each word's rank. Words of an earlier tier are preferred."""
    return {word: rank for rank, tier in enumerate(tiers) for word in tier.split()}


def word_set(words: str) -> frozenset[str]:
    return frozenset(words.split())


MID, UNSIDED, ASK, BID = range(4)
SIDES = ranked("mid mitte", "last close", "ask offer ofr brief", "bid geld")
UNITS = {
    **dict.fromkeys(("bp", "bps", "basis"), "bp"),
    **dict.fromkeys(("%", "pct", "percent", "pts", "prozent"), "percent"),
    **dict.fromkeys(("decimal", "decimals", "fraction"), "decimal"),
}
ORIGINAL = word_set("original orig initial")
CURRENT = word_set(
    "current curr cur remaining outstanding factored adjusted adj effective surviving amortised amortized"
)
"""Of a notional or a tranche's points: before any default, and after those to date."""
_IDENTIFIERS = word_set("id red code isin")
QUALIFIERS = word_set(
    "rate rates assumed assumption market mkt current par px price level value senior snr unsecured index portfolio"
    " point points in of short long full legal ref usd eur gbp jpy chf m mm mn k million millions"
    " eod settlement settle clean"
)
# With one of these words, a heading is about a spread or a name, but its column holds something else.
_DERIVED = word_set(
    "change chg diff delta high low min max avg average prev previous prior date time source duration dv01 cs01 pv01"
    " vol volatility sd stdev z score rank ratio weighted sector country rating currency ccy type"
    " correlation corr frequency freq accrued depth dirty"
)
# Capitals and database exports join words that only a list can part again: RECOVERYRATE, parspread.
_JOINED = re.compile(
    "(spreads?|recovery|notional|weight(?:ed|ing|s)?|issuer|entity|ticker|names?|upfront|coupon|running|prices?"
    "|maturity|(?:at|de)tach(?:ment)?|discount|tranches?)"
)
_PHRASES = {
    re.compile(r"\b(maturity|expiry|expiration|end|termination|pillar)[ _]*date"): "maturity",
    re.compile(r"\bcash[ _]*price"): "price",
    re.compile(r"\bup[ _-]front"): "upfront",
    re.compile(r"\bfixed[ _]*(deal )?rate|(fixed (deal )?)?(\(?(pay|receive)s?\)?[ /]*){1,2}(fixed )?rate"): "coupon",
    re.compile(r"\b(financing )?rate \W*(paid|received)\b.*|\bfinancing rate"): "coupon",
    re.compile(r"\b(ntl|notl|ntnl)\b"): "notional",
    re.compile(r"\b(curr?|current|orig|original)[ _.]*face\b"): r"\1 notional",
    re.compile(r"(?<=000)'?s\b"): "",
    re.compile(r"^in (the )?(index|pool|portfolio)\W*$"): "member",
    re.compile(r"\bbase[ _]*corr?(el(ation)?)?s?\b|\bbc\b"): "basecorr",
    re.compile(r"\bas[ _-]?of\b"): "asof",
    re.compile(r"€ ?str"): "estr",
    re.compile(r"\b([xk])_([012])"): r"\1\2",
}
_LONGEST = 80


@lru_cache(maxsize=4096)
def _parts(heading: str) -> tuple[frozenset[str], int | None]:
    """A heading's words, and its tenor in months."""
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z])|(?<=[A-Z])(?=[A-Z][a-z]{2})", " ", heading)
    text = re.sub("[\u0300-\u036f]", "", unicodedata.normalize("NFKD", spaced)).casefold()
    tenor, text = Tenor.split_from(text)
    text = _JOINED.sub(r" \1 ", text)
    for phrase, word in _PHRASES.items():
        text = phrase.sub(word, text)
    words = re.findall(r"x0|k[12]\b|[a-z]{2}01|[^\W\d_]+|%", text)
    return frozenset(words), (tenor.months if tenor else None)


def words_in(heading: Cell) -> frozenset[str]:
    return _parts(str(heading)[:_LONGEST])[0]


def months_in(heading: Cell) -> int | None:
    return _parts(str(heading)[:_LONGEST])[1]


def unit_in(heading: Cell) -> str | None:
    units = {UNITS[word] for word in words_in(heading) if word in UNITS}
    return units.pop() if len(units) == 1 else None


def side_in(heading: Cell) -> int:
    return min((SIDES[word] for word in words_in(heading) & SIDES.keys()), default=UNSIDED)


def is_subheading(cell: Cell) -> bool:
    """Whether it only says more about the heading above it: a unit, a tenor or a side."""
    words, months = _parts(str(cell)[:_LONGEST])
    has_number = re.search("[1-9]", Tenor.split_from(str(cell)[:_LONGEST])[1]) or is_value(cell)
    says_something = words or months or cell in ("$", "€", "£") or re.search("000'?s", str(cell))
    return bool(says_something) and not has_number and words <= UNITS.keys() | SIDES.keys() | QUALIFIERS | ORIGINAL


def is_value(cell: Cell) -> bool:
    """Whether it is a number, such as `55 bp` or `54/56`, and no tenor, such as `6M`."""
    return bool(is_number(cell) or pair_in(cell) or sum_in(cell)) and (
        str(cell)[-1].isdigit() or months_in(cell) is None
    )


class Match(NamedTuple):
    role: str
    rank: tuple[int, ...]
    """Among the headings of that role, the least is the best. All zeros leave no doubt."""


@dataclass(frozen=True, eq=False)
class Vocabulary:
    """The headings of one kind of file."""

    keywords: Mapping[str, dict[str, int]]
    """By role. Of two roles in one heading, the earlier wins."""
    essential: tuple[str, ...]
    """A row of headings has one of these roles."""
    company: tuple[str, ...]
    """Roles that such a row is likely to have as well, and a title is not."""
    textual: tuple[str, ...]
    """The roles that hold no numbers. The first is the row's label."""
    levels: tuple[str, ...]
    """The roles that may have a tenor and a side."""
    under_tenors: str
    """The role of a heading that is only a tenor."""
    last_resort: Mapping[str, str] = field(default_factory=dict)
    """The roles of words that count only where no other does."""

    @cached_property
    def known(self) -> frozenset[str]:
        return QUALIFIERS.union(UNITS, SIDES, self.last_resort, *self.keywords.values())

    def has_only_heading_words(self, heading: Cell) -> bool:
        """A company's name has other words."""
        return words_in(heading) <= self.known | _DERIVED

    def role_of(self, heading: Cell) -> Match | None:
        is_text = isinstance(heading, str) and len(heading) <= _LONGEST and heading.strip("0123456789.,")
        return _match(self, heading) if is_text else None

    def roles_in(self, row: Row) -> set[str]:
        return {found.role for found in map(self.role_of, row.cells) if found}


@lru_cache(maxsize=4096)
def _match(vocabulary: Vocabulary, heading: str) -> Match | None:
    words, months = _parts(heading)
    if is_value(heading) or (words & _DERIVED) - vocabulary.known:
        return None
    unknown, label = len(words - vocabulary.known), vocabulary.textual[0]
    tiers = {
        role: min(ranks[word] for word in hits)
        for role, ranks in vocabulary.keywords.items()
        if (hits := words & ranks.keys())
    }
    if months is not None:
        tiers.setdefault(vocabulary.under_tenors, 1)
    if not tiers:
        tiers = {role: 1 for word, role in vocabulary.last_resort.items() if word in words}
    # Words of a later tier count only among known words: `CDS Ticker` and `Last update` hold no spreads.
    is_alone = not unknown and len(tiers) == 1
    roles = (role for role in vocabulary.keywords if role in tiers and (tiers[role] == 0 or is_alone or role == label))
    if (role := next(roles, None)) is None:
        return None
    if role in vocabulary.levels:
        return Match(role, ({60: 0, None: 1}.get(months, 2), unknown > 0, side_in(heading), tiers[role]))
    if role == label:
        return Match(role, (bool(words & _IDENTIFIERS), tiers[role], unknown, "index" in words))
    in_currency = role == "weight" and any(word.startswith(("notion", "nominal")) for word in words)
    return Match(role, (unknown > 0, tiers[role], in_currency))
