"""Each position's original notional, and its currency."""

import re
from collections.abc import Mapping, Sequence
from decimal import Decimal

from solver.schema import Problem, RequestError
from tranchery_readers import facets
from tranchery_readers.options import PositionOptions
from tranchery_readers.table.cells import Cell, FormattedNumber, Row, doubt, listed, quoted
from tranchery_readers.table.headings import CURRENT, ORIGINAL, word_set, words_in
from tranchery_readers.table.numbers import CURRENCY_SIGNS, readings, size_of
from tranchery_readers.table.reading import Reading
from tranchery_readers.table.statements import UNCLEAR, statements_in
from tranchery_readers.table.values import Column
from tranchery_readers.tranches import WHOLE_POOL, Points
from tranchery_readers.units import Values

_SCALES = {"units": 1, "thousands": 10**3, "millions": 10**6}
_SCALE_WORDS = {"k": 10**3, "m": 10**6, "mm": 10**6, "bn": 10**9}
_OWN_SCALE = re.compile(r"[0-9]\)? ?(k|m|bn)", re.I)
_ORIGINAL = ORIGINAL | {"traded"}
_NOT_ITS_OWN = re.compile(r"portfolio|pool|delta|hedge|index.eq", re.I)
_NO_SCALE = word_set(
    "notional nominal amount size original eur usd gbp our my test demo sample book position positions trade trades"
    " tranche tranches credit correlation portfolio report open live as of at on in itraxx main cdx ig hy s series"
)


def choose_notional(reading: Reading[PositionOptions]) -> int:
    table, roles = reading.table, reading.roles
    own = [at for at in table.columns if not _NOT_ITS_OWN.search(table.headings[at])]
    # A position's notional is its original one: the loss to date is the portfolio's to state.
    reading.choose("notional", lambda at: at in own and bool(words_in(table.headings[at]) & _ORIGINAL))
    reading.choose("notional", lambda at: at in own and not words_in(table.headings[at]) & CURRENT)
    sized = [at for at in reading.candidates("label") if "position" in words_in(table.headings[at])]
    if reading.choose("notional", own.__contains__) is None and (
        sized := [at for at in sized if table.holds_numbers(at)]
    ):
        roles["notional"] = sized[0]
    if "notional" not in roles:
        cause = "No column is headed Notional, Nominal, Amount or the like, and holds each position's own"
        raise reading.which_column("notional", cause)
    return roles["notional"]


def notionals_of(reading: Reading[PositionOptions], rows: Sequence[Row]) -> Values:
    """As the column has them, with their signs, in units."""
    column = reading.column(reading.roles["notional"], rows)
    scales = _scales(reading, column)
    numbers = column.quantities("notional", whole=max(scales.values(), default=1) < 10**6)
    for row, (_, written) in numbers:
        if written in ("%", "bp"):
            column.refuse(row, f"{quoted(row[column.index])} is no notional, which is an amount")
        elif re.search(r"[0-9],[0-9]{3} ?M$", str(row[column.index])):
            column.refuse(row, f"on a terminal, the M of {quoted(row[column.index])} means thousands. Write k or mm")
    reading.raise_faults()
    bare = {row: value for row, (value, _) in numbers if not _has_own_scale(row[column.index])}
    amounts = {row: value for row, (value, _) in numbers}
    for row, value in bare.items():
        scale, divisor = scales.get(row), getattr(row[column.index], "divisor", 1)
        if divisor == 1:
            amounts[row] = value * (scale or 1)
        elif reading.options.notional_unit:
            amounts[row] = value / divisor * (scale or 1)
        elif scale not in (None, divisor):
            cause = f"its format shows {value:f} as {value / divisor:f}, which is not the scale that the file states"
            raise column.doubt(row, f"{cause}. Say what the shown number is in", "notional_unit", _SCALES)
    most = max(bare, key=lambda row: abs(amounts[row]), default=None)
    if most and not reading.options.notional_unit and _is_unlikely(column, abs(amounts[most]), most in scales):
        raise column.doubt(
            most, f"{abs(bare[most]):f} could be in units, thousands or millions", "notional_unit", _SCALES
        )
    named = {scale: unit for unit, scale in _SCALES.items()} | {10**9: "billions"}
    units = " and ".join(dict.fromkeys(named[scales[row]] for row in bare if row in scales))
    reading.notes.append(f"Notionals: {column.label}{f', in {units}' if units else ''}.")
    return {row: float(amount) for row, amount in amounts.items()}


