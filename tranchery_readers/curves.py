"""From a file's bytes to the rate curve of a request."""

import math
import re
from collections.abc import Mapping, Sequence
from dataclasses import replace
from datetime import date
from decimal import Decimal
from statistics import fmean
from unicodedata import normalize

from solver.schema import RequestError
from solver.schema.timing import USUAL_DAY_COUNTS, ZeroCurve
from solver.tenor import Tenor
from tranchery_readers import facets, opening, units
from tranchery_readers.curve_layouts import with_tenors_spelt_out
from tranchery_readers.kinds import CURVE, DISCOUNT_WORDS, SWAP_WORDS, ZERO_WORDS
from tranchery_readers.levels import MID_FIRST, Source, sources
from tranchery_readers.options import CurveOptions
from tranchery_readers.results import Curve
from tranchery_readers.table.cells import Row, doubt, listed, quoted, rows_named
from tranchery_readers.table.dates import date_readings, is_date, tenor_in
from tranchery_readers.table.finding import Table
from tranchery_readers.table.headings import UNSIDED, is_value, word_set, words_in
from tranchery_readers.table.numbers import size_of
from tranchery_readers.table.reading import Reading
from tranchery_readers.table.records import TOTAL, is_prose, refuse_shifted_cells
from tranchery_readers.table.statements import UNCLEAR, compounding_in, statements_in
from tranchery_readers.table.values import Column

Pillar = str | date | float

# In the order of preference: a discount factor has no conventions to mistake.
_FORMS = {
    "discount_factors": word_set(DISCOUNT_WORDS),
    "zero_rates": word_set(ZERO_WORDS),
    "par_rates": word_set(f"{SWAP_WORDS} par"),
}
_MEANINGS = {
    "discount_factors": "discount factors",
    "zero_rates": "zero rates, continuously compounded and {}",
    "par_rates": "the rates of overnight swaps, paid yearly and {}",
}
_COMPOUNDINGS = {"annual": 1, "semi": 2, "quarterly": 4, "monthly": 12}
_DAY_COUNTS = ("ACT/360", "ACT/365")
_SWAPS_ON_365_DAYS = word_set("GBP JPY AUD CAD NZD SGD HKD")
_NOT_RATES = word_set("forward fwd shift spread lag")
_NO_FORM = re.compile(r"spot\W*(date|start|lag|days|fx|t ?\+)|zero\W*(floor|bound)|inputs? (to|for) .*", re.I)
_OTHER_INSTRUMENTS = word_set("euribor libor future futures fra deposit depo")
_PER_YEAR = {"year": 1, "years": 1} | dict.fromkeys(("m", "mo", "mos", "mth", "mths", "month", "months"), 12)
_PER_YEAR |= dict.fromkeys(("d", "day", "days"), 365)
_MOST_PILLARS = 500


def parse_curve(data: opening.Source, options: CurveOptions | None = None) -> Curve:
    """Reads a CSV or xlsx file. Raises RequestError, with the row and column of each fault."""
    reading = _open(data, options or CurveOptions())
    if not reading.table.body:
        raise RequestError.at("", "The file has headings, but no rates below them")
    reading.table = _with_tenors_as_rows(reading) or reading.table
    pillar_column = _pillar_column(reading)
    source = _source(reading)
    rows = reading.records("a pillar", lambda row: _is_aside(row, pillar_column))
    refuse_shifted_cells(reading.table, rows)
    field, pillars = _pillars(reading, pillar_column, rows)
    rows = facets.on_one_day(reading, rows, pillars.__getitem__, _date_columns(reading, rows))
    rows, currency = _in_one_currency(reading, rows, source.column)
    rows = facets.of_one(reading, rows, facets.CURVES, pillars.__getitem__)
    form = _form(reading, source.column, rows)
    said = words_in(reading.table.headings[source.column]).union(*(words_in(x) for row in rows for x in row.filled))
    if form == "par_rates" and (others := sorted(said & _OTHER_INSTRUMENTS)):
        reading.notes.append(f"The file mentions {listed(others)}, but each rate was taken as an overnight swap's.")
    day_count, compounding = _conventions(reading, source.column, rows, form, currency)
    values = _values(reading, source, form, rows, compounding)
    points = _points(reading, pillar_column, {row: pillars[row] for row in values}, values, form)
    reading.notes.append(
        f"The curve holds {_MEANINGS[form].format(day_count)}, at the {field} of {reading.table.label(pillar_column)}."
    )
    for pillar, row in points.items():  # one by one, so that a fault has its row
        places = {"": source.column, field: pillar_column}
        reading.build(ZeroCurve, {field: [pillar], form: [values[row]]}, row, places)
    fields: dict[str, object] = {field: list(points), form: [values[row] for row in points.values()]}
    fields |= {} if day_count == USUAL_DAY_COUNTS.get(form) else {"day_count": day_count}
    return Curve(
        rate=ZeroCurve.model_validate(fields), **reading.account(), **({"currency": currency} if currency else {})
    )


