"""Reads a book's files into tables, each by a known layout where it is the same export."""

import re
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from datetime import date
from typing import Any

from solver.schema import RequestError
from solver.schema.sources import PartName
from tranchery_readers.book.answer import Account
from tranchery_readers.book.layouts import KnownLayout
from tranchery_readers.book.parts import OPTIONS, PARTS, WORDS, BookFile, FileFault, OnRead, Table, in_part, parts_in
from tranchery_readers.indices import could_be_one_pool, index_within
from tranchery_readers.library import checked_options
from tranchery_readers.results import Constituents, Curve, Parsed, Pools, Positions, Quotes, Scenarios, Stated
from tranchery_readers.table.cells import doubt
from tranchery_readers.tables import LayoutMismatch, is_same_export, read_part

_ANSWERS: dict[str, type[Parsed]] = {
    "portfolio": Constituents,
    "quotes": Quotes,
    "positions": Positions,
    "rate": Curve,
    "pools": Pools,
    "scenarios": Scenarios,
}
_BESIDE_A_LAYOUT = ("date", "valuation_date")
_CHOICES_OF_CURVE = ("currency", "sheet", "rate_column")


class Reader:
    """Reads files for one valuation date, or for none. A fault goes to its file's `problems`."""

    def __init__(self, day: date | None, layouts: Sequence[KnownLayout], on_read: OnRead, account: Account) -> None:
        self._day, self._layouts, self._on_read, self._account = day, layouts, on_read, account
        self._read: dict[tuple[BookFile, str, str | None], list[Table] | RequestError] = {}
        self._answers: dict[Table, Parsed] = {}

    def tables(self, file: BookFile, among: Sequence[PartName] = PARTS) -> list[Table]:
        """All but its curves, which are read once the book's currencies are known."""
        found: list[Table] = []
        with _noted(file):
            is_guessed = self._find_kinds(file)
            for part in (part for part in file.kinds if part in among):
                with _noted(file, part):
                    tables = self._tables(file, part) if part != "rate" else self._check_curves(file)
                    found += [self._shown(table, is_guessed) for table in tables]
        return found

    def curve(self, file: BookFile, currency: str | None) -> Table | None:
        """Of several, that currency's. A file of one curve gives it, whatever its currency."""
        try:
            return next(iter(self._tables(file, "rate", currency)), None)
        except RequestError as error:
            raise FileFault(file, in_part("rate", error).problems) from None

    def show(self, table: Table) -> None:
        self._shown(table, is_guessed=False)

    def _shown(self, table: Table, is_guessed: bool) -> Table:
        assert table.file
        table.is_guessed = is_guessed
        if (answer := self._answers.pop(table, None)) and answer is not table.file.content:
            table.file.answers.append(answer)
            self._on_read(table.part, answer)
        return table

    def _check_curves(self, file: BookFile) -> list[Table]:
        """Raises the faults that no choice of currency would mend."""
        try:
            self._tables(file, "rate")
        except RequestError as error:
            if error.problems[0].option not in (*_CHOICES_OF_CURVE, "layout"):
                raise
        return []

    def _find_kinds(self, file: BookFile) -> bool:
        """Sets the file's `kinds`, and says whether they are a guess."""
        kinds, is_guessed = set(file.holds), False
        if isinstance(file.content, bytes) and set(file.may_hold) - kinds:
            try:
                seen, is_guessed = self._seen_in(file)
            except RequestError:
                if not kinds:
                    raise
            else:
                if not (seen or kinds):
                    cause = f"It is not clear what {file} holds. Set `kind`, or take it out"
                    raise doubt("kind", cause, PARTS)
                kinds |= {part for part in file.may_hold if part in seen}
        file.kinds = [part for part in PARTS if part in kinds]
        return is_guessed and not file.holds

    def _seen_in(self, file: BookFile) -> tuple[Sequence[str], bool]:
        assert isinstance(file.content, bytes)
        if file.is_document:
            return ["scenarios"], False
        alike = [x for x in self._layouts if is_same_export(file.source, x.layout)]
        seen = parts_in(file.source)
        if fitting := [x.part for x in alike if x.part not in seen and self._fits(file, x)]:
            is_workbook = file.content.startswith(b"PK")
            return [*fitting, *(seen if is_workbook else ())], False
        if seen or alike or file.holds:
            return seen or [x.part for x in alike[:1] if not file.holds], False
        readable = [part for part in ("portfolio", "quotes", "positions", "rate") if self._can_read(file, part)]
        return readable if len(readable) == 1 else [], True

    def _fits(self, file: BookFile, known: KnownLayout) -> bool:
        with suppress(RequestError):
            return bool(self._answer(file, known.part, {"layout": known.layout}))
        return False

    def _can_read(self, file: BookFile, part: Any) -> bool:
        with suppress(RequestError):
            return bool(self._tables(file, part))
        return False

    def _tables(self, file: BookFile, part: PartName, currency: str | None = None) -> list[Table]:
        if (key := (file, part, currency)) not in self._read:
            try:
                answers, is_settled = self._answers_of(file, part, currency)
                self._read[key] = [_table(part, answer, file, is_settled) for answer in answers]
                self._answers |= zip(self._read[key], answers, strict=True)  # type: ignore[arg-type]
            except RequestError as error:
                first = error.problems[0]
                is_elsewhere = file.is_titled and first.option == "sheet" and "sheet" in file.options.get(part, {})
                self._read[key] = [] if is_elsewhere else error
        if isinstance(found := self._read[key], RequestError):
            raise found
        return found

    def _answers_of(self, file: BookFile, part: PartName, currency: str | None) -> tuple[list[Parsed], bool]:
        """Also says whether a person chose how they were read."""
        if isinstance(file.content, Parsed):
            if not isinstance(file.content, _ANSWERS[part]):
                raise RequestError.at(
                    "", f"It should be {_ANSWERS[part].__name__}, and is {type(file.content).__name__}"
                )
            return [file.content], False
        usual = {"currency": currency} if currency else {}
        options = {name: value for name, value in file.options.get(part, {}).items() if value is not None}
        is_afresh = options.get("layout") == "none"
        options = {name: value for name, value in options.items() if not (is_afresh and name == "layout")}
        is_answered = bool(options.keys() - set(_BESIDE_A_LAYOUT))
        known = [] if is_afresh else self._layouts_for(file, part)
        if is_answered and any(x.is_settled for x in known) and "layout" not in options:
            message = f"The {WORDS[part]} in {file} are read by the options given, and not by the earlier layout."
            self._account.warn("layout", message)
        if known and not is_answered and (found := self._by_layouts(file, part, known, usual | options)):
            return found
        return self._answer(file, part, usual | options), is_answered

    def _layouts_for(self, file: BookFile, part: PartName) -> list[KnownLayout]:
        """Of several that have its headings, those of the file whose name is nearest."""
        of_part = [x for x in self._layouts if x.part == part]
        required = [x for x in of_part if x.is_required]
        alike = [x for x in required or of_part if is_same_export(file.source, x.layout)]
        named = [x for x in alike if x.name == file.name] or [x for x in alike if _stem(x.name) == _stem(file.name)]
        return named or alike or required[:1]

    def _by_layouts(
        self, file: BookFile, part: PartName, known: Sequence[KnownLayout], options: dict[str, Any]
    ) -> tuple[list[Parsed], bool] | None:
        """None if the file is to be looked at afresh."""
        readings: list[tuple[list[Parsed], bool]] = []
        mismatch: tuple[KnownLayout, RequestError] | None = None
        for each in known:
            try:
                readings.append((self._answer(file, part, options | {"layout": each.layout}), each.is_settled))
            except LayoutMismatch as error:
                mismatch = mismatch if mismatch and not each.is_settled else (each, error)
        if part == "rate":  # a file of several currencies has a layout for each
            wanted = [x for x in readings if getattr(x[0][0], "currency", None) == options.get("currency")]
            readings = wanted or (readings[:1] if not _has_choice(known) else [])
        named = index_within(file.title) if file.is_titled else None
        readings = [x for x in readings if not named or could_be_one_pool(str(named), x[0][0].pool or str(named))]
        if readings and all(_same(x[0], readings[0][0]) for x in readings):
            return readings[0]
        if mismatch and not readings and mismatch[0].is_settled:
            remedy = "If the export has changed for good, set `layout` to none, and it is looked at afresh"
            *others, last = mismatch[1].problems
            ending = {"detail": f"{last.detail.rstrip('.')}. {remedy}", "option": "layout", "choices": ("none",)}
            raise RequestError([*others, last.model_copy(update=ending)])
        if mismatch and not readings:
            cause = mismatch[1].problems[0].detail.rstrip(".")
            self._account.remark(f"The {WORDS[part]} in {file} had to be looked at afresh: {cause}.")
        return None

    def _answer(self, file: BookFile, part: str, options: dict[str, Any]) -> list[Parsed]:
        usual = {"defaults": "mark"} if part == "portfolio" and "layout" not in options else {}
        checked = checked_options(OPTIONS[part], {"valuation_date": self._day, **usual, **options})
        return read_part(part, file.source, checked)


