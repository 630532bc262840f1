"""Writes a draft out as a layout: plain data, in the shortest form that a person would type."""

import re
from collections import Counter
from collections.abc import Hashable, Mapping, Sequence
from typing import Any

from tranchery_readers.apply.matching import total_among
from tranchery_readers.apply.texts import ENDING, SHEET, STRUCK, TIME, Texts, headings_in, numbered, text_of
from tranchery_readers.infer.draft import Draft
from tranchery_readers.infer.headings import is_value
from tranchery_readers.infer.remarks import LABELS
from tranchery_readers.infer.statements import LIVE
from tranchery_readers.layout import CATEGORIES, LEVELS, VERSION
from tranchery_readers.table.cells import Row, Sheet, is_missing, is_rule
from tranchery_readers.table.dates import DATE_WITHIN, date_readings, is_date
from tranchery_readers.table.numbers import is_number

_DATED = {"date", "maturity", "trade_date", "start_date", "end_date", "default_date"}
_MOST_CATEGORIES = 6
"""An unused column with more different texts than this is free text, and is not watched for new ones."""
_MOST_COMMENTS = 200


def layout_of(draft: Draft, kind: str, sheet: Sheet) -> dict[str, Any]:
    """`sheet` is the file's own, whose cells the draft may have had respelt."""
    table, numbers = draft.table, {row.number for row in draft.rows}
    header = [row for row in sheet.rows if row.number in {each.number for each in table.header}]
    records = [row for row in sheet.rows if row.number in numbers]
    constants = dict(draft.constants)
    for key in (key for key in draft.said if isinstance(key, tuple) or any(key == row.number for row in header)):
        constants |= draft.said[key]
    columns = _columns(draft, header, records)
    layout = {"version": VERSION, "kind": kind, "encoding": draft.options.encoding, "separator": sheet.separator}
    layout |= {"header_rows": len(header)} | {key: _hoisted(columns, key) for key in ("decimal_mark", "date_order")}
    layout["date_order"] = draft.options.date_order or layout["date_order"]
    layout |= {"columns": {key: _short(spec) for key, spec in columns.items()}, "constants": constants}
    layout |= _texts(draft, sheet, header, numbers)
    lone = [row.filled[0] for row in draft.rows if len(row.filled) == 1 and not is_number(row.filled[0])]
    levels = [at for at, spec in draft.specs.items() if {*spec["role"]}.intersection(LEVELS) and not table.sources]
    lone += [total] if kind == "portfolio" and (total := total_among(records, levels)) else []
    layout["records"] = list(dict.fromkeys([*draft.lookalikes, *lone]))
    return {key: value for key, value in layout.items() if value or key == "header_rows"}


def _columns(draft: Draft, header: Sequence[Row], records: Sequence[Row]) -> dict[str, dict[str, Any]]:
    table = draft.table
    keys = numbered(headings_in(header, max(len(row.cells) for row in (*header, *records))))
    labels = {} if table.labels is None else draft.texts(table.labels)
    specs: dict[int, dict[str, Any]] = {}
    for origin, column, label in table.sources or [(at, at, None) for at in table.columns]:
        if isinstance(label, str) and table.labels is not None:
            about = draft.specs[table.labels]
            of = dict.fromkeys(about["role"], label) | about["values"].get(label, {})
        else:
            of = {"block": label} if label else {}
        if label in labels or not isinstance(label, str):
            is_measured = "decimal_mark" in draft.specs[column]
            spec = _closed(draft, column, set() if is_measured else {str(row[origin]) for row in records})
            specs[origin] = spec | {"of": spec.get("of", {}) | of}
    found: dict[str, dict[str, Any]] = {}
    slotted = [_with_slots(key, draft.slots.get((at,), {})) for at, key in enumerate(keys)]
    for at, key in enumerate(keys):
        if any(row[at] != "" for row in header) or any(not is_missing(row[at]) for row in records):
            found[slotted[at] if slotted.count(slotted[at]) == 1 or slotted[at] == "{date}" else key] = specs.get(
                at, {}
            )
    return found


