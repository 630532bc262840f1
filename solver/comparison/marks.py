"""Compares two marks, position by position."""

import math
import os
from collections.abc import Iterable, Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any

from pydantic import ValidationError

from solver.comparison.defaults import PoolDefaults, defaults_between, dropped_names
from solver.comparison.differences import difference, missed_tolerances, parameter_changes, with_errors
from solver.pairing import Pair, paired, paired_by, status_of
from solver.schema import Estimate, MarkResult, RequestError
from solver.schema.book_results import PositionResult, Totals
from solver.schema.comparison import Change, Comparison, ParameterChange, PositionChange
from solver.schema.json_body import parse_json
from solver.schema.results import Notice

Mark = MarkResult | Mapping[str, Any] | str | os.PathLike[str]

_TERMS = {"label", "pool", "name", "attach", "detach", "maturity", "coupon_bp", "side", "notional", "currency"}
_NAMES_SAID = 5


def compare(before: Mark, after: Mark) -> Comparison:
    """The change in clean value from one mark to another, without coupons, default payments or the cash for trades.

    Each is a result, its JSON as a mapping, or the path of a saved one.
    """
    first, second = as_mark(before, "before"), as_mark(after, "after")
    if first.currency and second.currency and first.currency != second.currency:
        raise RequestError.at("/after", f"It is in {second.currency}, and the other mark is in {first.currency}")
    figures = ["value", "cs01", *(["market_cs01"] if first.totals.market_cs01 and second.totals.market_cs01 else [])]
    defaults = {each.pool: each for each in defaults_between(first, second)}
    pairs = paired(first.positions, second.positions)
    positions = [_position_change(old, new, figures, defaults) for old, new in pairs]
    totals = _total_change(first, second, pairs, figures) | {"default_payment": _paid(first, second, positions)}
    return Comparison(
        date_before=first.valuation_date,
        date_after=second.valuation_date,
        positions=positions,
        totals=Change.model_validate(totals),
        warnings=[*missed_tolerances(first, second, "mark"), *_warnings(first, second, list(defaults.values()))],
        currency=second.currency or first.currency,
        new_defaults=[default for pool in defaults.values() for default in pool.listed()],
        parameters=list(_parameters(first, second)),
    )


def as_mark(mark: Mark, name: str) -> MarkResult:
    """A whole job, as `tranchery job show --json` prints it, stands for its result."""
    fields = parse_json(Path(mark).expanduser().read_bytes()) if isinstance(mark, str | os.PathLike) else mark
    try:
        return MarkResult.model_validate(fields.get("result", fields) if isinstance(fields, Mapping) else fields)
    except ValidationError:
        raise RequestError.at(f"/{name}", "It is not the result of a mark") from None


def _figure(holder: PositionResult | Totals | None, name: str, fx: float = 1) -> Estimate | None:
    if holder is not None and name == "index_hedge":
        # An earlier release saved no error for the total, which has the relative error of its CS01.
        relative = holder.cs01.rmse / abs(holder.cs01.value) if holder.cs01.value else 0
        error = abs(holder.index_hedge) * relative if holder.index_hedge_error is None else holder.index_hedge_error
        return with_errors(fx * holder.index_hedge, fx * error, 0)
    own: Estimate | None = getattr(holder, name, None)
    return with_errors(fx * own.value, fx * own.std_error, fx * own.bias) if own and fx != 1 else own


def _moved(pair: Pair[PositionResult], name: str, fx: tuple[float, float] = (1, 1)) -> Estimate:
    old, new = pair
    growth = 1.0
    if old and new:
        growth = new.notional * fx[1] / (old.notional * fx[0]) * (1 if old.side == new.side else -1)
    return difference(_figure(old, name, fx[0]), _figure(new, name, fx[1]), growth)


