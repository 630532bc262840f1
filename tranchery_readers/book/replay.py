"""Reads one part of one file: by a known layout where it is the same export, and otherwise by inference."""

import re
from collections.abc import Mapping, Sequence
from contextlib import suppress
from datetime import date
from typing import Any, NamedTuple

from solver.schema import RequestError
from solver.schema.sources import PartName
from tranchery_readers.book.answer import Account
from tranchery_readers.book.layouts import KnownLayout
from tranchery_readers.book.parts import OPTIONS, WORDS, BookFile
from tranchery_readers.library import checked_options
from tranchery_readers.results import Parsed
from tranchery_readers.table.cells import quoted
from tranchery_readers.tables import LayoutMismatch, is_same_export, read_part

_OF_THE_DAY = {"date", "valuation_date"}
_MOST_CHANGES = 2  # a renamed column is two. Different exports of one kind still share half their headings
_HOW_IT_WAS_READ = {"notes", "layout", "unread", "columns"}


class Read(NamedTuple):
    answers: list[Parsed]
    is_settled: bool
    """Whether a person chose how they were read."""


class Replay:
    def __init__(self, day: date | None, layouts: Sequence[KnownLayout], account: Account) -> None:
        self._day, self._layouts, self._account = day, layouts, account
        self._is_alike: dict[tuple[BookFile, int], bool] = {}

    def alike(self, file: BookFile, parts: Sequence[str]) -> list[KnownLayout]:
        """The layouts of those parts that have most of the file's headings."""
        candidates = [each for each in self._layouts if each.part in parts]
        for each in (each for each in candidates if (file, id(each)) not in self._is_alike):
            try:
                self._is_alike[file, id(each)] = is_same_export(file.source, each.layout)
            except RequestError as error:
                raise each.at_fault(error) from None
        return [each for each in candidates if self._is_alike[file, id(each)]]

    def fits(self, file: BookFile, known: KnownLayout) -> bool:
        with suppress(RequestError):
            return bool(self._answers(file, known.part, {"layout": known.layout}))
        return False

    def read(self, file: BookFile, part: PartName, currency: str | None = None) -> Read:
        """`currency` chooses among a file's curves."""
        given = {name: value for name, value in file.options.get(part, {}).items() if value is not None}
        is_afresh = given.get("layout") == "none" and given.pop("layout")
        options, is_answered = given | ({"currency": currency} if currency else {}), bool(given.keys() - _OF_THE_DAY)
        known = [] if is_afresh or "layout" in given else self._candidates(file, part)
        replayed = self._replayed(file, part, known, options) if known else None
        if replayed and (replayed.is_settled or is_answered):
            return Read(replayed.answers, True)
        if not (known or is_afresh) and any(each.is_required for each in self._layouts) and not file.is_document:
            self._account.warn("layout", f"No layout is given for the {WORDS[part]}, so theirs is inferred.")
        try:
            inferred = Read(self._answers(file, part, options), is_answered)
        except RequestError:
            if replayed is None:
                raise
            return replayed
        # Where both agree, the file's own layout is recorded, so that a request does not depend on its history.
        return replayed if replayed and not _agree(replayed, inferred) else inferred

    def _candidates(self, file: BookFile, part: PartName) -> list[KnownLayout]:
        """Of several layouts that have its headings, those of the file whose name is nearest."""
        required = [each for each in self._layouts if each.part == part and each.is_required]
        alike = [each for each in self.alike(file, [part]) if each.is_required or not required]
        named = [x for x in alike if x.name == file.name] or [x for x in alike if _stem(x.name) == _stem(file.name)]
        return named or alike or required[:1]

    def _replayed(
        self, file: BookFile, part: PartName, known: Sequence[KnownLayout], options: Mapping[str, Any]
    ) -> Read | None:
        """None if the file is to be looked at afresh."""
        reads: list[tuple[KnownLayout, Read]] = []
        faults: list[tuple[KnownLayout, RequestError]] = []
        for each in known:
            try:
                reads.append(
                    (each, Read(self._answers(file, part, {**options, "layout": each.layout}), each.is_settled))
                )
            except RequestError as error:
                faults.append((each, error))
        if part == "rate" and (wanted := options.get("currency")):  # each currency may have its own layout
            reads = [x for x in reads if getattr(x[1].answers[0], "currency", None) in (None, str(wanted).upper())]
        if reads and all(_agree(read, reads[0][1]) for _, read in reads):
            self._say_if_assumed(file, *reads[0])
            return reads[0][1]
        if faults and not reads:
            self._explain(file, part, *max(faults, key=lambda fault: fault[0].is_settled), options)
        return None

    def _say_if_assumed(self, file: BookFile, known: KnownLayout, read: Read) -> None:
        """Two pools' exports may look just alike, and then only the file's name tells them apart."""
        pool = (known.layout.get("choose") or {}).get("index")
        if pool not in (None, "none") and known.name and _stem(known.name) != _stem(file.name):
            said = f"The {WORDS[known.part]} in {file} are taken to be of {quoted(pool)}"
            self._account.warn("assumed", f"{said}, as those in {quoted(known.name)} were.")

    def _explain(
        self, file: BookFile, part: PartName, known: KnownLayout, error: RequestError, options: Mapping[str, Any]
    ) -> None:
        """Refuses the file, unless it may be looked at afresh."""
        *others, last = error.problems
        cause, is_mismatch = last.detail.rstrip("."), isinstance(error, LayoutMismatch)
        if not known.is_settled:
            if is_mismatch:
                self._account.remark(f"The {WORDS[part]} in {file} had to be looked at afresh: {cause}.")
        elif is_mismatch and len(error.problems) > _MOST_CHANGES and not known.is_required:
            self._account.warn("layout", f"The {WORDS[part]} in {file} are another export, so no earlier answer holds.")
        elif is_mismatch:
            remedy = "If the export has changed for good, set `layout` to none, and it is looked at afresh"
            ending = {"detail": f"{cause}. {remedy}", "option": "layout", "choices": ("none",)}
            raise LayoutMismatch([*others, last.model_copy(update=ending)])
        elif known.is_required or last.option or last.pointer.removeprefix("/") not in options:
            raise error
        else:  # an option that only inference takes
            message = f"The {WORDS[part]} in {file} are read by the options given, and not by the earlier layout."
            self._account.warn("layout", message)

    def _answers(self, file: BookFile, part: str, options: Mapping[str, Any]) -> list[Parsed]:
        usual = {"defaults": "mark"} if part == "portfolio" and "layout" not in options else {}
        checked = checked_options(OPTIONS[part], {"valuation_date": self._day, **usual, **options})
        return read_part(part, file.source, checked)


def _agree(one: Read, other: Read) -> bool:
    def figures(read: Read) -> list[object]:
        return [answer.model_dump(exclude=_HOW_IT_WAS_READ) for answer in read.answers]

    return one is other or figures(one) == figures(other)


def _stem(name: str | None) -> str:
    """A file's name without the digits that its day is written in."""
    return re.sub(r"\d{4,}|\d+[-_.]\d+([-_.]\d+)?", "", name or "").casefold()
