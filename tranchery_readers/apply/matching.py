"""Finds a layout's table in a file, and refuses every heading, remark and category that the layout does not know."""

import re
from bisect import bisect_right
from collections import Counter, defaultdict
from collections.abc import Container, Iterable, Iterator, Sequence
from typing import Any, NamedTuple

from solver.schema import RequestError
from tranchery_readers.apply.records import Group, Place, Record, Said, Table
from tranchery_readers.apply.texts import ENDING, SHEET, STRUCK, Texts, headings_in, numbered, text_of
from tranchery_readers.layout import CATEGORIES, LEVELS, Layout, LayoutMismatch
from tranchery_readers.opening import Source, sheets_in
from tranchery_readers.table.cells import (
    MAX_CELLS,
    MAX_COLUMNS,
    UNSAVED,
    Row,
    Sheet,
    is_missing,
    is_rule,
    letter,
    quoted,
    same_text,
)
from tranchery_readers.table.numbers import is_number, marks_proven_by, size_of

_ROWS_SEARCHED = 200
_SHARED_ROLES = {"unused", "comment", "status", "description", "default_date", "end_date", "final_price"}
_SHARED_ROLES |= {"default_recovery", "current_notional", "tier", "clause", "source", "curve", "currency"}
"""The roles that several columns of one record may have."""


class Header(NamedTuple):
    found: int
    """How many of the layout's headings it has."""
    sheet: Sheet
    start: int


def sheets_for(data: Source, layout: Layout) -> list[Sheet]:
    known = {word for heading in layout.columns for word in heading.casefold().split()}

    def count(row: Row) -> int:
        return sum(known.issuperset(cell.casefold().split()) for cell in row.filled)

    wanted = layout.sheet if isinstance(data, bytes) and data.startswith(b"PK") and not layout.more_sheets else None
    try:
        return sheets_in(data, count, wanted, layout.encoding, layout.separator or "")
    except RequestError as error:
        if error.problems[0].option != "sheet":
            raise
        raise LayoutMismatch.of(f"The file lacks the layout's sheet {quoted(wanted)}") from None


def header_in(sheet: Sheet, layout: Layout) -> Header:
    """The rows that have the most of the layout's headings."""
    known, count = Texts(layout.columns), layout.header_rows
    if not count:
        start = next((at for at, row in enumerate(sheet.rows) if any(map(is_number, row.cells))), 0)
        return Header(sum(bool(known.find(letter(at))) for at in range(len(sheet.rows[start].cells))), sheet, start)
    best = Header(0, sheet, 0)
    for start in range(min(len(sheet.rows), _ROWS_SEARCHED)):
        rows = sheet.rows[start : start + count]
        keys = numbered(headings_in(rows, max(len(row.cells) for row in rows)))
        written = (known.find(key) for at, key in enumerate(keys) if key != letter(at) or rows[-1][at] != "")
        if (found := len({match[0] for match in written if match})) > best.found:
            best = Header(found, sheet, start)
        if found == len(layout.columns):
            break
    return best


def has_all_headings(sheet: Sheet, layout: Layout) -> bool:
    headed = [key for key in layout.columns if not (layout.header_rows and re.fullmatch("[A-Z]", key))]
    return header_in(sheet, layout).found >= max(len(headed), 1)


def headers_of(sheets: Sequence[Sheet], layout: Layout) -> list[tuple[Layout, Header]]:
    """The table of the layout, and that of each of its `more_sheets`."""
    found = []
    for each in (layout, *layout.more_sheets):
        named = [sheet for sheet in sheets if not each.sheet or not sheet.title or same_text(sheet.title, each.sheet)]
        if not named:
            raise LayoutMismatch.of(f"The file lacks the layout's sheet {quoted(each.sheet)}")
        found.append((each, max((header_in(sheet, each) for sheet in named), key=lambda header: header.found)))
    for sheet in sheets if layout.more_sheets or not layout.sheet else ():
        if all(sheet is not header.sheet for _, header in found) and any(has_all_headings(sheet, x) for x, _ in found):
            raise LayoutMismatch.of(f"The sheet {quoted(sheet.title)} is new, and has the layout's headings too")
    return found


