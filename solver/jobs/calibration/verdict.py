"""A calibration's warnings, about its fit and its implied correlations."""

from collections.abc import Collection, Iterator, Mapping
from typing import Any

import numpy as np

from solver.jobs.calibration.arbitrage import can_be_met
from solver.jobs.calibration.best_fit import BestFit
from solver.jobs.calibration.objective import is_diffusion_alone
from solver.jobs.calibration.parameters import MOST_RHO, RANGES
from solver.jobs.calibration.quotes import TrancheQuotes
from solver.jobs.calibration.task import FitTask
from solver.jobs.pricing.diagnosis import named
from solver.measures.prices import tolerances_of
from solver.numerics.arrays import Floats, Ints
from solver.schema.results import Notice

# iTraxx stood at 0.9 of its names on 2022-12-05, and CDX IG45's tranches at up to 1.12 of their index.
USUAL_FACTORS = 0.85, 1.15
INDEX_WIDTH = 0.02
_CHECK_UNITS = "Check the quotes' units and coupons: an upfront of 1.2% is 0.012."
QUOTES_CONFLICT = Notice(
    code="quotes_conflict",
    message="The quotes contradict each other, so no model fits them: they need a tranche to lose more than one below "
    f"it, or more than all of itself, or less than nothing. {_CHECK_UNITS}",
)


def fit_warnings(task: FitTask, quotes: TrancheQuotes, fit: BestFit) -> Iterator[Notice]:
    poor = _poor_correlation(task, quotes, fit) if is_diffusion_alone(task.fit) else _poor_jumps(task, quotes, fit)
    if poor:
        conflict = _conflict(task, quotes, fit)
        cause = conflict.message.partition(":")[0] + "." if conflict else _advice(task, quotes, fit)
        yield Notice(code="poor_fit", message=f"{poor} {cause}")
        if conflict:
            yield conflict
    free, vector = fit.parameters.free, fit.parameters.vector(fit.anchor.model)
    gaps = np.abs(np.array(fit.parameters.bounds) - vector).min(axis=0)
    if at_edge := [each for each, gap in zip(free, gaps, strict=True) if gap < 1e-3]:
        ranges = ", and ".join("{} from {:g} to {:g}".format(each.name, *RANGES[each.field]) for each in at_edge)
        advice = " Check the quotes and their units." if poor or is_diffusion_alone(task.fit) else ""
        yield Notice(
            code="fit_at_edge", message=f"The best fit is at the edge of the range searched: {ranges}.{advice}"
        )
    loose = [
        each.name
        for each, error in zip(free, fit.errors, strict=True)
        if error > (0.02 if each.field == "rho" else 0.25)
    ]
    if not (poor or is_diffusion_alone(task.fit)) and len(quotes.tranches) < len(free):
        yield Notice(
            code="loose_fit",
            message=f"There are more parameters ({len(free)}) than quotes ({len(quotes.tranches)}), so other models "
            "fit as well, and may price an unquoted tranche differently: see fit.parameters.",
        )
    elif loose and (is_diffusion_alone(task.fit) or (len(loose) > 1 and not poor)):
        yield Notice(
            code="loose_fit",
            message=f"The quotes hardly determine {', '.join(loose)}: see the fit's errors. Quote more tranches, or "
            "tighten accuracy.",
        )


def basis_warnings(fitted: Collection[str], basis: float) -> Iterator[Notice]:
    """A fitted basis lets the model meet another pool's quotes. The copula has no basis, so it then misleads."""
    if "basis" in fitted and not USUAL_FACTORS[0] < basis < USUAL_FACTORS[1]:
        yield Notice(
            code="tranches_far_from_index",
            message=f"The tranche quotes need a basis of {basis:.3g} on the pool's spreads, which real markets seldom "
            "do. Check that the quotes are of this pool and day: if they are not, the base correlations are wrong.",
        )


def _among(quotes: TrancheQuotes, tranches: Ints | list[int]) -> str:
    return named(quotes.deal, np.isin(np.arange(len(quotes.coupons)), tranches))


def _poor_correlation(task: FitTask, quotes: TrancheQuotes, fit: BestFit) -> str | None:
    figures, misfits = fit.anchor.figures, np.abs(quotes.misfits(fit.anchor.legs))
    tolerances = tolerances_of(task.accuracy, figures.protection.value)
    noise = np.maximum(figures.upfront(quotes.coupons).rmse, tolerances)[quotes.tranches]
    missed = misfits > 4 * np.hypot(noise, fit.slopes[:, 0] * min(fit.errors[0], 2e-3))
    missed &= ~quotes.is_two_sided | (misfits > quotes.widths(fit.anchor.legs[1]))
    if not missed.any():
        return None
    return (
        f"One correlation does not fit these quotes: the best fit misses {_among(quotes, quotes.tranches[missed])} by "
        f"up to {misfits[missed].max():.2%} of notional upfront, far more than the pricing error."
    )


