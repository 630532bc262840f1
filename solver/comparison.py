"""Compares two marks."""

import math
import os
from collections import defaultdict, deque
from collections.abc import Callable, Hashable, Mapping, Sequence
from pathlib import Path
from typing import Any

from pydantic import ValidationError

from solver.schema import Estimate, MarkResult, RequestError
from solver.schema.comparison import Change, Comparison, PositionChange
from solver.schema.json_body import parse_json
from solver.schema.mark import PositionResult, Totals
from solver.schema.results import Notice

Mark = MarkResult | Mapping[str, Any] | str | os.PathLike[str]
Figures = PositionResult | Totals

_NOTHING = Estimate(value=0, std_error=0, bias=0, rmse=0)


def compare(before: Mark, after: Mark) -> Comparison:
    """The change from one mark to another. Each is a result, its JSON as a mapping, or the path of a saved one."""
    first, second = as_mark(before, "before"), as_mark(after, "after")
    partners = _partners(first.positions, second.positions)
    pairs: list[tuple[PositionResult | None, PositionResult | None]] = [
        (first.positions[partners[at]] if at in partners else None, new) for at, new in enumerate(second.positions)
    ]
    kept = set(partners.values())
    pairs += [(old, None) for at, old in enumerate(first.positions) if at not in kept]
    return Comparison(
        date_before=first.valuation_date,
        date_after=second.valuation_date,
        positions=[_position_change(old, new) for old, new in pairs],
        totals=Change(**_changes(first.totals, second.totals)),
        warnings=_warnings(first, second),
    )


def as_mark(mark: Mark, name: str) -> MarkResult:
    """A whole job, as `tranchery job show --json` prints it, stands for its result."""
    fields = parse_json(Path(mark).expanduser().read_bytes()) if isinstance(mark, str | os.PathLike) else mark
    try:
        return MarkResult.model_validate(fields.get("result", fields) if isinstance(fields, Mapping) else fields)
    except ValidationError:
        raise RequestError.at(f"/{name}", "It is not the result of a mark") from None


def _contract(position: PositionResult) -> tuple[Hashable, ...]:
    return position.attach, position.detach, position.maturity, position.coupon_bp, position.side


# From the surest likeness to the weakest. None is no likeness.
_LIKENESSES: tuple[Callable[[PositionResult], Hashable], ...] = (
    lambda position: (position.label, _contract(position), position.notional),
    lambda position: (position.label, _contract(position)),
    lambda position: position.label or None,
)


def _partners(before: Sequence[PositionResult], after: Sequence[PositionResult]) -> dict[int, int]:
    """For each later position that was there before, its earlier place. Equal positions pair off in order."""
    partners: dict[int, int] = {}
    for likeness in _LIKENESSES:
        taken = set(partners.values())
        waiting: dict[Hashable, deque[int]] = defaultdict(deque)
        for at, position in enumerate(before):
            if at not in taken and (key := likeness(position)) is not None:
                waiting[key].append(at)
        for at, position in enumerate(after):
            if at not in partners and (queue := waiting[likeness(position)]):
                partners[at] = queue.popleft()
    return partners


def _position_change(old: PositionResult | None, new: PositionResult | None) -> PositionChange:
    position = new or old
    assert position
    status: str
    if old and new and new.status != "live":
        status = new.status
    elif old and new:
        status = "held" if (_contract(old), old.notional) == (_contract(new), new.notional) else "amended"
    else:
        status = "new" if new else "closed"
    terms = position.model_dump(include={"label", "attach", "detach", "maturity", "side", "notional"})
    return PositionChange.model_validate(terms | {"status": status} | _changes(old, new))


def _changes(old: Figures | None, new: Figures | None) -> dict[str, Any]:
    changes: dict[str, Any] = {}
    for name in ("value", "cs01"):
        before, after = getattr(old, name, None), getattr(new, name, None)
        changes |= {f"{name}_before": before, f"{name}_after": after, f"{name}_change": _difference(before, after)}
    for name in ("accrued", "index_hedge"):
        changes[f"{name}_change"] = getattr(new, name, 0.0) - getattr(old, name, 0.0)
    return changes


def _difference(before: Estimate | None, after: Estimate | None) -> Estimate:
    before, after = before or _NOTHING, after or _NOTHING
    std_error, bias = math.hypot(before.std_error, after.std_error), math.hypot(before.bias, after.bias)
    return Estimate(value=after.value - before.value, std_error=std_error, bias=bias, rmse=math.hypot(std_error, bias))


def _warnings(before: MarkResult, after: MarkResult) -> list[Notice]:
    warnings = [
        Notice(code="not_converged", message=f"The {name} mark missed its tolerance.")
        for name, mark in (("first", before), ("second", after))
        if not mark.converged
    ]
    if after.valuation_date < before.valuation_date:
        message = "The second mark is the earlier one, so the changes run back in time."
        warnings.append(Notice(code="dates_reversed", message=message))
    return warnings
