"""Joins a previous mark, files and typed fields into a request. Every way in comes through here."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace
from datetime import date, timedelta
from typing import Any

from pydantic import BaseModel, ValidationError

from solver.schema import Problem, RequestError
from solver.schema.base import with_parts
from solver.schema.mark import MarkRequest, MarkResult
from solver.schema.sources import PartName
from tranchery_readers.book.answer import Account, Book, FileReport
from tranchery_readers.book.assembly import Assembly
from tranchery_readers.book.currencies import Curves
from tranchery_readers.book.layouts import KnownLayout
from tranchery_readers.book.parts import CREDIT_FIELDS, WORDS, BookFile, Fields, FileFault, OnRead, Table
from tranchery_readers.book.previous import Previous, incomplete_request
from tranchery_readers.book.provenance import Provenance
from tranchery_readers.book.reading import Reader
from tranchery_readers.indices import pools_matching
from tranchery_readers.library import checked_options
from tranchery_readers.options import FileOptions
from tranchery_readers.table.cells import doubt, quoted

_MARKET: tuple[PartName, ...] = ("portfolio", "quotes", "rate")
_SHEET_WORDS = {"names", "constituents", "portfolio", "quotes"}


@dataclass
class Draft:
    """What a book is made from."""

    fields: Fields
    """Fields of the request. One that is None takes the previous mark's out."""
    files: Sequence[BookFile] = ()
    previous: Previous | None = None
    layouts: Sequence[KnownLayout] = ()
    without: Sequence[str] = ()
    """Pools whose positions are not to be kept from the previous mark."""
    saved: MarkResult | None = None
    """A mark that lends its fits."""
    files_win: bool = False
    """Whether a file replaces a field of the same part, as on the command line. Otherwise the field is used."""
    partial: bool = False
    """Whether to answer with the problems, and with as much as could be joined, in place of raising them."""
    on_read: OnRead | None = None

    _problems: list[Problem] = field(default_factory=list, init=False)
    _account: Account = field(default_factory=Account, init=False)

    def joined(self) -> Book:
        if self.without and not self.previous:
            raise RequestError.at("/without", "It goes with a previous mark")
        self.layouts = [*self.layouts, *(self.previous.layouts if self.previous else ())]
        fields = self._checked_fields()
        day = self._day(fields)
        reader = Reader(day, self.layouts, self.on_read or (lambda *_: None), self._account)
        tables = self._tables(reader, day, fields)
        self._problems += self._lacking(fields, tables)
        if not self.partial:
            self._raise_problems()

        dropped = [name for name in fields if fields[name] is None]
        curves = Curves([x for x in self.files if self.files_win or fields.get("rate") is None], reader, self.previous)
        request = self._settings(day, dropped) | {name: x for name, x in fields.items() if x is not None}
        book = Assembly(day, request, self.previous, curves, self._account, self.saved, self.files_win, dropped)
        try:
            book.join(tables)
        except RequestError as error:
            book.faults.append(error)
        # Any later fault may only follow from the first, or from a part that is lacking.
        is_sound = not any(x.problems for x in self.files) and "/portfolio" not in (x.pointer for x in self._problems)
        for fault in book.faults[:1] if is_sound else ():
            known = {problem.pointer for problem in self._problems}
            if isinstance(fault, FileFault):
                fault.file.problems += fault.problems
            elif not (fault.problems[0].pointer == "/pools" and "/quotes" in known):
                self._problems += fault.problems
        if not self.partial:
            self._raise_problems()
        return self._answer(book, tables)

    def _raise_problems(self) -> None:
        of_files = [self._named(problem, file) for file in self.files for problem in file.problems]
        if problems := of_files or self._problems[:1]:
            raise RequestError(problems)

    def _named(self, problem: Problem, file: BookFile) -> Problem:
        """Where a part has several files, or the fault is of no part, it says which file."""
        part = problem.pointer[1:].partition("/")[0]
        is_clear = not file.name or str(file) in problem.detail or sum(part in x.kinds for x in self.files) == 1
        return problem if is_clear else problem.model_copy(update={"detail": f"In {file}: {problem.detail}"})

    def _checked_fields(self) -> Fields:
        """Those that joining looks into must have the right shape. The mark itself checks the rest."""
        fields = with_parts(self.fields)
        for name in [name for name in ("portfolio", "pools", "currency", "fx") if fields.get(name) is not None]:
            try:
                fields[name] = _checked(name, fields[name])
            except RequestError as error:
                self._problems += error.problems
                del fields[name]
        return fields

    def _day(self, fields: Fields) -> date | None:
        """As it is given; or else as the names and the quotes state it; or else, with no new market, as it was."""
        try:
            given = {"valuation_date": fields.pop("valuation_date", None)}
            if day := checked_options(FileOptions, given).valuation_date:
                return day
        except RequestError as error:
            self._problems += error.problems
            return None
        copies = [replace(file) for file in self.files]
        reader = Reader(None, self.layouts, lambda *_: None, Account())
        tables = [table for file in copies for table in reader.tables(file, ("portfolio", "quotes"))]
        days = sorted({table.date for table in tables if table.date})
        before = self.previous.day if self.previous else None
        if len(days) == 1:
            return days[0]
        if before and not any(part in _MARKET for file in copies for part in file.kinds):
            return before
        cause = "The files do not state one day"
        if before and not days:
            cause, days = (
                f"The previous mark is of {before}, and the new files do not state their day",
                [_next(before), before],
            )
        self._problems += doubt("valuation_date", f"{cause}. Set `valuation_date`", days).problems
        return None

    def _tables(self, reader: Reader, day: date | None, fields: Fields) -> list[Table]:
        found = [table for file in self.files for table in reader.tables(file)]
        for file in (x for x in self.files if x.is_titled and not (self.partial or self.previous)):
            if [problem.option for problem in file.problems] == ["kind"]:  # a folder may hold other things too
                self._account.warn("unused", f"It is not clear what {file} holds, so it is not used.")
                file.problems.clear()
        kept = self.previous.tables(day, self.without, self._account) if self.previous else []
        _name_by_titles(found, kept, fields)
        if day and (self.previous or self.partial):
            self._check_days(found, day)
        typed = {part for part in ("quotes", "positions", "scenarios") if part in fields}
        found = [x for x in found if self.files_win or fields.get(x.part) is None or x.part not in typed]
        if not self.files_win and (fields.get("portfolio") or {}).keys() & set(CREDIT_FIELDS):
            found = [table for table in found if table.part != "portfolio"]
        return found + [table for table in kept if table.part not in typed]

    def _check_days(self, tables: Sequence[Table], day: date) -> None:
        """A file from after the valuation date is asked about. So, in a draft, are quotes from before it."""
        for table in tables:
            assert table.file
            is_other = table.date and (
                table.date > day or (table.date < day and self.partial and table.part == "quotes")
            )
            if is_other and "date" not in table.file.options.get(table.part, {}):
                cause = f"The {WORDS[table.part]} are of {table.date}, and the valuation date is {day}"
                asked = table.asks(
                    "date", f"{cause}. Change that; or set `date` to use them all the same", [table.date]
                )
                table.file.problems += [x for x in asked.problems if x not in table.file.problems]
                if not any(problem.pointer == "/valuation_date" for problem in self._problems):
                    self._problems += doubt("valuation_date", cause, [table.date]).problems

    def _lacking(self, fields: Fields, tables: Sequence[Table]) -> Iterator[Problem]:
        given = {name for name in fields if fields[name] is not None and name != "portfolio"}
        given |= {table.part for table in tables if not table.is_index_only}
        given |= {part for file in self.files for part in file.kinds if file.problems or part == "rate"}
        given |= {"portfolio"} if (fields.get("portfolio") or {}).keys() & set(CREDIT_FIELDS) else set()
        for pool in [*(fields.get("pools") or ()), *(x.fields for x in (self.previous.pools if self.previous else ()))]:
            given |= pool.keys() & {"portfolio", "quotes", "fits", "model", "rate"}
        given |= self.previous.request.keys() & {"rate", "model"} if self.previous else set()
        given |= {"quotes"} if self.saved or given & {"fits", "model"} else set()
        if self.partial:
            for part in (part for part in ("portfolio", "quotes", "positions", "rate") if part not in given):
                what = "a curve or a flat rate" if part == "rate" else f"its {WORDS[part]}"
                yield Problem(pointer=f"/{part}", detail=f"The book still needs {what}")
        elif not fields.get("pools") and (lacking := [WORDS[x] for x in ("portfolio", "positions") if x not in given]):
            yield Problem(pointer="", detail=f"The files hold no table of {' or of '.join(lacking)}")

    def _settings(self, day: date | None, dropped: Sequence[str]) -> Fields:
        settings = (
            {x: value for x, value in self.previous.settings.items() if x not in dropped} if self.previous else {}
        )
        is_another_day = self.previous and self.previous.day != day
        if is_another_day and (label := settings.pop("label", None)) and "label" not in self.fields:
            self._account.remark(f"The previous mark's label, {quoted(label)}, is not kept for another day.")
        return ({"valuation_date": str(day)} if day else {}) | settings

    def _answer(self, book: Assembly, tables: Sequence[Table]) -> Book:
        provenance, account = Provenance(book), self._account
        is_sound = not (self._problems or any(file.problems for file in self.files))
        provenance.warn()
        reports = [self._report(file, provenance, is_sound) for file in self.files]
        parts = provenance.parts()
        request = book.request | ({"sources": sources} if (sources := provenance.sources()) else {})
        if self.partial and is_sound:
            try:
                MarkRequest.model_validate(request)
            except ValidationError as error:
                self._problems += RequestError.from_pydantic(error.errors()).problems
        own = [*account.remarks, *(warning.message for warning in account.warnings)]
        answer = Book(
            request=request,
            date=book.day,
            notes=own,
            columns=[],
            ready=is_sound and not self._problems,
            parts=parts,
            files=reports,
            remarks=account.remarks,
            warnings=account.warnings,
            problems=self._problems,
        )
        if own and self.on_read:
            self.on_read("book", answer)
        read = [note for x in self.files for each in x.answers for note in (f"{each.summary()}.", *each.notes)]
        return answer.model_copy(update={"notes": list(dict.fromkeys([*read, *own]))})

    def _report(self, file: BookFile, provenance: Provenance, is_sound: bool) -> FileReport:
        later = None
        if file.kinds and file not in provenance.used_files and not file.problems:
            rivals = [x for x in provenance.used_files if x.rank > file.rank and set(x.kinds) & set(file.kinds)]
            later = max(rivals, key=lambda x: x.rank, default=None)
            if is_sound and not later and "sheet" not in {name for given in file.options.values() for name in given}:
                self._account.warn("unused", f"Nothing in {file} is used.")
        return FileReport(
            name=file.name,
            kinds=file.kinds,
            summaries=[answer.summary() for answer in file.answers],
            notes=list(dict.fromkeys(note for answer in file.answers for note in answer.notes)),
            unread=list(dict.fromkeys(text for answer in file.answers for text in getattr(answer, "unread", ()))),
            replaced_by=later.name if later else None,
            problems=[_with_its_part(problem) for problem in file.problems],
        )