def _closed(draft: Draft, column: int, texts: set[str]) -> dict[str, Any]:
    """The column as the layout has it. A column of categories lists them all, so that a new one is refused."""
    spec, table = {key: value for key, value in draft.specs[column].items() if value}, draft.table
    roles = spec.get("role", ["unused"])
    filled = sorted(text for text in texts if not is_missing(text))
    if roles == ["unused"] and not spec.get("values"):
        is_text = not any(is_value(text) or is_date(text) for text in filled[:50])
        are_categories = len(filled) <= _MOST_CATEGORIES and 2 * len(filled) <= len(draft.filled(column))
        is_watched = is_text and (
            are_categories or column in draft.remarks.columns or all(LIVE.fullmatch(x.lower()) for x in filled)
        )
        is_watched = is_watched or bool(len(filled) == 1 and draft.words(column) & draft.bearing)
        if not is_watched or len(filled) > _MOST_COMMENTS or draft.is_ignored(table.choice(column)):
            return {}
    if roles[0] in CATEGORIES or "status" in roles:
        known = filled + sorted(text for text in texts if "status" in roles and is_missing(text))
        spec["values"] = {text: {} for text in known} | spec.get("values", {})
    elif "label" in roles or "name" in roles or draft.words(column) & LABELS:
        endings = [text for text in filled if ENDING.search(text)]
        if len(endings) <= max(1, len(filled) // 2) and not table.sources:
            spec |= {"check_endings": True, "values": {text: {} for text in endings} | spec.get("values", {}) or None}
    if _DATED.intersection(roles) and not draft.options.date_order:
        spec["date_order"] = _date_order(draft, filled)
    return spec


def _date_order(draft: Draft, texts: Sequence[str]) -> str | None:
    """The order of day and month that the column proves, or else the table."""
    readings = [date_readings(text) for text in texts]
    if not any(len(days) == 1 for days in readings) and any(len(set(days.values())) > 1 for days in readings):
        readings = [date_readings(cell) for row in draft.table.body[:200] for cell in row.cells]
    proven = {order for days in readings if len(days) == 1 for order in days}
    return proven.pop() if len(proven) == 1 else None


def _hoisted(columns: Mapping[str, dict[str, Any]], key: str) -> str | None:
    """What all the columns agree on is said once."""
    found = Counter(spec[key] for spec in columns.values() if key in spec)
    # A column of plain dates proves no order, and is read under either.
    found = Counter({x: n for x, n in found.items() if x or key == "decimal_mark"})
    common = next(iter(found)) if len(found) == 1 else None
    for spec in (spec for spec in columns.values() if key in spec and spec[key] in (common, None)):
        del spec[key]
    return common


def _short(spec: dict[str, Any]) -> Any:
    roles = spec.get("role", ["unused"])
    found = {key: value for key, value in spec.items() if value or (key == "values" and value is not None)}
    found = {"role": roles if roles[1:] else roles[0]} | {key: found[key] for key in found if key != "role"}
    for key, field in (("values", roles[0]), ("suffixes", "unit")):
        if key in found and not any(found[key].values()):
            found[key] = list(found[key])
        elif key in found:
            found[key] = {
                text: x[field] if x.keys() == {field} and x[field] else dict(x) for text, x in found[key].items()
            }
    return found["role"] if len(found) == 1 else found


def _texts(draft: Draft, sheet: Sheet, header: Sequence[Row], records: set[int]) -> dict[str, Any]:
    """Every row and note that is no part of the table."""
    found: dict[str, Any] = {"remarks": {}, "sections": {}, "comments": {}, "skip": {}}

    def add(kind: str, key: Hashable, text: str) -> None:
        facts = draft.said.get(key, {})
        are_dates_facts = any(facts.get(name) for name in ("maturity", "trade_date", "default_date"))
        slotted = _with_slots(text, draft.slots.get(key, {}), are_dates_facts)
        is_ambiguous = "{any date}" in slotted and slotted.replace("{any date}", "{date}") in found[kind]
        found[kind].setdefault(text if is_ambiguous else slotted, {}).update(facts)

    if draft.said.get("sheet") or draft.slots.get("sheet"):
        name = _with_slots(SHEET + sheet.title, draft.slots.get("sheet", {}))
        found["remarks"][re.sub("[0-9]{4,}", "{digits}", name)] = draft.said["sheet"]
    first, totals = header[0].number if header else min(records), {row.number for row in draft.totals}
    for row in (row for row in sheet.rows if row.number not in records and row not in header and not is_rule(row)):
        if row.number < first or (row.number in draft.remarks.footnotes and row.number not in totals):
            add("remarks", row.number, text_of(row))
        elif row.number in draft.remarks.sections:
            add("sections", row.number, text_of(row))
        elif row.number in totals:
            found.setdefault("totals", []).append(_with_numbers_as_slots(row))
        elif all(text_of(row) != text_of(each) for each in header):
            found["skip"][_with_numbers_as_slots(row)] = None
    for text in (*(text for _, _, text in sheet.comments), *([STRUCK] if records.intersection(sheet.struck) else [])):
        add("comments", f"note {text}", text)
    return found | {"skip": list(found["skip"])}


def _with_numbers_as_slots(row: Row) -> str:
    text = _with_slots(" ".join("{number}" if is_number(cell) else cell for cell in row.filled), {})
    return text if Texts({text: None}).find(text_of(row)) else text_of(row)


def _with_slots(text: str, slots: Mapping[str, str], are_dates_facts: bool = False) -> str:
    """A day, a time and a reference level change from day to day. Any other number is part of what the text means."""

    def slot(match: re.Match[str]) -> str:
        if match[0].casefold() == slots.get("date"):
            return "{date}"
        return "{any date}" if date_readings(match[0]) and not are_dates_facts else match[0]

    found = TIME.sub("{time}", re.sub(DATE_WITHIN.pattern, slot, text, flags=re.I))
    if level := slots.get("reference"):
        *_, last = [None, *re.finditer(rf"(?<![0-9.,]){re.escape(level)}(?![0-9])", found)]
        found = f"{found[: last.start()]}{{reference}}{found[last.end() :]}" if last else found
    return found if Texts({found: None}).find(text) else text
