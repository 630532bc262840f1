"""Writes tables as an xlsx workbook (ECMA-376), row by row.

openpyxl would hold every cell as an object and pass each sheet through a temporary file. For a large mark that is a
gigabyte and half a minute, and a read-only container has no folder for the file.
"""

import io
import math
import zipfile
from collections.abc import Iterable, Iterator, Sequence
from datetime import date
from html import escape
from itertools import islice
from string import ascii_uppercase
from typing import Any

from solver.schema.printing import printable

Row = dict[str, Any]

MOST_ROWS = 2**20 - 1
"""Of a sheet, under its headings."""

_WIDEST_COLUMN = 60
_NUMBER_WIDTH = 14
_LONGEST_TEXT = 32_767
_ROWS_A_WRITE = 1_000
_DAY_ZERO = date(1899, 12, 30).toordinal()
_XML = '<?xml version="1.0" encoding="UTF-8" standalone="yes"?>\n'
_SCHEMAS = "http://schemas.openxmlformats.org"
_MAIN = f'xmlns="{_SCHEMAS}/spreadsheetml/2006/main"'
_RELATIONS = f"{_SCHEMAS}/officeDocument/2006/relationships"
_SPREADSHEET = "application/vnd.openxmlformats-officedocument.spreadsheetml"

_PLAIN, _HEADING, _TEXT, _AMOUNT, _DATE = range(5)
# `quotePrefix` keeps a text such as =1+1 from becoming a formula when its cell is edited. Format 3 is #,##0.
_STYLES = f"""<styleSheet {_MAIN}>
<numFmts count="1"><numFmt numFmtId="164" formatCode="yyyy-mm-dd"/></numFmts>
<fonts count="2">
<font><sz val="11"/><name val="Calibri"/></font>
<font><b/><sz val="11"/><name val="Calibri"/></font>
</fonts>
<fills count="2"><fill><patternFill patternType="none"/></fill><fill><patternFill patternType="gray125"/></fill></fills>
<borders count="1"><border><left/><right/><top/><bottom/><diagonal/></border></borders>
<cellStyleXfs count="1"><xf numFmtId="0" fontId="0" fillId="0" borderId="0"/></cellStyleXfs>
<cellXfs count="5">
<xf numFmtId="0" fontId="0" fillId="0" borderId="0" xfId="0"/>
<xf numFmtId="0" fontId="1" fillId="0" borderId="0" xfId="0" applyFont="1"/>
<xf numFmtId="0" fontId="0" fillId="0" borderId="0" xfId="0" quotePrefix="1"/>
<xf numFmtId="3" fontId="0" fillId="0" borderId="0" xfId="0" applyNumberFormat="1"/>
<xf numFmtId="164" fontId="0" fillId="0" borderId="0" xfId="0" applyNumberFormat="1"/>
</cellXfs>
<cellStyles count="1"><cellStyle name="Normal" xfId="0" builtinId="0"/></cellStyles>
</styleSheet>"""


def workbook(sheets: Iterable[tuple[str, Sequence[str], Sequence[Row]]]) -> bytes:
    """Each sheet has a title, its columns and its rows."""
    file, titles = io.BytesIO(), list[str]()
    with zipfile.ZipFile(file, "w", zipfile.ZIP_DEFLATED, compresslevel=3) as archive:
        for title, columns, rows in sheets:
            titles.append(title)
            with archive.open(f"xl/worksheets/sheet{len(titles)}.xml", "w") as part:
                pieces = _sheet(columns, rows)
                while text := "".join(islice(pieces, _ROWS_A_WRITE)):
                    part.write(text.encode())
        for name, xml in _other_parts(titles).items():
            archive.writestr(name, _XML + xml)
    return file.getvalue()


