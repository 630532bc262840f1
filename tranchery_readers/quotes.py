"""From a file's bytes to a mark's tranche quotes, and the index's own."""

from collections import Counter
from collections.abc import Container, Mapping, Sequence
from dataclasses import dataclass
from decimal import Decimal
from statistics import fmean

from solver.schema import RequestError
from solver.schema.mark import MAX_QUOTES, MarketQuote
from solver.schema.portfolio import IndexQuote
from solver.tenor import Tenor
from tranchery_readers import dealers_run, facets, units
from tranchery_readers.dealers_run import Reference
from tranchery_readers.indices import index_named
from tranchery_readers.kinds import QUOTES
from tranchery_readers.levels import FIELDS, LevelCells, Source, form_column, form_in, is_running, numbers_of, sources
from tranchery_readers.maturities import FIVE_YEARS, Maturity, maturity_asked_for
from tranchery_readers.options import QuoteOptions
from tranchery_readers.pools import open_pool
from tranchery_readers.results import Quotes
from tranchery_readers.table.cells import MAX_COLUMNS, Row, doubt, is_missing, quoted, rows_named
from tranchery_readers.table.headings import ASK, BID, MID, UNSIDED, months_in, words_in
from tranchery_readers.table.numbers import is_number, readings, size_of
from tranchery_readers.table.reading import Reading
from tranchery_readers.tranches import (
    WHOLE_POOL,
    Points,
    coupons_of,
    dated_by_series,
    maturities_of,
    points_of,
    tranche_rows,
)

_BOTH_SIDES_FIRST = ((BID, ASK), (MID,), (UNSIDED,), (ASK,), (BID,))
_BESIDE = {
    "dealer_delta": "delta",
    "dealer_base_correlation": "correlation",
    "ref_spread_bp": "reference",
    "ref_price": "reference",
}
_COUPON_OF_PRICES = 500.0  # that of CDX HY, the index that trades by price


@dataclass(eq=False)
class _Entry:
    """One tranche at one maturity."""

    row: Row
    points: Points
    maturity: Maturity
    cells: dict[str, tuple[int, ...]]
    """The columns of each form that the row fills: `quote` where a column leaves it open, and none at all where a
    base correlation is the quote."""
    coupon_column: int | None = None


def parse_quotes(data: bytes, options: QuoteOptions | None = None) -> Quotes:
    """Reads a CSV or xlsx file. Raises RequestError, with the row and column of each fault."""
    return quotes_in(open_pool(data, QUOTES, options or QuoteOptions()))


def quotes_in(reading: Reading[QuoteOptions]) -> Quotes:
    dealers_run.choose_columns(reading)
    rows = tranche_rows(reading, "a quote")
    found = _sources(reading)
    points, ends = points_of(reading, rows), maturities_of(reading, rows)

    def key(row: Row) -> object:
        return points[row], ends.get(row)

    rows = facets.of_one(reading, rows, facets.CURRENCIES, lambda row: None if points[row] != WHOLE_POOL else row)
    rows = facets.on_one_day(reading, rows, key, facets.date_columns(reading))
    rows = facets.of_one(reading, rows, facets.SOURCES, key)
    tranches = [row for row in rows if points[row] != WHOLE_POOL]
    correlations, deltas = dealers_run.base_correlations(reading, tranches), dealers_run.deltas(reading, tranches)
    entries = _entries(reading, rows, found, points, ends, correlations)
    priced = [entry for entry in entries if entry.cells]
    _settle_open_forms(reading, priced)
    levels = {entry: _level(reading, entry) for entry in priced}
    equity = {level for entry, level in levels.items() if _is_equity_upfront(level, entry)}
    numbers = numbers_of(reading, levels.values(), equity)
    coupons = _coupons(reading, entries, levels)
    if crossed := [level.row for level in levels.values() if numbers[level][0] > numbers[level][-1]]:
        reading.notes.append(f"The bid is above the ask in {rows_named(crossed)}: the two were swapped.")
    references = _references(reading, entries, levels, coupons)
    pool = index_named(reading.pool or "")
    dated = dated_by_series(reading, {entry: entry.maturity for entry in entries}, dict.fromkeys(entries, pool))
    counts = Counter(entry.row for entry in entries)
    quotes, index = [], []
    for entry in entries:
        row, level, entry.maturity = entry.row, levels.get(entry), dated[entry]
        fields = _fields(entry, level, numbers[level] if level else (correlations[row],), coupons.get(entry))
        column = level.columns[0] if level else reading.roles["correlation"]
        places = {"": column, "maturity": reading.roles.get("maturity", column)}
        if entry.points == WHOLE_POOL:
            index.append(reading.build(IndexQuote, fields, row, places))
            continue
        beside = {"dealer_delta": deltas.get(row), "dealer_base_correlation": correlations.get(row) if level else None}
        fields |= {name: value for name, value in beside.items() if value is not None and counts[row] == 1}
        fields |= {f"ref_{references[entry].form}": references[entry].level} if entry in references else {}
        places |= {field: reading.roles[role] for field, role in _BESIDE.items() if role in reading.roles}
        quotes.append(reading.build(MarketQuote, fields, row, places))
    return Quotes(quotes=quotes, index=index or _index_at(reading, references, coupons), **reading.account())


