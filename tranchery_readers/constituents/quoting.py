"""Each name's quote: a spread, a curve of spreads, or an upfront or a price with its coupon."""

import re
from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from statistics import fmean, median

from solver.tenor import Tenor
from tranchery_readers import units
from tranchery_readers.constituents.columns import Layout
from tranchery_readers.constituents.listings import Listing
from tranchery_readers.contracts import terms_in
from tranchery_readers.levels import FIELDS, MID_FIRST, LevelCells, form_in, is_running, numbers_of
from tranchery_readers.maturities import FIVE_YEARS
from tranchery_readers.options import ReadOptions
from tranchery_readers.table.cells import Cell, Row, doubt, is_missing, listed, quoted, rows_named
from tranchery_readers.table.headings import ASK, BID, MID, UNSIDED, word_set, words_in
from tranchery_readers.table.numbers import size_of
from tranchery_readers.table.reading import Reading

_PREFERENCES = {
    "mid": MID_FIRST,
    "ask": ((MID,), (UNSIDED,), (ASK,), (BID,)),
    "bid": ((MID,), (UNSIDED,), (BID,), (ASK,)),
}
_QUOTED = word_set("quoted conv conventional flat")
_POINTS = re.compile(r"(pts?|points?)$", re.I)
_DISTRESSED_BP = 20_000


@dataclass(frozen=True)
class Quote:
    form: str
    values: Mapping[str, float]
    """By tenor or maturity date."""
    coupon_bp: float | None
    column: int

    def as_fields(self) -> dict[str, object]:
        coupon = {} if self.coupon_bp is None else {"coupon_bp": self.coupon_bp}
        if self.form == "spread" and self.values.keys() != {FIVE_YEARS}:
            order = sorted(self.values, key=lambda key: (0, key) if "-" in key else (Tenor.of(key).months, key))
            return {"spreads_bp": {key: self.values[key] for key in order}, **coupon}
        return {FIELDS[self.form]: self.values[FIVE_YEARS], **coupon}


def quotes_of(reading: Reading[ReadOptions], layout: Layout, listings: Sequence[Listing]) -> dict[Listing, Quote]:
    """Those that have none are left out, given the median, or faults, as the options say."""
    running = _disguised_coupons(reading, layout, listings)
    coupon_column = reading.roles.get("coupon", layout.spreads[0].column if running else None)
    levels = {listing: found for listing in listings if (found := _levels(reading, layout, listing, running))}
    _note_sides(reading, layout, [level for found in levels.values() for level in found.values()])
    telling = {found[FIVE_YEARS] for found in levels.values() if FIVE_YEARS in found}
    telling = {level for level in telling if level.form == "spread"}
    numbers = numbers_of(reading, (level for found in levels.values() for level in found.values()), telling)
    firsts = {listing: next(iter(found.values())) for listing, found in levels.items()}
    coupons = _coupons(reading, layout, list(firsts.values()), coupon_column, bool(running))
    quotes = {}
    for listing, first in firsts.items():
        values = {key: round(fmean(numbers[x]), 12) for key, x in levels[listing].items() if x in numbers}
        if values:
            quotes[listing] = Quote(first.form, values, coupons.get(first.row), first.columns[0])
    _note_curves(reading, quotes)
    return quotes | _stand_ins(reading, layout, [listing for listing in listings if listing not in levels], quotes)


def _disguised_coupons(reading: Reading[ReadOptions], layout: Layout, listings: Sequence[Listing]) -> set[Cell]:
    """The spreads beside upfronts or prices are coupons if all are standard, or round and headed as running."""
    if not (layout.spreads and layout.cash) or (reading.override("coupon") and "coupon" not in reading.roles):
        return set()
    spread, cash, par = layout.spreads[0].column, layout.cash, 100 if layout.cash.form == "price" else 0
    paying = [x.row for x in listings if any(size_of(x.row[at]) not in (None, par) for at in cash.sides.values())]
    beside = {row[spread] for row in paying if not is_missing(row[spread])}
    if is_running(reading.table.headings[spread]):
        # Running spreads that differ from name to name are the market's, and the upfronts only say the same again.
        beside = beside or {x.row[spread] for x in listings}
        is_fixed = all(units.is_standard_coupon(cell) or float(size_of(cell) or 1) % 25 == 0 for cell in beside)
    else:
        is_fixed = all(map(units.is_standard_coupon, beside))
    if not is_fixed:
        return set()
    if beside:
        reading.notes.append(f"Beside {cash.form}s, {reading.table.label(spread)} was taken as the coupon.")
    return beside


