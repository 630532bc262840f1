"""A result as CSV: unrounded, in the API's units and under its names."""

import csv
import io
from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import Any

from solver.schema import PricingResult
from tranchery.cli.options import TableName
from tranchery.cli.terminal import printable

Record = dict[str, Any]

_FORMULA_STARTS = ("=", "+", "-", "@")


def result_csv(result: PricingResult, labels: Sequence[str], table: TableName) -> str:
    fields = result.model_dump(mode="json")
    if table == "names":
        return as_csv(_names(fields, labels))
    return as_csv({"tranches": _tranches, "levels": _levels, "periods": _periods}[table](fields))


def as_csv(records: Iterable[Mapping[str, Any]]) -> str:
    rows = [{name: _cell(value) for name, value in record.items() if value is not None} for record in records]
    text = io.StringIO()
    writer = csv.DictWriter(text, list(dict.fromkeys(name for row in rows for name in row)), lineterminator="\n")
    writer.writeheader()
    writer.writerows(rows)
    return text.getvalue()


def _cell(value: Any) -> Any:
    """A spreadsheet would run text that starts like a formula. The apostrophe is its own mark for text."""
    if not isinstance(value, str):
        return value
    text = printable(value)
    return f"'{text}" if text.lstrip().startswith(_FORMULA_STARTS) else text


def _flat(fields: Mapping[str, Any], prefix: str = "") -> Record:
    """An estimate becomes two columns. Lists by period or by name are left to their own tables."""
    record: Record = {}
    for name, value in fields.items():
        if isinstance(value, dict) and "rmse" in value:
            record |= {prefix + name: value["value"], f"{prefix}{name}_rmse": value["rmse"]}
        elif isinstance(value, dict):
            record |= _flat(value, "amount_" if name == "amounts" else "")
        elif not isinstance(value, list):
            record[prefix + name] = value
        elif name.startswith("implied_rho"):
            record |= {f"{name}_{number}": each for number, each in enumerate(value, start=1)}
    return record


def _points(tranche: Record) -> Record:
    return {"attach": tranche["attach"], "detach": tranche["detach"]}


def _tranches(result: Record) -> Iterator[Record]:
    setting = {name: result["settings"][name] for name in ("rho", "pool", "pool_size")}
    for tranche in result["tranches"]:
        yield _flat(tranche) | setting | {"converged": result["converged"]}


def _levels(result: Record) -> Iterator[Record]:
    for index, tranche in enumerate(result["tranches"]):
        for level in result["levels"]:
            own = {name: value[index] if isinstance(value, list) else value for name, value in level.items()}
            yield _points(tranche) | own


def _periods(result: Record) -> Iterator[Record]:
    schedule = result["schedule"]
    for tranche in result["tranches"]:
        for index, period in enumerate(tranche["periods"]):
            yield {
                **_points(tranche),
                "time": schedule["times"][index],
                "payment_date": schedule["payment_dates"] and schedule["payment_dates"][index],
                "accrual_fraction": schedule["accrual_fractions"][index],
                "discount_factor": schedule["discount_factors"][index],
                "expected_loss": tranche["expected_loss"][index],
                "expected_loss_rmse": tranche["expected_loss_error"][index],
                **period,
            }


def _names(result: Record, labels: Sequence[str]) -> Iterator[Record]:
    """A row a name; with risk by name, a row for each name and tranche."""
    portfolio = result["portfolio"]
    names = [
        {"name": label, "spread_bp": spread, "x0": x0}
        for label, spread, x0 in zip(labels, portfolio["spread_bp"], portfolio["x0"], strict=True)
    ]
    risks = [(tranche, tranche.get("risk", {})) for tranche in result["tranches"]]
    if not any(risk.get("name_cs01") or risk.get("jump_to_default") for _, risk in risks):
        yield from names
        return
    for tranche, risk in risks:
        jumps = {jump["index"]: jump for jump in risk["jump_to_default"] or []}
        for index, name in enumerate(names):
            own = {"cs01": risk["name_cs01"] and risk["name_cs01"][index], "jump_to_default": jumps.get(index)}
            yield name | _points(tranche) | _flat(own)
