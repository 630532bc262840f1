"""What every comparison takes the difference of: estimates, and a model's parameters."""

import math
from collections.abc import Iterator
from datetime import date

from solver.schema import Estimate, PricingResult
from solver.schema.comparison import ParameterChange
from solver.schema.results import JobResult, Notice

_NOTHING = Estimate(value=0, std_error=0, bias=0, rmse=0)
_ROUNDING = 1e-11
"""Two runs on other paths differ by far more, and one figure times two notionals by far less."""


def with_errors(value: float, std_error: float, bias: float) -> Estimate:
    return Estimate(value=value, std_error=std_error, bias=bias, rmse=math.hypot(std_error, bias))


def difference(before: Estimate | None, after: Estimate | None, growth: float = 1) -> Estimate:
    """An absent one counts as 0. If `after` is `growth` times `before`, they are one estimate, with one error."""
    before, after = before or _NOTHING, after or _NOTHING
    change = after.value - before.value
    pairs = (after.value, before.value * growth), (after.rmse, before.rmse * abs(growth))
    if all(math.isclose(*pair, rel_tol=_ROUNDING) for pair in pairs):
        return with_errors(change, abs(growth - 1) * before.std_error, abs(growth - 1) * before.bias)
    return with_errors(change, math.hypot(before.std_error, after.std_error), math.hypot(before.bias, after.bias))


def parameter_changes(
    before: PricingResult | None, after: PricingResult | None, pool: str | None = None, maturity: date | None = None
) -> Iterator[ParameterChange]:
    old, new = _parameters(before), _parameters(after)
    for name in new | old:
        change = new[name] - old[name] if name in old and name in new else None
        sides = {"before": old.get(name), "after": new.get(name)}
        yield ParameterChange(name=name, pool=pool, maturity=maturity, change=change, **sides)


def _parameters(result: PricingResult | None) -> dict[str, float]:
    if result is None:
        return {}
    settings = result.settings
    jumps = {
        f"jumps[{at}].{name}": getattr(jump, name)
        for at, jump in enumerate(settings.jumps)
        for name in ("intensity", "mean_size")
    }
    return {"rho": settings.rho, "mu": settings.mu, **jumps, "basis": settings.basis}


def missed_tolerances(before: JobResult, after: JobResult, noun: str) -> list[Notice]:
    return [
        Notice(code="not_converged", message=f"The {which} {noun} missed its tolerance.")
        for which, result in (("first", before), ("second", after))
        if not result.converged
    ]