def table_at(header: Header, layout: Layout, options: Any) -> Table:
    """The records under that header. Raises LayoutMismatch with every difference."""
    sheet, end = header.sheet, header.start + layout.header_rows
    if not header.found:
        expected = ", ".join(map(quoted, list(layout.columns)[:8]))
        raise LayoutMismatch.of(f"The file starts with {quoted(text_of(sheet.rows[0]))}, and lacks {expected}")
    if sheet.is_too_wide:
        raise RequestError.at("", f"The sheet {quoted(sheet.title)} has more than {MAX_COLUMNS:,} columns")
    if sheet.separator and layout.separator not in (None, sheet.separator):
        # It may have been saved in another locale, so only its own numbers show its decimal mark.
        marks = marks_proven_by(cell for row in sheet.rows[end : end + _ROWS_SEARCHED] for cell in row.cells)
        unknown = {"decimal_mark": marks.pop() if len(marks) == 1 else None, "date_order": None}
        columns = {key: column.model_copy(update=unknown) for key, column in layout.columns.items()}
        layout = layout.model_copy(update={**unknown, "columns": columns})
    table = Table(layout, options, sheet, dict(layout.constants))
    head = sheet.rows[header.start : end]
    rows = _sort_rows(table, sheet.rows[: header.start], head, sheet.rows[end:])
    _refuse_shifted_cells(sheet, head, list(rows))
    _match_columns(table, head, list(rows))
    levels = [place.index for place in table.places if place.role in LEVELS and place.of.keys() <= {"maturity", "date"}]
    if layout.kind == "portfolio" and (total := total_among(list(rows), levels)) not in (None, *layout.records):
        table.differences.append(f"The last row, {quoted(total)}, is the sum of the others, and is not among `totals`")
    _take_comments(table, rows, sheet.rows[end].number if sheet.rows[end:] else 0)
    filled = with_merged_cells_filled(sheet, list(rows), {x.index for x in table.places if "notional" in x.spec.role})
    facts = {row: _facts_of(table, row, near) for row, near in zip(filled, rows.values(), strict=True)}
    if table.differences:
        raise LayoutMismatch.of(*dict.fromkeys(table.differences))
    groups = _groups(table)
    if len(groups) * len(facts) > MAX_CELLS:
        raise RequestError.at("", f"The table has more than {MAX_CELLS:,} records")
    # Tenors side by side stay with their row. Any other group of columns is a table of its own.
    by_row = all(group.facts.keys() <= {"maturity", "tenor"} for group in groups)
    pairs = [(row, x) for row in facts for x in groups] if by_row else [(row, x) for x in groups for row in facts]
    kept = [(row, x) for row, x in pairs if not x.own or any(row[place.index] != "" for place in x.own)]
    # A row that fills no group is still a record, whose faults are then reported.
    kept += [(row, groups[0]) for row in sorted(facts.keys() - {row for row, _ in kept}, key=lambda row: row.number)]
    table.records = [Record(table, row, group, facts[row]) for row, group in kept]
    if dropped := [record.row for record in table.records if record.fact("status") == "drop"]:
        table.note("Left out {}, whose status is to be dropped.", dropped)
        table.records = [record for record in table.records if record.fact("status") != "drop"]
    return table


