"""The risk job: the prices and every measure converge side by side, each on as many paths as it needs."""

from collections.abc import Iterator, Mapping, Sequence
from typing import Any, get_args

import numpy as np

from solver.credit.deal import Deal
from solver.credit.loss.pool import Pool
from solver.credit.trades import Trades
from solver.engine.by_name import is_by_name
from solver.execution.rounds import RoundDriver
from solver.execution.seam import JobKind, Script
from solver.execution.summands import Summands, estimators_of, run_summands
from solver.jobs.pricing.diagnosis import named
from solver.jobs.pricing.job import prices_of, prices_so_far, resolved
from solver.jobs.pricing.report import pricing_result
from solver.joint.deal import JointDeal
from solver.measures.cs01_figures import by_name, cs01s_of, deltas
from solver.measures.price_figures import Figures, entry
from solver.measures.risks import Risks
from solver.measures.tolerance import Options
from solver.mlmc.estimand import Estimand
from solver.mlmc.total import Total
from solver.numerics.caching import cached_property, last_few
from solver.schema import RequestError, RiskRequest, RiskResult
from solver.schema.printing import above_tolerance
from solver.schema.requests import MAX_NAME_CS01S, Measure
from solver.schema.results import JumpToDefault, Notice, RiskTranche, TrancheRisk


class _Study:
    """The estimands that a request's measures need."""

    def __init__(self, request: RiskRequest) -> None:
        self.request = request
        self.deal = deal = resolved(request)[0]
        self.measures = set(request.measures or get_args(Measure)) - ({"jump01"} if not deal.setting.jumps else set())
        self.jumping = _jumping_names(request, deal.pool) if "jump_to_default" in self.measures else []
        if "name_cs01" in self.measures and len(deal.pool.x0) * len(deal.widths) > MAX_NAME_CS01S:
            cause = f"name_cs01 is limited to {MAX_NAME_CS01S:,} names × tranches: leave it out, or send fewer tranches"
            raise RequestError.at("/measures", cause)
        options = Options(request.accuracy, request.numerics, request.risk_accuracy, request.jump_elasticity)
        units = np.divide(1, deal.remaining, out=np.zeros_like(deal.remaining), where=deal.widths > 0)
        one_of_each = Trades(deal.attach, deal.detach, deal.coupons, units, (None,) * len(units))
        self._risks = Risks(deal, one_of_each, options, self.measures, deal, jumping=self.jumping)

    @cached_property
    def estimands(self) -> dict[str, Sequence[Estimand]]:
        return {"prices": prices_of(self.request)} | self._risks.estimands

    def risks(self, totals: Mapping[str, Total]) -> Iterator[TrancheRisk]:
        names, tranches = self.request.portfolio.names, len(self.deal.widths)
        of_spreads = self._of_spreads(totals["cs01"]) if "cs01" in totals else iter([{}] * tranches)
        slopes = {measure: by_trade for measure, (by_trade, _) in self._risks.slopes(totals).items()}
        for tranche, found in enumerate(of_spreads):
            found = found | {measure: entry(slope, tranche) for measure, slope in slopes.items()}
            if "market_delta" in self.measures:
                protection, annuity = self._risks.market.index_legs
                of_index = protection - _hedge_coupon(self.deal, float(self.deal.coupons[tranche])) * annuity
                found["market_delta"] = entry(slopes["market_cs01"], tranche, 1 / of_index) if of_index else None
            found["jump_to_default"] = [
                JumpToDefault(
                    **dict(entry(totals["jump_to_default"].targets, row * tranches + tranche)),
                    index=index,
                    name=names[index].name if names else None,
                    recovery=float(self.deal.pool.recoveries[index]),
                )
                for row, index in enumerate(self.jumping)
            ]
            yield TrancheRisk(**{measure: found[measure] for measure in self.measures})

    def _of_spreads(self, total: Total) -> Iterator[dict[str, Any]]:
        tranches = np.arange(len(self.deal.widths))
        ratios, has_delta = deltas(total, lambda stats: stats.target_means[:, tranches], tranches, self.deal.coupons)
        cs01s = cs01s_of(total, lambda stats: stats.target_means[:, tranches], tranches)
        for tranche in tranches.tolist():
            names = by_name(total, tranche) if "name_cs01" in self.measures else None
            yield {
                "cs01": entry(cs01s, tranche),
                "delta": entry(ratios, tranche) if has_delta[tranche] else None,
                "name_cs01": names and [entry(names, index) for index in range(len(names.value))],
            }

    def warnings(self, totals: Mapping[str, Total]) -> Iterator[Notice]:
        tranches, pool = len(self.deal.widths), self.deal.pool
        chances = self.deal.chances[-1]
        distressed = (chances[self.jumping] - np.average(chances, weights=pool.weights) > 0.35).any()
        if pool.size and distressed and not is_by_name(self.deal):
            yield Notice(
                code="uneven_pool",
                message="Equal names spread a distressed name's risk over the whole pool, so its jump_to_default is "
                "rough, and can have the wrong sign. Price the pool name by name, or leave pool_size out.",
            )
        for measure, total in totals.items():
            if measure != "prices" and not total.converged:
                excess = total.targets.rmse / total.tolerances
                if measure in self._risks.bumps:
                    missed = self._risks.bumps[measure].missed(total)
                else:
                    missed = (excess[:tranches] if measure == "cs01" else excess).reshape(-1, tranches).max(axis=0) > 1
                yield Notice(
                    code="risk_tolerance_missed",
                    message=f"The error of {measure} for {named(self.deal, missed) or 'the index'} is up to "
                    f"{above_tolerance(excess.max())}. Raise accuracy.budget, or loosen risk_accuracy.",
                )


