"""Scenarios: each as shifts of a pool, the cash that it brings, and the estimands that reprice a group under some."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from datetime import timedelta
from typing import NamedTuple

import numpy as np

from solver.credit.conventions.legs import BP
from solver.credit.deal import Deal
from solver.credit.market import shifts
from solver.credit.market.reading import STANDARD_TENOR
from solver.credit.trades import NewDefaults
from solver.jobs.mark.book import Group, MarkedBook
from solver.jobs.mark.fits import level_of, maturity_date
from solver.jobs.mark.pools import MarkedPool
from solver.jobs.mark.tally import Tally
from solver.measures.revaluation import Changes, Revaluation
from solver.measures.tolerance import tolerance_of_changes
from solver.mlmc.estimand import Estimand
from solver.mlmc.total import Total
from solver.numerics.arrays import Floats, Mask
from solver.numerics.caching import cached_property
from solver.schema import Progress, RequestError
from solver.schema.base import not_found, printable
from solver.schema.model import Model
from solver.schema.results import Notice
from solver.schema.scenarios import MAX_POSITION_CHANGES, Scenario

AT_ONCE = 8
"""Scenarios that share one solve of the unshifted market, and one number of paths."""


class Settlement(NamedTuple):
    """By trade, in currency: what a scenario changes beside the clean value."""

    cash: Floats
    accrued: Floats
    remaining: Floats
    """The change in the remaining notional, with its sign."""


@dataclass(frozen=True)
class PoolScenario:
    """A scenario as one pool has it. A refusal's pointer is relative to the scenario."""

    scenario: Scenario
    pool: MarkedPool

    def check(self) -> None:
        """What can be told without a fit."""
        scenario, data = self.scenario, self.pool.market.data
        recoveries = data.names.recoveries + scenario.recovery_add
        if recoveries.min() < 0 or recoveries.max() >= 1:
            worst = recoveries.min() if recoveries.min() < 0 else recoveries.max()
            raise RequestError.at("/recovery_add", f"It takes a recovery to {worst:.4g}, outside 0 to 1")
        if self._market_factor <= 0 or (data.names.spreads + self._additions[data.names.owners] <= 0).any():
            raise RequestError.at("/spread_add_bp", "It takes a spread to 0 or below")
        if not self.pool.index.is_quoted:
            for fit in self.pool.fits:
                self._check_correlation(fit.model.rho)

    def applied(self, deal: Deal, group: Group) -> Deal | None:
        """None where nothing is left of the group."""
        scenario, day, strict = (
            self.scenario,
            self.pool.market.day + timedelta(self.scenario.days),
            not deal.out_of_reach,
        )
        if day >= group.maturity or self._defaulted.all():
            return None
        self._check_correlation(deal.rho)
        whole = [
            (self._market_factor != 1, shifts.market_move(self._market_factor, self.pool.elasticity)),
            (scenario.rho_add, shifts.correlation_plus(scenario.rho_add)),
            (scenario.jump_factor != 1, shifts.jumps_times(scenario.jump_factor)),
            (scenario.recovery_add, shifts.recoveries_plus(scenario.recovery_add)),
            (scenario.rate_add_bp, shifts.rates_plus(scenario.rate_add_bp * BP)),
            (scenario.days, shifts.passing_to(day)),
        ]
        of_names = [
            ((self._factors != 1).any(), shifts.names_times(self._factors)),
            (self._defaulted.any(), shifts.defaulting(self._defaulted, *self._new_defaults[:2])),
        ]
        try:
            for listed in whole, of_names:
                if wanted := [shift for is_wanted, shift in listed if is_wanted]:
                    deal = deal.shifted(shifts.together(*wanted), strict, hold_factor=listed is of_names)
            if self._additions.any():
                deal = deal.widened(self._additions[~self._defaulted], strict)
        except RequestError as error:
            (first, *_) = error.moved(self.pool.homes).problems
            raise RequestError.at("", f"It puts {first.pointer} out of reach. {first.detail}") from None
        return deal

    def settlement(self, group: Group) -> Settlement:
        """Names default today, with the coupon that has accrued; and then the days pass."""
        market, trades, new = self.pool.market, group.trades, self._new_defaults
        day = market.day + timedelta(self.scenario.days)
        before, after = trades.remaining(market), trades.remaining(market, new)
        accrued = after * trades.accrued(market, group.maturity, day) - before * trades.accrued(market, group.maturity)
        cash = after * trades.carry(market.day, day, group.maturity) - accrued + trades.payouts(market, new)
        return Settlement(cash, accrued, trades.amounts * (after * (day < group.maturity) - before))

    def _check_correlation(self, rho: float) -> None:
        if not 0 <= rho + self.scenario.rho_add < 1:
            cause = f"It takes ρ from {rho:.4g} to {rho + self.scenario.rho_add:.4g}, outside 0 to 1"
            raise RequestError.at("/rho_add", cause)

    @cached_property
    def moving(self) -> Mask:
        scenario, market = self.scenario, self.pool.market
        moving = np.full(len(market.members), scenario.moves_spreads and scenario.pool in (None, self.pool.name))
        if scenario.names is not None:
            listed = set(scenario.names)
            moving &= [label in listed for label in market.labels]
        if scenario.sector is not None:
            moving &= [name.sector == scenario.sector for name in market.sources.names]
        return moving

    @cached_property
    def _market_factor(self) -> float:
        scenario, market = self.scenario, self.pool.market
        if not self.moving.all():
            return 1.0
        if scenario.spread_add_bp is None:
            return scenario.spread_factor or 1.0
        # A bespoke pool that moves with its index takes the index's factor, as its hedge assumes.
        index = self.pool.index if PoolScenario(scenario, self.pool.index).moving.all() else self.pool
        five_years = maturity_date(STANDARD_TENOR, market.calendar, "")
        maturity = index.fits[0].maturity if len(index.fits) == 1 and index.fits[0].maturity else five_years
        return 1 + scenario.spread_add_bp * BP / level_of(index.market, maturity, index.fits[0].model)

    @cached_property
    def _factors(self) -> Floats:
        return np.where(self.moving & ~self.moving.all(), self.scenario.spread_factor or 1.0, 1.0)

    @cached_property
    def _additions(self) -> Floats:
        return np.where(self.moving & ~self.moving.all(), (self.scenario.spread_add_bp or 0.0) * BP, 0.0)

    @cached_property
    def _defaulted(self) -> Mask:
        listed = {default.name for default in self.scenario.defaults}
        return np.array([label in listed for label in self.pool.market.labels])

    @cached_property
    def _new_defaults(self) -> NewDefaults:
        market, stated = self.pool.market, {each.name: each.recovery for each in self.scenario.defaults}
        own, recoveries = market.data.matched.recoveries + self.scenario.recovery_add, {}
        loss = recovered = 0.0
        for at in np.flatnonzero(self._defaulted).tolist():
            label, weight = str(market.labels[at]), market.data.weights[at] * market.surviving
            recoveries[label] = recovery = float(own[at]) if (given := stated[label]) is None else given
            loss, recovered = loss + weight * (1 - recovery), recovered + weight * recovery
        return NewDefaults(loss, recovered, recoveries)