def _with_its_part(problem: Problem) -> Problem:
    """A workbook has several parts, so an option says which it is for."""
    part = problem.pointer[1:].partition("/")[0]
    return (
        problem.model_copy(update={"option": f"{part}.{problem.option}"})
        if problem.option and part in WORDS
        else problem
    )


def _next(day: date) -> date:
    """The next weekday."""
    return day + timedelta({4: 3, 5: 2}.get(day.weekday(), 1))


def _checked(name: str, value: Any) -> Any:
    if name == "portfolio":
        return _as_fields(value, name)
    if name == "pools":
        if not isinstance(value, list):
            raise RequestError.at("/pools", "Input should be a list")
        pools = [_as_fields(pool, name) for pool in value]
        for pool in pools:
            pool |= {"portfolio": _as_fields(pool["portfolio"], "portfolio")} if "portfolio" in pool else {}
            if not all(isinstance(pool.get(field, ""), str) for field in ("name", "like", "currency")):
                raise RequestError.at("/pools", "A pool's name, like and currency should be text")
        return pools
    try:
        return getattr(incomplete_request().model_validate({name: value}), name)
    except ValidationError as error:
        raise RequestError.from_pydantic(error.errors()) from None


def _as_fields(given: object, part: str) -> Fields:
    fields = given.model_dump(mode="json", exclude_unset=True) if isinstance(given, BaseModel) else given
    if not isinstance(fields, dict):
        raise RequestError.at(f"/{part}", "Input should be an object")
    return {name: value for name, value in with_parts(fields).items() if value is not None}


def _name_by_titles(found: Sequence[Table], kept: Sequence[Table], fields: Fields) -> None:
    """A file of names or quotes that states no pool is of the one that it is called after, if the book has that."""
    known = [pool for table in (*found, *kept) for pool in table.pools]
    known = list(dict.fromkeys([*known, *(str(pool.get("name")) for pool in fields.get("pools") or ())]))
    for table in found:
        if table.file and table.file.is_titled and not table.pools and table.part in ("portfolio", "quotes"):
            words = table.file.title.replace("_", " ").split()
            title = " ".join(word for word in words if word.casefold() not in _SHEET_WORDS)
            table.pools = (title,) if title and pools_matching(title, known) else ()