def _levels(
    reading: Reading[ReadOptions], layout: Layout, listing: Listing, running: set[Cell]
) -> dict[str, LevelCells]:
    preference, five_year = _PREFERENCES[reading.options.bid_ask], listing.rows.get(FIVE_YEARS)
    cash = {}
    if layout.cash and five_year and (columns := layout.cash.pick(five_year, preference)):
        cash = {FIVE_YEARS: LevelCells(layout.cash.form or "upfront", five_year, columns)}
    if cash and _repeats_coupon(reading, layout, cash[FIVE_YEARS]):
        return cash
    if running and listing.row[layout.spreads[0].column] in running:
        return cash  # a coupon whose upfront is missing is no spread
    spreads = {}
    for key, row in listing.rows.items():
        for source in layout.spreads:
            tenor = str(Tenor(source.months)) if source.months and len(listing.rows) == 1 else key
            columns = source.pick(row, preference)
            # A database writes 0 for no spread.
            if columns and not (reading.options.missing and layout.forms is None and size_of(row[columns[0]]) == 0):
                stated = None if layout.forms is None else form_in(row[layout.forms], by_unit=True)
                in_points = _POINTS.search(str(row[columns[0]]))
                spreads[tenor] = LevelCells(stated or ("upfront" if in_points else "spread"), row, columns)
    if FIVE_YEARS in spreads and spreads[FIVE_YEARS].form != "spread":
        return {FIVE_YEARS: spreads[FIVE_YEARS]}
    spreads = {key: level for key, level in spreads.items() if level.form == "spread"}
    return spreads if FIVE_YEARS in spreads else cash or spreads


def _repeats_coupon(reading: Reading[ReadOptions], layout: Layout, cash: LevelCells) -> bool:
    """A spread equal to the coupon means no upfront. Beside one, it is only the coupon again."""
    if "coupon" not in reading.roles or not layout.spreads:
        return False
    spread, coupon = (size_of(cash.row[column]) for column in (layout.spreads[0].column, reading.roles["coupon"]))
    return spread is not None and spread == coupon


def _note_sides(reading: Reading[ReadOptions], layout: Layout, levels: Sequence[LevelCells]) -> None:
    if any(len(level.columns) == 2 for level in levels):
        reading.notes.append("Took the mid of bid and ask.")
    for source in (*layout.spreads, *([layout.cash] if layout.cash else [])):
        usual = next(x for x in _PREFERENCES[reading.options.bid_ask] if all(side in source.sides for side in x))
        columns, every = tuple(source.sides[side] for side in usual), set(source.sides.values())
        if odd := [level.row for level in levels if level.columns != columns and level.columns[0] in every]:
            lacking = " or ".join(map(reading.table.label, columns))
            reading.notes.append(f"No number in {lacking} in {rows_named(odd)}: another side was taken.")
    if layout.forms is not None:
        reading.used.add(layout.forms)


