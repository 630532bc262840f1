"""From one pool's records to a mark's tranche quotes, and the index's own."""

from collections import Counter, defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from datetime import date
from statistics import fmean

from solver.schema import RequestError
from solver.schema.mark import MAX_QUOTES, MarketQuote
from solver.schema.portfolio import IndexQuote
from solver.tenor import Tenor
from tranchery_readers.apply import choosing
from tranchery_readers.apply.notes import account
from tranchery_readers.apply.records import Level, Preference, Record, Table
from tranchery_readers.apply.tranches import (
    WHOLE_POOL,
    Points,
    coupon_of,
    dated_by_series,
    maturities_of,
    maturity_asked_for,
    points_of,
)
from tranchery_readers.indices import IndexName, index_named
from tranchery_readers.layout import LayoutMismatch
from tranchery_readers.maturities import FIVE_YEARS, Maturity
from tranchery_readers.results import Quotes
from tranchery_readers.table.cells import doubt, is_missing, quoted, rows_named
from tranchery_readers.table.numbers import STANDARD_COUPONS, is_number, pair_in, size_of

FIELDS = {"spread": "spread_bp", "upfront": "upfront", "price": "price"}
_ROLES = ("upfront", "price", "spread", "running", "quote")
_BOTH_SIDES_FIRST: Preference = (("bid", "ask"), ("mid",), (None,), ("ask",), ("bid",))
_COUPON_OF_PRICES = 500.0  # that of CDX HY, the index that trades by price


@dataclass(eq=False)
class _Quote:
    """One tranche at one maturity."""

    record: Record
    points: Points
    maturity: Maturity
    level: Level | None
    """None where the base correlation is the quote."""
    running: Level | None
    """The spread that is its coupon."""
    coupon: float | None = None


def quotes_of(table: Table, records: list[Record], pool: str | None) -> Quotes:
    points, ends = points_of(table, records), maturities_of(table, records)

    def key(record: Record) -> object:
        return points[record], ends.get(record)

    records = choosing.of_one(table, records, "currency", lambda x: x if points[x] == WHOLE_POOL else None)
    records = choosing.of_one(table, choosing.on_one_day(table, records, key), "source", key)
    found, index = _quoted(table, records, points, ends), index_named(pool or "")
    tranches = [quote for quote in found if quote.points != WHOLE_POOL]
    _refuse_unknown_series(table, tranches, index)
    numbers = {x: x.record.numbers(x.level, x.level.form or "") if x.level else None for x in found}
    for quote in found:
        quote.coupon = _coupon(quote)
    table.raise_faults()
    if lacking := [x for x in found if x.level and x.level.form != "spread" and x.coupon is None]:
        cause = f"The upfront or price in {rows_named(x.record.row for x in lacking)} needs the contract's coupon"
        raise doubt("coupon_bp", f"{cause}. Add a column Coupon, or set `coupon_bp`", (100, 500))
    crossed = [quote.record for quote, sides in numbers.items() if sides and sides[0] > sides[-1]]
    table.note("The bid is above the ask in {}: the two were swapped.", crossed)
    references = _references(table, tranches)
    shared = Counter(quote.record.row for quote in found if quote.record.group.facts.keys() <= {"maturity"})
    quotes, own = [], []
    for quote in found:
        record, level, sides = quote.record, quote.level, numbers[quote] or []
        quote.maturity = dated_by_series(table, quote.maturity, index)
        fields: dict[str, object] = {"maturity": quote.maturity, "coupon_bp": quote.coupon}
        place = level.place if level else record.place("base_correlation")
        table.taken[record.row.number] = quote
        if level and quote.points == WHOLE_POOL:
            own.append(record.build(IndexQuote, fields | {FIELDS[level.form or ""]: round(fmean(sides), 12)}, place))
            continue
        fields |= {"attach": quote.points[0], "detach": quote.points[1]}
        if level:
            # A tranche's quote has no field for a price, and a price's bid is the upfront's ask.
            sides = sorted({round(1 - side / 100, 12) if level.form == "price" else side for side in sides})
            fields["spread_bp" if level.form == "spread" else "upfront"] = sides if sides[1:] else sides[0]
        if not level or shared[record.row] < 2:
            fields["dealer_base_correlation" if level else "base_correlation"] = _correlation(record)
            # A delta is only shown, so a cell that is no number is passed over.
            is_delta = is_number(record.text("delta").rstrip("xX× "))
            fields["dealer_delta"] = record.number("delta") if is_delta else None
        fields |= {f"ref_{references[quote][0]}": references[quote][1]} if quote in references else {}
        table.raise_faults()
        quotes.append(record.build(MarketQuote, fields, place))
    return Quotes(quotes=quotes, index=own or _index_at(table, references, index), **account(table, pool))


