"""Names that have defaulted, and the loss that they leave."""

import re
from collections.abc import Mapping, Sequence

from solver.files.constituents.listings import Listing
from solver.files.constituents.terms import recoveries
from solver.files.options import ReadOptions
from solver.files.table.cells import Cell, Row, doubt, is_missing, listed, quoted
from solver.files.table.dates import is_date
from solver.files.table.headings import word_set, words_in
from solver.files.table.numbers import size_of
from solver.files.table.reading import Reading

_DEFAULTED = re.compile(
    r"((in )?default(ed)?|credit event|auction)\b.*|bankrupt.*|failure to pay|ausgefallen|ausfall|(en )?défaut", re.I
)
_BRIEFLY = re.compile(r"d|def|dflt|ce|dead|settled|auctioned|triggered", re.I)
_YES = re.compile(r"y|yes|true|x|1(\.0)?|ja|oui|wahr|vrai", re.I)
_ALIVE = re.compile(r"live|alive|active|ok|performing|current|normal|n|no|false|0", re.I)
_STATUS = word_set("status state zustand statut")
_EVENT = word_set("default defaulted event ausfall")
_ABOUT_EVENT = _EVENT | word_set("credit is has in flag date")
_AUCTION = word_set("auction final realised realized")


def defaulted_among(reading: Reading[ReadOptions], listings: Sequence[Listing], level: int) -> list[Listing]:
    """Those that a status, a flag, a date of default or an auction marks, or the word in place of their `level`."""
    table, status = reading.table, reading.roles.get("status")
    words = {column: words_in(table.headings[column]) for column in reading.free_columns()}
    if reading.override("status"):
        statuses = flags = [] if status is None else [status]
    else:
        flags = [column for column, said in words.items() if said & _EVENT and said <= _ABOUT_EVENT]
        statuses = [column for column, said in words.items() if said & _STATUS]
    # The word itself says enough under a heading such as Comment, but not in a column that has it on every row.
    remarks = [] if reading.override("status") else [x for x in words if not _is_everywhere(listings, x)]

    auctions = [x for x in remarks if words[x] & _AUCTION and any(is_missing(each.row[x]) for each in listings)]
    auctions = [x for x in auctions if words[x] & {"price", "recovery"}]

    def has_defaulted(row: Row) -> bool:
        return (
            any(_is_flagged(reading, row, column) for column in flags)
            or any(_BRIEFLY.fullmatch(str(row[at])) or _DEFAULTED.fullmatch(str(row[at])) for at in statuses)
            or bool(_DEFAULTED.fullmatch(str(row[level])))
            or any(size_of(row[column]) for column in auctions)
            or str(row[reading.roles.get("name", level)]).casefold().endswith("(defaulted)")
            or any(str(row[column]).casefold() in ("defaulted", "credit event") for column in remarks)
        )

    defaulted = [listing for listing in listings if has_defaulted(listing.row)]
    reading.used.update(flags, statuses)
    for column in statuses:
        said = {str(listing.row[column]) for listing in set(listings).difference(defaulted)}
        if odd := sorted(quoted(text) for text in said if not is_missing(text) and not _ALIVE.fullmatch(text)):
            reading.notes.append(f"Taken as alive, in {table.label(column)}: {listed(odd)}.")
    return defaulted


def _is_everywhere(listings: Sequence[Listing], column: int) -> bool:
    return all(listing.row[column] == listings[0].row[column] for listing in listings)


def _is_flagged(reading: Reading[ReadOptions], row: Row, column: int) -> bool:
    cell: Cell = row[column]
    if not is_date(cell):
        return bool(_YES.fullmatch(str(cell)) or _DEFAULTED.fullmatch(str(cell)))
    day = reading.day or reading.options.valuation_date
    return day is None or reading.dates(column, [row]).get(row, day) <= day


def realised(
    reading: Reading[ReadOptions], defaulted: Sequence[Listing], alive: Sequence[Listing], weights: Mapping[Row, float]
) -> dict[str, float]:
    """The portfolio's fields for past defaults."""
    labels = listed([quoted(listing.label or f"row {listing.row.number}") for listing in defaulted])
    if not defaulted or reading.options.defaulted == "drop":
        reading.notes += [f"Left out as defaulted, with no realised loss: {labels}."] if defaulted else []
        return {}
    recovered = _recoveries(reading, defaulted)
    sizes = [weights.get(listing.row, 1.0) for listing in alive]
    lost = {listing: weights.get(listing.row, 0.0) if weights else 1.0 for listing in defaulted}
    if weightless := [listing for listing in defaulted if not lost[listing]]:
        if max(sizes) > 1.01 * min(sizes):
            cause = f"{quoted(weightless[0].label)} has defaulted, and its loss needs the weight that it had before"
            raise doubt("defaulted", f"{cause}. Write that in the file, or set `defaulted` to drop", ["drop"])
        lost |= dict.fromkeys(weightless, sum(sizes) / len(sizes))
        reading.notes.append("A defaulted name with no weight was given the weight that each of the others has.")
    total = sum(sizes) + sum(lost.values())
    recovery = sum(lost[listing] * recovered[listing.row] for listing in defaulted) / total
    loss = sum(lost[listing] * (1 - recovered[listing.row]) for listing in defaulted) / total
    reading.notes.append(f"Defaulted: {labels}. Realised loss {loss:.4%} and recovery {recovery:.4%} of the pool.")
    return {"realised_loss": round(loss, 15), "realised_recovery": round(recovery, 15)}


def _recoveries(reading: Reading[ReadOptions], defaulted: Sequence[Listing]) -> dict[Row, float]:
    """An auction's price comes before the recovery that is assumed of names in general."""
    options, table, rows = reading.options, reading.table, [listing.row for listing in defaulted]
    auctions = [column for column in table.columns if words_in(table.headings[column]) & _AUCTION]
    found: dict[Row, float] = {}
    for column in (*auctions, *([reading.roles["recovery"]] if "recovery" in reading.roles else [])):
        stated = [row for row in rows if row not in found and size_of(row[column]) is not None]
        if stated and not table.holds(column, is_date):
            is_price = "price" in words_in(table.headings[column])
            unit = options.model_copy(update={"recovery_unit": "percent"}) if is_price else options
            found |= recoveries(reading.column(column, stated), unit)
    reading.raise_faults()
    for listing in defaulted:
        if listing.row not in found and options.defaulted_recovery is None:
            cause = f"{quoted(listing.label)} has defaulted, and the file does not say what was recovered"
            remedy = "Set `defaulted_recovery` to the fraction, or `defaulted` to drop"
            raise doubt("defaulted_recovery", f"{cause}. {remedy}")
        found.setdefault(listing.row, options.defaulted_recovery or 0.0)
    return found
