"""From a file's bytes to the rate curve of a request."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import replace
from datetime import date
from decimal import Decimal
from statistics import fmean

from solver.files import facets, units
from solver.files.kinds import CURVE, DISCOUNT_WORDS, SWAP_WORDS, ZERO_WORDS, open_table
from solver.files.levels import MID_FIRST, Source, sources
from solver.files.options import CurveOptions
from solver.files.results import Curve
from solver.files.table.cells import Row, doubt, listed, quoted, rows_named
from solver.files.table.dates import date_readings, is_date, tenor_in
from solver.files.table.finding import Table
from solver.files.table.headings import UNSIDED, is_value, unit_in, word_set, words_in
from solver.files.table.numbers import size_of
from solver.files.table.reading import Reading
from solver.files.table.records import TOTAL, is_prose, records, refuse_shifted_cells
from solver.files.table.values import Column
from solver.schema import RequestError
from solver.schema.timing import ZeroCurve

Pillar = str | date | float

# In the order of preference: a discount factor has no conventions to mistake.
_FORMS = {
    "discount_factors": word_set(DISCOUNT_WORDS),
    "zero_rates": word_set(ZERO_WORDS),
    "par_rates": word_set(f"{SWAP_WORDS} par"),
}
_MEANINGS = {
    "discount_factors": "discount factors",
    "zero_rates": "zero rates, continuously compounded and ACT/365",
    "par_rates": "the rates of overnight swaps, paid yearly and ACT/360",
}
_COMPOUNDINGS = {"semi": 2, "semiannual": 2, "quarterly": 4, "annual": 1, "annually": 1}
_NOT_RATES = word_set("forward fwd shift spread")
_OTHER_INSTRUMENTS = word_set("euribor libor future futures fra deposit depo")
_MOST_PILLARS = 500


def parse_curve(data: bytes, options: CurveOptions | None = None) -> Curve:
    """Reads a CSV or xlsx file. Raises RequestError, with the row and column of each fault."""
    reading = open_table(data, CURVE, options or CurveOptions())
    if not reading.table.body:
        raise RequestError.at("", "The file has headings, but no rates below them")
    reading.table = _with_tenors_as_rows(reading) or reading.table
    pillar_column = _pillar_column(reading)
    source = _source(reading)
    rows = records(reading.table, "a pillar", lambda row: _is_aside(row, pillar_column), reading.notes)
    refuse_shifted_cells(reading.table, rows)
    field, pillars = _pillars(reading, pillar_column, rows)
    rows = facets.on_one_day(reading, rows, pillars.__getitem__, _date_columns(reading, rows))
    for facet in (facets.CURRENCIES, facets.CURVES):
        rows = facets.of_one(reading, rows, facet, pillars.__getitem__)
    form = _form(reading, source.column, rows)
    said = words_in(reading.table.headings[source.column]).union(*(words_in(x) for row in rows for x in row.filled))
    if form == "par_rates" and (others := sorted(said & _OTHER_INSTRUMENTS)):
        reading.notes.append(f"The file mentions {listed(others)}, but each rate was taken as an overnight swap's.")
    values = _values(reading, source, form, rows)
    points = _points(reading, pillar_column, {row: pillars[row] for row in values}, values, form)
    reading.notes.append(f"The curve holds {_MEANINGS[form]}, at the {field} of {reading.table.label(pillar_column)}.")
    for pillar, row in points.items():  # one by one, so that a fault has its row
        places = {"": source.column, field: pillar_column}
        reading.build(ZeroCurve, {field: [pillar], form: [values[row]]}, row, places)
    rate = ZeroCurve.model_validate({field: list(points), form: [values[row] for row in points.values()]})
    return Curve(rate=rate, **reading.account())


def _with_tenors_as_rows(reading: Reading[CurveOptions]) -> Table | None:
    """Of a file with a column for each tenor, and a row for each day or curve."""
    table = reading.table
    tenors = [column for column in table.columns if tenor_in(table.headings[column])]
    if len(tenors) < 2 or reading.roles.keys() & {"rate", "maturity"}:
        return None
    others = [column for column in table.columns if column not in tenors]
    body = [
        Row(row.number, [row[at], table.headings[at], *(row[other] for other in others)], [at, at, *others])
        for row in table.body
        for at in tenors
        if any(is_value(row[tenor]) for tenor in tenors)
    ]
    reading.roles = {role: others.index(column) + 2 for role, column in reading.roles.items() if column in others}
    headings = ["Rate", "Tenor", *(table.headings[column] for column in others)]
    return replace(table, headings=headings, body=body, origins=[-1, -1, *others])


def _pillar_column(reading: Reading[CurveOptions]) -> int:
    table, roles = reading.table, reading.roles
    if "maturity" not in roles:
        free, headed = reading.free_columns(), list(reading.candidates("maturity"))
        tenors = [column for column in (*headed, *free) if table.holds(column, tenor_in)]
        dates = [column for column in (*headed, *free) if table.holds(column, is_date) and _varies(table, column)]
        dates += [column for column in facets.date_columns(reading) if _varies(table, column)]
        if not (found := tenors or [column for column in dates if column in headed] or headed or dates):
            raise reading.which_column("maturity", "No column holds tenors, dates or years")
        roles["maturity"] = found[0]
    return roles["maturity"]


def _varies(table: Table, column: int) -> bool:
    return len({row[column] for row in table.body if not is_prose(row)}) > 1 or len(table.body) == 1


def _is_aside(row: Row, pillar: int) -> bool:
    return (is_prose(row) or bool(TOTAL.fullmatch(row.filled[0]))) and not (
        tenor_in(row[pillar]) or is_date(row[pillar])
    )


def _date_columns(reading: Reading[CurveOptions], rows: Sequence[Row]) -> list[int]:
    """Beside tenors, a date that no two rows share is the pillar's own."""
    columns = facets.date_columns(reading)
    return [column for column in columns if len({row[column] for row in rows}) < len(rows)]


