"""From a file's bytes to a mark's positions."""

import re
from collections.abc import Mapping, Sequence

from solver.schema import RequestError
from solver.schema.mark import MAX_POSITIONS, Position
from solver.tenor import Tenor
from tranchery_readers import facets, units
from tranchery_readers.contracts import CURRENCY, is_whole_index, range_in
from tranchery_readers.indices import index_named, index_within
from tranchery_readers.kinds import POSITIONS
from tranchery_readers.levels import is_running
from tranchery_readers.maturities import USUAL_TENORS, Maturity
from tranchery_readers.opening import Source, open_tables, which_sheet
from tranchery_readers.options import PositionOptions
from tranchery_readers.pools import chosen, pool_columns, pools_of, refuse_unnamed_pools
from tranchery_readers.results import Positions, Stated
from tranchery_readers.table.cells import Row, doubt, is_missing, quoted, rows_named
from tranchery_readers.table.dates import is_date
from tranchery_readers.table.headings import is_value, word_set, words_in
from tranchery_readers.table.numbers import is_number, size_of
from tranchery_readers.table.reading import Reading
from tranchery_readers.trades import notionals, sides, standing
from tranchery_readers.tranches import coupons_of, dated_by_series, maturities_of, points_of, tranche_rows

_ENTITY = word_set("entity issuer obligor company underlying obligation referenzschuldner")
_BESIDE_ENTITY = word_set("reference ref single name cds credit or index asset")
_SINGLE_NAME = re.compile(r"single[ -]?name( cds)?|sn( cds)?|cds", re.I)
_FROM_TODAY = word_set("remaining residual left to current")
_TERM = word_set("tenor term maturity life")
_AT_TRADE = word_set("trade traded entry dealt deal inception initial execution executed paid")


def parse_positions(data: Source, options: PositionOptions | None = None) -> Positions:
    """Reads a CSV or xlsx file. Raises RequestError, with the row and column of each fault."""
    readings = open_tables(data, POSITIONS, options or PositionOptions())
    if readings[1:] and not all("pool" in each.remarks.general for each in readings):
        raise which_sheet(readings, POSITIONS)
    held = [each for reading in readings for each in _positions(reading)]
    accounts = [reading.account() for reading in readings]
    pools = list(dict.fromkeys(stated.pool for _, stated in held if stated.pool))
    if len(pools) < len(readings) > 1:
        raise which_sheet(readings, POSITIONS)
    if len(held) > MAX_POSITIONS:
        raise _too_many(len(held))
    found = accounts[0] | {"notes": list(dict.fromkeys(note for each in accounts for note in each["notes"]))}
    if any(stated.pool or stated.currency for _, stated in held):
        found["stated"] = [stated for _, stated in held]
    if len(pools) == 1:
        found["pool"] = pools[0]
    positions = [x.model_copy(update={"pool": of.pool}) if of.pool and pools[1:] else x for x, of in held]
    return Positions(positions=positions, **found)


def _too_many(count: int) -> RequestError:
    return RequestError.at("", f"The file has {count:,} positions, and the limit is {MAX_POSITIONS:,}")


