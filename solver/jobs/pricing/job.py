"""The pricing job."""

from functools import lru_cache

from solver.credit.deal import Deal
from solver.engine.grid import Grid
from solver.engine.rounds import Account, run_batch
from solver.jobs.pricing.figures import Figures
from solver.jobs.pricing.prices import Prices
from solver.jobs.pricing.report import pricing_result
from solver.mlmc.estimator import Estimator
from solver.schema import PricingRequest, PricingResult, Progress
from solver.seam import JobKind, Script


@lru_cache(maxsize=2)
def resolved(request: PricingRequest) -> tuple[Deal, Grid]:
    deal = Deal.of(request)
    return deal, Grid.choose(deal, request.accuracy, request.numerics)


@lru_cache(maxsize=2)
def prices_of(request: PricingRequest) -> Prices:
    return Prices(*resolved(request), request.accuracy)


def prices_so_far(request: PricingRequest, prices: Prices, estimator: Estimator, stage: str) -> Progress:
    estimate = Figures(prices, estimator.ladder).tranche_prices(request) if estimator.started else None
    return Progress(stage=stage, estimate=estimate)


def _script(request: PricingRequest) -> Script[PricingResult]:
    prices, account = prices_of(request), Account(request.accuracy.budget)
    estimator = Estimator(prices)
    yield from account.converge({("prices",): estimator}, lambda: prices_so_far(request, prices, estimator, "pricing"))
    return pricing_result(request, Figures(prices, estimator.ladder), account.spent)


def _run(request: PricingRequest, batch: str) -> bytes:
    prices = prices_of(request)
    return run_batch(batch, lambda _: prices)


PRICING = JobKind("pricing", PricingRequest, resolved, _script, _run)
