"""A table while it is being read: which column has which role, and the notes and faults so far."""

import re
from collections.abc import Callable, Container, Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from datetime import date
from decimal import Decimal
from typing import Any, Generic, Self, TypeVar

from pydantic import BaseModel, ValidationError

from solver.schema import Problem, RequestError
from tranchery_readers.table.cells import Cell, Row, doubt, is_missing, letter, listed, quoted, same_text
from tranchery_readers.table.dates import ORDERS, date_readings
from tranchery_readers.table.finding import Table
from tranchery_readers.table.headings import QUALIFIERS, Vocabulary, is_value, unit_in, word_set, words_in
from tranchery_readers.table.numbers import readings, size_of
from tranchery_readers.table.options import FileOptions
from tranchery_readers.table.records import TOTAL, records
from tranchery_readers.table.remarks import Remark, Remarks
from tranchery_readers.table.statements import LIVE, UNCLEAR, statements_in
from tranchery_readers.table.values import Column

Options_co = TypeVar("Options_co", bound=FileOptions, covariant=True)
ModelT = TypeVar("ModelT", bound=BaseModel)

_MOST_REMARKS_NOTED = 8
_FILLERS = word_set("% is flag date type amount notional size number no per contract trade protection pct our close")
_TOPICS = {
    "scale": "the scale of the notionals",
    "current": "what the notionals are",
    "amounts in": "the currency",
    "long": "what a long position does",
    "reversed": "whose sides these are",
    "ended": "which rows still count",
    "default": "which names have defaulted",
    "product": "the kind of contract",
    "end": "the maturity",
    "traded": "the trade date",
    "reference": "the index's level",
    "forward": "the kind of rate",
    "real": "the kind of rate",
    "pillars in": "the pillars' unit",
    "cash": "the sign of the upfronts, or their accrued coupon",
}
"""In words, where `the TOPIC` will not do."""


