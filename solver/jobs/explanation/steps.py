"""One group of the earlier mark's positions, repriced along its pool's passage."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np

from solver.credit.deal import Deal
from solver.jobs.explanation.passage import STEPS, Passage
from solver.jobs.mark.book import Group, MarkedBook
from solver.jobs.mark.pools import MarkedPool
from solver.jobs.mark.tally import Tally
from solver.jobs.mark.valuation import Valuation
from solver.measures.revaluation import Changes, Revaluation
from solver.measures.tolerance import Options, tolerance_of_changes
from solver.mlmc.estimand import Estimand
from solver.mlmc.total import Total
from solver.numerics.arrays import Floats
from solver.schema import Progress
from solver.schema.model import Model

ROWS = (*STEPS, "all")


class StepsTask:
    """Models are by fit. With `later` ones, the change to them counts under `tranches`."""

    def __init__(
        self, group: Group, passage: Passage, earlier: Mapping[int, Model], later: Mapping[int, Model], options: Options
    ) -> None:
        self.key, pool, maturity = group.key, group.pool, group.maturity
        states: list[Deal | None] = []
        columns: list[Floats] = []
        rows = dict(zip(STEPS, np.eye(len(STEPS)), strict=True))
        for at, share in pool.shares(maturity).items():
            deal = pool.deal(pool.fits[at], earlier[at], maturity)
            states.append(deal)
            columns.append(np.zeros(len(STEPS)))
            for step, state in passage.states(deal, pool.fits[at], earlier[at], maturity):
                columns[-1] -= share * rows[step]
                states.append(state)
                columns.append(share * rows[step])
            columns[-1] -= share * rows["tranches"] * bool(later)
        for at, share in passage.after.shares(maturity).items() if passage.after and later else ():
            assert passage.after
            states.append(passage.after.deal(passage.after.fits[at], later[at], maturity))
            columns.append(share * rows["tranches"])
        weights = np.column_stack(columns)
        changes = Changes(states, np.vstack([weights, weights.sum(axis=0)]))
        self._revaluation = Revaluation(changes, group.trades, options, tolerance_of_changes(options.risk_accuracy))
        self.progress = Progress(stage=f"explaining the positions of {maturity}")

    @property
    def estimands(self) -> dict[str, Sequence[Estimand]]:
        return {"parts": self._revaluation.estimands}

    def tally(self, totals: Mapping[str, Total]) -> Tally:
        tally, (by_trade, together) = Tally(), self._revaluation.figures(totals.get("parts"))
        tally.put((*self.key, "steps"), by_trade)
        tally.put((*self.key, "steps", "total"), together)
        return tally


class ClosedTask:
    """A group's upfronts in the later mark's pool, for the positions that this mark no longer has."""

    def __init__(self, book: MarkedBook, group: Group, pool: MarkedPool, fit: int, model: Model) -> None:
        self._valuation = Valuation(book, replace(group, pool=pool), fit, model)
        self.key, self.progress = group.key, self._valuation.progress

    @property
    def estimands(self) -> dict[str, Sequence[Estimand]]:
        return self._valuation.estimands

    def tally(self, totals: Mapping[str, Total]) -> Tally:
        tally = Tally()
        tally.put(("closed", *self.key), self._valuation.tally(totals)[*self._valuation.key, "upfront"])
        return tally