def _sheet(columns: Sequence[str], rows: Sequence[Row]) -> Iterator[str]:
    letters = [_letters(at) for at in range(len(columns))]
    yield f'{_XML}<worksheet {_MAIN}><dimension ref="A1:{letters[-1]}{len(rows) + 1}"/>'
    yield '<sheetViews><sheetView workbookViewId="0">'
    yield '<pane ySplit="1" topLeftCell="A2" activePane="bottomLeft" state="frozen"/></sheetView></sheetViews><cols>'
    styles = []
    for place, name in enumerate(columns, start=1):
        values = [name, *(row.get(name) for row in rows)]
        styles.append(_AMOUNT if any(isinstance(x, float) and abs(x) >= 1000 for x in values) else _PLAIN)
        widest = max(len(str(x)) if isinstance(x, str | date) else _NUMBER_WIDTH for x in values)
        yield f'<col min="{place}" max="{place}" width="{min(widest + 2, _WIDEST_COLUMN)}" customWidth="1"/>'
    headings = (_text(f"{letter}1", name, _HEADING) for letter, name in zip(letters, columns, strict=True))
    yield f'</cols><sheetData><row r="1">{"".join(headings)}</row>'
    layout = list(zip(letters, columns, styles, strict=True))
    for number, row in enumerate(rows, start=2):
        cells = [_cell(f"{letter}{number}", row.get(name), style) for letter, name, style in layout]
        yield f'<row r="{number}">{"".join(cells)}</row>'
    yield "</sheetData></worksheet>"


def _cell(place: str, value: object, number_style: int) -> str:
    if value is None or (isinstance(value, float) and not math.isfinite(value)):
        return ""
    if isinstance(value, bool):
        return f'<c r="{place}" t="b"><v>{value:d}</v></c>'
    if isinstance(value, int | float):
        return f'<c r="{place}" s="{number_style}"><v>{value}</v></c>'
    if isinstance(value, date):
        return f'<c r="{place}" s="{_DATE}"><v>{value.toordinal() - _DAY_ZERO}</v></c>'
    return _text(place, str(value), _TEXT)


def _text(place: str, text: str, style: int) -> str:
    safe = escape((text if text.isprintable() else printable(text))[:_LONGEST_TEXT], quote=False)
    return f'<c r="{place}" s="{style}" t="inlineStr"><is><t xml:space="preserve">{safe}</t></is></c>'


def _letters(column: int) -> str:
    """Of a column counted from 0: A to Z, then AA."""
    return (_letters(column // 26 - 1) if column >= 26 else "") + ascii_uppercase[column % 26]


def _other_parts(titles: Sequence[str]) -> dict[str, str]:
    """The styles, and the lists that tie the sheets into a workbook."""
    sheets = list(enumerate(titles, start=1))
    parts = {f"worksheets/sheet{number}.xml": "worksheet" for number, _ in sheets} | {"styles.xml": "styles"}
    types = "".join(
        f'<Override PartName="/xl/{path}" ContentType="{_SPREADSHEET}.{kind}+xml"/>'
        for path, kind in (*parts.items(), ("workbook.xml", "sheet.main"))
    )
    listed = "".join(f'<sheet name="{escape(title)}" sheetId="{at}" r:id="rId{at}"/>' for at, title in sheets)
    return {
        "[Content_Types].xml": f'<Types xmlns="{_SCHEMAS}/package/2006/content-types">'
        '<Default Extension="rels" ContentType="application/vnd.openxmlformats-package.relationships+xml"/>'
        f'<Default Extension="xml" ContentType="application/xml"/>{types}</Types>',
        "_rels/.rels": _relationships({"xl/workbook.xml": "officeDocument"}),
        "xl/_rels/workbook.xml.rels": _relationships(parts),
        "xl/workbook.xml": f'<workbook {_MAIN} xmlns:r="{_RELATIONS}"><bookViews><workbookView/></bookViews>'
        f"<sheets>{listed}</sheets></workbook>",
        "xl/styles.xml": _STYLES,
    }


def _relationships(kinds: dict[str, str]) -> str:
    """To each of these paths, numbered in their order."""
    links = "".join(
        f'<Relationship Id="rId{at}" Type="{_RELATIONS}/{kind}" Target="{path}"/>'
        for at, (path, kind) in enumerate(kinds.items(), start=1)
    )
    return f'<Relationships xmlns="{_SCHEMAS}/package/2006/relationships">{links}</Relationships>'