def _hedge_coupon(deal: Deal, own: float) -> float:
    """The index's coupon in a delta: the tranche's `own`, or under the joint model the index's fixed coupon or par."""
    return float(deal.joint.targets.index(deal.setting.periods).terms[2, 0]) if isinstance(deal, JointDeal) else own


def _jumping_names(request: RiskRequest, pool: Pool) -> list[int]:
    """The positions of the names whose default is asked for."""
    names, asked = request.portfolio.names, request.jump_to_default_names
    if names is None and pool.size is None:
        if asked or "jump_to_default" in (request.measures or ()):
            cause = "One name is nothing in the large-pool limit: jump_to_default needs names or a pool_size"
            raise RequestError.at("/portfolio", cause)
        return []
    if asked is None:
        return [int(pool.x0.argmin())]
    positions = []
    for at, key in enumerate(asked):
        if isinstance(key, int):
            found, cause = [key] * (key < len(pool.x0)), f"Positions run from 0 to {len(pool.x0) - 1}"
        else:
            found = [index for index, name in enumerate(names or ()) if name.name == key]
            cause = f"{len(found)} names have this label: give a position" if found else "No name has this label"
        if len(found) != 1:
            raise RequestError.at(f"/jump_to_default_names/{at}", cause)
        positions += found
    return positions


_study = last_few(_Study)


def _script(request: RiskRequest) -> Script[RiskResult]:
    study, driver = _study(request), RoundDriver(request.accuracy.budget)
    sums = {name: Summands((name,), estimands) for name, estimands in study.estimands.items()}
    yield from driver.converge(estimators_of(sums), lambda: prices_so_far(request, sums["prices"], "prices and risk"))
    totals = {name: summands.total for name, summands in sums.items()}
    priced = pricing_result(request, Figures(totals["prices"]), driver.spent)
    tranches = zip(priced.tranches, study.risks(totals), strict=True)
    return RiskResult(
        **dict(priced)
        | {
            "converged": all(total.converged for total in totals.values()),
            "warnings": [*priced.warnings, *study.warnings(totals)],
            "tranches": [RiskTranche(**dict(tranche), risk=risk) for tranche, risk in tranches],
        }
    )


def _run(request: RiskRequest, batch: str) -> bytes:
    estimands = _study(request).estimands
    return run_summands(batch, lambda key: estimands[key[0]])


RISK = JobKind("risk", RiskRequest, _study, _script, _run)
