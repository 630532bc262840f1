"""Tables that are turned into the usual one: a row for each thing, and a column for each number."""

import re
from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import NamedTuple

from solver.tenor import Tenor
from tranchery_readers.infer.finding import ROWS_SEARCHED, Table
from tranchery_readers.infer.headings import Vocabulary, is_value, months_in
from tranchery_readers.infer.remarks import is_prose
from tranchery_readers.table.cells import MAX_COLUMNS, Cell, Row, Sheet, is_missing
from tranchery_readers.table.dates import date_readings, tenor_in

_CASH = re.compile(r"[ _](price|prc|upfront)\b", re.I)
_SIDE_AT_END = re.compile(r"(.+?)[ _-]+(bid|ask|offer|mid)", re.I)


def unpivoted(sheet: Sheet, label_heading: str, is_label: Callable[[str], bool], words: Vocabulary) -> Table | None:
    """A history, with a row for each date (or tenor) and a column for each name, as a row for each date and name.

    A terminal puts a row of fields such as `PX_LAST` under the names, and may give each name its own column of dates.
    """
    if not (block := _block(sheet)):
        return None
    above = sheet.rows[: block.first]
    # Of several rows that could be the names, such as a code under each, the first. A group's name covers many.
    found = [(top, labels) for top in above if (labels := _labels(top, block, is_label))]
    top, labels = max(found, key=lambda pair: len(set(pair[1].values())), default=(None, {}))
    # Among many tickers there may be an R, which is also a heading.
    if top is None or 10 * sum(bool(words.role_of(x)) and not is_label(x) for x in labels.values()) > len(labels):
        return None
    if block.texts and not _are_remarks(sheet, top, block, words):
        return None
    under = (row for row in reversed(above) if row is not top)
    fields = next((row for row in under if all(words.role_of(row[column]) for column in block.values)), None)
    if not (columns_of := _by_label(labels, fields)):
        return None
    headings = list(dict.fromkeys(heading for columns in columns_of.values() for heading in columns))
    body: list[Row] = []
    sources: list[tuple[int, int, str | int | None]] = [
        (at, 2 + len(headings) + n, None) for n, at in enumerate(block.texts)
    ]
    keys = {
        x: max((at for at in block.keys if at < min(columns_of[x].values())), default=block.keys[0]) for x in columns_of
    }
    for label, columns in columns_of.items():
        key, places = keys[label], [*(columns.get(heading, MAX_COLUMNS) for heading in headings), *block.texts]
        sources.append((key, 0, label if len(set(keys.values())) == len(keys) > 1 else None))
        sources += [(at, 2 + headings.index(heading), label) for heading, at in columns.items()]
        for row in sheet.rows[block.first :]:
            if _is_key(row[key], serial=True) or any(is_value(row[place]) for place in places):
                body.append(Row(row.number, [row[key], label, *(row[place] for place in places)]))
    key_heading = "Tenor" if tenor_in(sheet.rows[block.first][block.keys[0]]) else "Date"
    start = min(above.index(row) for row in (top, fields) if row)
    headings = [key_heading, label_heading, *headings, *(str(top[column]) for column in block.texts)]
    body += _remarks(sheet.rows[block.first :], len(headings))
    return Table(sheet, headings, body, [x for x in above if x not in (top, fields)], above[start:], sources, labels=1)


def _remarks(rows: Sequence[Row], width: int) -> list[Row]:
    """The lines of text among these rows, moved beyond a reshaped table's columns."""
    lines = (row for row in rows if is_prose(row) and not _is_key(row.filled[0], serial=False))
    return [Row(row.number, [*[""] * width, *row.filled]) for row in lines]


class _Block(NamedTuple):
    """Rows of numbers that each have a date or a tenor: the first of them, and their columns by what they hold."""

    first: int
    keys: list[int]
    values: list[int]
    texts: list[int]


def _is_key(cell: Cell, serial: bool) -> bool:
    return bool(date_readings(cell, serial)) or tenor_in(cell) is not None


def _block(sheet: Sheet) -> _Block | None:
    top = sheet.rows[:ROWS_SEARCHED]
    dated = {at for row in top for at, cell in enumerate(row.cells) if str(cell).casefold() in ("date", "dates")}

    def is_keyed(row: Row) -> bool:
        keyed = [_is_key(cell, column in dated) for column, cell in enumerate(row.cells)]
        return any(keyed) and any(is_value(cell) and not is_key for cell, is_key in zip(row.cells, keyed, strict=True))

    sample = [row for row in top if is_keyed(row)]
    first = top.index(sample[0]) if sample else 0
    if not first or 2 * len(sample) <= len(top) - first - 3:
        return None
    block = _Block(first, [], [], [])
    for column in range(max(len(row.cells) for row in sample)):
        cells = [row[column] for row in sample if not is_missing(row[column])]
        if 2 * sum(_is_key(cell, column in dated) for cell in cells) > len(cells):
            block.keys.append(column)
        elif cells and not any(map(is_value, cells)) and not months_in(top[first - 1][column]):
            block.texts.append(column)
        elif any(row[column] != "" for row in (*sample, top[first - 1])):
            block.values.append(column)
    if not (block.keys and block.values):
        return None
    # 3M and ON are companies too, so tenors count only as a curve's.
    tenors = {tenor_in(row[block.keys[0]]) for row in sample} - {None}
    return block if not tenors or "5Y" in tenors else None