def _sources(reading: Reading[QuoteOptions]) -> list[Source]:
    headings, found = reading.table.headings, []
    spreads = list(reading.candidates("spread"))
    running = [column for column in spreads if is_running(headings[column])]
    # Beside another spread, or a column of quotes, the running spread is the coupon.
    if running and (len(running) < len(spreads) or reading.candidates("quote")) and not reading.override("coupon"):
        reading.roles.setdefault("coupon", running[0])
    for role in ("upfront", "price", "spread", "quote"):
        if role in reading.roles:
            found.append(Source(role, months_in(headings[reading.roles[role]]), {UNSIDED: reading.roles[role]}))
        elif not reading.override(role):
            found += sources(reading, role, role, reading.candidates(role))
    if not found and "correlation" not in reading.roles:
        raise reading.which_column("quote", "No column is headed Upfront, Spread, Price, Bid, Ask or the like")
    return found


def _entries(
    reading: Reading[QuoteOptions],
    rows: Sequence[Row],
    found: Sequence[Source],
    points: Mapping[Row, Points],
    ends: Mapping[Row, Maturity],
    correlated: Container[Row],
) -> list[_Entry]:
    entries: dict[tuple[Points, Maturity], _Entry] = {}
    blank, assumed, one_sided, asked = [], [], [], maturity_asked_for(reading.options)
    tenors = [str(Tenor(months)) for months in dict.fromkeys(source.months for source in found) if months]
    only = {ends[row] for row in rows if row in ends}
    for row in rows:
        filled = [(source, columns) for source in found if (columns := source.pick(row, _BOTH_SIDES_FIRST))]
        if not filled or _lacks_upfront(reading, row, points[row], filled, found):
            if row in correlated and points[row][1] < 1 and _says_base(reading):
                filled = [(Source(None, None, {}), ())]
            elif not found and points[row][1] == 1:
                reading.notes.append(f"Left out row {row.number}: the top tranche has no base correlation.")
                continue
            else:
                blank.append(row)
                continue
        for source, columns in filled:
            end = str(Tenor(source.months)) if source.months else ends.get(row) or next(iter(tenors), None)
            if end is None and len(only) > 1:
                raise RequestError([reading.table.fault(row, reading.roles.get("maturity", 0), "it has no maturity")])
            assumed += [row] if end is None else []
            end = end or next(iter(only), FIVE_YEARS)
            entry = entries.setdefault((points[row], end), _Entry(row, points[row], end, {}))
            if entry.row is not row and entry.row.cells != row.cells:
                cause = f"row {entry.row.number} already quotes this tranche at {end}. Keep one of the two"
                raise RequestError([reading.table.fault(row, next(iter(columns), 0), cause)])
            entry.cells |= {source.form or "quote": columns} if columns else {}
            one_sided += [row] if columns in [(source.sides.get(BID),), (source.sides.get(ASK),)] else []
    found = found or [Source(None, None, {UNSIDED: reading.roles["correlation"]})]
    for row in blank if not reading.options.missing else ():
        column = next((source.column for source in found if row[source.column] != ""), found[0].column)
        cause = "the tranche has no quote. To leave it out, set `missing` to drop"
        reading.column(column if is_missing(row[column]) else found[0].column, rows).refuse(
            row, cause, "missing", ["drop"]
        )
    reading.raise_faults()
    kept = [entry for entry in entries.values() if asked in (None, entry.maturity)]
    if entries and not kept:
        offered = dict.fromkeys(str(entry.maturity) for entry in entries.values())
        raise doubt("maturity", f"The file has no quotes at {asked}. Set `maturity` to one that it has", offered)
    if not 0 < len(kept) <= MAX_QUOTES:
        raise RequestError.at("", f"The file has {len(kept):,} quotes, and should have from 1 to {MAX_QUOTES}")
    for some, note in (
        (blank, "Left out {}, with no quote."),
        (one_sided, "Only one side is quoted in {}, and was taken as the quote."),
        (assumed, f"No maturity in {{}}: {next(iter(only), FIVE_YEARS)} was taken. See `maturity`."),
        (
            [entry.row for entry in entries.values() if asked not in (None, entry.maturity)],
            "Left out other maturities: {}.",
        ),
    ):
        reading.notes += [note.format(rows_named(some))] if some else []
    return kept


