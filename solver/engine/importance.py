"""Where to draw paths: along the direction that makes losses, and most where the tranches feel them.

Two normal coordinates are tilted: z, along that direction, and g, which is the lower the more a path jumps.
Sobol' points integrate along them almost exactly. What is left, on every level, is the other coordinates' noise times a
leg's sensitivity s(g, z). The densities q(g) and q(z) minimise Σ λ ∬ (φ(g) φ(z) s)² / (q(g) q(z)), with the weights λ
on the tranches that are worst off.
"""

import math
from collections.abc import Callable
from dataclasses import replace

import numpy as np

from solver.credit.deal import Deal
from solver.engine.sample import Sample
from solver.engine.simulation import Simulation
from solver.mlmc.arrivals import Arrivals
from solver.mlmc.paths import PathLaw, Paths
from solver.mlmc.tilt import TILT_GRID, Tilt
from solver.numerics.arrays import Floats
from solver.schema.options import Accuracy
from solver.spde.steps import REFINEMENT

_FALLS = np.linspace(-7.5, 5, 64)
_JUMPS = np.append(np.linspace(-6, 2.4, 22), 9)  # at the last there is no jump
_COARSE = TILT_GRID[::5]
_MOST_TRANCHES = 100
_TIMING_NOISE = 0.2  # about the share of a jump's effect on a leg that depends on when it comes
# The other coordinates move a payoff's kinks further at a high ρ. These gave the least effort from ρ = 0.15 to 0.75.
_BLUR, _BLUR_PER_RHO = 0.4, 0.5


def path_law(simulation: Simulation, tolerances: Callable[[Floats], Floats]) -> PathLaw:
    deal, lengths, numerics = simulation.deal, simulation.grid.steps.lengths, simulation.grid.numerics
    jumps = bool(deal.setting.jumps)
    if numerics.sampling == "plain" or not (deal.rho > 0 or jumps):
        return PathLaw(lengths, REFINEMENT, numerics.seed, pivot_rank=int(jumps))
    if (every := math.ceil(len(deal.widths) / _MOST_TRANCHES)) > 1:
        some = {field: getattr(deal, field)[::-every] for field in ("attach", "detach", "coupons")}
        simulation = Simulation(replace(deal, **some), simulation.grid)
    direction = _direction(simulation)
    heights = _JUMPS if jumps else _JUMPS[-1:]
    legs = simulation.payoffs(0, probes(simulation, _FALLS, heights)).protection.reshape(-1, len(heights), len(_FALLS))
    along_jumps, along_falls = _densities(_needs(legs, tolerances, deal.rho))
    arrival_tilt = _tilt(along_jumps) if jumps else None
    return PathLaw(lengths, REFINEMENT, numerics.seed, direction, _tilt(along_falls), _pivot_rank(deal), arrival_tilt)


def usual_law(simulation: Simulation) -> PathLaw:
    """The paths that suit the tranches' prices at the default accuracy, whatever a request asks for."""
    usual = Accuracy()
    return path_law(simulation, lambda values: np.maximum(usual.abs, usual.rel * np.abs(values)))


def range_probes(simulation: Simulation) -> Sample:
    """A few paths from a crash to a boom, with and without an early jump, to show how far a figure can move."""
    return probes(simulation, np.linspace(-5, 2, 16), np.array([-3.0, 9]))


def probes(simulation: Simulation, falls: Floats, jumps: Floats) -> Sample:
    """Paths on the coarsest level with every pair of g and z, and all other coordinates typical."""
    moves = np.outer(_direction(simulation) * np.sqrt(simulation.grid.steps.lengths), np.tile(falls, len(jumps)))
    rank = _pivot_rank(simulation.deal)
    arrivals = Arrivals.typical(rank, np.repeat(jumps, len(falls))) if rank else None
    return Sample(Paths(moves.astype(np.float32), np.ones(moves.shape[1]), arrivals), 0)


