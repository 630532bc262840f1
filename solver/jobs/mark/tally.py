"""The results of a job's finished parts. They are all additive, so one running total holds them."""

from base64 import b64decode, b64encode
from collections.abc import Mapping, Sequence
from typing import Annotated, Protocol

import numpy as np
from pydantic import BaseModel, PlainSerializer, PlainValidator

from solver.execution.rounds import RoundDriver
from solver.execution.seam import Script
from solver.execution.summands import Summands, estimators_of, run_summands
from solver.mlmc.errors import Estimates
from solver.mlmc.estimand import Estimand
from solver.mlmc.total import Total
from solver.numerics.arrays import Floats
from solver.schema import Progress
from solver.schema.printing import above_tolerance
from solver.schema.results import Notice

Key = tuple[int | str, ...]

_Array = Annotated[
    Floats,
    PlainValidator(lambda stored: np.frombuffer(b64decode(stored[1]), "<f8").reshape(stored[0])),
    PlainSerializer(lambda array: (array.shape, b64encode(array.astype("<f8").tobytes()).decode())),
]
SHORTFALLS = "budget_exhausted", "risk_tolerance_missed"


class Tally(BaseModel):
    sums: dict[str, _Array] = {}
    """Values, variances and biases. The parts' noise is independent, but their biases may all lean one way."""
    notices: list[tuple[int, str, Notice]] = []
    """Each with the pool and the maturity that it concerns."""

    def put(self, key: Key, estimates: Estimates | Floats, weight: float = 1.0) -> None:
        each = (estimates if isinstance(estimates, Estimates) else Estimates.exact(estimates)).times(weight)
        self.sums[_name(key)] = np.array([each.value, each.std_error**2, each.bias]) + self.sums.get(_name(key), 0)

    def __getitem__(self, key: Key) -> Estimates:
        value, variance, bias = self.sums[_name(key)]
        return Estimates(value, np.sqrt(variance), bias)

    def __contains__(self, key: Key) -> bool:
        return _name(key) in self.sums

    def __add__(self, other: "Tally") -> "Tally":
        sums = self.sums | {name: each + self.sums.get(name, 0) for name, each in other.sums.items()}
        return Tally.model_construct(sums=sums, notices=self.notices + other.notices)

    @property
    def converged(self) -> bool:
        return not any(notice.code in SHORTFALLS for *_, notice in self.notices)


def _name(key: Key) -> str:
    return " ".join(map(str, key))


def summed(parts: Sequence[Estimates], *shape: int) -> Estimates:
    """The sum of estimates whose noise is independent, and whose biases add."""
    tally = Tally()
    for part in Estimates.exact(np.zeros(shape)), *parts:
        tally.put((), part)
    return tally[()]


class Task(Protocol):
    """A part of a job: estimands that converge side by side, and the tally that their totals give."""

    @property
    def key(self) -> tuple[int, str]: ...
    @property
    def progress(self) -> Progress: ...
    @property
    def estimands(self) -> Mapping[str, Sequence[Estimand]]: ...
    def tally(self, totals: Mapping[str, Total]) -> Tally: ...


def tallied(task: Task, driver: RoundDriver) -> Script[Tally]:
    sums = {name: Summands((name,), estimands) for name, estimands in task.estimands.items() if estimands}
    yield from driver.converge(estimators_of(sums), task.progress.model_copy)
    totals = {name: summands.total for name, summands in sums.items()}
    tally = task.tally(totals)
    tally.notices += [(*task.key, _shortfall(name, total)) for name, total in totals.items() if not total.converged]
    return tally


def run_task(task: Task, batch: str) -> bytes:
    return run_summands(batch, lambda key: task.estimands[key[0]])


def _shortfall(figures: str, total: Total) -> Notice:
    code, options = (SHORTFALLS[0], "accuracy") if figures == "values" else (SHORTFALLS[1], "risk_accuracy")
    excess = above_tolerance((total.targets.rmse / total.tolerances).max())
    return Notice(
        code=code,
        message=f"The error of the {figures} is up to {excess}. Raise accuracy.budget, or loosen {options}.",
    )
