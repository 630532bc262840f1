"""From a table's records to a mark's positions."""

from collections.abc import Mapping, Sequence
from datetime import date
from decimal import Decimal

from solver.schema import Problem, RequestError
from solver.schema.mark import MAX_POSITIONS, Position
from solver.tenor import Tenor
from tranchery_readers.apply import choosing
from tranchery_readers.apply.records import Record, Table
from tranchery_readers.apply.tranches import WHOLE_POOL, Points, coupon_of, dated_by_series, maturities_of, points_of
from tranchery_readers.contracts import range_in
from tranchery_readers.indices import index_named, index_within
from tranchery_readers.maturities import USUAL_TENORS, Maturity
from tranchery_readers.results import Stated
from tranchery_readers.table.cells import doubt, listed, quoted, rows_named
from tranchery_readers.table.numbers import currency_beside, size_of

OPPOSITE = {"buy": "sell", "sell": "buy", "long": "short", "short": "long"}
_SETTLING_DAYS = 7  # a standard contract's protection starts a day after its trade


def positions_of(table: Table) -> list[tuple[Position, Stated]]:
    options = table.options
    records = _still_open(table, choosing.on_one_day(table, table.records, lambda _: None))
    names = _single_names(records)
    pools = choosing.pools_of(table, records)
    for record in records if options.index != "none" and table.has("underlying") else ():
        if record not in names and record not in pools and record.text("underlying").casefold() not in ("", "index"):
            pools[record] = record.text("underlying")
    records, pools = choosing.of_the_index(table, records, pools)
    currencies = {record: code for record in records if (code := _currency_of(record))}
    if (wanted := (options.currency or "").upper()) and currencies:
        if wanted not in (offered := dict.fromkeys(currencies.values())):
            raise doubt("currency", f"No position is in {quoted(wanted)}. Set `currency` to one of the file's", offered)
        table.note("Left out the other currencies: {}.", (x for x in records if currencies.get(x, wanted) != wanted))
        records = [record for record in records if currencies.get(record, wanted) == wanted]
    if len(records) > MAX_POSITIONS:
        raise too_many(len(records))
    sizes = {record: record.number("notional", needed=True) or 0.0 for record in records}
    table.raise_faults()
    table.note("Left out {}, with a notional of 0.", (record for record in records if not sizes[record]))
    if not (records := [record for record in records if sizes[record]]):
        raise RequestError.at("", "Every position in the file has ended, or has a notional of 0")
    tranches = [record for record in records if record not in names]
    _refuse_mixed_currencies(currencies, pools, tranches)
    points = points_of(table, tranches)
    originals = {record: _original(record, sizes[record], points.get(record)) for record in records}
    ends = _maturities(table, records, pools, names)
    coupons = {record: coupon for record in records if (coupon := coupon_of(record)) is not None}
    table.raise_faults()
    if lacking := [record.row for record in records if record not in coupons]:
        raise doubt("coupon_bp", f"No coupon in {rows_named(lacking)}. Add it, or set `coupon_bp`", (100, 500))
    sides, found = _sides(table, records, sizes, coupons), []
    ids: dict[str, Record] = {}
    for record in records:
        fields: dict[str, object] = {"maturity": ends[record], "coupon_bp": abs(coupons[record]), "side": sides[record]}
        fields |= (
            {"name": names[record]} if record in names else dict(zip(("attach", "detach"), points[record], strict=True))
        )
        fields |= {role: record.text(role) or None for role in ("label", "id", "book", "counterparty")}
        price, upfront = record.number("traded_price"), record.number("traded_upfront")
        fields["traded_upfront"] = upfront if price is None else round(1 - price / 100, 12)
        if fields["id"] and (first := ids.setdefault(record.text("id"), record)) is not record:
            cause = f"row {first.row.number} has this id too. Give each its own, or set `id_column` to none"
            record.refuse(record.place("id"), cause, "id_column", ["none"])
        if len(pools.get(record, "")) > 200:
            record.refuse(record.place("pool"), "a pool's name has at most 200 characters")
        position = record.build(Position, fields | {"notional": abs(originals[record])}, record.place("notional"))
        table.taken[record.row.number] = position
        found.append((position, Stated(pool=pools.get(record), currency=currencies.get(record))))
    table.raise_faults()
    return found


