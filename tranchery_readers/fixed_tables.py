"""The two small tables whose headings are a request's own fields: a book's pools, and scenarios."""

import re
from collections.abc import Callable, Mapping
from typing import Any

from pydantic import TypeAdapter, ValidationError

from solver.schema import RequestError
from solver.schema.documents import is_document, parse_document
from solver.schema.mark import MAX_POOLS
from solver.schema.scenarios import MAX_SCENARIOS, Scenario
from tranchery_readers.kinds import POOL_SHEETS, SCENARIO_SHEETS
from tranchery_readers.opening import Source, refuse_lost_cells, sheets_in
from tranchery_readers.options import FileOptions
from tranchery_readers.results import Pools, PoolTerms, Scenarios
from tranchery_readers.table.cells import Row, Sheet, doubt, listed, quoted
from tranchery_readers.table.decoding import decode
from tranchery_readers.table.finding import Table
from tranchery_readers.table.headings import Vocabulary
from tranchery_readers.table.reading import Reading
from tranchery_readers.table.records import is_prose, refuse_shifted_cells
from tranchery_readers.table.workbook import is_workbook

_POOL_FIELDS = {"pool": "name", "index": "name", "ccy": "currency", **{x: x for x in PoolTerms.model_fields}}
_SCENARIO_FIELDS = {"scenario": "label", "name": "names", "default": "defaults", "recovery": "recovery"}
_SCENARIO_FIELDS |= {field: field for field in Scenario.model_fields}
_TEXTS = ("label", "pool", "sector", "name", "like", "currency")
_COMMENTS = ("comment", "comments", "note", "notes", "remark", "remarks", "description")
_LARGEST_DOCUMENT = 2**18  # YAML is read at about that much a second
_NO_VOCABULARY = Vocabulary({}, (), (), ("",), (), "")


def holds_pools(sheet: Sheet) -> bool:
    headings = {_key(cell) for cell in sheet.rows[0].filled}
    return sheet.title.casefold() in POOL_SHEETS or ("pool" in headings and headings <= {*_POOL_FIELDS, *_COMMENTS})


def holds_scenarios(sheet: Sheet) -> bool:
    return sheet.title.casefold() in SCENARIO_SHEETS or _key(sheet.rows[0].filled[0]) == "scenario"


def parse_pools(data: Source, options: FileOptions | None = None) -> Pools:
    """A row for each pool: its name, and any of Currency, FX and Like."""
    reading, rows = _open(data, options or FileOptions(), holds_pools, _POOL_FIELDS, "name", MAX_POOLS)
    pools = [reading.build(PoolTerms, _fields(reading, row), row, reading.roles) for row in rows]
    return Pools(pools=pools, **reading.account())


def parse_scenarios(data: Source, options: FileOptions | None = None) -> Scenarios:
    """A table with a row for each scenario; or TOML, YAML or JSON with a list `scenarios`."""
    options = options or FileOptions()
    if isinstance(data, bytes) and not is_workbook(data) and is_document(text := decode(data, options.encoding, [])):
        return _from_document(text)
    reading, rows = _open(data, options, holds_scenarios, _SCENARIO_FIELDS, "label", MAX_SCENARIOS)
    scenarios = []
    for row in rows:
        fields = _fields(reading, row)
        recovery = {"recovery": fields.pop("recovery")} if "recovery" in fields else {}
        if recovery and "defaults" not in fields:
            cause = "it is what the defaults recover, and the row has none. To move all recoveries, use recovery_add"
            raise RequestError([reading.table.fault(row, reading.roles["recovery"], cause)])
        fields |= (
            {"defaults": [{"name": name, **recovery} for name in fields["defaults"]]} if "defaults" in fields else {}
        )
        scenarios.append(reading.build(Scenario, fields, row, reading.roles))
    return Scenarios(scenarios=scenarios, **reading.account())


