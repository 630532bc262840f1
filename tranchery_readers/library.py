"""The readers as a program calls them: on a path, bytes or an open file, with options as keyword arguments."""

import os
import re
from collections.abc import Mapping
from pathlib import Path
from typing import IO, Any

from pydantic import ValidationError

from solver.schema import RequestError
from solver.schema.python_values import is_frame
from tranchery_readers.opening import MAX_FILE_BYTES, Source
from tranchery_readers.options import CurveOptions, FileOptions, OptionsT, PositionOptions, QuoteOptions, ReadOptions
from tranchery_readers.results import Constituents, Curve, Positions, Quotes, Scenarios
from tranchery_readers.table.decoding import decode
from tranchery_readers.tables import parse_curve, parse_positions, parse_quotes, parse_scenarios, read_constituents

File = str | os.PathLike[str] | bytes | bytearray | IO[bytes] | IO[str]


def read_portfolio(file: File, **options: Any) -> Constituents:
    """A file's names, with all their tenors and at the mid of bid and ask. The options are those of `ReadOptions`."""
    return read_constituents(content_of(file), _options(ReadOptions, {"defaults": "mark"} | options))


def read_quotes(file: File, **options: Any) -> Quotes:
    """A file's tranche quotes, and the index's. The options are those of `QuoteOptions`."""
    return parse_quotes(content_of(file), _options(QuoteOptions, options))


def read_positions(file: File, **options: Any) -> Positions:
    """A file's positions. The options are those of `PositionOptions`."""
    return parse_positions(content_of(file), _options(PositionOptions, options))


def read_curve(file: File, **options: Any) -> Curve:
    """A file's rate curve. The options are those of `CurveOptions`."""
    return parse_curve(content_of(file), _options(CurveOptions, options))


def read_scenarios(file: File, **options: Any) -> Scenarios:
    """A mark's scenarios, from a table or from TOML, YAML or JSON. The options are those of `FileOptions`."""
    return parse_scenarios(content_of(file), _options(FileOptions, options))


def _options(model: type[OptionsT], given: Mapping[str, Any]) -> OptionsT:
    """Here, and never on a service, a layout may be the path of a saved one."""
    layout = given.get("layout")
    if isinstance(layout, os.PathLike) or (isinstance(layout, str) and not re.search(r"[{\n]|: ", layout)):
        layout = decode(content_of(layout), None, [])
    return checked_options(model, {**given, "layout": layout})


def source_of(file: File) -> Source:
    """A folder is the set of its CSV files and workbooks."""
    if not (isinstance(file, str | os.PathLike) and (folder := Path(file).expanduser()).is_dir()):
        return content_of(file)
    # A spreadsheet keeps a hidden ~$ file beside one that is open.
    paths = [x for x in sorted(folder.iterdir()) if x.suffix.lower() in (".csv", ".xlsx") and x.name[0] not in ".~"]
    if not paths:
        raise RequestError.at("", "The folder has no CSV or xlsx file")
    return {path.name: content_of(path) for path in paths}


def is_file(given: object) -> bool:
    return isinstance(given, str | os.PathLike | bytes | bytearray) or hasattr(given, "read")


def checked_options(model: type[OptionsT], given: Mapping[str, Any]) -> OptionsT:
    try:
        return model.model_validate({option: value for option, value in given.items() if value is not None})
    except ValidationError as error:
        raise RequestError.from_pydantic(error.errors()) from None


def content_of(file: File, most: int = MAX_FILE_BYTES) -> bytes:
    """No more than the limit and a byte, which is enough to refuse it."""
    if is_frame(file):
        return _as_csv(file)
    if not is_file(file):
        raise TypeError(f"Give a path, bytes, an open file or a DataFrame, not a {type(file).__name__}")
    if isinstance(file, bytes | bytearray):
        return bytes(file)
    if isinstance(file, str | os.PathLike):
        with Path(file).expanduser().open("rb") as opened:
            return opened.read(most + 1)
    content = file.read(most + 1)
    return content.encode("utf-8", "surrogateescape") if isinstance(content, str) else content


def _as_csv(frame: Any) -> bytes:
    text: str = frame.to_csv(index=frame.index.name is not None or frame.index.inferred_type != "integer")
    return text.encode()
