"""Which index or bespoke pool each row is of: by a column, a description, a section, a title or the sheet's name."""

from collections.abc import Mapping, Sequence
from typing import TypeVar

from solver.schema import RequestError
from solver.schema.mark import MAX_POOLS
from tranchery_readers.contracts import range_in
from tranchery_readers.indices import IndexName, index_named, index_within, pools_matching
from tranchery_readers.kinds import CONSTITUENTS, Kind
from tranchery_readers.opening import Source, open_tables, which_sheet
from tranchery_readers.options import ContractOptions
from tranchery_readers.table.cells import Row, doubt, is_missing, listed, quoted, rows_named
from tranchery_readers.table.headings import is_value, months_in, word_set, words_in
from tranchery_readers.table.numbers import is_number
from tranchery_readers.table.reading import Reading
from tranchery_readers.table.records import TOTAL, is_rule
from tranchery_readers.table.statements import UNCLEAR

ContractOptionsT = TypeVar("ContractOptionsT", bound=ContractOptions)

_POOL = word_set("pool basket index indexname series serie ser")
_BESIDE = word_set("name code type id no number family credit reference underlying cds bespoke or ticker")
_CODES = word_set("red curve qualifier")
_NOT_ITS_OWN = word_set("comment comments note notes remark remarks book strategy portfolio desk fund hedge hedges")


def pool_columns(reading: Reading[ContractOptions]) -> list[int]:
    """That of the pools, and one of series if there is one. A column Pool comes before a column Index."""
    if reading.override("pool"):
        return [reading.roles["pool"]] if "pool" in reading.roles else []
    table = reading.table
    words = {at: words_in(table.headings[at]) for at in reading.headed(_POOL)}
    words = {at: said for at, said in words.items() if said <= _POOL | _BESIDE}
    series = [
        at
        for at, said in words.items()
        if said & {"series", "serie", "ser"} and table.holds(at, lambda x: len(str(x)) < 10)
    ]
    pools = [at for at, said in words.items() if said & {"pool", "basket"}]
    # Numbers under Index are rows' numbers, or the index's level.
    indices = [at for at in words if at not in series and not table.holds_numbers(at)]
    return [*(pools or indices)[:1], *series[:1]]


def pools_of(reading: Reading[ContractOptions], rows: Sequence[Row], described: bool) -> dict[Row, str]:
    """The pools of the rows that state one, each in one spelling. If `described`, any text in a row may name it."""
    if (reading.options.index or "").casefold() == "none":
        return {}
    columns, table = pool_columns(reading), reading.table
    reading.used.update(columns)
    texts = [at for at in reading.free_columns() if described and not words_in(table.headings[at]) & _NOT_ITS_OWN]
    texts = sorted(
        {
            *texts,
            *(reading.roles[x] for x in ("tranche", "label", "name", "maturity") if described and x in reading.roles),
        }
    )
    texts = [at for at in texts if not all(is_number(row[at]) for row in rows)]
    found = {}
    for row in rows if columns or texts or reading.remarks.speak_of("pool") else ():
        written = [str(row[at]) for at in columns if not is_missing(row[at])]
        if is_rule(row) or (written and TOTAL.fullmatch(written[0])):
            continue
        if written and index_named(written[0]) is None:
            found[row] = " ".join(written)
            continue
        indices = [*map(index_named, written), *(_described(str(row[at])) for at in texts if not is_number(row[at]))]
        contracts = [index_within(str(row[at])) for at in texts if written and range_in(row[at])]
        if not reading.override("pool") and any(
            x and indices[0] and not x.agrees_with(_together(indices) or x) for x in contracts
        ):
            cause = f"Row {row.number} describes a tranche of another index than the one in {table.label(columns[0])}"
            raise doubt("pool_column", f"{cause}. Set `pool_column`", (table.choice(columns[0]), "none"))
        remarked = [remark.says["pool"] for remark in reading.remarks.on("pool", row)]
        if not any(indices) and remarked and (UNCLEAR in remarked or index_named(remarked[0]) is None):
            found[row] = reading.stated("pool", [row])[row]
        elif index := _together([*indices, *map(index_named, remarked)]):
            is_as_written = written and index == index_named(written[0]) and not _has_terms(written[0])
            found[row] = written[0] if is_as_written else str(index)
    spelling = _spellings(list(dict.fromkeys(found.values())))
    return {row: spelling[label] for row, label in found.items()}


def refuse_unnamed_pools(reading: Reading[ContractOptions], rows: Sequence[Row]) -> None:
    """Rows that state no pool are taken as one pool's, unless a column of codes or of indices tells them apart."""
    for at in () if reading.options.index or reading.override("pool") else reading.free_columns():
        words, cells = words_in(reading.table.headings[at]), {str(row[at]) for row in reading.filled(at, rows)}
        indices = {index and index.family for index in map(index_named, cells)}
        is_coded = (words & _CODES and "discount" not in words) or {"reference", "portfolio"} <= words
        if len(cells) > 1 if is_coded else len(indices) > 1 and None not in indices:
            cause = f"The rows differ in {reading.table.label(at)}, so they may be of several pools"
            raise doubt("pool_column", f"{cause}. Set `pool_column`", (reading.table.choice(at), "none"))


