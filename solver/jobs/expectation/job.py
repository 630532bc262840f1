"""The expectation job. It runs a user's code, so only the library offers it, and no service."""

from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np

from solver.execution.rounds import RoundDriver
from solver.execution.seam import JobKind, Script
from solver.execution.summands import Summands, run_summands
from solver.jobs.pricing.diagnosis import pool_warnings
from solver.jobs.pricing.job import resolved
from solver.jobs.pricing.report import levels_of, rates_of
from solver.joint.deal import JointDeal
from solver.measures.joint_payoff import JointPayoff
from solver.measures.payoff import Payoff, PayoffEstimand, PlainPayoff
from solver.measures.price_figures import entry
from solver.mlmc.total import Total
from solver.numerics.caching import last_few
from solver.schema import PricingRequest, Progress, RequestError
from solver.schema.results import ExpectationResult, Notice

_THE_INDEX = ({"attach": 0, "detach": 1},)


def as_pricing(request: PricingRequest | Mapping[str, Any]) -> Mapping[str, Any]:
    """Its own tranches, if it has any, are not used."""
    if isinstance(request, PricingRequest):
        request = {name: getattr(request, name) for name in PricingRequest.model_fields}
    if "positions" in request:
        cause = "This is a mark's request. Give a pricing's, with a model, a portfolio, a rate and a schedule"
        raise RequestError.at("/positions", f"{cause}. The model can be a mark's fits[0].model")
    return {**request, "tranches": _THE_INDEX}


def expectation_of(payoff: Payoff) -> JobKind[PricingRequest, ExpectationResult]:
    @last_few
    def estimand(request: PricingRequest) -> PayoffEstimand:
        deal, _ = resolved(request)
        if isinstance(deal, JointDeal):
            return JointPayoff(payoff, deal, request.accuracy, request.numerics)
        return PlainPayoff(payoff, deal, request.accuracy, request.numerics)

    def script(request: PricingRequest) -> Script[ExpectationResult]:
        summands, driver = Summands(("payoff",), [estimand(request)]), RoundDriver(request.accuracy.budget)
        yield from driver.converge(summands.estimators, lambda: Progress(stage="estimating the payoff"))
        total = summands.total
        return ExpectationResult(
            converged=total.converged,
            warnings=[*_shortfall(total), *pool_warnings(resolved(request)[0])],
            work=driver.spent,
            values=[entry(total.targets, at) for at in range(len(total.tolerances))],
            levels=levels_of(total),
            rates=rates_of(total),
        )

    def run(request: PricingRequest, batch: str) -> bytes:
        return run_summands(batch, lambda _: [estimand(request)])

    return JobKind("expectation", PricingRequest, estimand, script, run)


def _shortfall(total: Total) -> Iterator[Notice]:
    if not total.converged:
        yield Notice(
            code="budget_exhausted",
            message=f"The error is up to {np.max(total.targets.rmse / total.tolerances):.3g} times the tolerance. "
            "Raise accuracy.budget, or loosen accuracy.abs, which is in the payoff's own unit.",
        )
