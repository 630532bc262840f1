"""From a file's bytes to the names of a request."""

from collections import Counter
from collections.abc import Sequence

from pydantic import ValidationError

from solver.files import units
from solver.files.cells import Row, Sheet, letter, listed, quoted, rows_named
from solver.files.columns import Columns, choose_columns
from solver.files.decoding import decode
from solver.files.delimited import read_delimited, split_single_column
from solver.files.headings import Role
from solver.files.models import MAX_FILE_BYTES, Constituents, NamedPortfolio, ReadOptions
from solver.files.rows import rows_of_names
from solver.files.table import Table, find_table
from solver.files.values import Column
from solver.files.workbook import is_workbook, read_workbook
from solver.schema import Problem, RequestError
from solver.schema.base import MOST_PROBLEMS
from solver.schema.requests import MAX_NAMES, Name

_FIELDS: dict[Role, str] = {
    "name": "name",
    "spread": "spread_bp",
    "x0": "x0",
    "recovery": "recovery",
    "weight": "weight",
}
_CONVERTERS = {"spread": units.spreads, "x0": units.distances, "recovery": units.recoveries}


def read_constituents(data: bytes, options: ReadOptions | None = None) -> Constituents:
    """Reads a CSV or xlsx file. Raises RequestError, with the row and column of each fault."""
    options = options or ReadOptions()
    notes: list[str] = []
    table = find_table(_sheets(data, options, notes), options, notes)
    columns = choose_columns(table, options, notes)
    rows = rows_of_names(table, columns, notes)
    if not rows:
        raise RequestError.at("", "The file has headings, but no names below them")
    if len(rows) > MAX_NAMES:
        raise RequestError.at("", f"The file has {len(rows):,} names, and the limit is {MAX_NAMES:,}")
    if "name" in columns:
        notes.append(f"Names: {table.label(columns['name'])}.")
    names = _names(table, columns, rows, options, notes)
    if repeated := [
        quoted(label) for label, count in Counter(name.name for name in names).items() if label and count > 1
    ]:
        notes.append(f"Listed more than once, and kept as separate names: {listed(repeated)}.")
    if unused := [
        quoted(text) for column, text in enumerate(table.headings) if text and column not in columns.values()
    ]:
        notes.append(f"Columns not used: {listed(unused, most=30)}.")
    headings = [heading or letter(column) for column, heading in enumerate(table.headings)]
    return Constituents(portfolio=NamedPortfolio(names=names), notes=notes, columns=headings)


def _sheets(data: bytes, options: ReadOptions, notes: list[str]) -> list[Sheet]:
    if len(data) > MAX_FILE_BYTES:
        raise RequestError.at("", f"The file is larger than {MAX_FILE_BYTES // 10**6} MB")
    if is_workbook(data):
        return [split_single_column(sheet) for sheet in read_workbook(data, options.sheet)]
    if options.sheet:
        raise RequestError.at("/sheet", "The file is text, which has no sheets")
    return [read_delimited(decode(data, options.encoding, notes))]


def _names(table: Table, columns: Columns, rows: Sequence[Row], options: ReadOptions, notes: list[str]) -> list[Name]:
    faults: list[Problem] = []
    values: dict[str, units.Values] = {}
    if "weight" in columns:
        values["weight"] = units.weights(Column(table, columns["weight"], rows, notes, faults), options)
        # An index lists a defaulted name with no weight, and often with no spread.
        if weightless := [row for row in rows if values["weight"].get(row.number) == 0]:
            if len(weightless) == len(rows):
                raise RequestError([table.fault(rows[0], columns["weight"], "every weight is 0")])
            labels = listed([quoted(row[columns.get("name", 0)]) for row in weightless])
            notes.append(f"Left out {rows_named(weightless)}, with a weight of 0: {labels}.")
            rows = [row for row in rows if values["weight"].get(row.number) != 0]
    for role, column in columns.items():
        if convert := _CONVERTERS.get(role):
            values[_FIELDS[role]] = convert(Column(table, column, rows, notes, faults), options)
    if faults:
        raise RequestError(faults[:MOST_PROBLEMS])
    return [_name(table, columns, row, values) for row in rows]


def _name(table: Table, columns: Columns, row: Row, values: dict[str, units.Values]) -> Name:
    fields: dict[str, object] = {field: found[row.number] for field, found in values.items() if row.number in found}
    if "name" in columns and row[columns["name"]] != "":
        fields["name"] = str(row[columns["name"]])
    try:
        return Name.model_validate(fields)
    except ValidationError as error:
        first = error.errors()[0]
        role = next(role for role, field in _FIELDS.items() if field == first["loc"][0])
        cause = f"{quoted(row[columns[role]])} is out of range. {first['msg']}"
        raise RequestError([table.fault(row, columns[role], cause)]) from None
