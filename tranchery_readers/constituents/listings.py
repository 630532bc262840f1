"""Gathers rows into names: one day, one contract, and a row for each tenor."""

from collections import Counter
from collections.abc import Hashable, Mapping
from dataclasses import dataclass, field
from datetime import date

from solver.tenor import Tenor
from tranchery_readers import facets
from tranchery_readers.constituents.columns import Layout
from tranchery_readers.contracts import terms_in
from tranchery_readers.maturities import FIVE_YEARS, Maturity, maturities, maturity_asked_for, maturity_in
from tranchery_readers.options import ReadOptions
from tranchery_readers.table.cells import Row, doubt, listed, quoted, rows_named
from tranchery_readers.table.reading import Reading
from tranchery_readers.table.values import Column
from tranchery_readers.units import coupons, is_standard_coupon

_COUPONS = facets.Facet("coupon_bp", "coupons", frozenset())
_LEVELS = ("spread", "upfront", "price", "x0")


@dataclass(eq=False)
class Listing:
    """One name."""

    label: str
    row: Row
    """The one that states its recovery, weight and status."""
    rows: dict[str, Row] = field(default_factory=dict)
    """By tenor or maturity date. Empty if the file has no row that can be used."""
    lacks: str = ""
    """The row that it has not, if so."""


def listings_in(reading: Reading[ReadOptions], layout: Layout, rows: list[Row]) -> list[Listing]:
    options = reading.options
    terms = {row: terms_in(row[layout.codes]) if layout.codes is not None else {} for row in rows}
    ends = _maturities(reading, rows, terms)
    owners = _owners(reading, layout, rows, terms, by_tenor=len(set(ends.values())) > 1)

    def key(row: Row) -> Hashable:
        return owners[row].casefold(), ends.get(row)

    every_day, rows = rows, facets.on_one_day(reading, rows, key, facets.date_columns(reading))
    present = {owners[row].casefold() for row in rows}
    absent = {owners[row]: row for row in every_day if owners[row].casefold() not in present}
    if layout.owner is not None:
        spelling = {owner.casefold(): owner for owner in owners.values()}
        owners = {row: spelling[owner.casefold()] or f"row {row.number}" for row, owner in owners.items()}
        for facet in (facets.TIERS, facets.CURRENCIES, facets.CLAUSES, facets.SOURCES):
            columns = facets.facet_columns(reading, facet)
            values = _stated(terms, facet) | facets.facet_values(rows, columns)
            kept = facets.preferring(reading, rows, facet, values, getattr(options, facet.option), owners, key)
            reading.used.update(columns if len(kept) < len(rows) else ())
            rows = kept
        rows = _at_one_coupon(reading, rows, _stated(terms, _COUPONS), owners, key)
    tenors = _tenors(reading, layout, rows, ends, owners)
    listings = _gathered(reading, layout, rows, tenors, owners)
    return listings + [Listing(owner, row, lacks=f"row of {reading.day}") for owner, row in absent.items()]


def _stated(terms: Mapping[Row, Mapping[str, str]], facet: facets.Facet) -> dict[Row, str]:
    return {row: said[facet.option] for row, said in terms.items() if facet.option in said}


def _maturities(
    reading: Reading[ReadOptions], rows: list[Row], terms: Mapping[Row, Mapping[str, str]]
) -> dict[Row, Maturity]:
    found = {row: end for row, said in terms.items() if (end := maturity_in(said.get("maturity", "")))}
    if "maturity" in reading.roles:
        column, name = reading.roles["maturity"], reading.roles.get("name")
        stated = maturities(reading, column, rows)
        if name is not None and facets.contested(rows, {row: row[column] for row in rows}, lambda row: row[name]):
            stated |= reading.dates(column, rows)  # only now does it matter which of day and month comes first
        found |= stated
        if not stated:
            del reading.roles["maturity"]
    return found


def _owners(
    reading: Reading[ReadOptions],
    layout: Layout,
    rows: list[Row],
    terms: Mapping[Row, Mapping[str, str]],
    by_tenor: bool,
) -> dict[Row, str]:
    """Whose each row is. A name over several tenors' rows may be written once, as a merged cell is."""
    owners, last = {}, ""
    for row in rows:
        written = "" if layout.owner is None else str(row[layout.owner])
        owner = terms[row].get("entity", written) if layout.owner == layout.codes else written
        last = owners[row] = owner or (last if by_tenor else "")
    return owners


def _at_one_coupon(
    reading: Reading[ReadOptions], rows: list[Row], values: dict[Row, str], owners: Mapping[Row, str], key: facets.Key
) -> list[Row]:
    column, wanted = reading.roles.get("coupon"), reading.options.coupon_bp
    if column is not None and facets.contested(rows, {row: row[column] for row in rows}, key):
        standard = [row for row in rows if is_standard_coupon(row[column])]
        quietly = Column(reading.table, column, standard, [], [], reading.options.decimal_mark)
        values |= {row: f"{coupon:g}" for row, coupon in coupons(quietly, reading.options).items()}
    if not facets.contested(rows, values, key):
        return rows
    return facets.preferring(reading, rows, _COUPONS, values, None if wanted is None else f"{wanted:g}", owners, key)


