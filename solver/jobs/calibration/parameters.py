"""The parameters that a fit moves, as a vector: ρ itself, and the logarithms of the others."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np

from solver.numerics.arrays import Floats
from solver.schema.model import Model

MOST_RHO = 0.95
RANGES = {
    "rho": (0.0, MOST_RHO),
    "volatility": (0.03, 1.0),
    "intensity": (1e-4, 2.0),
    "mean_size": (0.1, 30.0),
    "basis": (0.5, 2.0),
}
# In each coordinate, a step over which prices are no longer near a straight line.
_LONG_STEPS = {"rho": 0.15, "volatility": 1.0, "intensity": 0.7, "mean_size": 0.5, "basis": 0.1}


@dataclass(frozen=True)
class Parameter:
    field: str
    kind: int | None = None
    """For a jump's parameter, the position of that kind of jump in the model."""

    @property
    def name(self) -> str:
        return self.field if self.kind is None else f"jumps[{self.kind}].{self.field}"

    def of(self, model: Model) -> float:
        return float(getattr(model if self.kind is None else model.jumps[self.kind], self.field))

    def coordinate(self, value: float) -> float:
        least, most = RANGES[self.field]
        value = min(max(value, least), most)
        return value if self.field == "rho" else float(np.log(value))

    def value(self, coordinate: float) -> float:
        """The parameter's value at this coordinate, rounded to six digits so that a fitted model is easy to read."""
        return float(f"{coordinate if self.field == 'rho' else np.exp(coordinate):.6g}")


@dataclass(frozen=True)
class Parameters:
    free: Sequence[Parameter]
    held: Model
    """The model that supplies the parameters which are not fitted."""

    @classmethod
    def of(cls, model: Model, fit: Collection[str]) -> Self:
        jumps = [Parameter(field, kind) for kind in range(len(model.jumps)) for field in ("intensity", "mean_size")]
        every = [Parameter("rho"), Parameter("volatility"), *jumps, Parameter("basis")]
        return cls([each for each in every if (each.field if each.kind is None else "jumps") in fit], model)

    @property
    def fields(self) -> list[str]:
        return [each.field for each in self.free]

    @property
    def long_steps(self) -> Floats:
        return np.array([_LONG_STEPS[field] for field in self.fields])

    @property
    def bounds(self) -> tuple[Floats, Floats]:
        lower, upper = np.array([[each.coordinate(end) for end in RANGES[each.field]] for each in self.free]).T
        return lower, upper

    def admits(self, model: Model) -> bool:
        """Whether the model's parameters lie within the ranges searched."""
        return all(RANGES[each.field][0] <= each.of(model) <= RANGES[each.field][1] for each in self.free)

    def vector(self, model: Model) -> Floats:
        return np.array([each.coordinate(each.of(model)) for each in self.free])

    def model(self, vector: Floats) -> Model:
        changes, jumps = {}, list(self.held.jumps)
        for each, coordinate in zip(self.free, vector.tolist(), strict=True):
            if each.kind is None:
                changes[each.field] = each.value(coordinate)
            else:
                jumps[each.kind] = jumps[each.kind].model_copy(update={each.field: each.value(coordinate)})
        return self.held.model_copy(update=changes | {"jumps": tuple(jumps)})
