"""Which rows each remark is about.

The sheet's name, the titles and the footnotes are about all of them. A section's heading is about those below it, until
another speaks of the same topic. A comment, and a footnote whose marker a row carries, are about that row.
"""

import re
from collections import defaultdict
from collections.abc import Callable, Container, Hashable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, Self

from tranchery_readers.apply.texts import ENDING, STRUCK
from tranchery_readers.infer.finding import Table
from tranchery_readers.infer.headings import is_value, word_set, words_in
from tranchery_readers.infer.statements import MARKER, OTHER_PRODUCT, UNCLEAR, statements_in, states_in
from tranchery_readers.table.cells import Row, is_missing, is_rule, quoted
from tranchery_readers.table.dates import is_date
from tranchery_readers.table.numbers import CURRENCY_CODES

TOTAL = re.compile(r"((sub|grand |net )?totals?|sum|summe|gesamt|net|average|mean)\b.*|.+ total\W*", re.I)
REMARK = re.compile(
    r"#(?![A-Z0-9])|\* |©|//|(sources?|notes?) ?:"
    r"|(disclaimer|copyright|generated|exported|as of|end of|unaudited|confidential|page [0-9]+)\b",
    re.I,
)
_COMMENTS = word_set("comment comments note notes remark remarks memo info kommentar bemerkung")
_TERMS = word_set(
    "unit units einheit scale multiplier convention basis count daycount dcc compounding frequency type product"
    " instrument dc counter comp freq denomination"
)
_DESCRIPTIONS = word_set("description security tranche underlying index")
_SCALE_ALONE = re.compile(
    rf"(in )?(thousands|millions)|({CURRENCY_CODES}) ?('?000s?|k|mm?|mn)|[kt]({CURRENCY_CODES})", re.I
)
_EVENT_ALONE = re.compile(r"(?i:(full |partial )?(termination|novation|cancellation|unwind))|TERM|ETRM|EROR|CANC")
"""Cells that bear on their row under any heading."""
_SAYS_NOTHING = word_set("k m mm monthly quarterly annual yearly simple")
"""As a whole title, these say whose a file is, or how often it is made."""
LABELS = word_set("trade deal label name issuer entity company")
_OF_A_CONTRACT = _DESCRIPTIONS | LABELS
_NOT_OF_A_COMMENT = ("pool", "tenor", "end", "day", "product")
"""A comment may well speak of another trade, or of what this one hedges."""
_MOST_ON_A_TOPIC = 20
_OF_A_SECTION = ("side", "ended", "pool", "default")
_OF_ANY_NAME = ("side", "product", "currency")
"""A company with no quote is a row with one cell too, and may be called Long Island or CDS Holdings."""


@dataclass(frozen=True)
class Remark:
    place: str
    """As the option `ignore` names it: `row 3`, `sheet`, or a column."""
    key: Hashable
    """Where a layout has it: a row's number, `sheet`, a note's text, a heading's `(column,)` or a cell's
    `(column, text)`."""
    text: str
    says: Mapping[str, Any]
    is_general: bool = False
    """Whether it is about the whole table."""
    is_term: bool = False
    """Whether it is a cell in a column of terms, such as Unit."""

    @classmethod
    def of(cls, place: str, key: Hashable, text: str) -> Self:
        return cls(place, key, text, statements_in(text))

    def only(self, topics: Container[str]) -> Self:
        return replace(self, says={topic: value for topic, value in self.says.items() if topic in topics})

    def without(self, *topics: str) -> Self:
        return self.only(self.says.keys() - topics)

    def __str__(self) -> str:
        where = {"sheet": "The sheet's name"}.get(self.place, f"Column {quoted(self.place)}")
        where = self.place.capitalize() if self.place.startswith("row ") else where
        return f"{where} says {quoted(self.text)}" if self.text else f"{where} is struck through"


