"""Two small solvers. SciPy's would do, but importing them takes longer than the paper's case."""

import math
from collections.abc import Callable

import numpy as np

from solver.numerics.abandoning import stop_if_abandoned
from solver.numerics.arrays import Floats

_MOST_STEPS = 100
_MEMORY = 8
_CLOSE = 0.05


def rising_root(function: Callable[[float], float], low: float, high: float, first: float, second: float) -> float:
    """Where a rising function is 0, or else the nearer bound: secants from two guesses, bisecting when they stray."""
    old, old_value, new = first, function(first), second
    for _ in range(_MOST_STEPS):
        stop_if_abandoned()
        low, high = (max(low, old), high) if old_value < 0 else (low, min(high, old))
        if old_value == 0 or abs(new - old) < 1e-13 * max(abs(old), 0.01):
            break
        if not low < new < high:
            new = (low + high) / 2
        value = function(new)
        step = value * (old - new) / (value - old_value) if value != old_value else math.inf
        old, old_value, new = new, value, new + step
        if high - low < 1e-13 * max(abs(old), 0.01):
            break
    return old


def fixed_point(
    update: Callable[[Floats], Floats], admit: Callable[[Floats], Floats], start: Floats, weights: Floats
) -> Floats:
    """Where `update` moves nothing by more than 1e-11 / weights, or the nearest to it that was found.

    Steps are shortened each time that they overshoot. Close to the point, each mixes the last few so as to cancel their
    residuals (Anderson, J. ACM 12, 1965), and `admit` puts the mix back within bounds.
    """
    point, best, least, stalled, share = start, start, math.inf, 0, 1.0
    history: list[tuple[Floats, Floats]] = []
    last: tuple[Floats, Floats] | None = None
    for _ in range(_MOST_STEPS):
        stop_if_abandoned()
        step = update(point) - point
        residual = step * weights
        size = float(np.abs(residual).max())
        best, least, stalled = (point, size, 0) if size < least else (best, least, stalled + 1)
        if size < 1e-11 or stalled > (1 if least < 1e-8 else 12):
            break
        if size > _CLOSE and last is not None and (residual * last[0]).sum() < -0.5 * (last[0] ** 2).sum():
            share, last = max(share / 2, 0.1), None
        image = point + share * step
        if size > _CLOSE or stalled or len(history) == _MEMORY:
            history.clear()
        elif last is not None:
            change, move = _orthogonal(residual - last[0], image - last[1], history)
            if (norm := math.sqrt((change * change).sum())) > 1e-3 * size:
                history.append((change / norm, move / norm))
        last, point = (residual, image), admit(_orthogonal(residual, image, history)[1])
    return best


def _orthogonal(residual: Floats, image: Floats, history: list[tuple[Floats, Floats]]) -> tuple[Floats, Floats]:
    """The residual less its part along past changes, and the image that goes with that."""
    for change, move in history:
        along = (change * residual).sum()
        residual, image = residual - along * change, image - along * move
    return residual, image