def too_many(count: int) -> RequestError:
    return RequestError.at("", f"The file has {count:,} positions, and the limit is {MAX_POSITIONS:,}")


def _still_open(table: Table, records: list[Record]) -> list[Record]:
    """Those that were traded by the valuation date, and had not ended by then."""
    today, answer, ended, later = table.today, table.options.later_trades, set(), set()
    for record in records if table.has("end_date", "trade_date", "start_date") else ():
        for place, cell in record.cells("end_date"):
            if str(cell).casefold() in place.values or cell == record.find("maturity")[1]:
                continue
            if not (today and record.days(place, cell)):
                cause = f"{quoted(cell)} may or may not end the trade" + ("" if today else " by the valuation date")
                raise record.doubt(place, cause, "ignore" if today else "valuation_date", [place.key] if today else [])
            if not record.is_after_today(place, cell):
                ended.add(record)
        if today is None or record in ended or answer == "keep":
            continue
        if min(record.days(*record.find("trade_date")), default=today) > today:
            if not answer:
                cause = f"the trade was made after the valuation date, {today}"
                raise record.doubt(record.place("trade_date"), cause, "later_trades", ("drop", "keep"))
            later.add(record)
        elif (min(record.days(*record.find("start_date")), default=today) - today).days > _SETTLING_DAYS:
            start = record.place("start_date")
            cause = "it starts after the valuation date, and protection is valued from then"
            raise record.doubt(start, cause, "ignore", [start.key if start else ""])
    table.note("Left out {}, which have ended.", ended)
    table.note(f"Left out {{}}, traded after {today}.", later)
    return [record for record in records if record not in ended and record not in later]


def _single_names(records: Sequence[Record]) -> dict[Record, str]:
    """The CDS on one name. What also stands beside a tranche is no name, but such as the company that trades."""
    named = {record: text for record in records if (text := record.text("name") or record.text("underlying"))}
    tranches = {x for x in named if x.cells("tranche") or x.cells("attach") or x.cells("detach")}
    others = {named[record] for record in tranches}
    return {
        record: text
        for record, text in named.items()
        if text not in others and not (range_in(text) or index_within(text) or text.casefold() == "index")
    }


def _currency_of(record: Record) -> str:
    listed_in, (_, cell) = record.cells("currency"), record.find("notional")
    return str(listed_in[0][1] if listed_in else currency_beside(cell or "") or record.fact("currency") or "").upper()


def _refuse_mixed_currencies(
    currencies: Mapping[Record, str], pools: Mapping[Record, str], tranches: Sequence[Record]
) -> None:
    by_pool: dict[str | None, dict[str, None]] = {}
    for record in (record for record in tranches if record in currencies):
        by_pool.setdefault(pools.get(record), {})[currencies[record]] = None
    for pool, found in by_pool.items():
        if len(found) > 1:
            cause = f"The notionals{f' on {quoted(pool)}' if pool else ''} are in {listed(sorted(found))}"
            detail = f"{cause}, and a pool has one currency. Add a column Pool, or set `currency`"
            raise RequestError([Problem(pointer="", detail=detail, option="currency", choices=tuple(found))])


def _original(record: Record, notional: float, points: Points | None) -> float:
    """A current notional is the original one times a factor, which past defaults have lowered."""
    if not (record.fact("notional_is") or record.place("factor", "pool_factor", "current_notional")):
        return notional
    own, of_pool = record.number("factor"), record.number("pool_factor")
    if not 0 <= (factor := own or of_pool or 0) <= 1:
        raise RequestError([record.fault(record.place("factor", "pool_factor"), "a factor is from 0 to 1")])
    for place, cell in record.cells("current_notional"):
        left, whole = abs(size_of(cell) or 0), abs(size_of(record.find("notional")[1]) or 0)
        if size_of(cell) == 0 or (factor == 1 and left and left != whole):
            raise record.doubt(place, "no default explains this, so some may have been unwound", "ignore", [place.key])
    if (record.table.options.notional_is or record.fact("notional_is")) != "current":
        return notional
    # A tranche's factor is not the pool's, so that one serves only while nothing has defaulted.
    if not (own or factor == 1 or (factor and points == WHOLE_POOL)):
        cause = f"Row {record.row.number} has a current notional, and no factor of its own to make the original of it"
        remedy = "Add a column Factor or Original notional; or, if no default has touched it, set `notional_is`"
        raise doubt("notional_is", f"{cause}. {remedy}", ["original"])
    record.table.note("The notionals are current ones, and were divided by their factors.")
    return float(Decimal(repr(notional)) / Decimal(repr(factor)))


