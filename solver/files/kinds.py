"""The four kinds of file: their headings, how to tell one from another, and how each is opened."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from itertools import pairwise

from solver.files.contracts import CURRENCY, is_whole_index, range_in, terms_in
from solver.files.options import FileOptions, OptionsT
from solver.files.table.cells import Row, Sheet, doubt, listed, quoted, rows_named
from solver.files.table.dates import is_date, tenor_in
from solver.files.table.decoding import decode
from solver.files.table.delimited import read_delimited, split_single_column
from solver.files.table.finding import ROWS_SEARCHED, Table, from_first_number, under_known_headings
from solver.files.table.headings import Vocabulary, is_subheading, is_value, ranked, word_set, words_in
from solver.files.table.reading import Reading
from solver.files.table.reshaping import unpivoted, with_pairs_split
from solver.files.table.workbook import is_workbook, read_workbook
from solver.schema import RequestError

MAX_FILE_BYTES = 8_000_000

SPREAD_WORDS = "spread spreads sprd spd running"
UPFRONT_WORDS = "upfront upfronts uf puf upf"
PRICE_WORDS = "price prices kurs preis prix"
_COUPON_WORDS = "coupon coupons cpn kupon cupon cedola strike"
_MATURITY_WORDS = "maturity mat mty expiry expiration laufzeit falligkeit faelligkeit echeance maturite scadenza"
_ANY_LEVEL = "mid mitte last close ask offer ofr bid geld brief quote"
ZERO_WORDS = "zero zeros spot zc nullkupon"
DISCOUNT_WORDS = "discount df dfs diskontfaktor abzinsungsfaktor"
SWAP_WORDS = "ois swap swaps sofr estr ester sonia tona tonar saron eonia corra swapsatz"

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
    essential=("tranche", "attach", "detach", "upfront", "notional", "spread", "quote", "price"),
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
_VOCABULARIES = (NAME_HEADINGS, TRANCHE_HEADINGS, CURVE_HEADINGS)
_CREDIT = word_set(f"{SPREAD_WORDS} {UPFRONT_WORDS} cds recovery x0 issuer entity obligor company")
_RATES = word_set(f"{ZERO_WORDS} {DISCOUNT_WORDS} {SWAP_WORDS}")


def _is_company(label: str) -> bool:
    is_heading = any(vocabulary.has_only_heading_words(label) for vocabulary in _VOCABULARIES) or CURRENCY.fullmatch(
        label
    )
    return label == "3M" or not (is_heading or is_value(label) or is_date(label))


@dataclass(frozen=True)
class Kind:
    holds: str
    vocabulary: Vocabulary
    label_heading: str = ""
    is_label: Callable[[str], bool] | None = None
    """Whether a heading is that of one thing's own column, where a file may be laid out so."""


CONSTITUENTS = Kind("constituents", NAME_HEADINGS, "Name", _is_company)
QUOTES = Kind("tranche quotes", TRANCHE_HEADINGS, "Tranche", lambda text: bool(range_in(text)) or is_whole_index(text))
POSITIONS = Kind("positions", TRANCHE_HEADINGS)
CURVE = Kind("a rate curve", CURVE_HEADINGS)


def open_table(data: bytes, kind: Kind, options: OptionsT) -> Reading[OptionsT]:
    """Finds the file's table of that kind, and the columns that the options name."""
    notes: list[str] = []
    sheets = [sheet for sheet in _sheets(data, options, notes) if sheet.rows]
    if not sheets:
        raise RequestError.at("", "The file is empty")
    looks = [looks_like(sheet) for sheet in sheets]
    fitting = [sheet for sheet, kinds in zip(sheets, looks, strict=True) if kind in kinds or not kinds]
    found = [table for sheet in fitting if (table := _table(sheet, kind, options))]
    tables = [table for table in found if any(map(table.holds_numbers, table.columns))] or found
    if not tables and (other := next((kinds[0] for kinds in looks if kinds and kind not in kinds), None)):
        raise RequestError.at("", f"The file looks like {other.holds}, not {kind.holds}")
    if len(tables) > 1:
        titles = [table.sheet.title for table in tables]
        cause = f"Several sheets could hold {kind.holds}: {listed([quoted(title) for title in titles])}. Set `sheet`"
        raise doubt("sheet", cause, titles)
    table = tables[0] if tables else from_first_number(max(sheets, key=lambda sheet: len(sheet.rows)), kind.vocabulary)
    if table.sheet.title:
        notes.append(f"Read the sheet {quoted(table.sheet.title)}.")
    if table.above:
        notes.append(f"Skipped {rows_named(table.above)}, above the table.")
    roles = map(kind.vocabulary.role_of, table.headings)
    levels = [column for column, match in enumerate(roles) if match and match.role in kind.vocabulary.levels]
    reading = Reading(with_pairs_split(table, levels), kind.vocabulary, options, notes)
    reading.take_overrides()
    return reading


def _sheets(data: bytes, options: FileOptions, notes: list[str]) -> list[Sheet]:
    if len(data) > MAX_FILE_BYTES:
        raise RequestError.at("", f"The file is larger than {MAX_FILE_BYTES // 10**6} MB")
    if is_workbook(data):
        return [split_single_column(sheet, _VOCABULARIES) for sheet in read_workbook(data, options.sheet)]
    if options.sheet:
        raise doubt("sheet", "The file is text, which has no sheets")
    return [read_delimited(decode(data, options.encoding, notes), _VOCABULARIES)]


def _table(sheet: Sheet, kind: Kind, options: FileOptions) -> Table | None:
    named = [wanted for role in kind.vocabulary.essential if (wanted := getattr(options, f"{role}_column", None))]
    if kind.is_label and not named:
        history = unpivoted(sheet, kind.label_heading, kind.is_label, kind.vocabulary)
        if history:
            return history
    return under_known_headings(sheet, kind.vocabulary, named)


def looks_like(sheet: Sheet) -> tuple[Kind, ...]:
    """The kinds that the sheet clearly could be. None at all, if it gives too little away."""
    top = sheet.rows[:ROWS_SEARCHED]
    body = [row for row in top if any(map(is_value, row.cells))]
    heads = [row for row, below in pairwise(top) if row not in body and (below in body or _is_units(below))]
    heads = [row for row in heads if len(row.filled) > 1]
    words = frozenset().union(*(words_in(cell) for row in heads for cell in row.filled))
    names, tranches, curve = (set().union(*map(vocabulary.roles_in, heads)) for vocabulary in _VOCABULARIES)
    if _has_tranches(heads, body, tranches, "name" in names):
        is_quoted = tranches.intersection(TRANCHE_HEADINGS.levels)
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
