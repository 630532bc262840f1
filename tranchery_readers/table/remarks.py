"""Which rows each remark is about.

The sheet's name, the titles and the footnotes are about all of them. A section's heading is about those below it, until
another speaks of the same topic. A comment, and a footnote whose marker a row carries, are about that row.
"""

import re
from collections import defaultdict
from collections.abc import Callable, Container, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, Self

from tranchery_readers.table.cells import Row, is_missing, quoted
from tranchery_readers.table.dates import is_date
from tranchery_readers.table.finding import Table
from tranchery_readers.table.headings import is_value, word_set, words_in
from tranchery_readers.table.numbers import CURRENCY_CODES
from tranchery_readers.table.records import TOTAL, is_prose, is_rule
from tranchery_readers.table.statements import MARKER, OTHER_PRODUCT, UNCLEAR, statements_in, states_in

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
_SAYS_NOTHING = word_set("k m mm monthly quarterly annual yearly")  # as a sheet's name: whose it is, or how often made
_LABELS = word_set("trade deal label name issuer entity company")
_AFTERTHOUGHT = re.compile(r"(?:[(\[]| [-–] )([^()\[\]]+)[)\]]?$")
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
    text: str
    says: Mapping[str, Any]
    is_general: bool = False
    """Whether it is about the whole table."""
    is_term: bool = False
    """Whether it is a cell in a column of terms, such as Unit."""

    @classmethod
    def of(cls, place: str, text: str) -> Self:
        return cls(place, text, statements_in(text))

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

    @classmethod
    def of(cls, table: Table, is_ignored: Callable[[str], bool]) -> Self:
        body = [row for row in table.body if not is_rule(row)]
        written = {row.number: _in_row(row) for row in (*table.above, *filter(_is_remark, body))}
        remarks = cls(rows={number for number, remark in written.items() if _is_surely_one(remark)})
        others = [row for row in body if row.number not in written]
        records = [row for row in others if not TOTAL.fullmatch(row.filled[0])]
        written = {number: remark for number, remark in written.items() if not is_ignored(remark.place)}
        marked = _marked(records, written)
        loose = {number: remark for number, remark in written.items() if number not in marked}
        within = range(min((row.number for row in body), default=0), max((row.number for row in records), default=0))
        general = [remark for number, remark in loose.items() if number not in within]
        title = "" if table.sheet.title.casefold() in _SAYS_NOTHING else table.sheet.title
        general += [Remark.of("sheet", title), *_in_headings(table), *_in_totals(others)]
        attached = [*_attached(table)]
        general += [remark.without(*_OF_A_SECTION) for number, remark in attached if number < within.start]
        general = [remark.without("product") for remark in general if not is_ignored(remark.place)]
        for remark in general:
            for topic in remark.says:
                remarks._add_general(topic, replace(remark, is_general=True))
        remarks._spread_down({number: loose[number] for number in loose if number in within}, others)
        struck = ((number, Remark(f"row {number}", "", {"ended": UNCLEAR})) for number in table.sheet.struck)
        footnotes = ((row.number, written[number]) for number, rows in marked.items() for row in rows)
        for number, remark in (*footnotes, *_in_cells(table, others), *attached, *struck):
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
        """Every row is held against each, so of very many only those that say something new are kept."""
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

    One that we cannot read may be the next of any kind. Rows that count for nothing are never taken on trust.
    """
    topics = ("ended", "default") if heading.says else _OF_A_SECTION
    return [x for x in topics if x not in heading.says and x in in_force and in_force[x].says[x]]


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
    remark = Remark.of(f"row {row.number}", " ".join([f"({first})" if others and first.isdigit() else first, *others]))
    if first.casefold() == "main" and not others:
        return replace(remark, says={"pool": "iTraxx Main"})
    return remark.without(*_OF_A_SECTION) if TOTAL.fullmatch(first) else remark


def _in_headings(table: Table) -> Iterator[Remark]:
    """A title may stand in the table's corner, or beside its last heading."""
    for column in () if table.origins else table.columns:
        remark = Remark.of(table.choice(column), table.headings[column])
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
            yield Remark(f"row {row.number}", row.filled[0], {"scale": UNCLEAR})


def _in_cells(table: Table, rows: Sequence[Row]) -> Iterator[tuple[int, Remark]]:
    for column in table.columns:
        words, place = words_in(table.headings[column]), table.choice(column)
        is_margin = column > 0 and not words and any(table.headings)
        for row in rows if words & (_COMMENTS | _TERMS) or is_margin else ():
            if words & _TERMS and not is_missing(row[column]):
                yield row.number, replace(Remark.of(place, str(row[column])), is_term=True)
            elif not is_missing(row[column]) and not is_value(row[column]):
                yield row.number, Remark.of(place, str(row[column])).without(*_NOT_OF_A_COMMENT)
        for row in () if words & _LABELS - {"trade"} else rows:
            if isinstance(cell := row[column], str) and _SCALE_ALONE.fullmatch(cell):
                yield row.number, replace(Remark.of(place, cell).only(("scale",)), is_term=True)
            elif isinstance(cell, str) and _EVENT_ALONE.fullmatch(cell) and not words & {"ticker", "symbol"}:
                yield row.number, Remark(place, cell, {"ended": UNCLEAR})
        for row in rows if words & (_DESCRIPTIONS | _LABELS) and words <= _DESCRIPTIONS | _LABELS | {"id"} else ():
            # A company may be called anything, so of a label only what was added counts, as in Alder (defaulted).
            text, place = str(row[column])[:200], f"row {row.number}"
            if words & _DESCRIPTIONS and OTHER_PRODUCT.search(text):
                yield row.number, Remark(place, text, {"product": UNCLEAR})
            if added := _AFTERTHOUGHT.search(text):
                yield row.number, Remark(place, added[1], states_in(added[1]))
            elif "description" in words and text[:1].islower():
                yield row.number, Remark(place, text, states_in(text)).only(("ended",))


def _attached(table: Table) -> Iterator[tuple[int, Remark]]:
    """A spreadsheet's notes on cells. A unit in one is that of its own column."""
    for number, column, text in table.sheet.comments:
        heading = "" if table.origins else "".join(table.headings[column : column + 1])
        remark, headed = Remark.of(f"row {number}", text), statements_in(f"{heading} {text}")
        units = {topic: value for topic, value in headed.items() if topic.endswith(("scale", "unit", "current"))}
        if remark.says.keys() & {"scale", "unit"} or ("current" in units and "current" not in statements_in(heading)):
            remark = replace(remark, says={**remark.without("scale", "unit").says, **units})
        yield number, remark.without(*_NOT_OF_A_COMMENT)


def _marked(rows: Sequence[Row], remarks: Mapping[int, Remark]) -> dict[int, list[Row]]:
    """For each footnote whose marker ends a cell of some rows, those rows."""
    numbers = {match[0]: number for number, each in remarks.items() if each.says and (match := MARKER.match(each.text))}
    marked = defaultdict(list)
    for row in rows if numbers else ():
        for match in (match for cell in row.filled if not is_value(cell) for match in MARKER.finditer(cell[-12:])):
            if match[0] in numbers:
                marked[numbers[match[0]]].append(row)
    return marked
