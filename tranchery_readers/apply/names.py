"""From one pool's records to the names of a request."""

from collections import Counter
from collections.abc import Hashable, Mapping, Sequence
from datetime import date
from statistics import fmean, median
from typing import Any, NamedTuple
from unicodedata import normalize

from solver.schema import RequestError
from solver.schema.portfolio import MAX_NAMES, Name
from solver.tenor import Tenor
from tranchery_readers.apply import choosing
from tranchery_readers.apply.defaults import Listing, defaulted_among, realised, recovery_of, weights_of
from tranchery_readers.apply.notes import account
from tranchery_readers.apply.quotes import FIELDS
from tranchery_readers.apply.records import MID_FIRST, Level, Preference, Record, Table
from tranchery_readers.apply.tranches import coupon_of, maturity_asked_for
from tranchery_readers.contracts import terms_in
from tranchery_readers.layout import LayoutMismatch
from tranchery_readers.maturities import FIVE_YEARS, Maturity, maturity_in
from tranchery_readers.options import NAME_DEFAULTS
from tranchery_readers.results import Constituents, NamedPortfolio
from tranchery_readers.table.cells import doubt, is_missing, listed, quoted
from tranchery_readers.table.numbers import STANDARD_COUPONS, size_of

_PREFERENCES: dict[str, Preference] = {
    "mid": MID_FIRST,
    "ask": (("mid",), (None,), ("ask",), ("bid",)),
    "bid": (("mid",), (None,), ("bid",), ("ask",)),
}
_ROLES = ("spread", "running", "quote", "upfront", "price", "x0")
_DISTRESSED_BP = 20_000


class _Quote(NamedTuple):
    form: str
    values: Mapping[str, float]
    """By tenor or maturity date."""
    coupon_bp: float | None

    def as_fields(self) -> dict[str, object]:
        if self.form == "spread" and self.values.keys() != {FIVE_YEARS}:
            order = sorted(self.values, key=lambda key: (0, key) if "-" in key else (Tenor.of(key).months, key))
            return {"spreads_bp": {key: self.values[key] for key in order}, "coupon_bp": self.coupon_bp}
        return {FIELDS.get(self.form, self.form): self.values[FIVE_YEARS], "coupon_bp": self.coupon_bp}


def names_of(table: Table, records: list[Record], pool: str | None) -> Constituents:
    listings = _listings(table, records)
    if len(listings) > MAX_NAMES:
        raise RequestError.at("", f"The file has {len(listings):,} names, and the limit is {MAX_NAMES:,}")
    defaulted = defaulted_among(table, listings)
    alive, weights = weights_of(table, listings, defaulted)
    quotes = _quotes(table, alive)
    recoveries = {listing: recovery_of(listing.record, "recovery") for listing in quotes}
    table.raise_faults()
    if table.has("recovery"):
        table.note("No recovery in {}: the portfolio's applies.", (x.record for x in quotes if recoveries[x] is None))
    names, sectors = [], dict[str, str]()
    for listing, quote in quotes.items():
        record, sector = listing.record, listing.record.text("sector")
        fields = quote.as_fields() | {"recovery": recoveries[listing], "weight": weights.get(listing)}
        fields |= {"name": listing.label or None} | {x: record.text(x) or None for x in ("isin", "simm_bucket")}
        # Each sector has its first spelling, so that a scenario finds all its names.
        fields["sector"] = sectors.setdefault(normalize("NFKC", sector).casefold().rstrip("."), sector) or None
        names.append(record.build(Name, fields, record.place(*_ROLES)))
    portfolio = NamedPortfolio(names=names, **realised(table, defaulted, alive, weights))
    table.taken |= {record.row.number: portfolio for listing in quotes for record in listing.records.values()}
    used = {"tenors": table.options.tenors, "bid_ask": table.options.bid_ask}
    has_curves = table.has("maturity") or len({Tenor.split_from(x)[0] for x in table.headings} - {None}) > 1
    if has_curves or any(place.spec.side for place in table.places):
        said = {
            way: "tenors={tenors} and bid_ask={bid_ask}".format(**x) for way, x in {**NAME_DEFAULTS, "": used}.items()
        }
        others = "; ".join(f"a {way}'s defaults are {said[way]}" for way in NAME_DEFAULTS if said[way] != said[""])
        table.note(f"Read with {said['']}; {others}.")
    gone = [listing.label for listing in defaulted if listing.label]
    return Constituents(portfolio=portfolio, read_with=used, defaulted=gone, **account(table, pool))


