"""Compares two marks, position by position."""

import math
import os
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any

from pydantic import ValidationError

from solver.comparison.defaults import PoolPair, in_words
from solver.comparison.differences import difference, missed_tolerances, parameter_changes, with_errors
from solver.comparison.listing import ListedMark
from solver.comparison.pairing import Pair, Pairing, PositionPair, paired_by
from solver.comparison.pools import Renamed
from solver.credit.trades import Trades
from solver.schema import Estimate, MarkResult, RequestError
from solver.schema.book import Position
from solver.schema.book_results import PositionResult, Totals
from solver.schema.comparison import Change, Comparison, ParameterChange, PositionChange
from solver.schema.json_body import parse_json
from solver.schema.results import Notice

Mark = MarkResult | Mapping[str, Any] | str | os.PathLike[str]


def compare(before: Mark, after: Mark, renamed_pools: Renamed | None = None) -> Comparison:
    """The change in clean value from one mark to another, without coupons, default payments or the cash for trades.

    Each is a result, its JSON as a mapping, or the path of a saved one. `renamed_pools` is as for an explanation.
    """
    first, second = as_mark(before, "before"), as_mark(after, "after")
    pairing = Pairing(ListedMark.of(first), ListedMark.of(second), renamed_pools)
    figures = ["value", "cs01", *(["market_cs01"] if first.totals.market_cs01 and second.totals.market_cs01 else [])]
    pairs = [pair.of(first.positions, second.positions) for pair in pairing.positions]
    defaults = pairing.new_defaults()
    positions = [
        _position_change(pairing, pair, marked, figures, bool(defaults))
        for pair, marked in zip(pairing.positions, pairs, strict=True)
    ]
    totals = _total_change(first, second, pairs, figures) | {"default_payment": _paid(first, second, positions)}
    return Comparison(
        date_before=first.valuation_date,
        date_after=second.valuation_date,
        positions=positions,
        totals=Change.model_validate(totals),
        warnings=[*missed_tolerances(first, second, "mark"), *_warnings(pairing)],
        currency=second.currency or first.currency,
        new_defaults=defaults,
        parameters=list(_parameters(first, second, pairing)),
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
    pairing: Pairing, pair: PositionPair, marked: Pair[PositionResult], figures: Sequence[str], has_defaults: bool
) -> PositionChange:
    old, new = marked
    fields = _fields(old, new, {name: _moved(marked, name) for name in (*figures, "index_hedge")})
    if has_defaults:
        fields["default_payment"] = 0
    if old and old.status == "live" and (pool := pairing.pools[old.pool]).has_defaults:
        terms = pairing.before.positions[pair.before or 0]
        fields["default_payment"] = _payment(pool, terms, old, new if pair.is_same_contract else None)
    return PositionChange.model_validate(pairing.terms(pair, old, new) | fields)


def _payment(pool: PoolPair, terms: Position, old: PositionResult, new: PositionResult | None) -> float | None:
    """What the pool's defaults paid to one who held `old` through them."""
    trade = Trades.of([terms])
    if pool.knows_losses:
        return float(trade.payouts(pool.before, pool.new_defaults)[0]) + 0.0
    # Only losses write a tranche down, unless it is at the top, which recoveries write down too.
    if new and new.status != "matured" and (old.detach or 1) < 1:
        return float(trade.amounts[0]) * (old.remaining_notional / old.notional - new.remaining_notional / new.notional)
    return None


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


def _parameters(first: MarkResult, second: MarkResult, pairing: Pairing) -> Iterator[ParameterChange]:
    later_names = {name: pair.after.name for name, pair in pairing.pools.items() if pair.after}
    earlier = [((later_names[fit.pool], fit.maturity) if fit.pool in later_names else None, fit) for fit in first.fits]
    later = [((fit.pool, fit.maturity), fit) for fit in second.fits]
    for keyed in paired_by([lambda each: each[0]], earlier, later):
        old, new = (each[1] if each else None for each in keyed)
        if fit := new or old:
            yield from parameter_changes(old, new, fit.pool, fit.maturity)


def _warnings(pairing: Pairing) -> Iterator[Notice]:
    if pairing.after.day < pairing.before.day:
        message = "The second mark is the earlier one, so the changes run back in time."
        yield Notice(code="dates_reversed", message=message)
    if defaults := pairing.new_defaults():
        names = in_words(each.name or "A name" for each in defaults)
        message = f"{names} defaulted between the marks, and the change in clean value leaves out the payments."
        if any(each.recovery is None for each in defaults):
            message += " An earlier release saved one mark, which does not tell the index's or a top tranche's."
        yield Notice(code="defaults_between", message=message)
    yield from pairing.warnings(names_left_code="names_dropped")
