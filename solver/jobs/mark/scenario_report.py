"""Putting the scenarios' results together."""

from collections.abc import Iterator, Sequence

import numpy as np

from solver.execution.journal import is_planning
from solver.jobs.mark.book import Group, MarkedBook
from solver.jobs.mark.scenarios import PoolScenario
from solver.jobs.mark.tally import Tally, summed
from solver.measures.price_figures import entry
from solver.mlmc.errors import Estimates
from solver.numerics.arrays import Floats
from solver.schema.brief import Listing
from solver.schema.results import Estimate
from solver.schema.scenarios import Scenario, ScenarioResult

LARGE_RESULT = 20_000  # changes of positions, which take 400 bytes each as objects


class _OnDemand:
    """A scenario's change by position, which stays in arrays until it is written out."""

    def __init__(self, changes: Estimates) -> None:
        self._changes = changes

    def __iter__(self) -> Iterator[Estimate]:
        return (entry(self._changes, at) for at in range(len(self._changes.value)))


def scenario_results(
    book: MarkedBook, scenarios: Sequence[Scenario], values: Tally, changes: Tally
) -> Iterator[ScenarioResult]:
    is_large = len(scenarios) * len(book.request.positions) > LARGE_RESULT
    for number, scenario in enumerate(scenarios):
        first, row = number - number % book.scenarios_at_once, number % book.scenarios_at_once
        if book.live and changes[first, "failed"].value[row]:
            continue
        positions, totals, cash = np.zeros((3, len(book.request.positions))), [], 0.0
        by_pool = [PoolScenario(scenario, pool) for pool in book.pools]
        for group in book.live:
            settled = by_pool[group.pool.place].settlement(group)
            besides = held_correction(group, values, settled.remaining).plus(settled.cash + settled.accrued)
            by_trade = Estimates.added([changes[*group.key, first][row], besides])
            positions[:, group.places] = by_trade.value, by_trade.std_error, by_trade.bias
            together = Estimates.added([changes[*group.key, first, "total"][row : row + 1], besides.together()])
            totals.append(together.times(group.pool.fx))
            cash += group.pool.fx * float(settled.cash.sum())
        change = entry(summed(totals, 1), 0)
        result = ScenarioResult(label=scenario.label, change=change, cash=cash, positions=[], scenario=scenario)
        each = _OnDemand(Estimates(*positions))
        yield result.model_copy(update={"positions": each if is_large and is_planning() else Listing(each)})


def held_correction(group: Group, values: Tally, remaining: Floats) -> Estimates:
    """The change in the tie's correction when the remaining notional changes, as it is held per unit of notional."""
    tied, model = values[*group.key, "upfront"], values[*group.key, "model_upfront"]
    is_tied = ~group.is_exact & (group.pool.is_tied and not group.pool.is_joint)  # a joint deal's changes include it
    return Estimates(tied.value - model.value, model.std_error, model.bias).times(np.where(is_tied, remaining, 0))