def _from_document(text: str) -> Scenarios:
    if len(text) > _LARGEST_DOCUMENT:
        raise RequestError.at("", f"The file is larger than {_LARGEST_DOCUMENT >> 10} KiB. Write it as CSV")
    found = parse_document(text)
    if isinstance(found, dict) and found.keys() in ({"scenarios"}, {"scenario"}):
        (found,) = found.values()
    if not isinstance(found, list) or not 0 < len(found) <= MAX_SCENARIOS:
        raise RequestError.at("", f"It should hold nothing but a list `scenarios`, of up to {MAX_SCENARIOS}")
    try:
        return Scenarios(scenarios=TypeAdapter(list[Scenario]).validate_python(found), notes=[], columns=[])
    except ValidationError as error:
        raise RequestError.from_pydantic(error.errors()) from None


def _key(heading: str) -> str:
    return "_".join(re.findall("[a-z0-9]+", heading.casefold()))


def _open(
    data: Source, options: FileOptions, holds: Callable[[Sheet], bool], fields: Mapping[str, str], label: str, most: int
) -> tuple[Reading[FileOptions], list[Row]]:
    notes: list[str] = []
    sheets = sheets_in(data, options, notes)
    sheet, *others = [*filter(holds, sheets)] or sheets
    if others:
        raise doubt("sheet", "Several sheets could hold the table. Set `sheet`", [x.title for x in (sheet, *others)])
    top = next((at for at, row in enumerate(sheet.rows) if label in map(fields.get, map(_key, row.filled))), None)
    known = listed(list(dict.fromkeys(fields.values())), most=20)
    if top is None:
        raise RequestError.at("", f"No column is headed {next(iter(fields)).title()}. The columns may be {known}")
    table = Table(sheet, [str(cell) for cell in sheet.rows[top].cells], sheet.rows[top + 1 :], sheet.rows[:top])
    refuse_lost_cells(table)
    reading = Reading(table, _NO_VOCABULARY, options, notes)
    for column in reading.free_columns():
        key = _key(table.headings[column])
        if key in fields and fields[key] not in reading.roles:
            reading.roles[fields[key]] = column
        elif key not in _COMMENTS and reading.filled(column, table.body):
            raise reading.ask_about_column(column, f"is there twice, or is none of {known}")
    rows = reading.records("a row of the table", lambda row: is_prose(row) and row.filled[0].startswith("#"))
    refuse_shifted_cells(table, rows)
    if not 0 < len(rows) <= most:
        raise RequestError.at("", f"The table has {len(rows):,} rows, and should have from 1 to {most}")
    return reading, rows


def _fields(reading: Reading[FileOptions], row: Row) -> dict[str, Any]:
    fields: dict[str, Any] = {}
    for field, index in reading.roles.items():
        if (cell := str(row[index])) == "":
            continue
        if field in _TEXTS:
            fields[field] = cell
        elif field in ("names", "defaults"):
            fields[field] = [name.strip() for name in re.split("[;|]", cell) if name.strip()]
        else:
            fields[field] = _number(reading, row, field)
    return fields


def _number(reading: Reading[FileOptions], row: Row, field: str) -> float | int:
    """In the field's own unit, unless the cell has a %."""
    column = reading.column(reading.roles[field], [row])
    numbers = column.quantities(field)
    reading.raise_faults()
    ((_, (value, unit)),) = numbers
    is_in_bp = field.endswith("_bp")
    if unit not in ("", "%", "bp" if is_in_bp else "") or (unit and field in ("days", "fx")):
        column.refuse(row, f"{quoted(row[column.index])} has a unit that {field} cannot have")
    elif unit and field.endswith("_factor"):
        column.refuse(row, f"{quoted(row[column.index])} could be a factor or a change. Write 25% more as 1.25")
    reading.raise_faults()
    value = value if unit != "%" else value * 100 if is_in_bp else value / 100
    return int(value) if field == "days" and value == int(value) else float(value)
