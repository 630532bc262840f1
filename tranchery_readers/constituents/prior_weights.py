"""Defaults that only the weights show, and the weights that the names had before."""

from collections.abc import Mapping, Sequence
from decimal import Decimal

from tranchery_readers.constituents.listings import Listing
from tranchery_readers.constituents.terms import weights as weights_in
from tranchery_readers.options import ReadOptions
from tranchery_readers.table.cells import Row, doubt, is_missing, quoted
from tranchery_readers.table.headings import unit_in, word_set, words_in
from tranchery_readers.table.numbers import size_of
from tranchery_readers.table.reading import Reading

_PRIOR = word_set("prior previous prev original orig initial old former inception pre before")
_INDEX_SIZES = (75, 100, 125)
_ROUNDING = Decimal("0.002")  # of weights such as 0.806%, added up. One default in 250 names leaves twice that


def _prior_column(reading: Reading[ReadOptions]) -> int | None:
    sizes = reading.vocabulary.keywords["weight"].keys()
    found = [at for at in reading.headed(_PRIOR) if words_in(reading.table.headings[at]) & sizes]
    return found[0] if found and "weight" in reading.roles else None


def weighed_out(
    reading: Reading[ReadOptions], listings: Sequence[Listing], level: int, has_others: bool
) -> list[Listing]:
    """An index keeps a defaulted name at a weight of 0, and leaves the other weights as they were."""
    column, prior, options = reading.roles.get("weight"), _prior_column(reading), reading.options
    if column is None or options.defaulted == "drop":
        return []
    sizes = {listing: size_of(listing.row[column]) or Decimal(0) for listing in listings}
    out = [x for x in listings if size_of(x.row[column]) == 0 or (prior is not None and is_missing(x.row[column]))]
    total, others = sum(sizes.values(), Decimal(0)), len(listings) - len(out)
    if not (out or has_others) and _lacks_a_few(list(sizes.values()), unit_in(reading.table.headings[column])):
        cause = f"The equal weights add up to {total.normalize():f}, as if names that have defaulted were left out"
        raise doubt("defaulted", f"{cause}. Add those, or set `defaulted` to drop if they leave no loss", ["drop"])
    if prior is not None:
        out = [listing for listing in out if size_of(listing.row[prior])]
        whole = total + sum(size_of(listing.row[prior]) or 0 for listing in out)
    elif others and not has_others:
        whole = total * len(listings) / others
    else:
        return []
    # A name that left at a roll has its weight shared among the rest, and one that defaulted leaves a gap.
    leaves_a_gap = _is_whole(whole) and whole - total > whole * _ROUNDING / 2 and not _is_whole(total, _ROUNDING / 2)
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


def _lacks_a_few(weights: Sequence[Decimal], unit: str | None) -> bool:
    """Whether each is a share of a pool that has a few more names, as 124 of 0.8% are. A bare 1 is no share."""
    if len(set(weights)) != 1 or weights[0] <= 0 or (weights[0] == 1 and unit != "percent"):
        return False
    return any(
        count in _INDEX_SIZES and 0.8 * count <= len(weights) < count
        for count in (round(whole / weights[0]) for whole in (1, 100))
    )


def _is_whole(total: Decimal | int, within: Decimal = _ROUNDING) -> bool:
    return any(abs(total / whole - 1) <= within for whole in (Decimal(1), Decimal(100)))


def _has_recoveries(reading: Reading[ReadOptions], listings: Sequence[Listing]) -> bool:
    """Whether each has a recovery of its own, as an auction leaves, and not the one that live names have."""
    column, own = reading.roles.get("recovery"), {listing.row for listing in listings}
    usual = {row[column] for row in reading.table.body if row not in own} if column is not None else ()
    return column is not None and all(not is_missing(row[column]) and row[column] not in usual for row in own)


def before_the_defaults(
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
        1 - sum(lost.values()) / total if _is_whole(Decimal(total), _ROUNDING / 2) else 1
    )  # they were made to add up again
    return {row: weight * scale for row, weight in weights.items()} | lost
