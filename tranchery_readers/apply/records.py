"""A table's records, whose fields are converted as they are asked for. So a row that is left out has no faults."""

import re
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from datetime import date
from functools import cached_property
from typing import Any, NamedTuple, TypeVar

from pydantic import BaseModel, ValidationError

from solver.schema import Problem, RequestError
from solver.schema.base import MOST_PROBLEMS
from tranchery_readers.apply.texts import ENDING
from tranchery_readers.layout import Column, Layout, LayoutMismatch, in_unit
from tranchery_readers.table.cells import Cell, Quantity, Row, Sheet, is_missing, letter, quoted, rows_named, tidy
from tranchery_readers.table.dates import ORDERS, date_readings
from tranchery_readers.table.numbers import (
    coupon_place,
    currency_beside,
    is_two_numbers,
    pair_in,
    quantity_in,
    readings,
    size_of,
    suffix_of,
    sum_in,
)

ModelT = TypeVar("ModelT", bound=BaseModel)
Preference = Sequence[tuple[str | None, ...]]
"""Sets of sides, of which the first that a row has is taken. None is a column with no side."""
MID_FIRST: Preference = (("mid",), (None,), ("bid", "ask"), ("ask",), ("bid",))

_THINGS = {"portfolio": "name", "quotes": "quote", "positions": "position", "rate": "pillar"}
_AMOUNTS = ("notional", "current_notional", "weight", "prior_weight")
_USUAL_UNITS = dict.fromkeys(("weight", "prior_weight", "x0", "fx", "days", "delta", "factor", "pool_factor"), "units")
_USUAL_UNITS |= {"price": "percent", "traded_price": "percent", "final_recovery": "percent"}
"""A layout need not state these. Any other number needs its unit."""
_OWN_SUFFIXES = {("bp", "bp"), ("%", "percent")}


@dataclass(eq=False)
class Place:
    """A column of the file, and how the layout reads it."""

    index: int
    heading: str
    key: str
    spec: Column

    def __post_init__(self) -> None:
        self.role, self.of = self.spec.role[0], dict(self.spec.of)
        self.values = {tidy(text).casefold(): facts for text, facts in (self.spec.values or {}).items()}
        endings = (ENDING.search(text) for text, facts in self.values.items() if not facts)
        self.harmless_endings = {ending[0] for ending in endings if ending}
        self.suffixes = {text.casefold(): facts for text, facts in self.spec.suffixes.items()}
        self.label = f"column {letter(self.index)}" + (f" ({quoted(self.heading)})" if self.heading else "")
        self.title = f"C{self.label[1:]}"


class Group(NamedTuple):
    """The columns that make one record of each row."""

    facts: dict[str, Any]
    roles: dict[str, list[Place]]
    own: list[Place]
    """A row that has none of these filled gives no record."""


class Said(NamedTuple):
    """A remark in the file, and what the layout takes from it."""

    place: str
    text: str
    facts: dict[str, Any]


@dataclass(eq=False)
class Table:
    layout: Layout
    options: Any
    """The reader's options that choose among rows."""
    sheet: Sheet
    general: dict[str, Any]
    """The facts about all the rows."""
    headings: list[str] = field(default_factory=list)
    places: list[Place] = field(default_factory=list)
    records: list["Record"] = field(default_factory=list)
    said: list[Said] = field(default_factory=list)
    skipped: list[Row] = field(default_factory=list)
    differences: list[str] = field(default_factory=list)
    faults: list[Problem] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)
    always_used: set[Place] = field(default_factory=set)
    used: dict[Place, dict[tuple[str, str], list[Row]]] = field(default_factory=dict)
    """The columns that were read, with the rows whose bare numbers were read as each field and unit."""
    regrouped: dict[Place, str] = field(default_factory=dict)
    """For each column with a number such as 1,250 that was read as thousands, an example."""
    day: date | None = None
    taken: dict[int, Any] = field(default_factory=dict)
    """By row number, what the rows that count were made into."""

    @property
    def thing(self) -> str:
        return _THINGS.get(self.layout.kind, "row")

    @property
    def today(self) -> date | None:
        return self.options.valuation_date or self.options.date or self.day

    @cached_property
    def mapped(self) -> list[Place]:
        return [x for x in self.places if x.spec.values is not None or x.spec.check_endings or x.role == "status"]

    def has(self, *roles: str) -> bool:
        return any(role in place.spec.role for place in self.places for role in roles)

    def note(self, text: str, rows: Iterable["Row | Record"] | None = None) -> None:
        """With `rows`, the note names them at its `{}`, and is made only if there are any."""
        if rows is None:
            self.notes.append(text)
        elif found := [each.row if isinstance(each, Record) else each for each in rows]:
            self.notes.append(text.replace("{}", rows_named(found), 1))

    def raise_faults(self) -> None:
        if self.faults:
            raise RequestError(self.faults)


class Level(NamedTuple):
    """A spread, an upfront, a price or a rate, as one number or as a bid and an ask."""

    form: str | None
    """None where the layout leaves it open."""
    cells: list[tuple[Place, Cell]]
    sides: tuple[str | None, ...]
    coupon: Cell | None
    """Where the cell has it too."""

    @property
    def place(self) -> Place:
        return self.cells[0][0]

    def sizes(self) -> set[Any]:
        return {size_of(cell) for _, cell in self.cells}


