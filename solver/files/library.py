"""The readers as a program calls them: on a path, bytes or an open file, with options as keyword arguments."""

import os
from collections.abc import Callable, Mapping
from datetime import date
from pathlib import Path
from typing import IO, Any

from pydantic import ValidationError

from solver.files.constituents.reader import read_constituents
from solver.files.curves import parse_curve
from solver.files.kinds import MAX_FILE_BYTES
from solver.files.options import CurveOptions, FileOptions, OptionsT, PositionOptions, QuoteOptions, ReadOptions
from solver.files.positions import parse_positions
from solver.files.quotes import parse_quotes
from solver.files.results import Constituents, Curve, Parsed, Positions, Quotes
from solver.plain import is_frame, plain_request
from solver.schema import RequestError

File = str | os.PathLike[str] | bytes | bytearray | IO[bytes] | IO[str]


def read_portfolio(file: File, **options: Any) -> Constituents:
    """A file's names, with all their tenors and at the mid of bid and ask. The options are those of `ReadOptions`."""
    return read_constituents(_content(file), _options(ReadOptions, {"tenors": "all", "bid_ask": "mid"} | options))


def read_quotes(file: File, **options: Any) -> Quotes:
    """A file's tranche quotes, and the index's. The options are those of `QuoteOptions`."""
    return parse_quotes(_content(file), _options(QuoteOptions, options))


def read_positions(file: File, **options: Any) -> Positions:
    """A file's positions. The options are those of `PositionOptions`."""
    return parse_positions(_content(file), _options(PositionOptions, options))


def read_curve(file: File, **options: Any) -> Curve:
    """A file's rate curve. The options are those of `CurveOptions`."""
    return parse_curve(_content(file), _options(CurveOptions, options))


_READERS: dict[str, Callable[..., Parsed]] = {
    "portfolio": read_portfolio,
    "quotes": read_quotes,
    "positions": read_positions,
    "rate": read_curve,
}


def mark_request(
    valuation_date: date | str,
    portfolio: File | Constituents | Mapping[str, Any],
    quotes: File | Quotes | list[Any],
    positions: File | Positions | list[Any],
    rate: File | Curve | Mapping[str, Any] | float,
    *,
    options: Mapping[str, Mapping[str, Any]] | None = None,
    on_read: Callable[[str, Parsed], None] | None = None,
    **fields: Any,
) -> dict[str, Any]:
    """A mark's request, as JSON would have it. Each part is a file, what a reader made of one, or the field itself.

    The valuation date settles a file of several days, and the index's quotes go to the portfolio. `options` has the
    readers' options by part, as in `{"portfolio": {"tier": "SNRFOR"}}`; `on_read(part, parsed)` gets each file's
    notes; and other `fields`, such as `label`, go into the request. A fault's pointer starts with its part.
    """
    day = _options(FileOptions, {"valuation_date": valuation_date}).valuation_date
    parts: dict[str, Any] = {"portfolio": portfolio, "quotes": quotes, "positions": positions, "rate": rate}
    files = [part for part, given in parts.items() if _is_file(given)]
    problems = []
    if unused := [part for part, given in (options or {}).items() if given and part not in files]:
        raise RequestError.at("/options", f"{unused[0]!r} is not among the parts that are files: {', '.join(files)}")
    for part in files:
        try:
            parts[part] = _READERS[part](parts[part], **{"valuation_date": day, **(options or {}).get(part, {})})
        except RequestError as error:
            problems += [each.model_copy(update={"pointer": f"/{part}{each.pointer}"}) for each in error.problems]
        else:
            if on_read:
                on_read(part, parts[part])
    if problems:
        raise RequestError(problems)
    return plain_request({"valuation_date": str(day), **parts, **fields})


def _is_file(given: object) -> bool:
    return isinstance(given, str | os.PathLike | bytes | bytearray) or hasattr(given, "read")


def _options(model: type[OptionsT], given: Mapping[str, Any]) -> OptionsT:
    try:
        return model.model_validate({option: value for option, value in given.items() if value is not None})
    except ValidationError as error:
        raise RequestError.from_pydantic(error.errors()) from None


def _content(file: File) -> bytes:
    """No more than the limit and a byte, which is enough to refuse it."""
    if is_frame(file):
        from solver.plain.frames import as_file

        return as_file(file)
    if not _is_file(file):
        raise TypeError(f"Give a path, bytes, an open file or a DataFrame, not a {type(file).__name__}")
    if isinstance(file, bytes | bytearray):
        return bytes(file)
    if isinstance(file, str | os.PathLike):
        with Path(file).expanduser().open("rb") as opened:
            return opened.read(MAX_FILE_BYTES + 1)
    content = file.read(MAX_FILE_BYTES + 1)
    return content.encode("utf-8", "surrogateescape") if isinstance(content, str) else content
