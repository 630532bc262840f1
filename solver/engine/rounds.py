"""Between estimators and the seam: orders go out as batches of a handy size, and come back as sums."""

import json
import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any

from solver.mlmc.estimand import Estimand, Order
from solver.mlmc.estimator import Estimator
from solver.mlmc.normals import REPLICATES
from solver.mlmc.sums import from_bytes, to_bytes
from solver.schema import Progress
from solver.seam import Round, Script

Key = tuple[Any, ...]
"""Names one of a job's estimands, in plain values from which a worker can build it."""

# Effort of a batch: from 20 ms, which outweighs a task's overhead, to 0.2 s, which lets a small job pass a large one.
_SMALLEST_BATCH = 1e8
_LARGEST_BATCH = 1e9
_BATCHES_A_ROUND = 8
# A round's sums are kept until the job ends, so a huge round gets larger batches, not more.
_MOST_BATCHES = 512
_MOST_BYTES = 2e7


def run_batch(batch: str, estimand: Callable[[Key], Estimand]) -> bytes:
    return to_bytes([estimand(tuple(key)).run(Order(*order)) for key, order in json.loads(batch)])


@dataclass
class Account:
    """A job's work and progress so far."""

    budget: float
    spent: float = 0.0
    fraction: float = 0.0
    largest_sums: int = 1
    """In bytes."""

    @property
    def left(self) -> float:
        return self.budget - self.spent

    def converge(
        self,
        estimators: Mapping[Key, Estimator],
        report: Callable[[], Progress],
        until: float = 1.0,
        most_work: float = math.inf,
    ) -> Script[None]:
        """Runs the estimators side by side until each is done. That takes the job's progress up to `until`."""
        start, spent_before = self.fraction, self.spent
        limit = self.spent + min(self.left, most_work)
        active = dict(estimators)
        while True:
            forecast = sum(estimator.forecast for estimator in active.values())
            orders = {
                key: estimator.next_orders((limit - self.spent) * _share(estimator.forecast, forecast, len(active)))
                for key, estimator in active.items()
            }
            active = {key: estimator for key, estimator in active.items() if orders[key]}
            if not active:
                return
            work = sum(_work(active[key].estimand, order) for key in active for order in orders[key])
            done = self.spent - spent_before
            in_all = done + max(1.05 * sum(estimator.forecast for estimator in active.values()), 1.05 * work)
            progress = report().model_copy(update={"fraction": self.fraction})
            self.fraction = max(self.fraction, start + (until - start) * (done + work) / in_all)
            yield from self.run(active, orders, progress)

    def run(
        self, estimators: Mapping[Key, Estimator], orders: Mapping[Key, list[Order]], progress: Progress
    ) -> Script[None]:
        """One round. Sums are added in a fixed order, whatever the order in which they were computed."""
        most = max(min(_MOST_BATCHES, _MOST_BYTES / self.largest_sums), _BATCHES_A_ROUND)
        batches = _pack({key: estimator.estimand for key, estimator in estimators.items()}, orders, most)
        texts = tuple(json.dumps([[key, [o.level, o.first, o.points]] for key, o in batch]) for batch in batches)
        replies = yield Round(texts, progress, self.fraction)
        arrived = [
            pair
            for batch, reply in zip(batches, replies, strict=True)
            for pair in zip(batch, from_bytes(reply), strict=True)
        ]
        for (key, order), sums in sorted(arrived, key=lambda pair: (pair[0][1].level, pair[0][1].first)):
            estimators[key].add(order, sums)
            self.largest_sums = max(self.largest_sums, sums.details.nbytes + sums.targets.nbytes)
            self.spent += _work(estimators[key].estimand, order)


def _share(forecast: float, total: float, count: int) -> float:
    """An estimator's share of the budget that is left: half by need, and half equally."""
    return (forecast / total + 1 / count) / 2 if total else 1 / count


def _work(estimand: Estimand, order: Order) -> float:
    return order.points * REPLICATES * estimand.cost(order.level)


def _pack(
    estimands: Mapping[Key, Estimand], orders: Mapping[Key, list[Order]], most: float
) -> list[list[tuple[Key, Order]]]:
    """Cuts large orders up and groups small ones. The finest levels come first, as they cannot be cut as small."""
    listed = sorted(((key, order) for key in estimands for order in orders[key]), key=lambda pair: -pair[1].level)
    efforts = [REPLICATES * estimands[key].effort(order.level) for key, order in listed]
    total = sum(effort * order.points for effort, (_, order) in zip(efforts, listed, strict=True))
    size = max(min(total / _BATCHES_A_ROUND, _LARGEST_BATCH), _SMALLEST_BATCH, total / most)

    batches: list[list[tuple[Key, Order]]] = []
    filled = math.inf
    for effort, (key, order) in zip(efforts, listed, strict=True):
        pieces = min(math.ceil(effort * order.points / size), order.points)
        for piece in range(pieces):
            first, last = (order.first + order.points * at // pieces for at in (piece, piece + 1))
            if filled + effort * (last - first) > size:
                batches.append([])
                filled = 0
            batches[-1].append((key, Order(order.level, first, last - first)))
            filled += effort * (last - first)
    return batches
