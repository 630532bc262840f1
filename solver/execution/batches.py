"""Orders go out as batches of a handy size, in waves that a queue can hold, and come back as sums."""

import json
import math
from collections.abc import Callable, Iterator, Mapping
from typing import Any, NamedTuple

from solver.mlmc.estimand import Estimand, Order
from solver.mlmc.estimator import Estimator
from solver.mlmc.normals import REPLICATES
from solver.mlmc.sums import stored_size, to_bytes

Key = tuple[Any, ...]
"""Names one of a job's estimands, in plain values from which a worker can build it."""

# Effort of a batch: from 20 ms, which outweighs a task's overhead, to 0.2 s, which lets a small job pass a large one.
_SMALLEST_BATCH = 1e8
_LARGEST_BATCH = 1e9
_BATCHES_A_ROUND = 8
_MOST_BATCHES = 512  # a huge round gets larger batches, not more
_EFFORT_A_BYTE = 1000  # 200 ns: several times what it takes to store a byte of sums, read it and add it up
_WAVE_BYTES = 2**24
_DETAILS_GROWTH = 3  # at most, from a level to the next: details by node gain a mesh of twice the size


class Wave(NamedTuple):
    """The batches of a round that are out at one time. Most rounds are one wave."""

    batches: list[str]
    share: float
    """Of the round's effort, with the waves before it."""


class _Piece(NamedTuple):
    key: Key
    order: Order
    effort: float
    size: int
    """Of its sums, in bytes."""


def run_batch(batch: str, estimand: Callable[[Key], Estimand]) -> bytes:
    return b"".join(to_bytes([estimand(key).run(order)]) for key, order in orders_in(batch))


def orders_in(batch: str) -> list[tuple[Key, Order]]:
    return [(tuple(key), Order(*order)) for key, order in json.loads(batch)]


def pack(estimators: Mapping[Key, Estimator], orders: Mapping[Key, list[Order]]) -> list[Wave]:
    """Cuts large orders up and groups small ones. Waves go from coarse to fine, as an estimator adds its levels."""
    whole = [piece for key, estimator in estimators.items() for piece in _measured(key, estimator, orders[key])]
    total = sum(piece.effort for piece in whole)
    batch_effort = max(min(total / _BATCHES_A_ROUND, _LARGEST_BATCH), _SMALLEST_BATCH, total / _MOST_BATCHES)
    pieces = [part for piece in whole for part in _cut(piece, max(batch_effort, _EFFORT_A_BYTE * piece.size))]
    pieces.sort(key=lambda piece: piece.order.level)

    waves, done = [], 0.0
    for wave in _grouped(pieces, lambda piece: piece.size, _WAVE_BYTES):
        wave.sort(key=lambda piece: -piece.order.level)  # the finest start first, as they cannot be cut as small
        done += sum(piece.effort for piece in wave)
        batches = _grouped(wave, lambda piece: piece.effort, batch_effort)
        waves.append(Wave([_as_text(batch) for batch in batches], min(done / total, 1)))
    return waves


def _measured(key: Key, estimator: Estimator, orders: list[Order]) -> Iterator[_Piece]:
    known = estimator.levels or [estimator.estimand.some_sums()]
    for order in orders:
        nearest = min(order.level, len(known) - 1)
        size = stored_size(known[nearest]) * _DETAILS_GROWTH ** (order.level - nearest)
        yield _Piece(key, order, order.points * REPLICATES * estimator.estimand.effort(order.level), size)


def _cut(piece: _Piece, most_effort: float) -> Iterator[_Piece]:
    order = piece.order
    parts = min(math.ceil(piece.effort / most_effort), order.points)
    for part in range(parts):
        first, last = (order.first + order.points * at // parts for at in (part, part + 1))
        effort = piece.effort * (last - first) / order.points
        yield piece._replace(order=Order(order.level, first, last - first), effort=effort)


def _grouped(pieces: list[_Piece], amount: Callable[[_Piece], float], most: float) -> list[list[_Piece]]:
    groups: list[list[_Piece]] = []
    filled = math.inf
    for piece in pieces:
        if filled + amount(piece) > most:
            groups.append([])
            filled = 0
        groups[-1].append(piece)
        filled += amount(piece)
    return groups


def _as_text(batch: list[_Piece]) -> str:
    return json.dumps([[key, [order.level, order.first, order.points]] for key, order, *_ in batch])
