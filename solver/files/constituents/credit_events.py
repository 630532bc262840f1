"""Names that have defaulted, and the loss that they leave."""

import re
from collections.abc import Mapping, Sequence
from decimal import Decimal

from solver.files.constituents.listings import Listing
from solver.files.constituents.terms import recoveries
from solver.files.constituents.terms import weights as weights_in
from solver.files.options import ReadOptions
from solver.files.table.cells import Row, doubt, is_missing, listed, quoted, rows_named
from solver.files.table.dates import DATE_WITHIN, date_readings, is_date
from solver.files.table.headings import word_set, words_in
from solver.files.table.numbers import size_of
from solver.files.table.reading import Reading
from solver.files.table.statements import PERHAPS, YES, statements_in

_DEFAULTED = re.compile(
    r"((in )?default(ed)?|credit event|auction)\b.*|bankrupt.*|failure to pay|ausgefallen|ausfall|(en )?défaut", re.I
)
_BRIEFLY = re.compile(r"d|def|dflt|ce|dead|settled|auctioned|triggered", re.I)
_ALIVE = re.compile(r"live|alive|active|ok|performing|current|normal|n|no|false|0", re.I)
_STATUS = word_set("status state zustand statut")
_EVENT = word_set("default defaulted event ausfall")
_ABOUT_EVENT = _EVENT | word_set("credit is has in of on flag date determination")
_PRIOR = word_set("prior previous prev original orig initial old former inception pre")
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
            or str(row[reading.roles.get("name", level)]).casefold().endswith("(defaulted)")
            or any(str(row[column]).casefold() in ("defaulted", "credit event") for column in remarks)
        )

    defaulted = [listing for listing in listings if has_defaulted(listing.row)]
    gone = set(defaulted)
    defaulted += _weighed_out(reading, [listing for listing in listings if listing not in gone], level, bool(gone))
    if later := [x.row for x in listings if x not in gone and any(is_date(x.row[at]) for at in dated)]:
        reading.notes.append(f"Taken as alive, with a default after {reading.today}: {rows_named(later)}.")
    _check_remarks(reading, listings, defaulted)
    reading.used.update(dated, statuses, auctions)
    for column in statuses:
        said = {str(listing.row[column]) for listing in set(listings).difference(defaulted)}
        if ended := [
            text
            for text in said
            if statements_in(text).keys() & {"ended", "default"}
            and not _ALIVE.fullmatch(text)
            and not _says_later(reading, [text])
            and not _DEFAULTED.fullmatch(text)
        ]:
            raise reading.ask_about_column(
                column, f"has {quoted(min(ended))}, which may mean that a name has left or defaulted"
            )
        if odd := sorted(quoted(text) for text in said if not is_missing(text) and not _ALIVE.fullmatch(text)):
            reading.notes.append(f"Taken as alive, in {table.label(column)}: {listed(odd)}.")
    return defaulted


def _is_everywhere(listings: Sequence[Listing], column: int) -> bool:
    return all(listing.row[column] == listings[0].row[column] for listing in listings)


def _is_remarked_alone(reading: Reading[ReadOptions], row: Row) -> bool:
    """Whether a section's heading, a comment or a marked footnote says no more than that the name has defaulted."""
    remarks = [remark for remark in reading.remarks.on("default", row) if not remark.is_general]
    return any(
        len(x.text.split()) <= 3
        and re.search("defaulted|credit event", x.text, re.I)
        and not re.search(r"\d\d", x.text)
        for x in remarks
    )


def _says_later(reading: Reading[ReadOptions], texts: Sequence[str]) -> bool:
    days = [
        day for text in texts for x in DATE_WITHIN.finditer(text.casefold()) for day in date_readings(x[0]).values()
    ]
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


def _prior_column(reading: Reading[ReadOptions]) -> int | None:
    sizes = reading.vocabulary.keywords["weight"].keys()
    found = [at for at in reading.headed(_PRIOR) if words_in(reading.table.headings[at]) & sizes]
    return found[0] if found and "weight" in reading.roles else None


def _weighed_out(
    reading: Reading[ReadOptions], listings: Sequence[Listing], level: int, has_others: bool
) -> list[Listing]:
    """An index keeps a defaulted name at a weight of 0, and leaves the other weights as they were."""
    column, prior, options = reading.roles.get("weight"), _prior_column(reading), reading.options
    if column is None or options.defaulted == "drop":
        return []
    sizes = {listing: size_of(listing.row[column]) or Decimal(0) for listing in listings}
    out = [x for x in listings if size_of(x.row[column]) == 0 or (prior is not None and is_missing(x.row[column]))]
    total, others = sum(sizes.values(), Decimal(0)), len(listings) - len(out)
    if prior is not None:
        out = [listing for listing in out if size_of(listing.row[prior])]
        whole = total + sum(size_of(listing.row[prior]) or 0 for listing in out)
    elif others and not has_others:
        whole = total * len(listings) / others
    else:
        return []
    # A name that left at a roll has its weight shared among the rest, and one that defaulted leaves a gap.
    leaves_a_gap = _is_whole(whole) and whole - total > whole / 1000 and not _is_whole(total, Decimal("0.001"))
    if not out or (prior is None and not leaves_a_gap):
        return []
    is_unquoted = all(is_missing(listing.row[level]) for listing in out)
    if options.defaulted_recovery is None and not (
        prior is not None and is_unquoted and (leaves_a_gap or _has_recoveries(reading, out))
    ):
        cause = f"{quoted(out[0].label)} has lost its weight, as a name that has defaulted does"
        remedy = "Say so in a column Status, or set `defaulted_recovery`; if it has only left, set `defaulted` to drop"
        raise doubt("defaulted", f"{cause}. {remedy}", ["drop"])
    return out


def _is_whole(total: Decimal | int, within: Decimal = Decimal("0.002")) -> bool:
    return any(abs(total / whole - 1) <= within for whole in (Decimal(1), Decimal(100)))


def _has_recoveries(reading: Reading[ReadOptions], listings: Sequence[Listing]) -> bool:
    """Whether each has a recovery of its own, as an auction leaves, and not the one that live names have."""
    column, own = reading.roles.get("recovery"), {listing.row for listing in listings}
    usual = {row[column] for row in reading.table.body if row not in own} if column is not None else ()
    return column is not None and all(not is_missing(row[column]) and row[column] not in usual for row in own)


def _before_the_defaults(
    reading: Reading[ReadOptions], weights: Mapping[Row, float], defaulted: Sequence[Listing], alive: Sequence[Listing]
) -> Mapping[Row, float]:
    """The weights in the original pool, where a column has those that the names had before."""
    if (prior := _prior_column(reading)) is None:
        return weights
    before = weights_in(reading.column(prior, reading.filled(prior, [x.row for x in (*defaulted, *alive)])))
    reading.raise_faults()
    lost = {x.row: before[x.row] for x in defaulted if before.get(x.row)}
    if all(x.row in before for x in alive):
        return {**weights, **before}
    total = sum(weights[x.row] for x in alive)
    scale = (
        1 - sum(lost.values()) / total if _is_whole(Decimal(total), Decimal("0.001")) else 1
    )  # they were made to add up again
    return {row: weight * scale for row, weight in weights.items()} | lost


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
    weights = _before_the_defaults(reading, weights, defaulted, alive)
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
