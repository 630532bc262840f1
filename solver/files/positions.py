"""From a file's bytes to a mark's positions."""

import re
from collections.abc import Mapping, Sequence

from solver.files import facets
from solver.files.contracts import CURRENCY
from solver.files.kinds import POSITIONS, open_table
from solver.files.levels import is_running
from solver.files.maturities import USUAL_TENORS
from solver.files.options import PositionOptions
from solver.files.results import Positions
from solver.files.table.cells import Cell, Row, doubt, listed, quoted, rows_named
from solver.files.table.headings import word_set, words_in
from solver.files.table.numbers import is_number
from solver.files.table.reading import Reading
from solver.files.tranches import coupons_of, maturities_of, points_of, tranche_rows
from solver.files.units import Values, is_standard_coupon
from solver.schema import RequestError
from solver.schema.mark import MAX_POSITIONS, Position

_SIDES = {
    "buy": word_set("buy buyer buys bought b bp purchase pay payer kauf kaufer achat acheteur compra"),
    "sell": word_set("sell seller sells sold s sp sale receive receiver rec verkauf verkaufer vente vendeur venta"),
    "long": word_set("long l"),
    "short": word_set("short"),
}
_OPPOSITE = {"buy": "sell", "sell": "buy"}
_PROTECTION = word_set("protection prot schutz")
_RISK = word_set("risk credit risiko")
_SNAPSHOT = word_set("asof cob valuation report reporting business position snapshot stichtag")
_SCALES = {"units": 1, "thousands": 1_000, "millions": 1_000_000}
_MILLIONS = re.compile(r"(?<![a-z])(usd|eur|gbp|chf)?(m|mm|mn|mio|mln|millions?|millionen)(?![a-z])", re.I)
_THOUSANDS = re.compile(r"(?<![a-z])(k|k(usd|eur)|teur|tsd|thousands?)(?![a-z])|000s?\b", re.I)
_ENDED = re.compile(r"terminated|cancell?ed|closed|unwound|novated|dead|void|deleted|storniert", re.I)
_SCALED = re.compile(r"[0-9] ?(k|m|bn)", re.I)
_CURRENCY_SIGNS = {"€": "eur", "$": "usd", "£": "gbp", "¥": "jpy"}


def parse_positions(data: bytes, options: PositionOptions | None = None) -> Positions:
    """Reads a CSV or xlsx file. Raises RequestError, with the row and column of each fault."""
    reading = open_table(data, POSITIONS, options or PositionOptions())
    rows, roles = tranche_rows(reading, "a position"), reading.roles
    _choose_columns(reading, rows)
    rows = facets.of_one(reading, rows, facets.INDICES)
    rows = _on_one_day(reading, facets.of_one(reading, rows, facets.CURRENCIES))
    rows = _still_open(reading, rows)
    if len(rows) > MAX_POSITIONS:
        raise RequestError.at("", f"The file has {len(rows):,} positions, and the limit is {MAX_POSITIONS:,}")
    notionals = _notionals(reading, rows)
    if closed := [row for row in rows if not notionals[row]]:
        reading.notes.append(f"Left out {rows_named(closed)}, with a notional of 0.")
    if not (rows := [row for row in rows if notionals[row]]):
        raise RequestError.at("", "Every position in the file has ended, or has a notional of 0")
    points, ends = points_of(reading, rows), maturities_of(reading, rows)
    if lacking := [row for row in rows if row not in ends]:
        raise doubt("maturity", f"No maturity in {rows_named(lacking)}. Add it, or set `maturity`", USUAL_TENORS)
    coupons = coupons_of(reading, roles.get("coupon"), rows)
    if lacking := [row for row in rows if row not in coupons]:
        raise doubt("coupon_bp", f"No coupon in {rows_named(lacking)}. Add it, or set `coupon_bp`", (100, 500))
    sides = _sides(reading, rows, notionals)
    places = {"": roles["notional"], **roles, "coupon_bp": roles.get("coupon", roles["notional"])}
    positions = []
    for row in rows:
        fields = {"attach": points[row][0], "detach": points[row][1], "maturity": ends[row], "coupon_bp": coupons[row]}
        label = {"label": str(row[roles["label"]])} if "label" in roles and row[roles["label"]] != "" else {}
        size = {"notional": abs(notionals[row]), "side": sides[row]}
        positions.append(reading.build(Position, {**label, **fields, **size}, row, places))
    return Positions(positions=positions, **reading.account())


