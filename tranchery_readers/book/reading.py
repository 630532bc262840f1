"""Finds what each of a book's files holds, and reads it into tables."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager, nullcontext, suppress
from datetime import date
from typing import Any

from solver.schema import RequestError
from solver.schema.sources import PartName
from tranchery_readers.book.answer import Account
from tranchery_readers.book.layouts import KnownLayout
from tranchery_readers.book.parts import PARTS, BookFile, Fields, FileFault, OnRead, Table, in_part, parts_in
from tranchery_readers.book.replay import Read, Replay
from tranchery_readers.results import Constituents, Curve, Parsed, Pools, Positions, Quotes, Scenarios, Stated
from tranchery_readers.table.cells import doubt

_ANSWERS: dict[str, type[Parsed]] = {
    "portfolio": Constituents,
    "quotes": Quotes,
    "positions": Positions,
    "rate": Curve,
    "pools": Pools,
    "scenarios": Scenarios,
}
_GUESSED: tuple[PartName, ...] = ("portfolio", "quotes", "positions", "rate")
_CHOICES_OF_CURVE = ("currency", "sheet", "rate_column")


class Reader:
    """Reads files for one valuation date, or for none. A fault goes to its file's `problems`."""

    def __init__(self, day: date | None, layouts: Sequence[KnownLayout], on_read: OnRead, account: Account) -> None:
        self._replay, self._on_read = Replay(day, layouts, account), on_read
        self._read: dict[tuple[BookFile, str, str | None], list[Table] | RequestError] = {}
        self._unshown: dict[Table, Parsed] = {}

    def tables(self, file: BookFile, among: Sequence[PartName] = PARTS) -> list[Table]:
        """All but its curves, which are chosen once the book's currencies are known."""
        found: list[Table] = []
        with _noted(file):
            is_guessed = self._find_kinds(file)
            for part in (part for part in file.kinds if part in among):
                with _noted(file, part):
                    if part == "rate":
                        self._only_curve(file)  # which shows the faults that no choice of currency would mend
                    else:
                        found += self._tables(file, part)
            for table in found:
                table.is_guessed = is_guessed
                self.show(table)
        return found

    def curve(self, file: BookFile, currency: str | None) -> Table | None:
        """Of several, that currency's. A file of one curve gives it, whatever its currency."""
        try:
            only = self._only_curve(file)
            if only and (currency is None or only.currency in (None, currency) or only.is_told):
                return only
            return next(iter(self._tables(file, "rate", currency)), None)
        except RequestError as error:
            raise FileFault(file, in_part("rate", error).problems) from None

    def show(self, table: Table) -> None:
        """Tells the caller how it was read, once."""
        assert table.file
        if (answer := self._unshown.pop(table, None)) and answer is not table.file.content:
            table.file.answers.append(answer)
            self._on_read(table.part, answer)

    def _only_curve(self, file: BookFile) -> Table | None:
        """None if the file has several."""
        try:
            return next(iter(self._tables(file, "rate")), None)
        except RequestError as error:
            if error.problems[0].option not in _CHOICES_OF_CURVE or "currency" in file.options.get("rate", {}):
                raise
        return None

    def _find_kinds(self, file: BookFile) -> bool:
        """Sets the file's `kinds`, and says whether they are a guess."""
        kinds, is_guessed = set(file.holds), False
        if isinstance(file.content, bytes) and set(file.may_hold) - kinds:
            with suppress(RequestError) if kinds else nullcontext():  # reading its own part will say what is wrong
                seen, is_guessed = self._seen_in(file, file.content.startswith(b"PK"))
                if not (seen or kinds):
                    raise doubt("kind", f"It is not clear what {file} holds. Set `kind`, or take it out", PARTS)
                kinds |= {part for part in file.may_hold if part in seen}
        file.kinds = [part for part in PARTS if part in kinds]
        return is_guessed

    def _seen_in(self, file: BookFile, is_workbook: bool) -> tuple[Sequence[str], bool]:
        """The parts that it looks like, or whose layout it fits; or else, as a guess, the one that can be read."""
        if file.is_document:
            return ["scenarios"], False
        seen = parts_in(file.source)
        alike = self._replay.alike(file, [part for part in PARTS if part not in seen])
        if fitting := [each.part for each in alike if self._replay.fits(file, each)]:
            return [*fitting, *(seen if is_workbook else ())], False
        if seen or file.holds:
            return seen, False
        if alike:
            return [alike[0].part], False
        readable = [part for part in _GUESSED if self._can_read(file, part)]
        return readable if len(readable) == 1 else [], True

    def _can_read(self, file: BookFile, part: PartName) -> bool:
        with suppress(RequestError):
            return bool(self._tables(file, part))
        return False

    def _tables(self, file: BookFile, part: PartName, currency: str | None = None) -> list[Table]:
        if (key := (file, part, currency)) not in self._read:
            try:
                answers, is_settled = self._answers(file, part, currency)
                self._read[key] = tables = [_table(part, each, file, is_settled, currency) for each in answers]
                self._unshown |= zip(tables, answers, strict=True)
            except RequestError as error:
                # In a folder, the option `sheet` chooses one file.
                is_chosen = file.is_titled and "sheet" in file.options.get(part, {})
                self._read[key] = [] if is_chosen and error.problems[0].option == "sheet" else error
        if isinstance(found := self._read[key], RequestError):
            raise found
        return found

    def _answers(self, file: BookFile, part: PartName, currency: str | None) -> Read:
        if isinstance(file.content, bytes):
            return self._replay.read(file, part, currency)
        if not isinstance(file.content, _ANSWERS[part]):
            raise RequestError.at("", f"It should be {_ANSWERS[part].__name__}, and is {type(file.content).__name__}")
        return Read([file.content], is_settled=False)


@contextmanager
def _noted(file: BookFile, part: str | None = None) -> Iterator[None]:
    try:
        yield
    except RequestError as error:
        file.problems += in_part(part, error).problems if part else error.problems


def _table(part: PartName, answer: Parsed, file: BookFile, is_settled: bool, chosen: str | None) -> Table:
    """`chosen` is the currency for which a curve was read."""
    pools: tuple[str | None, ...] = (answer.pool,)
    content: Any
    currency, layout, is_told = None, answer.layout, False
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
            told = _choices(layout).get("currency") if chosen is None else None
            content, currency, is_told = answer.as_field(), answer.currency or (told and told.upper()), bool(told)
            layout = _for_any_currency(layout) if layout and chosen else layout
        case _:
            content = answer.as_field()
    named = tuple(dict.fromkeys(filter(None, pools)))
    defaulted = answer.defaulted if isinstance(answer, Constituents) else ()
    return Table(part, named, content, file, answer.date, currency, layout, is_settled, defaulted, is_told)


def _choices(layout: Fields | None) -> Fields:
    return (layout or {}).get("choose") or {}


def _for_any_currency(layout: Fields) -> Fields:
    """The book chose the currency, and the layout says how to find each, so that choice is no part of it."""
    choices = {name: value for name, value in _choices(layout).items() if name != "currency"}
    return {name: value for name, value in layout.items() if name != "choose"} | (
        {"choose": choices} if choices else {}
    )
