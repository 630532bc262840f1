"""The two small tables whose columns are a request's own fields: a book's pools, and scenarios."""

import re
from typing import Any

from solver.schema import RequestError
from solver.schema.mark import MAX_POOLS
from solver.schema.scenarios import MAX_SCENARIOS, Scenario
from tranchery_readers.apply.notes import account
from tranchery_readers.apply.records import Record, Table
from tranchery_readers.maturities import maturity_in
from tranchery_readers.results import Pools, PoolTerms, Scenarios

TEXTS = ("label", "pool", "sector", "name", "like", "currency", "maturity", "names", "defaults")


def pool_terms_of(table: Table) -> Pools:
    pools = [record.build(PoolTerms, _fields(record), record.place("name")) for record in _records(table, MAX_POOLS)]
    return Pools(pools=pools, **account(table))


def scenarios_of(table: Table) -> Scenarios:
    scenarios = []
    for record in _records(table, MAX_SCENARIOS):
        fields = _fields(record)
        recovery = {"recovery": fields.pop("recovery")} if "recovery" in fields else {}
        if "defaults" in fields:
            fields["defaults"] = [{"name": name, **recovery} for name in fields["defaults"]]
        elif recovery:
            cause = "it is what the defaults recover, and the row has none. To move all recoveries, use recovery_add"
            raise RequestError([record.fault(record.place("recovery"), cause)])
        if fields.keys() <= {"label"}:
            raise RequestError(
                [record.fault(record.place("label"), "the scenario changes nothing. Fill it in or delete it")]
            )
        scenarios.append(record.build(Scenario, fields, record.place("label")))
    return Scenarios(scenarios=scenarios, **account(table))


def _records(table: Table, most: int) -> list[Record]:
    if len(table.records) > most:
        raise RequestError.at("", f"The table has {len(table.records):,} rows, and should have from 1 to {most}")
    return table.records


def _fields(record: Record) -> dict[str, Any]:
    fields: dict[str, Any] = {}
    for role, (place, *_) in record.group.roles.items():
        if role in ("unused", "comment", "status") or record.row[place.index] == "":
            continue
        text = record.text(role) or str(record.row[place.index])
        if role in ("names", "defaults"):
            fields[role] = [name.strip() for name in re.split("[;|]", text) if name.strip()]
        elif role in TEXTS:
            fields[role] = (maturity_in(text) or text) if role == "maturity" else text
        elif (number := record.number(role, needed=True)) is not None:
            fields[role] = int(number) if role == "days" and number.is_integer() else number
    record.table.raise_faults()
    return fields