def _coupons(
    reading: Reading[ReadOptions], layout: Layout, levels: Sequence[LevelCells], column: int | None, is_disguised: bool
) -> units.Values:
    """An upfront or a price needs its coupon. With one, a spread is a quoted spread, unless it is headed Par."""
    options, table = reading.options, reading.table
    cash = [level for level in levels if level.form != "spread"]
    spreads = [x for x in levels if x.form == "spread" and "par" not in words_in(table.headings[x.columns[0]])]
    stating = reading.filled(column, [level.row for level in cash])
    if column is not None and not is_disguised:
        beside = reading.filled(column, [level.row for level in spreads])
        if reading.override("coupon") or all(units.is_standard_coupon(row[column]) for row in beside):
            stating += beside
        else:
            reading.notes.append(
                f"Not all of {table.label(column)} are standard CDS coupons: spreads were taken as par."
            )
    found = units.coupons(reading.column(column, stating), options) if column is not None and stating else {}
    if column is not None and not stating and reading.roles.get("coupon") == column:
        del reading.roles["coupon"]
    for level in (*cash, *spreads):
        coded = terms_in(level.row[layout.codes]).get("coupon_bp") if layout.codes is not None else None
        if level.row not in found and (coupon := float(coded) if coded else options.coupon_bp) is not None:
            found[level.row] = coupon
    found |= reading.stated("coupon", [x.row for x in cash if x.row not in found], "coupon_bp", ("100", "500"))
    if lacking := [level for level in cash if level.row not in found and level.row not in stating]:
        form, label = lacking[0].form, table.label(lacking[0].columns[0])
        where = f", in {rows_named([level.row for level in lacking])}" if len(lacking) < len(levels) else ""
        remedy = "Set `coupon_bp`" + (", or if they are spreads `quoted_as`" if form == "price" else "")
        raise doubt("coupon_bp", f"The {form}s of {label} need the contract's coupon{where}. {remedy}", (100, 500))
    if any(level.row in found for level in spreads):
        reading.notes.append("A spread that has a coupon is an ISDA quoted spread.")
    elif spreads and words_in(table.headings[spreads[0].columns[0]]) & _QUOTED:
        reading.notes.append(
            "With no coupon, the spreads were taken as par spreads. If they are quoted, set `coupon_bp`."
        )
    return found


def _note_curves(reading: Reading[ReadOptions], quotes: Mapping[Listing, Quote]) -> None:
    curves = {listing: quote.values for listing, quote in quotes.items() if quote.form == "spread"}
    tenors = Counter(key for values in curves.values() for key in values)
    if len(tenors) > 1 and (short := [listing.row for listing, values in curves.items() if len(values) < len(tenors)]):
        gaps = listed([tenor for tenor, count in tenors.items() if count < len(curves)])
        reading.notes.append(
            f"Some of {gaps} are missing in {rows_named(short)}: those names keep the tenors they have."
        )
    if wide := [x.row for x, values in curves.items() if values.get(FIVE_YEARS, 0) >= _DISTRESSED_BP]:
        cause = f"A spread of {_DISTRESSED_BP:,} bp or more in {rows_named(wide)} was taken as a live name's"
        reading.notes.append(f"{cause}. If it has defaulted, say so in a column Status.")


def _stand_ins(
    reading: Reading[ReadOptions], layout: Layout, lacking: Sequence[Listing], quotes: Mapping[Listing, Quote]
) -> dict[Listing, Quote]:
    missing, source = reading.options.missing, layout.spreads[0] if layout.spreads else layout.cash
    if not lacking or source is None:
        return {}
    labels = listed([quoted(listing.label or f"row {listing.row.number}") for listing in lacking])
    if not missing or not quotes:
        for listing in lacking:
            at = layout.cash if layout.cash and not is_missing(listing.row[source.column]) else source
            _refuse(reading, listing, at.column, at.form or "spread")
        return {}
    if missing == "drop":
        reading.notes.append(f"Left out, with no quote: {labels}.")
        return {}
    ((form, coupon), _), *_ = Counter((quote.form, quote.coupon_bp) for quote in quotes.values()).most_common()
    peers = [quote.values for quote in quotes.values() if (quote.form, quote.coupon_bp) == (form, coupon)]
    # Medians over different sets of names need not make a curve, so only the tenors that most names have count.
    counts = Counter(key for values in peers for key in values)
    keys = [key for key, count in counts.items() if 2 * count > max(counts.values())]
    middle = {key: median(values[key] for values in peers if key in values) for key in keys}
    reading.notes.append(f"Given the median {form} of the others, having no quote: {labels}.")
    return dict.fromkeys(lacking, Quote(form, middle, coupon, source.column))


def _refuse(reading: Reading[ReadOptions], listing: Listing, column: int, form: str) -> None:
    row: Row = listing.row
    if listing.lacks:
        column = reading.roles.get("maturity" if listing.lacks.endswith(" row") else "name", column)
        cause = f"{quoted(listing.label)} has no {listing.lacks}"
    else:
        cause = f"the {form} is missing" if row[column] == "" else f"{quoted(row[column])} is not a number"
    remedy = "To leave the name out, set `missing` to drop; or to median, to give it the median of the others"
    reading.column(column, [row]).refuse(row, f"{cause}. {remedy}", "missing", ("drop", "median"))