def _has_own_scale(cell: Cell) -> bool:
    return bool(_OWN_SCALE.search(str(cell))) or (isinstance(cell, FormattedNumber) and cell.is_scaled)


def _is_unlikely(column: Column, largest: Decimal, has_scale: bool) -> bool:
    """No book's largest trade is below a thousand, and no scale makes it ten billion or more.

    Few are below 100,000. So that is doubted too, if the file has any text that may state a scale in words we lack.
    """
    table = column.table
    texts = [cell for row in table.above for cell in row.filled] + [column.heading] * (not column.heading.isalpha())
    is_plain = all(words_in(text) <= _NO_SCALE and not re.search("00(?![0-9])", text) for text in texts)
    least = 1_000 if is_plain and len(table.body) == len(column.rows) else 100_000
    return largest >= 10**10 if has_scale else 0 < largest < least


def _scales(reading: Reading[PositionOptions], column: Column) -> dict[Row, int]:
    """By the option; or else by the heading and the remarks, which must agree."""
    if unit := reading.options.notional_unit:
        return dict.fromkeys(column.rows, _SCALES[unit])
    by_letter = next((scale for word, scale in _SCALE_WORDS.items() if word in words_in(column.heading)), None)
    headed = statements_in(column.heading).get("scale", by_letter)
    if headed == UNCLEAR:
        raise column.doubt(column.rows[0], "the heading's scale is unclear", "notional_unit", _SCALES)
    bare = [row for row in column.rows if not _has_own_scale(row[column.index])]
    stated = reading.stated("scale", bare, "notional_unit", _SCALES)
    if headed and (odd := next((row for row in stated if stated[row] != headed), None)):
        raise reading.ask("scale", odd, f"and the heading of {column.label} has another", "notional_unit", _SCALES)
    by_section = [row for row in stated if not reading.remarks.on("scale", row)[0].is_term]
    if not headed and by_section and len(stated) < len(bare):
        raise reading.ask("scale", by_section[0], "which may not be said of all the rows", "notional_unit", _SCALES)
    return dict.fromkeys(column.rows, headed) if headed else stated


def originals(reading: Reading[PositionOptions], notionals: Values, points: Mapping[Row, Points]) -> Values:
    """A current notional is the original one times a factor, which past defaults have lowered."""
    table, rows, index = reading.table, list(notionals), reading.roles["notional"]
    words = words_in(table.headings[index])
    factors, is_the_pools = _factors(reading, rows)
    for other in reading.candidates("notional"):
        if words_in(table.headings[other]) & CURRENT:
            _check_current(reading, other, factors, rows)
        is_net = {"net", "notional"} <= words_in(table.headings[other]) and not reading.override("notional")
        if is_net and any(abs(size_of(row[other]) or 0) != abs(size_of(row[index]) or 0) for row in rows):
            raise reading.which_column("notional", "The notional and the net notional differ", [index, other])
    if reading.options.notional_is or words & _ORIGINAL:
        return notionals
    is_current = words & CURRENT or "current" in statements_in(table.headings[index])
    current = rows if is_current else list(reading.stated("current", rows))
    for row in current:
        # A tranche's factor is not the index's, so that one serves only while nothing has defaulted.
        if row not in factors or (is_the_pools and factors[row] != 1 and points.get(row) != WHOLE_POOL):
            cause = f"Row {row.number} has a current notional, and no factor of its own to make the original of it"
            remedy = "Add a column Factor or Original notional; or, if no default has touched it, set `notional_is`"
            raise doubt("notional_is", f"{cause}. {remedy}", ["original"])
    if current:
        reading.notes.append("The notionals are current ones, and were divided by their factors.")
    elif any(factor != 1 for factor in factors.values()):
        reading.notes.append("The notionals were taken as the original ones, before their factors.")
    return notionals | {row: float(Decimal(repr(notionals[row])) / factors[row]) for row in current}