def _choose_columns(reading: Reading[PositionOptions], rows: Sequence[Row]) -> None:
    table, roles = reading.table, reading.roles
    # A position's notional is its original one: the loss to date is the portfolio's to state.
    reading.choose("notional", lambda at: "original" in words_in(table.headings[at]))
    reading.choose("notional", lambda at: not words_in(table.headings[at]) & {"current", "remaining", "outstanding"})
    sized = [at for at in reading.candidates("label") if "position" in words_in(table.headings[at])]
    if reading.choose("notional") is None and (sized := [at for at in sized if table.holds_numbers(at)]):
        roles["notional"] = sized[0]
    if "notional" not in roles:
        raise reading.which_column("notional", "No column is headed Notional, Nominal, Amount or the like")
    if reading.choose("side", strict=False) is None and not reading.override("side"):
        sided = [at for at in reading.free_columns() if all(_is_only_a_side(row[at]) for row in rows)]
        roles |= {"side": sided[0]} if sided else {}
    if "coupon" not in roles and not reading.override("coupon") and reading.options.coupon_bp is None:
        # What a position pays is its coupon, whatever it is called; but a blotter may show the market's spread too.
        for column in reading.candidates("spread"):
            is_fixed = all(is_standard_coupon(row[column]) for row in table.body if is_number(row[column]))
            if is_fixed or is_running(table.headings[column]):
                roles.setdefault("coupon", column)
    if reading.choose("label", strict=False) is None and not reading.override("label"):
        first = next(iter(reading.free_columns()), None)
        named = [*facets.date_columns(reading), *facets.facet_columns(reading, facets.INDICES)]
        if first == 0 and first not in named and not table.holds(first, lambda x: CURRENCY.fullmatch(str(x))):
            roles["label"] = first


def _on_one_day(reading: Reading[PositionOptions], rows: list[Row]) -> list[Row]:
    """A book has trades of many days. Only the day of a snapshot is chosen among."""
    words = {column: words_in(reading.table.headings[column]) for column in facets.date_columns(reading)}
    if stated := [column for column in words if words[column] & _SNAPSHOT or reading.override("date")]:
        return facets.on_one_day(reading, rows, lambda _: None, stated)
    terms = [reading.roles[role] for role in ("label", "tranche", "attach", "detach") if role in reading.roles]

    def key(row: Row) -> object:
        return tuple(row[column] for column in terms)

    for column in (column for column in words if words[column] <= {"date", "datum"}):
        if facets.contested(rows, {row: row[column] for row in rows}, key):
            if reading.options.date:
                return facets.on_one_day(reading, rows, key, [column])
            cause = f"Positions are listed on several days, and {reading.table.label(column)} could hold the day of"
            remedy = "Set `date_column` to that column if it is the first, and to none if the second"
            choices = (reading.table.choice(column), "none")
            raise doubt("date_column", f"{cause} a snapshot or of a trade. {remedy}", choices)
    return rows


def _still_open(reading: Reading[PositionOptions], rows: list[Row]) -> list[Row]:
    headed = [at for at in reading.free_columns() if words_in(reading.table.headings[at]) & {"status", "state"}]
    ended = {row for row in rows if any(_ENDED.fullmatch(str(row[column])) for column in headed)}
    if ended:
        reading.used.update(headed)
        reading.notes.append(f"Left out {rows_named(list(ended))}, ended by {reading.table.label(headed[0])}.")
    return [row for row in rows if row not in ended]


