"""From a file's bytes to its sheets."""

from collections.abc import Mapping
from dataclasses import replace

from solver.schema import RequestError
from tranchery_readers.table.cells import Sheet, doubt, quoted, same_text, tidy
from tranchery_readers.table.decoding import decode
from tranchery_readers.table.delimited import HeadingCount, read_delimited, split_single_column
from tranchery_readers.table.workbook import is_workbook, read_workbook

MAX_FILE_BYTES = 8_000_000
Source = bytes | Mapping[str, bytes]
"""A file, or a set of files by their names."""


def sheets_in(
    data: Source, count: HeadingCount, wanted: str | None = None, encoding: str | None = None, separator: str = ""
) -> list[Sheet]:
    """All the visible sheets, or the `wanted` one. In a set of files, each text file is a sheet under its own name."""
    if sum(map(len, [data] if isinstance(data, bytes) else data.values())) > MAX_FILE_BYTES:
        raise RequestError.at("", f"The file is larger than {MAX_FILE_BYTES // 10**6} MB")
    sheets: list[Sheet] = []
    if not isinstance(data, bytes):
        for name, content in data.items():
            try:
                found = sheets_in(content, count, None, encoding, separator)
            except RequestError as error:
                raise prefixed(error, name) from None
            stem = tidy(name.rpartition(".")[0] or name)
            sheets += found if found[1:] or found[0].title == wanted else [replace(found[0], title=stem)]
        if wanted and not (sheets := [sheet for sheet in sheets if same_text(sheet.title, wanted)]):
            raise doubt("sheet", f"No file or sheet is called {quoted(wanted)}. Set `sheet`")
    elif is_workbook(data):
        sheets = [split_single_column(sheet, count, separator) for sheet in read_workbook(data, wanted)]
    elif wanted:
        raise doubt("sheet", "The file is text, which has no sheets")
    else:
        notes: list[str] = []
        sheets = [replace(read_delimited(decode(data, encoding, notes), count, separator), notes=notes)]
    if not (sheets := [sheet for sheet in sheets if sheet.rows]):
        raise RequestError.at("", "The file is empty")
    return sheets


def prefixed(error: RequestError, within: str) -> RequestError:
    """The same faults, each saying which file or pool it is in."""
    return type(error)(x.model_copy(update={"detail": f"In {quoted(within)}: {x.detail}"}) for x in error.problems)
