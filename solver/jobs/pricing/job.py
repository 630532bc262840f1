"""The pricing job."""

from collections.abc import Sequence

from solver.credit.deal import Deal
from solver.engine.grid import Grid
from solver.execution.rounds import RoundDriver
from solver.execution.seam import JobKind, Script
from solver.execution.summands import Summands, run_summands
from solver.jobs.pricing.report import pricing_result
from solver.measures.price_figures import Figures
from solver.measures.prices import price_parts
from solver.mlmc.estimand import Estimand
from solver.numerics.caching import last_few
from solver.schema import PricingRequest, PricingResult, Progress


@last_few
def resolved(request: PricingRequest) -> tuple[Deal, Grid]:
    deal = Deal.of(request)
    return deal, Grid.choose(deal, request.accuracy, request.numerics)


@last_few
def prices_of(request: PricingRequest) -> Sequence[Estimand]:
    return price_parts(*resolved(request), request.accuracy)


def prices_so_far(request: PricingRequest, summands: Summands, stage: str) -> Progress:
    return Progress(
        stage=stage, estimate=Figures(summands.total).tranche_prices(request.tranches) if summands.started else None
    )


def _script(request: PricingRequest) -> Script[PricingResult]:
    summands, driver = Summands(("prices",), prices_of(request)), RoundDriver(request.accuracy.budget)
    yield from driver.converge(summands.estimators, lambda: prices_so_far(request, summands, "pricing"))
    return pricing_result(request, Figures(summands.total), driver.spent)


def _run(request: PricingRequest, batch: str) -> bytes:
    return run_summands(batch, lambda _: prices_of(request))


PRICING = JobKind("pricing", PricingRequest, resolved, _script, _run)
