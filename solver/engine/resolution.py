"""How fine the coarsest level has to be. Too coarse a level is stable but useless, and hides the true order."""

import math
from dataclasses import dataclass
from typing import Self

import numpy as np

from solver.credit.deal import Deal
from solver.credit.one_name.law import first_passage
from solver.numerics.arrays import Floats
from solver.schema import RequestError
from solver.spde.scheme import Scheme
from solver.spde.steps import Steps

# A cell's width over the distance that a name diffuses, and the number of steps, at ρ = 0; and the powers of 1 - ρ by
# which they tighten. They are where a pricing's effort is least, as `python -m benchmarks.resolution` shows.
CELL, _CELL_POWER = 0.36, 0.53
STEPS, _STEPS_POWER = 74, 0.72
_MOST_COARSE_STEPS = 2560
_LEAST_COARSE_INTERVALS, _MOST_COARSE_INTERVALS = 16, 256


@dataclass(frozen=True)
class Profile:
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
        lost = first_passage(distances, deal.setting.mu, times) * losses + 1e-300 * times[:, None]
        diffused = lost.sum(axis=1)
        # What jumps add comes about evenly in time, and from wherever they leave a name: within the diffusion's reach.
        jumped = max(deal.expected_loss[-1] - diffused[-1], 0) if deal.setting.jumps else 0.0
        totals = diffused + jumped * times / maturity
        distance = float(((lost[-1] * distances).sum() + jumped * 1.5 * math.sqrt(maturity)) / totals[-1])
        return cls(np.append(0, times), np.append(0, totals / totals[-1]), distance)

    @property
    def median_time(self) -> float:
        return float(np.interp(0.5, self.shares, self.times))


def coarsest_intervals(deal: Deal, profile: Profile, far: float, stretch: float) -> int:
    """Enough that cells are a fixed share of the distance that a name diffuses, where the losses start from."""
    maturity, first_period = deal.times[-1], deal.times[0]

    def to_resolve(years: float) -> float:
        reach = math.sqrt(years)
        width = CELL * reach * (1 - deal.rho) ** _CELL_POWER / math.sqrt(1 + max(-deal.setting.mu, 0) * reach / 2)
        return float(min(max(profile.distance, reach), far) ** (1 - stretch) * far**stretch / stretch / width)

    quickest = max(1.5 * profile.median_time, maturity / 100)
    if not deal.setting.continuous:
        quickest = min(max(quickest, first_period), 6 * np.diff(deal.times, prepend=0.0).max())
    return int(
        np.clip(
            math.ceil(max(to_resolve(maturity), to_resolve(quickest))), _LEAST_COARSE_INTERVALS, _MOST_COARSE_INTERVALS
        )
    )


def longest_stable_step(scheme: Scheme, far: float, intervals: int, stretch: float) -> float:
    if not scheme.always_stable and stretch < 1:
        raise RequestError.at(
            "/numerics/theta",
            f"The scheme is unstable here: with θ = {scheme.theta:g}, σ = {scheme.sigma:g} and ρ = {scheme.rho:g} it "
            f"needs k/h² < {scheme.stability_bound:.4g} on the smallest cell, and on a stretched mesh that ratio grows "
            "with every level. Set stretch to 1, or use θ = 0.5 and σ = -1, which is always stable",
        )
    return scheme.stability_bound * (far / intervals) ** 2


def coarsest_steps(deal: Deal, profile: Profile, per_period: int | None, longest: float) -> Steps:
    lengths = np.diff(deal.times, prepend=0.0)
    if per_period is not None and lengths.max() / per_period >= longest:
        raise RequestError.at(
            "/numerics/steps_per_period",
            f"The scheme is unstable here: its bound on k/h² allows steps below {longest:.3g} years, which takes "
            f"{math.floor(lengths.max() / longest) + 1} or more a period",
        )
    if deal.times[-1] / longest > _MOST_COARSE_STEPS / 2:
        cause = f"The scheme needs time steps below {longest:.3g} years to be stable on this mesh, which is too many"
        raise RequestError.at("/numerics/theta", f"{cause}: use fewer intervals, or θ = 0.5 and σ = -1")
    if per_period:
        steps, pointer = Steps.equal(deal.times, per_period), "/numerics/steps_per_period"
    else:
        steps, pointer = Steps.graded(deal.times, *_clock(deal, profile, longest)), "/numerics/theta"
    if len(steps) > _MOST_COARSE_STEPS:
        cause = f"The coarsest level would take {len(steps)} time steps{'' if per_period else ' to be stable'}"
        raise RequestError.at(pointer, f"{cause}; the limit is {_MOST_COARSE_STEPS}")
    return steps


def _clock(deal: Deal, profile: Profile, longest: float) -> tuple[Floats, Floats]:
    """Times, and the number of steps to have taken by each: evenly in time, and more where the losses come fast."""
    maturity, drift = deal.times[-1], max(-deal.setting.mu, 0)
    # At high ρ a step's common move has to stay small beside the spread of the names' own moves.
    count = min(STEPS / (1 - deal.rho) ** _STEPS_POWER * math.sqrt(1 + drift * math.sqrt(maturity) / 2), 1000)
    if deal.setting.continuous:
        times, shares = profile.times, profile.shares
        nearest = max(float(deal.pool.x0.min()) ** 2 / 4, 1e-4 * maturity)
        least = 3 * np.diff(np.log(times + nearest))  # short first steps for names that are about to default
    else:
        times, expected = np.append(0, deal.times), np.append(0, deal.expected_loss)
        shares = expected / max(expected[-1], 1e-12)
        least = np.array(min(count / 20, 1000 / len(deal.times)))  # every period starts from a density with a jump
    counts = np.maximum(count * np.maximum(0.5 * np.diff(times) / maturity, 0.65 * np.diff(shares)), least)
    return times, np.append(0, np.cumsum(np.maximum(counts, np.diff(times) / (0.8 * longest))))
