"""The paper's parameters, and the form of a study's result."""

from dataclasses import dataclass

import numpy as np

from solver.arrays import Floats
from solver.spde.steps import Steps

RHO, MU, X0, RATE = 0.2, 0.081, 5.0, 0.042
X_MAX = 16.0
PAYMENTS = np.arange(1, 21) / 4
COARSEST_STEPS = Steps.equal(PAYMENTS, 1)


@dataclass(frozen=True)
class Study:
    name: str
    description: str
    rows: list[dict[str, str | float | None]]


def brownian_moves(random: np.random.Generator, level: int, paths: int) -> Floats:
    lengths = COARSEST_STEPS.refined(level).lengths
    return random.standard_normal((len(lengths), paths)) * np.sqrt(lengths)[:, None]


def unwatched(fraction: float) -> None:
    """The progress callback of a caller that has none."""