def _notionals(reading: Reading[PositionOptions], rows: Sequence[Row]) -> Values:
    column = reading.column(reading.roles["notional"], rows)
    headed = (
        "millions" if _MILLIONS.search(column.heading) else "thousands" if _THOUSANDS.search(column.heading) else None
    )
    unit = reading.options.notional_unit or headed
    numbers = column.quantities("notional", whole=unit != "millions")
    for row, (_, written) in numbers:
        if written in ("%", "bp"):
            column.refuse(row, f"{quoted(row[column.index])} is no notional, which is an amount")
    reading.raise_faults()
    if len(currencies := {_CURRENCY_SIGNS.get(written, written) for _, (_, written) in numbers if written}) > 1:
        cause = f"The notionals are in {listed(sorted(map(str.upper, currencies)))}, and a mark has one currency"
        raise RequestError.at("", cause)
    # A cell such as 10m has its own scale.
    bare = {row: abs(value) for row, (value, _) in numbers if not _SCALED.search(str(row[column.index]))}
    most = max(bare.values(), default=0)
    is_unlikely = most >= 100_000 if unit == "millions" else not unit and 0 < most < 1_000
    if is_unlikely and not reading.options.notional_unit:
        cause = f"{most:f} could be in units, thousands or millions"
        raise column.doubt(max(bare, key=bare.__getitem__), cause, "notional_unit", _SCALES)
    reading.notes.append(f"Notionals: {column.label}{f', in {unit}' if unit else ''}.")
    return {row: float(value * (_SCALES[unit or "units"] if row in bare else 1)) for row, (value, _) in numbers}


def _side_in(cell: Cell) -> str | None:
    found = [side for side, words in _SIDES.items() if words_in(cell) & words]
    return found[0] if len(found) == 1 else None


def _is_only_a_side(cell: Cell) -> bool:
    return bool(_side_in(cell)) and len(words_in(cell) - _PROTECTION - _RISK) == 1 and not is_number(cell)


def _sides(reading: Reading[PositionOptions], rows: Sequence[Row], notionals: Mapping[Row, float]) -> dict[Row, str]:
    """Whether each buys or sells protection. Long means either, by the desk, so it is never guessed."""
    index = reading.roles.get("side")
    column = reading.column(reading.roles["notional"] if index is None else index, rows)
    # Under Long/Short, an S is short.
    is_long_short = any(_side_in(row[column.index]) == "long" for row in rows) or "long" in words_in(column.heading)
    sides = {}
    for row in rows:
        cell = "" if index is None else row[index]
        said = _side_in("short" if is_long_short and cell in ("S", "s") else cell)
        if index is None:
            said = "long" if notionals[row] > 0 else "short"
        about = words_in(cell) & (_PROTECTION | _RISK) or words_in(column.heading) & (_PROTECTION | _RISK)
        if said is None:
            column.refuse(row, f"{quoted(cell)} is no side, which is Buy or Sell" if cell else "the side is missing")
        elif said in _OPPOSITE:
            sides[row] = _OPPOSITE[said] if about and not about & _PROTECTION else said
        elif long := reading.options.long or ("buy" if about & _PROTECTION else "sell" if about else None):
            sides[row] = long if said == "long" else _OPPOSITE[long]
            meaning = "A positive notional" if index is None else "Long"
            reading.notes.append(f"{meaning} {long}s protection.")
        else:
            what = "the file has no sides, and a positive notional" if index is None else "long"
            raise column.doubt(row, f"{what} could mean to buy protection or to sell it", "long", _OPPOSITE)
    reading.raise_faults()
    if index is not None:
        reading.notes.append(f"Sides: {column.label}, as protection bought or sold.")
        _check_signs(reading, sides, notionals)
    return sides


def _check_signs(reading: Reading[PositionOptions], sides: Mapping[Row, str], notionals: Mapping[Row, float]) -> None:
    """Beside a side, a minus must only say the same again: on one side, it could also be an unwind."""
    negative = [row for row in sides if notionals[row] < 0]
    signed = {sides[row] for row in negative}
    if len(signed) > 1 or any(sides[row] in signed and notionals[row] > 0 for row in sides):
        cause = "the notional is negative, but not as all of one side are. Write it with no sign, and its true side"
        raise RequestError([reading.table.fault(negative[0], reading.roles["notional"], cause)])
    if negative:
        reading.notes.append("The notionals' signs follow the sides, and were dropped.")
