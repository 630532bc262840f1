"""The risk job: the prices and every measure converge side by side, each on as many paths as it needs."""

from collections.abc import Iterator, Mapping
from functools import lru_cache
from typing import Any, get_args

import numpy as np

from solver.caching import cached_property
from solver.credit.legs import BP
from solver.engine.domain import Domain
from solver.engine.grid import Grid
from solver.engine.rounds import Account, run_batch
from solver.jobs.pricing.diagnosis import named
from solver.jobs.pricing.figures import Figures, entry
from solver.jobs.pricing.job import prices_of, prices_so_far, resolved
from solver.jobs.pricing.report import pricing_result
from solver.jobs.risk import scenarios
from solver.jobs.risk.bumps import Bumps
from solver.jobs.risk.spreads import Spreads
from solver.jobs.risk.tolerance import Tolerance
from solver.mlmc.errors import Ladder
from solver.mlmc.estimand import Estimand
from solver.mlmc.estimator import Estimator
from solver.schema import RequestError, RiskRequest, RiskResult
from solver.schema.requests import MAX_NAME_CS01S, Measure
from solver.schema.results import JumpToDefault, Notice, RiskTranche, TrancheRisk
from solver.seam import JobKind, Script

# For each bump: how its scenarios are made, and about the most that it can be.
_BUMPS = {
    "correlation01": (scenarios.correlation01, 0.05),
    "recovery01": (scenarios.recovery01, 0.05),
    "rate01": (scenarios.rate01, 0.005),
}
# With the spreads held, recovery01 and rate01 are the small remainders of large effects, and dear to pin down.
_HELD_SPREADS_FLOOR = 2.5


class _Study:
    """The estimands that a request's measures need."""

    def __init__(self, request: RiskRequest) -> None:
        self.request = request
        self.deal = deal = resolved(request)[0]
        self.measures = set(request.measures or get_args(Measure))
        self.jumping = scenarios.jumping_names(request, deal.pool) if "jump_to_default" in self.measures else []
        if "name_cs01" in self.measures and len(deal.pool.x0) * len(deal.widths) > MAX_NAME_CS01S:
            cause = f"name_cs01 is limited to {MAX_NAME_CS01S:,} names × tranches: leave it out, or send fewer tranches"
            raise RequestError.at("/measures", cause)

        # The domain has to hold the safest names too, once they are 1 bp wider.
        domain = Domain.choose(deal.widened(BP), request.risk_accuracy.abs, request.numerics.x_max)
        self.grid = Grid.choose(deal, request.accuracy, request.numerics, domain)
        if "correlation01" in self.measures:
            for bumped, _ in scenarios.correlation01(deal).terms:
                Grid.choose(bumped, request.accuracy, request.numerics, domain)  # refuses an unstable scheme

    @cached_property
    def estimands(self) -> dict[str, Estimand]:
        deal, grid, accuracy = self.deal, self.grid, self.request.risk_accuracy
        estimands: dict[str, Estimand] = {"prices": prices_of(self.request)}
        if self.measures & {"cs01", "delta", "name_cs01"}:
            estimands["cs01"] = Spreads(deal, grid, Tolerance(accuracy, 0.0), "name_cs01" in self.measures)
        for measure, (change, size) in _BUMPS.items():
            if measure in self.measures:
                floor = accuracy.correlation_floor if measure == "correlation01" else _HELD_SPREADS_FLOOR
                estimands[measure] = Bumps([change(deal)], grid, Tolerance(accuracy, floor), size)
        if self.jumping:
            has_names = self.request.portfolio.names is not None
            changes = [scenarios.jump_to_default(deal, index, has_names) for index in self.jumping]
            estimands["jump_to_default"] = Bumps(changes, grid, Tolerance(accuracy, 0.5), 0.1)
        return estimands

    def risks(self, ladders: Mapping[str, Ladder]) -> Iterator[TrancheRisk]:
        spreads, names = self.estimands.get("cs01"), self.request.portfolio.names
        tranches = len(self.deal.widths)
        if isinstance(spreads, Spreads):
            deltas, has_delta = spreads.delta(ladders["cs01"])
        for tranche in range(tranches):
            found: dict[str, Any] = {m: entry(ladders[m].targets, tranche) for m in ("cs01", *_BUMPS) if m in ladders}
            if isinstance(spreads, Spreads):
                found["delta"] = entry(deltas, tranche) if has_delta[tranche] else None
                if "name_cs01" in self.measures:
                    by_name = spreads.by_name(ladders["cs01"], tranche)
                    found["name_cs01"] = [entry(by_name, index) for index in range(len(by_name.value))]
            found["jump_to_default"] = [
                JumpToDefault(
                    **dict(entry(ladders["jump_to_default"].targets, row * tranches + tranche)),
                    index=index,
                    name=names[index].name if names else None,
                )
                for row, index in enumerate(self.jumping)
            ]
            yield TrancheRisk(**{measure: found.get(measure) for measure in self.measures})

    def warnings(self, ladders: Mapping[str, Ladder]) -> Iterator[Notice]:
        tranches, pool = len(self.deal.widths), self.deal.pool
        chances = self.deal.market.law(pool.x0)[-1]
        if pool.size and (chances[self.jumping] - np.average(chances, weights=pool.weights) > 0.35).any():
            yield Notice(
                code="uneven_pool",
                message="pool_size spreads a distressed name's risk over the whole pool, so its jump_to_default is "
                "rough, and can have the wrong sign. Leave pool_size out for that measure.",
            )
        for measure, ladder in ladders.items():
            if measure != "prices" and not ladder.converged:
                excess = ladder.targets.rmse / ladder.tolerances
                missed = (excess[:tranches] if measure == "cs01" else excess).reshape(-1, tranches).max(axis=0) > 1
                yield Notice(
                    code="risk_tolerance_missed",
                    message=f"The error of {measure} for {named(self.deal, missed) or 'the index'} is up to "
                    f"{excess.max():.3g} times its tolerance. Raise accuracy.budget, or loosen risk_accuracy.",
                )


_study = lru_cache(maxsize=2)(_Study)


def _script(request: RiskRequest) -> Script[RiskResult]:
    study, prices, account = _study(request), prices_of(request), Account(request.accuracy.budget)
    estimators = {name: Estimator(estimand) for name, estimand in study.estimands.items()}
    yield from account.converge(
        {(name,): estimator for name, estimator in estimators.items()},
        lambda: prices_so_far(request, prices, estimators["prices"], "prices and risk"),
    )
    ladders = {name: estimator.ladder for name, estimator in estimators.items()}
    priced = pricing_result(request, Figures(prices, ladders["prices"]), account.spent)
    tranches = zip(priced.tranches, study.risks(ladders), strict=True)
    return RiskResult(
        **dict(priced)
        | {
            "converged": all(ladder.converged for ladder in ladders.values()),
            "warnings": [*priced.warnings, *study.warnings(ladders)],
            "tranches": [RiskTranche(**dict(tranche), risk=risk) for tranche, risk in tranches],
        }
    )


def _run(request: RiskRequest, batch: str) -> bytes:
    estimands = _study(request).estimands
    return run_batch(batch, lambda key: estimands[key[0]])


RISK = JobKind("risk", RiskRequest, _study, _script, _run)
