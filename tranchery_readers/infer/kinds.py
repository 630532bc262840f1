"""The four kinds of file: their headings, and how to tell one from another."""

import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from itertools import pairwise

from tranchery_readers.contracts import CURRENCY, range_in, terms_in
from tranchery_readers.indices import index_within
from tranchery_readers.infer.finding import ROWS_SEARCHED
from tranchery_readers.infer.headings import Vocabulary, is_subheading, is_value, ranked, word_set, words_in
from tranchery_readers.table.cells import Cell, Row, Sheet
from tranchery_readers.table.dates import is_date, tenor_in

SPREAD_WORDS = "spread spreads sprd spd running"
UPFRONT_WORDS = "upfront upfronts uf puf upf"
PRICE_WORDS = "price prices kurs preis prix"
_COUPON_WORDS = "coupon coupons cpn kupon cupon cedola strike"
_MATURITY_WORDS = "maturity mat mty expiry expiration laufzeit falligkeit faelligkeit echeance maturite scadenza"
_ANY_LEVEL = "mid mitte last close ask offer ofr bid geld brief quote"
ZERO_WORDS = "zero zeros spot zc nullkupon"
DISCOUNT_WORDS = "discount df dfs diskontfaktor abzinsungsfaktor"
SWAP_WORDS = "ois swap swaps sofr estr ester sonia tona tonar saron eonia corra aonia swapsatz"

NAME_HEADINGS = Vocabulary(
    {
        "recovery": ranked("recovery recoveries recov rec rr recouvrement", "r"),
        "upfront": ranked(UPFRONT_WORDS),
        "coupon": ranked(_COUPON_WORDS),
        "weight": ranked(
            "weight weights weighting wt wgt gewicht gewichtung poids peso notional notionals nominal notionnel",
            "exposure amount size position",
        ),
        "x0": ranked("x0"),
        "spread": ranked(SPREAD_WORDS, f"{_ANY_LEVEL} cds premium bp bps"),
        "price": {},
        "maturity": ranked(f"tenor term {_MATURITY_WORDS}"),
        "name": ranked(
            "name names issuer entity company obligor constituent borrower emittent emetteur nom nombre nome firma",
            "ticker symbol credit reference underlying",
            "security description label id red code isin",
        ),
    },
    essential=("spread", "x0", "upfront", "price"),
    company=("name", "recovery", "weight"),
    textual=("name", "maturity"),
    levels=("spread", "upfront", "price"),
    under_tenors="spread",
    last_resort={**dict.fromkeys((*PRICE_WORDS.split(), "px"), "price"), "points": "upfront", "pts": "upfront"},
)
TRANCHE_HEADINGS = Vocabulary(
    {
        "correlation": ranked("basecorr"),
        "delta": ranked("delta deltas", "leverage"),
        "attach": ranked("attach attachment att ap k1 subordination", "lower low from von"),
        "detach": ranked("detach detachment det dp k2 exhaustion", "upper high to bis"),
        "upfront": ranked(UPFRONT_WORDS),
        "coupon": ranked(_COUPON_WORDS),
        "notional": ranked(
            "notional notionals nominal notionnel nominale nennwert", "amount size quantity qty face volume betrag"
        ),
        "spread": ranked(SPREAD_WORDS, "premium"),
        "price": ranked(PRICE_WORDS),
        "maturity": ranked(_MATURITY_WORDS, "tenor term"),
        "side": ranked("side direction richtung seite sens buy sell", "protection way"),
        "tranche": ranked("tranche tranches slice"),
        "quote": ranked("", f"{_ANY_LEVEL} quotes"),
        "label": ranked("label name trade deal bezeichnung geschaft", "description position id", "book strategy"),
    },
    essential=("tranche", "attach", "detach", "upfront", "notional", "spread", "quote", "price", "correlation"),
    company=("tranche", "attach", "detach"),
    textual=("label", "maturity", "tranche", "side"),
    levels=("spread", "upfront", "price", "quote"),
    under_tenors="quote",
    last_resort={"level": "quote", "value": "quote", "px": "price", "points": "upfront", "pts": "upfront"},
)
CURVE_HEADINGS = Vocabulary(
    {
        "rate": ranked(
            f"{ZERO_WORDS} {DISCOUNT_WORDS} {SWAP_WORDS}", f"{_ANY_LEVEL} rate rates yield zins zinssatz satz taux"
        ),
        "maturity": ranked(f"tenor tenors term pillar {_MATURITY_WORDS}", "period time times t years year days months"),
        "curve": ranked("curve name"),
    },
    essential=("rate", "maturity"),
    company=("maturity",),
    textual=("curve", "maturity"),
    levels=("rate",),
    under_tenors="rate",
    last_resort=dict.fromkeys(("level", "value", "par", "%"), "rate"),
)
VOCABULARIES = (NAME_HEADINGS, TRANCHE_HEADINGS, CURVE_HEADINGS)
_WHOLE_INDEX = re.compile(r"\b(index|indice|itraxx|itrx|cdx|main|xover|crossover|ref|reference|delta)\b", re.I)
_PART_OF_INDEX = re.compile(r"equity|mezz|senior(?! fin)|junior|tranche|bespoke", re.I)
_CREDIT = word_set(f"{SPREAD_WORDS} {UPFRONT_WORDS} cds recovery x0 issuer entity obligor company")
_RATES = word_set(f"{ZERO_WORDS} {DISCOUNT_WORDS} {SWAP_WORDS}")


def is_whole_index(cell: Cell) -> bool:
    is_named = _WHOLE_INDEX.search(str(cell)) or index_within(str(cell))
    return bool(is_named) and not _PART_OF_INDEX.search(str(cell)) and not range_in(cell)