def _listings(table: Table, records: list[Record]) -> list[Listing]:
    """Gathers records into names: one day, one contract, and a record for each tenor."""
    terms = {record: terms_in(record.text("code")) for record in records}
    ends = {record: end for record in records if (end := _maturity(record, terms[record]))}
    has_owners, by_tenor = any(record.text("name") for record in records), len(set(ends.values())) > 1
    owners, last = {}, ""
    for record in records:
        # A name over several tenors' rows may be written once, as a merged cell is.
        written = record.text("name")
        owner = terms[record].get("entity", written) if written == record.text("code") else written
        last = owners[record] = owner or (last if by_tenor and "maturity" not in record.group.facts else "")
    spelling = {owner.casefold(): owner for owner in owners.values()}
    owners = {x: spelling[owner.casefold()] or f"row {x.row.number}" * has_owners for x, owner in owners.items()}

    def key(record: Record) -> Hashable:
        return owners[record], ends.get(record)

    every_day, records = records, choosing.on_one_day(table, records, key)
    for option in ("tier", "currency", "clause", "source", "coupon_bp") if has_owners else ():
        values = {x: terms[x][option] for x in records if option in terms[x]}
        if option != "coupon_bp":
            values |= choosing.stated(records, option)
        elif table.has("coupon") and choosing.contested(records, {x: x.text("coupon") for x in records}, key):
            values |= {x: f"{coupon:g}" for x in records if (coupon := x.number("coupon")) in STANDARD_COUPONS}
        if option != "coupon_bp" or choosing.contested(records, values, key):
            records = choosing.preferring(table, option, values, owners, records, key)
    listings = _gathered(table, _tenors(table, records, ends, owners if has_owners else {}), owners, has_owners)
    present, wanted = {owner for owner, _ in listings}, maturity_asked_for(table) or FIVE_YEARS
    lacks = {owners[x]: (x, f"row of {table.day}") for x in every_day} | {
        owners[x]: (x, f"{wanted} row") for x in records
    }
    absent = [Listing(owner, x, {}, what) for owner, (x, what) in lacks.items() if owner not in present and has_owners]
    if not (listings or absent):
        raise RequestError.at("", f"The file has no quotes at {wanted}")
    return [*listings.values(), *absent]


def _maturity(record: Record, terms: Mapping[str, str]) -> Maturity | None:
    """None for a date whose day and month could be in either order. That is asked only once it matters."""
    place, cell = record.find("maturity")
    days = record.days(place, cell)
    own = days.pop() if len(days) == 1 else maturity_in(cell or "", bool(place and place.spec.unit == "months"))
    return own or maturity_in(terms.get("maturity", ""))


def _tenors(
    table: Table, records: list[Record], ends: dict[Record, Maturity], owners: Mapping[Record, str]
) -> dict[Record, str]:
    """The point of its name's curve that each record gives. Records that are not wanted are left out."""
    options, asked, day = table.options, maturity_asked_for(table), table.day or table.options.valuation_date
    if owners and choosing.contested(records, {x: x.text("maturity") for x in records}, owners.__getitem__):
        ends = ends | {x: found for x in records if x not in ends and (found := x.day(*x.find("maturity")))}
    is_told_apart = bool(owners) or len(set(ends.values())) == len(records)
    as_curves = options.tenors == "all" and not asked and table.has(*_ROLES[:3]) and is_told_apart
    dated = [record for record in records if isinstance(ends.get(record), date)]
    by_date = bool(owners and choosing.contested(dated, ends, owners.__getitem__))
    five_years = asked or (Tenor.of(FIVE_YEARS).maturity(day, single_name=True) if day else None)
    if by_date and not as_curves and five_years not in (offered := sorted({ends[x] for x in dated}, key=str)):
        cause = f"Names are listed with several maturities: {listed(offered)}. Set `maturity` to the five-year one"
        raise doubt("maturity", cause, offered)
    tenors, far = {}, []
    for record in records:
        end = ends.get(record, FIVE_YEARS)
        # A name's only date is taken for five years, unless it is plainly not.
        is_far = isinstance(end, date) and day is not None and abs((end - day).days / 365 - 5) > 0.8
        if isinstance(end, date) and not by_date and not (is_far and as_curves):
            tenors[record] = FIVE_YEARS
            far += [record] if is_far else []
        elif as_curves or (options.tenors == "all" and "maturity" in record.group.facts):
            is_on_curve = (
                not day or (end - day).days > 30 if isinstance(end, date) else Tenor.of(end).months in range(3, 361, 3)
            )
            tenors |= {record: str(end)} if is_on_curve else {}
        elif end == (five_years if isinstance(end, date) else asked or FIVE_YEARS):
            tenors[record] = FIVE_YEARS
    table.note("Taken as five-year quotes, though they mature far from that: {}.", far)
    if left := dict.fromkeys(str(ends.get(record, FIVE_YEARS)) for record in records if record not in tenors):
        table.note(f"Left out the quotes at {listed([*left])}. See `tenors` and `maturity`.")
    return tenors