def _says_base(reading: Reading[QuoteOptions]) -> bool:
    """A bare Correlation may be a compound one, which is shown beside ours, but is no quote."""
    return bool(reading.override("correlation")) or "basecorr" in words_in(
        reading.table.headings[reading.roles["correlation"]]
    )


def _lacks_upfront(
    reading: Reading[QuoteOptions],
    row: Row,
    points: Points,
    filled: Sequence[tuple[Source, tuple[int, ...]]],
    found: Sequence[Source],
) -> bool:
    """Whether all that a row has is a standard coupon in the column of spreads, which is no quote."""
    (source, columns), *others = filled
    if others or source.form != "spread" or points == WHOLE_POOL or "coupon" in reading.roles:
        return False
    has_upfronts = any(other.form in ("upfront", "price") for other in found)
    return has_upfronts and all(size_of(row[column]) in (100, 500) for column in columns)


def _settle_open_forms(reading: Reading[QuoteOptions], entries: Sequence[_Entry]) -> None:
    """Says what each cell under a heading such as `Mid` is: by its unit, its row, its heading, or the option."""
    table, forms, coupon = reading.table, form_column(reading), reading.roles.get("coupon")
    unsettled = []
    is_open = [entry for entry in entries if entry.cells.keys() == {"quote"}]
    # Where only some tranches have a coupon, those are the ones that trade with an upfront.
    paying = {x for x in is_open if coupon is not None and size_of(x.row[coupon]) and x.points != WHOLE_POOL}
    by_coupon = 0 < len(paying) < sum(entry.points != WHOLE_POOL for entry in is_open)
    remarked = {} if reading.options.quoted_as else reading.stated("form", [entry.row for entry in is_open])
    if priced := [row for row, form in remarked.items() if form == "price"]:
        raise reading.ask("form", priced[0], "so its quotes may be prices", "quoted_as", ("price", "upfront", "spread"))
    for entry in is_open:
        if not is_number(cell := entry.row[entry.cells["quote"][0]]):
            raise RequestError([table.fault(entry.row, entry.cells["quote"][0], f"{quoted(cell)} is not a number")])
        row, column = entry.row, entry.cells["quote"][0]
        unit = next((quantity.unit for quantity in readings(row[column]).values()), "")
        form = (
            (form_in(row[forms], by_unit=True) if forms is not None else None)
            or {"bp": "spread", "%": "upfront"}.get(unit)
            or form_in(str(row[reading.roles.get("tranche", column)]).rpartition("%")[2] or "", by_unit=True)
            or (None if reading.options.quoted_as else form_in(table.headings[column], by_unit=True))
            or (("upfront" if entry in paying else "spread") if by_coupon and not reading.options.quoted_as else None)
        )
        if form:
            entry.cells = {form: entry.cells["quote"]}
        else:
            unsettled.append(entry)
    reading.used.update([forms] if forms is not None and is_open else [])
    if unsettled:
        _settle_by_option(reading, unsettled)


