"""Scenarios: each as shifts of a pool, with the cash that it brings."""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass
from datetime import date, timedelta
from functools import partial
from typing import NamedTuple

import numpy as np

from solver.credit.conventions.legs import BP
from solver.credit.deal import Deal
from solver.credit.market import shifts
from solver.credit.name_moves import NameMoves
from solver.credit.trades import NewDefaults
from solver.jobs.mark.book import Group, MarkedBook
from solver.jobs.mark.fits import level_of, maturity_date
from solver.jobs.mark.pools import MarkedPool
from solver.numerics.arrays import Floats, Mask
from solver.numerics.caching import cached_property
from solver.schema import RequestError
from solver.schema.base import not_found, printable
from solver.schema.scenarios import MAX_POSITION_CHANGES, Scenario

_NOT_POSITIVE = "It takes a spread to 0 or below"


class Settlement(NamedTuple):
    """What a scenario changes beside the clean value, by trade and in currency."""

    cash: Floats
    accrued: Floats
    remaining: Floats
    """The change in the remaining notional, with its sign."""


@dataclass(frozen=True)
class PoolScenario:
    """A scenario applied to one pool. A refusal's pointer is relative to the scenario."""

    scenario: Scenario
    pool: MarkedPool

    def check(self) -> None:
        """Refuses the faults that show before any fit."""
        scenario, data = self.scenario, self.pool.market.data
        recoveries = data.names.recoveries + scenario.recovery_add
        if recoveries.min() < 0 or recoveries.max() >= 1:
            worst = recoveries.min() if recoveries.min() < 0 else recoveries.max()
            raise RequestError.at("/recovery_add", f"It takes a recovery to {worst:.4g}, outside 0 to 1")
        if (data.names.spreads + self._additions[data.names.owners] <= 0).any():
            raise RequestError.at("/spread_add_bp", _NOT_POSITIVE)
        if self.pool.is_joint or not self.pool.index.is_quoted:
            for fit in self.pool.fits:
                self._check_correlation(fit.model.rho)

    def applied(self, deal: Deal, group: Group, level_of: Callable[[MarkedPool], float]) -> Deal | None:
        """The deal after the scenario; None if the group has matured or all names have defaulted.

        `level_of` gives a pool's index spread at the group's maturity.
        """
        scenario, day, strict = (
            self.scenario,
            self.pool.market.day + timedelta(self.scenario.days),
            not deal.out_of_reach,
        )
        if day >= group.maturity or self._defaulted.all():
            return None
        self._check_correlation(deal.rho)
        factor = self.market_factor(level_of)
        of_index = PoolScenario(scenario, self.pool.index).market_factor(level_of) if deal.market.like else factor
        correlations = shifts.base_correlations_plus(scenario.base_correlation_add, scenario.detach, self.maturity)
        of_skew = [(self.moves_correlations, correlations)]
        whole = [
            ((factor, of_index) != (1, 1), shifts.market_move(factor, self.pool.elasticity, of_index)),
            (scenario.rho_add, shifts.correlation_plus(scenario.rho_add)),
            (scenario.jump_factor != 1, shifts.jumps_times(scenario.jump_factor)),
            (scenario.recovery_add, shifts.recoveries_plus(scenario.recovery_add)),
            (scenario.rate_add_bp, shifts.rates_plus(scenario.rate_add_bp * BP)),
            (scenario.days, shifts.passing_to(day)),
        ]
        alive, moves_of = ~self._defaulted, partial(NameMoves, own_quotes=self.pool.ties)
        try:
            for listed in of_skew, whole:
                if wanted := [shift for is_wanted, shift in listed if is_wanted]:
                    deal = deal.shifted(shifts.together(*wanted), strict)
            if self._defaulted.any():
                deal = moves_of(deal).shifted(shifts.defaulting(self._defaulted, *self._new_defaults[:2]), strict)
            if (self._factors != 1).any():
                deal = moves_of(deal).shifted(shifts.names_times(self._factors[alive]), strict)
            if self._additions.any():
                deal = moves_of(deal).widened(self._additions[alive], strict)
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

    @property
    def moves_correlations(self) -> bool:
        """A bespoke pool takes its index's base correlations, and so moves with them."""
        is_chosen = self.scenario.pool in (None, self.pool.name, self.pool.index.name)
        return bool(self.scenario.base_correlation_add) and is_chosen and self.pool.is_joint

    @cached_property
    def maturity(self) -> date | None:
        given = self.scenario.maturity
        return maturity_date(given, self.pool.market.calendar, "/maturity") if given else None

    @property
    def quoted_strikes(self) -> Iterator[tuple[float, date]]:
        """The quoted detachments below 100%, each with its maturity."""
        for fit in self.pool.fits:
            if fit.task and fit.maturity:
                yield from ((tranche.detach, fit.maturity) for tranche in fit.task.tranches if tranche.detach < 1)
            elif fit.model.skew:
                yield from ((quote.detach, quote.maturity) for quote in fit.model.skew.quotes if quote.detach < 1)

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

    def market_factor(self, level_of: Callable[[MarkedPool], float]) -> float:
        scenario = self.scenario
        if not self.moving.all():
            return 1.0
        if scenario.spread_add_bp is None:
            return scenario.spread_factor or 1.0
        # A bespoke pool that moves with its index takes the index's factor, as its hedge assumes.
        index = self.pool.index if PoolScenario(scenario, self.pool.index).moving.all() else self.pool
        if (factor := 1 + scenario.spread_add_bp * BP / level_of(index)) <= 0:
            raise RequestError.at("/spread_add_bp", _NOT_POSITIVE)
        return factor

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
    shortest = {group.pool.place: group.maturity for group in reversed(book.live)}
    for place, scenario in enumerate(scenarios):
        try:
            _check_labels(scenario, book, labels)
            _check_base_correlations(scenario, book)
            for pool in book.pools:
                (own := PoolScenario(scenario, pool)).check()
                if pool.place in shortest and (scenario.spread_add_bp or 0) < 0:
                    own.market_factor(partial(_quoted_level, shortest[pool.place]))
        except RequestError as error:
            raise error.moved({"": f"/scenarios/{place}"}) from None


def _quoted_level(maturity: date, pool: MarkedPool) -> float:
    return level_of(pool.market, maturity, pool.fits[0].model)


def _check_base_correlations(scenario: Scenario, book: MarkedBook) -> None:
    if not scenario.base_correlation_add:
        return
    if not (moved := [own for pool in book.pools if (own := PoolScenario(scenario, pool)).moves_correlations]):
        cause = "Only the joint model holds base correlations. Ask for the method joint, or move our own ρ by rho_add"
        raise RequestError.at("/base_correlation_add", cause)
    strikes, wanted = sorted({strike for own in moved for strike in own.quoted_strikes}), moved[0].maturity
    if wanted and not (strikes := [strike for strike in strikes if strike[1] == wanted]):
        quoted = ", ".join(sorted({str(day) for own in moved for _, day in own.quoted_strikes}))
        raise RequestError.at("/maturity", f"No tranche is quoted to {wanted}. The quoted maturities are {quoted}")
    if scenario.detach and all(abs(detach - scenario.detach) > 1e-9 for detach, _ in strikes):
        quoted = ", ".join(dict.fromkeys(f"{detach:g}" for detach, _ in strikes))
        raise RequestError.at("/detach", f"There is no base correlation at {scenario.detach:g}. They are at {quoted}")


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
