"""Names that have defaulted, and the loss that they leave."""

import re
from collections.abc import Mapping, Sequence

from tranchery_readers.constituents.listings import Listing
from tranchery_readers.constituents.prior_weights import before_the_defaults, weighed_out
from tranchery_readers.constituents.terms import recoveries
from tranchery_readers.options import ReadOptions
from tranchery_readers.table.cells import Row, doubt, is_missing, listed, quoted, rows_named
from tranchery_readers.table.dates import DATE_WITHIN, MONTH_WITHIN, date_readings, is_date
from tranchery_readers.table.headings import word_set, words_in
from tranchery_readers.table.numbers import size_of
from tranchery_readers.table.reading import Reading
from tranchery_readers.table.statements import NO, PERHAPS, YES, statements_in

_DEFAULTED = re.compile(
    r"((in )?default(ed)?|credit event|auction)\b.*|bankrupt.*|failure to pay|ausgefallen|ausfall|(en )?défaut", re.I
)
_NO_MORE_THAN_DEFAULTED = re.compile(r"\W*(\w+ )?(defaulted|credit events?)( [a-z]+)?[.:]?", re.I)
_BRIEFLY = re.compile(r"d|def|dflt|ce|dead|settled|auctioned|triggered", re.I)
_ALIVE = re.compile(r"live|alive|active|ok|performing|current|normal|n|no|false|0", re.I)
_STATUS = word_set("status state zustand statut")
_EVENT = word_set("default defaulted event ausfall edd ce bankruptcy")
_ABOUT_EVENT = _EVENT | word_set("credit is has in of on flag date determination")
_HINTS = word_set("flag filing filed added")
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

    dated = [*flags, *(x for x in remarks if "auction" in words[x] and "date" in words[x])]
    sections = reading.stated("default", [x.row for x in listings if _is_remarked_alone(reading, x.row)])

    def has_defaulted(row: Row) -> bool:
        dates = [
            column for column in dated if date_readings(row[column], serial="date" in words_in(table.headings[column]))
        ]
        if dates:  # they say when, which a status and a final price do not
            return not all(reading.is_after_today(column, row) for column in dates)
        if _says_later(reading, [str(row[at]) for at in (*statuses, *flags)]):
            return False
        return row in sections or (
            any(YES.fullmatch(str(row[at])) or _DEFAULTED.fullmatch(str(row[at])) for at in flags)
            or any(_BRIEFLY.fullmatch(str(row[at])) or _DEFAULTED.fullmatch(str(row[at])) for at in statuses)
            or bool(_DEFAULTED.fullmatch(str(row[level])))
            or any(size_of(row[column]) for column in auctions)
            or any(str(row[column]).casefold() in ("defaulted", "credit event") for column in remarks)
        )

    _check_flags(reading, flags, listings)
    defaulted = [listing for listing in listings if has_defaulted(listing.row)]
    gone = set(defaulted)
    _check_days(reading, [x.row for x in defaulted if not any(is_date(x.row[at]) for at in dated)], listings)
    defaulted += weighed_out(reading, [listing for listing in listings if listing not in gone], level, bool(gone))
    if later := [x.row for x in listings if x not in gone and any(is_date(x.row[at]) for at in dated)]:
        reading.notes.append(f"Taken as alive, with a default after {reading.today}: {rows_named(later)}.")
    _check_remarks(reading, listings, defaulted)
    reading.used.update(dated, statuses, auctions)
    if reading.options.defaulted == "loss":
        marked = {*later, *(listing.row for listing in defaulted)}
        _check_hints(reading, [listing for listing in listings if listing.row not in marked])
    for column in statuses:
        _check_statuses(reading, column, {str(x.row[column]) for x in set(listings).difference(defaulted)})
    return defaulted


def _check_hints(reading: Reading[ReadOptions], living: Sequence[Listing]) -> None:
    """Columns that mark no default, but may mean that a name is not in the pool today."""
    for column in reading.headed({"rating"}):
        for each in living:
            if each.row[column] in ("D", "SD", "RD"):
                cause = f"rates {quoted(each.label)} as in default, and it is not marked"
                raise reading.ask_about_column(column, cause)
    for column in reading.headed(_HINTS):
        words, rows = words_in(reading.table.headings[column]), reading.filled(column, [each.row for each in living])
        for row in rows:
            if is_date(row[column]):
                may_be_out = reading.is_after_today(column, row) if "added" in words else len(rows) < len(living)
            else:
                may_be_out = words == {"flag"} and bool(_BRIEFLY.fullmatch(str(row[column])))
            if may_be_out:
                raise reading.ask_about_column(column, f"has {quoted(row[column])}, so a name may be out of the pool")


def _check_flags(reading: Reading[ReadOptions], flags: Sequence[int], listings: Sequence[Listing]) -> None:
    """In a column of defaults that is blank or No for some names, each of the other cells must be understood."""
    for column in () if reading.override("status") else flags:
        cells = dict.fromkeys(listing.row[column] for listing in listings)
        marks = [
            cell for cell in cells if not (is_missing(cell) or _ALIVE.fullmatch(str(cell)) or NO.fullmatch(str(cell)))
        ]
        for cell in marks if len(marks) < len(cells) and words_in(reading.table.headings[column]) != {"event"} else ():
            if not (date_readings(cell, serial=True) or YES.fullmatch(str(cell)) or _DEFAULTED.fullmatch(str(cell))):
                raise reading.ask_about_column(column, f"has {quoted(cell)}, which is no whole date, nor Yes or No")


