"""Where to draw paths: along the direction that makes losses, and most where the tranches feel them."""

from collections.abc import Callable

import numpy as np

from solver.arrays import Floats
from solver.engine.simulation import Simulation
from solver.mlmc.paths import TILT_GRID, PathLaw, Tilt
from solver.spde.steps import REFINEMENT

_PROBES = np.linspace(-7.5, 5, 64)
_NORMAL = np.exp(-(TILT_GRID**2) / 2) / np.exp(-(TILT_GRID**2) / 2).sum()
_FAR_TAIL = np.exp(-((TILT_GRID + 3.5) ** 2) / 2) / np.exp(-(TILT_GRID**2) / 2).sum()


def path_law(simulation: Simulation, tolerances: Callable[[Floats], Floats]) -> PathLaw:
    lengths, numerics = simulation.grid.steps.lengths, simulation.grid.numerics
    if numerics.sampling == "plain" or simulation.deal.rho == 0:
        return PathLaw(lengths, REFINEMENT, numerics.seed)
    direction = _direction(simulation)
    probes = np.outer(direction * np.sqrt(lengths), _PROBES)
    legs = simulation.deal.market.legs.protection(simulation.outcome(0, probes).lost)
    return PathLaw(lengths, REFINEMENT, numerics.seed, direction, Tilt.towards(_density(legs, tolerances)))


def _direction(simulation: Simulation) -> Floats:
    """A move of the market factor matters as far as losses are still to come."""
    lengths, times = simulation.grid.steps.lengths, simulation.deal.times
    expected = simulation.exact_means[0] + 1e-30 * times
    starts = np.cumsum(lengths) - lengths
    to_come = np.interp(starts, np.append(0, times), 1 - np.append(0, expected) / expected[-1])
    direction = np.sqrt(np.maximum(to_come, 1e-4) * lengths)
    return np.asarray(direction / np.sqrt((direction**2).sum()))


def _density(legs: Floats, tolerances: Callable[[Floats], Floats]) -> Floats:
    """A density for z, the coordinate along the direction, given each protection leg at z = _PROBES.

    Sobol' points integrate along z almost exactly. What is left, on every level, is the other coordinates' noise
    times the leg's slope s(z). The density φ(z) √(Σ λ s²) minimises it, with λ on the tranches that are worst off.
    """
    middles = (_PROBES[1:] + _PROBES[:-1]) / 2
    blur = np.exp(-(((TILT_GRID - middles[:, None]) / 0.5) ** 2) / 2)  # the other coordinates shift the kinks
    rises = np.abs(np.diff(legs))
    slopes = np.einsum("tp,pz->tz", rises * (rises > 1e-9), blur)
    values = (legs * np.exp(-(_PROBES**2) / 2)).sum(axis=1) / np.exp(-(_PROBES**2) / 2).sum()
    felt = slopes.max(axis=1) > 0
    if not felt.any():
        return np.asarray(0.9 * _NORMAL + 0.1 * _FAR_TAIL)
    needs = (_NORMAL * slopes[felt] / np.maximum(tolerances(values)[felt, None], 1e-30)) ** 2

    # Every tranche gets some paths of its own, and the normal density's share bounds the weights.
    own = np.sqrt(needs)
    safety = 0.2 * _NORMAL + 0.02 * _FAR_TAIL + 0.08 * (own / own.sum(axis=1, keepdims=True)).mean(axis=0)
    multipliers = np.ones(len(needs))
    for _ in range(12):
        best = np.sqrt((multipliers[:, None] * needs).sum(axis=0))
        density = 0.7 * best / best.sum() + safety
        variances = (needs / density).sum(axis=1)
        multipliers *= variances / variances.max()
        multipliers /= multipliers.max()
    return np.asarray(density)
