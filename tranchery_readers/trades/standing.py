"""Which rows are positions on the valuation date: those of its snapshot, traded by then, and not ended."""

import re
from collections.abc import Sequence
from datetime import date
from itertools import pairwise

from tranchery_readers import facets
from tranchery_readers.options import PositionOptions
from tranchery_readers.table.cells import Cell, Row, doubt, is_missing, quoted, rows_named
from tranchery_readers.table.dates import date_readings, is_date
from tranchery_readers.table.headings import ORIGINAL, word_set, words_in
from tranchery_readers.table.reading import Reading
from tranchery_readers.table.statements import ENDED, LIVE, NO, YES

_SNAPSHOT = word_set("asof cob valuation report reporting business position snapshot stichtag")
_TRADED = word_set(
    "trade traded deal dealt execution executed transaction inception entry open opened booked handelstag"
)
_STARTED = word_set("effective start")
_SETTLING_DAYS = 7
_LISTINGS = word_set("leg version revision amendment")
_STATUS = word_set("status state zustand statut")
_OTHER_STATUS = word_set("collateral recon reconciliation valuation price pricing doc documentation allocation payment")
_OTHER_ENDS = word_set("month quarter year period accrual coupon business price")
_IS_LIVE = word_set("active live open")
_FLAG_FILLERS = word_set("is flag trade position y n")
_ENDS = re.compile(r"terminat|unw[io]u?nd|\bclos(e|ed|ing)\b|close.?out|cancel|novat|\bexit|delet|\bend(ed)?\b", re.I)


def on_one_day(reading: Reading[PositionOptions], rows: list[Row]) -> list[Row]:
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


def still_open(reading: Reading[PositionOptions], rows: list[Row]) -> list[Row]:
    table = reading.table
    for column in reading.free_columns():
        words, verdicts = words_in(table.headings[column]), {}
        if words & _OTHER_ENDS and words & {"end", "close", "maturity"}:
            continue  # a period's end, and not the trade's
        if words & _STATUS and words & _OTHER_STATUS and not any(ENDED.search(str(x[column]).lower()) for x in rows):
            continue
        if words & _STATUS and not words & {"confirmation", "clearing", "settlement", "match", "margin"}:
            verdicts = {row: _by_status(row[column]) for row in reading.filled(column, rows)}
            # Where live trades say so too, a blank under an ended one may be a ditto.
            dittos = [row for above, row in pairwise(rows) if verdicts.get(above) and row not in verdicts]
            verdicts |= dict.fromkeys(dittos if False in verdicts.values() else ())
        elif words & _IS_LIVE and words <= _IS_LIVE | _FLAG_FILLERS and not table.holds(column, is_date):
            verdicts = {row: _by_flag(row[column], NO, YES) for row in reading.filled(column, rows)}
        elif _ENDS.search(table.headings[column]) and _holds_dates_or_flags(reading, column):
            verdicts = {row: _by_end(reading, row, column) for row in reading.filled(column, rows)}
        if unknown := [row for row, has_ended in verdicts.items() if has_ended is None]:
            cause = f"has {quoted(unknown[0][column])} in row {unknown[0].number}, which may or may not end the trade"
            raise reading.ask_about_column(column, cause)
        reading.used.update([column] if verdicts else [])
        if ended := [row for row in verdicts if verdicts[row]]:
            reading.notes.append(f"Left out {rows_named(ended)}, ended by {table.label(column)}.")
            rows = [row for row in rows if not verdicts.get(row)]
    remarked = reading.stated("ended", rows)
    for row in (row for row in remarked if remarked[row] and reading.remarks.on("ended", row)[0].is_general):
        raise reading.ask("ended", row, "which may be about any of the rows")
    if ended := [row for row in remarked if remarked[row]]:
        reading.notes.append(f"Left out {rows_named(ended)}, which a remark says have ended.")
    rows = _traded_by_today(reading, [row for row in rows if not remarked.get(row)])
    _refuse_forward_starts(reading, rows)
    _refuse_repeats(reading, rows)
    return rows


def _refuse_repeats(reading: Reading[PositionOptions], rows: Sequence[Row]) -> None:
    """A trade that is listed once for each leg or version would count several times."""
    terms = [reading.roles[role] for role in ("label", "tranche", "attach", "detach") if role in reading.roles]
    for column in reading.headed(_LISTINGS) if "label" in reading.roles else ():
        firsts: dict[tuple[Cell, ...], Row] = {}
        for row in rows:
            if (first := firsts.setdefault(tuple(row[at] for at in terms), row))[column] != row[column]:
                raise reading.ask_about_column(column, f"suggests that {rows_named([first, row])} are one trade")


def _refuse_forward_starts(reading: Reading[PositionOptions], rows: Sequence[Row]) -> None:
    """Protection is valued from today. A standard contract's starts a day after its trade."""
    if (today := reading.today) is None or reading.options.later_trades == "keep":
        return
    for column in (column for column in reading.headed(_STARTED) if _holds_dates(reading, column)):
        for row in rows:
            if (min(date_readings(row[column], serial=True).values(), default=today) - today).days > _SETTLING_DAYS:
                raise reading.ask_about_column(column, f"has row {row.number} start after the valuation date")


