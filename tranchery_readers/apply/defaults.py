"""Names' weights and recoveries, the names that have defaulted, and the loss that those leave."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from decimal import Decimal

from solver.schema import RequestError
from tranchery_readers.apply.records import Record, Table
from tranchery_readers.table.cells import doubt, listed, quoted
from tranchery_readers.table.numbers import SCALES, currency_beside, size_of, suffix_of

_INDEX_SIZES = (75, 100, 125)
_ROUNDING = Decimal("0.002")  # of weights such as 0.806%, added up. One default in 250 names leaves twice that


@dataclass(eq=False)
class Listing:
    """One name."""

    label: str
    record: Record
    """The one that states its recovery, weight and status."""
    records: dict[str, Record]
    """By tenor or maturity date."""
    lacks: str = ""
    """If it has no record that can be used: which one is missing."""


def _labels(listings: Sequence[Listing]) -> str:
    return listed([quoted(listing.label or f"row {listing.record.row.number}") for listing in listings])


def defaulted_among(table: Table, listings: Sequence[Listing]) -> list[Listing]:
    """Those that a status, a date of default, an auction's price or a lost weight marks."""
    defaulted, later = list[Listing](), list[Listing]()
    for listing in listings:
        record = listing.record
        dates = [*record.cells("default_date"), (None, record.fact("default_date"))]
        # A date says when, which a status and a final price do not.
        if dates := [(place, cell) for place, cell in dates if record.days(place, cell)]:
            (later if all(record.is_after_today(*each) for each in dates) else defaulted).append(listing)
        elif record.fact("status") == "defaulted" or any(size_of(cell) for _, cell in record.cells("final_price")):
            defaulted.append(listing)
        for place, cell in record.cells("default_date"):
            if not record.days(place, cell) and str(cell).casefold() not in place.values:
                record.refuse(place, f"{quoted(cell)} is not a date")
    table.note(f"Taken as alive, with a default after {table.today}: {{}}.", (listing.record for listing in later))
    gone = set(defaulted)
    return defaulted + _weighed_out(table, [listing for listing in listings if listing not in gone], bool(gone))


def _size(listing: Listing, role: str) -> Decimal | None:
    return size_of(listing.record.text(role))


def _weighed_out(table: Table, listings: Sequence[Listing], has_others: bool) -> list[Listing]:
    """An index keeps a defaulted name at a weight of 0, and leaves the other weights as they were."""
    if not table.has("weight") or table.options.defaulted == "drop" or not listings:
        return []
    has_prior, sizes = table.has("prior_weight"), {listing: _size(listing, "weight") for listing in listings}
    out = [listing for listing, size in sizes.items() if size == 0 or (has_prior and size is None)]
    total, others = sum(filter(None, sizes.values()), Decimal(0)), len(listings) - len(out)
    if not (out or has_others) and len(set(sizes.values())) == 1 and _lacks_a_few(listings, total / len(listings)):
        cause = f"The equal weights add up to {total.normalize():f}, as if names that have defaulted were left out"
        raise doubt("defaulted", f"{cause}. Add those, or set `defaulted` to drop if they leave no loss", ["drop"])
    if has_prior:
        out = [listing for listing in out if _size(listing, "prior_weight")]
        whole = total + sum(_size(listing, "prior_weight") or 0 for listing in out)
    elif others and not has_others:
        whole = total * len(listings) / others
    else:
        return []
    # A name that left at a roll has its weight shared among the rest, and one that defaulted leaves a gap.
    leaves_a_gap = _is_whole(whole) and whole - total > whole * _ROUNDING / 2 and not _is_whole(total, _ROUNDING / 2)
    if not out or not (has_prior or leaves_a_gap):
        return []
    is_unquoted = not any(x.record.cells(role) for x in out for role in ("spread", "quote", "upfront", "price", "x0"))
    # An auction leaves a recovery of its own, and not the one that live names have.
    usual = {"", *(listing.record.text("recovery") for listing in set(listings).difference(out))}
    is_sure = has_prior and is_unquoted and (leaves_a_gap or all(x.record.text("recovery") not in usual for x in out))
    if table.options.defaulted_recovery is None and not is_sure:
        cause = f"{quoted(out[0].label)} has lost its weight, as a name that has defaulted does"
        remedy = "Say so in a column Status, or set `defaulted_recovery`; if it has only left, set `defaulted` to drop"
        raise doubt("defaulted", f"{cause}. {remedy}", ["drop"])
    return out


def _lacks_a_few(listings: Sequence[Listing], weight: Decimal) -> bool:
    """Whether each is a share of a pool that has a few more names, as 124 of 0.8% are. A bare 1 is no share."""
    place, cell = listings[0].record.find("weight")
    if weight <= 0 or (weight == 1 and "%" not in f"{place and place.heading}{cell}"):
        return False
    counts = (round(whole / weight) for whole in (1, 100))
    return any(count in _INDEX_SIZES and 0.8 * count <= len(listings) < count for count in counts)


def _is_whole(total: Decimal | int, within: Decimal = _ROUNDING) -> bool:
    return any(abs(total / whole - 1) <= within for whole in (Decimal(1), Decimal(100)))