def _quoted(
    table: Table, records: Sequence[Record], points: Mapping[Record, Points], ends: Mapping[Record, Maturity]
) -> list[_Quote]:
    by_row: dict[object, list[Record]] = defaultdict(list)
    for record in records:
        by_row[record.row, points[record], record.group.facts.get("block")].append(record)
    quotes: dict[tuple[Points, Maturity], _Quote] = {}
    blank, stated = [], {ends[record] for record in records if record in ends}
    usual = next(iter(stated), FIVE_YEARS)
    for tenors in by_row.values():
        tenors.sort(key=lambda record: ends.get(record) != FIVE_YEARS)
        first = tenors[0]
        levels = {record: found for record in tenors if (found := _level(record, points[record]))[0]}
        if not levels and points[first][1] < 1 and first.cells("base_correlation"):
            levels = {first: (None, None)}
        elif not levels and points[first][1] == 1 and not table.has(*_ROLES):
            table.note("Left out {}: the top tranche has no base correlation.", [first])
        elif not levels:
            blank.append(first)
        for record, (level, running) in levels.items():
            if record not in ends and len(stated) > 1:
                raise RequestError([record.fault(record.place("maturity", "tranche"), "it has no maturity")])
            quote = _Quote(record, points[record], ends.get(record, usual), level, running)
            other = quotes.setdefault((quote.points, quote.maturity), quote).record
            if other is not record and (other.row.cells != record.row.cells or other.row is record.row):
                cause = f"row {other.row.number} already quotes this tranche at {quote.maturity}. Keep one of the two"
                raise RequestError([record.fault(level and level.place, cause)])
    for record in () if table.options.missing else blank:
        places = [place for role in (*_ROLES, "base_correlation") for place in record.group.roles.get(role, ())]
        place = next((x for x in places if record.row[x.index] != "" and is_missing(record.row[x.index])), None)
        cause = "the tranche has no quote. To leave it out, set `missing` to drop"
        record.refuse(place or next(iter(places), None), cause, "missing", ["drop"])
    table.raise_faults()
    asked = maturity_asked_for(table)
    kept = [quote for quote in quotes.values() if asked in (None, quote.maturity)]
    if quotes and not kept:
        offered = dict.fromkeys(str(quote.maturity) for quote in quotes.values())
        raise doubt("maturity", f"The file has no quotes at {asked}. Set `maturity` to one that it has", offered)
    if not 0 < len(kept) <= MAX_QUOTES:
        raise RequestError.at("", f"The file has {len(kept):,} quotes, and should have from 1 to {MAX_QUOTES}")
    one_sided = [x.record for x in kept if x.level and x.level.sides in (("bid",), ("ask",))]
    table.note("Left out {}, with no quote.", blank)
    table.note("Only one side is quoted in {}, and was taken as the quote.", one_sided)
    table.note(
        f"No maturity in {{}}: {usual} was taken. See `maturity`.", (x.record for x in kept if x.record not in ends)
    )
    table.note("Left out other maturities: {}.", (x.record for x in quotes.values() if asked not in (None, x.maturity)))
    return kept


def _level(record: Record, points: Points) -> tuple[Level | None, Level | None]:
    """The record's quote, and the running spread that is its coupon. An upfront or a price comes before a spread."""
    levels = {role: level for role in _ROLES if (level := record.level(role, _BOTH_SIDES_FIRST))}
    if levels.keys() == {"quote"} or (levels.keys() == {"quote", "running"}):
        level, is_index = levels["quote"], points == WHOLE_POOL
        form = level.form or (record.fact("index_form") if is_index else None) or record.fact("form")
        if not is_number(cell := level.cells[0][1]):
            raise RequestError([record.fault(level.place, f"{quoted(cell)} is not a number")])
        if form not in FIELDS:
            cause = f"The layout does not say whether {quoted(cell)} is an upfront, a spread or a price"
            raise LayoutMismatch.of(f"Row {record.row.number}, {quoted(record.text('tranche'))} is new. {cause}")
        return level._replace(form=form), levels.get("running")
    cash, spread = levels.get("upfront") or levels.get("price"), levels.get("spread") or levels.get("running")
    if cash and spread and spread.sizes() == {0}:
        spread = None  # a 0 that stands for a blank
    if spread and (not cash or (cash.form == "upfront" and cash.sizes() == {0})):
        # A standard coupon whose upfront is missing is no quote.
        lacks_upfront = not cash and record.place("upfront", "price") and not record.place("coupon")
        return None if lacks_upfront and points != WHOLE_POOL and spread.sizes() <= {100, 500} else spread, None
    if not (cash and spread) or cash.coupon or record.cells("coupon"):
        return cash, None
    if points == WHOLE_POOL and not spread.sizes() <= {*STANDARD_COUPONS, 1, 5} and coupon_of(record) is None:
        return spread, None
    return cash, spread if spread.place.role == "running" or (
        points == WHOLE_POOL and coupon_of(record) is None
    ) else None