def _is_company(label: str) -> bool:
    is_heading = any(vocabulary.has_only_heading_words(label) for vocabulary in VOCABULARIES) or CURRENCY.fullmatch(
        label
    )
    return label == "3M" or not (is_heading or is_value(label) or is_date(label))


@dataclass(frozen=True)
class Kind:
    holds: str
    vocabulary: Vocabulary
    sheet_names: frozenset[str]
    bearing: frozenset[str]
    """Words that head a column which changes what the others mean."""
    label_heading: str = ""
    is_label: Callable[[str], bool] | None = None
    """Whether a heading is that of one thing's own column, where a file may be laid out so."""


_SCALING = "unit units scale multiplier multiple"
_MEMBERSHIP = "active live alive surviving open included include excluded exclude removed deleted"
CONSTITUENTS = Kind(
    "constituents",
    NAME_HEADINGS,
    word_set("names constituents portfolio"),
    word_set(f"{_SCALING} {_MEMBERSHIP} member removal exit factor loss realised realized long"),
    "Name",
    _is_company,
)
QUOTES = Kind(
    "tranche quotes",
    TRANCHE_HEADINGS,
    word_set("quotes"),
    word_set(_SCALING),
    "Tranche",
    lambda text: bool(range_in(text)) or is_whole_index(text),
)
POSITIONS = Kind(
    "positions",
    TRANCHE_HEADINGS,
    word_set("positions trades"),
    word_set(
        f"{_SCALING} {_MEMBERSHIP} lots contracts quantity qty participation allocation share held ownership factor"
        " unwound unwind terminated closed cancelled novated reduced reduction partial termination action event"
        " lifecycle hypothetical outstanding denomination buyer seller side direction sign"
    ),
)
CURVE = Kind("a rate curve", CURVE_HEADINGS, word_set("curve curves rates"), word_set(_SCALING))


def looks_like(sheet: Sheet) -> tuple[Kind, ...]:
    """The kinds that the sheet clearly could be. None at all, if it gives too little away."""
    top = sheet.rows[:ROWS_SEARCHED]
    body = [row for row in top if any(map(is_value, row.cells))]
    heads = [row for row, below in pairwise(top) if row not in body and (below in body or _is_units(below))]
    heads = [row for row in heads if len(row.filled) > 1]
    words = frozenset().union(*(words_in(cell) for row in heads for cell in row.filled))
    names, tranches, curve = (set().union(*map(vocabulary.roles_in, heads)) for vocabulary in VOCABULARIES)
    if {"notional", "side"} <= tranches and not words & {"recovery", "weight"}:
        has_spreads = "name" in names and names.intersection(NAME_HEADINGS.levels)
        if not _has_tranches(heads, body, tranches, "name" in names):
            return (POSITIONS, CONSTITUENTS) if has_spreads else (POSITIONS,)
    if _has_tranches(heads, body, tranches, "name" in names):
        is_quoted = tranches & {*TRANCHE_HEADINGS.levels, "correlation"}
        if "notional" not in tranches:
            return (QUOTES, POSITIONS) if "side" in tranches or not is_quoted else (QUOTES,)
        return (POSITIONS, QUOTES) if is_quoted and "side" not in tranches else (POSITIONS,)
    tenors = [tenor for row in top for cell in row.filled[: 2 if row in body else None] if (tenor := tenor_in(cell))]
    is_short = len(set(tenors)) > 2 and any(tenor[-1] in "NDW" or tenor == "1M" for tenor in tenors)
    has_pillars = "maturity" in curve or len(set(tenors)) > 2 or "date" in words
    if words & _CREDIT:
        # A terminal's curve has a Ticker and a Spread too.
        of_rates = has_pillars and any(words_in(cell) & _RATES for row in top for cell in row.filled)
        is_named = "name" in names or "recovery" in names or any(terms_in(x) for row in heads for x in row.filled)
        return (CONSTITUENTS,) if is_named and not (of_rates and words & _CREDIT <= {"spread"}) else ()
    if "name" not in names:
        is_one_curve = "maturity" in curve and len(set(tenors)) == len(tenors) > 2
        has_rates = "rate" in curve and (is_one_curve or words & (_RATES | {"rate", "yield"}))
        return (CURVE,) if is_short or (has_pillars and has_rates) else ()
    if words & _RATES and has_pillars:
        return (CURVE, CONSTITUENTS)
    return (CONSTITUENTS,) if names.intersection(NAME_HEADINGS.levels) and not has_pillars else ()


def _is_units(row: Row) -> bool:
    return all(map(is_subheading, row.filled))


def _has_tranches(heads: Sequence[Row], body: Sequence[Row], roles: set[str], has_names: bool) -> bool:
    # Low and High, or From and To, also head a name's range of spreads or dates.
    telling = TRANCHE_HEADINGS.keywords["attach"].keys() - {"low", "from", "von"}
    is_told = any(words_in(cell) & telling for row in heads for cell in row.filled)
    if {"attach", "detach"} <= roles and (is_told or not has_names):
        return True
    if {"detach", "correlation"} <= roles:
        return True
    if not has_names and any("tranche" in words_in(row.filled[0]) for row in heads):
        return True
    if any(sum(bool(range_in(cell)) for cell in row.filled) > 1 for row in heads):
        return True

    # A company's row may have a bucket such as 3-5 further along, so only its label counts.
    def is_ranged(row: Row) -> bool:
        found = [
            (at, points) for at, cell in enumerate(row.filled) if not is_value(cell) and (points := range_in(cell))
        ]
        return any(at == 0 or "tranche" in roles or (is_percent and not has_names) for at, (*_, is_percent) in found)

    ranged = sum(map(is_ranged, body))
    return 2 * ranged > len(body) and (ranged > 1 or not has_names)
