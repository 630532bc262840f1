"""The paper's parameters, and the form of a study's result."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from typing import TypeVar

import numpy as np

from solver.execution.threads import batch_pool
from solver.numerics.arrays import Floats
from solver.spde.steps import Steps

T = TypeVar("T")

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


def side_by_side(tasks: Sequence[Callable[[], T]], threads: int | None) -> Iterator[T]:
    """Their results, in order."""

    def run(task: Callable[[], T]) -> T:
        return task()

    with batch_pool(run, threads) as run_all:
        yield from run_all(tasks)


def unwatched(fraction: float) -> None:
    """The progress callback of a caller that has none."""
