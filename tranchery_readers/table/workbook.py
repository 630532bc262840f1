"""An xlsx workbook, to sheets."""

import html
import io
import re
import warnings
import zipfile
from collections import defaultdict
from collections.abc import Iterable, Iterator
from contextlib import closing
from typing import Any

from solver.schema import RequestError
from tranchery_readers.table.cells import (
    MAX_CELLS,
    MAX_COLUMNS,
    UNSAVED,
    Row,
    Sheet,
    doubt,
    listed,
    quoted,
    same_text,
    tidy,
)
from tranchery_readers.table.formats import cell_of

MAX_UNPACKED_BYTES = 50_000_000
_TAGS_A_CELL = 4
_EXCEL_ROWS = 1_048_576
_TOO_LARGE = (
    f"The workbook holds more than {MAX_CELLS:,} cells or {MAX_UNPACKED_BYTES // 10**6} MB. "
    "Save the table's sheet alone"
)


def is_workbook(data: bytes) -> bool:
    if data.startswith(b"\xd0\xcf\x11\xe0"):
        raise RequestError.at("", "The file is an old .xls workbook, or has a password. Save it as plain xlsx or CSV")
    return data.startswith((b"PK\x03\x04", b"PK\x05\x06"))


def read_workbook(data: bytes, wanted: str | None) -> list[Sheet]:
    """The sheet that is asked for, or all the visible ones."""
    import openpyxl  # slow to import, and most files are text

    # It warns of every feature that it would lose on saving, and we never save.
    warnings.filterwarnings("ignore", module="openpyxl")
    try:
        unpacked = _unpacked(data)
        with closing(openpyxl.load_workbook(unpacked, read_only=True, data_only=True, keep_links=False)) as book:
            return list(_sheets(_chosen(book.worksheets, wanted), zipfile.ZipFile(unpacked), book))
    except RequestError:
        raise
    except Exception as error:  # a damaged archive surfaces as any of a dozen types
        raise RequestError.at("", "The file is a zip archive, but no readable xlsx workbook. Save it again") from error


def _unpacked(data: bytes) -> io.BytesIO:
    """A copy without compression. An archive may lie about its sizes, so they are counted as it unpacks."""
    copy = io.BytesIO()
    bytes_left, tags_left = MAX_UNPACKED_BYTES, MAX_CELLS * _TAGS_A_CELL
    with zipfile.ZipFile(io.BytesIO(data)) as archive, zipfile.ZipFile(copy, "w") as stored:
        for part in {part.filename: part for part in archive.infolist()}.values():
            if part.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED):
                raise zipfile.BadZipFile("only deflate unpacks in bounded steps")
            with archive.open(part) as stream:
                content = stream.read(bytes_left + 1)
            bytes_left -= len(content)
            tags_left -= content.count(b"<")
            if bytes_left < 0 or tags_left < 0:
                raise RequestError.at("", _TOO_LARGE)
            stored.writestr(part.filename, content)
    return copy


def _chosen(sheets: list[Any], wanted: str | None) -> list[Any]:
    if wanted is None:
        return [sheet for sheet in sheets if sheet.sheet_state == "visible"]
    by_name = [sheet for sheet in sheets if same_text(sheet.title, wanted)]
    by_number = [sheet for number, sheet in enumerate(sheets, start=1) if str(number) == wanted]
    if not (by_name or by_number):
        titles = listed([quoted(sheet.title) for sheet in sheets])
        cause = f"There is no sheet {quoted(wanted)}. The sheets are {titles}"
        raise doubt("sheet", cause, (sheet.title for sheet in sheets))
    return by_name or by_number


