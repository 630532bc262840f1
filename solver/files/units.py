"""Spreads in basis points, recoveries as fractions, and weights, whatever unit the file has them in."""

from dataclasses import replace
from decimal import Decimal

from solver.files.cells import Row, quoted, rows_named
from solver.files.headings import unit_in
from solver.files.models import ReadOptions
from solver.files.values import Column
from solver.schema import RequestError
from solver.schema.base import MOST_PROBLEMS

Values = dict[int, float]
"""By row number."""

_BP_IN = {"bp": 1, "percent": 100, "decimal": 10_000}
_IN_WORDS = {"bp": "in basis points", "percent": "in percent", "decimal": "as decimals", "fraction": "as fractions"}
_WRITTEN_UNITS = {"bp": "bp", "%": "percent"}
_BLANKS = ("", "-", "–", "—")


def spreads(column: Column, options: ReadOptions) -> Values:
    values: Values = {}
    bare: list[tuple[Row, Decimal]] = []
    for row, (value, written) in column.quantities("spread", options.decimal_mark):
        if value <= 0 or (written and written not in _WRITTEN_UNITS):
            column.refuse(row, f"{quoted(row[column.index])} is no spread, which is a rate above 0")
        elif written:
            values[row.number] = float(value * _BP_IN[_WRITTEN_UNITS[written]])
        else:
            bare.append((row, value))
    if not bare:
        column.notes.append(f"Spreads: {column.label}, in the unit that each cell states.")
        return values
    stated = options.spread_unit or unit_in(column.heading)
    unit = options.spread_unit or _spread_unit(column, bare)
    column.notes.append(f"Spreads: {column.label}, {_IN_WORDS[unit]}{'' if stated else ', judging by their size'}.")
    for row, value in bare:
        in_bp = value * _BP_IN[unit]
        is_stray = in_bp < 1 if unit == "bp" else in_bp >= 10_000
        if is_stray and not options.spread_unit:
            cause = f"{value} seems to be in another unit than the rest, which are {_IN_WORDS[unit]}"
            column.refuse(row, f"{cause}. If it is not, set `spread_unit`")
        values[row.number] = float(in_bp)
    return values


def _spread_unit(column: Column, bare: list[tuple[Row, Decimal]]) -> str:
    """The heading's unit, or the one that the median allows. From 0.1 to 10 it could be a percentage, or not."""
    row, median = sorted(bare, key=lambda pair: pair[1])[len(bare) // 2]
    headed = unit_in(column.heading)
    if headed and 1 <= median * _BP_IN[headed] <= (10**7 if headed == "bp" else 3_000):
        return headed
    if not headed and not Decimal("0.1") <= median < 10:
        return "bp" if median >= 10 else "decimal"
    meanings = "{:g} bp, {:g} bp (percent) or {:g} bp (decimal)".format(*(float(median * n) for n in _BP_IN.values()))
    doubt = "the heading's unit is unlikely" if headed else "the unit is unclear"
    fault = column.table.fault(row, column.index, f"{doubt}: {median} could be {meanings}. Set `spread_unit`")
    raise RequestError([*column.faults[: MOST_PROBLEMS - 1], fault.model_copy(update={"pointer": "/spread_unit"})])


def distances(column: Column, options: ReadOptions) -> Values:
    column.notes.append(f"Distances to default: {column.label}.")
    numbers = column.quantities("distance to default", options.decimal_mark)
    for row, quantity in numbers:
        if quantity.unit:
            column.refuse(row, f"{quoted(quantity)} is no distance to default, which has no unit")
    return {row.number: float(quantity.value) for row, quantity in numbers}


def recoveries(column: Column, options: ReadOptions) -> Values:
    blank = [row for row in column.rows if row[column.index] in _BLANKS]
    filled = replace(column, rows=[row for row in column.rows if row[column.index] not in _BLANKS])
    headed = {"percent": "percent", "decimal": "fraction"}.get(unit_in(column.heading) or "")
    values: Values = {}
    read_as: dict[str, list[Row]] = {}
    for row, (value, written) in filled.quantities("recovery", options.decimal_mark):
        unit = "percent" if written else options.recovery_unit or headed or ("percent" if value > 1 else "fraction")
        fraction = value / 100 if unit == "percent" else value
        if not 0 <= fraction < 1 or written not in ("", "%"):
            column.refuse(row, f"{quoted(row[column.index])} is no recovery, which is at least 0 and below 100%")
        elif headed == "percent" and 0 < value < 1 and not (written or options.recovery_unit):
            column.refuse(row, f"{value} could be {value}% or {float(value * 100):g}%. Set `recovery_unit`")
        values[row.number] = float(fraction)
        if value:
            read_as.setdefault(unit, []).append(row)
    usual, *unusual = sorted(read_as, key=lambda unit: -len(read_as[unit])) or ["fraction"]
    exceptions = "".join(f", but {_IN_WORDS[unit]} in {rows_named(read_as[unit])}" for unit in unusual)
    column.notes.append(f"Recoveries: {column.label}, {_IN_WORDS[usual]}{exceptions}.")
    if blank:
        column.notes.append(f"No recovery in {rows_named(blank)}: the portfolio's applies.")
    return values


def weights(column: Column, options: ReadOptions) -> Values:
    column.notes.append(f"Weights: {column.label}.")
    numbers = column.quantities("weight", options.decimal_mark)
    first_unit = next((quantity.unit for _, quantity in numbers if quantity.value), "")
    for row, (value, unit) in numbers:
        if value < 0:
            column.refuse(row, f"the weight {value} is negative")
        elif value and unit != first_unit:
            column.refuse(row, f"{quoted(row[column.index])} is in another unit than the first weight")
    return {row.number: float(value / 100 if unit == "%" else value) for row, (value, unit) in numbers}
