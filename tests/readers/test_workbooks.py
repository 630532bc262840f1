"""Workbooks, sound and unsound."""

import io
import zipfile
from datetime import datetime

import openpyxl
import pytest

from solver.schema import RequestError
from tranchery import read_positions
from tranchery_readers import ReadOptions, read_constituents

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
@pytest.mark.slow
def test_bombs_and_wrecks_are_refused(make, cause):
    with pytest.raises(RequestError, match=cause):
        read_constituents(make())


BOOK = [["Tranche", "Maturity", "Side", "Notional", "Coupon", "MTM"], ["0-3%", "2027-12-20", "Buy", 5e6, 100, 0]]


def test_a_day_number_counts_from_its_workbooks_first_year():
    book, saved = openpyxl.load_workbook(io.BytesIO(workbook(Data=BOOK))), io.BytesIO()
    book.epoch, book.active["B2"] = datetime(1904, 1, 1), 45_279
    book.save(saved)
    assert str(read_positions(saved.getvalue()).positions[0].maturity) == "2027-12-20"


def test_a_column_beyond_the_limit_is_refused():
    with pytest.raises(RequestError, match="more than 1,000 columns"):
        spreads(workbook(Data=[*TABLE, ["Gamma", 70, *[None] * 998, "Defaulted"]]))


def test_an_unsaved_formula_is_harmless_in_a_total_or_a_result():
    data = workbook(Data=[BOOK[0], [*BOOK[1][:5], "=D2/100"], ["Total", None, None, "=SUM(D2:D2)"]])
    assert [position.notional for position in read_positions(data).positions] == [5e6]


@pytest.mark.parametrize("saved", [b"<v></v>", b"<v>0</v>"])
def test_a_formula_counts_by_its_saved_value_and_is_refused_without_one(saved):
    def with_formula(value):
        return rewritten(lambda xml: xml.replace(b"<v>63.425</v>", b"<f>2*31</f>" + value))

    assert spreads(with_formula(b"<v>62</v>")) == [62, 1250.5]
    with pytest.raises(RequestError, match="no saved value"):
        spreads(with_formula(saved))


def test_a_format_that_divides_by_another_scale_than_the_heading_is_asked_about():
    data = workbook({"D2": "#,##0,"}, Data=[[*BOOK[0][:3], "Notional (mm)", "Coupon"], BOOK[1][:5]])
    with pytest.raises(RequestError, match="shows 5000000 as 5000"):
        read_positions(data)
    assert read_positions(data, notional_unit="thousands").positions[0].notional == 5e6


def test_a_row_that_is_struck_through_is_asked_about():
    book, saved = openpyxl.load_workbook(io.BytesIO(workbook(Data=BOOK))), io.BytesIO()
    book.active["A2"].font = openpyxl.styles.Font(strike=True)
    book.save(saved)
    with pytest.raises(RequestError, match="Row 2 is struck through"):
        read_positions(saved.getvalue())
    assert len(read_positions(saved.getvalue(), ignore="row 2").positions) == 1