def _source(reading: Reading[CurveOptions]) -> Source:
    table, wanted = reading.table, reading.options.quoted_as
    if "rate" in reading.roles:
        return Source(None, None, {UNSIDED: reading.roles["rate"]})
    numeric = [column for column in reading.free_columns() if table.holds_numbers(column)]
    numeric = [column for column in numeric if not words_in(table.headings[column]) & _NOT_RATES]
    headed = [column for column in reading.candidates("rate") if column in numeric]
    by_form = {form: [at for at in headed if _form_in(words_in(table.headings[at])) == form] for form in _FORMS}
    best = by_form[wanted] if wanted else next(filter(None, by_form.values()), [])
    if found := sources(reading, "rate", None, best or headed):
        source = found[0]
    elif len(numeric) == 1:
        source = Source(None, None, {UNSIDED: numeric[0]})
    else:
        raise reading.which_column("rate", "No one column is headed OIS, Swap, Zero, Discount, Rate or the like")
    reading.roles["rate"] = source.column
    return source


def _form_in(words: frozenset[str]) -> str | None:
    form = next((form for form, said in _FORMS.items() if words & said), None)
    # A discount rate, or a discount curve, need not be factors.
    return None if form == "discount_factors" and words & {"rate", "rates", "curve", "%"} else form


def _form(reading: Reading[CurveOptions], column: int, rows: Sequence[Row]) -> str:
    """By the option, the heading, or else what the titles and the other cells say."""
    table = reading.table
    if form := reading.options.quoted_as or _form_in(words_in(table.headings[column])):
        sizes = [size for row in rows if (size := size_of(row[column])) is not None]
        falls_from_one = len(sizes) > 2 and Decimal("0.97") < sizes[0] <= 1 and sizes == sorted(sizes, reverse=True)
        if form == "discount_factors" or reading.options.quoted_as or not falls_from_one:
            return form
    else:
        around = [*(cell for row in (*table.above, *rows) for cell in row.filled), table.sheet.title]
        said = {_form_in(words_in(text)) for text in around if not is_value(text)} - {None}
        if len(said) == 1 and (form := said.pop()):
            return form
    cause = f"The numbers in {table.label(column)} could be overnight swap rates, zero rates or discount factors"
    raise doubt("quoted_as", f"{cause}. Set `quoted_as`", reversed(_FORMS))


def _pillars(reading: Reading[CurveOptions], index: int, rows: Sequence[Row]) -> tuple[str, dict[Row, Pillar]]:
    """The request's field for them, and each row's."""
    if not rows:
        raise RequestError.at("", "No row of the file is a pillar")
    table, column = reading.table, reading.column(index, rows)
    words, units_column = words_in(column.heading), _units_column(reading)
    found: dict[Row, Pillar]
    if units_column is not None or table.holds(index, tenor_in):
        texts = {row: f"{row[index]}{'' if units_column is None else row[units_column]}" for row in rows}
        field, found = "tenors", {row: tenor for row, text in texts.items() if (tenor := tenor_in(text))}
    elif "days" not in words and table.holds(index, lambda cell: date_readings(cell, serial=True)):
        field, found = "dates", {**reading.dates(index, rows)}
    else:
        per_year = 365 if words & {"days", "day"} else 12 if words & {"months", "month"} else 1
        field, found = "times", {row: float(value / per_year) for row, (value, _) in column.quantities("pillar")}
        reading.raise_faults()
        reading.notes.append(f"Pillars: {column.label}, in {({365: 'days', 12: 'months', 1: 'years'})[per_year]}.")
    for row in rows:
        if row not in found:
            column.refuse(row, f"{quoted(row[index])} is no {field[:-1]}, as the other pillars are")
    reading.raise_faults()
    return field, found


