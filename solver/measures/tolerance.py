"""How well the measures are to be known, and the paths that suit them."""

from dataclasses import dataclass

import numpy as np

from solver.credit.conventions.legs import BP
from solver.credit.deal import Deal
from solver.engine.importance import usual_law
from solver.engine.simulation import Simulation
from solver.joint.deal import JointDeal
from solver.measures.prices import tolerances_of
from solver.mlmc.paths import PathLaw
from solver.numerics.arrays import Floats
from solver.schema.requests import Accuracy, Numerics, RiskAccuracy

_THIN = 0.05  # of the pool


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
    least: Floats | float = 0.0
    """A size that each tranche's value counts as in any case."""

    def __call__(self, values: Floats) -> Floats:
        sizes = np.maximum(np.abs(values), self.least)
        return tolerances_of(self.accuracy, np.maximum(sizes, self.floor * sizes.max(axis=-1, keepdims=True)))


def tolerance_of_cs01s(deal: Deal, accuracy: RiskAccuracy) -> Tolerance:
    """A thin senior tranche's CS01 rests on few paths, and rough weights make each digit of it very dear.

    So under the joint model it counts as no less than the index's times the weights' roughness.
    """
    if not isinstance(deal, JointDeal):
        return Tolerance(accuracy, 0.0)
    of_index, thinness = BP * deal.index_legs[1], _THIN / np.maximum(deal.widths, _THIN)
    return Tolerance(accuracy, 0.0, deal.joint.origin.roughness * of_index * thinness)


def tolerance_of_changes(accuracy: RiskAccuracy) -> Tolerance:
    """For scenarios and explanations. They are whole moves, not slopes for 1 bp, so a tiny one needs fewer digits."""
    return Tolerance(accuracy.model_copy(update={"abs": 5 * accuracy.abs}), 0.5)


def risk_paths(simulation: Simulation) -> PathLaw:
    """The measures are large where the prices are steep, so they share the prices' importance sampling."""
    return usual_law(simulation)