def _described(text: str) -> IndexName | None:
    """Beside nothing but a tranche or a tenor, a bare `HY` or `S34` is an index too."""
    return index_within(text) or (index_named(text) if _has_terms(text) else None)


def _together(indices: Sequence[IndexName | None]) -> IndexName | None:
    """The first, with what the others add to it."""
    index = next(filter(None, indices), None)
    for other in indices:
        index = index and index.completed_by(other)
    return index


def _has_terms(label: str) -> bool:
    return bool(range_in(label) or months_in(label))


def _spellings(labels: list[str]) -> dict[str, str]:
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


def chosen(reading: Reading[ContractOptions], pools: Mapping[Row, str], rows: Sequence[Row]) -> dict[Row, str] | None:
    """With the option `index`: the rows of that pool and those that state none, each with its label."""
    wanted, offered = reading.options.index, list(dict.fromkeys(pools.values()))
    if not wanted or wanted.casefold() == "none":
        return None
    matches = pools_matching(wanted, offered)
    if offered and len(matches) != 1:
        raise which_pool(offered)
    label = next(iter(matches), wanted)
    if (index := index_named(label)) and (fuller := index.completed_by(index_named(wanted))) != index:
        label = str(fuller)
    if others := [row for row in rows if row in pools and pools[row] not in matches]:
        reading.notes.append(f"Took {quoted(wanted)}, and left out the other indices: {rows_named(others)}.")
    return {row: label for row in rows if row not in pools or pools[row] in matches}


def which_pool(offered: Sequence[str | None]) -> RequestError:
    cause = f"The file's indices are {listed([quoted(str(label)) for label in offered])}"
    return doubt("index", f"{cause}. Set `index` to one", offered)


def open_pools(data: Source, kind: Kind, options: ContractOptionsT) -> list[Reading[ContractOptionsT]]:
    """A reading for each pool of a file of names or of quotes, be they in one table or on several sheets."""
    tables = open_tables(data, kind, options)
    if len(tables) == 1:
        return _by_pool(tables[0], kind)
    wanted = options.index
    for table in tables:
        table.options = options.model_copy(update={"index": None})
    readings = [reading for table in tables for reading in _by_pool(table, kind)]
    if any(reading.pool for reading in readings):
        for reading in readings:
            words = reading.table.sheet.title.split()
            reading.pool = reading.pool or " ".join(x for x in words if x.casefold() not in kind.sheet_names) or None
    labels = [reading.pool for reading in readings if reading.pool]
    if len(set(_spellings(labels).values())) < len(readings):
        raise which_sheet(tables, kind)
    if wanted and len(matches := pools_matching(wanted, labels)) != 1:
        raise which_pool(labels)
    return [reading for reading in readings if not wanted or reading.pool in matches]


def open_pool(data: Source, kind: Kind, options: ContractOptionsT) -> Reading[ContractOptionsT]:
    """The file's only pool, or the one that is asked for."""
    first, *others = readings = open_pools(data, kind, options)
    if others and len({reading.table.sheet.title for reading in readings}) == len(readings):
        raise which_sheet(readings, kind)
    if others:
        raise which_pool([reading.pool for reading in readings])
    return first


def _by_pool(reading: Reading[ContractOptionsT], kind: Kind) -> list[Reading[ContractOptionsT]]:
    body, columns = reading.table.body, pool_columns(reading)
    rows = [row for row in body if not reading.is_no_record(row)]
    pools = pools_of(reading, rows, described=kind is not CONSTITUENTS)
    if kind is CONSTITUENTS:  # so that neither is taken for the names
        reading.roles |= dict(zip(("pool", "series"), columns, strict=False))
    if (kept := chosen(reading, pools, rows)) is not None:
        left_out = set(rows) - kept.keys()
        reading = reading.on_rows([row for row in body if row not in left_out])
        pools = kept
    labels = list(dict.fromkeys(pools.values()))
    if len(labels) < 2:
        reading.pool = next(iter(labels), None)
        reading.notes += [f"The rows are of {quoted(reading.pool)}."] if reading.pool else []
        return [reading]
    for row in rows:
        if row not in pools and any(map(is_value, row.cells)) and not TOTAL.fullmatch(row.filled[0]):
            cause = f"Row {row.number} states no pool, and the file has several: {listed([quoted(x) for x in labels])}"
            raise doubt("index", f"{cause}. Write its pool, or set `index` to take one", labels)
    parts: dict[str, list[Row]] = {label: [] for label in labels}
    for row, label in pools.items():
        parts[label].append(row)
    readings = [reading.on_rows(part) for part in parts.values()]
    for each, label in zip(readings, labels, strict=True):
        each.pool = label
    return readings