def _units_column(reading: Reading[CurveOptions]) -> int | None:
    """A terminal writes a term as 3 in one column and MO in the next."""
    column = reading.roles["maturity"] + 1
    if column in reading.free_columns() and reading.table.holds(
        column, lambda x: not is_value(x) and tenor_in(f"1{x}")
    ):
        reading.used.add(column)
        return column
    return None


def _values(reading: Reading[CurveOptions], source: Source, form: str, rows: Sequence[Row]) -> units.Values:
    picked = {row: source.pick(row, MID_FIRST) for row in rows}
    lacking = [row for row in rows if not picked[row]]
    if lacking and reading.options.missing and len(lacking) < len(rows):
        reading.notes.append(f"Left out {rows_named(lacking)}, with no rate.")
    else:
        for row in lacking:
            cause = (
                "the rate is missing" if row[source.column] == "" else f"{quoted(row[source.column])} is not a number"
            )
            remedy = "To leave the pillar out, set `missing` to drop"
            reading.column(source.column, rows).refuse(row, f"{cause}. {remedy}", "missing", ["drop"])
    numbers = {}
    for index in dict.fromkeys(index for columns in picked.values() for index in columns):
        column = reading.column(index, [row for row in rows if index in picked[row]])
        numbers[index] = _factors(column) if form == "discount_factors" else _rates(column, reading.options, form)
    reading.raise_faults()
    if any(len(columns) == 2 for columns in picked.values()):
        reading.notes.append("Took the mid of bid and ask.")
    return {row: round(fmean(numbers[at][row] for at in columns), 15) for row, columns in picked.items() if columns}


def _factors(column: Column) -> units.Values:
    numbers = column.quantities("discount factor")
    column.notes.append(f"Discount factors: {column.label}.")
    return {row: float(value / 100 if unit == "%" else value) for row, (value, unit) in numbers}


def _rates(column: Column, options: CurveOptions, form: str) -> units.Values:
    def judge(bare: units.Bare) -> str:
        headed, (row, most) = unit_in(column.heading), max(bare, key=lambda pair: abs(pair[1]))
        # Rates have been as low as -1% and, for years, within a tenth of a percent of 0.
        may_be_decimal = all(Decimal("-0.015") <= value <= Decimal("0.25") for _, value in bare)
        if headed and not (
            headed == "percent" and all(Decimal("0.005") < value < Decimal("0.07") for _, value in bare)
        ):
            return headed
        if not headed and may_be_decimal and most <= Decimal("0.07"):
            return "decimal"
        if not headed and not may_be_decimal and abs(most) <= 25:
            return "percent"
        raise units.unclear(column, row, most, "rate_unit")

    rates = {
        row: float(bp / 10_000)
        for row, bp in units.in_basis_points(column, "rate", options.rate_unit, judge)[0].items()
    }
    times = next((times for word, times in _COMPOUNDINGS.items() if word in words_in(column.heading)), None)
    if form != "zero_rates" or not times:
        return rates
    column.notes.append(
        f"The zero rates are compounded {times} time{'s' * (times > 1)} a year, and were made continuous."
    )
    return {row: times * math.log1p(rate / times) if rate > -1 else rate for row, rate in rates.items()}


def _points(
    reading: Reading[CurveOptions], index: int, pillars: Mapping[Row, Pillar], values: units.Values, form: str
) -> dict[Pillar, Row]:
    points: dict[Pillar, Row] = {}
    for row, pillar in pillars.items():
        is_today = pillar in (0, "0D", "0Y", "0W") or (row is next(iter(pillars)) and values[row] == 1)
        if is_today and form != "zero_rates" and len(pillars) > 1:
            reading.notes.append(f"Left out row {row.number}, which is today and says nothing about rates.")
        elif values[points.setdefault(pillar, row)] != values[row]:
            cause = f"row {points[pillar].number} already has this pillar, at another level. Keep one of the two"
            reading.column(index, [row]).refuse(row, cause)
    reading.raise_faults()
    if not 0 < len(points) <= _MOST_PILLARS:
        raise RequestError.at("", f"The curve has {len(points):,} pillars, and should have from 1 to {_MOST_PILLARS}")
    return points