@dataclass
class Reading(Generic[Options_co]):
    table: Table
    vocabulary: Vocabulary
    options: Options_co
    notes: list[str]
    faults: list[Problem] = field(default_factory=list)
    roles: dict[str, int] = field(default_factory=dict)
    used: set[int] = field(default_factory=set)
    day: date | None = None
    """The day that the rows are of, once known."""
    remarks: Remarks = field(default_factory=Remarks)
    bearing: frozenset[str] = frozenset()
    """Words that head a column which changes what the other columns mean. It is used, or asked about."""
    pool: str | None = None
    """The index or bespoke pool that the rows are of, if the file says."""

    @property
    def today(self) -> date | None:
        return self.options.valuation_date or self.options.date or self.day

    def on_rows(self, rows: Sequence[Row]) -> Self:
        """A reading of its own for some of the rows."""
        state: dict[str, Any] = {"notes": [*self.notes], "faults": [], "roles": {**self.roles}, "used": {*self.used}}
        return replace(self, table=replace(self.table, body=rows), **state)

    def column(self, index: int, rows: Sequence[Row], holds: str = "", in_general: Container[str] = ()) -> Column:
        """Remarks on the unit of what it `holds` count, and those on no subject if their unit is among `in_general`."""
        self.used.add(index)
        column = Column(self.table, index, rows, self.notes, self.faults, self.options.decimal_mark)
        column.unit, option = unit_in(column.heading), f"{holds}_unit"
        if holds in ("upfront", "price"):
            self.stated("cash", rows)
            if "cash" in statements_in(column.heading) and not self.is_ignored(self.table.choice(index)):
                raise self.ask_about_column(index, "seems to hold accrued coupon, and a quote is taken as clean")
        if not holds or getattr(self.options, option, None):
            return column
        bare = [row for row in rows if not any(quantity.unit for quantity in readings(row[index]).values())]
        choices = ("fraction", "percent") if holds in ("recovery", "attach") else ("bp", "percent", "decimal")
        units = self.stated(f"{holds} unit", bare, option, choices)
        if column.unit and (odd := next((row for row in units if units[row] != column.unit), None)):
            raise self.ask(f"{holds} unit", odd, f"and the heading of {column.label} has another unit", option, choices)
        if not column.unit and in_general:
            general = self.stated("unit", [row for row in bare if row not in units], option, choices)
            units |= {row: unit for row, unit in general.items() if unit in in_general}
        if len(units) == len(bare) and len(set(units.values())) == 1:
            column.unit = next(iter(units.values()))
        else:
            column.row_units = units
        return column

    def stated(
        self, topic: str, rows: Iterable[Row], option: str = "ignore", choices: Iterable[str] = ()
    ) -> dict[Row, Any]:
        """What remarks say of these rows on a topic. If one is unclear, or two differ, the option is asked for."""
        found, sources = {}, {}
        for row in rows if self.remarks.speak_of(topic) else ():
            if remarks := self.remarks.on(topic, row):
                found[row] = remarks[0].says[topic]
                if found[row] == UNCLEAR:
                    raise self.ask(
                        topic, row, f"which may bear on {_TOPICS.get(topic, f'the {topic}')}", option, choices
                    )
                if other := next((each for each in remarks if each.says[topic] != found[row]), None):
                    raise self.ask(topic, row, f"but {other.place} says {quoted(other.text)}", option, choices)
                sources[remarks[0].place] = remarks[0]
        for remark in list(sources.values())[:_MOST_REMARKS_NOTED]:
            self.notes.append(f"{remark}, which was taken for {_TOPICS.get(topic, f'the {topic}')}.")
        self.used.update(at for at in self.table.columns if sources and self.table.choice(at) in sources)
        return found

    def stated_of_all(
        self, topic: str, rows: Sequence[Row], option: str = "ignore", choices: Iterable[str] = ()
    ) -> Any:
        """The same, where the rows cannot differ. None if no remark speaks of it."""
        found = self.stated(topic, rows, option, choices)
        if found and (len(found) < len(rows) or len(set(found.values())) > 1):
            raise self.ask(topic, next(reversed(found)), "which is not said of all the rows", option, choices)
        return next(iter(found.values()), None)

    def ask(
        self,
        topic: str,
        row: Row,
        cause: str,
        option: str = "ignore",
        choices: Iterable[str] = (),
        remark: Remark | None = None,
    ) -> RequestError:
        """A doubt about a remark on that topic and row."""
        remark = remark or self.remarks.on(topic, row)[0]
        if option == "ignore":
            return self._unless_ignored(remark.place, f"{remark}, {cause}")
        return doubt(option, f"{remark}, {cause}. Set `{option}`", choices)

    def ask_about_column(self, column: int, cause: str) -> RequestError:
        label = self.table.label(column)
        return self._unless_ignored(self.table.choice(column), f"{label[0].upper()}{label[1:]} {cause}")

    def _unless_ignored(self, place: str, cause: str) -> RequestError:
        answer = ",".join(filter(None, (self.options.ignore, place)))
        remedy = f"Write what it means into the table; or, if it changes nothing, set `ignore` to {quoted(answer)}"
        return doubt("ignore", f"{cause}. {remedy}", [answer])

    def is_ignored(self, place: str) -> bool:
        """Whether the option `ignore` lists it. A heading may itself have commas."""
        listing = re.sub(r"\s*,\s*", ",", f",{self.options.ignore or ''},".casefold())
        return "," + re.sub(r"\s*,\s*", ",", place.casefold()) + "," in listing

    def records(self, what: str, is_aside: Callable[[Row], bool]) -> list[Row]:
        """The rows that are each `what`: no remarks, nor those that the kind of file knows as asides."""
        return records(self.table, what, lambda row: self.is_no_record(row) or is_aside(row), self.notes)

    def is_no_record(self, row: Row) -> bool:
        """Whether it is a remark, or the headings again. Under a section's heading they may be worded otherwise."""
        if row.number in self.remarks.rows:
            return True
        headings = self.table.headings
        if str(row[0]) != headings[0] and str(row[1]) != "".join(headings[1:2]):
            return False
        changed = [(heading, str(row[at])) for at, heading in enumerate(headings) if str(row[at]) != heading]
        if (
            not changed
            or 2 * len(changed) >= len(headings)
            or "side" not in self.remarks.particular.get(row.number, {})
        ):
            return not changed
        matches = [(self.vocabulary.role_of(text), unit_in(text)) for pair in changed for text in pair]
        return {(match and match.role, unit) for match, unit in matches} == {("coupon", matches[0][1])}

    def override(self, role: str) -> str | None:
        return getattr(self.options, f"{role}_column", None)

    def free_columns(self) -> list[int]:
        free = (column for column in self.table.columns if column not in self.roles.values())
        return [column for column in free if not (self.options.ignore and self.is_ignored(self.table.choice(column)))]

    def headed(self, words: Container[str]) -> list[int]:
        """The free columns whose headings have one of these words."""
        return [at for at in self.free_columns() if any(word in words for word in words_in(self.table.headings[at]))]

    def candidates(self, role: str) -> dict[int, tuple[int, ...]]:
        """The free columns that are headed so, each with its rank, the best first."""
        matches = {column: self.vocabulary.role_of(self.table.headings[column]) for column in self.free_columns()}
        ranks = {column: match.rank for column, match in matches.items() if match and match.role == role}
        return dict(sorted(ranks.items(), key=lambda item: item[1]))

    def take_overrides(self) -> None:
        """Gives the columns that the user named their roles, before any is worked out."""
        for option, wanted in self.options:
            if option.endswith("_column") and wanted and wanted.casefold() != "none":
                self.roles[option.removesuffix("_column")] = self._asked_for(option, wanted)

    def choose(self, role: str, fits: Callable[[int], bool] = lambda _: True, strict: bool = True) -> int | None:
        """Gives the role to its best column. If `strict`, two equally good ones that differ are a doubt."""
        if not self.override(role) and role not in self.roles:
            ranks = {column: rank for column, rank in self.candidates(role).items() if fits(column)}
            if ranks:
                self.roles[role] = self.best(role, ranks) if strict else next(iter(ranks))
        return self.roles.get(role)

    def best(self, role: str, ranks: Mapping[int, tuple[int, ...]]) -> int:
        best, *rivals = [column for column, rank in ranks.items() if rank == min(ranks.values())]
        if rivals := [rival for rival in rivals if any(row[rival] != row[best] for row in self.table.body)]:
            labels = " or ".join(map(self.table.label, [best, *rivals[:5]]))
            raise self.which_column(role, f"The {role} could be {labels}", [best, *rivals])
        return best

    def which_column(self, role: str, cause: str, among: Iterable[int] | None = None) -> RequestError:
        """A doubt that the role's option settles. With no columns to choose `among`, it lists them all."""
        if among is None:
            cause, among = f"{cause}. {self._all_columns()}", self.free_columns()
        return doubt(f"{role}_column", f"{cause}. Set `{role}_column`", map(self.table.choice, among))

    def dates(self, index: int, rows: Sequence[Row]) -> dict[Row, date]:
        """The cells that are dates, in the order of day and month that the file proves."""
        found = {row: days for row in rows if (days := date_readings(row[index], serial=True))}
        order: str | None = self.options.date_order
        doubtful = next((row for row, days in found.items() if len(set(days.values())) > 1), None)
        if doubtful and not order:
            others = (date_readings(cell) for row in self.table.body[:200] for cell in row.cells)
            proven = _proven(found.values()) or _proven(others)
            if len(proven) != 1:
                cause = f"{quoted(doubtful[index])} could be {' or '.join(map(str, found[doubtful].values()))}"
                raise self.column(index, rows).doubt(doubtful, cause, "date_order", ORDERS)
            order = proven.pop()
        if order:
            return {row: days[order] for row, days in found.items() if order in days}
        return {row: next(iter(days.values())) for row, days in found.items()}

    def is_after_today(self, index: int, row: Row, ask: bool = True) -> bool:
        """Whether the cell is such a date. Where the order of day and month decides that, it asks, or else says no."""
        today, days = self.today, date_readings(row[index], serial=True)
        later = {
            today is not None and day > today for order, day in days.items() if self.options.date_order in (None, order)
        }
        if len(later) == 2 and ask and today:
            return self.dates(index, self.table.body)[row] > today
        return later == {True}

    def filled(self, index: int | None, rows: Iterable[Row]) -> list[Row]:
        return [] if index is None else [row for row in rows if not is_missing(row[index])]

    def build(self, model: type[ModelT], fields: Mapping[str, object], row: Row, places: Mapping[str, int]) -> ModelT:
        """A part of a request. If it is refused, the fault is put on the cell: `places` has each field's column."""
        try:
            return model.model_validate(fields)
        except ValidationError as error:
            first = RequestError.from_pydantic(error.errors()).problems[0]
            named = [places[field] for field in first.pointer.split("/") if field in places]
            column = named[-1] if named else next(iter(places.values()))
            cause = f"{quoted(row[column])} is out of range. {first.detail.partition('. It is a fraction')[0]}"
            raise RequestError([self.table.fault(row, column, cause)]) from None

    def raise_faults(self) -> None:
        if self.faults:
            raise RequestError(self.faults)

    def account(self) -> dict[str, Any]:
        """The fields that every reader's answer has."""
        self._settle_day()
        table, used = self.table, self.used.union(self.roles.values())
        for column in self.headed(self.bearing):
            says_no_more = words_in(table.headings[column]) <= self.bearing | QUALIFIERS | _FILLERS
            if column not in used and says_no_more and self._tells_something(column, used):
                raise self.ask_about_column(column, "may change what the other columns mean, and is not understood")
        if unused := [
            quoted(text)
            for column, text in enumerate(table.headings)
            if text and column not in used and self.filled(column, table.body)
        ]:
            self.notes.append(f"Columns not used: {listed(unused, most=30)}.")
        headings = [heading or letter(column) for column, heading in enumerate(table.headings)]
        stated = {name: value for name, value in (("date", self.day), ("pool", self.pool)) if value}
        return {"notes": list(dict.fromkeys(self.notes)), "columns": headings, **stated}

    def _settle_day(self) -> None:
        """Where no column has the day, a title may."""
        rows = [row for row in self.table.body if any(map(is_value, row.cells))] if self.remarks.speak_of("day") else []
        written = {remark.says["day"]: row for row in rows for remark in self.remarks.on("day", row)[:1]}
        if len(written) > 1:
            raise self.ask("day", next(reversed(written.values())), "and other rows are of another day")
        if self.day or not written:
            return
        (text, row), wanted = written.popitem(), self.options.date or self.options.valuation_date
        days = {day for order, day in date_readings(text).items() if self.options.date_order in (None, order)}
        if self.options.date and wanted not in days:
            raise self.ask("day", row, f"so the file has no rows of {wanted}", "date", map(str, sorted(days)))
        self.day = wanted if wanted in days else days.pop() if len(days) == 1 else None
        if wanted and self.day != wanted:
            self.notes.append(f"The file is of {self.day or text}, not of the valuation date, {wanted}.")

    def _tells_something(self, column: int, used: Iterable[int]) -> bool:
        """It does not if it only repeats a column that was read, or has one word, 0 or 1 in every row."""
        rows = [row for row in self.table.body if any(map(is_value, row.cells)) and not TOTAL.fullmatch(row.filled[0])]
        cells = [_magnitude(row[column]) for row in rows]
        if words_in(self.table.headings[column]) == {"allocation"} and not self.table.holds_numbers(column):
            return False  # to a fund, by its name
        if any(cells == [_magnitude(row[other]) for row in rows] for other in used):
            return False
        return len(set(cells)) > 1 or any(isinstance(cell, Decimal) and cell != 1 for cell in cells)

    def _asked_for(self, option: str, wanted: str) -> int:
        table = self.table
        by_heading = [column for column, heading in enumerate(table.headings) if same_text(heading, wanted)]
        by_place = [column for column in table.columns if wanted.upper() in (letter(column), str(column + 1))]
        matches = by_heading or by_place
        if not matches:
            cause = f"There is no column {quoted(wanted)}. {self._all_columns()}"
        elif len(matches) > 1:
            cause = (
                f"Columns {listed([letter(column) for column in matches])} are all {quoted(wanted)}. Give the letter"
            )
        elif matches[0] in self.roles.values():
            role = option.removesuffix("_column")
            cause = f"The {role} cannot come from {table.label(matches[0])}, which is already in use"
        else:
            return matches[0]
        raise doubt(option, cause, map(table.choice, (matches[1:] and matches) or self.free_columns()))

    def _all_columns(self) -> str:
        names = [quoted(heading) if heading else letter(column) for column, heading in enumerate(self.table.headings)]
        return f"The columns are {listed(names, most=30)}"


def _magnitude(cell: Cell) -> Decimal | str:
    """Of a number, its size, which is blank for 0. Any word for a live trade is as good as another."""
    if (size := size_of(cell)) is None:
        return "" if is_missing(cell) or LIVE.fullmatch(str(cell).casefold()) else str(cell).casefold()
    return abs(size) / (100 if str(cell).endswith("%") else 1) or ""


def _proven(readings: Iterable[Mapping[str, date]]) -> set[str]:
    return {order for days in readings if len(days) == 1 for order in days}