def _coupon(quote: _Quote) -> float | None:
    record, level = quote.record, quote.level
    if level and level.coupon is not None:
        own = record.convert(level.place, level.coupon, "coupon")
        if record.cells("coupon") and record.number("coupon") != own:
            record.refuse(level.place, f"{quoted(record.row[level.place.index])} has another coupon than its row")
        return own
    return record.convert(*quote.running.cells[0], "coupon") if quote.running else coupon_of(record)


def _correlation(record: Record) -> float | None:
    level = record.level("base_correlation", _BOTH_SIDES_FIRST) or record.level("correlation", _BOTH_SIDES_FIRST)
    return round(fmean(sides), 12) if level and (sides := record.numbers(level, "base_correlation")) else None


def _refuse_unknown_series(table: Table, tranches: Sequence[_Quote], index: IndexName | None) -> None:
    tenor = next((quote.maturity for quote in tranches if not isinstance(quote.maturity, date)), None)
    if not tenor or not table.today or (index and index.series) or len((index or IndexName()).recent(table.today)) < 2:
        return
    cause = f"Tranches roll only in September, so on {table.today} their {tenor} may end before the latest index's"
    if index:
        raise doubt("index", f"{cause}. Set `index` to their series", index.recent(table.today))
    table.note(f"{cause}. The file states no series, and the latest was taken: see `index`.")


def _references(table: Table, tranches: Sequence[_Quote]) -> dict[_Quote, tuple[str, float]]:
    """The index's level that each tranche is quoted against, as a field and its value."""
    found = {}
    for quote in tranches:
        record, form = quote.record, table.options.reference_as or quote.record.fact("reference_as")
        place, cell = record.find("reference")
        if cell is None:
            continue
        if not form:
            cause = f"The layout does not say whether the reference level {quoted(cell)} is a spread or a price"
            raise LayoutMismatch.of(f"Row {record.row.number} is of a new pool. {cause}")
        if place and form == "price":
            level = record.convert(place, cell, "price", "percent")
        elif place:
            level = record.convert(place, cell, "reference")
        else:
            level = float(sum(size_of(side) or 0 for side in pair_in(str(cell)) or [str(cell)] * 2) / 2)
        found[quote] = FIELDS[form], level or 0.0
        table.note(f"The reference level was taken as the index's {form}.")
    table.raise_faults()
    ends = {quote.maturity for quote in found}
    # One level cannot be that of several maturities, so it is then the five years'.
    if len(ends) > 1 and (len(set(found.values())) == 1 or len({x.record.row for x in found}) < len(found)):
        five_years = {FIVE_YEARS, table.today and Tenor.of(FIVE_YEARS).maturity(table.today)} & ends
        if not five_years:
            cause = "The file has one reference level for several maturities. Give each its own in a column Ref"
            raise doubt("reference_column", f"{cause}, or set `reference_column` to none", ["none"])
        table.note("The one reference level was taken as that of the five-year quotes.")
        return {quote: level for quote, level in found.items() if quote.maturity in five_years}
    return found


def _index_at(
    table: Table, references: Mapping[_Quote, tuple[str, float]], index: IndexName | None
) -> list[IndexQuote]:
    """A run with no quote of the index itself has it at the reference level, which is quoted at the index's coupon."""
    firsts: dict[Maturity, _Quote] = {}
    if any(level != references[firsts.setdefault(quote.maturity, quote)] for quote, level in references.items()):
        cause = "The tranches of one maturity have different reference levels, and none is the index's own"
        raise doubt("reference_column", f"{cause}. Add a row Index, or set `reference_column` to none", ["none"])
    found, paid = [], {quote.coupon for quote in references}
    for maturity, quote in firsts.items():
        (field, level), coupon = references[quote], index and index.coupon_bp
        if field == "price":
            coupon = coupon or (100 if paid == {100} else _COUPON_OF_PRICES)
        elif not coupon:
            table.note("The index's coupon is not known, so the reference level is a par spread. See `index`.")
        fields = {"maturity": maturity, field: level, "coupon_bp": coupon}
        found.append(quote.record.build(IndexQuote, fields, quote.record.place("reference")))
    return found
