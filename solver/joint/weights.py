"""The weight of each path of the market, such that every instrument is worth its price.

    weight = M × logistic(λ₀ + Σ λq Gq),    Gq = instrument q's payoff on the path, less its price, in widths

This is the logit calibration of Deville and Särndal (JASA 87, 1992). λ minimises a strictly convex function,

    M × E[log(1 + exp(λ₀ + λ·G))] − λ₀ + ½ × softness × |λ|²,

so it is unique, and continuous in the prices. Instrument q is then missed by −softness × λq widths.
"""

import math
from dataclasses import dataclass
from typing import Self

import numpy as np
from scipy.special import expit

from solver.numerics.abandoning import stop_if_abandoned
from solver.numerics.arrays import Floats, compiled
from solver.numerics.lanes import LANES, filled, load, store

# Unbounded weights meet the pilot's paths, and then miss by a hundred widths on fresh ones.
MOST_WEIGHT = 20.0
_SOFTNESS = 3.0
_MOST_STEPS = 60
_CLOSE = 1e-11  # the fall in the function that one more step would bring
_BLOCK = 128  # paths whose products are added in single precision


@dataclass(frozen=True)
class Weights:
    """Misses are by (path, instrument). Any columns beyond the slopes' own are not used."""

    intercept: float
    slopes: Floats

    @classmethod
    def fitted(cls, misses: Floats, count: int, chances: Floats, start: "Weights | None" = None) -> Self:
        """By Newton's method, on a pilot's paths with these chances, for the first `count` instruments."""
        point = np.append(-math.log(MOST_WEIGHT - 1), np.zeros(count))
        softness = np.append(0, np.full(count, _SOFTNESS))
        columns = np.vstack([np.ones(len(misses)), misses[:, :count].T])

        def objective(at: Floats) -> tuple[float, Floats]:
            scores = np.einsum("q,qp->p", at, columns)
            softplus = np.maximum(scores, 0) + np.log1p(np.exp(-np.abs(scores)))
            return float(MOST_WEIGHT * (chances * softplus).sum() - at[0] + (softness * at**2).sum() / 2), scores

        least, scores = objective(point)
        if start and len(start.slopes) == count and (near := objective(start.point))[0] < least:
            point, (least, scores) = start.point, near
        for _ in range(_MOST_STEPS):
            stop_if_abandoned()
            shares = expit(scores)
            weights = MOST_WEIGHT * chances * shares
            gradient = np.einsum("qp,p->q", columns, weights) - np.eye(count + 1)[0] + softness * point
            curvatures = weights * (1 - shares)
            hessian = np.diag(softness)
            hessian[0] = hessian[:, 0] = np.einsum("qp,p->q", columns, curvatures) + 1e-12 * np.eye(count + 1)[0]
            hessian[1:, 1:] += second_moments(misses, count, curvatures)
            step = -solved(hessian, gradient[:, None])[:, 0]
            fall, length = -float((gradient * step).sum()), 1.0
            if fall < _CLOSE:
                point = point + step
                break
            while (trial := objective(point + length * step))[0] > least - 0.1 * length * fall and length > 1e-9:
                length /= 2
            point, (least, scores) = point + length * step, trial
        return cls(float(point[0]), point[1:])

    @property
    def point(self) -> Floats:
        return np.append(self.intercept, self.slopes)

    def __call__(self, misses: Floats) -> Floats:
        scores = np.einsum("pq,q->p", misses[:, : len(self.slopes)].astype(float), self.slopes)
        return np.asarray(MOST_WEIGHT * expit(self.intercept + scores))


def second_moments(misses: Floats, count: int, chances: Floats) -> Floats:
    """Σ chance × Gq × Gr over the paths, for the first `count` instruments."""
    lower = np.tril(_products(misses, count, chances.astype(misses.dtype))[:, :count])
    return np.asarray(lower + np.tril(lower, -1).T)


def solved(matrix: Floats, columns: Floats) -> Floats:
    """By Gauss and Jordan, for a positive definite matrix. LAPACK's bits can depend on its number of threads."""
    rows, size = np.hstack([matrix, columns]), len(matrix)
    for at in range(size):
        # Rounding can leave a pivot at or below 0 where instruments repeat each other.
        pivot = rows[at] / max(rows[at, at], 1e-7 * matrix[at, at], 1e-300)
        rows -= np.outer(rows[:, at], pivot)
        rows[at] = pivot
    return rows[:, size:]


@compiled
def _products(misses: Floats, count: int, chances: Floats) -> Floats:
    """Only the entries up to the diagonal are sure to be filled in."""
    sums, lanes = np.zeros((count, misses.shape[1])), np.empty((1, LANES), misses.dtype)
    for start in range(0, len(misses), _BLOCK):
        for row in range(count):
            for first in range(0, row + 1, LANES):
                total = filled(misses, 0.0)
                for path in range(start, min(start + _BLOCK, len(misses))):
                    total = total + (chances[path] * misses[path, row]) * load(misses, path, first)
                store(lanes, 0, 0, total)
                for lane in range(LANES):
                    sums[row, first + lane] += lanes[0, lane]
    return sums
