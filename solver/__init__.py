"""Tranche prices, risk, calibration, marks and explanations in one process, with the same bits as the service gives.

A request may hold NumPy's and pandas' values and tables. `threads` is how many cores a job may keep busy: all that
the process may use, if it is None. It changes no bit.

The numerical modules load on first use, so that importing the request and result types stays quick.
"""

import os
from collections.abc import Callable, Mapping
from typing import TYPE_CHECKING, Any

from solver import moved
from solver.plain import plain_request
from solver.schema import (
    CalibrationRequest,
    CalibrationResult,
    Estimate,
    MarkRequest,
    MarkResult,
    PricingRequest,
    PricingResult,
    Progress,
    RequestError,
    RiskRequest,
    RiskResult,
)
from solver.schema.base import fields_at
from solver.schema.explanation import ExplanationRequest, ExplanationResult
from solver.schema.results import ExpectationResult
from solver.schema.shown import Presenter, Shown
from solver.version import __version__

if TYPE_CHECKING:
    from solver.measures.payoff import Payoff
    from solver.spde.given_path import solve_path

__all__ = [
    "CalibrationRequest",
    "CalibrationResult",
    "Estimate",
    "ExpectationResult",
    "ExplanationRequest",
    "ExplanationResult",
    "MarkRequest",
    "MarkResult",
    "PricingRequest",
    "PricingResult",
    "Progress",
    "RequestError",
    "RiskRequest",
    "RiskResult",
    "__version__",
    "calibrate",
    "expectation",
    "explain",
    "mark",
    "price",
    "risk",
    "solve_path",
]

OnProgress = Callable[[Progress], None] | None


def price(
    request: PricingRequest | Mapping[str, Any], on_progress: OnProgress = None, threads: int | None = None
) -> PricingResult:
    """Prices tranches. Raises RequestError for a request that cannot be priced."""
    from solver.jobs import PRICING

    return PRICING.compute(PRICING.parse(plain_request(request)), on_progress, threads)


def risk(
    request: RiskRequest | Mapping[str, Any], on_progress: OnProgress = None, threads: int | None = None
) -> RiskResult:
    """Prices tranches with their sensitivities."""
    from solver.jobs import RISK

    return RISK.compute(RISK.parse(plain_request(request)), on_progress, threads)


def calibrate(
    request: CalibrationRequest | Mapping[str, Any], on_progress: OnProgress = None, threads: int | None = None
) -> CalibrationResult:
    """Fits the model to tranche quotes."""
    from solver.jobs import CALIBRATION

    return CALIBRATION.compute(CALIBRATION.parse(plain_request(request)), on_progress, threads)


def mark(
    request: MarkRequest | Mapping[str, Any], on_progress: OnProgress = None, threads: int | None = None
) -> MarkResult:
    """Fits the model to each maturity's quotes, and values and hedges a book of positions on the fits."""
    from solver.jobs import MARK

    return MARK.compute(MARK.parse(plain_request(request)), on_progress, threads)


def expectation(
    payoff: "Payoff",
    request: PricingRequest | Mapping[str, Any],
    on_progress: OnProgress = None,
    threads: int | None = None,
) -> ExpectationResult:
    """Estimates the mean of any function of the pool's loss path. `request` is a pricing's, and needs no tranches.

    `payoff(paths)` gets `paths.times`, `paths.discounts`, `paths.accruals`, and `paths.loss` by (time, path). It
    returns one value for each path, or several rows of them. It is called often, and from several threads at once.
    """
    from solver.jobs.expectation.job import as_pricing, expectation_of

    if callable(request) or not callable(payoff):
        raise RequestError.at("/payoff", "The payoff should be a function of `paths`, and come before the request")
    kind = expectation_of(payoff)
    return kind.compute(kind.parse(as_pricing(plain_request(request))), on_progress, threads)


def explain(
    before: MarkRequest | MarkResult | Mapping[str, Any] | str | os.PathLike[str],
    after: MarkRequest | MarkResult | Mapping[str, Any] | str | os.PathLike[str],
    on_progress: OnProgress = None,
    threads: int | None = None,
    **fields: Any,
) -> ExplanationResult:
    """Splits the change between two marks into its reasons.

    Each is a mark's result, the path of a saved one, or a request to mark. `fields`, such as `risk_accuracy`, go into
    the explanation's request.
    """
    from solver.comparison.marks import as_mark
    from solver.jobs import EXPLANATION

    def given(mark: Any, side: str) -> Any:
        if isinstance(mark, str | os.PathLike) or (isinstance(mark, Mapping) and mark.keys() & {"totals", "result"}):
            return as_mark(mark, side)
        with fields_at({"": f"/{side}"}):
            return plain_request(mark)

    request = {"before": given(before, "before"), "after": given(after, "after"), **plain_request(fields)}
    return EXPLANATION.compute(EXPLANATION.parse(request), on_progress, threads)


def _presenter(result: Shown) -> Presenter:
    from solver.views.presenter import Views

    return Views(result)


Shown.present_with(_presenter)
moved.install()


def __getattr__(name: str) -> object:
    if name == "solve_path":
        from solver.spde.given_path import solve_path

        return solve_path
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
