"""The calibration job."""

from collections.abc import Iterator
from functools import lru_cache
from typing import Any

import numpy as np

from solver.arrays import Floats, Ints
from solver.engine.rounds import Account, run_batch
from solver.jobs.calibration.best_fit import BestFit, Search
from solver.jobs.calibration.implied import Roots
from solver.jobs.calibration.quotes import Quotes
from solver.jobs.calibration.surface import MOST_RHO, VOLATILITY_NODES
from solver.jobs.calibration.workshop import Workshop
from solver.jobs.pricing.diagnosis import named
from solver.jobs.pricing.prices import tolerances_of
from solver.jobs.pricing.report import pricing_result
from solver.schema import CalibrationRequest, CalibrationResult, Progress
from solver.schema.results import CalibratedTranche, Fit, Notice
from solver.seam import JobKind, Script

_workshop = lru_cache(maxsize=2)(Workshop)


def _script(request: CalibrationRequest) -> Script[CalibrationResult]:
    workshop, account = _workshop(request), Account(request.accuracy.budget)
    surface, doubt = yield from workshop.scan(account)
    fit = yield from Search(workshop, surface, doubt).run(account, until=0.6 if request.implied_correlations else 1)
    model, figures, quotes = workshop.model(fit.anchor.point), fit.anchor.figures, workshop.quotes
    roots = Roots(workshop, surface, doubt, fit.anchor) if request.implied_correlations else None
    if roots:
        stage = "implied and base correlations"
        yield from roots.run(account, Progress(stage=stage, model=model, estimate=figures.tranche_prices(request)))

    priced = pricing_result(request, figures, account.spent)
    upfronts = figures.upfront(quotes.coupons)
    misfits = (upfronts.value - quotes.upfronts)[quotes.tranches]
    found: dict[int, dict[str, Any]] = {
        tranche: {"misfit": misfit, "misfit_error": upfronts.rmse[tranche]}
        for tranche, misfit in zip(quotes.tranches.tolist(), misfits, strict=True)
    }
    warnings = [*priced.warnings, *_fit_warnings(request, quotes, fit, misfits)]
    if roots:
        for tranche, entries in found.items():
            implied = roots.implied(tranche)
            entries |= {"implied_rho": [r.rho for r in implied], "implied_rho_error": [r.error for r in implied]}
        for tranche, root in roots.base().items():
            found[tranche] |= {"base_rho": root.rho, "base_rho_error": root.error}
        warnings += _root_warnings(quotes, found)
    tranches = [CalibratedTranche(**dict(t), **found.get(index, {})) for index, t in enumerate(priced.tranches)]
    return CalibrationResult(
        **dict(priced) | {"tranches": tranches, "warnings": warnings},
        model=model,
        fit=Fit(
            rms_misfit=float(np.sqrt(np.mean(misfits**2))),
            rho_error=float(fit.errors[0]),
            volatility_error=fit.anchor.point.volatility and float(fit.anchor.point.volatility * fit.errors[1]),
        ),
    )


def _among(quotes: Quotes, tranches: Ints | list[int]) -> str:
    return named(quotes.deal, np.isin(np.arange(len(quotes.coupons)), tranches))


def _fit_warnings(request: CalibrationRequest, quotes: Quotes, fit: BestFit, misfits: Floats) -> Iterator[Notice]:
    tolerances = tolerances_of(request.accuracy, fit.anchor.figures.protection.value)
    noise = np.maximum(fit.anchor.figures.upfront(quotes.coupons).rmse, tolerances)[quotes.tranches]
    if (missed := np.abs(misfits) > 4 * np.hypot(noise, fit.slopes[:, 0] * min(fit.errors[0], 2e-3))).any():
        which, worst = _among(quotes, quotes.tranches[missed]), np.abs(misfits[missed]).max()
        advice = "That is usual for a real market: mark each tranche at its own implied or base correlation."
        if len(misfits) == 1 or worst > 0.25:
            advice = "Check the quotes' units and coupons: an upfront of 1.2% is 0.012."
        yield Notice(
            code="poor_fit",
            message=f"One correlation does not fit these quotes: the best fit misses {which} by up to {worst:.2%} of "
            f"notional upfront, far more than the pricing error. {advice}",
        )
    if fit.at_edge:
        yield Notice(
            code="fit_at_edge",
            message=f"The best fit is at the edge of the range searched: ρ from 0 to {MOST_RHO}, and volatility from "
            f"{VOLATILITY_NODES[0]:g} to {VOLATILITY_NODES[-1]:g}. Check the quotes and their units.",
        )
    if fit.errors[0] > 0.02 or fit.errors[1:].max(initial=0) > 0.25:
        yield Notice(
            code="loose_fit",
            message="The quotes hardly determine the fit: see its errors. Quote more tranches, or tighten accuracy.",
        )


def _root_warnings(quotes: Quotes, found: dict[int, dict[str, Any]]) -> Iterator[Notice]:
    if rootless := [tranche for tranche, entries in found.items() if not entries["implied_rho"]]:
        yield Notice(
            code="no_implied_rho",
            message=f"No ρ from 0 to {MOST_RHO} is implied by the quote of {_among(quotes, rootless)}: it is out of "
            "the model's reach, or does not depend on ρ. Check its units and coupon, and the pool's spreads.",
        )
    stack, baseless = quotes.stack(), [tranche for tranche, entries in found.items() if "base_rho" not in entries]
    whole = [t for t in baseless if t in stack and not quotes.feels_correlation(stack[0], t)]
    causes = {
        "its base tranche takes all of the pool's losses, and so does not depend on ρ": whole,
        "that needs quotes on tranches that run up to it from 0 with no gap": [t for t in baseless if t not in stack],
        f"no ρ from 0 to {MOST_RHO} reprices its base tranche, or one below": [
            t for t in baseless if t in stack and t not in whole
        ],
    }
    for cause, tranches in causes.items():
        if tranches:
            yield Notice(code="no_base_rho", message=f"{_among(quotes, tranches)} has no base correlation: {cause}.")


def _run(request: CalibrationRequest, batch: str) -> bytes:
    return run_batch(batch, _workshop(request).prices)


CALIBRATION = JobKind("calibration", CalibrationRequest, _workshop, _script, _run)
