"""What files of quotes and of positions share: each row's tranche, maturity and coupon."""

import re
from collections.abc import Sequence
from decimal import Decimal

from solver.files import units
from solver.files.contracts import is_whole_index, range_in
from solver.files.maturities import Maturity, maturities, maturity_asked_for, maturity_in
from solver.files.options import TrancheOptions
from solver.files.table.cells import Cell, Row, is_missing, quoted, rows_named
from solver.files.table.dates import is_date
from solver.files.table.headings import is_value, months_in, unit_in
from solver.files.table.reading import Reading
from solver.files.table.records import TOTAL, is_prose, records, refuse_shifted_cells
from solver.schema import RequestError
from solver.tenor import Tenor

Points = tuple[float, float]
WHOLE_POOL = (0.0, 1.0)

_MANGLED = re.compile(r"[0-9]{1,2}[-. ]+[^\W\d]{3,4}\.?|[^\W\d]{3,4}[-. ]+[0-9]{2}")


def tranche_rows(reading: Reading[TrancheOptions], what: str) -> list[Row]:
    """Finds the columns of the points and the maturity, and the rows that are not asides."""
    table, roles = reading.table, reading.roles
    if not table.body:
        raise RequestError.at("", "The file has headings, but no rows below them")
    if "tranche" not in roles:
        reading.choose("attach", table.holds_numbers)
        reading.choose("detach", table.holds_numbers)
    ranged = [column for column in reading.free_columns() if table.holds(column, _is_tranche)]
    if (
        reading.choose("tranche", ranged.__contains__, strict=False) is None
        and not {"attach", "detach"} <= roles.keys()
    ):
        if found := [*ranged, *reading.candidates("tranche")]:
            roles["tranche"] = max(found, key=lambda column: sum(bool(range_in(row[column])) for row in table.body))
        else:
            raise reading.which_column("tranche", "No column holds tranches such as 3-6%, nor two Attach and Detach")
    # A date says more than a tenor, which rolls.
    reading.choose("maturity", lambda column: table.holds(column, is_date), strict=False)
    reading.choose("maturity", strict=False)
    reading.choose("coupon", table.holds_numbers)
    keys = [roles[role] for role in ("tranche", "attach", "detach") if role in roles]

    def is_aside(row: Row) -> bool:
        if any(range_in(row[column]) or is_value(row[column]) for column in keys):
            return len(row.filled) == 1 and len(row.filled[0]) > 20
        has_terms = "maturity" in roles and not is_missing(row[roles["maturity"]])
        is_total = any(map(TOTAL.fullmatch, row.filled[:2])) and not has_terms
        return len(row.filled) == 1 or is_total or (is_prose(row) and not has_terms)

    rows = records(table, what, is_aside, reading.notes)
    refuse_shifted_cells(table, rows)
    if not rows:
        raise RequestError.at("", f"No row of the file is {what}")
    return rows


def _is_tranche(cell: Cell) -> bool:
    return bool(range_in(cell)) and not is_value(cell)


def points_of(reading: Reading[TrancheOptions], rows: Sequence[Row]) -> dict[Row, Points]:
    """Attachment and detachment, as fractions."""
    roles, table = reading.roles, reading.table
    written: dict[Row, list[tuple[Decimal, bool]]] = {}
    paired = []
    if {"attach", "detach"} <= roles.keys():
        paired = [row for row in rows if not (is_missing(row[roles["attach"]]) and is_missing(row[roles["detach"]]))]
        for role in ("attach", "detach"):
            for row, (value, unit) in reading.column(roles[role], paired).quantities(f"{role}ment point"):
                written.setdefault(row, []).append((value, unit == "%"))
    first = roles["attach"] if paired else roles.get("tranche", roles.get("attach", 0))
    whole = []
    for row in sorted(set(rows).difference(paired), key=lambda row: row.number):
        at = roles.get("tranche", first)
        if found := range_in(row[at]):
            written[row] = [(Decimal(found[0]), found[2]), (Decimal(found[1]), found[2])]
        elif any(map(is_whole_index, [row[at]] if row[at] != "" else row.filled)):
            whole.append(row)
        elif is_date(row[at]) or _MANGLED.fullmatch(str(row[at])):
            cause = f"{quoted(row[at])} is a date, which a spreadsheet makes of a tranche such as 3-6. Write 3-6%"
            reading.column(at, rows).refuse(row, cause)
        else:
            reading.column(at, rows).refuse(row, f"{quoted(row[at])} is no tranche such as 3-6% or Index")
    reading.raise_faults()
    unit = _unit(reading, first, written)
    where = f"{table.label(first)} and {table.label(roles['detach'])}" if paired else table.label(first)
    reading.notes.append(f"Tranches: {where}, {units.IN_WORDS[unit]}.")
    points = dict.fromkeys(whole, WHOLE_POOL)
    for row, pair in written.items():
        attach, detach = (
            float(value / 100 if is_percent or unit == "percent" else value) for value, is_percent in pair
        )
        if not 0 <= attach < detach <= 1:
            cause = f"{100 * attach:g}-{100 * detach:g}% is no tranche, which rises from 0 or more to 100% or less"
            reading.column(first, rows).refuse(row, cause)
        points[row] = attach, detach
    reading.raise_faults()
    return points


