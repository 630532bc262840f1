"""Chooses the column for each role."""

from solver.files.cells import letter, listed, quoted, same_text
from solver.files.headings import Role, months_in, role_of
from solver.files.models import ReadOptions
from solver.files.table import Table
from solver.schema import RequestError

Columns = dict[Role, int]


def choose_columns(table: Table, options: ReadOptions, notes: list[str]) -> Columns:
    """The result has `spread` or `x0`, and whichever other roles the table fills."""
    overrides: dict[Role, str | None] = {
        "spread": options.spread_column,
        "name": options.name_column,
        "recovery": options.recovery_column,
        "weight": options.weight_column,
    }
    columns: Columns = {}
    for role, wanted in overrides.items():
        if wanted and (role == "spread" or wanted.casefold() != "none"):
            columns[role] = _asked_for(table, role, wanted, columns)
    for role in ("spread", "x0", "name", "recovery", "weight", "tenor"):
        if not overrides.get(role) and (column := _best(table, role, columns)) is not None:
            columns[role] = column
    if "spread" in columns:
        columns.pop("x0", None)
    elif "x0" not in columns:
        columns["spread"] = _only_numbers(table, columns, notes)
    if "name" not in columns and not options.name_column and (column := _first_text(table, columns)) is not None:
        columns["name"] = column
    return columns


def _asked_for(table: Table, role: Role, wanted: str, taken: Columns) -> int:
    by_heading = [column for column, heading in enumerate(table.headings) if same_text(heading, wanted)]
    by_place = [column for column in range(len(table.headings)) if wanted.upper() in (letter(column), str(column + 1))]
    matches = by_heading or by_place
    if not matches:
        cause = f"There is no column {quoted(wanted)}. {_all_columns(table)}"
    elif len(matches) > 1:
        cause = f"Columns {listed([letter(column) for column in matches])} are all {quoted(wanted)}. Give the letter"
    elif matches[0] in taken.values():
        cause = f"The {role} cannot come from {table.label(matches[0])}, which is already in use"
    else:
        return matches[0]
    raise RequestError.at(f"/{role}_column", cause)


def _best(table: Table, role: Role, taken: Columns) -> int | None:
    ranks = {
        column: found[1]
        for column, found in enumerate(map(role_of, table.headings))
        if found and found[0] == role and column not in taken.values()
    }
    if role in ("recovery", "weight"):
        # `Size` may hold Large and Small. A heading that leaves no doubt is kept, so that its faults are reported.
        ranks = {column: rank for column, rank in ranks.items() if rank[:2] == (0, 0) or table.holds_numbers(column)}
    if not ranks:
        return None
    best, *rivals = [column for column, rank in ranks.items() if rank == min(ranks.values())]
    if role == "spread" and months_in(table.headings[best]) not in (None, 60):
        cause = f"No column holds five-year spreads. {_all_columns(table)}. To take another tenor, set `spread_column`"
        raise RequestError.at("/spread_column", cause)
    rivals = [rival for rival in rivals if any(row[rival] != row[best] for row in table.body)]
    if rivals and role in ("spread", "recovery", "weight"):
        labels = " or ".join(table.label(column) for column in [best, *rivals[:5]])
        raise RequestError.at(f"/{role}_column", f"The {role} could be {labels}. Set `{role}_column`")
    return best


def _only_numbers(table: Table, taken: Columns, notes: list[str]) -> int:
    numeric = [column for column in range(len(table.headings)) if table.holds_numbers(column)]
    if any(table.headings) or len(numeric) != 1 or numeric[0] in taken.values():
        cause = f"No column is headed Spread, Mid, Ask, 5Y or the like. {_all_columns(table)}. Set `spread_column`"
        raise RequestError.at("/spread_column", cause)
    notes.append("The file has no headings: its one column of numbers was taken as the spreads.")
    return numeric[0]


def _first_text(table: Table, taken: Columns) -> int | None:
    for column in range(len(table.headings)):
        if column not in taken.values() and table.body and table.body[0][column] and not table.holds_numbers(column):
            return column
    return None


def _all_columns(table: Table) -> str:
    names = [quoted(heading) if heading else letter(column) for column, heading in enumerate(table.headings)]
    return f"The columns are {listed(names, most=30)}"
