"""What a batch of samples leaves behind: sums that merge."""

from dataclasses import dataclass
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray

from solver.mlmc.normals import REPLICATES
from solver.numerics.arrays import Floats, compiled

_NUMBER = np.dtype("<f8")
_WHOLE_ROW = np.dtype((_NUMBER, REPLICATES))
# A third of the size. The replicates' spread is itself known to 13% only, and 16 bits move it by about 0.001%.
_ROUNDED_ROW = np.dtype([("mean", _NUMBER), ("step", _NUMBER), ("steps", "<i2", REPLICATES)])
_MOST_WHOLE_ROWS = 512  # 128 kB; a standard index's curves take about half as many


@dataclass(frozen=True)
class Sums:
    """Sums of one level's samples. Targets are the outputs whose error is controlled; details are all the others."""

    points: int
    targets: Floats
    """By (target, replicate)."""
    held_details: NDArray[Any]
    """By (detail, replicate); or in rounded rows, as they were stored, since they can be most of a job's memory."""
    central: Floats
    """Each target's sums of (y - mean)², ³ and ⁴. Raw powers would lose a small variance to rounding."""

    @classmethod
    def of(cls, targets: Floats, details: Floats, weights: Floats | None = None, typical: Floats | None = None) -> Self:
        """From targets by (target, path), and the details' sums. A sample is typical + weight × (target - typical)."""
        weights = np.ones(targets.shape[1]) if weights is None else weights
        typical = np.zeros(len(targets)) if typical is None else typical
        given = (np.ascontiguousarray(each, float) for each in (targets, weights, typical))
        sums, central = _moments(*given)
        return cls(targets.shape[1] // REPLICATES, sums, details, central)

    @property
    def details(self) -> Floats:
        return self.details_at(slice(None))

    def details_at(self, rows: slice) -> Floats:
        return _from_rows(self.held_details[rows])

    @property
    def samples(self) -> int:
        return self.points * REPLICATES

    @property
    def mean(self) -> Floats:
        return np.asarray(self.targets.sum(axis=1) / self.samples)

    @property
    def variance(self) -> Floats:
        return np.asarray(self.central[0] / (self.samples - 1))

    @property
    def kurtosis(self) -> Floats:
        second, _, fourth = self.central
        return np.asarray(np.divide(self.samples * fourth, second**2, out=np.zeros_like(second), where=second > 1e-60))

    def __add__(self, other: "Sums") -> "Sums":
        """Pébay's update formulas for central moments."""
        count = self.samples + other.samples
        a, b, gap = self.samples / count, other.samples / count, other.mean - self.mean
        (a2, a3, a4), (b2, b3, b4) = self.central, other.central
        between = count * a * b * gap * gap
        central = [
            a2 + b2 + between,
            a3 + b3 + gap * (between * (a - b) + 3 * (a * b2 - b * a2)),
            a4
            + b4
            + gap * gap * (between * (1 - 3 * a * b) + 6 * (a * a * b2 + b * b * a2))
            + 4 * gap * (a * b3 - b * a3),
        ]
        return Sums(
            self.points + other.points, self.targets + other.targets, self.details + other.details, np.array(central)
        )


@compiled
def _moments(targets: Floats, weights: Floats, typical: Floats) -> tuple[Floats, Floats]:
    """One row at a time, which stays in the processor's cache."""
    rows, paths = targets.shape
    sums, central = np.zeros((rows, REPLICATES)), np.zeros((3, rows))
    samples, powers = np.empty(paths), np.empty((3, REPLICATES))
    for row in range(rows):
        for path in range(paths):
            samples[path] = typical[row] + weights[path] * (targets[row, path] - typical[row])
        for first in range(0, paths, REPLICATES):
            for at in range(REPLICATES):
                sums[row, at] += samples[first + at]
        mean = 0.0
        for at in range(REPLICATES):
            mean += sums[row, at] / paths
            powers[0, at] = powers[1, at] = powers[2, at] = 0.0
        for first in range(0, paths, REPLICATES):
            for at in range(REPLICATES):
                gap = samples[first + at] - mean
                powers[0, at] += gap * gap
                powers[1, at] += gap * gap * gap
                powers[2, at] += gap * gap * gap * gap
        for power in range(3):
            for at in range(REPLICATES):
                central[power, row] += powers[power, at]
    return sums, central


def by_replicate(samples: Floats, weights: Floats | None = None) -> Floats:
    """Sums by (output, replicate) of samples by (output, path)."""
    samples = samples.reshape(len(samples), samples.shape[1] // REPLICATES, REPLICATES)
    if weights is None:
        return np.asarray(samples.sum(axis=1))
    return np.asarray(np.einsum("opr,pr->or", samples, weights.reshape(-1, REPLICATES)))


def to_bytes(all_sums: list[Sums]) -> bytes:
    """Small sums are stored whole. Large ones keep their means, and so every value, but round what gives the errors."""
    parts: list[NDArray[Any]] = []
    for sums in all_sums:
        head = np.array([sums.points, len(sums.targets), len(sums.held_details)], "<f8")
        parts += [head, _as_rows(sums.targets), _as_rows(sums.held_details), sums.central.astype("<f8")]
    return b"".join(part.tobytes() for part in parts)


def from_bytes(data: bytes) -> list[Sums]:
    all_sums, position = [], 0

    def take(count: int, dtype: np.dtype[Any]) -> NDArray[Any]:
        nonlocal position
        taken = np.frombuffer(data, dtype, count, position)
        position += taken.nbytes
        return taken

    while position < len(data):
        points, *counts = map(int, take(3, _NUMBER))
        targets, details = (take(count, _row_type(count)) for count in counts)
        central = take(3 * len(targets), _NUMBER).reshape(3, -1)
        all_sums.append(Sums(points, _from_rows(targets), details, central))
    return all_sums


def stored_size(sums: Sums) -> int:
    rows = sum(len(part) * _row_type(len(part)).itemsize for part in (sums.targets, sums.held_details))
    return 3 * _NUMBER.itemsize + rows + sums.central.nbytes


def _row_type(rows: int) -> np.dtype[Any]:
    return _WHOLE_ROW if rows <= _MOST_WHOLE_ROWS else _ROUNDED_ROW


def _as_rows(sums: NDArray[Any]) -> NDArray[Any]:
    if sums.dtype == _ROUNDED_ROW:
        return sums
    if _row_type(len(sums)) == _WHOLE_ROW:
        return np.asarray(sums, _NUMBER)
    rows = np.empty(len(sums), _ROUNDED_ROW)
    rows["mean"] = sums.mean(axis=1)
    deviations = sums - rows["mean"][:, None]
    rows["step"] = np.maximum(np.abs(deviations).max(axis=1) / np.iinfo(np.int16).max, np.finfo(float).tiny)
    deviations /= rows["step"][:, None]
    rows["steps"] = np.rint(deviations, out=deviations)
    return rows


def _from_rows(rows: NDArray[Any]) -> Floats:
    if rows.dtype != _ROUNDED_ROW:
        return rows
    sums: Floats = rows["steps"].astype(float)
    sums -= sums.mean(axis=1, keepdims=True)  # so that the rounding leaves the mean alone
    sums *= rows["step"][:, None]
    sums += rows["mean"][:, None]
    return sums