def _positions(reading: Reading[PositionOptions]) -> list[tuple[Position, Stated]]:
    _choose_entity(reading)
    rows, roles = tranche_rows(reading, "a position", may_lack_tranches=True), reading.roles
    _choose_columns(reading, rows)
    reading.stated("product", rows)
    for column in reading.headed({"recovery"}):
        if "fixed" in words_in(reading.table.headings[column]) and any(is_number(row[column]) for row in rows):
            raise reading.ask_about_column(column, "is a term that a position cannot have")
    rows = standing.still_open(reading, standing.on_one_day(reading, rows))
    if len(rows) > MAX_POSITIONS and not (reading.options.index or reading.options.currency):
        raise _too_many(len(rows))
    names = _names(reading, rows)
    pools = _pools(reading, rows, names)
    if (kept := chosen(reading, pools, rows)) is not None:
        rows, pools = list(kept), kept
    currencies = notionals.currencies_of(reading, rows)
    rows = _in_the_currency_asked_for(reading, rows, currencies)
    sizes = notionals.notionals_of(reading, rows) if rows else {}
    if closed := [row for row in rows if not sizes[row]]:
        reading.notes.append(f"Left out {rows_named(closed)}, with a notional of 0.")
    if not (rows := [row for row in rows if sizes[row]]):
        raise RequestError.at("", "Every position in the file has ended, or has a notional of 0")
    tranches = [row for row in rows if row not in names]
    refuse_unnamed_pools(reading, [row for row in tranches if row not in pools])
    notionals.refuse_mixed_currencies(currencies, pools, tranches)
    points = points_of(reading, tranches) if tranches else {}
    sizes = notionals.originals(reading, {row: sizes[row] for row in rows}, points)
    ends = _maturities(reading, rows, pools, names)
    coupons = coupons_of(reading, roles.get("coupon"), rows)
    if lacking := [row for row in rows if row not in coupons]:
        raise doubt("coupon_bp", f"No coupon in {rows_named(lacking)}. Add it, or set `coupon_bp`", (100, 500))
    bought, traded = sides.sides_of(reading, rows, sizes, coupons), _traded_upfronts(reading, rows)
    places = {"": roles["notional"], **roles, "coupon_bp": roles.get("coupon", roles["notional"])}
    places["traded_upfront"] = roles.get("traded", roles["notional"])
    found = []
    for row in rows:
        fields: dict[str, object] = {"maturity": ends[row], "coupon_bp": abs(coupons[row])}
        fields |= {"name": names[row]} if row in names else {"attach": points[row][0], "detach": points[row][1]}
        fields |= {"label": str(row[roles["label"]])} if "label" in roles and row[roles["label"]] != "" else {}
        fields |= {"notional": abs(sizes[row]), "side": bought[row]}
        fields |= {"traded_upfront": traded[row]} if row in traded else {}
        stated = Stated(pool=pools.get(row), currency=currencies.get(row))
        if stated.pool and len(stated.pool) > 200:
            raise RequestError.at(f"/rows/{row.number}", f"Row {row.number}: a pool's name has at most 200 characters")
        found.append((reading.build(Position, fields, row, places), stated))
    return found


def _choose_entity(reading: Reading[PositionOptions]) -> None:
    table, pools = reading.table, pool_columns(reading)
    words = {at: words_in(table.headings[at]) for at in reading.free_columns() if at not in pools}
    headed = [at for at, said in words.items() if said <= _ENTITY | _BESIDE_ENTITY and not table.holds(at, is_value)]
    # A bare Entity or Company is as often the one that books the trade.
    found = [at for at in headed if words[at] & _ENTITY and words[at] - {"entity", "company"}]
    found += [at for at in headed if {"single", "name"} <= words[at] or words[at] & _ENTITY]
    if found and not reading.override("name"):
        reading.roles["name"] = found[0]


def _choose_columns(reading: Reading[PositionOptions], rows: Sequence[Row]) -> None:
    table, roles = reading.table, reading.roles
    notionals.choose_notional(reading)
    sides.choose_side(reading, rows)
    if "coupon" not in roles and not reading.override("coupon") and reading.options.coupon_bp is None:
        # What a position pays is its coupon, whatever it is called; but a blotter may show the market's spread too.
        for column in reading.candidates("spread"):
            is_fixed = all(units.is_standard_coupon(row[column]) for row in table.body if is_number(row[column]))
            if is_fixed or is_running(table.headings[column]):
                roles.setdefault("coupon", column)
    pools = pool_columns(reading)

    def is_label(column: int) -> bool:
        is_a_term = words_in(table.headings[column]) & {"date", "year", "month", "price", "upfront", "status", "state"}
        return column not in pools and not is_a_term and not table.holds(column, is_date)

    if reading.choose("label", is_label, strict=False) is None and not reading.override("label"):
        first = next(iter(reading.free_columns()), None)
        if (
            first == 0
            and is_label(first)
            and first not in facets.date_columns(reading)
            and not table.holds(first, lambda x: CURRENCY.fullmatch(str(x)))
        ):
            roles["label"] = first


def _names(reading: Reading[PositionOptions], rows: Sequence[Row]) -> dict[Row, str]:
    """The rows that are CDS on one name, and those names. Such a row has no tranche."""
    table, roles = reading.table, reading.roles
    points = [
        roles[role] for role in ("tranche", "attach", "detach") if role in roles and roles[role] != roles.get("name")
    ]
    headed = [at for at in table.columns if words_in(table.headings[at]) == {"name"} and not reading.override("name")]
    # What also stands beside a tranche is no name, but such as the company that books the trades.
    beside_tranches = {
        row[roles["name"]]
        for row in rows
        if "name" in roles and any(range_in(row[at]) or is_number(row[at]) for at in points)
    }
    found = {}
    for row in rows:
        if not all(is_missing(row[at]) or _SINGLE_NAME.fullmatch(str(row[at])) for at in points):
            continue
        is_said = any(_SINGLE_NAME.fullmatch(cell) and cell.casefold() != "cds" for cell in row.filled)
        is_said = is_said or any(not is_missing(row[at]) for at in points)
        columns = [roles["name"]] if "name" in roles else [at for at in headed if is_said or at != roles.get("label")]
        column = next((at for at in columns if not is_missing(row[at]) and row[at] not in beside_tranches), None)
        text = "" if column is None else str(row[column])
        if column is not None and not (range_in(text) or index_within(text) or text.casefold() == "index"):
            found[row] = text
            reading.notes.append(f"Single names: {reading.column(column, rows).label}.")
        elif is_said and not is_whole_index(text):
            raise reading.which_column("name", f"Row {row.number} is a CDS on one name, and no column says which")
    return found


