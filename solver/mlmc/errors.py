"""From the levels' sums to estimates with errors that can be trusted."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from solver.mlmc.estimand import Estimand
from solver.mlmc.normals import REPLICATES
from solver.mlmc.sums import Sums
from solver.numerics.arrays import Floats, Ints, Mask
from solver.numerics.caching import cached_property

_THEORETICAL_BETA = 3.0
_FURTHEST_PATHS = 5
_MISSED_PATHS = 2
_NOISE_DISCOUNT = 0.8  # the mean size of a standard normal, which is what noise alone would make
_ONE_SIDED = 2  # by Edgeworth's expansion, a skew s moves the point of three errors out by about 3s: the variance by 2s
_CLEARLY_LOWER = 1.5  # a variance from 32 replicates is this far too low once in 12 times


@dataclass(frozen=True)
class Estimates:
    value: Floats
    std_error: Floats
    bias: Floats

    @property
    def rmse(self) -> Floats:
        return np.asarray(np.hypot(self.std_error, self.bias))

    def __getitem__(self, outputs: slice | int | Ints) -> "Estimates":
        return Estimates(self.value[outputs], self.std_error[outputs], self.bias[outputs])

    @classmethod
    def exact(cls, values: Floats) -> "Estimates":
        return cls(values, np.zeros_like(values), np.zeros_like(values))

    def plus(self, known: Floats) -> "Estimates":
        return Estimates(self.value + known, self.std_error, self.bias)

    def together(self) -> "Estimates":
        """The sum along the last axis, as if the errors all pulled one way."""
        return Estimates(*(each.sum(axis=-1, keepdims=True) for each in (self.value, self.std_error, self.bias)))

    def reshaped(self, *shape: int) -> "Estimates":
        return Estimates(self.value.reshape(shape), self.std_error.reshape(shape), self.bias.reshape(shape))

    def times(self, factors: Floats | float) -> "Estimates":
        return Estimates(self.value * factors, self.std_error * np.abs(factors), self.bias * np.abs(factors))

    @classmethod
    def added(cls, parts: Sequence["Estimates"]) -> "Estimates":
        """The sum of estimates whose errors have nothing to do with each other."""
        values, std_errors, biases = np.array([(part.value, part.std_error, part.bias) for part in parts]).swapaxes(
            0, 1
        )
        return cls(values.sum(axis=0), np.hypot.reduce(std_errors), np.hypot.reduce(biases))


@dataclass(frozen=True)
class LevelStatistics:
    """The sums of every level so far. Arrays are by (level, output), and means by (level, output, replicate)."""

    estimand: Estimand
    levels: Sequence[Sums]

    @cached_property
    def samples(self) -> Floats:
        return np.array([float(sums.samples) for sums in self.levels])

    @property
    def target_means(self) -> Floats:
        """Neither these nor the details' are cached: they can take as much memory as all else in a job."""
        return np.array([sums.targets / sums.points for sums in self.levels])

    @property
    def detail_means(self) -> list[Floats]:
        return [sums.details / sums.points for sums in self.levels]

    @cached_property
    def corrections(self) -> Floats:
        return np.asarray(self.target_means.mean(axis=2))

    @cached_property
    def target_variances(self) -> Floats:
        """The variances of `corrections`."""
        return self._variances(self.target_means, np.arange(self.corrections.shape[1]), 1.0)

    @cached_property
    def hidden_bias(self) -> Floats:
        return self.estimand.hidden_bias(self.corrections.sum(axis=0))

    @cached_property
    def least_bias(self) -> Floats:
        return self.estimand.least_bias(len(self.levels) - 1) + np.zeros_like(self.hidden_bias)

    @cached_property
    def targets(self) -> Estimates:
        return self.estimates(self.target_means, np.arange(self.corrections.shape[1]), 1.0)

    @cached_property
    def efforts(self) -> Floats:
        return np.array([self.estimand.effort(level) for level in range(len(self.levels))])

    @property
    def root_efforts(self) -> Floats:
        """Σ √(V_l C_l) for each target. The least effort that reaches a variance is its square over that variance."""
        return np.asarray(np.sqrt(self.target_variances * (self.samples * self.efforts)[:, None]).sum(axis=0))

    @cached_property
    def lone_variances(self) -> Floats:
        """The variances that only a path or two make; the others are 0."""
        return np.asarray((self._fewness > 0.5) * self.target_variances)

    def estimates(self, means: Floats, like: Ints, scales: Floats | float) -> Estimates:
        """For any linear function of the outputs, given its `means`.

        Each output takes after the target that `like` names: it has that target's tails, and `scales` times its
        range and hidden bias.
        """
        corrections = means.mean(axis=2)
        variances = self._variances(means, like, scales)
        bias = np.maximum(self._remaining_bias(corrections, variances), scales * self.least_bias[like])
        bias += scales * self.hidden_bias[like]
        return Estimates(corrections.sum(axis=0), np.sqrt(variances.sum(axis=0)), bias)

    def unseen_variances(self, samples: float) -> Floats:
        """What more paths than these on level 0 might show: a loss further out, or none where there usually is one."""
        further = self.estimand.ranges * self.estimand.paths.tail(_FURTHEST_PATHS / samples)
        absent = (self.corrections.sum(axis=0) - self.estimand.known) * self.estimand.random * _MISSED_PATHS / samples
        return np.asarray(further**2 + absent**2)

    @cached_property
    def unseen(self) -> Floats:
        """The same for the paths that have been drawn."""
        return self.unseen_variances(self.levels[0].samples)

    @cached_property
    def removable_bias(self) -> Floats:
        """The part of the targets' bias that a further level lowers."""
        return np.maximum(self._remaining_bias(self.corrections, self.target_variances), self.least_bias)

    def _remaining_bias(self, corrections: Floats, variances: Floats) -> Floats:
        """The sum of all further corrections, if they fall by 2^α a level.

        The last but one predicts the last, and counts if that is more: a correction that is changing sign is small by
        chance. The last has few samples, and its noise is in the standard error already, so most of that is taken off.
        """
        ratio, last = 2**self.alpha, np.abs(corrections[-1]) - _NOISE_DISCOUNT * np.sqrt(variances[-1])
        return np.asarray(np.maximum(last, np.abs(corrections[-2]) / ratio) / (ratio - 1))

    @cached_property
    def fitted_alpha(self) -> float:
        """From the corrections that stand clear of their noise; but not the first, if two others are left."""
        sizes = np.abs(self.corrections[1:])
        noise = np.sqrt(self._rough_variances[1:])
        clear = sizes > 3 * noise + 1e-12 * self.estimand.ranges.max(initial=1)
        clear[0] &= len(sizes) < 3
        return _fitted_decay(sizes, clear & (sizes > 1e-2 * self._sizes), self.estimand.weak_order)

    @cached_property
    def fitted_beta(self) -> float:
        variances = np.array([sums.variance for sums in self.levels[1:]])
        return _fitted_decay(variances, self.estimand.random & (variances > 1e-4 * self._sizes**2), _THEORETICAL_BETA)

    @cached_property
    def alpha(self) -> float:
        """Never above theory, and not far below it: the fit is of few and noisy points."""
        theory = self.estimand.weak_order
        return min(max(self.fitted_alpha, 0.8 * theory), theory)

    @cached_property
    def beta(self) -> float:
        return min(max(self.fitted_beta, 1.0), 4.0)

    @cached_property
    def _sizes(self) -> Floats:
        """Outputs far below this do not matter, and are kept out of the fits."""
        return self.estimand.tolerances(self.corrections.sum(axis=0))

    def _replicate_variances(self, means: Floats) -> Floats:
        return np.asarray(means.var(axis=2, ddof=1) / REPLICATES * self.estimand.random)

    @cached_property
    def _rough_variances(self) -> Floats:
        """Of `corrections`, by their replicates alone."""
        return self._replicate_variances(self.target_means)

    def _variances(self, means: Floats, like: Ints, scales: Floats | float) -> Floats:
        per_sample = self._replicate_variances(means) * self._trust[:, like] * self.samples[:, None]
        # A few paths can miss a rare loss on a fine level; the level below has seen more.
        for level in range(2, len(per_sample)):
            per_sample[level] = np.maximum(per_sample[level], per_sample[level - 1] / 2 ** (self.beta + 1))
        variances = per_sample / self.samples[:, None]
        variances[0] += scales**2 * self.unseen[like]
        return variances

    @cached_property
    def _trust(self) -> Floats:
        """The factor on each variance that the replicates give."""
        plain = np.array([sums.variance / sums.samples for sums in self.levels])
        rough = self._rough_variances
        to_plain = np.divide(plain, rough, out=np.ones_like(plain), where=rough > 0)
        if self.estimand.paths.independent:  # V_l / N_l is known better than 32 replicates tell it
            return np.asarray(to_plain)
        # So it is for a correction, on which Sobol' points seldom gain: unless the replicates are clearly lower.
        to_plain[0] = 1
        # On level 0 the few paths all pull one way, so a low estimate comes with a low variance.
        skews = np.sqrt(self._fewness)
        skews[0] *= _ONE_SIDED
        return np.asarray(np.minimum(to_plain, _CLEARLY_LOWER) * (1 + skews + 4 * self._fewness**2))

    @cached_property
    def _fewness(self) -> Floats:
        """Kurtosis / N: 1 over the number of paths that make a variance. With few, that variance is usually too low."""
        return np.array([sums.kurtosis / sums.samples for sums in self.levels])


def _fitted_decay(sizes: Floats, usable: Mask, fallback: float) -> float:
    """The least-squares fall in log₂ size a level: one slope, with an intercept for each output."""
    levels = np.arange(len(sizes))[:, None]
    centred = usable * (levels - (usable * levels).sum(axis=0) / np.maximum(usable.sum(axis=0), 1))
    spread = float((centred**2).sum())
    return -float((centred * np.log2(np.where(usable, sizes, 1))).sum()) / spread if spread else fallback
