"""Where searches start: at the first guess, and at the shapes that real markets take."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from solver.jobs.calibration.parameters import RANGES, Parameters
from solver.jobs.calibration.search import Search
from solver.jobs.calibration.trial_pricer import TrialPricer
from solver.schema.model import Jump, Model


class _Shape(NamedTuple):
    rho: float
    kinds: tuple[Jump, ...]
    """Smallest first. Their intensities are multiples of the pool's default rate."""


# Each is near the fits to some of the quotes in benchmarks/quotes.py. The simplest comes first.
_SHAPES = (
    # iTraxx since 2022.
    _Shape(0.15, (Jump(intensity=2.5, mean_size=2.5),)),
    # CDX IG in 2025, and HY in 2007: the diffusion, and a rare jump that takes nearly every name.
    _Shape(0.33, (Jump(intensity=0.5, mean_size=0.6), Jump(intensity=0.5, mean_size=25, shape=16))),
    # iTraxx and CDX IG in 2007 and 2008: next to no correlation but that of the jumps.
    _Shape(0.04, (Jump(intensity=2, mean_size=1.5, shape=16), Jump(intensity=0.2, mean_size=15, shape=16))),
)
# A multiple of the pool's default rate, for shapes of two kinds. Many tiny jumps only mimic the diffusion, and are dear
# to price.
_MOST_INTENSITY = 10
_RHOS = 0.1, 0.65  # on either side of where a mezzanine tranche is worth most
_VOLATILITY = 0.3


def starts(pricer: TrialPricer, guess: Model, fit: tuple[str, ...]) -> Iterator[Search]:
    """The starts that can reach the names' spreads, the likeliest first. What is not fitted is as in `guess`."""
    deal = pricer.quotes.deal
    default_rate = float(deal.expected_loss[-1] / deal.lost.ceiling / deal.times[-1])
    held = guess if pricer.task.keeps_kinds or "jumps" not in fit else guess.model_copy(update={"jumps": ()})
    models = [_admitted(guess, guess, fit)] if guess.jumps or "jumps" not in fit else []
    if "jumps" in fit:
        models += [_admitted(_shaped(held, shape, default_rate), held, fit) for shape in _SHAPES]
    else:
        # A guess of the volatility or the basis can put the names' spreads out of reach.
        usual = [{"rho": _RHOS[0], "basis": 1.0}, {"rho": _RHOS[1], "basis": 1.0, "volatility": _VOLATILITY}]
        models += [_admitted(guess.model_copy(update=each), guess, fit) for each in usual]
    for start in filter(pricer.reaches, dict.fromkeys(models)):
        most = RANGES["intensity"][1]
        if len(start.jumps) > 1 and not held.jumps:
            most = min(max(_MOST_INTENSITY * default_rate, *(2 * kind.intensity for kind in start.jumps)), most)
        yield Search(start=start, fit=fit, most_intensity=most)


def _admitted(model: Model, guess: Model, fit: tuple[str, ...]) -> Model:
    """The model clipped to the ranges searched, with the guess's values for the parameters that are not fitted."""
    parameters = Parameters.of(guess if guess.jumps else guess.model_copy(update={"jumps": model.jumps}), fit)
    return guess if model is guess and parameters.admits(guess) else parameters.model(parameters.vector(model))


def _shaped(guess: Model, shape: _Shape, default_rate: float) -> Model:
    """The guess with this shape's ρ and jumps. If it has kinds of jump, they keep their order of size."""
    kinds = guess.jumps or shape.kinds
    ranks = np.argsort(np.argsort([kind.mean_size for kind in kinds], kind="stable"))
    first, last = shape.kinds[0], shape.kinds[-1]
    if len(kinds) > len(shape.kinds) == 1:
        last = Jump(intensity=first.intensity / 10, mean_size=4 * first.mean_size)
    if len(kinds) == 1 and first.mean_size < 1:
        first = last  # the small kind is the one that can be spared
    sizes = np.geomspace(first.mean_size, last.mean_size, len(kinds))[ranks]
    intensities = default_rate * np.geomspace(first.intensity, last.intensity, len(kinds))[ranks]
    jumps = [
        kind.model_copy(update={"intensity": intensity, "mean_size": size})
        for kind, intensity, size in zip(kinds, intensities.tolist(), sizes.tolist(), strict=True)
    ]
    return guess.model_copy(update={"rho": shape.rho, "jumps": tuple(jumps), "basis": 1.0})
