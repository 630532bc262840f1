"""Putting the scenarios' results together."""

from collections.abc import Iterator, Sequence

import numpy as np

from solver.jobs.mark.book import Group, MarkedBook
from solver.jobs.mark.repricing import AT_ONCE
from solver.jobs.mark.scenarios import PoolScenario
from solver.jobs.mark.tally import Tally, summed
from solver.measures.price_figures import ZERO, entry
from solver.mlmc.errors import Estimates
from solver.numerics.arrays import Floats
from solver.schema.scenarios import Scenario, ScenarioResult


def scenario_results(
    book: MarkedBook, scenarios: Sequence[Scenario], values: Tally, changes: Tally
) -> Iterator[ScenarioResult]:
    for number, scenario in enumerate(scenarios):
        first, row = number - number % AT_ONCE, number % AT_ONCE
        if book.live and changes[first, "failed"].value[row]:
            continue
        positions, totals, cash = [ZERO] * len(book.request.positions), [], 0.0
        by_pool = [PoolScenario(scenario, pool) for pool in book.pools]
        for group in book.live:
            settled = by_pool[group.pool.place].settlement(group)
            besides = held_correction(group, values, settled.remaining).plus(settled.cash + settled.accrued)
            by_trade = Estimates.added([changes[*group.key, first][row], besides])
            for at, place in enumerate(group.places):
                positions[place] = entry(by_trade, at)
            together = Estimates.added([changes[*group.key, first, "total"][row : row + 1], besides.together()])
            totals.append(together.times(group.pool.fx))
            cash += group.pool.fx * float(settled.cash.sum())
        change = entry(summed(totals, 1), 0)
        yield ScenarioResult(label=scenario.label, change=change, cash=cash, positions=positions, scenario=scenario)


def held_correction(group: Group, values: Tally, remaining: Floats) -> Estimates:
    """A tie's correction is held for each unit of a tranche that remains. This is its part in a change of notional."""
    tied, model = values[*group.key, "upfront"], values[*group.key, "model_upfront"]
    is_tied = ~group.is_exact & (group.pool.is_tied and not group.pool.is_joint)  # a joint deal's changes include it
    return Estimates(tied.value - model.value, model.std_error, model.bias).times(np.where(is_tied, remaining, 0))