def _fields(
    old: PositionResult | Totals | None, new: PositionResult | Totals | None, changes: dict[str, Estimate]
) -> dict[str, Any]:
    hedge = changes.pop("index_hedge")
    fields: dict[str, Any] = {"index_hedge_change": hedge.value, "index_hedge_change_error": hedge.rmse}
    for name, change in changes.items():
        fields |= {f"{name}_before": _figure(old, name), f"{name}_after": _figure(new, name), f"{name}_change": change}
    return fields | {"accrued_change": getattr(new, "accrued", 0.0) - getattr(old, "accrued", 0.0)}


def _position_change(
    old: PositionResult | None,
    new: PositionResult | None,
    figures: Sequence[str],
    defaults: Mapping[str | None, PoolDefaults],
) -> PositionChange:
    position = new or old
    assert position
    fields = _fields(old, new, {name: _moved((old, new), name) for name in (*figures, "index_hedge")})
    if defaults:
        fields["default_payment"] = defaults[old.pool].payment(old, new) if old and old.pool in defaults else 0
    return PositionChange.model_validate(position.model_dump(include=_TERMS) | {"status": status_of(old, new)} | fields)


def _rates(mark: MarkResult) -> dict[str | None, float]:
    return {pool.currency: pool.fx for pool in mark.pools}


def _total_change(
    first: MarkResult, second: MarkResult, pairs: Sequence[Pair[PositionResult]], figures: Sequence[str]
) -> dict[str, Any]:
    """A total's error is at most the sum of its rows', in which the noise that the marks share has cancelled."""
    earlier, later = _rates(first), _rates(second)
    fx = [(earlier.get(old.currency, 1) if old else 1, later.get(new.currency, 1) if new else 1) for old, new in pairs]

    def change(name: str) -> Estimate:
        whole = difference(_figure(first.totals, name), _figure(second.totals, name))
        rows = [_moved(pair, name, its_fx) for pair, its_fx in zip(pairs, fx, strict=True)]
        summed = with_errors(whole.value, *(math.fsum(getattr(row, e) for row in rows) for e in ("std_error", "bias")))
        return min(whole, summed, key=lambda estimate: estimate.rmse)

    return _fields(first.totals, second.totals, {name: change(name) for name in (*figures, "index_hedge")})


def _paid(first: MarkResult, second: MarkResult, positions: Sequence[PositionChange]) -> float | None:
    rates = _rates(first) | _rates(second)
    known = [
        each.default_payment * rates.get(each.currency, 1) for each in positions if each.default_payment is not None
    ]
    return math.fsum(known) if known else None


def _parameters(first: MarkResult, second: MarkResult) -> Iterator[ParameterChange]:
    for old, new in paired_by([lambda fit: (fit.pool, fit.maturity)], first.fits, second.fits):
        if fit := new or old:
            yield from parameter_changes(old, new, fit.pool, fit.maturity)


def _warnings(before: MarkResult, after: MarkResult, defaults: Sequence[PoolDefaults]) -> Iterator[Notice]:
    if after.valuation_date < before.valuation_date:
        message = "The second mark is the earlier one, so the changes run back in time."
        yield Notice(code="dates_reversed", message=message)
    if defaults:
        said = _said(name or "A name" for pool in defaults for name in pool.names)
        message = f"{said} defaulted between the marks, and the change in clean value leaves out the payments."
        if any(pool.losses is None for pool in defaults):
            message += " An earlier release saved one mark, which does not tell the index's or a top tranche's."
        yield Notice(code="defaults_between", message=message)
    if said := _said(dropped_names(before, after)):
        remedy = "For a default, add its loss and recovery to realised_loss and realised_recovery"
        yield Notice(code="names_dropped", message=f"{said} left the pool, with no more realised loss. {remedy}.")


def _said(names: Iterable[str]) -> str:
    distinct = list(dict.fromkeys(names))
    more = len(distinct) - _NAMES_SAID
    return ", ".join(distinct[:_NAMES_SAID]) + (f" and {more:,} more" if more > 0 else "")
