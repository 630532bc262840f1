"""A deal on a grid: from paths of the market factor to the pool's and the tranches' losses."""

from dataclasses import dataclass

import numpy as np

from solver.arrays import Floats
from solver.caching import cached_property
from solver.credit.deal import Deal
from solver.engine.grid import Grid
from solver.spde.stepper import Stepper


@dataclass(frozen=True)
class Density:
    """The SPDE started from Σ amountᵢ δ(x - x₀ᵢ). It is linear, so its absorbed mass is the pool's amount."""

    stepper: Stepper
    masses: Floats
    exact_mean: Floats
    matches: bool

    @cached_property
    def mean(self) -> Floats:
        return self.stepper.expected_absorbed(self.masses)

    def absorbed(self, moves: Floats) -> Floats:
        """By (period, path).

        Both the level's mean and the true one are known. Scaling one to the other takes out all the bias at ρ = 0,
        and most of it at small ρ, where a thin tranche would otherwise need the loss to seven digits.
        """
        absorbed = self.stepper.absorbed(self.masses, moves)
        if self.matches:
            scale, shift = self._matching
            absorbed *= scale
            absorbed += shift
        return absorbed

    @cached_property
    def _matching(self) -> tuple[Floats, Floats]:
        # Early on, the level's mean can be next to nothing, or below it: then a shift makes up the rest.
        scale = np.clip(self.exact_mean / np.maximum(self.mean, 1e-100), 0.5, 2)
        return scale[:, None], (self.exact_mean - scale * self.mean)[:, None]


@dataclass(frozen=True)
class Outcome:
    """The pool's amounts by (period, path), and the tranches' fractions by (tranche, period, path)."""

    deal: Deal
    loss: Floats
    recovered: Floats | None
    """None where it retires no tranche."""

    @cached_property
    def lost(self) -> Floats:
        return self.deal.lost.fractions(self.loss)

    @cached_property
    def gone(self) -> Floats:
        """Lost or retired."""
        if self.deal.retired is None or self.recovered is None:
            return self.lost
        return self.lost + self.deal.retired.fractions(self.recovered)

    @property
    def upfront(self) -> Floats:
        return self.deal.upfront(self.lost, self.gone)


class Simulation:
    def __init__(self, deal: Deal, grid: Grid) -> None:
        self.deal, self.grid = deal, grid
        self._levels: dict[int, list[Density]] = {}
        pool = deal.pool
        # With one recovery for all, the recovered amount is a multiple of the loss; otherwise it has its own density.
        mixed = deal.retired is not None and np.ptp(pool.recoveries) > 0
        self.amounts = [pool.losses, pool.recovered] if mixed else [pool.losses]
        self.recovered_per_loss = float(pool.recoveries[0] / (1 - pool.recoveries[0]))

    def densities(self, level: int) -> list[Density]:
        if level not in self._levels:
            stepper, grid = self.grid.stepper(self.deal, level), self.grid
            self._levels[level] = [
                Density(stepper, stepper.mesh.masses(self.deal.pool.x0, amounts, grid.initial_data), mean, grid.matches)
                for amounts, mean in zip(self.amounts, self.exact_means, strict=True)
            ]
        return self._levels[level]

    @cached_property
    def exact_means(self) -> list[Floats]:
        return [self.deal.expected_loss, *map(self.deal.expected, self.amounts[1:])]

    @cached_property
    def miscounted_loss(self) -> float:
        """A bound on the error in the pool's expected loss that the domain's ends cause."""
        return float((self.grid.domain.miscounted(self.deal) * self.deal.pool.losses).sum())

    @cached_property
    def truncation(self) -> Floats:
        """The same for each tranche's protection leg."""
        lost = np.minimum(self.miscounted_loss * self.deal.lost.scales, self.deal.lost.most)
        return np.asarray(lost * self.deal.market.legs.default_discounts.max())

    def outcome(self, level: int, moves: Floats) -> Outcome:
        absorbed = [density.absorbed(moves) for density in self.densities(level)]
        if self.deal.retired is None:
            return Outcome(self.deal, absorbed[0], None)
        recovered = absorbed[1] if len(absorbed) > 1 else absorbed[0] * self.recovered_per_loss
        return Outcome(self.deal, absorbed[0], recovered)
