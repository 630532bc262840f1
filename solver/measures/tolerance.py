"""How well the measures are to be known, and the paths that suit them."""

from dataclasses import dataclass

import numpy as np

from solver.engine.importance import path_law
from solver.engine.simulation import Simulation
from solver.measures.prices import tolerances_of
from solver.mlmc.paths import PathLaw
from solver.numerics.arrays import Floats
from solver.schema.requests import Accuracy, Numerics, RiskAccuracy


@dataclass(frozen=True)
class Options:
    """What a request says of how to measure."""

    accuracy: Accuracy
    numerics: Numerics
    risk_accuracy: RiskAccuracy
    jump_elasticity: float = 1.0
    own_quotes: bool = False
    """Whether the index is valued on its own quotes, and not by the model."""


@dataclass(frozen=True)
class Tolerance:
    """A measure changes sign somewhere in the structure, and no work makes it relatively accurate there.

    So a value counts as at least `floor` times the largest of the tranches'.
    """

    accuracy: RiskAccuracy
    floor: float

    def __call__(self, values: Floats) -> Floats:
        sizes = np.abs(values)
        return tolerances_of(self.accuracy, np.maximum(sizes, self.floor * sizes.max(axis=-1, keepdims=True)))


def tolerance_of_changes(accuracy: RiskAccuracy) -> Tolerance:
    """For scenarios and explanations. They are whole moves, not slopes for 1 bp, so a tiny one needs fewer digits."""
    return Tolerance(accuracy.model_copy(update={"abs": 5 * accuracy.abs}), 0.5)


def risk_paths(simulation: Simulation) -> PathLaw:
    """The measures are large where the prices are steep, so they share the prices' importance sampling."""
    return path_law(simulation, lambda values: tolerances_of(Accuracy(), values))
