"""Chooses among records that say the same thing again: of another pool, day, tier, currency or dealer."""

from collections import Counter, defaultdict
from collections.abc import Callable, Hashable, Iterable, Mapping, Sequence
from functools import lru_cache

from solver.schema import RequestError
from solver.schema.mark import MAX_POOLS
from solver.tenor import Tenor
from tranchery_readers.apply.records import Record, Table
from tranchery_readers.contracts import range_in
from tranchery_readers.indices import IndexName, index_named, index_within, pools_matching, with_tickers_spelt_out
from tranchery_readers.table.cells import doubt, listed, quoted

Key = Callable[[Record], Hashable]
"""Records with the same key are about the same thing."""
_PLURALS = {"currency": "currencies", "coupon_bp": "coupons"}


@lru_cache(maxsize=2**12)
def pool_named(written: tuple[str, ...], descriptions: tuple[str, ...], stated: str | None) -> str | None:
    """A row's pool, from its cells of the pool and the series, its descriptions, and a remark."""
    if written and index_named(written[0]) is None:
        return " ".join(written)
    indices = [*map(index_named, written), *map(index_described, descriptions)]
    if not any(indices) and stated and index_named(stated) is None:
        return stated
    if (index := together([*indices, index_named(stated or "")])) is None:
        return None
    return written[0] if written and index == index_named(written[0]) and not _has_terms(written[0]) else str(index)


def index_described(text: str) -> IndexName | None:
    """Beside nothing but a tranche or a tenor, a bare `HY` or `S34` is an index too."""
    return index_within(text) or (index if (index := index_named(text)) and _has_terms(text) else None)


def together(indices: Sequence[IndexName | None]) -> IndexName | None:
    """The first index, with what the others add to it."""
    index = next(filter(None, indices), None)
    for other in indices:
        index = index and index.completed_by(other)
    return index


def _has_terms(label: str) -> bool:
    return bool(range_in(label) or Tenor.split_from(with_tickers_spelt_out(label))[0])


def pools_of(table: Table, records: Sequence[Record]) -> dict[Record, str]:
    """The pools of the records that state one, each in one spelling."""
    if (table.options.index or "").casefold() == "none":
        return {}
    found = {}
    for record in records:
        written, texts = (*record.texts("pool"), *record.texts("series")), tuple(record.texts("description"))
        if pool := pool_named(written, texts, record.fact("pool")):
            found[record] = pool
        own = index_named(pool or "") if written and "pool_column" not in table.layout.answers else None
        for text in texts if own else ():
            if own and range_in(text) and not own.agrees_with(index_within(text) or own):
                place = record.place("pool", "series")
                cause = f"{quoted(text)} is a tranche of another index"
                raise record.doubt(place, cause, "pool_column", (place.key if place else "", "none"))
    spelling = spellings(list(dict.fromkeys(found.values())))
    return {record: spelling[label] for record, label in found.items()}


def spellings(labels: list[str]) -> dict[str, str]:
    """One for each pool. A vague label such as `iTraxx` joins the only fuller one that it could be."""
    if len(labels) > 10 * MAX_POOLS:
        raise doubt("pool_column", f"The file has {len(labels):,} pools. Set `pool_column`, perhaps to none", ["none"])
    kept: list[str] = []
    spelling = {}
    for label in sorted(labels, key=lambda label: -len(str(index_named(label) or "").split())):
        same = pools_matching(label, kept)
        spelling[label] = same[0] if len(same) == 1 else label
        kept += [] if len(same) == 1 else [label]
    return spelling


def of_the_index(
    table: Table, records: list[Record], pools: dict[Record, str]
) -> tuple[list[Record], dict[Record, str]]:
    """With the option `index`: the records of that pool and those that state none, and their pools."""
    wanted, offered = table.options.index, list(dict.fromkeys(pools.values()))
    if not wanted or wanted.casefold() == "none":
        return records, pools
    matches = pools_matching(wanted, offered)
    if offered and len(matches) != 1:
        raise which_pool(offered)
    label = next(iter(matches), wanted)
    if (index := index_named(label)) and (fuller := index.completed_by(index_named(wanted))) != index:
        label = str(fuller)
    records = _keep(table, records, lambda x: x not in pools or pools[x] in matches, wanted, "indices")
    return records, dict.fromkeys(records, label)


def which_pool(offered: Sequence[str | None]) -> RequestError:
    cause = f"The file's indices are {listed([quoted(label) for label in offered])}"
    return doubt("index", f"{cause}. Set `index` to one", offered)


def by_pool(table: Table) -> dict[str | None, list[Record]]:
    records, pools = of_the_index(table, table.records, pools_of(table, table.records))
    if len(labels := list(dict.fromkeys(pools.values()))) < 2:
        return {next(iter(labels), None): records}
    found: dict[str | None, list[Record]] = defaultdict(list)
    for record in records:
        if record not in pools:
            cause = (
                f"Row {record.row.number} states no pool, and the file has several: {listed([*map(quoted, labels)])}"
            )
            raise doubt("index", f"{cause}. Write its pool, or set `index` to take one", labels)
        found[pools[record]].append(record)
    return found


def contested(records: Iterable[Record], values: Mapping[Record, Hashable], key: Key) -> list[Record]:
    """The records that have the key of an earlier one, and another value."""
    first: dict[Hashable, str] = {}
    folded = {record: str(values.get(record)).casefold() for record in records}
    return [record for record, value in folded.items() if first.setdefault(key(record), value) != value]