def check_scenarios(book: MarkedBook) -> None:
    scenarios, positions = book.request.scenarios, len(book.request.positions)
    if len(scenarios) * positions > MAX_POSITION_CHANGES:
        cause = f"Scenarios × positions is {len(scenarios)} × {positions:,}; the limit is {MAX_POSITION_CHANGES:,}"
        raise RequestError.at("/scenarios", cause)
    labels = dict.fromkeys(label for pool in book.pools for label in pool.market.labels)
    for place, scenario in enumerate(scenarios):
        try:
            _check_labels(scenario, book, labels)
            for pool in book.pools:
                PoolScenario(scenario, pool).check()
        except RequestError as error:
            raise error.moved({"": f"/scenarios/{place}"}) from None


def _check_labels(scenario: Scenario, book: MarkedBook, labels: Mapping[str | None, None]) -> None:
    if not (pools := [pool for pool in book.pools if scenario.pool in (None, pool.name)]):
        raise RequestError.at("/pool", not_found("pool", str(scenario.pool), (pool.name for pool in book.pools)))
    among = labels if scenario.pool is None else dict.fromkeys(pools[0].market.labels)
    for at, name in enumerate(scenario.names or ()):
        if name not in among:
            raise RequestError.at(f"/names/{at}", not_found("name", name, among))
    if scenario.sector is not None:
        sectors = dict.fromkeys(name.sector for pool in pools for name in pool.market.sources.names)
        if scenario.sector not in sectors:
            raise RequestError.at("/sector", not_found("sector", scenario.sector, sectors))
        if not any(PoolScenario(scenario, pool).moving.any() for pool in pools):
            raise RequestError.at("/sector", "None of the scenario's names is in this sector")
    seen = set()
    for at, default in enumerate(scenario.defaults):
        if default.name not in labels or default.name in seen:
            twice = f"{printable(default.name)!r} defaults twice"
            cause = twice if default.name in seen else not_found("name", default.name, labels)
            raise RequestError.at(f"/defaults/{at}/name", cause)
        seen.add(default.name)


class Repricing:
    """One group on one fit, under the scenarios from `first`. A standard one that is out of reach is left out."""

    def __init__(
        self, book: MarkedBook, group: Group, fit: int, model: Model, first: int, scenarios: Sequence[Scenario]
    ) -> None:
        self.key, self._first, self._weight = group.key, first, group.pool.blend(group.maturity)[fit]
        self._left_out: list[Notice] = []
        self._failed = np.zeros(len(scenarios))
        deal, options = group.pool.deal(group.pool.fits[fit], model, group.maturity), book.options(group, fit)
        states = [deal, *self._states(deal, group, scenarios, len(book.request.scenarios))]
        changes = Changes(states, np.column_stack([-np.ones(len(scenarios)), np.eye(len(scenarios))]))
        self._revaluation = Revaluation(changes, group.trades, options, tolerance_of_changes(options.risk_accuracy))
        self.progress = Progress(stage=f"scenarios for the positions of {group.maturity}", model=model)

    @property
    def estimands(self) -> dict[str, Sequence[Estimand]]:
        return {"scenarios": self._revaluation.estimands}

    def tally(self, totals: Mapping[str, Total]) -> Tally:
        tally, (by_trade, together) = Tally(), self._revaluation.figures(totals.get("scenarios"))
        tally.put((*self.key, self._first), by_trade, self._weight)
        tally.put((*self.key, self._first, "total"), together, self._weight)
        tally.put((self._first, "failed"), self._failed)
        tally.notices += [(*self.key, notice) for notice in self._left_out]
        return tally

    def _states(self, deal: Deal, group: Group, scenarios: Sequence[Scenario], asked: int) -> Iterator[Deal | None]:
        for row, scenario in enumerate(scenarios):
            try:
                (shift := PoolScenario(scenario, group.pool)).check()
                yield shift.applied(deal, group)
            except RequestError as error:
                if self._first + row < asked:
                    raise error.moved({"": f"/scenarios/{self._first + row}"}) from None
                message = f"The standard scenario {scenario.label!r} is left out. {error.problems[0].detail}."
                self._left_out.append(Notice(code="scenario_left_out", message=message))
                self._failed[row] = 1
                yield deal
