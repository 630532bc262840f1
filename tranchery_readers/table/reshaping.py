"""Layouts that are turned into the usual one: a row for each thing, and a column for each number."""

import re
from bisect import bisect_right
from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import NamedTuple

from solver.schema import RequestError
from tranchery_readers.table.cells import MAX_CELLS, MAX_COLUMNS, Cell, Row, Sheet, is_missing, quoted
from tranchery_readers.table.dates import date_readings, tenor_in
from tranchery_readers.table.finding import ROWS_SEARCHED, Table
from tranchery_readers.table.headings import ASK, BID, SIDES, Vocabulary, is_value, months_in, words_in
from tranchery_readers.table.numbers import pair_in, size_of, upfront_and_coupon_in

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
    body = []
    for label, columns in columns_of.items():
        start = min(columns.values())
        key = max((key for key in block.keys if key < start), default=block.keys[0])
        places = [*(columns.get(heading, MAX_COLUMNS) for heading in headings), *block.texts]
        origins = [key, start, *(start if place == MAX_COLUMNS else place for place in places)]
        for row in sheet.rows[block.first :]:
            if _is_key(row[key], serial=True) or any(is_value(row[place]) for place in places):
                body.append(Row(row.number, [row[key], label, *(row[place] for place in places)], origins))
    key_heading = "Tenor" if tenor_in(sheet.rows[block.first][block.keys[0]]) else "Date"
    return Table(
        sheet,
        [key_heading, label_heading, *headings, *(str(top[column]) for column in block.texts)],
        body,
        above=[row for row in above if row not in (top, fields)],
        origins=[block.keys[0], -1, *[-1] * len(headings), *block.texts],
    )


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
            if _is_cut_short(cells[column], ask):
                cause = f"the ask in {quoted(row[column])} seems to be only its last digits. Write it in full"
                raise RequestError([table.fault(row, column, cause)])
            cells.append(ask)
        origins = row.origins and [*row.origins, *(row.origins[column] for column in paired)]
        body.append(Row(row.number, [*cells, *row.cells[width:]], origins))
    origins = list(table.origins or table.columns)
    return replace(table, headings=headings, body=body, origins=origins + [origins[column] for column in paired])


def _is_cut_short(bid: Cell, ask: Cell) -> bool:
    """A dealer writes 191/95 for 191/195, and 10.25/75 for 10.25/10.75."""
    if not re.fullmatch(r"([0-9]{3,}|-?[0-9]+\.[0-9]{2})/[0-9]{1,2}", f"{bid}/{ask}"):
        return False
    first, second = float(str(bid)), float(str(ask))
    return abs(second - first) > max(3, first / 4)


def with_coupons_split(table: Table, columns: Sequence[int], coupon: int | None) -> Table:
    """Cells such as `43.96% + 100` in these columns keep the upfront, and give the rest to the column of coupons."""
    found = {row: (at, both) for row in table.body for at in columns if (both := upfront_and_coupon_in(row[at]))}
    if not found:
        return table
    if coupon is None:
        coupon, origins = len(table.headings), list(table.origins or table.columns)
        table = replace(table, headings=[*table.headings, "Coupon"], origins=[*origins, origins[columns[0]]])

    def split(row: Row) -> Row:
        column, (upfront, running) = found[row]
        if row[coupon] != "" and size_of(row[coupon]) != size_of(running):
            return row  # two coupons: it will be refused as no number
        cells = [row[at] for at in range(max(len(row.cells), len(table.headings)))]
        cells[column], cells[coupon] = upfront, running
        return Row(row.number, cells, row.origins and [*row.origins, row.origins[column]])

    return replace(table, body=[split(row) if row in found else row for row in table.body])


def with_merged_cells_filled(table: Table, amounts: Sequence[int]) -> Table:
    """A merged cell holds for all its rows, but for `amounts`, which they may share.

    A row with just one cell of its own is a remark, and no further record.
    """
    if not table.sheet.merged or table.origins:
        return table
    numbers = [row.number for row in table.body]
    cells = {row.number: list(row.cells) for row in table.body if len(row.filled) > 1}
    tops, budget = {row.number: row for row in table.body}, MAX_CELLS
    for column, first, last in table.sheet.merged:
        covered = numbers[bisect_right(numbers, first) : bisect_right(numbers, last)]
        if (budget := budget - len(covered)) < 0:
            raise RequestError.at("", "The sheet's merged cells overlap. Save it again")
        for number in covered if first in tops and column < len(table.headings) and column not in amounts else ():
            if own := cells.get(number):
                own += [""] * (column + 1 - len(own))
                own[column] = tops[first][column]
    return replace(table, body=[Row(row.number, cells.get(row.number, row.cells)) for row in table.body])
