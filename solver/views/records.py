"""A result's tables as flat records: unrounded, in the API's units and under its names."""

from collections.abc import Callable, Iterator, Mapping
from typing import Any

from solver.schema import CalibrationResult, MarkResult, PricingResult
from solver.schema.base import Output
from solver.schema.comparison import Comparison

Record = dict[str, Any]
Maker = Callable[[Record], Iterator[Record]]


def table_names(kind: type[Output]) -> list[str]:
    """The tables of a kind of result, the main one first."""
    return list(_makers(kind))


class Records:
    """One result's tables, by name."""

    def __init__(self, result: Output) -> None:
        self._fields, self._makers = result.model_dump(), _makers(type(result))

    def __getitem__(self, table: str | None) -> list[Record]:
        """None is the main table."""
        if table is not None and table not in self._makers:
            raise ValueError(f"This result has no table {table!r}. It has {', '.join(self._makers)}")
        return list(self._makers[table or next(iter(self._makers))](self._fields))


def columns_of(records: list[Record]) -> list[str]:
    """Those that hold something, in order of appearance."""
    return list(dict.fromkeys(name for record in records for name, value in record.items() if value is not None))


def flat(fields: Mapping[str, Any], prefix: str = "") -> Record:
    """An estimate becomes two columns. Lists by period or by name are left to their own tables."""
    record: Record = {}
    for name, value in fields.items():
        if isinstance(value, dict) and "rmse" in value:
            record |= {prefix + name: value["value"], f"{prefix}{name}_rmse": value["rmse"]}
        elif isinstance(value, dict):
            record |= flat(value, {"amounts": "amount_", "quote": "quote_"}.get(name, ""))
        elif isinstance(value, tuple):
            bid, ask = value
            record |= {prefix + name: (bid + ask) / 2, f"{prefix}{name}_bid": bid, f"{prefix}{name}_ask": ask}
        elif not isinstance(value, list):
            record[prefix + name] = value
        elif name.startswith("implied_rho"):
            record |= {f"{name}_{number}": each for number, each in enumerate(value, start=1)}
    return record


def _only(fields: Record, *names: str) -> Record:
    return {name: fields[name] for name in names if name in fields}


def _tranches(result: Record) -> Iterator[Record]:
    setting = _only(result["settings"], "rho", "pool", "pool_size") | _only(result, "converged")
    for tranche in result["tranches"]:
        last = _only(tranche, "quote", "width", "within_bid_ask")  # programs may count on the others' places
        yield flat({name: value for name, value in tranche.items() if name not in last}) | setting | flat(last)


def _levels(result: Record) -> Iterator[Record]:
    for index, tranche in enumerate(result["tranches"]):
        for level in result["levels"]:
            own = {name: value[index] if isinstance(value, list) else value for name, value in level.items()}
            yield _only(tranche, "attach", "detach") | own


def _periods(result: Record) -> Iterator[Record]:
    schedule = result["schedule"]
    for tranche in result["tranches"]:
        for index, period in enumerate(tranche["periods"]):
            yield {
                **_only(tranche, "attach", "detach"),
                "time": schedule["times"][index],
                "payment_date": schedule["payment_dates"] and schedule["payment_dates"][index],
                "accrual_fraction": schedule["accrual_fractions"][index],
                "discount_factor": schedule["discount_factors"][index],
                "expected_loss": tranche["expected_loss"][index],
                "expected_loss_rmse": tranche["expected_loss_error"][index],
                **period,
            }


def _label(name: str | None, index: int, count: int) -> str:
    return name or (f"#{index}" if count > 1 else "each name")


def _names(result: Record) -> Iterator[Record]:
    """A row a name; with risk by name, a row for each tranche and name."""
    portfolio = result["portfolio"]
    count = len(portfolio["x0"])
    labels = portfolio["names"] or [None] * count
    names = [
        {"name": _label(labels[index], index, count), "spread_bp": portfolio["spread_bp"][index], "x0": x0}
        for index, x0 in enumerate(portfolio["x0"])
    ]
    risks = [(tranche, tranche.get("risk", {})) for tranche in result["tranches"]]
    if not any(risk.get("name_cs01") or risk.get("jump_to_default") for _, risk in risks):
        yield from names
        return
    for tranche, risk in risks:
        jumps = {jump["index"]: jump for jump in risk["jump_to_default"] or []}
        for index, name in enumerate(names):
            own = {"cs01": risk["name_cs01"] and risk["name_cs01"][index], "jump_to_default": jumps.get(index)}
            yield name | _only(tranche, "attach", "detach") | flat(own)


def _parameters(result: Record) -> Iterator[Record]:
    for calibration in result.get("fits", [result]):
        for parameter in calibration["fit"]["parameters"]:
            yield _only(calibration, "maturity") | parameter


def _fits(mark: Record) -> Iterator[Record]:
    for fit in mark["fits"]:
        for tranche in fit["tranches"]:
            terms = _only(tranche, "attach", "detach", "coupon_bp", "quote", "upfront", "par_spread_bp")
            misfit = _only(tranche, "misfit", "misfit_error", "width", "within_bid_ask")
            yield _only(fit, "maturity") | flat(terms) | misfit


def _positions(result: Record) -> Iterator[Record]:
    return map(flat, result["positions"])


def _totals(result: Record) -> Iterator[Record]:
    yield _only(result, "label", "valuation_date", "date_before", "date_after", "converged") | flat(result["totals"])


def _book_names(mark: Record) -> Iterator[Record]:
    cs01s, jumps = mark["totals"]["name_cs01"], mark["totals"]["jump_to_default"]
    for cs01, jump in zip(cs01s, jumps, strict=True):
        yield {"name": _label(cs01["name"], cs01["index"], len(cs01s))} | flat({"cs01": cs01, "jump_to_default": jump})


def _warnings(result: Record) -> Iterator[Record]:
    """The result's own, and those of its fits and positions. One that several positions share is given once."""
    yield from result["warnings"]
    said = {warning["message"] for warning in result["warnings"]}
    parts = [(f"the fit to {fit['maturity']}", fit) for fit in result.get("fits", ())]
    parts += [(each["label"] or f"position #{at}", each) for at, each in enumerate(result.get("positions", ()))]
    subjects: dict[tuple[str, str], list[str]] = {}
    for subject, part in parts:
        for warning in part.get("warnings", ()):
            if not any(warning["message"] in message for message in said):
                subjects.setdefault((warning["code"], warning["message"]), []).append(subject)
    for (code, message), about in subjects.items():
        yield {"code": code, "message": message, "about": ", ".join(about[:3]) + _others(len(about) - 3)}


def _others(count: int) -> str:
    return f" and {count:,} more" if count > 0 else ""


_PRICES: dict[str, Maker] = {"tranches": _tranches, "periods": _periods, "names": _names, "levels": _levels}
_BOOK: dict[str, Maker] = {"positions": _positions, "totals": _totals}
_TABLES: dict[type[Output], dict[str, Maker]] = {
    CalibrationResult: _PRICES | {"parameters": _parameters},
    PricingResult: _PRICES,
    MarkResult: _BOOK | {"fits": _fits, "parameters": _parameters, "names": _book_names},
    Comparison: _BOOK,
}


def _makers(kind: type[Output]) -> dict[str, Maker]:
    return next((_TABLES[each] for each in kind.__mro__ if each in _TABLES), {}) | {"warnings": _warnings}