def on_one_day(table: Table, records: list[Record], key: Key) -> list[Record]:
    """The records of the day that the options ask for, where a thing is listed on several."""
    options, cells = table.options, {record: record.find("date") for record in records}
    wanted, texts = options.date or options.valuation_date, {record: cell for record, (_, cell) in cells.items()}
    is_history = len(set(texts.values())) > 1 and contested(records, texts, key)
    days = {record: record.day(*cells[record]) for record in records} if is_history else {}
    if days and contested(records, days, key):
        for record in (record for record in records if days[record] is None):
            record.refuse(record.place("date"), f"{quoted(texts[record] or '')} is not a date")
        table.raise_faults()
        if wanted not in (offered := sorted({day for day in days.values() if day}, reverse=True)):
            cause = f"The file has {len(offered):,} dates{f', but not {wanted}' if wanted else ''}: {listed(offered)}"
            raise doubt("date", f"{cause}. Set `date`", offered)
        table.day = wanted
        table.note(f"Took {wanted}, of the file's {len(offered):,} dates.")
        return [record for record in records if days[record] == wanted]
    # With nothing to choose, the order of day and month need not be known.
    written = {cell: record.days(place, cell) for record, (place, cell) in {x[1][1]: x for x in cells.items()}.values()}
    offered = sorted(set().union(*written.values()), reverse=True)
    if options.date and offered and options.date not in offered:
        cause = f"The file has no rows of {wanted}, only of {listed(offered)}. Set `date` to one, or unset it"
        raise doubt("date", cause, offered)
    if len(offered) == 1 or (len(written) == 1 and wanted in offered):
        table.day = wanted if wanted in offered else offered[0]
    elif len(written) > 1 and offered:
        table.note("The rows are of several days. None repeats another, so all were taken.")
        return records
    if wanted and offered and table.day != wanted:
        table.note(f"The file is of {table.day or next(iter(written))}, not of the valuation date, {wanted}.")
    return records


def stated(records: Iterable[Record], role: str) -> dict[Record, str]:
    return {x: text for x in records if (text := " ".join(x.texts(role)) or x.fact(role))}


def of_one(table: Table, records: list[Record], option: str, key: Key = lambda _: None) -> list[Record]:
    """The records of the one value that the option asks for, where a thing is listed with several."""
    values, wanted, plural = stated(records, option), getattr(table.options, option), _PLURALS.get(option, f"{option}s")
    if not values or not (wanted or contested(values, values, key)):
        return records
    offered = list(dict.fromkeys(values.values()))
    if str(wanted).casefold() not in map(str.casefold, offered):
        cause = f"The file's {plural} are {listed([quoted(value) for value in offered])}"
        raise doubt(option, f"{cause}. Set `{option}` to one", offered)
    return _keep(table, records, lambda x: values.get(x, wanted).casefold() == wanted.casefold(), wanted, plural)


def _keep(
    table: Table, records: list[Record], is_kept: Callable[[Record], bool], wanted: str, plural: str
) -> list[Record]:
    table.note(
        f"Left out the other {plural}, in {{}}, and took {quoted(wanted)}.", (x for x in records if not is_kept(x))
    )
    return list(filter(is_kept, records))


def preferring(
    table: Table,
    option: str,
    values: Mapping[Record, str],
    owners: Mapping[Record, str],
    records: list[Record],
    key: Key,
) -> list[Record]:
    """For each owner that is listed with several values, the records of the first that the option lists."""
    wanted, plural = getattr(table.options, option), _PLURALS.get(option, f"{option}s")
    wanted = f"{wanted:g}" if isinstance(wanted, float) else wanted
    order = [part.strip().casefold() for part in wanted.split(",")] if wanted else []
    torn = {owners[record] for record in contested(records, values, key)} if values else set()
    offered: dict[str, dict[str, str]] = defaultdict(dict)
    for record in (record for record in records if owners[record] in torn):
        offered[owners[record]][values.get(record, "none").casefold()] = values.get(record, "none")
    chosen = {owner: next((value for value in order if value in offered[owner]), None) for owner in offered}
    if unsettled := [owner for owner in offered if chosen[owner] is None]:
        choices = [x for x, _ in Counter(x for owner in unsettled for x in offered[owner].values()).most_common()]
        more = f", as {'is' if len(unsettled) == 2 else 'are'} {len(unsettled) - 1:,} more" if unsettled[1:] else ""
        cause = f"{quoted(unsettled[0])} is listed with several {plural}{more}: {listed(choices)}"
        # What was asked for may have settled other names, and then stays first in the order of preference.
        first = f"{wanted}," if any(chosen.values()) else ""
        remedy = f"Set `{option}`" + (f" to a list such as {first}{choices[0]}" if first else "")
        raise doubt(option, f"{cause}. {remedy}", (first + choice for choice in choices))
    if torn:
        records = _keep(
            table, records, lambda x: chosen.get(owners[x]) in (None, values.get(x, "none").casefold()), wanted, plural
        )
    if order and (odd := [owners[x] for x in records if x in values and values[x].casefold() not in order]):
        table.note(f"Not listed with {wanted}, and so taken as listed: {listed([*map(quoted, dict.fromkeys(odd))])}.")
    return records
