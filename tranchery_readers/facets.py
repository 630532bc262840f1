"""Chooses among rows that say the same thing again: on another date, or in another tier, currency or clause."""

from collections import Counter, defaultdict
from collections.abc import Callable, Hashable, Mapping, Sequence
from dataclasses import dataclass

from tranchery_readers.contracts import CLAUSE, CURRENCY, TIER
from tranchery_readers.options import FileOptions
from tranchery_readers.table.cells import Cell, Row, doubt, is_missing, listed, quoted, rows_named
from tranchery_readers.table.dates import date_readings, is_date
from tranchery_readers.table.finding import ROWS_SEARCHED, Table
from tranchery_readers.table.headings import word_set, words_in
from tranchery_readers.table.reading import Reading

Key = Callable[[Row], Hashable]
"""Rows with the same key are about the same thing."""

_DATE_WORDS = word_set("date dates asof cob day datum stichtag fecha data timestamp time businessdate pricedate")
_OTHER_DATES = word_set(
    "start effective settle settlement default event auction coupon issue next first accrual"
    " removal removed exit deleted added inclusion"
)
_OF_OTHER_AMOUNTS = word_set("collateral csa fee margin mtm pnl p reporting base")
_NEUTRAL = word_set("name code type id no number family debt notional trade price pricing quote cds credit level")


@dataclass(frozen=True)
class Facet:
    option: str
    plural: str
    words: frozenset[str]
    """Of its heading."""
    test: Callable[[str], object] | None = None
    """Of its cells, under any other heading."""


TIERS = Facet("tier", "tiers", word_set("tier seniority rang subordination"), TIER.fullmatch)
CURRENCIES = Facet("currency", "currencies", word_set("currency ccy curr crncy wahrung devise"), CURRENCY.fullmatch)
CLAUSES = Facet("clause", "clauses", word_set("clause docclause restructuring doc"), CLAUSE.fullmatch)
SOURCES = Facet("source", "sources", word_set("source dealer contributor broker provider batch snap"))
CURVES = Facet("curve", "curves", word_set("curve curvename"))


def facet_columns(reading: Reading[FileOptions], facet: Facet) -> list[int]:
    table, free = reading.table, reading.free_columns()
    words = {column: words_in(table.headings[column]) for column in free}
    headed = [column for column, said in words.items() if said & facet.words and said <= facet.words | _NEUTRAL]
    headed = [column for column in headed if not counts_rows(table, column)]
    if headed or not (test := facet.test):
        return headed
    free = [column for column in free if not words[column] & _OF_OTHER_AMOUNTS]
    return [column for column in free if table.holds(column, lambda cell: test(str(cell)))][:1]


def counts_rows(table: Table, column: int) -> bool:
    """A data frame is saved with its rows' numbers, often under the heading `index`."""
    cells = [str(row[column]) for row in table.body[:ROWS_SEARCHED]]
    return any(cells == [str(start + number) for number in range(len(cells))] for start in (0, 1))


def facet_values(rows: Sequence[Row], columns: Sequence[int]) -> dict[Row, str]:
    texts = {row: " ".join(str(row[column]) for column in columns if not is_missing(row[column])) for row in rows}
    return {row: text for row, text in texts.items() if text}


def contested(rows: Sequence[Row], values: Mapping[Row, Hashable], key: Key) -> list[Row]:
    """The rows that have the key of an earlier row, and another value."""
    first: dict[Hashable, Hashable] = {}
    return [row for row in rows if first.setdefault(key(row), _folded(values.get(row))) != _folded(values.get(row))]


def _folded(value: Hashable) -> Hashable:
    return value.casefold() if isinstance(value, str) else value


def date_columns(reading: Reading[FileOptions]) -> list[int]:
    """Those that may hold the day that a row is of, the likeliest first."""
    if reading.override("date"):
        return [reading.roles["date"]] if "date" in reading.roles else []
    table = reading.table
    words = {column: words_in(table.headings[column]) for column in reading.free_columns()}
    dated = [
        column
        for column, said in words.items()
        if not (said & _OTHER_DATES and said != {"settlement", "date"})
        and table.holds(column, (lambda cell: date_readings(cell, serial=True)) if said & _DATE_WORDS else is_date)
    ]
    return sorted(dated, key=lambda column: (not words[column] & _DATE_WORDS, len(words[column] - _DATE_WORDS)))


def on_one_day(reading: Reading[FileOptions], rows: list[Row], key: Key, columns: Sequence[int]) -> list[Row]:
    """The rows of the day that the options ask for, where a thing is listed on several."""
    options = reading.options
    column = next((at for at in columns if contested(rows, {row: row[at] for row in rows}, key)), None)
    days = reading.dates(column, rows) if column is not None else {}
    if column is None or not contested(rows, days, key):
        _check_day(reading, rows, columns)
        return rows
    label, wanted, offered = reading.table.label(column), options.date or options.valuation_date, set(days.values())
    for row in rows:
        if row not in days:
            reading.column(column, rows).refuse(row, f"{quoted(row[column])} is not a date")
    reading.raise_faults()
    if wanted not in offered:
        latest = sorted(offered, reverse=True)
        cause = f"The file has {len(offered):,} dates in {label}{f', but not {wanted}' if wanted else ''}"
        raise doubt("date", f"{cause}: {listed(latest)}. Set `date`", latest)
    reading.day = wanted
    reading.used.add(column)
    reading.notes.append(f"Took {wanted}, of the {len(offered):,} dates in {label}.")
    return [row for row in rows if days[row] == wanted]