def _sort_rows(
    table: Table, above: Sequence[Row], head: Sequence[Row], body: Sequence[Row]
) -> dict[Row, dict[str, Any]]:
    """The rows that are records, each with the facts of its section. The layout must know all the others."""
    layout, title = table.layout, table.sheet.title
    remarks, sections, skip = Texts(layout.remarks), Texts(layout.sections), Texts(dict.fromkeys(layout.skip))
    unseen, records = set(layout.remarks), {text.casefold() for text in layout.records}

    def remark(text: str, place: str) -> dict[str, Any] | None:
        if not (match := remarks.find(text)):
            return None
        unseen.discard(match[0])
        table.said.append(Said(place, text.removeprefix(SHEET), facts := layout.remarks[match[0]] | match[1]))
        table.general |= facts
        return facts

    remark(SHEET + title, "The sheet's name")
    for row in above:
        if not is_rule(row) and remark(text_of(row), f"Row {row.number}") is None and not skip.find(text_of(row)):
            table.differences.append(f"Row {row.number} has a new remark: {quoted(text_of(row), 200)}")
    found: dict[Row, dict[str, Any]] = {}
    section: dict[str, Any] = {}
    repeated = {text_of(row) for row in head}
    for row in body:
        text = text_of(row)
        if is_rule(row) or text in repeated or skip.find(text):
            table.skipped += [] if is_rule(row) else [row]
        elif match := sections.find(text):
            unseen.discard(match[0])
            table.said.append(Said(f"Row {row.number}", text, facts := layout.sections[match[0]] | match[1]))
            section = section | facts
        elif (stated := remark(text, f"Row {row.number}")) is not None:
            section = section | stated
        else:
            found[row] = section
    totals, left = Texts(dict.fromkeys(layout.totals)), Counter(layout.totals)
    while found and (match := totals.find(text_of(last := next(reversed(found))))) and left[match[0]]:
        left[match[0]] -= 1
        table.skipped.append(last)
        del found[last]
    for row, merged in zip(rows := list(found), with_merged_cells_filled(table.sheet, rows, ()), strict=True):
        first, *others = merged.filled
        if first.casefold() in records:
            found[row] = found[row] if others else {}
            table.note(f"Row {row.number}, {quoted(first)}, was taken as a {table.thing}. If it is a total, delete it.")
        elif not (others or is_number(first)):
            table.differences.append(f"Row {row.number} has a new remark: {quoted(first, 200)}")
            del found[row]
    table.differences += [f"The layout's remark {quoted(text, 200)} is not in the file" for text in sorted(unseen)]
    return found


def total_among(rows: Sequence[Row], columns: Iterable[int]) -> str | None:
    """The first cell of the last row, if that has the sum of the others. Among names, a total would pass as one."""
    for column in columns if rows[2:] else ():
        *sizes, last = (float(size_of(row[column]) or 0) for row in rows)
        if last > 0 and abs(sum(sizes) - last) <= last / 2_000 and max(sizes) < last:
            return rows[-1].filled[0]
    return None


def _refuse_shifted_cells(sheet: Sheet, head: Sequence[Row], rows: Sequence[Row]) -> None:
    """A separator inside a name or a number moves the rest of the row under the wrong headings."""
    width = max((len(row.cells) for row in head or rows[:1]), default=0)
    headed = max((at + 1 for row in head for at, cell in enumerate(row.cells) if cell != ""), default=width)
    for row in rows if sheet.separator else ():
        if len(row.cells) > width and any(row.cells[headed:]):
            cause = f"Row {row.number} has {len(row.cells)} cells where the table has {width} columns"
            remedy = f"Put quotes around any name or number that contains {sheet.separator!r}"
            raise RequestError.at(f"/rows/{row.number}", f"{cause}. {remedy}")


def _match_columns(table: Table, head: Sequence[Row], rows: Sequence[Row]) -> None:
    layout, known = table.layout, Texts(table.layout.columns)
    table.headings = headings_in(head, max((len(row.cells) for row in (*head, *rows)), default=0))
    unseen = set(layout.columns)
    for at, key in enumerate(numbered(table.headings)):
        heading = table.headings[at] if any(row[at] != "" for row in head) else ""
        if match := known.find(key):
            unseen.discard(match[0])
            table.places.append(place := Place(at, heading, key, layout.columns[match[0]]))
            # A date over a column of levels is that column's own. Any other slot is about the whole table.
            (place.of if "date" in match[1] and place.role in LEVELS else table.general).update(match[1])
        elif heading or any(not is_missing(row[at]) for row in rows):
            table.differences.append(f"Column {letter(at)} is new" + (f": {quoted(heading)}" if heading else ""))
    table.differences += [f"The layout's column {quoted(key)} is not in the file" for key in sorted(unseen)]


def _take_comments(table: Table, rows: dict[Row, dict[str, Any]], first: int) -> None:
    known, by_number = Texts(table.layout.comments), {row.number: row for row in rows}
    notes = [(number, text) for number, _, text in table.sheet.comments]
    for number, text in (*notes, *((number, STRUCK) for number in table.sheet.struck if number in by_number)):
        place = f"A note on row {number}" if number else "The printed header"
        if not (match := known.find(text)):
            table.differences.append(f"{place} is new: {quoted(text, 200)}")
            continue
        table.said.append(Said(place, text, facts := table.layout.comments[match[0]] | match[1]))
        if number < first:
            table.general |= facts
        elif number in by_number:
            rows[by_number[number]] = rows[by_number[number]] | facts