def _gathered(
    table: Table, tenors: Mapping[Record, str], owners: Mapping[Record, str], has_owners: bool
) -> dict[tuple[str, int], Listing]:
    """By owner, and by how often that was listed before."""
    repeats, listings, seen = table.options.repeats, dict[tuple[str, int], Listing](), Counter[tuple[str, str]]()
    chooses = repeats in ("first", "last") and has_owners
    for record, tenor in tenors.items():
        earlier = seen[owners[record], tenor]
        seen[owners[record], tenor] += 1
        if not (chooses and earlier and repeats == "first"):
            listings.setdefault((owners[record], 0 if chooses else earlier), Listing("", record, {})).records[tenor] = (
                record
            )
    for (owner, _), listing in listings.items():
        listing.record = record = listing.records.get(FIVE_YEARS, listing.record)
        is_one_row = len({(x.row, x.text("name")) for x in listing.records.values()}) == 1
        if owner != f"row {record.row.number}" and table.layout.answers.get("name_column", "").casefold() != "none":
            listing.label = (record.text("name") if is_one_row else "") or owner
    again = list(dict.fromkeys(owner for (owner, _), count in seen.items() if count > 1 and has_owners))
    labels = listed([quoted(owner) for owner in again])
    if again and chooses:
        table.note(f"Listed more than once, and the {repeats} row was taken: {labels}.")
    elif again:
        _refuse_repeats(table, listings, again, labels)
        table.note(f"Listed more than once, and kept as separate names: {labels}.")
    return listings


def _refuse_repeats(table: Table, listings: Mapping[tuple[str, int], Listing], again: list[str], labels: str) -> None:
    """A name may be held twice. But where most are listed again at other levels, or in groups, it is several files."""
    twice = [(listings[owner, 0].record, listings[owner, 1].record) for owner in again]
    pairs = [(a.row, b.row) for a, b in twice if any(a.texts(role) != b.texts(role) for role in _ROLES)]
    is_most = len(pairs) > 1 and 2 * len(pairs) > len({owner for owner, _ in listings})
    apart = [
        x for x in table.places if x.role == "unused" and pairs and all(a[x.index] != b[x.index] for a, b in pairs)
    ]
    apart = [x for x in apart if len({each.record.row[x.index] for each in listings.values()}) < len(listings)]
    if not table.options.repeats and (is_most or apart):
        why = f"and differ in {apart[0].label}" if apart else "and no column says why"
        cause = f"Some names are listed more than once, at different levels, {why}: {labels}"
        raise doubt("repeats", f"{cause}. Set `repeats`", ("first", "last", "keep"))


def _quotes(table: Table, listings: Sequence[Listing]) -> dict[Listing, _Quote]:
    """Names with no quote are left out, given the median, or faults, as the options say."""
    if table.has("x0"):
        return {x: _Quote("x0", {FIVE_YEARS: x.record.number("x0", needed=True) or 0.0}, None) for x in listings}
    preference = _PREFERENCES[table.options.bid_ask]
    cash = {x: x.record.level("upfront", preference) or x.record.level("price", preference) for x in listings}
    # Beside an upfront or a price that is not par, a running spread is the coupon.
    paying = [x.record for x, level in cash.items() if level and level.sizes() != {100 if level.form == "price" else 0}]
    running = {size_of(cell) for record in paying for _, cell in record.cells("running")}
    quotes, lacking, without_coupon = {}, [], []
    for listing in listings:
        if not (levels := _levels(listing, cash[listing], running, preference)):
            lacking.append(listing)
            continue
        values = {key: x.numbers(level, level.form or "") for key, (x, level) in levels.items()}
        record, first = levels.get(FIVE_YEARS) or next(iter(levels.values()))
        if len(first.cells) == 2:
            table.note("Took the mid of bid and ask.")
        quotes[listing] = _Quote(
            first.form or "", {key: round(fmean(x), 12) for key, x in values.items() if x}, _coupon(record, first)
        )
        without_coupon += [record] if first.form != "spread" and quotes[listing].coupon_bp is None else []
    if without_coupon and not table.faults:
        record, form = without_coupon[0], next(x.form for x in quotes.values() if x.form != "spread")
        place = record.place(form, "quote")
        cause = f"The {form}s of {place and place.label} need the contract's coupon, as in row {record.row.number}"
        remedy = "Set `coupon_bp`" + (", or if they are spreads `quoted_as`" if form == "price" else "")
        raise doubt("coupon_bp", f"{cause}. {remedy}", (100, 500))
    _note_curves(table, {listing.record: quote for listing, quote in quotes.items() if quote.form == "spread"})
    quotes |= _stand_ins(table, lacking, list(quotes.values()))
    return {listing: quotes[listing] for listing in listings if listing in quotes}


