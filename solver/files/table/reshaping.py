"""Layouts that are turned into the usual one: a row for each thing, and a column for each number."""

import re
from collections.abc import Callable, Sequence
from dataclasses import replace

from solver.files.table.cells import Cell, Row, Sheet, is_missing
from solver.files.table.dates import is_date, tenor_in
from solver.files.table.finding import ROWS_SEARCHED, Table
from solver.files.table.headings import ASK, BID, SIDES, is_value, words_in
from solver.files.table.numbers import pair_in

_SIDE_AT_END = re.compile(r"(.+?)[ _-]+(bid|ask|offer|mid)", re.I)


def unpivoted(
    sheet: Sheet, label_heading: str, is_label: Callable[[str], bool], is_field: Callable[[Cell], object]
) -> Table | None:
    """A history, with a row for each date (or tenor) and a column for each name, as a row for each date and name.

    A terminal puts a row of fields such as `PX_LAST` under the names, and may give each name its own column of dates.
    """
    first = next((index for index, row in enumerate(sheet.rows[:ROWS_SEARCHED]) if _is_keyed(row)), 0)
    lines = [row for row in sheet.rows[first:] if _is_keyed(row)]
    if not first or 2 * len(lines) <= len(sheet.rows) - first - 3:
        return None
    sample, width = lines[:ROWS_SEARCHED], max(len(row.cells) for row in lines)
    keys = [column for column in range(width) if any(_is_key(row[column]) for row in sample)]
    above = sheet.rows[:first]
    filled = [column for column in range(keys[0], width) if any(row[column] != "" for row in (*sample, above[-1]))]
    values = [column for column in filled if column not in keys]
    found = ((top, labels) for top in above if (labels := _labels(top, values, keys, is_label)))
    top, labels = next(found, (None, {}))
    if top is None:
        return None
    under = (row for row in reversed(above) if row is not top)
    fields = next((row for row in under if all(is_field(row[column]) for column in values)), None)
    stems = [match[1] for label in labels.values() if (match := _SIDE_AT_END.fullmatch(label))]
    columns_of: dict[str, dict[str, int]] = {}
    for column, label in labels.items():
        sided = _SIDE_AT_END.fullmatch(label) if fields is None and len(set(stems)) < len(stems) else None
        label, heading = sided.groups() if sided else (label, str(fields[column]) if fields else "Quote")
        if columns_of.setdefault(label, {}).setdefault(heading, column) != column:
            return None
    headings = list(dict.fromkeys(heading for columns in columns_of.values() for heading in columns))
    body = []
    for label, columns in columns_of.items():
        start = min(columns.values())
        key, places = max(key for key in keys if key < start), [columns.get(heading, width) for heading in headings]
        origins = [key, start, *(place if place < width else start for place in places)]
        rows = (row for row in sheet.rows[first:] if _is_key(row[key]) or any(is_value(row[at]) for at in places))
        body += [Row(row.number, [row[key], label, *(row[at] for at in places)], origins) for row in rows]
    key_heading = "Date" if is_date(lines[0].filled[0]) else "Tenor"
    titles = [row for row in above if row not in (top, fields)]
    return Table(sheet, [key_heading, label_heading, *headings], body, titles, [keys[0], -1, *[-1] * len(headings)])


def _is_key(cell: Cell) -> bool:
    return is_date(cell) or tenor_in(cell) is not None


def _is_keyed(row: Row) -> bool:
    key, *rest = row.filled
    return _is_key(key) and any(map(is_value, rest)) and all(is_value(x) or is_missing(x) or _is_key(x) for x in rest)


def _labels(top: Row, values: Sequence[int], keys: Sequence[int], is_label: Callable[[str], bool]) -> dict[int, str]:
    """Each column's label. One over several fields is written once, over the first of them or over their dates."""
    labels, label = {}, ""
    for column in sorted({*keys, *values}):
        label = str(top[column]) or (label if column > keys[0] + 1 or len(keys) > 1 else "")
        if column in values:
            labels[column] = label
    distinct = set(labels.values())
    return labels if "" not in distinct and 2 * sum(map(is_label, distinct)) > len(distinct) else {}


def with_pairs_split(table: Table, columns: Sequence[int]) -> Table:
    """Each of these columns that has cells such as `54/56` becomes the bids, and a new last column the asks."""
    paired = [column for column in columns if any(pair_in(row[column]) for row in table.body[:ROWS_SEARCHED])]
    if not paired:
        return table
    headings, width = list(table.headings), len(table.headings)
    for column in paired:
        sides = "|".join(word for word in words_in(headings[column]) if SIDES.get(word) in (ASK, BID)) or "$^"
        stem = re.sub(f"({sides}) ?/? ?", "", headings[column], flags=re.I).strip()
        headings[column] = f"{stem} bid".strip()
        headings.append(f"{stem} ask".strip())
    body = []
    for row in table.body:
        cells = [row[column] for column in range(width)]
        for column in paired:
            cells[column], ask = pair_in(row[column]) or (row[column], row[column])
            cells.append(ask)
        origins = row.origins and [*row.origins, *(row.origins[column] for column in paired)]
        body.append(Row(row.number, [*cells, *row.cells[width:]], origins))
    origins = list(table.origins or table.columns)
    return replace(table, headings=headings, body=body, origins=origins + [origins[column] for column in paired])