def _are_remarks(sheet: Sheet, top: Row, block: _Block, words: Vocabulary) -> bool:
    """A column of text may be remarks on a history, but is more often the names of a table in the usual layout."""
    keys = [row[block.keys[0]] for row in sheet.rows[block.first :]]
    is_usual = any(words.role_of(top[column]) for column in block.texts)
    return not is_usual and len(block.values) > 1 and len(set(keys)) == len(keys) and block.texts[0] > block.keys[0]


def _labels(top: Row, block: _Block, is_label: Callable[[str], bool]) -> dict[int, str]:
    """Each column's label. One over several fields is written once, over the first of them or over their dates."""
    labels: dict[int, str] = {}
    label = ""
    for column in sorted((*block.keys, *block.values)):
        label = str(top[column]) or (label if labels or len(block.keys) > 1 else "")
        if column in block.values:
            labels[column] = label
    distinct = set(labels.values())
    return labels if "" not in distinct and 2 * sum(map(is_label, distinct)) > len(distinct) else {}


def _by_label(labels: dict[int, str], fields: Row | None) -> dict[str, dict[str, int]]:
    """Each label's columns, by their headings. Empty if two cannot be told apart."""
    stems = [match[1] for label in labels.values() if (match := _SIDE_AT_END.fullmatch(label))]
    columns_of: dict[str, dict[str, int]] = {}
    for column, text in labels.items():
        sided = _SIDE_AT_END.fullmatch(text) if fields is None and len(set(stems)) < len(stems) else None
        label, heading = sided.groups() if sided else (text, str(fields[column]) if fields else "Quote")
        if not text[0].isdigit() and (cash := _CASH.search(text)):
            heading = "Upfront" if cash[1].casefold() == "upfront" else "Price"
        if columns_of.setdefault(label, {}).setdefault(heading, column) != column:
            return {}
    return columns_of


def with_tenors_as_rows(table: Table) -> Table:
    """Of a curve with a column for each tenor, and a row for each day or currency."""
    tenors = {at: tenor for at in table.columns if (tenor := tenor_in(table.headings[at]))}
    worded = {at: Tenor.split_from(table.headings[at]) for at in table.columns}
    stems = {rest.strip(" _-") for tenor, rest in worded.values() if tenor}
    if len(stems) == 1 and not tenors:  # as in Zero 1Y, Zero 5Y
        tenors = {at: str(tenor) for at, (tenor, _) in worded.items() if tenor}
    if len(tenors) < 2:
        return table
    others = [at for at in table.columns if at not in tenors]
    rows = [row for row in table.body if any(is_value(row[at]) for at in tenors)]
    body = [Row(row.number, [row[at], tenors[at], *(row[x] for x in others)]) for row in rows for at in tenors]
    headings = [(len(stems) == 1 and min(stems)) or "Rate", "Tenor", *(table.headings[at] for at in others)]
    sources = [*((at, 0, tenors[at]) for at in tenors), *((at, 2 + n, None) for n, at in enumerate(others))]
    return replace(table, headings=headings, body=body + _remarks(table.body, len(headings)), sources=sources, labels=1)


def with_blocks_stacked(table: Table) -> Table:
    """Of a table whose headings all repeat, because its second half is printed beside its first."""
    headed = [at for at in table.columns if table.headings[at]]
    headings = list(dict.fromkeys(table.headings[at] for at in headed))
    if not 1 < len(headings) < len(headed) or [table.headings[at] for at in headed] != headings * (
        len(headed) // len(headings)
    ):
        return table
    if table.above and table.above[-1].filled[1:]:
        return table  # each block has its own title, so they are not one table
    blocks = [headed[start : start + len(headings)] for start in range(0, len(headed), len(headings))]
    body = [Row(row.number, [row[at] for at in block]) for block in blocks for row in table.body]
    sources = [(at, column, number) for number, block in enumerate(blocks, start=1) for column, at in enumerate(block)]
    return replace(table, headings=headings, body=[row for row in body if row.filled], sources=sources)
