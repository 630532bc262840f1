"""A column's cells as numbers, under the decimal mark that the file proves."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field

from solver.schema import Problem, RequestError
from solver.schema.base import MOST_PROBLEMS
from tranchery_readers.table.cells import Quantity, Row, quoted
from tranchery_readers.table.finding import Table
from tranchery_readers.table.numbers import is_two_numbers, marks_proven_by, readings

_MARKS = {"point": ".", "comma": ","}


@dataclass
class Column:
    """One column of some rows. Its faults are gathered, so that a file can be mended in one go."""

    table: Table
    index: int
    rows: Sequence[Row]
    notes: list[str]
    faults: list[Problem]
    stated_mark: str | None
    unit: str | None = None
    """The one that its heading or a remark states for all its rows."""
    row_units: Mapping[Row, str] = field(default_factory=dict)
    """Those that remarks state for some rows."""

    @property
    def heading(self) -> str:
        return self.table.headings[self.index]

    @property
    def label(self) -> str:
        return self.table.label(self.index)

    def refuse(self, row: Row, cause: str, option: str | None = None, choices: Iterable[str] = ()) -> None:
        if len(self.faults) < MOST_PROBLEMS:
            self.faults.append(self.table.fault(row, self.index, cause, option, choices))

    def doubt(self, row: Row, cause: str, option: str, choices: Iterable[str]) -> RequestError:
        """A refusal of the whole column, shown on one of its cells."""
        fault = self.table.fault(row, self.index, f"{cause}. Set `{option}`", option, choices)
        return RequestError([*self.faults[: MOST_PROBLEMS - 1], fault.model_copy(update={"pointer": f"/{option}"})])

    def quantities(self, what: str, whole: bool = False) -> list[tuple[Row, Quantity]]:
        """The cells that are numbers. Each of the others becomes a fault. `whole` numbers have no three decimals."""
        stated_mark = self.stated_mark
        mark = _MARKS[stated_mark] if stated_mark else self._decimal_mark(whole)
        numbers = []
        for row in self.rows:
            cell = row[self.index]
            found = readings(cell)
            if cell == "":
                self.refuse(row, f"the {what} is missing")
            elif not found or (stated_mark and mark not in found):
                self.refuse(
                    row, f"{quoted(cell)} is not a number" + (f" with a decimal {stated_mark}" if found else "")
                )
            elif mark is None and is_two_numbers(cell):
                cause = f"{quoted(cell)} could be {found['.']} or {found[',']}. Set `decimal_mark`"
                self.refuse(row, cause, "decimal_mark", _MARKS)
            else:
                numbers.append((row, found.get(mark or ".") or next(iter(found.values()))))
        return numbers

    def _decimal_mark(self, whole: bool) -> str | None:
        cells = [row[self.index] for row in self.rows]
        doubtful = [str(cell) for cell in cells if is_two_numbers(cell)]
        if not doubtful:
            return None
        proven = marks_proven_by(cells)
        if whole and not proven:
            mark = _only({"," if "." in cell else "." for cell in doubtful})
        else:
            proven = proven or marks_proven_by(cell for row in self.table.body[:200] for cell in row.cells)
            mark = _only(proven) if proven else self._customary_mark(doubtful)
        if mark and (surprising := [cell for cell in doubtful if mark not in cell or not proven]):
            meaning = readings(surprising[0])[mark]
            self.notes.append(f"In {self.label}, {quoted(surprising[0])} was read as {meaning}. See `decimal_mark`.")
        return mark

    def _customary_mark(self, doubtful: Sequence[str]) -> str | None:
        written = _only({"." if "." in cell else "," for cell in doubtful})
        if len(doubtful) == len(self.rows) and not all(",000" in cell for cell in doubtful):
            return written  # a column formatted to three decimals
        if self.table.sheet.separator == "," or (written == "." and self.table.sheet.separator != ";"):
            return "."
        return written if len(doubtful) == len(self.rows) else None


def _only(marks: Iterable[str]) -> str | None:
    first, *others = marks
    return None if others else first