def _pools(reading: Reading[PositionOptions], rows: Sequence[Row], names: Mapping[Row, str]) -> dict[Row, str]:
    """A tranche's reference entity is its pool."""
    pools, column = pools_of(reading, rows, described=True), reading.roles.get("name")
    is_pool = column is not None and words_in(reading.table.headings[column]) - {"entity", "company"}
    if column is not None and is_pool and column != reading.roles.get("tranche") and reading.options.index != "none":
        unplaced = [row for row in reading.filled(column, rows) if row not in names and row not in pools]
        pools |= {row: str(row[column]) for row in unplaced if str(row[column]).casefold() != "index"}
    return pools


def _in_the_currency_asked_for(
    reading: Reading[PositionOptions], rows: list[Row], found: Mapping[Row, str]
) -> list[Row]:
    if not (wanted := (reading.options.currency or "").upper()) or not found:
        return rows
    if wanted not in (offered := dict.fromkeys(found.values())):
        raise doubt("currency", f"No position is in {quoted(wanted)}. Set `currency` to one of the file's", offered)
    if others := [row for row in rows if found.get(row, wanted) != wanted]:
        reading.notes.append(f"Took {quoted(wanted)}, and left out the other currencies: {rows_named(others)}.")
    return [row for row in rows if found.get(row, wanted) == wanted]


def _maturities(
    reading: Reading[PositionOptions], rows: Sequence[Row], pools: Mapping[Row, str], names: Mapping[Row, str]
) -> dict[Row, Maturity]:
    """A tenor runs from the start of a stated series, or else from the trade date, or else from the valuation date."""
    ends = maturities_of(reading, rows, unlabelled=names)
    if lacking := [row for row in rows if row not in ends]:
        raise doubt("maturity", f"No maturity in {rows_named(lacking)}. Add it, or set `maturity`", USUAL_TENORS)
    used = [words_in(reading.table.headings[at]) for at in reading.used]
    if any(words & _FROM_TODAY and words & _TERM for words in used):
        return ends
    indices = {row: index_named(pools[row]) for row in rows if row in pools and row not in names}
    ends = dated_by_series(reading, ends, indices)
    tenors = {row: Tenor.of(end) for row, end in ends.items() if isinstance(end, str) and Tenor.of(end).is_quarterly}
    starts = standing.trade_dates(reading, list(tenors)) if tenors else {}
    return ends | {row: tenors[row].maturity(day, single_name=row in names) for row, day in starts.items()}


def _traded_upfronts(reading: Reading[PositionOptions], rows: Sequence[Row]) -> units.Values:
    """A bare Upfront may be today's, and an amount has its holder's sign, so neither is taken."""
    table, roles = reading.table, reading.roles
    if not reading.override("traded"):
        for at in (*reading.candidates("upfront"), *reading.candidates("price")):
            words, sizes = words_in(table.headings[at]), [abs(float(size_of(row[at]) or 0)) for row in rows]
            is_holders = words & {"amount", "received", "cash", "fee", "premium", "premiums"}
            if words & _AT_TRADE and table.holds_numbers(at) and max(sizes) <= 150 and not is_holders:
                roles.setdefault("traded", at)
    if "traded" not in roles or not (filled := reading.filled(roles["traded"], rows)):
        return {}
    column = reading.column(roles["traded"], filled, "upfront")
    if lacking := [row for row in rows if row[column.index] != "" and is_missing(row[column.index])]:
        reading.notes.append(f"No number in {column.label} in {rows_named(lacking)}.")
    if "price" in words_in(column.heading):
        found = {row: round(1 - price / 100, 12) for row, price in units.prices(column).items()}
    else:
        found = units.upfronts(column, reading.options.upfront_unit, ())
    reading.raise_faults()
    reading.notes.append(f"Took {quoted(column.heading)} as the level at which each position was traded.")
    return found