def _maturities(
    table: Table, records: Sequence[Record], pools: Mapping[Record, str], names: Mapping[Record, str]
) -> dict[Record, Maturity]:
    """A tenor runs from the start of a stated series, or else from the trade date, or else from the valuation date."""
    ends = maturities_of(table, records, unlabelled=names)
    if lacking := [record.row for record in records if record not in ends]:
        raise doubt("maturity", f"No maturity in {rows_named(lacking)}. Add it, or set `maturity`", USUAL_TENORS)
    for record in (record for record in records if not (isinstance(ends[record], date) or record.fact("tenors_from"))):
        index = None if record in names else index_named(pools.get(record, ""))
        ends[record] = end = dated_by_series(table, ends[record], index)
        if isinstance(end, date) or not Tenor.of(end).is_quarterly:
            continue
        role = "start_date" if record.place("start_date") and not record.place("trade_date") else "trade_date"
        place, cell = record.find(role)
        if day := record.day(place, cell):
            ends[record] = Tenor.of(end).maturity(day, single_name=record in names)
            table.note("Tenors run from the trade dates.")
        elif record.place(role):
            cause = f"{quoted(cell)} is not a date" if place else "the trade date is missing"
            remedy = "A tenor runs from it: write it, or set `trade_date_column` to none"
            record.refuse(record.place(role), f"{cause}. {remedy}", "trade_date_column", ["none"])
    return ends


def _sides(
    table: Table, records: Sequence[Record], notionals: Mapping[Record, float], coupons: Mapping[Record, float]
) -> dict[Record, str]:
    """By the cell, the section or the sign of a number, which must agree. Long means either, by the desk."""
    sides, signed = {}, False
    for record in records:
        place, cells = record.place("side", "notional"), [str(cell) for _, cell in record.cells("side")]
        found = [*map(str.casefold, cells), record.group.facts.get("side")]
        found.append(record.near.get("side") if cells else record.fact("side"))
        for role, number in (("coupon", coupons[record]), ("notional", notionals[record])):
            if number and (column := record.place(role)) and (positive := column.spec.positive):
                found.append(positive if number > 0 else OPPOSITE[positive])
                signed = signed or role == "notional"
        said = sorted(filter(None, found), key=lambda side: side not in ("buy", "sell"))
        if cells and cells[0].casefold() not in OPPOSITE:
            record.refuse(place, f"{quoted(cells[0])} is no side, which is Buy or Sell")
        elif not said:
            record.refuse(place, "the side is missing")
        elif any(OPPOSITE[side] in said for side in said):
            record.refuse(place, "its cell, its section and its coupon's sign do not all give the same side")
        elif said[0] in ("buy", "sell"):
            sides[record] = said[0]
        elif long := table.options.long or record.fact("long"):
            sides[record] = long if said[0] == "long" else OPPOSITE[long]
            table.note(f"{'Long' if cells else 'A positive number'} {long}s protection.")
        else:
            what = "long" if cells else "the file has no sides, and a positive number"
            raise record.doubt(place, f"{what} could mean to buy protection or to sell it", "long", ("buy", "sell"))
    table.raise_faults()
    # Beside a side, a minus must only say the same again. On some rows of one side, it could be an unwind.
    negative = [] if signed else [record for record in records if notionals[record] < 0]
    minus = {sides[record] for record in negative}
    if len(minus) > 1 or any(sides[record] in minus and notionals[record] > 0 for record in records):
        cause = "the notional is negative, but not as all of one side are. Write it with no sign, and its true side"
        raise RequestError([negative[0].fault(negative[0].place("notional"), cause)])
    table.note("The notionals' signs in {} follow the sides, and were dropped.", negative)
    return {
        x: OPPOSITE[side] if (table.options.sides or x.fact("sides")) == "reversed" else side
        for x, side in sides.items()
    }
