"""Whether each position buys or sells protection: by its cell, its section, or the sign of its coupon or notional."""

import re
from collections.abc import Mapping, Sequence

from solver.schema import RequestError
from tranchery_readers.options import PositionOptions
from tranchery_readers.table.cells import Cell, Row, is_missing, quoted
from tranchery_readers.table.headings import word_set, words_in
from tranchery_readers.table.numbers import is_number
from tranchery_readers.table.reading import Reading
from tranchery_readers.table.statements import OPPOSITE, PROTECTION, RISK, side_in
from tranchery_readers.units import Values

_OTHER_PARTY = word_set("counterparty cpty cp dealer broker their")
_DESCRIBED = re.compile(r"\b((bought|buy|sold|sell) protection|protection (bought|sold))\b", re.I)
_WHOSE = ("as_written", "reversed")


def choose_side(reading: Reading[PositionOptions], rows: Sequence[Row]) -> None:
    """Of several columns, one that says what is bought comes first."""
    if reading.override("side"):
        return
    table = reading.table
    headed = [at for at in reading.candidates("side") if not table.holds_numbers(at)]
    sided = [at for at in reading.free_columns() if all(_is_only_a_side(row[at]) for row in rows)]

    def vagueness(column: int) -> tuple[bool, ...]:
        said = words_in(table.headings[column]) | words_in(rows[0][column])
        return not side_in(str(rows[0][column])), bool(said & _OTHER_PARTY), not said & (PROTECTION | RISK)

    if found := sorted([*headed, *sided], key=vagueness):
        reading.roles["side"] = found[0]


def _is_only_a_side(cell: Cell) -> bool:
    return bool(side_in(str(cell))) and len(words_in(cell) - PROTECTION - RISK) == 1 and not is_number(cell)


def sides_of(
    reading: Reading[PositionOptions], rows: Sequence[Row], notionals: Values, coupons: Values
) -> dict[Row, str]:
    """Long means either, by the desk, so it is never guessed."""
    index, table = reading.roles.get("side"), reading.table
    column = reading.column(reading.roles["notional"] if index is None else index, rows)
    said = _in_cells(reading, index, rows) if index is not None else {}
    remarked = reading.stated("side", [row for row in rows if row not in said or _is_in_a_section(reading, row)])
    headed = side_in(table.headings[reading.roles["notional"]], codes=False)
    by_coupon = _by_coupon(reading, coupons, are_all_stated=all(row in said or row in remarked for row in rows))
    sides, signed = {}, []
    for row in rows:
        found = [side for side in (said.get(row), remarked.get(row), by_coupon.get(row), headed) if side]
        if {"buy", "sell"} <= set(found) or {"long", "short"} <= set(found):
            column.refuse(row, "its cell, its section and its coupon's sign do not all give the same side")
        elif found:
            sides[row] = next((side for side in found if side in OPPOSITE), found[0])
        elif index is not None or remarked:
            column.refuse(row, "the side is missing")
        else:
            sides[row] = side_in("long" if notionals[row] > 0 else "short", column.heading) or ""
            signed.append(row)
    reading.raise_faults()
    if vague := [row for row in rows if sides[row] not in OPPOSITE]:
        long = reading.options.long or reading.stated_of_all("long", vague, "long", OPPOSITE)
        if not long:
            what = (
                "the file has no sides, and a positive notional"
                if signed
                else "a positive coupon"
                if by_coupon
                else "long"
            )
            raise column.doubt(vague[0], f"{what} could mean to buy protection or to sell it", "long", OPPOSITE)
        sides |= {row: long if sides[row] == "long" else OPPOSITE[long] for row in vague}
        reading.notes.append(f"{'A positive notional' if signed else 'Long'} {long}s protection.")
    if index is not None:
        reading.notes.append(f"Sides: {column.label}, as protection bought or sold.")
        _use_repeated_sides(reading, sides)
        if not (reading.override("side") or reading.options.sides):
            _check_descriptions(reading, sides)
    if not signed:
        _check_signs(reading, sides, notionals)
    return {row: OPPOSITE[side] for row, side in sides.items()} if _are_reversed(reading, rows) else sides


def _is_in_a_section(reading: Reading[PositionOptions], row: Row) -> bool:
    """A side in a cell stands against a title or a comment, but must agree with a section's heading."""
    remarks = reading.remarks.on("side", row)
    return any(x.place.startswith("row ") and not x.is_general and x.says["side"] in OPPOSITE for x in remarks)