def _by_status(cell: Cell) -> bool | None:
    text = str(cell).casefold()
    return (
        True
        if ENDED.fullmatch(text.removeprefix("fully "))
        else False
        if all(map(LIVE.fullmatch, re.findall(r"\w+", text)))
        else None
    )


def _by_flag(cell: Cell, ended: re.Pattern[str], live: re.Pattern[str]) -> bool | None:
    return True if ended.fullmatch(str(cell)) else False if live.fullmatch(str(cell)) else _by_status(cell)


def _holds_dates_or_flags(reading: Reading[PositionOptions], column: int) -> bool:
    is_flag = reading.table.holds(column, lambda cell: YES.fullmatch(str(cell)) or NO.fullmatch(str(cell)))
    return is_flag or _holds_dates(reading, column)


def _by_end(reading: Reading[PositionOptions], row: Row, column: int) -> bool | None:
    if "maturity" in reading.roles and row[column] == row[reading.roles["maturity"]]:
        return False
    if not date_readings(row[column], serial=True):
        return _by_flag(row[column], YES, NO)
    return None if reading.today is None else not reading.is_after_today(column, row)


def _trade_date_column(reading: Reading[PositionOptions], *kinds: frozenset[str]) -> int | None:
    if reading.override("trade_date"):
        return reading.roles.get("trade_date")
    return next((at for words in kinds for at in reading.headed(words) if _holds_dates(reading, at)), None)


def _holds_dates(reading: Reading[PositionOptions], column: int) -> bool:
    is_dated = bool(words_in(reading.table.headings[column]) & {"date", "datum", "day", "dt"})
    return reading.table.holds(column, lambda cell: date_readings(cell, serial=is_dated))


def _traded_by_today(reading: Reading[PositionOptions], rows: list[Row]) -> list[Row]:
    column, answer = _trade_date_column(reading, _TRADED), reading.options.later_trades
    if column is None or reading.today is None:
        return rows
    reading.used.add(column)
    later = [row for row in rows if reading.is_after_today(column, row, ask=False)]
    if later and not answer:
        cause = f"the trade was made after the valuation date, {reading.today}"
        raise reading.column(column, rows).doubt(later[0], cause, "later_trades", ("drop", "keep"))
    if later and answer == "drop":
        reading.notes.append(f"Left out {rows_named(later)}, traded after {reading.today}.")
        return [row for row in rows if row not in later]
    return rows


def _has_year(cell: Cell) -> bool:
    return bool(re.fullmatch(r"(?i)([a-z]{3,9}[ -])?(19|20)[0-9]{2}|[a-z]{3}-[0-9]{2}", str(cell)))


def trade_dates(reading: Reading[PositionOptions], rows: Sequence[Row]) -> dict[Row, date]:
    """Of rows whose maturity is a tenor, which runs from then."""
    table = reading.table
    remarked = {row: set(date_readings(text).values()) for row, text in reading.stated("traded", rows).items()}
    for row in (row for row, days in remarked.items() if len(days) > 1):
        raise reading.ask("traded", row, "in which the day or the month could come first")
    found = {row: days.pop() for row, days in remarked.items()}
    column = _trade_date_column(reading, _TRADED, _STARTED)
    if column is None and not reading.override("trade_date"):
        others = [at for at in facets.date_columns(reading) if at not in reading.used]
        # A year or a month is too vague for a trade date, and is refused below.
        vague = [at for at in reading.headed(_TRADED | _STARTED | {"vintage", "roll"}) if table.holds(at, _has_year)]
        column = next(iter([at for at in others if words_in(table.headings[at]) <= {"date", "datum"}] + vague), None)
        if column is None and others:
            cause = f"A tenor runs from the trade date, which {table.label(others[0])} may hold"
            raise doubt("trade_date_column", f"{cause}. Set `trade_date_column`", (table.choice(others[0]), "none"))
    if column is None:
        is_original = any(words_in(x) & ORIGINAL and words_in(x) & {"tenor", "term"} for x in table.headings)
        has_series = any(re.search(r"\bS[1-6][0-9]\b", cell) for row in rows for cell in row.filled)
        if (is_original or has_series) and len(found) < len(rows) and not reading.override("trade_date"):
            cause = "These tenors seem to run from an earlier day, and the file has no column Trade date or Index"
            raise doubt("trade_date_column", f"{cause}. Add one, or set `trade_date_column` to none", ["none"])
        return found
    found |= reading.dates(column, rows)
    for row in rows:
        if row not in found:
            cause = "the trade date is missing" if is_missing(row[column]) else f"{quoted(row[column])} is not a date"
            remedy = "A tenor runs from it: write it, or set `trade_date_column` to none"
            reading.column(column, rows).refuse(row, f"{cause}. {remedy}", "trade_date_column", ["none"])
    reading.raise_faults()
    reading.notes.append(f"Tenors run from the trade dates in {reading.column(column, rows).label}.")
    return found
