"""The pricing job."""

from collections.abc import Sequence

from solver.credit.deal import Deal, terms_of
from solver.credit.market.pool_market import PoolMarket
from solver.engine.grid import Grid
from solver.execution.rounds import RoundDriver
from solver.execution.seam import JobKind, Script
from solver.execution.summands import Summands, run_summands
from solver.jobs.pricing.report import pricing_result
from solver.joint.deal import JointDeal, deal_on
from solver.measures.distribution import Distribution, listed
from solver.measures.price_figures import Figures
from solver.measures.prices import price_parts
from solver.mlmc.estimand import Estimand
from solver.numerics.caching import last_few
from solver.schema import PricingRequest, PricingResult, Progress

_DISTRIBUTION = "distribution"


@last_few
def resolved(request: PricingRequest) -> tuple[Deal, Grid]:
    """The request's deal, and the grid on which it is solved."""
    market, periods = PoolMarket.of_request(request)
    deal = deal_on(market, periods, request.model, terms_of(request.tranches), request.accuracy, request.numerics)
    return deal, deal.joint.grid if isinstance(deal, JointDeal) else Grid.choose(
        deal, request.accuracy, request.numerics
    )


@last_few
def prices_of(request: PricingRequest) -> Sequence[Estimand]:
    return price_parts(*resolved(request), request.accuracy)


@last_few
def _distribution_of(request: PricingRequest) -> Distribution:
    deal, _ = resolved(request)
    return Distribution(deal, [*deal.attach, *deal.detach], request.accuracy, request.numerics)


def prices_so_far(request: PricingRequest, summands: Summands, stage: str) -> Progress:
    return Progress(
        stage=stage, estimate=Figures(summands.total).tranche_prices(request.tranches) if summands.started else None
    )


def _script(request: PricingRequest) -> Script[PricingResult]:
    """Converges the prices, and then the loss distribution if the request asks for it."""
    summands, driver = Summands(("prices",), prices_of(request)), RoundDriver(request.accuracy.budget)
    until = 0.3 if request.loss_distribution else 1.0
    yield from driver.converge(summands.estimators, lambda: prices_so_far(request, summands, "pricing"), until)
    result = pricing_result(request, Figures(summands.total), driver.spent)
    if not request.loss_distribution:
        return result
    distribution, progress = _distribution_of(request), prices_so_far(request, summands, "the loss distribution")
    chances = Summands((_DISTRIBUTION,), distribution.estimands)
    yield from driver.converge(chances.estimators, progress.model_copy)
    periods = resolved(request)[0].setting.periods
    more = {
        "loss_distribution": listed(periods, distribution.strikes, distribution.chances(chances.total)),
        "warnings": [*result.warnings, *distribution.warnings(chances.total)],
    }
    return PricingResult(**dict(result) | more | {"work": driver.spent})


def _run(request: PricingRequest, batch: str) -> bytes:
    return run_summands(
        batch, lambda key: _distribution_of(request).estimands if key[0] == _DISTRIBUTION else prices_of(request)
    )


PRICING = JobKind("pricing", PricingRequest, resolved, _script, _run)
