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
from solver.schema import Progress
from solver.schema.model import Model

ROWS = (*STEPS, "refit", "steps", "all")
"""After the steps: the model's change from the earlier fits to the later; the steps' sum; and the two together."""


class StepsTask:
    """Models are by fit. Without `later` ones, the refit is left to the marks' own tied values."""

    def __init__(
        self, group: Group, passage: Passage, earlier: Mapping[int, Model], later: Mapping[int, Model], options: Options
    ) -> None:
        self.key, pool, maturity = group.key, group.pool, group.maturity
        states: list[Deal | None] = []
        columns = []
        for at, weight in pool.blend(maturity).items():
            deal = pool.deal(pool.fits[at], earlier[at], maturity)
            states += [deal, *passage.states(deal, pool.fits[at], earlier[at], maturity)]
            along = np.diff(np.eye(len(STEPS) + 1), axis=0, append=0)  # each state less the one before
            columns.append(weight * along * np.append(np.ones(len(STEPS)), bool(later))[:, None])
        for at, weight in passage.after.blend(maturity).items() if passage.after and later else ():
            assert passage.after
            states.append(passage.after.deal(passage.after.fits[at], later[at], maturity))
            columns.append(weight * np.eye(len(STEPS) + 1)[:, -1:])
        weights = np.hstack(columns)
        changes = Changes(states, np.vstack([weights, weights[:-1].sum(axis=0), weights.sum(axis=0)]))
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