def _check_day(reading: Reading[FileOptions], rows: Sequence[Row], columns: Sequence[int]) -> None:
    """With nothing to choose, the order of day and month need not be known."""
    if not columns:
        return
    options, column = reading.options, columns[0]
    cells: set[Cell] = {row[column] for row in rows}
    found = (date_readings(cell, serial=True).items() for cell in cells)
    days = {day for readings in found for order, day in readings if options.date_order in (None, order)}
    wanted, label = options.date or options.valuation_date, reading.table.label(column)
    if options.date and days and options.date not in days:
        cause = f"The file has no rows of {wanted}: {label} has {listed(sorted(days))}. Set `date` to one, or unset it"
        raise doubt("date", cause, sorted(days, reverse=True))
    if len(days) == 1 or (len(cells) == 1 and wanted in days):
        reading.day = wanted if wanted in days else min(days)
        reading.used.add(column)
    if reading.day and wanted and reading.day != wanted:
        reading.notes.append(f"The file is of {reading.day}, not of the valuation date, {wanted}.")
    elif not reading.day and len(cells) > 1 and days:
        reading.notes.append(f"The rows are of several days, by {label}. None repeats another, so all were taken.")


def of_one(reading: Reading[FileOptions], rows: list[Row], facet: Facet, key: Key = lambda _: None) -> list[Row]:
    """The rows of the one value that the option asks for, where a thing is listed with several."""
    columns = facet_columns(reading, facet)
    values, wanted = facet_values(rows, columns), getattr(reading.options, facet.option)
    offered = list(dict.fromkeys(values.values()))
    if not values or not (wanted or contested(list(values), values, key)):
        return rows
    kept = [row for row in rows if row not in values or (wanted and _folded(values[row]) == _folded(wanted))]
    if not any(row in values for row in kept):
        cause = f"The file's {facet.plural} are {listed([quoted(value) for value in offered])}"
        raise doubt(facet.option, f"{cause}. Set `{facet.option}` to one", offered)
    reading.used.update(columns)
    if others := list(set(rows) - set(kept)):
        reading.notes.append(f"Took {quoted(wanted)}, and left out the other {facet.plural}: {rows_named(others)}.")
    return kept


def preferring(
    reading: Reading[FileOptions],
    rows: list[Row],
    facet: Facet,
    values: Mapping[Row, str],
    wanted: str | None,
    owners: Mapping[Row, str],
    key: Key,
) -> list[Row]:
    """For each owner that is listed with several values, the rows of the first that is `wanted`. Others stay."""
    order = [part.strip().casefold() for part in wanted.split(",")] if wanted else []
    torn = {owners[row] for row in contested(rows, values, key)}
    offered: dict[str, dict[str, str]] = defaultdict(dict)
    for row in rows:
        offered[owners[row]][values.get(row, "none").casefold()] = values.get(row, "none")
    chosen = {owner: next((value for value in order if value in offered[owner]), None) for owner in torn}
    if unsettled := [owner for owner in offered if owner in torn and chosen[owner] is None]:
        choices = [
            value for value, _ in Counter(x for owner in unsettled for x in offered[owner].values()).most_common()
        ]
        more = f", as {'is' if len(unsettled) == 2 else 'are'} {len(unsettled) - 1:,} more" if unsettled[1:] else ""
        cause = f"{quoted(unsettled[0])} is listed with several {facet.plural}{more}: {listed(choices)}"
        # What was asked for may have settled other names, and then stays first in the order of preference.
        first = f"{wanted}," if any(chosen.values()) else ""
        remedy = f"Set `{facet.option}`" + (f" to a list such as {first}{choices[0]}" if first else "")
        raise doubt(facet.option, f"{cause}. {remedy}", (first + choice for choice in choices))
    taken = {row: values.get(row, "none").casefold() for row in rows}
    kept = [row for row in rows if owners[row] not in torn or taken[row] == chosen[owners[row]]]
    if torn:
        others = [row for row in rows if owners[row] in torn and taken[row] != chosen[owners[row]]]
        reading.notes.append(f"Took {wanted}, and left out the other {facet.plural} of a name: {rows_named(others)}.")
    if order and (odd := [row for row in kept if row in values and taken[row] not in order]):
        names = listed([quoted(owner) for owner in dict.fromkeys(owners[row] for row in odd)])
        reading.notes.append(f"Not listed with {wanted}, and so taken as listed: {names}.")
    return kept
