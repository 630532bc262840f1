"""Which rows each remark is about.

The sheet's name, the titles and the footnotes are about all of them. A section's heading is about those below it, until
another speaks of the same topic. A comment, and a footnote whose marker a row carries, are about that row.
"""

from collections import defaultdict
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from typing import Any, Self

from solver.files.table.cells import Row, is_missing, quoted
from solver.files.table.dates import is_date
from solver.files.table.finding import Table
from solver.files.table.headings import is_value, word_set, words_in
from solver.files.table.records import TOTAL, is_prose, is_rule
from solver.files.table.statements import MARKER, UNCLEAR, statements_in

_COMMENTS = word_set(
    "comment comments note notes remark remarks memo info kommentar bemerkung unit units einheit scale multiplier"
    " convention basis count daycount dcc compounding frequency type product instrument"
)
_END_WITH_THEIR_SECTION = ("side", "ended", "pool", "default")
"""A heading that we cannot read may well be the next of their kind."""


@dataclass(frozen=True)
class Remark:
    place: str
    """As the option `ignore` names it: `row 3`, `sheet`, or a column."""
    text: str
    says: Mapping[str, Any]
    is_general: bool = False
    """Whether it is about the whole table."""

    def __str__(self) -> str:
        where = {"sheet": "The sheet's name"}.get(self.place, f"Column {quoted(self.place)}")
        where = self.place.capitalize() if self.place.startswith("row ") else where
        return f"{where} says {quoted(self.text)}" if self.text else f"{where} is struck through"


@dataclass
class Remarks:
    general: list[Remark] = field(default_factory=list)
    particular: dict[int, dict[str, Remark]] = field(default_factory=dict)
    """By row number and topic."""
    rows: set[int] = field(default_factory=set)
    """The numbers of the body's rows that are remarks, and say something."""

    @classmethod
    def of(cls, table: Table, is_ignored: Callable[[str], bool]) -> Self:
        remarks = cls()
        body = [row for row in table.body if not is_rule(row)]
        records = [row for row in body if not _is_remark(row) and not TOTAL.fullmatch(row.filled[0])]
        last = max((row.number for row in records), default=0)
        written = [row for row in (*table.above, *filter(_is_remark, body)) if not TOTAL.fullmatch(row.filled[0])]
        found = {row.number: _remark(f"row {row.number}", " ".join(row.filled)) for row in written}
        remarks.rows = {number for number, remark in found.items() if remark.says}
        found = {number: remark for number, remark in found.items() if not is_ignored(remark.place)}
        first = min((row.number for row in body), default=0)
        marked = _marked(records, found)
        sections = {n: each for n, each in found.items() if first <= n < last and each.place not in marked}
        general = [each for n, each in found.items() if n not in sections and each.place not in marked]
        general += [] if is_ignored("sheet") else [_remark("sheet", table.sheet.title)]
        remarks.general = [replace(remark, is_general=True) for remark in general if remark.says]
        remarks._spread_down(sections, sorted({row.number for row in records}))
        for remark in found.values():
            for row in marked.get(remark.place, ()):
                remarks._add(row.number, remark)
        for column in table.columns:
            words = words_in(table.headings[column])
            if (words & _COMMENTS or (not words and any(table.headings))) and not is_ignored(table.choice(column)):
                for row in records:
                    if not is_missing(cell := row[column]) and (words & _COMMENTS or not is_value(cell)):
                        remarks._add(row.number, _remark(table.choice(column), str(cell)))
        for number in table.sheet.struck:
            if not is_ignored(f"row {number}"):
                remarks._add(number, Remark(f"row {number}", "", {"ended": UNCLEAR}))
        return remarks

    def on(self, topic: str, row: Row) -> list[Remark]:
        """The nearest remark on the topic; or, failing one, all the general ones."""
        if near := self.particular.get(row.number, {}).get(topic):
            return [near]
        return [remark for remark in self.general if topic in remark.says]

    def _add(self, number: int, remark: Remark) -> None:
        if remark.says:
            self.particular[number] = self.particular.get(number, {}) | dict.fromkeys(remark.says, remark)

    def _spread_down(self, sections: Mapping[int, Remark], records: list[int]) -> None:
        # The first section's heading often stands above the table's own.
        in_force = {topic: remark for remark in self.general for topic in remark.says if topic == "side"}
        is_fresh = True
        for number in sorted((*sections, *records)) if sections else ():
            if (heading := sections.get(number)) is None:
                self.particular[number], is_fresh = in_force, False
            elif heading.says:
                in_force, is_fresh = in_force | dict.fromkeys(heading.says, heading), True
            elif not is_fresh:
                doubted = [
                    topic for topic in _END_WITH_THEIR_SECTION if topic in in_force and in_force[topic].says[topic]
                ]
                in_force = in_force | dict.fromkeys(doubted, replace(heading, says=dict.fromkeys(doubted, UNCLEAR)))


def _remark(place: str, text: str) -> Remark:
    return Remark(place, text, statements_in(text))


def _is_remark(row: Row) -> bool:
    """A line of text. In a CSV file its commas may have split it, and a marker may have a cell of its own."""
    first, *others = row.filled
    if is_prose(row):
        return True
    if len(others) > 3 or any(is_value(cell) or is_date(cell) for cell in others):
        return False
    is_sentence = len(first.split()) > 3 or MARKER.fullmatch(first) or first.endswith(":")
    return bool(is_sentence and statements_in(" ".join(row.filled)).keys() - {"pool", "product", "tenor", "end"})


def _marked(records: list[Row], remarks: Mapping[int, Remark]) -> dict[str, list[Row]]:
    """For each footnote whose marker ends a cell of some rows, those rows."""
    places = {match[0]: each.place for each in remarks.values() if each.says and (match := MARKER.match(each.text))}
    marked = defaultdict(list)
    for row in records if places else ():
        for cell in row.filled:
            for match in MARKER.finditer(cell[-12:]):
                if match[0] in places:
                    marked[places[match[0]]].append(row)
    return marked
