"""From a file's bytes to the names of a request."""

from collections.abc import Mapping, Sequence
from unicodedata import normalize

from solver.schema import RequestError
from solver.schema.portfolio import MAX_NAMES, Name
from tranchery_readers.constituents import terms
from tranchery_readers.constituents.columns import choose_columns
from tranchery_readers.constituents.credit_events import check_factor, defaulted_among, realised
from tranchery_readers.constituents.footers import rows_of_names
from tranchery_readers.constituents.listings import Listing, listings_in
from tranchery_readers.constituents.quoting import quotes_of
from tranchery_readers.kinds import CONSTITUENTS
from tranchery_readers.options import NAME_DEFAULTS, ReadOptions
from tranchery_readers.pools import open_pool
from tranchery_readers.results import Constituents, NamedPortfolio
from tranchery_readers.table.cells import Row, is_missing, listed, quoted, rows_named
from tranchery_readers.table.headings import ASK, BID, months_in, side_in
from tranchery_readers.table.reading import Reading
from tranchery_readers.units import Values


def read_constituents(data: bytes, options: ReadOptions | None = None) -> Constituents:
    """Reads a CSV or xlsx file. Raises RequestError, with the row and column of each fault."""
    return constituents_in(open_pool(data, CONSTITUENTS, options or ReadOptions()))


def constituents_in(reading: Reading[ReadOptions]) -> Constituents:
    if not reading.table.body:
        raise RequestError.at("", "The file has headings, but no names below them")
    layout, roles = choose_columns(reading), reading.roles
    level = next(roles[role] for role in ("spread", "upfront", "price", "x0") if role in roles)
    rows = rows_of_names(reading, level)
    listings = listings_in(reading, layout, rows) if rows else []
    if not listings:
        raise RequestError.at("", "The file has headings, but no names below them")
    if len(listings) > MAX_NAMES:
        raise RequestError.at("", f"The file has {len(listings):,} names, and the limit is {MAX_NAMES:,}")
    if "name" in roles:
        reading.notes.append(f"Names: {reading.table.label(roles['name'])}.")
    defaulted = defaulted_among(reading, listings, level)
    alive, weights = _weighed(reading, listings, defaulted)
    fields: dict[Listing, dict[str, object]]
    if "x0" in roles:
        distances = terms.distances(reading.column(level, [listing.row for listing in alive]))
        fields = {listing: {"x0": distances.get(listing.row)} for listing in alive}
        places = dict.fromkeys(alive, level)
    else:
        quotes = quotes_of(reading, layout, alive)
        fields = {listing: quotes[listing].as_fields() for listing in alive if listing in quotes}
        places = {listing: quote.column for listing, quote in quotes.items()}
    recoveries = {}
    if "recovery" in roles:
        # A name that was given the median may have no recovery either.
        stated = [x.row for x in fields if not (is_missing(x.row[level]) and is_missing(x.row[roles["recovery"]]))]
        recoveries = terms.recoveries(reading.column(roles["recovery"], stated, "recovery"), reading.options)
    elif not reading.override("recovery"):
        for column in reading.headed({"lgd"}):
            raise reading.ask_about_column(column, "gives losses, where a column Recovery is needed")
        recoveries = reading.stated("recovery", [listing.row for listing in fields])
    reading.raise_faults()
    by_row: dict[str, Mapping[Row, object]] = {"recovery": recoveries, "weight": weights}
    by_row["sector"] = _sectors(reading, [listing.row for listing in fields])
    names = [_name(reading, listing, quote, places[listing], by_row) for listing, quote in fields.items()]
    portfolio = NamedPortfolio(names=names, **realised(reading, defaulted, alive, weights))
    check_factor(reading, [listing.row for listing in alive], portfolio.realised_loss + portfolio.realised_recovery)
    gone = [listing.label for listing in defaulted if listing.label]
    return Constituents(portfolio=portfolio, read_with=_read_with(reading), defaulted=gone, **reading.account())


def _sectors(reading: Reading[ReadOptions], rows: Sequence[Row]) -> dict[Row, str]:
    """Each in its first spelling, so that a scenario finds all its names."""
    if (column := reading.roles.get("sector")) is None:
        return {}
    spellings: dict[str, str] = {}
    texts = {row: str(row[column]) for row in reading.filled(column, rows)}
    return {
        row: spellings.setdefault(normalize("NFKC", text).casefold().rstrip("."), text) for row, text in texts.items()
    }


def _read_with(reading: Reading[ReadOptions]) -> dict[str, str]:
    """Where another way in would read the file differently, a note says so."""
    used: dict[str, str] = {"tenors": reading.options.tenors, "bid_ask": reading.options.bid_ask}
    headings = [heading for heading in reading.table.headings if reading.vocabulary.role_of(heading)]
    has_curves = len({months_in(heading) for heading in headings} - {None}) > 1 or "maturity" in reading.roles
    if has_curves or {BID, ASK} <= set(map(side_in, headings)):
        said = {
            way: "tenors={tenors} and bid_ask={bid_ask}".format(**x) for way, x in {**NAME_DEFAULTS, "": used}.items()
        }
        others = "; ".join(f"a {way}'s defaults are {said[way]}" for way in NAME_DEFAULTS if said[way] != said[""])
        reading.notes.append(f"Read with {said['']}; {others}.")
    return used


def _weighed(
    reading: Reading[ReadOptions], listings: Sequence[Listing], defaulted: Sequence[Listing]
) -> tuple[list[Listing], Values]:
    """The names that are alive and have some weight, and the weights of all."""
    gone, column = set(defaulted), reading.roles.get("weight")
    alive = [listing for listing in listings if listing not in gone]
    if not alive:
        raise RequestError.at("", "Every name in the file has defaulted")
    if column is None or all(listing.row[column] == "" for listing in listings):
        reading.notes += [] if column is None else [f"No weights in {reading.table.label(column)}: they are equal."]
        return alive, {}
    # A row with only a label lacks its quote too, and that is the fault that an option can settle.
    bare = {listing for listing in alive if len(listing.row.filled) == 1 and not reading.options.missing}
    rows = [listing.row for listing in alive if listing not in bare] + reading.filled(
        column, [listing.row for listing in defaulted]
    )
    weights = terms.weights(reading.column(column, rows))
    # An index may list a former name with no weight, and often with no spread.
    if weightless := [listing for listing in alive if weights.get(listing.row) == 0]:
        if len(weightless) == len(alive):
            raise RequestError([reading.table.fault(rows[0], column, "every weight is 0")])
        labels = listed([quoted(listing.label or listing.row[0]) for listing in weightless])
        reading.notes.append(f"Left out {rows_named([x.row for x in weightless])}, with a weight of 0: {labels}.")
    return [listing for listing in alive if weights.get(listing.row) != 0], weights


def _name(
    reading: Reading[ReadOptions],
    listing: Listing,
    quote: dict[str, object],
    level: int,
    by_row: Mapping[str, Mapping[Row, object]],
) -> Name:
    fields = quote | {field: values[listing.row] for field, values in by_row.items() if listing.row in values}
    places = {"": level, "coupon_bp": reading.roles.get("coupon", level)}
    places |= {role: column for role, column in reading.roles.items() if role in ("name", *by_row)}
    return reading.build(Name, fields | ({"name": listing.label} if listing.label else {}), listing.row, places)
