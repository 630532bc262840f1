"""A name's distance to default, recovery and weight, whatever unit the file has them in."""

import re
from dataclasses import replace

from tranchery_readers.options import ReadOptions
from tranchery_readers.table.cells import Row, quoted, rows_named
from tranchery_readers.table.numbers import CURRENCY_SIGNS
from tranchery_readers.table.values import Column
from tranchery_readers.units import IN_WORDS, Values

_BLANKS = ("", "-", "–", "—")


def distances(column: Column) -> Values:
    column.notes.append(f"Distances to default: {column.label}.")
    numbers = column.quantities("distance to default")
    for row, quantity in numbers:
        if quantity.unit:
            column.refuse(row, f"{quoted(quantity)} is no distance to default, which has no unit")
    return {row: float(quantity.value) for row, quantity in numbers}


def recoveries(column: Column, options: ReadOptions) -> Values:
    blank = [row for row in column.rows if row[column.index] in _BLANKS]
    filled = replace(column, rows=[row for row in column.rows if row[column.index] not in _BLANKS])
    headed = {"percent": "percent", "decimal": "fraction"}.get(column.unit or "")
    values: Values = {}
    read_as: dict[str, list[Row]] = {}
    for row, (value, written) in filled.quantities("recovery"):
        unit = "percent" if written else options.recovery_unit or headed or ("percent" if value > 1 else "fraction")
        fraction = value / 100 if unit == "percent" else value
        if not 0 <= fraction < 1 or written not in ("", "%"):
            column.refuse(row, f"{quoted(row[column.index])} is no recovery, which is at least 0 and below 100%")
        elif headed == "percent" and 0 < value < 1 and not (written or options.recovery_unit):
            cause = f"{value} could be {value}% or {float(value * 100):g}%. Set `recovery_unit`"
            column.refuse(row, cause, "recovery_unit", ("fraction", "percent"))
        values[row] = float(fraction)
        if value:
            read_as.setdefault(unit, []).append(row)
    usual, *unusual = sorted(read_as, key=lambda unit: -len(read_as[unit])) or ["fraction"]
    exceptions = "".join(f", but {IN_WORDS[unit]} in {rows_named(read_as[unit])}" for unit in unusual)
    column.notes.append(f"Recoveries: {column.label}, {IN_WORDS[usual]}{exceptions}.")
    if blank:
        column.notes.append(f"No recovery in {rows_named(blank)}: the portfolio's applies.")
    return values


def weights(column: Column) -> Values:
    column.notes.append(f"Weights: {column.label}.")
    numbers = column.quantities("weight")
    first_unit = next((quantity.unit for _, quantity in numbers if quantity.value), "")
    scaled = [value for row, (value, _) in numbers if re.search(r"[0-9] ?(k|mm?|bn)$", str(row[column.index]), re.I)]
    least = min(scaled, default=0) / 1000
    signs: set[str] = set()
    for row, (value, unit) in numbers:
        signs.update(re.findall("[$€£¥]|EUR|USD|GBP|JPY", str(row[column.index])))
        if len({CURRENCY_SIGNS.get(sign, sign.lower()) for sign in signs}) > 1:
            column.refuse(row, f"{quoted(row[column.index])} is in another currency than an earlier weight")
            break
        if value < 0:
            column.refuse(row, f"the weight {value} is negative")
        elif 0 < value < least:
            column.refuse(row, f"{quoted(row[column.index])} seems to lack the scale that other weights have")
        elif value and unit != first_unit:
            column.refuse(row, f"{quoted(row[column.index])} is in another unit than the first weight")
    return {row: float(value / 100 if unit == "%" else value) for row, (value, unit) in numbers}
