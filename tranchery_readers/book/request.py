"""The ways in: a mark's request from its files, and from the previous mark."""

import os
import re
from collections.abc import Iterable, Mapping, Sequence
from datetime import date
from pathlib import Path
from typing import Any, cast

from pydantic import BaseModel

from solver.schema.base import RequestError
from solver.schema.mark import MarkResult
from solver.schema.sources import PartName
from tranchery_readers.book.answer import Book
from tranchery_readers.book.draft import Draft
from tranchery_readers.book.layouts import given_layouts
from tranchery_readers.book.parts import PARTS, BookFile, Fields, OnRead
from tranchery_readers.book.previous import Previous
from tranchery_readers.book.previous import saved_mark as saved_mark
from tranchery_readers.frames import json_of
from tranchery_readers.library import File, is_file, source_of
from tranchery_readers.opening import Source
from tranchery_readers.options import BookOptions
from tranchery_readers.results import Constituents, Curve, Parsed, Positions, Quotes

Options = Mapping[str, Mapping[str, Any]]
"""The readers' options, by part."""


def mark_request(
    valuation_date: date | str,
    portfolio: File | Constituents | Mapping[str, Any] | None = None,
    quotes: File | Quotes | list[Any] | None = None,
    positions: File | Positions | list[Any] | None = None,
    rate: File | Curve | Mapping[str, Any] | float | None = None,
    *,
    previous: File | BaseModel | Mapping[str, Any] | None = None,
    without: Sequence[str] = (),
    layouts: File | Mapping[str, Any] | Sequence[Any] | None = None,
    options: Options | None = None,
    on_read: OnRead | None = None,
    **fields: Any,
) -> dict[str, Any]:
    """A mark's request, as JSON would have it. Each part is a file, what a reader made of one, or the field itself.

    One workbook or folder may hold the whole book: give it as `portfolio`, and leave out the parts that it has. Files
    with several pools make a request with `pools`. The valuation date settles a file of several days.

    `previous` is a mark, its request, or the path of a saved one. Each table that is given replaces that part of it,
    for the pools that the table names, and the rest is kept, but for the positions of the pools `without`.

    `layouts` are those to read by, as `--save-layouts` writes them or as a request's `sources` has them. `options` has
    the readers' options by part, as in `{"portfolio": {"tier": "SNRFOR"}}`. `on_read(part, parsed)` gets each file's
    notes, and last, as the part `book`, where each part came from and what to check.

    Other `fields`, such as `label` or `fx`, go into the request: `pools` and `scenarios` may be files, and `fits` a
    mark or the path of a saved one. A fault's pointer starts with its part.
    """
    given = {"portfolio": portfolio, "quotes": quotes, "positions": positions, "rate": rate, **fields}
    given = {name: value for name, value in given.items() if value is not None or name in fields}
    saved = given.pop("fits") if isinstance(given.get("fits"), MarkResult) or is_file(given.get("fits")) else None
    unread = {part: given.pop(part) for part in PARTS if is_file(given.get(part))}
    request = json_of({"valuation_date": valuation_date, **given})
    files = [BookFile(None, request.pop(x), [x], ()) for x in PARTS if isinstance(request.get(x), Parsed)]
    may_be_book = any(part is None for part in (quotes, positions, rate))
    others = [part for part in PARTS if may_be_book and part not in (*given, *unread)]
    for part, file in unread.items():
        name = Path(file).name if isinstance(file, str | os.PathLike) else _name_of_open_file(file)
        files += book_files(name, source_of(file), part, others if part == "portfolio" else ())
    return joined(
        request,
        files,
        options,
        on_read=on_read,
        previous=None if previous is None else Previous(previous),
        without=[without] if isinstance(without, str) else without,
        layouts=given_layouts(layouts),
        saved=saved and saved_mark(saved),
    ).request


def _name_of_open_file(file: object) -> str | None:
    name = getattr(file, "name", None)
    return Path(name).name if isinstance(name, str) else None


def book_files(
    name: str | None, source: Source, holds: PartName | None, may_hold: Sequence[PartName]
) -> list[BookFile]:
    """One file that `holds` a part and may hold others; or the files of a folder, which may each hold any of them."""
    known = [holds] if holds else []
    if isinstance(source, bytes):
        return [BookFile(name, source, known, may_hold)]
    return [BookFile(x, content, (), [*known, *may_hold], is_titled=True) for x, content in source.items()]


def joined(request: Fields, files: Sequence[BookFile], options: Options | None = None, **more: Any) -> Book:
    """For a given valuation date. `options` are for every file of their part, and `more` are those of a `Draft`."""
    if request.get("valuation_date") is None:
        raise RequestError.at("/valuation_date", "Field required")
    unread = [file for file in files if isinstance(file.content, bytes)]
    parts = [part for part in PARTS if any(part in (*file.holds, *file.may_hold) for file in unread)]
    _check_options(options, parts)
    for file in unread:
        file.options = options or {}
    book = Draft(request, files, **more).joined()
    _check_options(options, [part for part in parts if any(part in file.kinds for file in unread)])
    return book


def _check_options(options: Options | None, parts: Sequence[str]) -> None:
    if unused := [part for part, given in (options or {}).items() if given and part not in parts]:
        raise RequestError.at("/options", f"{unused[0]!r} is not among the parts that are files: {', '.join(parts)}")


def completed(
    request: Fields,
    files: Mapping[str, Source | Parsed],
    options: Options | None = None,
    on_read: OnRead | None = None,
    saved: MarkResult | None = None,
    replace_index: bool = False,
) -> Fields:
    """The request, with what the file of each part holds in place of its own fields.

    An index quote that the request has stays, unless the quotes have one and are to `replace_index`.
    """
    each = [
        file
        for part, given in cast(Mapping[PartName, Source | Parsed], files).items()
        for file in (
            [BookFile(None, given, [part], ())] if isinstance(given, Parsed) else book_files(None, given, part, ())
        )
    ]
    fields = {name: value for name, value in request.items() if name not in files or name in ("portfolio", "pools")}
    return joined(fields, each, options, on_read=on_read, saved=saved, files_win=replace_index).request


def parse_book(data: Source, options: BookOptions) -> Book:
    """One workbook, or a set of files by their names, that holds a whole book."""
    files = book_files(None, data, None, PARTS)
    for file in files:
        file.options = options_by_part(options.read)
    return Draft({"valuation_date": options.valuation_date}, files).joined()


def options_by_part(answers: Iterable[str]) -> dict[str, dict[str, str]]:
    """Of texts such as `positions.long=sell`. The rates' part is also called `curve`."""
    options: dict[str, dict[str, str]] = {}
    for answer in answers:
        if not (found := re.fullmatch(rf"(curve|{'|'.join(PARTS)})\.([\w-]+)=(.*)", answer)):
            parts = ", ".join(PARTS).replace("rate", "curve")
            raise RequestError.at("/read", f"It should be like positions.long=sell, for one of {parts}")
        options.setdefault(found[1].replace("curve", "rate"), {})[found[2].replace("-", "_")] = found[3]
    return options
