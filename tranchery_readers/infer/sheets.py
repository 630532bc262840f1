"""Finds the sheets that hold a part of a mark, and gives their layout."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

from solver.schema import RequestError
from tranchery_readers.apply.answers import which_sheet
from tranchery_readers.apply.matching import unsaved_formula, with_merged_cells_filled
from tranchery_readers.infer import fields
from tranchery_readers.infer.coded_tenors import with_tenors_spelt_out
from tranchery_readers.infer.curves import infer_curve
from tranchery_readers.infer.draft import Draft
from tranchery_readers.infer.finding import Table, from_first_number, under_known_headings
from tranchery_readers.infer.headings import QUALIFIERS, is_value, word_set, words_in
from tranchery_readers.infer.kinds import CONSTITUENTS, CURVE, POSITIONS, QUOTES, VOCABULARIES, Kind, looks_like
from tranchery_readers.infer.names import infer_names
from tranchery_readers.infer.positions import infer_positions
from tranchery_readers.infer.quotes import infer_quotes
from tranchery_readers.infer.remarks import TOTAL
from tranchery_readers.infer.reshaping import unpivoted, with_blocks_stacked, with_tenors_as_rows
from tranchery_readers.infer.statements import LIVE, statements_in
from tranchery_readers.table.cells import MAX_COLUMNS, UNSAVED, Cell, Row, Sheet, is_missing, quoted
from tranchery_readers.table.numbers import size_of

KINDS = {"portfolio": CONSTITUENTS, "quotes": QUOTES, "positions": POSITIONS, "rate": CURVE}
_RESULTS = word_set("mtm pv npv pnl pl p l cs01 dv01 pv01 value accrued jtd change check")
_FILLERS = word_set("% is flag date type amount notional size number no per contract trade protection pct our close")


def count_headings(row: Row) -> int:
    return max(len(vocabulary.roles_in(row)) for vocabulary in VOCABULARIES)


def parts_of(sheets: Sequence[Sheet]) -> list[str]:
    sheets = [sheet for sheet in sheets if sheet.rows[1:]]  # headings alone are no table
    found = [part for part in ("pools", "scenarios") if any(fields.holds(part, sheet) for sheet in sheets)]
    sheets = [sheet for sheet in sheets if not any(fields.holds(part, sheet) for part in found)]
    for part, kind in KINDS.items():
        looks = (looks_like(with_tenors_spelt_out(sheet) if kind is CURVE else sheet)[:1] for sheet in sheets)
        found += [part] if any(x.title.casefold() in kind.sheet_names for x in sheets) or (kind,) in looks else []
    return found


def drafts_of(part: str, sheets: Sequence[Sheet], options: Any) -> list[tuple[Draft, Sheet]]:
    """One for each sheet that holds that part."""
    if part not in KINDS:
        if (sheets := [sheet for sheet in sheets if fields.holds(part, sheet)] or sheets)[1:]:
            raise which_sheet([Table(sheet, [], [], []) for sheet in sheets])
        return [(fields.draft_of_fields(part, sheets[0], options), sheets[0])]
    kind, tables = KINDS[part], _tables(KINDS[part], sheets, options)
    found = [(Draft(_prepared(table, kind, options), kind.vocabulary, options, kind.bearing), x) for table, x in tables]
    if kind is CURVE:
        found = [each for each in found if (options.currency or "-").upper() in _currencies(each[0])] or found
    is_by_pool = kind is not POSITIONS or all("pool" in draft.remarks.general for draft, _ in found)
    if found[1:] and (kind is CURVE or not is_by_pool):
        raise which_sheet([draft.table for draft, _ in found])
    for draft, sheet in found:
        if kind is CURVE:
            infer_curve(draft, sheet)
        else:
            {"portfolio": infer_names, "quotes": infer_quotes, "positions": infer_positions}[part](draft)
    # Beside sheets that name their pools, a sheet's own name is its pool.
    lacking = [
        x
        for x, _ in found
        if not x.remarks.speak_of("pool")
        and not any("pool" in y["role"] or "description" in y["role"] for y in x.specs.values())
    ]
    for draft in lacking if len(lacking) < len(found) else ():
        words = [word for word in draft.table.sheet.title.split() if word.casefold() not in kind.sheet_names]
        draft.said["sheet"] |= {"pool": " ".join(words)} if words else {}
    return found


def _currencies(draft: Draft) -> set[str | None]:
    said = [*(x.says for x in draft.remarks.general.get("currency", ())), *map(statements_in, draft.table.headings)]
    return {each.get("currency") for each in said}


def _tables(kind: Kind, sheets: Sequence[Sheet], options: Any) -> list[tuple[Table, Sheet]]:
    others = {"pools", "scenarios"}.union(*(each.sheet_names for each in KINDS.values() if each is not kind))
    others -= {"portfolio", "curve", "curves", "rates"}  # these name other things too
    ours = [x for x in sheets if x.title.casefold() not in others and str(x.rows[0][0]).casefold() != "scenario"]
    spelt = [(with_tenors_spelt_out(sheet) if kind is CURVE else sheet, sheet) for sheet in ours or sheets]
    looks = [looks_like(sheet) for sheet, _ in spelt]
    named = [wanted for role in kind.vocabulary.essential if (wanted := getattr(options, f"{role}_column", None))]
    found = []
    for (sheet, own), kinds in zip(spelt, looks, strict=True):
        if kind in kinds or not kinds:
            table = (
                unpivoted(sheet, kind.label_heading, kind.is_label, kind.vocabulary)
                if kind.is_label and not named
                else None
            )
            found += [(table, own)] if (table := table or under_known_headings(sheet, kind.vocabulary, named)) else []
    if found:
        return [(table, own) for table, own in found if any(map(table.holds_numbers, table.columns))] or found
    for sheet, _ in spelt:
        _refuse_lost_cells(Table(sheet, [], sheet.rows, ()))
    if other := next((kinds[0] for kinds in looks if kinds and kind not in kinds), None):
        raise RequestError.at(
            "", f"The file looks like {other.holds}, not {kind.holds}. If it is not, give its `layout`"
        )
    sheet, own = max(spelt, key=lambda pair: len(pair[0].rows))
    return [(from_first_number(sheet, kind.vocabulary), own)]


def _prepared(table: Table, kind: Kind, options: Any) -> Table:
    _refuse_lost_cells(table)
    if table.sources:
        return table
    amounts = [at for at, x in enumerate(map(kind.vocabulary.role_of, table.headings)) if x and x.role == "notional"]
    table = with_blocks_stacked(replace(table, body=with_merged_cells_filled(table.sheet, table.body, amounts)))
    is_by_tenor = kind is CURVE and not (table.sources or options.rate_column or options.maturity_column)
    return with_tenors_as_rows(table) if is_by_tenor else table


def _refuse_lost_cells(table: Table) -> None:
    """Formulas with no saved value are harmless only in a total, or in a column of results such as MTM."""
    if table.sheet.is_too_wide:
        raise RequestError.at("", f"The sheet {quoted(table.sheet.title)} has more than {MAX_COLUMNS:,} columns")
    results = {at for at, heading in enumerate(table.headings) if words_in(heading) & _RESULTS}
    results -= {at for at in results if any(each.role_of(table.headings[at]) for each in VOCABULARIES)}
    for row in (row for row in table.sheet.rows if UNSAVED in row.cells and not TOTAL.fullmatch(row.filled[0])):
        for column in (at for at, cell in enumerate(row.cells) if cell == UNSAVED and at not in results):
            raise unsaved_formula(table.sheet, row, column)


def review(draft: Draft, taken: dict[int, Any]) -> None:
    """The doubts that are left once it is known which rows count."""
    for row, check in draft.deferred:
        if row.number in taken and (error := check(taken[row.number])):
            raise error
    used = {at for at, spec in draft.specs.items() if spec["role"] or any(spec["values"].values())} | draft.explained
    for column in (at for at in draft.headed(draft.bearing, QUALIFIERS | _FILLERS) if at not in used):
        # It tells nothing if it only repeats a column that was read, or has one word, 0 or 1 in every row.
        cells = [_magnitude(row[column]) for row in draft.rows]
        is_fund = draft.words(column) == {"allocation"} and not any(map(is_value, draft.texts(column)))
        is_repeat = is_fund or any(
            cells == [_magnitude(row[other]) for row in draft.rows] for other in used if other >= 0
        )
        if not is_repeat and (len(set(cells)) > 1 or any(not isinstance(cell, str) and cell != 1 for cell in cells)):
            raise draft.ask_about_column(column, "may change what the other columns mean, and is not understood")


def _magnitude(cell: Cell) -> object:
    """Of a number, its size, which is blank for 0. Any word for a live trade is as good as another."""
    if (size := size_of(cell)) is None:
        return "" if is_missing(cell) or LIVE.fullmatch(str(cell).casefold()) else str(cell).casefold()
    return abs(size) / (100 if str(cell).endswith("%") else 1) or ""