def weights_of(
    table: Table, listings: Sequence[Listing], defaulted: Sequence[Listing]
) -> tuple[list[Listing], dict[Listing, float]]:
    """The names that are alive and have some weight, and the weights of all."""
    gone = set(defaulted)
    if not (alive := [listing for listing in listings if listing not in gone]):
        raise RequestError.at("", "Every name in the file has defaulted")
    if not any(x.record.row[place.index] != "" for x in listings if (place := x.record.place("weight"))):
        return alive, {}
    # A row with only a label lacks its quote too, and that is the fault that an option can settle.
    weighed = [x for x in alive if len(x.record.row.filled) > 1 or table.options.missing]
    weights = _weights([*weighed, *(x for x in defaulted if x.record.cells("weight"))], "weight")
    # An index may list a former name with no weight, and often with no spread.
    if len(weightless := [listing for listing in alive if weights.get(listing) == 0]) == len(alive):
        raise RequestError([alive[0].record.fault(alive[0].record.place("weight"), "every weight is 0")])
    table.note(f"Left out {{}}, with a weight of 0: {_labels(weightless)}.", (x.record for x in weightless))
    return [listing for listing in alive if weights.get(listing) != 0], weights


def _weights(listings: Sequence[Listing], role: str) -> dict[Listing, float]:
    """Weights count only beside each other, so all must be written alike."""
    found = {x: weight for x in listings if (weight := x.record.number(role, needed=True)) is not None}
    cells = {listing: listing.record.find(role)[1] for listing, weight in found.items() if weight}
    least = min((found[x] for x, cell in cells.items() if suffix_of(cell) in SCALES), default=0) / 1000
    kinds = {x: (suffix_of(cell) in ("%", "bp"), currency_beside(cell)) for x, cell in cells.items()}
    for listing, cell in cells.items():
        place = listing.record.place(role)
        if found[listing] < 0:
            listing.record.refuse(place, f"the weight {found[listing]:g} is negative")
        elif found[listing] < least:
            listing.record.refuse(place, f"{quoted(cell)} seems to lack the scale that other weights have")
        elif kinds[listing] != next(iter(kinds.values())):
            listing.record.refuse(place, f"{quoted(cell)} is in another unit or currency than the first weight")
    return found


def recovery_of(record: Record, role: str) -> float | None:
    place, cell = record.find(role)
    if place is None:
        written = record.row[column.index] if (column := record.place(role)) else ""
        if written not in ("", "-", "–", "—") and any(record.cells(x) for x in ("spread", "upfront", "price", "quote")):
            record.refuse(column, f"{quoted(written)} is not a number")
        return None if cell is None else float(cell)
    recovery = (
        float(cell) if isinstance(cell, int | float) else record.convert(place, cell, role.replace("price", "recovery"))
    )
    if recovery is not None and not 0 <= recovery < 1:
        record.refuse(place, f"{quoted(cell)} is no recovery, which is at least 0 and below 100%")
    return recovery


def realised(
    table: Table, defaulted: Sequence[Listing], alive: Sequence[Listing], weights: Mapping[Listing, float]
) -> dict[str, float]:
    """The portfolio's fields for past defaults."""
    if not defaulted or table.options.defaulted == "drop":
        table.notes += [f"Left out as defaulted, with no realised loss: {_labels(defaulted)}."] if defaulted else []
        return {}
    recovered = {listing: _recovered(table, listing) for listing in defaulted}
    if table.has("prior_weight"):
        weights = _before_the_defaults(weights, defaulted, alive)
    table.raise_faults()
    sizes = [weights.get(listing, 1.0) for listing in alive]
    lost = {listing: weights.get(listing, 0.0) if weights else 1.0 for listing in defaulted}
    if weightless := [listing for listing in defaulted if not lost[listing]]:
        if max(sizes) > 1.01 * min(sizes):
            cause = f"{quoted(weightless[0].label)} has defaulted, and its loss needs the weight that it had before"
            raise doubt("defaulted", f"{cause}. Write that in the file, or set `defaulted` to drop", ["drop"])
        lost |= dict.fromkeys(weightless, sum(sizes) / len(sizes))
        table.note("A defaulted name with no weight was given the weight that each of the others has.")
    total = sum(sizes) + sum(lost.values())
    recovery = sum(lost[listing] * recovered[listing] for listing in defaulted) / total
    loss = sum(lost[listing] * (1 - recovered[listing]) for listing in defaulted) / total
    table.note(f"Defaulted: {_labels(defaulted)}. Realised loss {loss:.4%} and recovery {recovery:.4%} of the pool.")
    return {"realised_loss": round(loss, 15), "realised_recovery": round(recovery, 15)}


def _recovered(table: Table, listing: Listing) -> float:
    """An auction's price comes before the recovery that is assumed of names in general."""
    for role in ("final_price", "default_recovery", "recovery"):
        if listing.record.cells(role) and _size(listing, role) is not None:
            if role == "recovery":
                table.note(f"With no final price, the name's own recovery was booked for {_labels([listing])}.")
            return recovery_of(listing.record, role) or 0.0
    if table.options.defaulted_recovery is None:
        cause = f"{quoted(listing.label)} has defaulted, and the file does not say what was recovered"
        raise doubt("defaulted_recovery", f"{cause}. Set `defaulted_recovery` to the fraction, or `defaulted` to drop")
    return float(table.options.defaulted_recovery)


def _before_the_defaults(
    weights: Mapping[Listing, float], defaulted: Sequence[Listing], alive: Sequence[Listing]
) -> Mapping[Listing, float]:
    """The weights in the original pool."""
    before = _weights([x for x in (*defaulted, *alive) if x.record.cells("prior_weight")], "prior_weight")
    if all(listing in before for listing in alive):
        return {**weights, **before}
    lost, total = {x: before[x] for x in defaulted if before.get(x)}, sum(weights.get(x, 0) for x in alive)
    # Weights that add up to the whole again were scaled up after the defaults.
    scale = 1 - sum(lost.values()) / total if _is_whole(Decimal(total), _ROUNDING / 2) else 1
    return {listing: weight * scale for listing, weight in weights.items()} | lost
