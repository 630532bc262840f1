"""The tranches' legs as a multilevel estimand."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from solver.arrays import Floats
from solver.credit.deal import Deal
from solver.jobs.grid import Grid
from solver.jobs.importance import path_law
from solver.jobs.simulation import Outcome, Simulation
from solver.mlmc.estimand import Estimand
from solver.mlmc.paths import coarsened
from solver.mlmc.sums import Sums, by_replicate
from solver.schema.requests import Accuracy
from solver.spde.scheme import Scheme
from solver.spde.steps import REFINEMENT

# In node-steps: the time to draw a step of a path, and to work out a tranche's payoff at a payment.
_DRAW_EFFORT = 20
_PAYOFF_EFFORT = 12


class OnGrid(Estimand):
    """What the estimands of a deal share."""

    solves: float
    """Sweeps of the scheme for each path."""

    def __init__(self, simulation: Simulation) -> None:
        self.simulation, self.deal, self.grid = simulation, simulation.deal, simulation.grid
        self.random = self.deal.rho > 0
        self.weak_order = Scheme(self.deal.market.mu, self.deal.rho).weak_order if self.deal.market.continuous else 2.0
        self.finest_level = self.grid.finest_level

    def cost(self, level: int) -> float:
        return self.solves * self.grid.cost(level)

    def effort(self, level: int) -> float:
        payoffs = len(self.deal.widths) * len(self.deal.times) * (2 if level else 1) * (2 if self.deal.retired else 1)
        return self.cost(level) + _DRAW_EFFORT * self.grid.step_count(level) + _PAYOFF_EFFORT * self.solves * payoffs


@dataclass(frozen=True)
class Curves:
    """Means by (level, …, period, replicate)."""

    loss: Floats
    lost: Floats
    gone: Floats


class Prices(OnGrid):
    """The targets are the protection legs. The details are the curves that all other figures are linear in."""

    def __init__(self, deal: Deal, grid: Grid, accuracy: Accuracy) -> None:
        super().__init__(Simulation(deal, grid))
        self.accuracy = accuracy
        self.solves = len(self.simulation.amounts)
        self.most = deal.lost.most * deal.market.legs.default_discounts.max()
        self.ranges = self.most * self.random
        self.paths = path_law(self.simulation, self.tolerances)

    def sample(self, level: int, moves: Floats, weights: Floats) -> Sums:
        legs, curves = self._outputs(self.simulation.outcome(level, moves), weights)
        if level:
            coarse = self.simulation.outcome(level - 1, coarsened(moves, REFINEMENT))
            coarse_legs, coarse_curves = self._outputs(coarse, weights)
            return Sums.of(legs - coarse_legs, curves - coarse_curves)
        # The weights have mean 1, so this adds nothing but makes a payoff that hardly varies come out exactly.
        typical_legs, typical_curves = self._typical
        return Sums.of(legs + typical_legs * (1 - weights), curves + typical_curves * by_replicate(1 - weights[None]))

    def curves(self, details: list[Floats]) -> Curves:
        rows = np.array(details).reshape(len(details), -1, len(self.deal.times), details[0].shape[-1])
        tranches = len(self.deal.widths)
        return Curves(rows[:, 0], rows[:, 1 : 1 + tranches], rows[:, -tranches:])

    def tolerances(self, values: Floats) -> Floats:
        return np.maximum(self.accuracy.abs, self.accuracy.rel * np.abs(values))

    def hidden_bias(self, level: int, values: Floats) -> Floats:
        deal = self.deal
        rounding = (2e-6 if self.random else 1e-9) * np.abs(values)
        bias = rounding + self.truncation
        if not self.grid.matches and deal.rho < 0.01:
            # With so little noise, the true loss can lie inside a tranche that no level's loss has entered yet.
            density = self.simulation.densities(level)[0]
            legs = deal.market.legs.protection(deal.lost.fractions(np.array([density.mean, density.exact_mean]).T))
            bias += np.abs(legs[:, 1] - legs[:, 0])
        return np.asarray(bias)

    @cached_property
    def truncation(self) -> Floats:
        """A bound on each leg's error from the domain's ends."""
        deal = self.deal
        if self.grid.matches and not self.random:
            return np.zeros_like(self.most)
        bound = self.simulation.miscounted_loss * deal.lost.scales * deal.market.legs.default_discounts.max()
        return np.minimum(bound, self.most)

    @cached_property
    def _typical(self) -> tuple[Floats, Floats]:
        outcome = self.simulation.outcome(0, np.zeros((len(self.grid.steps), 1)))
        return self.deal.market.legs.protection(outcome.lost), np.vstack(self._curves(outcome))

    def _outputs(self, outcome: Outcome, weights: Floats) -> tuple[Floats, Floats]:
        curves = np.vstack([by_replicate(curve, weights) for curve in self._curves(outcome)])
        return self.deal.market.legs.protection(outcome.lost) * weights, curves

    def _curves(self, outcome: Outcome) -> list[Floats]:
        fractions = [outcome.lost, outcome.gone] if self.deal.retired else [outcome.lost]
        return [outcome.loss, *(curve.reshape(-1, curve.shape[-1]) for curve in fractions)]