def _has_choice(known: Sequence[KnownLayout]) -> bool:
    return any((each.layout.get("choose") or {}).get("currency") for each in known)


def _same(one: Sequence[Parsed], other: Sequence[Parsed]) -> bool:
    def plain(answers: Sequence[Parsed]) -> list[object]:
        return [x.model_dump(exclude={"notes", "layout", "unread", "columns"}) for x in answers]

    return one is other or plain(one) == plain(other)


def _stem(name: str | None) -> str:
    """A file's name without the digits that its day is written in."""
    return re.sub(r"\d{4,}|\d+[-_.]\d+([-_.]\d+)?", "", name or "").casefold()


@contextmanager
def _noted(file: BookFile, part: str | None = None) -> Iterator[None]:
    try:
        yield
    except RequestError as error:
        file.problems += in_part(part, error).problems if part else error.problems


def _table(part: PartName, answer: Parsed, file: BookFile, is_settled: bool) -> Table:
    pools: tuple[str | None, ...] = (answer.pool,)
    content: Any
    currency = None
    match answer:
        case Quotes():
            index = [quote.model_dump(mode="json", exclude_unset=True) for quote in answer.index]
            content = {"quotes": answer.as_field()} | ({"index": index} if index else {})
        case Positions():
            stated = answer.stated or [Stated()] * len(answer.positions)
            content, pools = list(zip(answer.as_field(), stated, strict=True)), tuple(row.pool for row in stated)
            currency = next((row.currency for row in stated if row.currency), None)
        case Pools():
            content = [terms.model_dump(exclude_none=True) for terms in answer.pools]
            pools = tuple(terms.name for terms in answer.pools)
        case Curve():
            content, currency = answer.as_field(), answer.currency
        case _:
            content = answer.as_field()
    named = tuple(dict.fromkeys(filter(None, pools)))
    layout, defaulted = getattr(answer, "layout", None), getattr(answer, "defaulted", ())
    return Table(part, named, content, file, answer.date, currency, layout, is_settled, defaulted)
