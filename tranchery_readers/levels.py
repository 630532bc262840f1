"""Market levels, which are spreads, upfronts or prices: the columns that hold them, and their numbers."""

from collections import defaultdict
from collections.abc import Container, Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import NamedTuple

from tranchery_readers import units
from tranchery_readers.kinds import PRICE_WORDS, SPREAD_WORDS, UPFRONT_WORDS
from tranchery_readers.options import FileOptions, LevelOptions
from tranchery_readers.table.cells import Cell, Row, is_missing, listed, quoted
from tranchery_readers.table.headings import (
    ASK,
    BID,
    MID,
    SIDES,
    UNITS,
    UNSIDED,
    months_in,
    side_in,
    word_set,
    words_in,
)
from tranchery_readers.table.reading import Reading

FIELDS = {"spread": "spread_bp", "upfront": "upfront", "price": "price"}
"""The request's field for each form of level."""
MID_FIRST = ((MID,), (UNSIDED,), (BID, ASK), (ASK,), (BID,))

_FORM_WORDS = {"upfront": word_set(UPFRONT_WORDS), "spread": word_set(SPREAD_WORDS), "price": word_set(PRICE_WORDS)}
_UNIT_WORDS = {"upfront": word_set("% pts points percent pct"), "spread": word_set("bp bps")}
_ABOUT_FORM = word_set("type typ art unit units einheit convention quoted quoting quotation style format form as kind")
_RUNNING = word_set("running fixed deal contract contractual standard")
_FILLERS = word_set("cds px quote in point points").union(SIDES, UNITS, *_FORM_WORDS.values())


@dataclass(frozen=True)
class Source:
    """The columns of one level at one tenor."""

    form: str | None
    """None where the heading leaves it open."""
    months: int | None
    sides: Mapping[int, int]

    @property
    def column(self) -> int:
        return self.sides[min(self.sides)]

    def pick(self, row: Row, preference: Sequence[tuple[int, ...]]) -> tuple[int, ...]:
        """The columns of the first of these sets of sides that the row has numbers for. Empty if it has none."""
        for sides in preference:
            if all(side in self.sides and not is_missing(row[self.sides[side]]) for side in sides):
                return tuple(self.sides[side] for side in sides)
        return ()


class LevelCells(NamedTuple):
    form: str
    row: Row
    columns: tuple[int, ...]
    """One, or the bid's and the ask's."""


def form_in(text: Cell, by_unit: bool = False) -> str | None:
    """The form that a heading or a cell names. `by_unit`, bp stands for a spread and % for an upfront."""
    words = words_in(text)
    named = [form for form, said in _FORM_WORDS.items() if words & said]
    return next(iter(named or [form for form, said in _UNIT_WORDS.items() if by_unit and words & said]), None)


def form_column(reading: Reading[FileOptions]) -> int | None:
    """A column such as `Quote type`, which says for each row what its level is."""

    def names_form(cell: Cell) -> bool:
        return len(words_in(cell)) <= 3 and not any(map(str.isdigit, str(cell))) and bool(form_in(cell, by_unit=True))

    table = reading.table
    headed = [column for column in reading.free_columns() if words_in(table.headings[column]) & _ABOUT_FORM]
    return next((column for column in headed if table.holds(column, names_form)), None)


def is_running(heading: str) -> bool:
    """Whether a spread is headed as a contract's own: beside an upfront, that is the coupon."""
    return bool(words_in(heading) & _RUNNING)


def sources(
    reading: Reading[FileOptions], role: str, form: str | None, among: Iterable[int], strict: bool = True
) -> list[Source]:
    """The best of these columns, with those that differ from it only in tenor or side. Its own tenor comes first."""
    headings = reading.table.headings
    matches = {column: reading.vocabulary.role_of(headings[column]) for column in among}
    ranks = {column: match.rank for column, match in matches.items() if match}
    if not ranks:
        return []
    best = min(ranks, key=ranks.__getitem__)
    grid: dict[int | None, dict[int, dict[int, tuple[int, ...]]]] = defaultdict(lambda: defaultdict(dict))
    for column in sorted(ranks, key=ranks.__getitem__):
        is_rival = ranks[column] == ranks[best] and months_in(headings[column]) == months_in(headings[best])
        if is_rival or words_in(headings[column]) - _FILLERS == words_in(headings[best]) - _FILLERS:
            grid[months_in(headings[column])][side_in(headings[column])][column] = ranks[column]
    # Beside a level with no tenor, columns such as 3M and 1Y are more likely its history than its curve.
    is_dated = months_in(headings[best]) is not None
    return [
        Source(
            form,
            months,
            {side: reading.best(role, rivals) if strict else next(iter(rivals)) for side, rivals in sides.items()},
        )
        for months, sides in grid.items()
        if (months is not None) == is_dated
    ]


def numbers_of(
    reading: Reading[LevelOptions], levels: Iterable[LevelCells], telling: Container[LevelCells]
) -> dict[LevelCells, tuple[float, ...]]:
    """Each level's one or two numbers. Five-year spreads of names, and equity upfronts, are `telling` of the unit."""
    levels = list(levels)
    rows: dict[tuple[str, int], dict[Row, bool]] = defaultdict(dict)
    for level in sorted(levels, key=lambda level: level not in telling):
        for index in level.columns:
            rows[level.form, index][level.row] = level in telling
    values: dict[tuple[str, int], units.Values] = {}
    unit, alike = None, []
    # Beside upfronts, a title's bare "in percent" is about them, and "in bp" about the spreads.
    has_both = {"spread", "upfront"} <= {form for form, _ in rows}
    general = {"spread": ("bp",), "upfront": ("percent",)} if has_both else dict.fromkeys(FIELDS, tuple(units.BP_IN))
    for (form, index), tells in rows.items():
        column = reading.column(index, sorted(tells, key=lambda row: row.number), form, general.get(form, ()))
        told = {row for row in tells if tells[row]}
        if form == "spread":
            values[form, index], found = units.spreads(column, reading.options, told, unit)
            if unit and found == unit:
                reading.notes.pop()  # one note will do for a curve's many columns
                alike.append(index)
            unit = unit or found
        elif form == "upfront":
            values[form, index] = units.upfronts(column, reading.options.upfront_unit, told)
        else:
            values[form, index] = units.prices(column)
    if alike:
        headings = listed([quoted(reading.table.headings[index]) for index in sorted(alike)], most=30)
        reading.notes.append(f"More spreads, in the same unit: {headings}.")
    return {
        level: tuple(values[level.form, column][level.row] for column in level.columns)
        for level in levels
        if all(level.row in values[level.form, column] for column in level.columns)
    }
