"""What joining a book's files answers: the request, and where each part of it came from."""

import datetime
from dataclasses import dataclass, field
from typing import Literal

from pydantic import Field

from solver.schema import Problem
from solver.schema.base import Output
from solver.schema.sources import PartName
from tranchery_readers import results

WarningCode = Literal["assumed", "stale", "moved", "kept", "unused", "layout"]


class BookWarning(Output):
    """Something to check before the book is marked."""

    code: WarningCode
    """A stable name for programs."""
    message: str
    """The explanation for people."""


class BookPart(Output):
    """One part of the request, and where it came from."""

    kind: PartName
    """Its field in the request. Exchange rates count as `pools`."""
    pool: str | None
    """The pool that it belongs to; null if it is the whole book's, or the pool has no name."""
    summary: str
    """What it holds, in a few words."""
    source: str | None
    """Its file's name; null if it was typed, or the file had none."""
    date: datetime.date | None
    """The day that its file states; or else the valuation date for which it was first given."""
    kept: bool
    """Whether it is the previous mark's."""
    typed: bool
    """Whether it was given as a field, now or for the previous mark."""
    stale: bool
    """Whether it is older than the valuation date."""


class FileReport(Output):
    """How one file was read."""

    name: str | None
    """As it was given."""
    kinds: list[PartName]
    """The parts that it holds."""
    summaries: list[str]
    """Each of its tables, in a few words."""
    notes: list[str]
    """Which columns and units were taken, and every row that was left out."""
    unread: list[str]
    """Its titles and footnotes that were not understood."""
    replaced_by: str | None
    """If nothing of it is used: the later file that took its place."""
    problems: list[Problem]
    """Its faults. An `option`, such as `positions.long`, goes into this file's `options`."""


class Book(results.Book):
    """A whole mark, as its files and the previous mark hold it."""

    ready: bool = True
    """False if there is any problem, and then `request` is only as much as could be joined."""
    parts: list[BookPart] = Field(default_factory=list)
    """Where each part came from, and of which day it is."""
    files: list[FileReport] = Field(default_factory=list)
    """In the order in which they were given."""
    remarks: list[str] = Field(default_factory=list)
    """What was chosen in joining the files. `notes` has these too, with the files' notes and the warnings."""
    warnings: list[BookWarning] = Field(default_factory=list)
    """Assumptions, parts that are out of date, and figures that have moved implausibly."""
    problems: list[Problem] = Field(default_factory=list)
    """With `partial`: the faults of the book as a whole, each at the field that would settle it."""


@dataclass
class Account:
    """What there is to tell the user, gathered while a book is joined. Nothing is said twice."""

    remarks: list[str] = field(default_factory=list)
    warnings: list[BookWarning] = field(default_factory=list)

    def remark(self, text: str) -> None:
        self.remarks += [text] * (text not in self.remarks)

    def warn(self, code: WarningCode, message: str) -> None:
        warning = BookWarning(code=code, message=message)
        self.warnings += [warning] * (warning not in self.warnings)
