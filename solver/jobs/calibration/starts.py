"""Where a search for jumps starts. A start is ρ, the basis, and the rate and sizes of the jumps."""

from collections.abc import Iterator
from contextlib import suppress
from typing import NamedTuple

import numpy as np

from solver.jobs.calibration.parameters import Parameters
from solver.jobs.calibration.trial_pricer import TrialPricer
from solver.mlmc.sobol import sobol_points
from solver.schema import RequestError
from solver.schema.model import Model


class _Start(NamedTuple):
    rho: float
    share: float
    """The smallest kind's intensity, over the pool's default rate."""
    least_size: float
    most_size: float
    basis: float = 1.0


# The first is about where iTraxx fits. The others span the fits to indices in calm and in crisis.
_USUAL = [
    _Start(0.15, 2.0, 2.5, 8),
    _Start(0.3, 0.4, 8, 20),
    _Start(0.05, 5.0, 1.5, 5),
    _Start(0.6, 1.0, 4, 12),
    _Start(0.03, 1.5, 3.5, 25),
    _Start(0.35, 10.0, 0.8, 4),
    _Start(0.3, 3.5, 10, 25),
    _Start(0.1, 0.15, 16, 28),
]
_SCATTERED = [
    _Start(0.6 * rho**2, 0.3 * 30**share, 0.8 * 20**size, 0.8 * 20**size * (1.5 + 5 * gap), 0.6 * 2**basis)
    for rho, share, size, gap, basis in (sobol_points(5, 1, 15).T / 2**32).tolist()
]
WAVES = len(_USUAL), len(_SCATTERED)


def starts(pricer: TrialPricer, model: Model, is_guess: bool) -> Iterator[Model]:
    """The likeliest first, and only those that can reach the names' spreads. What is not fitted is as in `model`."""
    parameters, deal = Parameters.of(model, pricer.task.fit), pricer.quotes.deal
    default_rate = float(deal.expected_loss[-1] / deal.lost.ceiling / deal.times[-1])
    candidates = [model] * is_guess + [_placed(model, start, default_rate) for start in _USUAL + _SCATTERED]
    for start in dict.fromkeys(parameters.model(parameters.vector(each)) for each in candidates):
        with suppress(RequestError):
            pricer.deal(start)
            yield start


def _placed(model: Model, start: _Start, default_rate: float) -> Model:
    """The kinds keep their order of size, and the larger are the rarer."""
    ranks = np.argsort(np.argsort([kind.mean_size for kind in model.jumps], kind="stable"))
    sizes = np.geomspace(start.least_size, start.most_size, len(ranks))[ranks]
    intensities = start.share * default_rate * (start.least_size / sizes) ** 2
    kinds = [
        kind.model_copy(update={"intensity": intensity, "mean_size": size})
        for kind, intensity, size in zip(model.jumps, intensities.tolist(), sizes.tolist(), strict=True)
    ]
    return model.model_copy(update={"rho": start.rho, "jumps": tuple(kinds), "basis": start.basis})
