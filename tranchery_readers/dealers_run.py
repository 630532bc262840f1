"""What a dealer's run has beside its prices: the index's reference level, base correlations and deltas."""

from collections.abc import Collection, Mapping, Sequence
from decimal import Decimal
from statistics import fmean
from typing import NamedTuple

from tranchery_readers import units
from tranchery_readers.indices import index_named
from tranchery_readers.levels import form_in
from tranchery_readers.options import QuoteOptions
from tranchery_readers.table.cells import Quantity, Row, doubt, quoted
from tranchery_readers.table.headings import ASK, BID, side_in, word_set, words_in
from tranchery_readers.table.numbers import pair_in, readings, size_of
from tranchery_readers.table.reading import Reading

_REFERENCE = word_set("ref reference index idx spot underlying")
_ABOUT_REFERENCE = word_set("spread level lvl price px mid bid ask offer bp bps delta main xover ig hy")
_PRICES = (Decimal(60), Decimal(125))
"""Between these, a reference could be an index's price as well as its spread."""


class Reference(NamedTuple):
    form: str
    """`spread_bp` or `price`."""
    level: float


def choose_columns(reading: Reading[QuoteOptions]) -> None:
    table = reading.table
    headed = [at for at in reading.headed(_REFERENCE) if words_in(table.headings[at]) <= _REFERENCE | _ABOUT_REFERENCE]
    headed = [at for at in headed if table.holds_numbers(at) and _may_be_levels(reading, at)]
    if headed and not reading.override("reference"):
        reading.roles["reference"] = min(headed, key=lambda at: side_in(table.headings[at]) in (BID, ASK))
    reading.choose("correlation", table.holds_numbers, strict=False)
    bare = [at for at in reading.free_columns() if words_in(table.headings[at]) - {"%"} in ({"corr"}, {"correlation"})]
    if bare and not reading.override("correlation"):
        reading.roles.setdefault("correlation", bare[0])
    reading.choose(
        "delta", lambda at: words_in(table.headings[at]) <= {"delta", "deltas", "leverage", "x", "%", "dealer"}, False
    )


def _may_be_levels(reading: Reading[QuoteOptions], column: int) -> bool:
    """An index's delta is a hedge, and a first column Index may only count the rows."""
    cells = [size_of(row[column]) for row in reading.table.body]
    counts = cells[1:] and cells in ([*range(len(cells))], [*range(1, len(cells) + 1)])
    return not counts and words_in(reading.table.headings[column]) != {"index", "delta"}


def references(
    reading: Reading[QuoteOptions], rows: Sequence[Row], forms: Collection[str], senior_coupon: float | None
) -> dict[Row, Reference]:
    """Each row's, from a column or a remark. `forms` are those of the tranches' quotes."""
    index = reading.roles.get("reference")
    if index is not None:
        column = reading.column(index, reading.filled(index, rows))
        if side_in(column.heading) in (BID, ASK) and not reading.override("reference"):
            raise reading.which_column("reference", "The index's level is given by its sides. Add their mid", [index])
        written = {row: (quantity, column.heading) for row, quantity in column.quantities("reference level")}
        reading.raise_faults()
    else:
        stated = {} if reading.override("reference") else reading.stated("reference", rows)
        written = {row: (mid, words) for row, (text, words) in stated.items() if (mid := _mid(text))}
    if not written:
        return {}
    (level, unit), words = next(iter(written.values()))
    said = reading.options.reference_as or ("spread" if unit == "bp" else form_in(words, by_unit=True))
    form = said if said in ("spread", "price") else form_of_index(reading, level, forms, senior_coupon)
    reading.notes.append(f"Took {quoted(words if index is not None else f'{level:f}')} as the index's {form}.")
    if form == "price" or index is None:
        field = "price" if form == "price" else "spread_bp"
        return {row: Reference(field, float(quantity.value)) for row, (quantity, _) in written.items()}
    spreads, _ = units.spreads(reading.column(index, list(written)), reading.options, (), None)
    reading.raise_faults()
    return {row: Reference("spread_bp", spread) for row, spread in spreads.items()}


def _mid(text: str) -> Quantity | None:
    """Of a level, or of a bid and an ask. Two numbers that are far apart are something else, such as a date."""
    sides = [next(iter(readings(side).values())) for side in pair_in(text) or [text] if readings(side)]
    if not sides or not 0 <= sides[-1].value - sides[0].value <= sides[0].value / 20:
        return None
    return Quantity((sides[0].value + sides[-1].value) / 2, sides[0].unit)


def form_of_index(reading: Reading[QuoteOptions], level: Decimal, forms: Collection[str], coupon: float | None) -> str:
    """An index is quoted as its tranches are. Only high-yield ones, which all pay 500 bp, go by price."""
    index = index_named(reading.pool or "")
    if not _PRICES[0] <= level <= _PRICES[1]:
        return "spread"
    if index and index.family:
        return "price" if index.family in ("HY", "EM") else "spread"
    if "price" in forms and coupon != 100:
        return "price"
    if "price" in forms or coupon == 500:
        cause = f"Beside these tranches, the index's level {level:f} could be its price or its spread"
        raise doubt("reference_as", f"{cause}. Set `reference_as`", ("price", "spread"))
    return "spread"


def base_correlations(reading: Reading[QuoteOptions], rows: Sequence[Row]) -> units.Values:
    """As fractions: the mid, where there are a bid and an ask."""
    if (first := reading.roles.get("correlation")) is None:
        return {}
    headings, columns = reading.table.headings, [first]
    if side_in(headings[first]) in (BID, ASK):
        columns += [at for at in reading.candidates("correlation") if side_in(headings[at]) in (BID, ASK)][:1]
    found: dict[Row, list[float]] = {}
    for at in columns:
        column = reading.column(at, reading.filled(at, rows))
        numbers = column.quantities("base correlation")
        in_percent = any(value > 1 and not unit for _, (value, unit) in numbers)
        for row, (value, unit) in numbers:
            found.setdefault(row, []).append(float(value / 100 if in_percent or unit == "%" else value))
        reading.notes.append(f"Base correlations: {column.label}.")
    reading.raise_faults()
    return {row: round(fmean(sides), 12) for row, sides in found.items()}


def deltas(reading: Reading[QuoteOptions], rows: Sequence[Row]) -> Mapping[Row, float]:
    """They are only shown, so a cell that is no number is passed over."""
    if (index := reading.roles.get("delta")) is None:
        return {}
    column = reading.column(index, rows)
    sizes = {row: size for row in rows if (size := size_of(str(row[index]).rstrip("xX× "))) is not None}
    reading.notes.append(f"The dealer's deltas: {column.label}.")
    in_percent = {row for row in sizes if column.unit == "percent" or str(row[index]).endswith("%")}
    return {row: float(size / 100 if row in in_percent else size) for row, size in sizes.items()}