def _sheets(sheets: Iterable[Any], archive: zipfile.ZipFile, book: Any) -> Iterator[Sheet]:
    # Gaps cost time though the file does not store them, so they count too.
    places_left = MAX_CELLS * _TAGS_A_CELL + _EXCEL_ROWS
    counts_from_1904 = book.epoch.year == 1904
    may_strike = any(font.strike for font in book._fonts)
    is_uncomputed = any(b"fullCalcOnLoad" in archive.read(x) for x in archive.namelist() if x.endswith("workbook.xml"))
    for sheet in sheets:
        sheet.reset_dimensions()  # some writers state a wrong size, which would cut rows off
        xml = archive.read(sheet._worksheet_path)
        merged, unsaved = _merged_and_unsaved(xml, is_uncomputed)
        rows: list[Row] = []
        struck, is_too_wide = [], False
        for number, stored in enumerate(sheet.iter_rows(), start=1):
            places_left -= len(stored) or 1
            if places_left < 0:
                raise RequestError.at("", _TOO_LARGE)
            is_too_wide |= any(cell.value is not None for cell in stored[MAX_COLUMNS:])
            cells = [cell_of(cell, counts_from_1904) for cell in stored[:MAX_COLUMNS]]
            for column in unsaved.get(number, ()):
                cells[column : column + 1] = [UNSAVED] * (column < len(cells))
            if any(cells):
                rows.append(Row(number, cells))
                struck += [number] if may_strike and any(x.value is not None and x.font.strike for x in stored) else []
        comments = [*_comments(archive, sheet._worksheet_path), *_printed_margins(xml)]
        yield Sheet(rows, tidy(sheet.title), merged=merged, struck=struck, comments=comments, is_too_wide=is_too_wide)


def _comments(archive: zipfile.ZipFile, path: str) -> Iterator[tuple[int, int, str]]:
    """Each without the line in which a spreadsheet names its author."""
    from openpyxl.packaging.relationship import get_dependents
    from openpyxl.utils.cell import coordinate_to_tuple
    from openpyxl.xml.functions import fromstring

    parts, listing = set(archive.namelist()), "{0}/_rels/{2}.rels".format(*path.rpartition("/"))
    links = get_dependents(archive, listing) if listing in parts else ()
    for part in {link.target for link in links if link.Type.endswith("/comments")} & parts:
        for comment in fromstring(archive.read(part)).iterfind(".//{*}comment"):
            row, column = coordinate_to_tuple(comment.attrib["ref"])
            text = "".join(run.text or "" for run in comment.iterfind(".//{*}t"))
            yield row, column - 1, tidy(re.sub(r"(?s)\A(\[Threaded comment.*?Comment|[^\n]*):\r?\n", "", text))


def _printed_margins(xml: bytes) -> Iterator[tuple[int, int, str]]:
    """A page's header and footer, as one note above the table, without their codes for places, fonts and fields."""
    texts = re.findall(rb"<(?:\w+:)?(?:odd|first)(?:Header|Footer)>([^<]{1,1000})<", xml)[:4]
    written = html.unescape(b" ".join(texts).decode(errors="replace"))
    if text := tidy(re.sub(r'&("[^"]*"|K[0-9A-F]{6}|[0-9]+|[A-Z])', " ", written)):
        yield 0, MAX_COLUMNS, text


def _merged_and_unsaved(xml: bytes, is_uncomputed: bool) -> tuple[list[tuple[int, int, int]], dict[int, list[int]]]:
    """What openpyxl's quick mode does not tell: the merged cells, and by row the formulas with no saved value."""
    from openpyxl.utils.cell import coordinate_to_tuple, range_boundaries
    from openpyxl.xml.functions import iterparse

    merged, saved = [], {}
    for _, element in iterparse(io.BytesIO(xml)) if re.search(rb"[<:](mergeCell|f)[ >/]", xml) else ():
        tag = element.tag.rpartition("}")[2]
        if tag == "mergeCell":
            left, top, _, bottom = (edge or 1 for edge in range_boundaries(element.get("ref")))
            merged += [(left - 1, top, bottom)] if bottom > top else []
        elif tag == "c" and element.find("{*}f") is not None and element.get("r"):
            is_text = element.get("t") in ("str", "inlineStr")  # which may well be empty
            saved[coordinate_to_tuple(element.get("r"))] = element.findtext("{*}v") or ("text" if is_text else "")
        elif tag == "row":
            element.clear()
    # A program that writes formulas and cannot compute them saves nothing for each, or 0 for all.
    are_placeholders = is_uncomputed and set(saved.values()) == {"0"}
    unsaved = defaultdict(list)
    for (row, column), value in saved.items():
        if not value or are_placeholders:
            unsaved[row].append(column - 1)
    return merged, unsaved