@dataclass
class Remarks:
    general: dict[str, list[Remark]] = field(default_factory=dict)
    """By topic."""
    particular: dict[int, dict[str, Remark]] = field(default_factory=dict)
    """By row number and topic."""
    rows: set[int] = field(default_factory=set)
    """The numbers of the body's rows that are surely remarks."""
    sections: set[int] = field(default_factory=set)
    footnotes: set[int] = field(default_factory=set)
    """Those that are about all the rows."""
    columns: set[int] = field(default_factory=set)
    """The columns of comments and of terms."""

    @classmethod
    def of(cls, table: Table, is_ignored: Callable[[str], bool]) -> Self:
        body = [row for row in table.body if not is_rule(row)]
        written = {row.number: _in_row(row) for row in (*table.above, *filter(_is_remark, body))}
        remarks = cls(rows={number for number, remark in written.items() if _is_surely_one(remark)})
        others = [row for row in body if row.number not in written]
        records = [row for row in others if not TOTAL.fullmatch(row.filled[0])]
        marked = _marked(records, written)
        within = range(min((row.number for row in body), default=0), max((row.number for row in records), default=0))
        lines = {
            x for x, remark in written.items() if x not in marked and (remark.says or not TOTAL.fullmatch(remark.text))
        }
        remarks.sections, remarks.footnotes = lines.intersection(within), lines.difference(within)
        remarks.columns = {column for column in table.columns if _holds_remarks(table, column)}
        loose = {x: remark for x, remark in written.items() if x not in marked and not is_ignored(remark.place)}
        general = [remark for number, remark in loose.items() if number not in within]
        title = "" if table.sheet.title.casefold() in _SAYS_NOTHING else table.sheet.title
        general += [Remark.of("sheet", "sheet", title), *_in_headings(table), *_in_totals(others)]
        attached = [*_attached(table)]
        general += [remark.without(*_OF_A_SECTION) for number, remark in attached if number < within.start]
        general = [remark.without("product") for remark in general if not is_ignored(remark.place)]
        for remark in general:
            for topic in remark.says:
                remarks._add_general(topic, replace(remark, is_general=True))
        remarks._spread_down({number: loose[number] for number in loose if number in within}, others)
        struck = (
            (number, Remark(f"row {number}", f"note {STRUCK}", "", {"ended": UNCLEAR})) for number in table.sheet.struck
        )
        footnotes = ((row.number, replace(written[x], key=(at, str(row[at])))) for x in marked for row, at in marked[x])
        for number, remark in (*footnotes, *_in_cells(table, others, remarks.columns), *attached, *struck):
            if remark.says and not is_ignored(remark.place):
                remarks.particular[number] = remarks.particular.get(number, {}) | dict.fromkeys(remark.says, remark)
        return remarks

    def on(self, topic: str, row: Row) -> list[Remark]:
        """The nearest remark on the topic; or, failing one, all the general ones."""
        if near := self.particular.get(row.number, {}).get(topic):
            return [near]
        return self.general.get(topic, [])

    def speak_of(self, topic: str) -> bool:
        return topic in self.general or any(topic in near for near in self.particular.values())

    def _add_general(self, topic: str, remark: Remark) -> None:
        """Each row is checked against every general remark, so their number is bounded."""
        kept = self.general.setdefault(topic, [])
        if len(kept) < _MOST_ON_A_TOPIC or all(remark.says[topic] != each.says[topic] for each in kept):
            kept += [remark] if len(kept) < 2 * _MOST_ON_A_TOPIC else []

    def _spread_down(self, sections: Mapping[int, Remark], rows: Sequence[Row]) -> None:
        # The first section's heading often stands above the table's own.
        in_force = {"side": self.general["side"][-1]} if "side" in self.general else {}
        follows_rows = False
        for number in sorted({*sections, *(row.number for row in rows)}) if sections else ():
            if (heading := sections.get(number)) is None:
                self.particular[number], follows_rows = in_force, True
            elif heading.says or not TOTAL.fullmatch(heading.text):
                doubted = _in_doubt(in_force, heading) if follows_rows else []
                unclear = replace(heading, says=dict.fromkeys(doubted, UNCLEAR))
                in_force = in_force | dict.fromkeys(doubted, unclear) | dict.fromkeys(heading.says, heading)
                follows_rows = False


def _in_doubt(in_force: Mapping[str, Remark], heading: Remark) -> list[str]:
    """The topics on which a new heading may or may not end the section before it.

    An unread heading may start any kind of section. Any heading may end a section of ended trades or defaulted names.
    """
    topics = ("ended", "default") if heading.says else _OF_A_SECTION
    return [x for x in topics if x not in heading.says and x in in_force and in_force[x].says[x]]


def is_prose(row: Row) -> bool:
    """Whether it is a remark, or a line of text by itself."""
    return (len(row.filled) == 1 or bool(REMARK.match(row.filled[0]))) and not any(map(is_value, row.cells))


def _is_remark(row: Row) -> bool:
    """A line of text. In a CSV file its commas may have split it, and a marker may have a cell of its own."""
    first, *others = row.filled
    if is_prose(row):
        return True
    if len(others) > 3 or any(is_value(cell) or is_date(cell) for cell in reversed(others)):
        return False
    is_marker = MARKER.fullmatch(first) or first.endswith(":") or (len(first) == 1 and first.isdigit())
    text = " ".join(others) if is_marker else first
    return len(text.split()) > 2 and bool(statements_in(text).keys() - {"pool", "product", "tenor", "end", "currency"})


def _is_surely_one(remark: Remark) -> bool:
    is_sentence = remark.says and len(remark.text.split()) > 5
    return bool(is_sentence or "default" in remark.says or any(remark.without(*_OF_ANY_NAME).says.values()))


def _in_row(row: Row) -> Remark:
    """A total's label speaks of the section above it, and not of the rows below."""
    first, *others = row.filled
    text = " ".join([f"({first})" if others and first.isdigit() else first, *others])
    remark = Remark.of(f"row {row.number}", row.number, text)
    if text.casefold() in _SAYS_NOTHING - {"k", "m", "mm", "annual"}:
        return remark.only(())
    if first.casefold() == "main" and not others:
        return replace(remark, says={"pool": "iTraxx Main"})
    return remark.without(*_OF_A_SECTION) if TOTAL.fullmatch(first) else remark