def _tenors(
    reading: Reading[ReadOptions],
    layout: Layout,
    rows: list[Row],
    ends: Mapping[Row, Maturity],
    owners: Mapping[Row, str],
) -> dict[Row, str]:
    """The point of its name's curve that each row gives. Rows that are not wanted are left out."""
    options, asked = reading.options, maturity_asked_for(reading.options)
    is_told_apart = layout.owner is not None or len(set(ends.values())) == len(rows)
    as_curves = options.tenors == "all" and not asked and bool(layout.spreads) and is_told_apart
    dated = [row for row in rows if isinstance(ends.get(row), date)]
    by_date = layout.owner is not None and bool(facets.contested(dated, ends, owners.__getitem__))
    day = reading.day or options.valuation_date
    five_years = asked or (Tenor.of(FIVE_YEARS).maturity(day, single_name=True) if day else None)
    if by_date and not as_curves and five_years not in (offered := sorted({ends[row] for row in dated}, key=str)):
        cause = f"Names are listed with several maturities: {listed(offered)}. Set `maturity` to the five-year one"
        raise doubt("maturity", cause, offered)
    tenors, far = {}, []
    for row in rows:
        end = ends.get(row, FIVE_YEARS)
        # A name's only date is taken for five years, unless it is plainly not.
        is_far = isinstance(end, date) and day is not None and abs((end - day).days / 365 - 5) > 0.8
        if isinstance(end, date) and not by_date and not (is_far and as_curves):
            tenors[row] = FIVE_YEARS
            far += [row] if is_far else []
        elif as_curves and _is_on_curve(end, day):
            tenors[row] = str(end)
        elif not as_curves and end == (five_years if isinstance(end, date) else asked or FIVE_YEARS):
            tenors[row] = FIVE_YEARS
    if far:
        reading.notes.append(f"Taken as five-year quotes, though they mature far from that: {rows_named(far)}.")
    if others := [row for row in rows if row not in tenors]:
        taken = "each name's curve" if as_curves else f"the {five_years if by_date else asked or FIVE_YEARS} rows"
        left = listed(list(dict.fromkeys(str(ends.get(row, FIVE_YEARS)) for row in others)))
        reading.notes.append(f"Took {taken}, and left out {left}: {rows_named(others)}.")
    return tenors


def _is_on_curve(end: Maturity, day: date | None) -> bool:
    if isinstance(end, date):
        return day is None or (end - day).days > 30
    return Tenor.of(end).months in range(3, 361, 3)


def _gathered(
    reading: Reading[ReadOptions], layout: Layout, rows: list[Row], tenors: Mapping[Row, str], owners: Mapping[Row, str]
) -> list[Listing]:
    repeats, name = reading.options.repeats, reading.roles.get("name")
    listings: dict[tuple[str, int], Listing] = {}
    seen: Counter[tuple[str, str]] = Counter()
    for row in rows:
        if (tenor := tenors.get(row)) is None:
            continue
        earlier = seen[owners[row], tenor]
        seen[owners[row], tenor] += 1
        chooses = repeats in ("first", "last") and layout.owner is not None
        if chooses and earlier and repeats == "first":
            continue
        listing = listings.setdefault((owners[row], 0 if chooses else earlier), Listing("", row))
        listing.rows[tenor] = row
    for (owner, _), listing in listings.items():
        listing.row = listing.rows.get(FIVE_YEARS, listing.row)
        written = "" if name is None else str(listing.row[name])
        is_unnamed = name is None or owner == f"row {listing.row.number}"
        listing.label = "" if is_unnamed else written if written and len(listing.rows) == 1 else owner
    if layout.owner is None:
        return list(listings.values())
    _check_repeats(reading, listings, list(dict.fromkeys(owner for (owner, _), count in seen.items() if count > 1)))
    lost = {owners[row]: row for row in rows if (owners[row], 0) not in listings}
    wanted = maturity_asked_for(reading.options) or FIVE_YEARS
    return [*listings.values(), *(Listing(owner, row, lacks=f"{wanted} row") for owner, row in lost.items())]


def _check_repeats(
    reading: Reading[ReadOptions], listings: Mapping[tuple[str, int], Listing], again: list[str]
) -> None:
    """A name may be held twice. But where most are listed again at other levels, or in groups, it is several files."""
    repeats, level = reading.options.repeats, next(reading.roles[x] for x in _LEVELS if x in reading.roles)
    table, labels = reading.table, listed([quoted(owner) for owner in again])
    if again and repeats in ("first", "last"):
        reading.notes.append(f"Listed more than once, and the {repeats} row was taken: {labels}.")
    elif again:
        pairs = [(listings[owner, 0].row, listings[owner, 1].row) for owner in again]
        pairs = [(one, other) for one, other in pairs if one[level] != other[level]]
        is_most = len(pairs) > 1 and 2 * len(pairs) > len({owner for owner, _ in listings})
        apart = [at for at in reading.free_columns() if pairs and all(one[at] != other[at] for one, other in pairs)]
        apart = [at for at in apart if len({listing.row[at] for listing in listings.values()}) < len(listings)]
        is_headed = "name" in reading.roles and reading.vocabulary.role_of(table.headings[reading.roles["name"]])
        if not repeats and is_headed and (is_most or apart):
            why = f"and differ in {table.label(apart[0])}" if apart else "and no column says why"
            cause = f"Some names are listed more than once, at different levels, {why}: {labels}"
            raise doubt("repeats", f"{cause}. Set `repeats`", ("first", "last", "keep"))
        reading.notes.append(f"Listed more than once, and kept as separate names: {labels}.")