def _check_days(reading: Reading[ReadOptions], undated: Sequence[Row], listings: Sequence[Listing]) -> None:
    """A later date that only defaulted names have may be that of the default, whatever its heading."""
    for column in reading.free_columns() if undated else ():
        filled = reading.filled(column, [listing.row for listing in listings])
        if set(filled) <= set(undated) and any(
            is_date(x[column]) and reading.is_after_today(column, x) for x in filled
        ):
            raise reading.ask_about_column(column, f"has a day after {reading.today}, which may be that of the default")


def _check_statuses(reading: Reading[ReadOptions], column: int, of_the_living: set[str]) -> None:
    odd = sorted(text for text in of_the_living if not is_missing(text) and not _ALIVE.fullmatch(text))
    for text in odd:
        may_be_gone = any(statements_in(text).get(topic) for topic in ("ended", "default"))
        may_be_gone = may_be_gone or "restructur" in text.casefold()
        # One that says Defaulted is alive only by a later date.
        if may_be_gone and not (_DEFAULTED.fullmatch(text) or _says_later(reading, [text])):
            raise reading.ask_about_column(
                column, f"has {quoted(text)}, which may mean that a name has left or defaulted"
            )
    if odd:
        reading.notes.append(f"Taken as alive, in {reading.table.label(column)}: {listed([quoted(x) for x in odd])}.")


def _is_everywhere(listings: Sequence[Listing], column: int) -> bool:
    return all(listing.row[column] == listings[0].row[column] for listing in listings)


def _is_remarked_alone(reading: Reading[ReadOptions], row: Row) -> bool:
    """Whether a section's heading, a comment or a marked footnote says no more than that the name has defaulted."""
    texts = [x.text for x in reading.remarks.on("default", row) if x.says["default"] and not x.is_general]
    return any(map(_NO_MORE_THAN_DEFAULTED.fullmatch, texts))


def _says_later(reading: Reading[ReadOptions], texts: Sequence[str]) -> bool:
    text = "; ".join(texts).casefold()
    written = [x[0] for x in DATE_WITHIN.finditer(text)] or [
        f"1 {x[0]}" for x in MONTH_WITHIN.finditer(text) if x[0][-4:].isdigit()
    ]
    days = [day for each in written for day in date_readings(each).values()]
    return bool(days and reading.today and min(days) > reading.today)


def _check_remarks(reading: Reading[ReadOptions], listings: Sequence[Listing], defaulted: Sequence[Listing]) -> None:
    """A remark on a default, or on a name that has left, must be about a name that the table marks."""
    gone = set(defaulted)
    for listing in (listing for listing in listings if listing not in gone and reading.options.defaulted == "loss"):
        for topic in ("default", "ended"):
            for remark in reading.remarks.on(topic, listing.row):
                is_named = listing.label and re.search(rf"(?<!\w){re.escape(listing.label)}(?!\w)", remark.text)
                is_about_it = (
                    is_named
                    or not remark.is_general
                    or (topic == "default" and remark.says[topic] != PERHAPS and not defaulted)
                )
                if is_about_it and remark.says[topic] and not _says_later(reading, [remark.text]):
                    raise reading.ask(
                        topic, listing.row, "which may mean a default that the table does not mark", remark=remark
                    )


def check_factor(reading: Reading[ReadOptions], rows: Sequence[Row], gone: float) -> None:
    """A stated index factor is the share of the pool that has not defaulted."""
    column = next(iter(reading.headed({"factor"})), None)
    if column is not None and words_in(reading.table.headings[column]) <= {"index", "factor", "current"}:
        sizes = {size_of(row[column]) for row in rows}
        if len(sizes) == 1 and any(abs(float(size or 0) / x - 1 + gone) < 1e-3 for size in sizes for x in (1, 100)):
            reading.used.add(column)
    for row, factor in reading.stated("factor", rows[:1]).items():
        if abs(float(factor) - 1 + gone) > 1e-3 and reading.options.defaulted == "loss":
            raise reading.ask("factor", row, f"and the defaults that the table marks leave {1 - gone:.4g} of the pool")


def realised(
    reading: Reading[ReadOptions], defaulted: Sequence[Listing], alive: Sequence[Listing], weights: Mapping[Row, float]
) -> dict[str, float]:
    """The portfolio's fields for past defaults."""
    labels = listed([quoted(listing.label or f"row {listing.row.number}") for listing in defaulted])
    if not defaulted or reading.options.defaulted == "drop":
        reading.notes += [f"Left out as defaulted, with no realised loss: {labels}."] if defaulted else []
        return {}
    recovered = _recoveries(reading, defaulted)
    weights = before_the_defaults(reading, weights, defaulted, alive)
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
            if column not in auctions:
                labels = listed([quoted(each.label) for each in defaulted if each.row in stated])
                reading.notes.append(f"With no final price, the name's own recovery was booked for {labels}.")
    reading.raise_faults()
    for listing in defaulted:
        if listing.row not in found and options.defaulted_recovery is None:
            cause = f"{quoted(listing.label)} has defaulted, and the file does not say what was recovered"
            remedy = "Set `defaulted_recovery` to the fraction, or `defaulted` to drop"
            raise doubt("defaulted_recovery", f"{cause}. {remedy}")
        found.setdefault(listing.row, options.defaulted_recovery or 0.0)
    return found