def _in_headings(table: Table) -> Iterator[Remark]:
    """A title may stand in the table's corner, or beside its last heading."""
    for column in () if table.sources else table.columns:
        remark = Remark.of(table.choice(column), (column,), table.headings[column])
        if remark.says and all(is_missing(row[column]) for row in table.body) and len(remark.text.split()) > 2:
            yield remark.only(("scale", "unit", "reference", "pool", "day", "long", "current"))
        elif words_in(remark.text) - {"k", "m", "mm"} in ({"currency"}, {"ccy"}):
            yield remark.only(("scale",))
        elif column == 0 and "pool" in remark.says:
            yield remark.only(("pool", "tenor", "end", "reference"))
        else:
            yield remark.only(("reference",))


def _in_totals(rows: Sequence[Row]) -> Iterator[Remark]:
    """A scale beside a total may be its own, or that of the rows too."""
    for row in rows:
        if TOTAL.fullmatch(row.filled[0]) and "scale" in statements_in(row.filled[0]):
            yield Remark(f"row {row.number}", row.number, row.filled[0], {"scale": UNCLEAR})


def _holds_remarks(table: Table, column: int) -> bool:
    words = words_in(table.headings[column])
    return bool(words & (_COMMENTS | _TERMS)) or (column > 0 and not words and any(table.headings))


def _in_cells(table: Table, rows: Sequence[Row], columns: Container[int]) -> Iterator[tuple[int, Remark]]:
    for column in table.columns:
        texts = {str(row[column]) for row in rows if column in columns or isinstance(row[column], str)}
        found = {text: _in_cell(table, column, text, column in columns) for text in texts}
        for row in rows if any(found.values()) else ():
            for remark in found.get(str(row[column]), ()):
                yield row.number, remark if remark.place else replace(remark, place=f"row {row.number}")


def _in_cell(table: Table, column: int, text: str, holds_remarks: bool) -> list[Remark]:
    """One with no place is known by its row."""
    if not holds_remarks and text.replace(".", "").isdigit():
        return []
    words, key, found = words_in(table.headings[column]), (column, text), []
    if holds_remarks and not is_missing(text) and (words & _TERMS or not is_value(text)):
        remark = Remark.of(table.choice(column), key, text)
        found.append(replace(remark, is_term=True) if words & _TERMS else remark.without(*_NOT_OF_A_COMMENT))
    if not words & LABELS - {"trade"} and _SCALE_ALONE.fullmatch(text):
        found.append(replace(Remark.of(table.choice(column), key, text).only(("scale",)), is_term=True))
    elif not words & (LABELS - {"trade"} | {"ticker", "symbol"}) and _EVENT_ALONE.fullmatch(text):
        found.append(Remark(table.choice(column), key, text, {"ended": UNCLEAR}))
    if words & _OF_A_CONTRACT and words - {"id"} <= _OF_A_CONTRACT:
        if words & _DESCRIPTIONS and OTHER_PRODUCT.search(text := text[:200]):
            found.append(Remark("", key, text, {"product": UNCLEAR}))
        # A company may be called anything, so of a label only its ending counts, as in Alder (defaulted).
        if (ending := ENDING.search(text[:200])) and ending[1]:
            found.append(Remark("", key, ending[1], states_in(ending[1])))
        elif "description" in words and text[:1].islower():
            found.append(Remark("", key, text, states_in(text)).only(("ended",)))
    return found


def _attached(table: Table) -> Iterator[tuple[int, Remark]]:
    """A spreadsheet's notes on cells. A unit in one is that of its own column."""
    for number, column, text in table.sheet.comments:
        heading = "" if table.sources else "".join(table.headings[column : column + 1])
        remark, headed = Remark.of(f"row {number}", f"note {text}", text), statements_in(f"{heading} {text}")
        units = {topic: value for topic, value in headed.items() if topic.endswith(("scale", "unit", "current"))}
        if remark.says.keys() & {"scale", "unit"} or ("current" in units and "current" not in statements_in(heading)):
            remark = replace(remark, says={**remark.without("scale", "unit").says, **units})
        yield number, remark.without(*_NOT_OF_A_COMMENT)


def _marked(rows: Sequence[Row], remarks: Mapping[int, Remark]) -> dict[int, list[tuple[Row, int]]]:
    """For each footnote whose marker ends some cells, their rows and columns."""
    numbers = {match[0]: number for number, each in remarks.items() if each.says and (match := MARKER.match(each.text))}
    marked = defaultdict(list)
    for row in rows if numbers else ():
        for at, cell in enumerate(row.cells):
            for marker in () if is_value(cell) else set(MARKER.findall(str(cell)[-12:])) & numbers.keys():
                marked[numbers[marker]].append((row, at))
    return marked