def _open(data: opening.Source, options: CurveOptions) -> Reading[CurveOptions]:
    """Of several sheets, the option `currency` may choose one."""
    readings = opening.open_tables(data, CURVE, options, with_tenors_spelt_out)

    def currencies(reading: Reading[CurveOptions]) -> set[str | None]:
        said = [
            *(remark.says for remark in reading.remarks.general.get("currency", ())),
            *map(statements_in, reading.table.headings),
        ]
        return {each.get("currency") for each in said}

    fitting = [each for each in readings if options.currency and options.currency.upper() in currencies(each)]
    if len(fitting or readings) > 1:
        raise opening.which_sheet(readings, CURVE)
    return (fitting or readings)[0]


def _in_one_currency(reading: Reading[CurveOptions], rows: list[Row], column: int) -> tuple[list[Row], str | None]:
    """A row's currency is in a cell, as a code or a benchmark; or else in the rates' heading, or in a remark."""
    wanted = (reading.options.currency or "").upper()
    headed = statements_in(reading.table.headings[column]).get("currency")
    columns = facets.facet_columns(reading, facets.CURRENCIES)
    listed_in, found = facets.facet_values(rows, columns[:1]), {}
    for row in rows:
        cells = (statements_in(cell).get("currency") for cell in row.filled if not is_value(cell))
        own = normalize("NFKC", listed_in.get(row, "")).strip(". ").upper()
        said = [
            statements_in(own).get("currency", own),
            *cells,
            headed,
            *(remark.says["currency"] for remark in reading.remarks.on("currency", row)),
        ]
        found[row] = next((each for each in said if each and each != UNCLEAR), None)
    offered = [each for each in dict.fromkeys(found.values()) if each]
    reading.used.update(columns)
    if len(offered) < 2:
        return rows, next(iter(offered), None)
    if wanted not in offered:
        raise doubt("currency", f"The file's currencies are {listed(offered)}. Set `currency` to one", offered)
    reading.notes.append(f"Took {wanted}, and left out the other currencies.")
    return [row for row in rows if found[row] in (wanted, None)], wanted


def _with_tenors_as_rows(reading: Reading[CurveOptions]) -> Table | None:
    """Of a file with a column for each tenor, and a row for each day or curve."""
    table = reading.table
    tenors = {column: table.headings[column] for column in table.columns if tenor_in(table.headings[column])}
    worded = {column: Tenor.split_from(table.headings[column]) for column in table.columns}
    stems = {rest.strip(" _-") for tenor, rest in worded.values() if tenor}
    if len(stems) == 1 and not tenors:  # as in Zero 1Y, Zero 5Y
        tenors = {column: str(tenor) for column, (tenor, _) in worded.items() if tenor}
    if len(tenors) < 2 or reading.roles.keys() & {"rate", "maturity"}:
        return None
    others = [column for column in table.columns if column not in tenors]
    body = [
        Row(row.number, [row[at], tenors[at], *(row[other] for other in others)], [at, at, *others])
        for row in table.body
        for at in tenors
        if any(is_value(row[tenor]) for tenor in tenors)
    ]
    reading.roles = {role: others.index(column) + 2 for role, column in reading.roles.items() if column in others}
    headings = [
        min(stems) if len(stems) == 1 and min(stems) else "Rate",
        "Tenor",
        *(table.headings[column] for column in others),
    ]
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
    currency = (reading.options.currency or "").upper()
    currencies = {at: statements_in(table.headings[at]).get("currency", "") for at in headed or numeric}
    offered = sorted(set(currencies.values()) - {""})
    if currency in offered:
        headed = numeric = [at for at in currencies if currencies[at] == currency]
    elif offered[1:] and (currency or not headed):
        raise doubt("currency", f"The file's currencies are {listed(offered)}. Set `currency` to one", offered)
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
    headed = _form_in(words_in(table.headings[column])) or _form_in(words_in(table.sheet.holds))
    reading.stated("real", rows)
    if not (reading.options.quoted_as or headed):
        reading.stated("forward", rows, "quoted_as", ("zero_rates", "par_rates"))
    # OIS or SOFR names the curve, and a title may still say that these are its zero rates.
    titles = [_NO_FORM.sub("", cell) for row in table.above for cell in row.filled]
    is_titled_zero = any(_form_in(words_in(title)) == "zero_rates" for title in titles)
    if headed == "par_rates" and is_titled_zero and not words_in(table.headings[column]) & {"swap", "swaps", "par"}:
        headed = "zero_rates"
    if form := reading.options.quoted_as or headed:
        sizes = [size for row in rows if (size := size_of(row[column])) is not None]
        falls_from_one = len(sizes) > 2 and Decimal("0.97") < sizes[0] <= 1 and sizes == sorted(sizes, reverse=True)
        if form == "discount_factors" or reading.options.quoted_as or not falls_from_one:
            return form
    else:
        around = [*titles, *(cell for row in (*table.body[-5:], *rows) for cell in row.filled), table.sheet.title]
        said = {_form_in(words_in(text)) for text in around if not is_value(text)} - {None}
        if len(said) == 1 and (form := said.pop()):
            return form
    cause = f"The numbers in {table.label(column)} could be overnight swap rates, zero rates or discount factors"
    raise doubt("quoted_as", f"{cause}. Set `quoted_as`", reversed(_FORMS))