@dataclass(eq=False, slots=True)
class Record:
    table: Table
    row: Row
    group: Group
    near: dict[str, Any]
    """The facts from its section, its comments and its cells' `values`."""

    def fact(self, name: str) -> Any:
        return self.group.facts.get(name, self.near.get(name, self.table.general.get(name)))

    def place(self, *roles: str) -> Place | None:
        """The column of the first of these roles that has one."""
        for role in roles:
            if role in self.group.roles:
                return self.group.roles[role][0]
        return None

    def cells(self, role: str) -> list[tuple[Place, Any]]:
        """Its filled cells of that role, or what their columns' `values` put in their place."""
        found = []
        for place in self.group.roles.get(role, ()):
            cell: Any = self.row[place.index]
            if place.values:
                cell = place.values.get(str(cell).casefold(), {}).get(role, cell)
            # A label such as #1 or - is no missing value.
            if cell is not None and (cell != "" if role in ("name", "label", "id") else not is_missing(cell)):
                found.append((place, cell))
                if place not in self.table.used:
                    self.table.used[place] = {}
        return found

    def find(self, role: str) -> tuple[Place | None, Any]:
        """The field's cell and its column; or else the fact, with no column."""
        if role not in self.group.facts and role in self.group.roles and (cells := self.cells(role)):
            return cells[0]
        return None, self.fact(role)

    def text(self, role: str) -> str:
        return "" if (cell := self.find(role)[1]) is None else str(cell)

    def texts(self, role: str) -> list[str]:
        own = [self.group.facts[role]] if self.group.facts.get(role) else []
        return own + [str(cell) for _, cell in self.cells(role)]

    def number(self, role: str, needed: bool = False) -> float | None:
        """In a request's unit. It is None after a fault, and for a blank that is not `needed`."""
        place, cell = self.find(role)
        if isinstance(cell, int | float):
            return float(cell)
        if place:
            return self.convert(place, cell, role)
        if needed:
            cell = self.row[place.index] if (place := self.place(role)) else ""
            self.refuse(place, f"the {_in_words(role)} is missing" if cell == "" else f"{quoted(cell)} is not a number")
        return None

    def convert(self, place: Place, cell: Cell, name: str, unit: str | None = None) -> float | None:
        """A cell's number, as the field of that name. `unit` is that of bare numbers, if the field has only one."""
        if (found := self._quantity(place, cell, name)) is None:
            return None
        shown, suffix = found
        stated, key = place.spec.unit, f"{name.removeprefix('traded_').replace('detach', 'attach')}_unit"
        stated = stated.get(name) if isinstance(stated, dict) else stated
        if name == "coupon" and place.role != "coupon" and self.fact(key):
            stated = None
        unit = unit or self.near.get(key) or stated or self.fact(key) or _USUAL_UNITS.get(name)
        if suffix and (suffix, unit) not in _OWN_SUFFIXES:
            unit = place.suffixes.get(suffix, {}).get("unit")
        if not unit and shown:
            written = f"a new unit, {quoted(suffix)}" if suffix else "a bare number, for which the layout has no unit"
            raise LayoutMismatch.of(f"Row {self.row.number}, {place.label} has {written}: {quoted(cell)}")
        self.table.used.setdefault(place, {}).setdefault((name, "" if suffix else unit or ""), []).append(self.row)
        return in_unit(shown, unit or "units", name)

    def _quantity(self, place: Place, cell: Cell, name: str) -> Quantity | None:
        mark = place.spec.decimal_mark or self.table.layout.decimal_mark
        if not (found := quantity_in(number := cell, mark)):
            # It may have a suffix that only this layout knows.
            own = max((x for x in place.suffixes if str(cell).casefold().endswith(x)), key=len, default="")
            number = str(cell)[: -len(own)].strip() if own and not readings(cell) else cell
            found = (found := quantity_in(number, mark)) and Quantity(found.value, own)
        if not found and not mark and (both := readings(number)):
            cause = f"{quoted(cell)} could be {both['point'].value} or {both['comma'].value}. Set `decimal_mark`"
            self.refuse(place, cause, "decimal_mark", both)
        elif not found:
            self.refuse(place, f"{quoted(cell)} is not a number" + f" with a decimal {mark}" * bool(readings(number)))
        elif name not in _AMOUNTS and "price" not in name and name != "reference" and currency_beside(cell):
            self.refuse(place, f"{quoted(cell)} is no {_in_words(name)}, which is not an amount of money")
            return None
        elif isinstance(cell, str) and ("," if mark == "point" else ".") in cell and is_two_numbers(cell):
            self.table.regrouped.setdefault(place, f"{quoted(cell)} was read as {found}")
        return found

    def level(self, role: str, preference: Preference) -> Level | None:
        """From the columns of that role. A cell may hold a bid and an ask, and a coupon as well."""
        sides: dict[str | None, tuple[Place, Cell]] = {}
        coupon = None
        for place in self.group.roles.get(role, ()):
            if is_missing(cell := self.row[place.index]):
                continue
            if place.spec.coupon and (parts := sum_in(cell)):
                if (
                    coupon_place(parts) not in (None, place.spec.coupon)
                    and "coupon_place" not in self.table.layout.answers
                ):
                    raise LayoutMismatch.of(f"Row {self.row.number}: {quoted(cell)} has its coupon in a new place")
                cell, coupon = parts if place.spec.coupon == "last" else parts[::-1]
            if not (pair := pair_in(cell)):
                sides[place.spec.side] = place, cell
            elif _is_cut_short(*pair):
                cause = f"the ask in {quoted(cell)} seems to be only its last digits. Write it in full"
                raise RequestError([self.fault(place, cause)])
            else:
                sides |= {"bid": (place, pair[0]), "ask": (place, pair[1])}
        if (taken := next((each for each in preference if all(side in sides for side in each)), None)) is None:
            return None
        place, cell = sides[taken[0]]
        form: str | None = "spread" if role == "running" else role
        if role == "quote":
            stated = [str(each).casefold() for _, each in self.cells("form")]
            by_suffix = "upfront" if coupon else place.suffixes.get(suffix_of(cell), {}).get("form")
            form = next((x for x in stated if x in ("spread", "upfront", "price")), None) or by_suffix
        return Level(form, [sides[side] for side in taken], taken, coupon)

    def numbers(self, level: Level, form: str) -> list[float] | None:
        found = []
        for place, cell in level.cells:
            if (number := self.convert(place, cell, form)) is None:
                return None
            if form in ("spread", "price") and number <= 0:
                self.refuse(place, f"{quoted(cell)} is no {form}, which is above 0")
                return None
            found.append(number)
        return found

    def days(self, place: Place | None, cell: Any) -> set[date]:
        """What a cell could be as a date: two days, if the order of day and month is open."""
        order = (place and place.spec.date_order) or self.table.layout.date_order
        found = {} if cell is None else date_readings(cell, serial=True)
        return {day for each, day in found.items() if order in (None, each)}

    def day(self, place: Place | None, cell: Any) -> date | None:
        if len(days := sorted(self.days(place, cell))) > 1:
            raise self.doubt(place, f"{quoted(cell)} could be {days[0]} or {days[1]}", "date_order", ORDERS)
        return next(iter(days), None)

    def is_after_today(self, place: Place | None, cell: Any) -> bool:
        """The order of day and month is asked for only where it decides this."""
        today = self.table.today
        later = {today is not None and day > today for day in self.days(place, cell)}
        return later == {True} or (len(later) == 2 and self.day(place, cell) is None)

    def fault(self, place: Place | None, cause: str, option: str | None = None, choices: Iterable[str] = ()) -> Problem:
        pointer = f"/rows/{self.row.number}" + (f"/{letter(place.index)}" if place else "")
        detail = f"Row {self.row.number}" + (f", {place.label}: " if place else ": ") + cause
        return Problem(pointer=pointer, detail=detail, option=option, choices=tuple(choices) or None)

    def refuse(self, place: Place | None, cause: str, option: str | None = None, choices: Iterable[str] = ()) -> None:
        """Faults are gathered, so that a file can be mended in one go."""
        if len(self.table.faults) < MOST_PROBLEMS:
            self.table.faults.append(self.fault(place, cause, option, choices))

    def doubt(self, place: Place | None, cause: str, option: str, choices: Iterable[str]) -> RequestError:
        if option == "ignore" and (earlier := self.table.layout.answers.get("ignore")):
            choices = [f"{earlier},{choice}" for choice in choices]
        fault = self.fault(place, f"{cause}. Set `{option}`", option, choices)
        return RequestError([*self.table.faults[:10], fault.model_copy(update={"pointer": f"/{option}"})])

    def build(self, model: type[ModelT], fields: Mapping[str, object], place: Place | None) -> ModelT:
        """A part of a request. If it is refused, the fault is put on the field's cell, or else on that `place`."""
        try:
            return model.model_validate({name: value for name, value in fields.items() if value is not None})
        except ValidationError as error:
            first = RequestError.from_pydantic(error.errors()).problems[0]
            names = first.pointer.split("/")[:0:-1]
            place = self.place(*names, *(re.sub("^dealer_(base_)?|_bp$", "", name) for name in names)) or place
            cause = first.detail.partition(". It is a fraction")[0]
            written = f"{quoted(self.row[place.index])} is out of range. " if place else ""
            raise RequestError([self.fault(place, written + cause)]) from None


def _in_words(role: str) -> str:
    return {"x0": "distance to default", "attach": "attachment point", "detach": "detachment point"}.get(role, role)


def _is_cut_short(bid: str, ask: str) -> bool:
    """A dealer writes 191/95 for 191/195, and 10.25/75 for 10.25/10.75."""
    if not re.fullmatch(r"([0-9]{3,}|-?[0-9]+\.[0-9]{2})/[0-9]{1,2}", f"{bid}/{ask}"):
        return False
    return abs(float(ask) - float(bid)) > max(3, float(bid) / 4)
