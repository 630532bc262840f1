"""One group of positions under a few scenarios."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from functools import cache

import numpy as np

from solver.credit.deal import Deal
from solver.jobs.mark.book import Group, MarkedBook
from solver.jobs.mark.fits import level_of
from solver.jobs.mark.scenarios import PoolScenario
from solver.jobs.mark.tally import Tally
from solver.measures.closed_forms import index_spread
from solver.measures.revaluation import Changes, Revaluation
from solver.measures.tolerance import tolerance_of_changes
from solver.mlmc.estimand import Estimand
from solver.mlmc.total import Total
from solver.schema import Progress, RequestError
from solver.schema.model import Model
from solver.schema.results import Notice
from solver.schema.scenarios import Scenario


class Repricing:
    """Revalues one group on one fit, under a run of scenarios that starts at number `first`.

    A standard scenario that the model cannot reach is left out, and a user's own is refused.
    """

    def __init__(
        self, book: MarkedBook, group: Group, fit: int, model: Model, first: int, scenarios: Sequence[Scenario]
    ) -> None:
        self.key, self._first, self._weight = group.key, first, group.pool.shares(group.maturity)[fit]
        self._left_out: list[Notice] = []
        self._failed = np.zeros(len(scenarios))
        deal, options = group.pool.deal(group.pool.fits[fit], model, group.maturity), book.options(group, fit)

        @cache
        def level(place: int) -> float:
            pool = book.pools[place]
            if model.skew:
                return level_of(pool.market, group.maturity, model)
            there = deal if pool is group.pool else pool.deal(pool.fits[fit], model, group.maturity)
            return index_spread(there, options.own_quotes)

        def shifted(scenario: Scenario) -> Deal | None:
            (own := PoolScenario(scenario, group.pool)).check()
            return own.applied(deal, group, lambda pool: level(pool.place))

        states = [deal, *self._states(deal, shifted, scenarios, len(book.request.scenarios))]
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

    def _states(
        self, deal: Deal, shifted: Callable[[Scenario], Deal | None], scenarios: Sequence[Scenario], asked: int
    ) -> Iterator[Deal | None]:
        for row, scenario in enumerate(scenarios):
            try:
                yield shifted(scenario)
            except RequestError as error:
                if self._first + row < asked:
                    raise error.moved({"": f"/scenarios/{self._first + row}"}) from None
                message = f"The standard scenario {scenario.label!r} is left out. {error.problems[0].detail}."
                self._left_out.append(Notice(code="scenario_left_out", message=message))
                self._failed[row] = 1
                yield deal
