"""Spreads and coupons in basis points, upfronts as fractions and prices in points, whatever the file's unit."""

from collections.abc import Callable, Container, Sequence
from decimal import Decimal

from solver.schema import RequestError
from tranchery_readers.options import ContractOptions, LevelOptions
from tranchery_readers.table.cells import Cell, Row, quoted
from tranchery_readers.table.headings import unit_in, words_in
from tranchery_readers.table.numbers import size_of
from tranchery_readers.table.values import Column

Values = dict[Row, float]
Bare = Sequence[tuple[Row, Decimal]]
"""Numbers that have no unit beside them."""

BP_IN = {"bp": 1, "percent": 100, "decimal": 10_000}
IN_WORDS = {"bp": "in basis points", "percent": "in percent", "decimal": "as decimals", "fraction": "as fractions"}
STANDARD_COUPONS = (25, 100, 300, 500, 750, 1000)
_WRITTEN_UNITS = {"bp": "bp", "%": "percent"}


def in_basis_points(
    column: Column, what: str, stated: str | None, judge: Callable[[Bare], str]
) -> tuple[dict[Row, Decimal], Bare, str | None]:
    """The column's numbers; those that were bare; and their unit, which is `stated` or else for `judge` to say."""
    values, bare = {}, []
    for row, (value, written) in column.quantities(what):
        if written in _WRITTEN_UNITS:
            values[row] = value * BP_IN[_WRITTEN_UNITS[written]]
        elif written:
            column.refuse(row, f"{quoted(row[column.index])} is no {what}, which is a rate and not an amount")
        elif row in column.row_units:
            values[row] = value * BP_IN[column.row_units[row]]
        else:
            bare.append((row, value))
    unit = (stated or judge(bare)) if bare else None
    how = IN_WORDS[unit] if unit else "in the unit that each cell states"
    judged = ", judging by their size" if unit and not stated and unit != column.unit else ""
    column.notes.append(f"{what.capitalize()}s: {column.label}, {how}{judged}.")
    return values | {row: value * BP_IN[unit or "bp"] for row, value in bare}, bare, unit


def unclear(column: Column, row: Row, value: Decimal, option: str) -> RequestError:
    meanings = "{:g} bp, {:g} bp (percent) or {:g} bp (decimal)".format(*(float(value * n) for n in BP_IN.values()))
    doubt = (
        "the heading's unit is unlikely"
        if unit_in(column.heading)
        else "the stated unit is unlikely"
        if column.unit
        else "the unit is unclear"
    )
    return column.doubt(row, f"{doubt}: {value} could be {meanings}", option, BP_IN)


def spreads(
    column: Column, options: LevelOptions, five_year: Container[Row], beside: str | None
) -> tuple[Values, str | None]:
    """The spreads, and the unit of the bare ones. `beside` is that of the table's other spreads, if they are known.

    The size of a name's `five_year` spread says most about the unit: a short or a senior one can be below 1 bp.
    """

    def judge(bare: Bare) -> str:
        headed = column.unit
        if beside:
            return headed or beside
        telling = [pair for pair in bare if pair[0] in five_year and pair[1] > 0] or bare
        row, median = sorted(telling, key=lambda pair: pair[1])[len(telling) // 2]
        if median <= 0 or (headed and 1 <= median * BP_IN[headed] <= (10**7 if headed == "bp" else 3_000)):
            return headed or "bp"
        if not headed and not Decimal("0.1") <= median < 10:
            return "bp" if median >= 10 else "decimal"
        raise unclear(column, row, median, "spread_unit")

    values, bare, unit = in_basis_points(column, "spread", options.spread_unit, judge)
    for row, value in values.items():
        if value <= 0:
            column.refuse(row, f"{quoted(row[column.index])} is no spread, which is a rate above 0")
    for row, value in bare if not options.spread_unit else ():
        if _is_out_of_line(values[row], unit, row in five_year):
            cause = f"{value} seems to be in another unit than the rest, which are {IN_WORDS[unit or 'bp']}"
            column.refuse(row, f"{cause}. If it is not, set `spread_unit`", "spread_unit", [unit or "bp"])
    for row in values if unit == "bp" and not (options.spread_unit or "spread" in words_in(column.heading)) else ():
        if row in five_year and str(row[column.index]).endswith("%") and values[row] >= 500:
            cause = f"among basis points, {quoted(row[column.index])} may be an upfront. Write pts after it if it is"
            column.refuse(row, f"{cause}, or else set `spread_unit`", "spread_unit", ["bp"])
    return {row: float(value) for row, value in values.items()}, unit


def _is_out_of_line(bp: Decimal, unit: str | None, is_five_year: bool) -> bool:
    """A decimal among basis points comes out tiny, and basis points among percentages or decimals come out huge."""
    room = 1 if is_five_year else 10  # other tenors, and tranches, range more widely
    if unit == "bp":
        return 0 < bp < Decimal(1) / room
    return bp >= 10_000 * room


def upfronts(column: Column, stated: str | None, large: Container[Row]) -> Values:
    """As fractions. The `large` ones, those of an equity tranche, are known to be well above a point."""

    def judge(bare: Bare) -> str:
        headed = column.unit or ("percent" if words_in(column.heading) & {"points", "point"} else None)
        row, most = max(bare, key=lambda pair: abs(pair[1]))
        seems_decimal = abs(most) < 1 and any(row in large and abs(value) >= Decimal("0.02") for row, value in bare)
        if headed and not (headed == "percent" and seems_decimal):
            return headed
        if not headed and (seems_decimal or not most):
            return "decimal"
        if not headed and 1 <= abs(most) <= 100:
            return "percent"
        raise unclear(column, row, most, "upfront_unit")

    values, _, _ = in_basis_points(column, "upfront", stated, judge)
    return {row: float(value / 10_000) for row, value in values.items()}


def prices(column: Column) -> Values:
    numbers = column.quantities("price")
    as_fractions = all(value < 2 and not unit for _, (value, unit) in numbers)
    column.notes.append(f"Prices: {column.label}, {'as fractions' if as_fractions else 'in percent'} of par.")
    for row, (value, unit) in numbers:
        if unit == "bp" or value <= 0:
            column.refuse(row, f"{quoted(row[column.index])} is no price, which is above 0 and near 100 at par")
    return {row: float(value * 100 if as_fractions else value) for row, (value, _) in numbers}


def coupons(column: Column, options: ContractOptions) -> Values:
    def judge(bare: Bare) -> str:
        headed, given = column.unit, [(row, abs(value)) for row, value in bare if value]
        # No coupon is below 5 bp or above 5,000, so most sizes allow one unit alone.
        units = [unit for unit, bp in BP_IN.items() if all(5 <= value * bp <= 5_000 for _, value in given)]
        standard = [unit for unit in units if all(value * BP_IN[unit] in STANDARD_COUPONS for _, value in given)]
        if headed in units or not given:
            return headed or "bp"
        if not headed and len(standard or units) == 1:
            return (standard or units)[0]
        raise unclear(column, *given[0], "coupon_unit")

    values, _, _ = in_basis_points(column, "coupon", options.coupon_unit, judge)
    return {row: float(value) for row, value in values.items()}


def is_standard_coupon(cell: Cell, units: Sequence[str] = tuple(BP_IN)) -> bool:
    size = size_of(cell)
    return size is not None and any(abs(size) * BP_IN[unit] in STANDARD_COUPONS for unit in units)