def _pivot_rank(deal: Deal) -> int:
    """A little below the number of jumps on the likeliest way to a default, by the saddle point θ of the total fall.

    Where jumps are rare, several are too rare to matter, and it is the first that has to be drawn more often.
    """
    if not deal.setting.jumps:
        return 0
    years, risks = float(deal.times[-1]), deal.chances[-1] * deal.pool.losses + 1e-300
    distance = float(np.average(deal.pool.x0, weights=risks)) + deal.setting.mu * years
    intensities, sizes, shapes = np.array([(k.intensity, k.mean_size, k.shape) for k in deal.setting.jumps]).T[
        :, :, None
    ]
    thetas = (shapes / sizes).min() * (1 - np.geomspace(1, 1e-3, 400))
    slack = 1 - thetas * sizes / shapes
    counts = years * intensities / slack**shapes
    falls = thetas * years + (counts * sizes / slack).sum(axis=0)
    count = float(np.interp(distance, falls, counts.sum(axis=0)))
    return max(int(min(0.75 * count, 1 + 3 * years * intensities.sum())), 1)


def _direction(simulation: Simulation) -> Floats:
    """A move of the market factor matters as far as losses are still to come."""
    lengths, times = simulation.grid.steps.lengths, simulation.deal.times
    expected = simulation.deal.expected_loss + 1e-30 * times
    starts = np.cumsum(lengths) - lengths
    to_come = np.interp(starts, np.append(0, times), 1 - np.append(0, expected) / expected[-1])
    direction = np.sqrt(np.maximum(to_come, 1e-4) * lengths)
    return np.asarray(direction / np.sqrt((direction**2).sum()))


def _needs(legs: Floats, tolerances: Callable[[Floats], Floats], rho: float) -> Floats:
    """(φ(g) φ(z) s / tolerance)² by (tranche, g, z), for the tranches that the probes move."""
    jumps = legs.shape[1] > 1
    weights = np.outer(_normal(_JUMPS) if jumps else [1], _normal(_FALLS))
    allowed = np.maximum(tolerances((legs * weights).sum(axis=(1, 2))), 1e-30)
    slopes = np.hypot(np.gradient(legs, _FALLS, axis=2), _TIMING_NOISE * (legs - legs[:, -1:]))
    slopes *= (slopes > 1e-8) / allowed[:, None, None]
    slopes = slopes[slopes.any(axis=(1, 2))]
    slopes = np.einsum("tgp,pz->tgz", slopes, _blur(_FALLS, _BLUR + _BLUR_PER_RHO * rho)) * _normal(_COARSE)
    if jumps:
        slopes = np.einsum("tpz,pg->tgz", slopes, _blur(_JUMPS, 0.3)) * _normal(_COARSE)[:, None]
    return np.asarray(slopes**2)


def _densities(needs: Floats) -> list[Floats]:
    """q(g) and q(z), each in turn the best given the other."""
    if not len(needs):
        return [0.9 * _normal(_COARSE) + 0.1 * _normal(_COARSE + 3.5)] * 2
    densities = [_normal(_COARSE) if size > 1 else np.ones(1) for size in needs.shape[1:]]
    multipliers = np.ones(len(needs))
    for _ in range(10):
        for axis, summed in (0, "tgz,z->tg"), (1, "tgz,g->tz"):
            if len(densities[axis]) > 1:
                along = np.einsum(summed, needs, 1 / densities[1 - axis])
                densities[axis] = _density(along, multipliers)
        variances = (along / densities[1]).sum(axis=1)
        multipliers *= variances / variances.max()
        multipliers /= multipliers.max()
    return densities


def _density(needs: Floats, multipliers: Floats) -> Floats:
    """Every tranche gets some paths of its own, and the normal density's share bounds the weights."""
    best, own = np.sqrt((multipliers[:, None] * needs).sum(axis=0)), np.sqrt(needs)
    each = (own / own.sum(axis=1, keepdims=True)).mean(axis=0)
    return np.asarray(0.8 * best / best.sum() + 0.06 * each + 0.12 * _normal(_COARSE) + 0.02 * _normal(_COARSE + 3.5))


def _tilt(density: Floats) -> Tilt:
    return Tilt.towards(np.exp(np.interp(TILT_GRID, _COARSE, np.log(density))))


def _normal(points: Floats) -> Floats:
    density = np.exp(-(points**2) / 2)
    return np.asarray(density / density.sum())


def _blur(probed: Floats, width: float) -> Floats:
    """Weights from the probes to _COARSE. The other coordinates shift a payoff's kinks by about `width`."""
    squares = ((np.clip(_COARSE, probed[0], probed[-1]) - probed[:, None]) / width) ** 2
    weights = np.exp((squares.min(axis=0) - squares) / 2)
    return np.asarray(weights / weights.sum(axis=0))
