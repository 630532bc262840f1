"""The tranches' legs as a multilevel estimand."""

from dataclasses import dataclass

import numpy as np

from solver.credit.deal import Deal
from solver.engine.by_name import with_unevenness
from solver.engine.coupling import CoupledLevels
from solver.engine.grid import Grid
from solver.engine.importance import path_law
from solver.engine.sample import Sample
from solver.engine.simulation import Simulation
from solver.joint.simulation import law_of, simulation_of
from solver.mlmc.errors import LevelStatistics
from solver.mlmc.paths import PathLaw
from solver.numerics.arrays import Floats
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
        self, simulation: Simulation, accuracy: Accuracy, caps: Floats | float = np.inf, paths: PathLaw | None = None
    ) -> None:
        """`caps` are further bounds on the tranches' tolerances."""
        super().__init__(simulation)
        self._accuracy, self._caps, self.known = accuracy, caps, simulation.known
        self.ranges = simulation.reach * self.deal.setting.legs.default_discounts.max() * self.random
        self.paths = paths or path_law(simulation, self.tolerances)

    def outputs(self, level: int, sample: Sample) -> tuple[Floats, Floats]:
        weights = sample.paths.weights
        payoffs = self.simulation.payoffs(level, sample, weights)
        return payoffs.protection, np.vstack([self.simulation.loss(level, sample), payoffs.curves])

    def curves(self, details: list[Floats]) -> Curves:
        rows = np.array(details).reshape(len(details), -1, len(self.deal.times), details[0].shape[-1])
        tranches = len(self.deal.widths)
        return Curves(rows[:, 0], rows[:, 1 : 1 + tranches], rows[:, -tranches:])

    def forgone(self, stats: LevelStatistics) -> Floats:
        """The part of the riskless annuity that is not paid, by (level, tranche, replicate)."""
        return self.deal.setting.legs.forgone(self.curves(stats.detail_means).gone)

    def legs_by_level(self, stats: LevelStatistics) -> Floats:
        """Each level's part in the legs, by (level, protection or annuity, tranche)."""
        legs = self.deal.setting.legs
        annuity = -self.forgone(stats).mean(axis=-1)
        annuity[0] += legs.riskless_annuity * (self.deal.widths > 0)
        return np.stack([stats.corrections, annuity], axis=1)

    def tolerances(self, values: Floats) -> Floats:
        return np.minimum(tolerances_of(self._accuracy, values), self._caps)

    def hidden_bias(self, values: Floats) -> Floats:
        return np.asarray((ROUNDING if self.random else 1e-9) * np.abs(values) + self.simulation.truncation)

    def least_bias(self, level: int) -> Floats | float:
        """With next to no noise, the true loss can lie inside a tranche that no level's loss has entered yet."""
        if self.grid.matches or self.deal.rho >= 0.01 or type(self.simulation) is not Simulation:
            return 0.0
        density = self.simulation.densities[0]
        lost = self.deal.lost.fractions(np.array([density.mean(level), density.exact_mean]).T)
        return np.asarray(np.abs(np.diff(self.deal.setting.legs.protection(lost))[:, 0]))


class LegsAlone(Prices):
    """Prices with one detail a tranche and no curves, for a search that holds dozens of pricings at once."""

    def outputs(self, level: int, sample: Sample) -> tuple[Floats, Floats]:
        protection, details = super().outputs(level, sample)
        return protection, self.deal.setting.legs.forgone(self.curves([details]).gone)[0]

    def forgone(self, stats: LevelStatistics) -> Floats:
        return np.array(stats.detail_means)


def price_parts(
    deal: Deal, grid: Grid, accuracy: Accuracy, caps: Floats | float = np.inf, prices: type[Prices] = Prices
) -> list[CoupledLevels]:
    def part(kind: type[Simulation], paths: PathLaw | None) -> Prices:
        return prices(simulation_of(kind, deal, grid), accuracy, caps, law_of(deal, grid.numerics.seed, kind) or paths)

    return with_unevenness(deal, part)