def _poor_jumps(task: FitTask, quotes: TrancheQuotes, fit: BestFit) -> str | None:
    misfits = np.abs(quotes.in_widths(fit.anchor.legs))
    if misfits.max() <= 1:
        return None
    return (
        f"No fit of {', '.join(task.fit)} was found within the quotes' widths: the best misses "
        f"{_among(quotes, quotes.tranches[misfits > 1])} by up to {misfits.max():.3g} widths."
    )


def _advice(task: FitTask, quotes: TrancheQuotes, fit: BestFit) -> str:
    misfits = quotes.misfits(fit.anchor.legs)
    if len(misfits) == 1 or np.abs(misfits).max() > 0.25:
        return _CHECK_UNITS
    if "jumps" not in task.fit:
        return 'That is usual for a real market, which needs common jumps: ask for fit: ["rho", "jumps"].'
    return (
        "The quotes contradict neither each other nor the index, so the model falls short: try more kinds of jump or "
        f"other shapes{'' if 'basis' in task.fit else ', fit the basis too'}, or check the names' spreads."
    )


def _conflict(task: FitTask, quotes: TrancheQuotes, fit: BestFit) -> Notice | None:
    if not can_be_met(quotes):
        return QUOTES_CONFLICT
    deal = fit.anchor.figures.prices.deal
    index = float(deal.setting.legs.protection(deal.expected_loss[:, None])[0])
    least, most = index * (1 - INDEX_WIDTH), index * (1 + INDEX_WIDTH)
    if "basis" in task.fit:
        least, most = (index * end / fit.anchor.model.basis for end in RANGES["basis"])
    if "basis" not in task.fit and not is_diffusion_alone(task.fit) and (gap := _gap_to_index(quotes, fit) / index):
        amount = f"about {abs(gap):.1%} {'more' if gap > 0 else 'less'}"
    elif not can_be_met(quotes, (least, most)):
        amount = "less" if can_be_met(quotes, (0, least)) else "more"
    else:
        return None
    return index_conflict(amount, "" if "basis" in task.fit else ", or fit the basis too")


def index_conflict(amount: str, advice: str = "") -> Notice:
    return Notice(
        code="index_conflict",
        message=f"The quotes contradict the index: at these recoveries, they need {amount} loss than the pool has. "
        f"Check the index, the spreads and the recoveries{advice}.",
    )


def _gap_to_index(quotes: TrancheQuotes, fit: BestFit) -> float:
    """Tranches that span the pool add up to the index. This is their excess, where it is beyond their widths."""
    if not quotes.spans_the_pool:
        return 0.0
    shares: Floats = np.isin(quotes.tranches, quotes.stack()) * quotes.deal.widths[quotes.tranches]
    gap = -float((shares * quotes.misfits(fit.anchor.legs)).sum())
    return gap if abs(gap) > 0.7 * (shares * quotes.widths(fit.anchor.legs[1])).sum() else 0.0


def root_warnings(quotes: TrancheQuotes, found: Mapping[int, dict[str, Any]]) -> Iterator[Notice]:
    if rootless := [tranche for tranche, entries in found.items() if not entries["implied_rho"]]:
        yield Notice(
            code="no_implied_rho",
            message=f"No ρ from 0 to {MOST_RHO} is implied by the quote of {_among(quotes, rootless)}: it is out of "
            "the model's reach, or does not depend on ρ. Check its units and coupon, and the pool's spreads.",
        )
    stack, baseless = quotes.stack(), [tranche for tranche, entries in found.items() if "base_rho" not in entries]
    baseless = [t for t in baseless if t not in stack or quotes.feels_correlation(stack[0], t)]  # the top has none
    causes = {
        "that needs quotes on tranches that run up to it from 0 with no gap": [t for t in baseless if t not in stack],
        f"no ρ from 0 to {MOST_RHO} reprices its base tranche, or one below": [t for t in baseless if t in stack],
    }
    for cause, tranches in causes.items():
        if tranches:
            lack = "has no base_rho, which is our model's base correlation and not the copula's"
            yield Notice(code="no_base_rho", message=f"{_among(quotes, tranches)} {lack}: {cause}.")