def with_merged_cells_filled(sheet: Sheet, rows: Sequence[Row], amounts: Container[int]) -> Sequence[Row]:
    """A merged cell holds for all its rows, but for `amounts`, which they may share.

    A row with just one cell of its own is a remark, unless it shares a number with the row above.
    """
    if not sheet.merged:
        return rows
    numbers, tops, budget = [row.number for row in rows], {row.number: row for row in rows}, MAX_CELLS
    cells = {row.number: list(row.cells) for row in rows}
    for column, first, last in sheet.merged:
        covered = numbers[bisect_right(numbers, first) : bisect_right(numbers, last)]
        if (budget := budget - len(covered)) < 0:
            raise RequestError.at("", "The sheet's merged cells overlap. Save it again")
        for number in covered if first in tops and column < MAX_COLUMNS and column not in amounts else ():
            cells[number] += [""] * (column + 1 - len(cells[number]))
            cells[number][column] = tops[first][column]
    filled = ((row, Row(row.number, cells[row.number])) for row in rows)
    return [new if row.filled[1:] or any(map(is_number, new.cells)) else row for row, new in filled]


def _facts_of(table: Table, row: Row, near: dict[str, Any]) -> dict[str, Any]:
    """Adds what the row's cells say about the row, by their columns' `values`."""
    for place in table.places if UNSAVED in row.cells else ():
        if row[place.index] == UNSAVED and place.role != "unused":
            raise unsaved_formula(table.sheet, row, place.index)
    for place in table.mapped:
        cell = str(row[place.index])
        if (facts := place.values.get(cell.casefold())) is not None:
            own = {x: facts[x] for x in facts if x == "status" or x not in place.spec.role}
            # Of several columns, one that ends a trade is enough.
            near = near | {field: value for field, value in own.items() if (field, value) != ("status", "keep")}
            if facts or place.role == "status":
                table.always_used.add(place)
        elif place.role in CATEGORIES and place.spec.values is not None:
            if place.role == "status" or not is_missing(cell):
                table.differences.append(f"{place.title} has a new value: {quoted(cell, 200)}")
        elif place.role == "status" and cell.casefold() in ("keep", "drop", "defaulted", ""):
            near = near | ({"status": cell.casefold()} if cell.casefold() not in ("keep", "") else {})
        elif place.role == "status" or _has_new_ending(place, cell):
            table.differences.append(f"{place.title} has a new remark or value: {quoted(cell, 200)}")
    return near


def _has_new_ending(place: Place, cell: str) -> bool:
    ending = ENDING.search(cell.casefold()) if place.spec.check_endings else None
    return ending is not None and ending[0] not in place.harmless_endings


def unsaved_formula(sheet: Sheet, row: Row, column: int) -> RequestError:
    cause = f"Row {row.number}, column {letter(column)} of the sheet {quoted(sheet.title)} is a formula"
    remedy = "Open the workbook in a spreadsheet and save it, so that its formulas have saved values"
    return RequestError.at(f"/rows/{row.number}/{letter(column)}", f"{cause} with no saved value. {remedy}")


def _groups(table: Table) -> list[Group]:
    """The sets of columns that each make a record: those with the same `of`, and those whose `of` is part of it."""
    by_facts: dict[frozenset[tuple[str, Any]], list[Place]] = defaultdict(list)
    for place in table.places:
        by_facts[frozenset(place.of.items())].append(place)
    groups = []
    for facts in (facts for facts in by_facts if not any(facts < other for other in by_facts)):
        places = sorted((x for part in by_facts if part <= facts for x in by_facts[part]), key=lambda x: x.index)
        roles: dict[str, list[Place]] = defaultdict(list)
        for place, role in _roles(places):
            roles[role].append(place)
        # A block of columns may be shorter than its neighbours. A blank level is a missing quote, though.
        own = [place for place in places if place.of]
        groups.append(Group(dict(facts), dict(roles), own if any(x.role not in LEVELS for x in own) else []))
    return groups


def _roles(places: Sequence[Place]) -> Iterator[tuple[Place, str]]:
    first: dict[tuple[str, str | None], Place] = {}
    for place in places:
        for role in place.spec.role:
            if (other := first.setdefault((role, place.spec.side), place)) is not place and role not in _SHARED_ROLES:
                cause = f"{other.title} and {place.label} both have the role {role}. Give each its `side` or its `of`"
                raise RequestError.at("/layout/columns", cause)
            yield place, role
