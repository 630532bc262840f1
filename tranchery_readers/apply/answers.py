"""Reads sheets by a layout, and gives a reader's answers."""

from collections.abc import Sequence
from typing import Any

from solver.schema import RequestError
from solver.schema.mark import MAX_POOLS, MAX_POSITIONS
from tranchery_readers.apply import choosing
from tranchery_readers.apply.curves import curve_of
from tranchery_readers.apply.fields import pool_terms_of, scenarios_of
from tranchery_readers.apply.names import names_of
from tranchery_readers.apply.notes import account
from tranchery_readers.apply.positions import positions_of, too_many
from tranchery_readers.apply.quotes import quotes_of
from tranchery_readers.apply.records import Table
from tranchery_readers.indices import pools_matching
from tranchery_readers.opening import prefixed
from tranchery_readers.results import Parsed, Positions
from tranchery_readers.table.cells import doubt, listed, quoted

_WHOLE_TABLES = {"rate": curve_of, "pools": pool_terms_of, "scenarios": scenarios_of}


def answers_of(tables: Sequence[Table], one_pool: bool) -> list[Parsed]:
    """Names and quotes give an answer for each pool, and any other kind gives one."""
    kind = tables[0].layout.kind
    for table in tables:
        if not table.records:
            raise RequestError.at("", f"The file has headings, but no {table.thing}s below them that count")
    if kind in _WHOLE_TABLES:
        return [_WHOLE_TABLES[kind](tables[0])]
    if kind == "positions":
        return [_positions(tables)]
    wanted = tables[0].options.index
    for table in tables if tables[1:] else ():
        table.options = table.options.model_copy(update={"index": None})
    parts = [(table, pool, records) for table in tables for pool, records in choosing.by_pool(table).items()]
    labels = [pool for _, pool, _ in parts if pool]
    if tables[1:] and len(set(choosing.spellings(labels).values())) < len(parts):
        raise which_sheet(tables)
    if tables[1:] and wanted:
        if len(matches := pools_matching(wanted, labels)) != 1:
            raise choosing.which_pool(labels)
        parts = [part for part in parts if part[1] in matches]
    if one_pool and parts[1:]:
        raise which_sheet(tables) if len(tables) == len(parts) else choosing.which_pool(labels)
    if len(parts) > MAX_POOLS:
        raise doubt("pool_column", f"The file has {len(parts):,} pools, and the limit is {MAX_POOLS}", ["none"])
    answers: list[Parsed] = []
    common = {table: (table.notes, table.used) for table in tables}
    for table, pool, records in parts:
        table.notes, table.used, table.day = [*common[table][0]], {place: {} for place in common[table][1]}, None
        table.records = records
        table.notes += [f"The rows are of {quoted(pool)}."] if pool else []
        try:
            answers.append((names_of if kind == "portfolio" else quotes_of)(table, records, pool))
        except RequestError as error:
            raise prefixed(error, pool) if pool and parts[1:] else error from None
    return answers


def which_sheet(tables: Sequence[Any]) -> RequestError:
    titles = [table.sheet.title for table in tables]
    return doubt("sheet", f"Several sheets could hold the table: {listed([*map(quoted, titles)])}. Set `sheet`", titles)


def _positions(tables: Sequence[Table]) -> Positions:
    held = [each for table in tables for each in positions_of(table)]
    pools, accounts = list(dict.fromkeys(of.pool for _, of in held if of.pool)), [*map(account, tables)]
    if len(pools) < len(tables) > 1:
        raise which_sheet(tables)
    if len(held) > MAX_POSITIONS:
        raise too_many(len(held))
    found = accounts[0] | {
        x: list(dict.fromkeys(text for each in accounts for text in each[x])) for x in ("notes", "unread")
    }
    found |= {"stated": [of for _, of in held]} if any(of.pool or of.currency for _, of in held) else {}
    found |= {"pool": pools[0]} if len(pools) == 1 else {}
    positions = [x.model_copy(update={"pool": of.pool}) if of.pool and pools[1:] else x for x, of in held]
    return Positions(positions=positions, **found)
