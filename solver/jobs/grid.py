"""The domain, and the coarsest mesh and time steps, chosen for the problem."""

import math
from dataclasses import dataclass, field
from typing import Self

import numpy as np

from solver.arrays import Floats
from solver.credit.deal import Deal
from solver.credit.defaults import first_passage
from solver.jobs.domain import Domain
from solver.schema import RequestError
from solver.schema.requests import Accuracy, Numerics
from solver.spde.mesh import InitialData, Mesh
from solver.spde.scheme import Scheme
from solver.spde.stepper import Stepper
from solver.spde.steps import REFINEMENT, Steps

_MOST_COARSE_STEPS = 2048
_MOST_COARSE_INTERVALS = 256
# What the finest level may ask of a worker's memory and time.
_MOST_STEPS = 2**18
_MOST_FACTORS = 1.5e6
_MOST_NODE_STEPS = 1e9
_SINGLE_ROUNDING = 5e-7  # of a loss, relative


@dataclass(frozen=True)
class Grid:
    """The coarsest level. Each further one halves the mesh width and quarters the time steps."""

    numerics: Numerics
    domain: Domain
    stretch: float
    intervals: int
    intervals_below: int
    steps: Steps
    single_levels: int
    """How many levels, from the coarsest, run in single precision."""
    matches: bool
    """Whether each level's mean loss is scaled to the closed form."""
    _steppers: dict[tuple[Scheme, int], Stepper] = field(default_factory=dict, init=False)

    @classmethod
    def choose(cls, deal: Deal, accuracy: Accuracy, numerics: Numerics, domain: Domain | None = None) -> Self:
        domain = domain or Domain.choose(deal, accuracy.abs, numerics.x_max)
        stretch = numerics.stretch or (0.5 if deal.market.continuous else 1.0)
        profile = _Profile.of(deal)
        intervals = numerics.intervals or _intervals(deal, profile, domain.far, stretch)
        below = math.ceil(intervals * (domain.depth / domain.far) ** stretch)
        longest = _longest_stable_step(_scheme(deal, numerics), domain.far, intervals, stretch)
        steps = _steps(deal, profile, numerics.steps_per_period, longest)
        matches = numerics.match_expected_loss
        if matches is None:  # at ρ = 0, matching would leave nothing of the scheme to hold against the closed form
            matches = numerics.sampling == "sobol" and deal.rho > 0
        return cls(
            numerics, domain, stretch, intervals, below, steps, _single_levels(deal, accuracy, numerics), matches
        )

    @property
    def initial_data(self) -> InitialData:
        return self.numerics.initial_data

    @property
    def finest_level(self) -> int:
        level = 2
        while (
            self.step_count(level + 1) <= _MOST_STEPS
            and self.nodes(level + 1) * len(self.steps) <= _MOST_FACTORS
            and self.nodes(level + 1) * self.step_count(level + 1) <= _MOST_NODE_STEPS
        ):
            level += 1
        return level

    def nodes(self, level: int) -> int:
        return ((self.intervals + self.intervals_below) << level) - 1

    def step_count(self, level: int) -> int:
        return int(len(self.steps) * REFINEMENT**level)

    def cost(self, level: int) -> float:
        """Node-steps for one density on a level and on the one below."""
        return float(sum(self.nodes(at) * self.step_count(at) for at in range(max(level - 1, 0), level + 1)))

    def mesh(self, level: int) -> Mesh:
        return Mesh.stretched(self.domain.far, self.intervals << level, self.stretch, self.intervals_below << level)

    def stepper(self, deal: Deal, level: int) -> Stepper:
        scheme = _scheme(deal, self.numerics)
        if (scheme, level) not in self._steppers:
            self._steppers[scheme, level] = Stepper(
                scheme,
                self.mesh(level),
                self.steps.refined(level),
                np.float32 if level < self.single_levels else np.float64,
                damped_start=scheme.stability_bound == math.inf,  # within a finite bound, nothing rings
                cut_at_period_ends=not deal.market.continuous,
            )
        return self._steppers[scheme, level]


def _scheme(deal: Deal, numerics: Numerics) -> Scheme:
    return Scheme(deal.market.mu, deal.rho, numerics.theta, numerics.sigma)


@dataclass(frozen=True)
class _Profile:
    """When the pool's losses come, and from how far: the scales that the grid has to resolve."""

    times: Floats
    shares: Floats
    """Of the expected loss at maturity, by each time."""
    distance: float

    @classmethod
    def of(cls, deal: Deal) -> Self:
        maturity, x0 = deal.times[-1], deal.pool.x0
        # Names in groups of like distance, so that many cost no more than few.
        group = np.unique(np.round(8 * np.log(x0)), return_inverse=True)[1]
        losses = np.bincount(group, deal.pool.losses)
        distances = np.bincount(group, deal.pool.losses * x0) / losses
        times = np.union1d(np.geomspace(1e-5, 1, 50), np.linspace(0.02, 1, 50)) * maturity
        lost = first_passage(distances, deal.market.mu, times) * losses + 1e-300 * times[:, None]
        distance = float((lost[-1] * distances).sum() / lost[-1].sum())
        return cls(np.append(0, times), np.append(0, lost.sum(axis=1) / lost[-1].sum()), distance)

    @property
    def median_time(self) -> float:
        return float(np.interp(0.5, self.shares, self.times))


