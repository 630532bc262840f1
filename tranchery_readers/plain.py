"""A reader's answers as the plain table of docs/files.md."""

from collections.abc import Iterator, Sequence
from typing import Any

from solver.tenor import Tenor
from tranchery_readers.results import Constituents, Curve, Parsed, Pools, Positions, Quotes, Scenarios, Stated

Fields = dict[str, Any]
_HEADINGS = {
    "spread_bp": "Spread (bp)",
    "coupon_bp": "Coupon (bp)",
    "label": "Trade",
    "id": "ID",
    "side": "Protection",
    "isin": "ISIN",
    "simm_bucket": "SIMM bucket",
    "x0": "x0",
    "fx": "FX",
    "ref_spread_bp": "Ref spread (bp)",
    "dealer_delta": "Delta",
    "tenors": "Tenor",
    "dates": "Maturity",
    "times": "Years",
}
_IN_PERCENT = {
    "upfront": "Upfront",
    "traded_upfront": "Traded upfront",
    "recovery": "Recovery",
    "par_rates": "OIS",
    "base_correlation": "Base correlation",
    "dealer_base_correlation": "Base correlation",
    "zero_rates": "Zero",
}


def plain_table(answers: Sequence[Parsed]) -> list[list[str]]:
    """The headings and the rows, of one answer or of one for each pool or currency."""
    records = [fields for answer in answers for fields in _records(answer)]
    rows = [dict(_cell(field, value) for field, value in fields.items() if value is not None) for fields in records]
    headings = list(dict.fromkeys(heading for row in rows for heading in row))
    return [headings, *([row.get(heading, "") for heading in headings] for row in rows)]


def _records(answer: Parsed) -> Iterator[Fields]:
    read, pool = answer.model_dump(mode="json", exclude_unset=True), {"pool": answer.pool}
    match answer:
        case Constituents():
            yield from (pool | row for name in read["portfolio"]["names"] for row in _rows_of_name(name))
            yield from (pool | {"name": name, "status": "Defaulted"} for name in answer.defaulted)
        case Quotes():
            for quote in (*read["quotes"], *read["index"]):
                yield pool | {"tranche": _tranche(quote) or "Index", "maturity": None} | quote
        case Positions():
            stated = answer.stated or [Stated()] * len(answer.positions)
            for position, of in zip(read["positions"], stated, strict=True):
                contract = {"tranche": _tranche(position), "Reference entity": position.pop("name", None)}
                yield {"label": None, "pool": of.pool} | contract | position | {"currency": of.currency}
        case Curve():
            day_count, lists = read["rate"].pop("day_count", None), read["rate"]
            for values in zip(*lists.values(), strict=True):
                yield {"currency": answer.currency, **dict(zip(lists, values, strict=True)), "day_count": day_count}
        case Pools():
            yield from ({"pool": terms.pop("name")} | terms for terms in read["pools"])
        case Scenarios():
            for scenario in read["scenarios"]:
                if defaults := scenario.pop("defaults", None):
                    scenario |= {"defaults": [x["name"] for x in defaults], "recovery": defaults[0].get("recovery")}
                yield {"scenario": scenario.pop("label")} | scenario


def _rows_of_name(name: Fields) -> list[Fields]:
    """Tenors stand side by side, and maturity dates have a row each."""
    spreads = name.pop("spreads_bp", None) or {"5Y": name.pop("spread_bp", None)}
    if all(map(Tenor.parse, spreads)):
        return [{"name": None} | {f"{tenor} Spread (bp)": spread for tenor, spread in spreads.items()} | name]
    return [name | {"maturity": end, "spread_bp": spread} for end, spread in spreads.items()]


def _tranche(fields: Fields) -> str | None:
    return f"{100 * fields.pop('attach'):.10g}-{100 * fields.pop('detach'):.10g}%" if "attach" in fields else None


def _cell(field: str, value: Any) -> tuple[str, str]:
    """Its heading and its text. A list is of names, or is a bid and an ask."""
    heading, scale = _HEADINGS.get(field, field[0].upper() + field[1:].replace("_", " ")), 1
    if field in _IN_PERCENT:
        heading, scale = f"{_IN_PERCENT[field]} (%)", 100
    values = value if isinstance(value, list) else [value]
    if not isinstance(values[0], str):
        return heading, "/".join(f"{each * scale:.15g}" for each in values)
    # A spreadsheet would take such a text for a formula.
    return heading, "'" * values[0].startswith(("=", "+", "-", "@")) + "; ".join(values)
