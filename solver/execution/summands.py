"""Estimands that add up to one figure, as a job's script and its workers see them."""

from collections.abc import Callable, Mapping, Sequence

from solver.execution.batches import Key, run_batch
from solver.mlmc.estimand import Estimand
from solver.mlmc.estimator import Estimator
from solver.mlmc.total import Total


class Summands:
    def __init__(self, key: Key, estimands: Sequence[Estimand]) -> None:
        self._members = Estimator.adding_up(estimands)
        self.estimators = {(*key, part): estimator for part, estimator in enumerate(self._members)}

    @property
    def started(self) -> bool:
        return self._members[0].started

    @property
    def total(self) -> Total:
        return self._members[0].total


def estimators_of(sums: Mapping[Key, Summands] | Mapping[str, Summands]) -> dict[Key, Estimator]:
    return {key: estimator for summands in sums.values() for key, estimator in summands.estimators.items()}


def run_summands(batch: str, estimands: Callable[[Key], Sequence[Estimand]]) -> bytes:
    return run_batch(batch, lambda key: estimands(key[:-1])[key[-1]])
