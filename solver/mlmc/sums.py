"""What a batch of samples leaves behind: sums that merge."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from solver.arrays import Floats
from solver.mlmc.normals import REPLICATES


@dataclass(frozen=True)
class Sums:
    """Sums of one level's samples. Targets are the outputs whose error is controlled; details are all the others."""

    points: int
    targets: Floats
    """By (target, replicate)."""
    details: Floats
    """By (detail, replicate)."""
    central: Floats
    """Each target's sums of (y - mean)², ³ and ⁴. Raw powers would lose a small variance to rounding."""

    @classmethod
    def of(cls, targets: Floats, details: Floats) -> Self:
        """From the targets' samples, by (target, path), and the details' sums."""
        deviations = targets - targets.mean(axis=1, keepdims=True)
        squares = deviations * deviations
        central = [squares.sum(axis=1), *(np.einsum("tp,tp->t", squares, other) for other in (deviations, squares))]
        return cls(targets.shape[1] // REPLICATES, by_replicate(targets), details, np.array(central))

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


def by_replicate(samples: Floats, weights: Floats | None = None) -> Floats:
    """Sums by (output, replicate) of samples by (output, path)."""
    samples = samples.reshape(len(samples), samples.shape[1] // REPLICATES, REPLICATES)
    if weights is None:
        return np.asarray(samples.sum(axis=1))
    return np.asarray(np.einsum("opr,pr->or", samples, weights.reshape(-1, REPLICATES)))


def to_bytes(all_sums: list[Sums]) -> bytes:
    parts = (
        part
        for sums in all_sums
        for part in ([sums.points, len(sums.targets), len(sums.details)], sums.targets, sums.details, sums.central)
    )
    return np.concatenate([np.ravel(part) for part in parts]).astype("<f8").tobytes()


def from_bytes(data: bytes) -> list[Sums]:
    rest, all_sums = np.frombuffer(data, "<f8"), []
    while len(rest):
        points, targets, details = map(int, rest[:3])
        *parts, rest = np.split(rest[3:], np.cumsum([targets * REPLICATES, details * REPLICATES, 3 * targets]))
        shapes = (targets, REPLICATES), (details, REPLICATES), (3, targets)
        all_sums.append(Sums(points, *(part.reshape(shape) for part, shape in zip(parts, shapes, strict=True))))
    return all_sums