def _levels(
    listing: Listing, cash: Level | None, running: set[Any], preference: Preference
) -> dict[str, tuple[Record, Level]]:
    """By tenor. A name that has a five-year spread as well is read by its spreads, unless that is only its coupon."""
    record, spreads = listing.record, {}
    by_cash = {FIVE_YEARS: (record, cash)} if cash and FIVE_YEARS in listing.records else {}
    for key, each in listing.records.items():
        level = each.level("spread", preference) or each.level("running", preference) or each.level("quote", preference)
        if level and (form := level.form or each.fact("form")) not in FIELDS:
            raise LayoutMismatch.of(f"The layout does not say what row {each.row.number}'s quote is: give its `form`")
        # A database writes 0 for no spread.
        if level and not (each.table.options.missing and form == "spread" and level.sizes() == {0}):
            spreads[key] = each, level._replace(form=form)
    if five := spreads.get(FIVE_YEARS):
        sizes = five[1].sizes()
        if sizes <= running or (by_cash and record.cells("coupon") and sizes == {size_of(record.text("coupon"))}):
            return by_cash
        if five[1].form != "spread":
            return {FIVE_YEARS: five}
    spreads = {key: found for key, found in spreads.items() if found[1].form == "spread"}
    return spreads if five else by_cash or spreads


def _coupon(record: Record, level: Level) -> float | None:
    """An upfront or a price needs its coupon. With one, a spread is a quoted spread, unless the layout says par."""
    if level.coupon is not None:
        return record.convert(level.place, level.coupon, "coupon")
    if level.form == "spread" and record.fact("spread_is") == "par":
        return None
    if not record.cells("coupon"):
        for place, cell in record.cells("running") if level.form != "spread" else ():
            return record.convert(place, cell, "coupon")
        if coded := terms_in(record.text("code")).get("coupon_bp"):
            return float(coded)
    return coupon_of(record)


def _note_curves(table: Table, curves: Mapping[Record, _Quote]) -> None:
    tenors = Counter(key for quote in curves.values() for key in quote.values)
    gaps = listed([tenor for tenor, count in tenors.items() if count < len(curves)])
    short = (record for record, quote in curves.items() if len(quote.values) < len(tenors) > 1)
    table.note(f"Some of {gaps} are missing in {{}}: those names keep the tenors they have.", short)
    wide = (record for record, quote in curves.items() if quote.values.get(FIVE_YEARS, 0) >= _DISTRESSED_BP)
    cause = f"A spread of {_DISTRESSED_BP:,} bp or more in {{}} was taken as a live name's"
    table.note(f"{cause}. If it has defaulted, say so in a column Status.", wide)
    if any(quote.coupon_bp is not None for quote in curves.values()):
        table.note("A spread that has a coupon is an ISDA quoted spread.")
    elif any(record.fact("spread_is") == "quoted" for record in curves):
        table.note("With no coupon, the spreads were taken as par spreads. If they are quoted, set `coupon_bp`.")


def _stand_ins(table: Table, lacking: Sequence[Listing], quotes: Sequence[_Quote]) -> dict[Listing, _Quote]:
    missing, labels = table.options.missing, listed([quoted(x.label or f"row {x.record.row.number}") for x in lacking])
    for listing in () if missing and quotes else lacking:
        record = listing.record
        places = [place for role in _ROLES for place in record.group.roles.get(role, ())]
        place = next((x for x in places if is_missing(record.row[x.index])), next(iter(places), None))
        cell = record.row[place.index] if place else ""
        cause = (
            f"the {place.role if place else 'quote'} is missing" if cell == "" else f"{quoted(cell)} is not a number"
        )
        if listing.lacks:
            place = record.place("maturity" if listing.lacks.endswith(" row") else "name") or place
            cause = f"{quoted(listing.label)} has no {listing.lacks}"
        remedy = "To leave the name out, set `missing` to drop; or to median, to give it the median of the others"
        record.refuse(place, f"{cause}. {remedy}", "missing", ("drop", "median"))
    if not (lacking and quotes and missing == "median"):
        table.notes += [f"Left out, with no quote: {labels}."] if lacking else []
        return {}
    ((form, coupon), _), *_ = Counter((quote.form, quote.coupon_bp) for quote in quotes).most_common()
    peers = [quote.values for quote in quotes if (quote.form, quote.coupon_bp) == (form, coupon)]
    # Medians over different sets of names need not make a curve, so only the tenors that most names have count.
    counts = Counter(key for values in peers for key in values)
    keys = [key for key, count in counts.items() if 2 * count > max(counts.values())]
    table.note(f"Given the median {form} of the others, having no quote: {labels}.")
    return dict.fromkeys(
        lacking, _Quote(form, {key: median(x[key] for x in peers if key in x) for key in keys}, coupon)
    )
