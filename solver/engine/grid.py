"""The levels that a deal is solved on."""

import math
from dataclasses import dataclass, field
from typing import Self

import numpy as np

from solver.credit.deal import Deal
from solver.engine.domain import Domain
from solver.engine.hierarchy import Refinement, Terms, combined_level, papers_level
from solver.engine.resolution import Profile, coarsest_intervals, coarsest_steps, longest_stable_step
from solver.numerics.arrays import Floats
from solver.numerics.caching import cached_property
from solver.schema.requests import Accuracy, Numerics
from solver.spde.mesh import InitialData, Mesh
from solver.spde.scheme import Scheme
from solver.spde.stepper import Stepper
from solver.spde.steps import REFINEMENT, Steps

# What the finest level may ask of a worker's memory and time.
_MOST_STEPS = 2**18  # in double precision; half as many again in single
_MOST_FACTORS = 1.5e6
_MOST_NODE_STEPS = 1.125e9
# Relative errors in a loss: from rounding in single precision, and from the scheme on about level 3.
_SINGLE_ROUNDING = 5e-7
_CHEAPLY_REACHED = 3e-5


@dataclass(frozen=True)
class Grid:
    """The coarsest level. Each further one halves the mesh width and quarters the time steps."""

    numerics: Numerics
    domain: Domain
    stretch: float
    intervals: int
    intervals_below: int
    steps: Steps
    times: Floats
    """The ends of the periods that the steps fill."""
    combines: bool
    """Whether a level combines solves that refine the mesh and the steps apart. If not, it is the paper's."""
    single_levels: float
    """How many levels, from the coarsest, run in single precision. Only the finest's rounding is left in the sum."""
    matches: bool
    """Whether each level's mean loss is scaled to the closed form."""
    _meshes: dict[int, Mesh] = field(default_factory=dict, init=False)
    _costs: dict[int, float] = field(default_factory=dict, init=False)

    @classmethod
    def choose(cls, deal: Deal, accuracy: Accuracy, numerics: Numerics, domain: Domain | None = None) -> Self:
        domain = domain or Domain.choose(deal, accuracy.abs, numerics.x_max)
        stretch = numerics.stretch or (0.5 if deal.setting.continuous else 1.0)
        profile = Profile.of(deal)
        intervals = numerics.intervals or coarsest_intervals(deal, profile, domain.far, stretch)
        below = math.ceil(intervals * (domain.depth / domain.far) ** stretch)
        longest = longest_stable_step(_scheme(deal, numerics), domain.far, intervals, stretch)
        steps = coarsest_steps(deal, profile, numerics.steps_per_period, longest)
        need = _need(deal, accuracy)
        single_levels = math.inf if need > 10 * _SINGLE_ROUNDING else 2
        if numerics.precision == "double" or not (deal.rho > 0 or deal.setting.jumps):
            single_levels = 0
        matches = numerics.match_expected_loss
        if matches is None:
            # At ρ = 0 matching returns the closed form, and leaves nothing to hold against it: a last resort there.
            matches = numerics.sampling == "sobol" and (
                deal.rho > 0 or bool(deal.setting.jumps) or need < _CHEAPLY_REACHED
            )
        # A fine mesh with coarse steps needs a scheme with no stability bound.
        combines = numerics.sampling == "sobol" and _scheme(deal, numerics).always_stable
        return cls(numerics, domain, stretch, intervals, below, steps, deal.times, combines, single_levels, matches)

    @property
    def initial_data(self) -> InitialData:
        return self.numerics.initial_data

    @cached_property
    def finest_level(self) -> int:
        level = 2
        while (
            self.step_count(level + 1) <= _MOST_STEPS * (1.5 if level + 1 < self.single_levels else 1)
            and self.nodes(level + 1) * len(self.steps) <= _MOST_FACTORS
            and self.cost(level + 1) <= _MOST_NODE_STEPS
        ):
            level += 1
        return level

    def finest_level_with(self, most_nodes: int) -> int:
        return max(level for level in range(self.finest_level + 1) if level <= 2 or self.nodes(level) <= most_nodes)

    def nodes(self, level: int) -> int:
        return ((self.intervals + self.intervals_below) << level) - 1

    def step_count(self, level: int) -> int:
        return int(len(self.steps) * REFINEMENT**level)

    def terms(self, level: int) -> Terms:
        return combined_level(level) if self.combines else papers_level(level)

    def solves(self, level: int) -> list[Refinement]:
        """Those of a level and of the one below."""
        return list(self.terms(level) | self.terms(max(level - 1, 0)))

    def cost(self, level: int) -> float:
        """Node-steps for one density on a level and on the one below."""
        if level not in self._costs:
            self._costs[level] = float(
                sum(self.nodes(at.mesh) * self.step_count(at.steps) for at in self.solves(level))
            )
        return self._costs[level]

    def mesh(self, level: int) -> Mesh:
        if level not in self._meshes:
            intervals, below = self.intervals << level, self.intervals_below << level
            self._meshes.setdefault(level, Mesh.stretched(self.domain.far, intervals, self.stretch, below))
        return self._meshes[level]

    def steps_of(self, deal: Deal) -> Steps:
        """The coarsest steps, on the deal's own clock."""
        return self.steps if np.array_equal(deal.times, self.times) else self.steps.stretched_to(deal.times)

    def stepper(self, deal: Deal, at: Refinement) -> Stepper:
        scheme = _scheme(deal, self.numerics)
        last_level = at.mesh + at.steps + 2 if self.combines else at.mesh
        return Stepper(
            scheme,
            self.mesh(at.mesh),
            self.steps_of(deal).refined(at.steps),
            np.float32 if last_level < self.single_levels else np.float64,
            damped_start=scheme.always_stable,  # within a finite bound, nothing rings
            cut_at_period_ends=not deal.setting.continuous,
        )


def _scheme(deal: Deal, numerics: Numerics) -> Scheme:
    return Scheme(deal.setting.mu, deal.rho, numerics.theta, numerics.sigma)


def _need(deal: Deal, accuracy: Accuracy) -> float:
    """About the relative error in the pool's loss that the tolerance allows. A thin tranche gears it up."""
    gearing = float((deal.detach * deal.lost.scales).max())
    if deal.expected_loss[-1] < 0.9 * deal.lost.ceiling:  # the loss is spread out, so few paths are inside
        gearing = min(gearing, 3 / math.sqrt(deal.rho + 1e-12))
    return max(accuracy.abs, accuracy.rel / 3) / max(gearing, 1)