def _in_cells(reading: Reading[PositionOptions], index: int, rows: Sequence[Row]) -> dict[Row, str]:
    column = reading.column(index, reading.filled(index, rows))
    # Under Long/Short, an S is short.
    is_long_short = any(side_in(str(row[index])) == "long" for row in rows) or "long" in words_in(column.heading)
    sides = {}
    for row in column.rows:
        cell = "short" if is_long_short and row[index] in ("S", "s") else str(row[index])
        if re.search(r"float|contingent|default leg|option", f"{cell} {column.heading}", re.I):
            column.refuse(row, f"{quoted(cell)} may be about the other leg. Write Buy or Sell, of protection")
        elif side := side_in(cell, column.heading):
            sides[row] = side
        else:
            column.refuse(row, f"{quoted(cell)} is no side, which is Buy or Sell")
    reading.raise_faults()
    return sides


def _by_coupon(reading: Reading[PositionOptions], coupons: Values, are_all_stated: bool) -> dict[Row, str]:
    """Who pays the coupon buys protection. In a heading such as `(Pay)/Receive`, the brackets are the minus sign."""
    heading = reading.table.headings[reading.roles["coupon"]].casefold() if "coupon" in reading.roles else ""
    ways = {"buy": "pay|paid", "sell": "receive"}
    bracketed = [side for side, word in ways.items() if re.search(rf"\(({word})[sd]?\)", heading)]
    named = [side for side, word in ways.items() if re.search(word, heading)]
    if len(bracketed) == 1:
        negative, positive = bracketed[0], OPPOSITE[bracketed[0]]
    elif are_all_stated:
        return {}
    elif len(named) == 1 and min(coupons.values()) >= 0:
        negative = positive = named[0]
    elif min(coupons.values()) < 0:
        negative, positive = "short", "long"
    else:
        return {}
    if are_all_stated and min(coupons.values()) >= 0:
        return {}  # beside the sides, the signs were left out
    reading.notes.append(f"Sides: by {reading.table.label(reading.roles['coupon'])}. Who pays it buys protection.")
    return {row: negative if coupon < 0 else positive for row, coupon in coupons.items() if coupon}


def _use_repeated_sides(reading: Reading[PositionOptions], sides: Mapping[Row, str]) -> None:
    """Another column is accounted for if it tells the same two groups apart, and ours says what is bought."""
    table, index = reading.table, reading.roles["side"]
    is_explicit = (words_in(table.headings[index]) | words_in(next(iter(sides))[index])) & (PROTECTION | RISK)
    for column in reading.free_columns():
        if not all(_is_only_a_side(row[column]) or is_missing(row[column]) for row in sides):
            continue
        pairs = {(side_in(str(row[column])), side) for row, side in sides.items() if not is_missing(row[column])}
        is_opposed = any(other == OPPOSITE[side] for other, side in pairs) and not is_explicit
        is_theirs = words_in(table.headings[column]) & _OTHER_PARTY
        if len(pairs) > len({other for other, _ in pairs}) or (is_opposed and not is_theirs):
            if words_in(table.headings[column]) & reading.bearing or column in reading.candidates("side"):
                raise reading.ask_about_column(column, f"does not agree with the sides in {table.label(index)}")
        else:
            reading.used.add(column)


def _check_descriptions(reading: Reading[PositionOptions], sides: Mapping[Row, str]) -> None:
    table, index = reading.table, reading.roles["side"]
    for column in (at for at in table.columns if "description" in words_in(table.headings[at]) and at != index):
        for row in sides:
            if (said := _DESCRIBED.search(str(row[column]))) and side_in(said[0]) == OPPOSITE[sides[row]]:
                cause = f"{quoted(row[column])} does not agree with the side. Say whether the sides stand as written"
                raise reading.column(index, [row]).doubt(row, cause, "sides", _WHOSE)


def _are_reversed(reading: Reading[PositionOptions], rows: Sequence[Row]) -> bool:
    if reading.options.sides:
        return reading.options.sides == "reversed"
    index = reading.roles.get("side")
    # In EMIR's reports, the counterparty is the one that reports.
    is_theirs = index is not None and words_in(reading.table.headings[index]) & _OTHER_PARTY
    if is_theirs and index is not None and not words_in(rows[0][index]) & {"byer", "sllr"}:
        raise reading.column(index, rows).doubt(rows[0], "the sides may be the other party's", "sides", _WHOSE)
    return bool(reading.stated_of_all("reversed", rows, "sides", _WHOSE))


def _check_signs(reading: Reading[PositionOptions], sides: Mapping[Row, str], notionals: Values) -> None:
    """Beside a side, a minus must only say the same again: on one side, it could also be an unwind."""
    negative = [row for row in sides if notionals[row] < 0]
    signed = {sides[row] for row in negative}
    if len(signed) > 1 or any(sides[row] in signed and notionals[row] > 0 for row in sides):
        cause = "the notional is negative, but not as all of one side are. Write it with no sign, and its true side"
        raise RequestError([reading.table.fault(negative[0], reading.roles["notional"], cause)])
    if negative:
        reading.notes.append("The notionals' signs follow the sides, and were dropped.")
