"""Says how a table was read. The notes come from the layout and the cells that were read, so none is false."""

from collections import defaultdict
from collections.abc import Iterator
from typing import Any

from tranchery_readers.apply.records import Place, Table
from tranchery_readers.table.cells import is_missing, listed, quoted, rows_named

_MOST_NOTED = 20
_TERMS = ("tranche", "maturity", "tenor", "coupon", "recovery", "side", "currency")
"""The constants that no other note speaks of."""
_PLURALS = dict.fromkeys(("tranche", "attach", "detach"), "Tranches") | {"tenor": "Maturities", "unused": "Remarks"}
_PLURALS |= {"x0": "Distances to default", "status": "Statuses", "id": "Identifiers", "isin": "ISINs", "fx": "FX"}
_PLURALS |= {"final_recovery": "Final prices", "simm_bucket": "SIMM buckets", "like": "Pools that others are like"}
_IN_WORDS = {"bp": "in basis points", "decimal": "as decimals", "fraction": "as fractions", "units": ""}
_TOPICS = {
    "notional_unit": "scale of the notionals",
    "long": "side of a long position",
    "sides": "meaning of the sides",
}


def account(table: Table, pool: str | None = None) -> dict[str, Any]:
    """The fields that every reader's answer has, but for its layout."""
    sheet, notes = table.sheet, [*table.sheet.notes]
    notes += [f"Read the sheet {quoted(sheet.title)}."] if sheet.title else []
    notes += ["The file has no headings: its columns are known by their letters."] * (not table.layout.header_rows)
    unread = [said for said in table.said if not any(said.facts.values())]
    for said in unread[:_MOST_NOTED]:
        notes.append(f"Skipped {said.place.lower()}, unread: {quoted(said.text, 200)}. Check that it changes nothing.")
    for said in [said for said in table.said if any(said.facts.values())][:_MOST_NOTED]:
        topics = [_TOPICS.get(name, name.replace("_", " ")) for name, value in sorted(said.facts.items()) if value]
        notes.append(f"{said.place} says {quoted(said.text, 200)}, which was taken for the {', '.join(topics)}.")
    for row in sorted(table.skipped, key=lambda row: row.number)[:_MOST_NOTED]:
        notes.append(f"Skipped row {row.number}, which is not a {table.thing}: {quoted(row.filled[0])}.")
    if more := len(table.skipped[_MOST_NOTED:]) + len(unread[_MOST_NOTED:]):
        notes.append(f"Skipped {more:,} more such rows.")
    if constants := [f"{name} {value}" for name, value in sorted(table.layout.constants.items()) if name in _TERMS]:
        notes.append(f"For all the rows: {listed(constants)}.")
    notes += [*_columns(table), *table.notes]
    notes += [f"In {place.label}, {example}. See `decimal_mark`." for place, example in table.regrouped.items()]
    idle = [place for place in table.places if place not in table.used and place not in table.always_used]
    if idle := [x for x in idle if x.heading and any(not is_missing(each.row[x.index]) for each in table.records)]:
        notes.append(f"Columns not used: {listed([quoted(place.heading) for place in idle], most=30)}.")
    stated = {name: value for name, value in (("date", table.day), ("pool", pool)) if value}
    texts = list(dict.fromkeys(said.text for said in unread))
    return {"notes": list(dict.fromkeys(notes)), "columns": table.headings, "unread": texts, **stated}


def _columns(table: Table) -> Iterator[str]:
    """One note for all the columns that hold the same thing in the same unit."""
    alike: dict[tuple[str, str], list[Place]] = defaultdict(list)
    for place in (place for place in table.places if place in table.used or place in table.always_used):
        read = table.used.get(place) or {(place.role, "units"): []}
        for name in dict.fromkeys(name for name, _ in read):
            bare = {unit: rows for (each, unit), rows in read.items() if each == name and unit}
            usual, *others = sorted(bare, key=lambda unit: -len(bare[unit])) or [""]
            how = _in_words(usual) + ", judging by their size" * bool(place.spec.by_size and usual and not others)
            how += "".join(f", but {_in_words(unit) or 'in units'} in {rows_named(bare[unit])}" for unit in others)
            alike[_plural(name), f", {how}" if how[:1] not in ("", ",") else how].append(place)
    for (what, how), places in alike.items():
        yield f"{what}: {listed([place.label for place in places], most=8)}{how}."


def _in_words(unit: str) -> str:
    return _IN_WORDS.get(unit, f"in {unit}") if unit else "in the unit that each cell states"


def _plural(name: str) -> str:
    words = name.removesuffix("_bp").replace("_", " ").capitalize()
    return _PLURALS.get(name) or (f"{words[:-1]}ies" if words.endswith(("ry", "cy", "ty")) else f"{words.rstrip('s')}s")
