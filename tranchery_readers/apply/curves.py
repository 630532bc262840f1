"""From a table's records to the rate curve of a request."""

import math
from collections.abc import Sequence
from datetime import date
from statistics import fmean
from typing import Any

from solver.schema import RequestError
from solver.schema.timing import USUAL_DAY_COUNTS, ZeroCurve
from tranchery_readers.apply import choosing
from tranchery_readers.apply.notes import account
from tranchery_readers.apply.records import MID_FIRST, Record, Table
from tranchery_readers.layout import LayoutMismatch
from tranchery_readers.results import Curve
from tranchery_readers.table.cells import doubt, listed, quoted
from tranchery_readers.table.dates import tenor_in

Pillar = str | date | float
COMPOUNDINGS = {"annual": 1, "semi": 2, "quarterly": 4, "monthly": 12}
_MEANINGS = {
    "discount_factors": "discount factors",
    "zero_rates": "zero rates, continuously compounded and {}",
    "par_rates": "the rates of overnight swaps, paid yearly and {}",
}
_SWAPS_ON_365_DAYS = ("GBP", "JPY", "AUD", "CAD", "NZD", "SGD", "HKD")
_MOST_PILLARS = 500


def curve_of(table: Table) -> Curve:
    options, wanted = table.options, (table.options.currency or "").upper()
    field = "times" if table.has("time") else "dates" if table.has("maturity") else "tenors"
    pillars = {record: _pillar(record, field) for record in table.records}
    table.raise_faults()
    records = choosing.on_one_day(table, table.records, pillars.__getitem__)
    offered = list(dict.fromkeys(filter(None, (record.text("currency").upper() for record in records))))
    if offered[1:]:
        if wanted not in offered:
            raise doubt("currency", f"The file's currencies are {listed(offered)}. Set `currency` to one", offered)
        table.note(f"Took {wanted}, and left out the other currencies.")
        records, offered = [x for x in records if x.text("currency").upper() in (wanted, "")], [wanted]
    records, currency = choosing.of_one(table, records, "curve", pillars.__getitem__), next(iter(offered), None)
    if (form := _of_all(records, "form")) not in _MEANINGS:
        raise LayoutMismatch.of(f"The layout should give the rates' `form`: one of {listed([*_MEANINGS])}")
    is_on_365_days = form == "par_rates" and (currency or wanted) in _SWAPS_ON_365_DAYS
    day_count = options.day_count or _of_all(records, "day_count") or ("ACT/365" if is_on_365_days else None)
    day_count = (day_count or USUAL_DAY_COUNTS[form]) if form in USUAL_DAY_COUNTS else None
    compounding = options.compounding or _of_all(records, "compounding")
    if form == "par_rates" and compounding not in (None, "annual"):
        cause = f"a curve cannot hold swaps with {compounding} interest. Convert them, or say how to take them"
        raise records[0].doubt(records[0].place("rate"), cause, "compounding", ["annual"])
    values = _values(table, records, form, COMPOUNDINGS.get(compounding) if form == "zero_rates" else None)
    points: dict[Pillar | None, Record] = {}
    for record, value in values.items():
        pillar, place = pillars[record], record.place("tenor", "maturity", "time")
        is_today = pillar in (0, "0Y") or (record is next(iter(values)) and value == 1)
        if is_today and form != "zero_rates" and len(values) > 1:
            table.note("Left out {}, which is today and says nothing about rates.", [record])
        elif values[first := points.setdefault(pillar, record)] != value:
            record.refuse(
                place, f"row {first.row.number} already has this pillar, at another level. Keep one of the two"
            )
    table.raise_faults()
    if not 0 < len(points) <= _MOST_PILLARS:
        raise RequestError.at("", f"The curve has {len(points):,} pillars, and should have from 1 to {_MOST_PILLARS}")
    for pillar, record in points.items():  # one by one, so that a fault has its row
        record.build(ZeroCurve, {field: [pillar], form: [values[record]]}, record.place("rate"))
    table.note(f"The curve holds {_MEANINGS[form].format(day_count)}.")
    if form == "par_rates" and (instrument := records[0].fact("instrument")):
        table.note(f"The file mentions {instrument}, but each rate was taken as an overnight swap's.")
    fields: dict[str, object] = {field: list(points), form: [values[record] for record in points.values()]}
    fields |= {} if day_count == USUAL_DAY_COUNTS.get(form) else {"day_count": day_count}
    return Curve(
        rate=ZeroCurve.model_validate(fields), **account(table), **({"currency": currency} if currency else {})
    )


def _pillar(record: Record, field: str) -> Pillar | None:
    if field == "times":
        return record.number("time", needed=True)
    role = "maturity" if field == "dates" else "tenor"
    place, cell = record.find(role)
    pillar = record.day(place, cell) if field == "dates" else tenor_in(f"{cell}{record.text('tenor_unit')}")
    if pillar is None:
        record.refuse(record.place(role), f"{quoted(cell or '')} is no {field[:-1]}, as the other pillars are")
    return pillar


def _of_all(records: Sequence[Record], name: str) -> Any:
    if len(found := {record.fact(name) for record in records}) > 1:
        raise doubt(name, f"The rows differ in their {name}. Set `{name}`", sorted(filter(None, found)))
    return found.pop()


def _values(table: Table, records: Sequence[Record], form: str, times: int | None) -> dict[Record, float]:
    """Zero rates that are compounded that many `times` a year are made continuous."""
    levels, found = {record: record.level("rate", MID_FIRST) for record in records}, {}
    for record, level in levels.items():
        if level and (sides := record.numbers(level, "discount_factor" if form == "discount_factors" else "rate")):
            found[record] = round(fmean(times * math.log1p(x / times) if times and x > -1 else x for x in sides), 15)
            table.notes += ["Took the mid of bid and ask."] if sides[1:] else []
        elif not level and not (table.options.missing and any(levels.values())):
            cell = record.row[place.index] if (place := record.place("rate")) else ""
            cause = "the rate is missing" if cell == "" else f"{quoted(cell)} is not a number"
            record.refuse(place, f"{cause}. To leave the pillar out, set `missing` to drop", "missing", ["drop"])
    table.raise_faults()
    table.note("Left out {}, with no rate.", (record for record in records if not levels[record]))
    if times:
        table.note(f"The zero rates are compounded {times} time{'s' * (times > 1)} a year, and were made continuous.")
    return found
