"""The calibration job."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from solver.execution.rounds import RoundDriver
from solver.execution.seam import JobKind, Script
from solver.execution.summands import run_summands
from solver.jobs.calibration.best_fit import BestFit
from solver.jobs.calibration.implied import Roots
from solver.jobs.calibration.loop import FitLoop
from solver.jobs.calibration.objective import is_diffusion_alone
from solver.jobs.calibration.quotes import TrancheQuotes
from solver.jobs.calibration.search import Search, run_search
from solver.jobs.calibration.surface import scan
from solver.jobs.calibration.task import FitTask
from solver.jobs.calibration.trial_pricer import Anchor, TrialPricer
from solver.jobs.calibration.verdict import basis_warnings, fit_warnings, root_warnings
from solver.jobs.pricing.report import pricing_result
from solver.numerics.caching import last_few
from solver.schema import CalibrationRequest, CalibrationResult, Progress
from solver.schema.results import CalibratedTranche, Fit, FittedParameter


def calibration(pricer: TrialPricer, driver: RoundDriver) -> Script[CalibrationResult]:
    task = pricer.task
    fit = yield from FitLoop(pricer, task.model, task.fit, driver, 0.4 if task.implied_correlations else 1).run()
    roots = (yield from _roots(pricer, driver, fit.anchor)) if task.implied_correlations else None
    return pricer.dealers.added_to(_result(pricer, fit, roots, driver.spent))


def _roots(pricer: TrialPricer, driver: RoundDriver, fitted: Anchor) -> Script[Roots]:
    """Implied and base correlations are those of the model without jumps, and on the basis that was given."""
    task, anchor = pricer.task, fitted
    plain = fitted.model.model_copy(update={"jumps": (), "basis": 1.0 if "basis" in task.fit else task.model.basis})
    if plain != fitted.model or not is_diffusion_alone(task.fit):
        guess = plain.model_copy(update={"rho": task.model.rho})
        anchor = (yield from FitLoop(pricer, guess, ("rho",), driver, 0.5).run()).anchor
    roots = Roots(pricer, *(yield from scan(pricer, driver, plain, 0.6)), anchor)
    prices = fitted.figures.tranche_prices(task.tranches)
    yield from roots.run(driver, Progress(stage="implied and base correlations", model=fitted.model, estimate=prices))
    return roots


def _result(pricer: TrialPricer, fit: BestFit, roots: Roots | None, work: float) -> CalibrationResult:
    task, quotes, anchor = pricer.task, pricer.quotes, fit.anchor
    priced = pricing_result(task, anchor.figures, work)
    misfits, widths = quotes.misfits(anchor.legs), quotes.widths(anchor.legs[1])
    errors = anchor.figures.upfront(quotes.coupons).rmse
    found: dict[int, dict[str, Any]] = {
        tranche: {"quote": task.tranches[tranche].quote, "misfit": misfit, "misfit_error": errors[tranche]}
        | {"width": width, "within_bid_ask": bool(abs(misfit) <= width)}
        for tranche, misfit, width in zip(quotes.tranches.tolist(), misfits, widths, strict=True)
    }
    warnings = [*priced.warnings, *fit_warnings(task, quotes, fit)]
    if roots:
        for tranche, entries in found.items():
            implied = roots.implied(tranche)
            entries |= {"implied_rho": [r.rho for r in implied], "implied_rho_error": [r.error for r in implied]}
        for tranche, root in roots.base().items():
            found[tranche] |= {"base_rho": root.rho, "base_rho_error": root.error}
        warnings += root_warnings(quotes, found)
    tranches = [CalibratedTranche(**dict(t), **found.get(index, {})) for index, t in enumerate(priced.tranches)]
    parameters = {each.name: each for each in _parameters(quotes, fit)}
    return CalibrationResult(
        **dict(priced) | {"tranches": tranches, "warnings": warnings},
        model=anchor.model,
        fit=Fit(
            rms_misfit=float(np.sqrt(np.mean(misfits**2))),
            rho_error=parameters["rho"].error if "rho" in parameters else 0.0,
            volatility_error=parameters["volatility"].error if "volatility" in parameters else None,
            rms_widths=float(np.sqrt(np.mean((misfits / widths) ** 2))),
            within_bid_ask=bool((np.abs(misfits) <= widths).all()),
            parameters=list(parameters.values()),
        ),
    )


def _parameters(quotes: TrancheQuotes, fit: BestFit) -> Iterator[FittedParameter]:
    """A parameter's range is where the misfits' norm moves by one width, to first order and with the others free."""
    slopes = fit.slopes / quotes.widths(fit.anchor.legs[1])[:, None]
    reaches = np.sqrt(np.linalg.inv(slopes.T @ slopes + 1e-6 * np.eye(slopes.shape[1])).diagonal())
    vector = fit.parameters.vector(fit.anchor.model)
    ends = np.clip([vector - reaches, vector + reaches], *fit.parameters.bounds).T
    for each, coordinate, error, (low, high) in zip(fit.parameters.free, vector, fit.errors, ends, strict=True):
        value = each.value(coordinate)
        error *= 1 if each.field == "rho" else value
        yield FittedParameter(name=each.name, value=value, error=error, low=each.value(low), high=each.value(high))


def run_batch_of(pricer: TrialPricer, batch: str) -> bytes:
    """Runs any batch of `calibration`: a search is a JSON object, and orders for sums are a list."""
    if batch.startswith("{"):
        return run_search(pricer, Search.model_validate_json(batch)).model_dump_json().encode()
    return run_summands(batch, pricer.estimands)


@last_few
def _pricer(request: CalibrationRequest) -> TrialPricer:
    return TrialPricer(FitTask.of(request))


def _script(request: CalibrationRequest) -> Script[CalibrationResult]:
    result = yield from calibration(_pricer(request), RoundDriver(request.accuracy.budget))
    return result.model_copy(update={"warnings": [*result.warnings, *basis_warnings(request.fit, result.model.basis)]})


def _run(request: CalibrationRequest, batch: str) -> bytes:
    return run_batch_of(_pricer(request), batch)


CALIBRATION = JobKind("calibration", CalibrationRequest, _pricer, _script, _run)