def _conventions(
    reading: Reading[CurveOptions], index: int, rows: Sequence[Row], form: str, currency: str | None
) -> tuple[str | None, str]:
    """The rates' day count, and the compounding to convert them from: by option, heading, remark, or custom."""
    if form == "discount_factors":
        return None, ""
    options, column = reading.options, reading.column(index, rows)
    day_count = options.day_count or statements_in(column.heading).get("day count")
    day_count = day_count or reading.stated_of_all("day count", rows, "day_count", _DAY_COUNTS)
    if day_count == UNCLEAR:
        raise column.doubt(
            rows[0], "the heading's day count is neither of the two that a curve can have", "day_count", _DAY_COUNTS
        )
    known = ["annual"] if form == "par_rates" else ["continuous", *_COMPOUNDINGS]
    compounding = options.compounding or compounding_in(column.heading)
    compounding = compounding or reading.stated_of_all("compounding", rows, "compounding", known) or known[0]
    if compounding not in known:
        kind = "swaps" if form == "par_rates" else "zero rates"
        cause = f"a curve cannot hold {kind} with {compounding} interest. Convert them, or say how to take them"
        raise column.doubt(rows[0], cause, "compounding", known)
    is_on_365_days = form == "par_rates" and (currency or (options.currency or "").upper()) in _SWAPS_ON_365_DAYS
    return day_count or (
        "ACT/365" if is_on_365_days else USUAL_DAY_COUNTS[form]
    ), compounding if form == "zero_rates" else ""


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
        said = words & _PER_YEAR.keys() or {reading.stated_of_all("pillars in", rows) or "year"}
        per_year = max(_PER_YEAR[word] for word in said)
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


def _values(
    reading: Reading[CurveOptions], source: Source, form: str, rows: Sequence[Row], compounding: str
) -> units.Values:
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
        column = reading.column(index, [row for row in rows if index in picked[row]], "rate", [*units.BP_IN])
        numbers[index] = (
            _factors(column) if form == "discount_factors" else _rates(column, reading.options, compounding)
        )
    reading.raise_faults()
    if any(len(columns) == 2 for columns in picked.values()):
        reading.notes.append("Took the mid of bid and ask.")
    return {row: round(fmean(numbers[at][row] for at in columns), 15) for row, columns in picked.items() if columns}


def _factors(column: Column) -> units.Values:
    numbers = column.quantities("discount factor")
    column.notes.append(f"Discount factors: {column.label}.")
    return {row: float(value / 100 if unit == "%" else value) for row, (value, unit) in numbers}


def _rates(column: Column, options: CurveOptions, compounding: str) -> units.Values:
    def judge(bare: units.Bare) -> str:
        headed, (row, most) = column.unit, max(bare, key=lambda pair: abs(pair[1]))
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
    if not (times := _COMPOUNDINGS.get(compounding)):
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
        is_today = pillar in (0, "0Y") or (row is next(iter(pillars)) and values[row] == 1)
        if is_today and form != "zero_rates" and len(pillars) > 1:
            reading.notes.append(f"Left out row {row.number}, which is today and says nothing about rates.")
        elif values[points.setdefault(pillar, row)] != values[row]:
            cause = f"row {points[pillar].number} already has this pillar, at another level. Keep one of the two"
            reading.column(index, [row]).refuse(row, cause)
    reading.raise_faults()
    if not 0 < len(points) <= _MOST_PILLARS:
        raise RequestError.at("", f"The curve has {len(points):,} pillars, and should have from 1 to {_MOST_PILLARS}")
    return points
