"""Workbooks, sound and unsound."""

import io
import zipfile

import openpyxl
import pytest

from solver.files import ReadOptions, read_constituents
from solver.schema import RequestError

TABLE = [["Name", "Spread"], ["Alpha", 63.425], ["Beta", "1,250.5"]]
SHEET = "xl/worksheets/sheet1.xml"


def workbook(formats=None, hidden=(), **sheets):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for title, rows in sheets.items():
        sheet = book.create_sheet(title)
        sheet.sheet_state = "hidden" if title in hidden else "visible"
        for row in rows:
            sheet.append(row)
        for place, number_format in (formats or {}).items():
            sheet[place].number_format = number_format
    saved = io.BytesIO()
    book.save(saved)
    return saved.getvalue()


def rewritten(change, part=SHEET, compression=zipfile.ZIP_DEFLATED):
    saved = io.BytesIO()
    with zipfile.ZipFile(io.BytesIO(workbook(Data=TABLE))) as old, zipfile.ZipFile(saved, "w", compression) as new:
        for name in old.namelist():
            new.writestr(name, change(old.read(name)) if name == part else old.read(name))
    return saved.getvalue()


def spreads(data, **options):
    return [name.spread_bp for name in read_constituents(data, ReadOptions(**options)).portfolio.names]


def test_the_table_is_found_behind_a_cover_sheet_and_a_margin():
    shifted = [[], [None, "Marks"], *([None, *row] for row in TABLE)]
    data = workbook(Cover=[["Spreads"], ["Prepared for the desk"]], Data=shifted, Old=TABLE, hidden=["Old"])
    assert spreads(data) == [63.425, 1250.5]
    assert "Read the sheet 'Data'." in read_constituents(data).notes


def test_cells_formatted_as_percentages():
    data = workbook({"B2": "0.00%", "C2": "0%"}, Data=[["Name", "Spread (%)", "Recovery (%)"], ["A", 0.0055, 0.4]])
    (name,) = read_constituents(data).portfolio.names
    assert (name.spread_bp, name.recovery) == (55, 0.4)


def test_csv_text_opened_into_one_column():
    assert spreads(workbook(Data=[["Name;Spread"], ["Alpha;54,9"]])) == [54.9]


def test_two_tables_need_a_choice():
    data = workbook(Main=TABLE, Crossover=[["Name", "Spread"], ["Gamma", 400]])
    with pytest.raises(RequestError, match=r"'Main', 'Crossover'\. Set `sheet`"):
        spreads(data)
    assert spreads(data, sheet="crossover") == spreads(data, sheet="2") == [400]
    with pytest.raises(RequestError, match="no sheet 'Other'"):
        spreads(data, sheet="Other")


def test_a_wrongly_stated_size_loses_no_rows():
    assert len(spreads(rewritten(lambda xml: xml.replace(b'ref="A1:B3"', b'ref="A1:B2"')))) == 2


def test_faults_have_the_row_that_the_spreadsheet_shows():
    with pytest.raises(RequestError, match=r"Row 5, column B \('Spread'\): '#N/A' is not a number"):
        spreads(workbook(Data=[[], *TABLE, ["Gamma", "#N/A"]]))


ENTITIES = b'<!DOCTYPE x [<!ENTITY a "aaaaaaaaaa"><!ENTITY b "&a;&a;&a;&a;&a;&a;">]>'


@pytest.mark.parametrize(
    ("make", "cause"),
    [
        (lambda: rewritten(lambda xml: xml + b" " * 50_000_000), "more than"),
        (lambda: rewritten(lambda xml: xml.replace(b"</row>", b"<c/>" * 700_000 + b"</row>")), "more than"),
        (lambda: rewritten(lambda xml: xml.replace(b'<row r="3"', b'<row r="99999999999"')), "more than"),
        (lambda: rewritten(lambda xml: ENTITIES + xml), "no readable xlsx"),
        (lambda: rewritten(lambda xml: xml[:-200]), "no readable xlsx"),
        (lambda: rewritten(lambda xml: b"", part="[Content_Types].xml"), "no readable xlsx"),
        (lambda: rewritten(lambda xml: xml, compression=zipfile.ZIP_BZIP2), "no readable xlsx"),
        (lambda: workbook(Data=TABLE)[:1000], "no readable xlsx"),
        (lambda: b"\xd0\xcf\x11\xe0" + bytes(500), "old .xls"),
        (lambda: workbook(Data=[]), "empty"),
    ],
)
def test_bombs_and_wrecks_are_refused(make, cause):
    with pytest.raises(RequestError, match=cause):
        read_constituents(make())
