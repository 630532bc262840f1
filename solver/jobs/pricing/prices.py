"""The tranches' legs as a multilevel estimand."""

from dataclasses import dataclass

import numpy as np

from solver.arrays import Floats
from solver.credit.deal import Deal
from solver.engine.coupling import CoupledLevels
from solver.engine.grid import Grid
from solver.engine.importance import path_law
from solver.engine.simulation import Simulation
from solver.mlmc.errors import Ladder
from solver.mlmc.paths import PathLaw
from solver.mlmc.sums import by_replicate
from solver.schema.requests import Accuracy, RiskAccuracy

ROUNDING = 2e-6
"""The relative error that single precision and tabulated normals leave in a mean."""


def tolerances_of(accuracy: Accuracy | RiskAccuracy, values: Floats) -> Floats:
    return np.maximum(accuracy.abs, accuracy.rel * np.abs(values))


@dataclass(frozen=True)
class Curves:
    """Means by (level, …, period, replicate)."""

    loss: Floats
    lost: Floats
    gone: Floats


class Prices(CoupledLevels):
    """The targets are the protection legs. The details are the curves that all other figures are linear in."""

    def __init__(
        self, deal: Deal, grid: Grid, accuracy: Accuracy, caps: Floats | float = np.inf, paths: PathLaw | None = None
    ) -> None:
        """`caps` are further bounds on the tranches' tolerances."""
        super().__init__(Simulation(deal, grid))
        self._accuracy, self._caps = accuracy, caps
        self.solves = len(self.simulation.amounts)
        self.most = deal.lost.most * deal.market.legs.default_discounts.max()
        self.ranges = self.most * self.random
        self.paths = paths or path_law(self.simulation, self.tolerances)

    def outputs(self, level: int, moves: Floats, weights: Floats) -> tuple[Floats, Floats]:
        outcome = self.simulation.outcome(level, moves)
        curves = [outcome.loss, outcome.lost, outcome.gone][: 3 if self.deal.retired else 2]
        sums = [by_replicate(curve.reshape(-1, len(weights)), weights) for curve in curves]
        return self.deal.market.legs.protection(outcome.lost), np.vstack(sums)

    def curves(self, details: list[Floats]) -> Curves:
        rows = np.array(details).reshape(len(details), -1, len(self.deal.times), details[0].shape[-1])
        tranches = len(self.deal.widths)
        return Curves(rows[:, 0], rows[:, 1 : 1 + tranches], rows[:, -tranches:])

    def legs_by_level(self, ladder: Ladder) -> Floats:
        """Each level's part in the legs, by (level, protection or annuity, tranche)."""
        legs = self.deal.market.legs
        annuity = -legs.forgone(self.curves(ladder.detail_means).gone).mean(axis=-1)
        annuity[0] += legs.riskless_annuity * (self.deal.widths > 0)
        return np.stack([ladder.corrections, annuity], axis=1)

    def tolerances(self, values: Floats) -> Floats:
        return np.minimum(tolerances_of(self._accuracy, values), self._caps)

    def hidden_bias(self, values: Floats) -> Floats:
        return np.asarray((ROUNDING if self.random else 1e-9) * np.abs(values) + self.simulation.truncation)

    def least_bias(self, level: int) -> Floats | float:
        """With next to no noise, the true loss can lie inside a tranche that no level's loss has entered yet."""
        if self.grid.matches or self.deal.rho >= 0.01:
            return 0.0
        density = self.simulation.densities(level)[0]
        lost = self.deal.lost.fractions(np.array([density.mean, density.exact_mean]).T)
        return np.asarray(np.abs(np.diff(self.deal.market.legs.protection(lost))[:, 0]))
