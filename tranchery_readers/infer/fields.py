"""The layouts of the two small tables whose headings are a request's own fields: a book's pools, and scenarios."""

import re
from typing import Any

from solver.schema import RequestError
from solver.schema.scenarios import Scenario
from tranchery_readers.apply.fields import TEXTS
from tranchery_readers.infer import units
from tranchery_readers.infer.draft import Draft
from tranchery_readers.infer.finding import Table
from tranchery_readers.infer.headings import Vocabulary
from tranchery_readers.infer.remarks import Remarks, is_prose
from tranchery_readers.results import PoolTerms
from tranchery_readers.table.cells import Sheet, listed, quoted

_FIELDS = {
    "pools": {"pool": "name", "index": "name", "ccy": "currency", **{x: x for x in PoolTerms.model_fields}},
    "scenarios": {"scenario": "label", "name": "names", "default": "defaults", "recovery": "recovery"}
    | {field: field for field in Scenario.model_fields},
}
_COMMENTS = ("comment", "comments", "note", "notes", "remark", "remarks", "description")


def holds(part: str, sheet: Sheet) -> bool:
    headings = [_key(cell) for cell in sheet.rows[0].filled]
    if sheet.title.casefold() == part or part == "scenarios":
        return sheet.title.casefold() == part or headings[0] == "scenario"
    return "pool" in headings and set(headings) <= {*_FIELDS[part], *_COMMENTS}


def _key(heading: str) -> str:
    return "_".join(re.findall("[a-z0-9]+", heading.casefold()))


def draft_of_fields(part: str, sheet: Sheet, options: Any) -> Draft:
    fields, rows = _FIELDS[part], sheet.rows
    (first, label), known = next(iter(fields.items())), listed(list(dict.fromkeys(fields.values())), most=20)
    if (
        top := next((at for at, row in enumerate(rows) if label in map(fields.get, map(_key, row.filled))), None)
    ) is None:
        raise RequestError.at("", f"No column is headed {first.title()}. The columns may be {known}")
    table = Table(sheet, [str(cell) for cell in rows[top].cells], rows[top + 1 :], rows[:top], rows[top : top + 1])
    draft = Draft(table, Vocabulary({}, (), (), ("",), (), ""), options)
    draft.remarks = Remarks()
    draft.find_records(lambda row: is_prose(row) and row.filled[0].startswith("#"))
    for column in draft.free_columns():
        if (field := fields.get(_key(table.headings[column]))) and field not in draft.roles:
            draft.roles[field] = column
            draft.take(column, field, unit=None if field in TEXTS else "bp" if field.endswith("_bp") else "units")
        elif _key(table.headings[column]) in _COMMENTS:
            draft.take(column, "comment")
        elif draft.filled(column):
            raise draft.ask_about_column(column, f"is there twice, or is none of {known}")
    for field, column in (each for each in draft.roles.items() if each[0] not in TEXTS):
        for row, (_, suffix) in units.numbers_in(draft, column, draft.rows):
            if suffix and field.endswith("_factor"):
                raise draft.fault(
                    row, column, f"{quoted(row[column])} could be a factor or a change. Write 25% more as 1.25"
                )
            if suffix and (field in ("days", "fx") or suffix not in ("%", "bp" if field.endswith("_bp") else "")):
                raise draft.fault(row, column, f"{quoted(row[column])} has a unit that {field} cannot have")
        units.bare_numbers(draft, column, draft.rows, field)
    return draft
