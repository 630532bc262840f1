"""Compares two pricings, tranche by tranche."""

from collections.abc import Callable, Hashable

from solver.comparison.differences import difference, missed_tolerances, parameter_changes
from solver.comparison.pairing import paired_by
from solver.schema import Estimate, PricingResult
from solver.schema.comparison import PriceComparison, TrancheChange
from solver.schema.results import RiskTranche, TrancheResult

_LIKENESSES: tuple[Callable[[TrancheResult], Hashable], ...] = (
    lambda tranche: (tranche.attach, tranche.detach, tranche.coupon_bp),
    lambda tranche: (tranche.attach, tranche.detach),
)


def compare_prices(before: PricingResult, after: PricingResult) -> PriceComparison:
    """The change from one pricing, risk job or calibration to another."""
    return PriceComparison(
        tranches=[_change(*pair) for pair in paired_by(_LIKENESSES, before.tranches, after.tranches)],
        parameters=list(parameter_changes(before, after)),
        warnings=missed_tolerances(before, after, "pricing"),
    )


def _change(old: TrancheResult | None, new: TrancheResult | None) -> TrancheChange:
    tranche = new or old
    assert tranche
    risk: dict[str, Estimate | None] = {}
    if isinstance(old, RiskTranche) and isinstance(new, RiskTranche):
        for name, measure in old.risk:
            if isinstance(measure, Estimate) and getattr(new.risk, name):
                risk |= _sides(name, old.risk, new.risk)
    terms = tranche.model_dump(include={"attach", "detach", "coupon_bp"}) | {"coupon_bp_before": old and old.coupon_bp}
    prices = _sides("upfront", old, new) | _sides("par_spread_bp", old, new)
    return TrancheChange.model_validate(terms | prices | {"risk": risk})


def _sides(name: str, old: object, new: object) -> dict[str, Estimate | None]:
    before, after = getattr(old, name, None), getattr(new, name, None)
    change = difference(before, after) if before and after else None
    return {f"{name}_before": before, f"{name}_after": after, f"{name}_change": change}
