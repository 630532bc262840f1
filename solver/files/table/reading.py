"""A table while it is being read: which column has which role, and the notes and faults so far."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from datetime import date
from typing import Any, Generic, TypeVar

from pydantic import BaseModel, ValidationError

from solver.files.options import FileOptions
from solver.files.table.cells import Row, doubt, is_missing, letter, listed, quoted, same_text
from solver.files.table.dates import ORDERS, date_readings
from solver.files.table.finding import Table
from solver.files.table.headings import Vocabulary
from solver.files.table.values import Column
from solver.schema import Problem, RequestError

Options_co = TypeVar("Options_co", bound=FileOptions, covariant=True)
ModelT = TypeVar("ModelT", bound=BaseModel)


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

    def column(self, index: int, rows: Sequence[Row]) -> Column:
        self.used.add(index)
        return Column(self.table, index, rows, self.notes, self.faults, self.options.decimal_mark)

    def override(self, role: str) -> str | None:
        return getattr(self.options, f"{role}_column", None)

    def free_columns(self) -> list[int]:
        return [column for column in self.table.columns if column not in self.roles.values()]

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

    def filled(self, index: int | None, rows: Iterable[Row]) -> list[Row]:
        return [] if index is None else [row for row in rows if not is_missing(row[index])]

    def build(self, model: type[ModelT], fields: Mapping[str, object], row: Row, places: Mapping[str, int]) -> ModelT:
        """A part of a request. If it is refused, the fault is put on the cell: `places` has each field's column."""
        try:
            return model.model_validate(fields)
        except ValidationError as error:
            first = RequestError.from_pydantic(error.errors()).problems[0]
            column = places.get(first.pointer.lstrip("/").partition("/")[0], next(iter(places.values())))
            cause = f"{quoted(row[column])} is out of range. {first.detail.partition('. It is a fraction')[0]}"
            raise RequestError([self.table.fault(row, column, cause)]) from None

    def raise_faults(self) -> None:
        if self.faults:
            raise RequestError(self.faults)

    def account(self) -> dict[str, Any]:
        """The fields that every reader's answer has."""
        table, used = self.table, self.used.union(self.roles.values())
        if unused := [quoted(text) for column, text in enumerate(table.headings) if text and column not in used]:
            self.notes.append(f"Columns not used: {listed(unused, most=30)}.")
        headings = [heading or letter(column) for column, heading in enumerate(table.headings)]
        return {"notes": list(dict.fromkeys(self.notes)), "columns": headings} | (
            {"date": self.day} if self.day else {}
        )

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


def _proven(readings: Iterable[Mapping[str, date]]) -> set[str]:
    return {order for days in readings if len(days) == 1 for order in days}