def _factors(reading: Reading[PositionOptions], rows: Sequence[Row]) -> tuple[dict[Row, Decimal], bool]:
    """Those that are stated, and whether they are the pool's and not each position's own."""
    table = reading.table
    headed = [at for at in reading.headed({"factor"}) if not words_in(table.headings[at]) & {"discount", "fx", "risk"}]
    of_pool = {at: bool(words_in(table.headings[at]) & {"index", "pool"}) for at in headed}
    reading.used.update(headed)
    if not headed:
        return reading.stated("factor", rows), True
    column = reading.column(at := min(headed, key=of_pool.__getitem__), reading.filled(at, rows))
    numbers = column.quantities("factor")
    in_percent = column.unit == "percent" or any(value > 1 and not unit for _, (value, unit) in numbers)
    factors = {row: value / 100 if in_percent or unit == "%" else value for row, (value, unit) in numbers}
    for row, factor in factors.items():
        if not 0 <= factor <= 1:
            column.refuse(row, f"{quoted(row[at])} is no factor, which is from 0 to 1")
    reading.raise_faults()
    return {row: factor for row, factor in factors.items() if factor}, of_pool[at]


def _check_current(
    reading: Reading[PositionOptions], current: int, factors: Mapping[Row, Decimal], rows: Sequence[Row]
) -> None:
    """Beside the original, a current notional that no default explains means that some of the trade was unwound."""
    for row in rows:
        original, left = (abs(size_of(row[at]) or 0) for at in (reading.roles["notional"], current))
        if size_of(row[current]) == 0 or (factors.get(row) == 1 and left and left != original):
            raise reading.ask_about_column(
                current, f"differs from the notional in row {row.number}, as after an unwind"
            )
    reading.notes.append(
        f"{quoted(reading.table.headings[current])} was taken as what defaults have left, and not used."
    )


def currencies_of(reading: Reading[PositionOptions], rows: Sequence[Row]) -> dict[Row, str]:
    """By the notional's own cell, a column, its heading or a remark."""
    index, columns = reading.roles["notional"], facets.facet_columns(reading, facets.CURRENCIES)[:1]
    heading = reading.table.headings[index]
    headed = statements_in(heading).get("currency") or next((CURRENCY_SIGNS[x] for x in heading if x in "€£¥"), None)
    listed_in = facets.facet_values(rows, columns)
    reading.used.update(columns)
    found: dict[Row, str] = {}
    for row in rows:
        written = next((quantity.unit for quantity in readings(row[index]).values()), "")
        # A format's sign is often the spreadsheet's own default, and $ is many currencies'.
        said = [listed_in.get(row), written, headed, getattr(row[index], "currency", "").replace("$", "")]
        codes = [CURRENCY_SIGNS.get(each, each).upper() for each in said if each and each != UNCLEAR]
        if headed and listed_in.get(row) and codes[0] != headed.upper() and not reading.override("notional"):
            cause = f"Row {row.number} is in {codes[0]}, and {reading.table.label(index)} in {headed.upper()}"
            raise reading.which_column("notional", f"{cause}: a notional is in its own currency", [index])
        found |= {row: codes[0]} if codes else {}
    return found or reading.stated("amounts in", rows)


def refuse_mixed_currencies(currencies: Mapping[Row, str], pools: Mapping[Row, str], tranches: Sequence[Row]) -> None:
    by_pool: dict[str | None, dict[str, None]] = {}
    for row in tranches:
        if row in currencies:
            by_pool.setdefault(pools.get(row), {})[currencies[row]] = None
    for pool, found in by_pool.items():
        if len(found) > 1:
            cause = f"The notionals{f' on {quoted(pool)}' if pool else ''} are in {listed(sorted(found))}"
            detail = f"{cause}, and a pool has one currency. Add a column Pool, or set `currency`"
            raise RequestError([Problem(pointer="", detail=detail, option="currency", choices=tuple(found))])