def _intervals(deal: Deal, profile: _Profile, far: float, stretch: float) -> int:
    """Enough that cells are a fixed share of the distance that a name diffuses, where the losses start from."""
    maturity, first_period = deal.times[-1], deal.times[0]

    def to_resolve(years: float) -> float:
        reach = math.sqrt(years)
        width = 0.27 * reach * (1 - deal.rho) ** 0.42 / math.sqrt(1 + max(-deal.market.mu, 0) * reach / 2)
        return float(min(max(profile.distance, reach), far) ** (1 - stretch) * far**stretch / stretch / width)

    quickest = max(1.5 * profile.median_time, maturity / 100)
    if not deal.market.continuous:
        quickest = min(max(quickest, first_period), 6 * np.diff(deal.times, prepend=0.0).max())
    return int(np.clip(math.ceil(max(to_resolve(maturity), to_resolve(quickest))), 20, _MOST_COARSE_INTERVALS))


def _longest_stable_step(scheme: Scheme, far: float, intervals: int, stretch: float) -> float:
    if scheme.stability_bound < math.inf and stretch < 1:
        raise RequestError.at(
            "/numerics/theta",
            f"The scheme is unstable here: with θ = {scheme.theta:g}, σ = {scheme.sigma:g} and ρ = {scheme.rho:g} it "
            f"needs k/h² < {scheme.stability_bound:.4g} on the smallest cell, and on a stretched mesh that ratio grows "
            "with every level. Set stretch to 1, or use θ = 0.5 and σ = -1, which is always stable",
        )
    return scheme.stability_bound * (far / intervals) ** 2


def _steps(deal: Deal, profile: _Profile, per_period: int | None, longest: float) -> Steps:
    lengths = np.diff(deal.times, prepend=0.0)
    if per_period is not None and lengths.max() / per_period >= longest:
        raise RequestError.at(
            "/numerics/steps_per_period",
            f"The scheme is unstable here: its bound on k/h² allows steps below {longest:.3g} years, which takes "
            f"{math.floor(lengths.max() / longest) + 1} or more a period",
        )
    if per_period is None:
        clock = _clock(deal, profile, longest)
        counts = np.maximum(np.ceil(np.diff(np.interp(deal.times, profile.times, clock), prepend=0.0) - 0.01), 1)
    count = len(lengths) * per_period if per_period else counts.sum()
    if count > _MOST_COARSE_STEPS:
        raise RequestError.at(
            "/numerics/steps_per_period" if per_period else "/numerics/theta",
            f"The coarsest level would take {count:.0f} time steps{'' if per_period else ' to be stable'}; "
            f"the limit is {_MOST_COARSE_STEPS}",
        )
    if per_period:
        return Steps.equal(deal.times, per_period)
    return Steps.graded(deal.times, counts.astype(int), profile.times, clock)


def _clock(deal: Deal, profile: _Profile, longest: float) -> Floats:
    """The number of steps to have taken by each of the profile's times."""
    times, maturity = profile.times, deal.times[-1]
    # At high ρ a step's common move has to stay small beside the spread of the names' own moves.
    count = min(58 / (1 - deal.rho) ** 0.8, 900) * math.sqrt(1 + max(-deal.market.mu, 0) * math.sqrt(maturity) / 2)
    count = min(count, 1200)
    if deal.market.continuous:
        rates = count * np.maximum(np.diff(times) / maturity, 0.6 * np.diff(profile.shares))
        # Short first steps for names that are about to default.
        nearest = max(float(deal.pool.x0.min()) ** 2 / 4, 1e-4 * maturity)
        rates = np.maximum(rates, 3 * np.diff(np.log(times + nearest)))
    else:
        a_year = min(count / 20 / np.diff(deal.times, prepend=0.0).max(), 1200 / maturity)
        rates = np.diff(times) * max(count / maturity, a_year)
    return np.append(0, np.cumsum(np.maximum(rates, np.diff(times) / (0.8 * longest))))


def _single_levels(deal: Deal, accuracy: Accuracy, numerics: Numerics) -> int:
    """Rounding on coarse levels cancels in the telescoping sum; on the finest it has to be far below the tolerance."""
    if numerics.precision == "double" or deal.rho == 0:
        return 0
    gearing = min(float((deal.detach * deal.lost.scales).max()), 3 / math.sqrt(deal.rho))
    return 99 if _SINGLE_ROUNDING * gearing <= 0.1 * max(accuracy.abs, accuracy.rel / 3) else 2