def _unit(reading: Reading[TrancheOptions], index: int, written: dict[Row, list[tuple[Decimal, bool]]]) -> str:
    bare = [(value, row) for row, pair in written.items() for value, is_percent in pair if value and not is_percent]
    if reading.options.attach_unit or not bare:
        return reading.options.attach_unit or "percent"
    column, (most, row) = reading.column(index, list(written)), max(bare, key=lambda pair: pair[0])
    is_headed = unit_in(column.heading) == "percent"
    # No tranche ends below 0.5%, so such a point is a fraction whatever the others are.
    ends = [(pair[1][0], row) for row, pair in written.items() if not pair[1][1]]
    small = next((row for value, row in ends if 0 < value < Decimal("0.5")), None)
    if most > 1 and small:
        raise column.doubt(small, "it seems to be a fraction, among percentages", "attach_unit", ["percent"])
    if most > 1 or (is_headed and not small):
        return "percent"
    if is_headed or all(value == 1 for value, _ in bare):
        cause = f"{most} could be {most}% or {float(most * 100):g}%"
        raise column.doubt(row, cause, "attach_unit", ("fraction", "percent"))
    return "fraction"


def maturities_of(reading: Reading[TrancheOptions], rows: Sequence[Row]) -> dict[Row, Maturity]:
    """From their column; or else from the row's label, the option, or a title above. Some rows may have none."""
    table, index, asked = reading.table, reading.roles.get("maturity"), maturity_asked_for(reading.options)
    if index is None and not reading.override("maturity"):
        index = next((at for at in reading.free_columns() if table.holds(at, _is_tenor)), None)
    found: dict[Row, Maturity] = {}
    if index is not None:
        column = reading.column(index, reading.filled(index, rows))
        found = {**maturities(reading, index, column.rows), **reading.dates(index, column.rows)}
        for row in column.rows:
            if row not in found:
                column.refuse(row, f"{quoted(row[index])} is no maturity, which is a date or a tenor such as 5Y")
        reading.raise_faults()
        reading.notes.append(f"Maturities: {table.label(index)}.")
        if any(maturity_in(row[index]) and str(row[index])[0].isalpha() and not is_date(row[index]) for row in found):
            reading.notes.append("A maturity that is only a month was taken as its twentieth.")
    wanted, title, titled = set(rows), None, []
    for row in sorted((*table.above, *table.body), key=lambda row: row.number):
        said = [months for cell in row.filled if not is_value(cell) and (months := months_in(cell))]
        stated = str(Tenor(said[0])) if said and said[0] % 12 == 0 else None
        if row not in wanted:
            title = stated or title
        elif row not in found and (maturity := stated or (title if index is None else None) or asked):
            found[row] = maturity
            titled += [row] if not stated and title and index is None else []
    if titled:
        reading.notes.append(f"The maturity of {rows_named(titled)} is the tenor in the title above.")
    return found


def _is_tenor(cell: Cell) -> bool:
    return bool(months_in(cell)) and not is_value(cell) and str(cell)[-1] not in "Mm"


def coupons_of(reading: Reading[TrancheOptions], index: int | None, rows: Sequence[Row]) -> units.Values:
    """From that column, or else from the option. Some rows may have none."""
    stated, given = reading.filled(index, rows), reading.options.coupon_bp
    found = units.coupons(reading.column(index, stated), reading.options) if index is not None and stated else {}
    reading.raise_faults()
    return found if given is None else dict.fromkeys(rows, given) | found
