"""Reads the files of names, quotes, positions and rates, and words the readers' questions as flags."""

import re
import shlex
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import asdict, fields
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any

import typer

from solver.schema import Problem, RequestError
from tranchery.cli.exits import Code, Failure
from tranchery.cli.options import Day, Reading, flag
from tranchery.cli.request_files import content
from tranchery.cli.terminal import remark

if TYPE_CHECKING:
    from tranchery_readers import Book, Parsed
    from tranchery_readers.book.parts import BookFile
    from tranchery_readers.opening import Source

_CHOICES_SHOWN = 6
_OWN_FLAGS = {each.name for each in fields(Reading)} - {"read"}
_BOOKS_FLAGS = "currency|fx|like|without"


class DataFiles:
    """The files that a command was given, each under its field in a request, and how to read them."""

    def __init__(self, day: Day, reading: Reading, book: Path | None = None, **more: Path | None) -> None:
        given = {"portfolio": day.portfolio, "quotes": day.quotes, "rate": day.curve, **more}
        self.paths = {part: path for part, path in given.items() if path is not None}
        self.book = book
        self._shown: set[tuple[str, str]] = set()
        self.options: dict[str, dict[str, str]] = {}
        if reading.read:
            from tranchery_readers.book.request import options_by_part

            try:
                self.options = options_by_part(reading.read)
            except RequestError as error:
                raise typer.BadParameter(error.problems[0].detail.replace("It", "--read", 1)) from None
        own = {name: value for name, value in asdict(reading).items() if name in _OWN_FLAGS and value is not None}
        self.options["portfolio"] = own | self.options.get("portfolio", {})
        for part, options in self.options.items():
            if options and part not in self.paths and not book:
                raise typer.BadParameter(f"{_flag(part, next(iter(options)))} goes with --{_called(part)}")

    @property
    def inputs(self) -> list[Path]:
        in_book = [] if self.book is None else [*self.book.glob("*")] if self.book.is_dir() else [self.book]
        return [*self.paths.values(), *in_book]

    def parts(self) -> set[str]:
        """Those that the options name, and those that the book has a table for."""
        from tranchery_readers.tables import parts_in

        with self._opening_book():
            return {*self.paths, *(parts_in(self._book_source) if self.book else ())}

    def book_files(self, but_for: tuple[str, ...] = ()) -> list["BookFile"]:
        """The book gives each part that it has and that no other option does."""
        from tranchery_readers.book.parts import PARTS
        from tranchery_readers.book.request import book_files

        paths = {part: self.paths[part] for part in PARTS if part in self.paths}
        found = [x for part, path in paths.items() for x in book_files(path.name, content(path), part, ())]
        if self.book:
            rest = [part for part in PARTS if part not in (*paths, *but_for)]
            with self._opening_book():
                found += book_files(self.book.name, self._book_source, None, rest)
            self.paths |= dict.fromkeys(rest, self.book)
        for file in found:
            file.options = self.options
        return found

    @cached_property
    def _book_source(self) -> "Source":
        from tranchery_readers.library import source_of

        assert self.book
        return source_of(self.book) if self.book.is_dir() else content(self.book)

    @contextmanager
    def _opening_book(self) -> Iterator[None]:
        try:
            yield
        except (RequestError, OSError) as error:
            cause = error.problems[0].detail if isinstance(error, RequestError) else error.strerror
            raise Failure(Code.INVALID, f"{self.book} cannot be read: {cause}") from None

    def read(self, day: object, defaults: str) -> dict[str, Any]:
        """What each file holds, of one pool. `defaults` are those for the names."""
        if not self.paths:
            return {}
        import tranchery_readers as files
        from tranchery_readers.book.parts import in_part
        from tranchery_readers.table.dates import date_readings

        dated = {"valuation_date": day} if isinstance(day, str) and len(set(date_readings(day).values())) == 1 else {}
        found, faults = {}, list[Problem]()
        for part, path in self.paths.items():
            options = {**dated, **({"defaults": defaults} if part == "portfolio" else {}), **self.options.get(part, {})}
            try:
                found[part] = getattr(files, f"read_{_called(part)}")(content(path), **options)
                self.show(part, found[part])
            except RequestError as error:
                faults += in_part(part, error).problems
        with self.naming_files():
            if faults:
                raise RequestError(faults)
        return found

    def show(self, part: str, found: "Parsed") -> None:
        """Prints what was read. A note that holds for several pools is printed once."""
        from tranchery_readers import Book

        remark(f"{self.paths.get(part, 'The book')}: {found.summary()}.")
        if isinstance(found, Book):
            _show_book(found)
            return
        for note in found.notes:
            if (part, note) not in self._shown:
                self._shown.add((part, note))
                remark(f"  {_with_flags(part, note)}")

    @contextmanager
    def naming_files(self) -> Iterator[None]:
        """Fails with the faults of all the files at once, each under its file's name."""
        try:
            yield
        except RequestError as error:
            lines: dict[str, list[str]] = {}
            for problem in error.problems:
                part, _, within = problem.pointer[1:].partition("/")
                heading = f"{self.paths[part]} cannot be read:" if part in self.paths else "The files make no mark:"
                if self.book and self.paths.get(part) == self.book:
                    heading = f"The {_called(part)} in {heading}"
                lines.setdefault(heading, []).append(_fault(part, within, problem, self.options.get(part, {})))
            raise Failure(Code.INVALID, *(x for heading, faults in lines.items() for x in (heading, *faults))) from None


def _show_book(book: "Book") -> None:
    from tranchery_readers.book.parts import WORDS

    kept = ((WORDS[part.kind], part.date, part.source) for part in book.parts if part.kept)
    for what, day, source in dict.fromkeys(kept):
        remark(f"  Kept the {what}{f' of {day}' if day else ''}{f', from {source}' if source else ''}.")
    for text in book.remarks:
        remark(f"  {_with_flags('book', text)}")
    for warning in book.warnings:
        remark(f"Warning: {_with_flags('book', warning.message)}", "yellow")


def _called(part: str) -> str:
    return "curve" if part == "rate" else part


def _flag(part: str, option: str) -> str:
    if option == "valuation_date":
        return "--date"
    return flag(option) if part == "portfolio" and option in _OWN_FLAGS else f"--read {_called(part)}.{option}"


def _with_flags(part: str, message: str) -> str:
    from tranchery_readers.book.parts import OPTIONS

    if part in OPTIONS and part != "pools":
        message = re.sub(f"`({'|'.join(OPTIONS[part].model_fields)})`", lambda option: _flag(part, option[1]), message)
    return re.sub(f"`({_BOOKS_FLAGS})`", r"--\1", message.replace("`valuation_date`", "--date"))


def _fault(part: str, within: str, problem: Problem, given: Mapping[str, Any]) -> str:
    message = _with_flags(part, problem.detail)
    if problem.option is None and within in given:
        return f"{_flag(part, within)}: {message}"
    if problem.option and problem.choices:
        answers = " or ".join(f"={shlex.quote(choice)}" for choice in problem.choices[:_CHOICES_SHOWN])
        more = " or the like" if len(problem.choices) > _CHOICES_SHOWN else ""
        return f"{message.rstrip('.')}. Add {_flag(part, problem.option)}{answers}{more}"
    return message