def _settle_by_option(reading: Reading[QuoteOptions], entries: Sequence[_Entry]) -> None:
    tranches = sorted({entry.points for entry in entries} - {WHOLE_POOL})
    said = (reading.options.quoted_as or "").replace(" ", "").split(",")
    if tranches and (not said[0] or len(said) not in (1, len(tranches))):
        count, label = len(tranches), reading.table.label(entries[0].cells["quote"][0])
        choices = [",".join(["upfront"] * (count - n) + ["spread"] * n) for n in range(1, count)]
        cause = f"The quotes in {label} could be upfronts, spreads or prices"
        remedy = f"Set `quoted_as` to one of these, or to a list of {count}, one for each tranche from the lowest"
        raise doubt("quoted_as", f"{cause}. {remedy}", [*choices, "upfront", "spread", "price"])
    forms = dict(zip(tranches, said * len(tranches), strict=False))
    for entry in entries:
        # An index trades by price where its tranches do, and otherwise by spread.
        level, coupon = (
            size_of(entry.row[at]) or Decimal(0)
            for at in (entry.cells["quote"][0], reading.roles.get("coupon", MAX_COLUMNS))
        )
        form = forms.get(entry.points) or ("price" if "price" in said else reading.options.reference_as)
        form = form or dealers_run.form_of_index(reading, level, (), 500 if coupon in (500, 5) else None)
        entry.cells = {form: entry.cells["quote"]}


def _level(reading: Reading[QuoteOptions], entry: _Entry) -> LevelCells:
    """Of an upfront and a spread in one row, the upfront is the quote and the spread may be its coupon."""
    row, coupon, spread = entry.row, reading.roles.get("coupon"), entry.cells.get("spread")
    entry.coupon_column = coupon if reading.filled(coupon, [row]) else None
    form = next((form for form in ("upfront", "price") if form in entry.cells), None)
    if spread and not any(size_of(row[column]) for column in spread) and form:
        spread = None  # a 0 that stands for a blank
    if form is None or (spread and form == "upfront" and not any(size_of(row[at]) for at in entry.cells[form])):
        return LevelCells("spread", row, entry.cells["spread"])
    if spread and entry.coupon_column is None:
        is_fixed = len({row[column] for column in spread}) == 1 and units.is_standard_coupon(row[spread[0]])
        if is_fixed or is_running(reading.table.headings[spread[0]]):
            entry.coupon_column = spread[0]
        elif entry.points == WHOLE_POOL and reading.options.coupon_bp is None:
            return LevelCells("spread", row, spread)
    return LevelCells(form, row, entry.cells[form])


def _is_equity_upfront(level: LevelCells, entry: _Entry) -> bool:
    return level.form == "upfront" and entry.points[0] == 0 and entry.points != WHOLE_POOL


def _coupons(
    reading: Reading[QuoteOptions], entries: Sequence[_Entry], levels: Mapping[_Entry, LevelCells]
) -> dict[_Entry, float]:
    found: dict[_Entry, float] = {}
    for entry in entries:
        if entry not in levels and reading.filled(reading.roles.get("coupon"), [entry.row]):
            entry.coupon_column = reading.roles["coupon"]
    for column in dict.fromkeys(entry.coupon_column for entry in entries):
        mine = [entry for entry in entries if entry.coupon_column == column]
        coupons = coupons_of(reading, column, list(dict.fromkeys(entry.row for entry in mine)))
        found |= {entry: coupons[entry.row] for entry in mine if entry.row in coupons}
    if lacking := [level for entry, level in levels.items() if level.form != "spread" and entry not in found]:
        cause = f"The {lacking[0].form} in {rows_named([level.row for level in lacking])} needs the contract's coupon"
        raise doubt("coupon_bp", f"{cause}. Add a column Coupon, or set `coupon_bp`", (100, 500))
    return found


def _fields(
    entry: _Entry, level: LevelCells | None, numbers: tuple[float, ...], coupon: float | None
) -> dict[str, object]:
    """With no level, the number is a base correlation."""
    fields: dict[str, object] = {"maturity": entry.maturity} | ({} if coupon is None else {"coupon_bp": coupon})
    if level and entry.points == WHOLE_POOL:
        return fields | {FIELDS[level.form]: round(fmean(numbers), 12)}
    fields |= {"attach": entry.points[0], "detach": entry.points[1]}
    if level is None:
        return fields | {"base_correlation": numbers[0]}
    # A tranche's quote has no field for a price, and a price's bid is the upfront's ask.
    sides = sorted({round(1 - number / 100, 12) if level.form == "price" else number for number in numbers})
    return fields | {"spread_bp" if level.form == "spread" else "upfront": sides if sides[1:] else sides[0]}


def _references(
    reading: Reading[QuoteOptions],
    entries: Sequence[_Entry],
    levels: Mapping[_Entry, LevelCells],
    coupons: Mapping[_Entry, float],
) -> dict[_Entry, Reference]:
    """One level cannot be that of several maturities, so it is then the five years'."""
    tranches = [entry for entry in entries if entry.points != WHOLE_POOL]
    if not tranches:
        return {}
    rows, senior = list(dict.fromkeys(entry.row for entry in tranches)), max(tranches, key=lambda entry: entry.points)
    forms = {levels[entry].form for entry in tranches if entry in levels}
    by_row = dealers_run.references(reading, rows, forms, coupons.get(senior))
    found = {entry: by_row[entry.row] for entry in tranches if entry.row in by_row}
    ends = {entry.maturity for entry in found}
    if len(ends) > 1 and (len(set(found.values())) == 1 or len(by_row) < len(found)):
        five_years = {FIVE_YEARS, reading.today and Tenor.of(FIVE_YEARS).maturity(reading.today)} & ends
        if not five_years:
            cause = "The file has one reference level for several maturities. Give each its own in a column Ref"
            raise doubt("reference_column", f"{cause}, or set `reference_column` to none", ["none"])
        reading.notes.append("The one reference level was taken as that of the five-year quotes.")
        return {entry: level for entry, level in found.items() if entry.maturity in five_years}
    return found


def _index_at(
    reading: Reading[QuoteOptions], references: Mapping[_Entry, Reference], coupons: Mapping[_Entry, float]
) -> list[IndexQuote]:
    """A run with no quote of the index itself has it at the reference level."""
    firsts = {entry.maturity: entry for entry in reversed([*references])}
    if any(level != references[firsts[entry.maturity]] for entry, level in references.items()):
        cause = "The tranches of one maturity have different reference levels, and none is the index's own"
        raise doubt("reference_column", f"{cause}. Add a row Index, or set `reference_column` to none", ["none"])
    index, paid = [], {coupons.get(entry) for entry in references}
    for maturity, entry in reversed(firsts.items()):
        form, level = references[entry]
        fields: dict[str, object] = {"maturity": maturity, form: level}
        if form == "price":
            fields["coupon_bp"] = next(iter(paid)) if paid == {100} else _COUPON_OF_PRICES
        index.append(reading.build(IndexQuote, fields, entry.row, {"": reading.roles.get("reference", 0)}))
    return index
