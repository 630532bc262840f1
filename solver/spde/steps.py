"""Time steps, grouped into periods."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from solver.numerics.arrays import Floats, Ints

REFINEMENT = 4
"""Steps that replace one on the next level: k falls with h²."""


@dataclass(frozen=True)
class Steps:
    lengths: Floats
    period_ends: Ints
    """The number of steps taken at the end of each period."""

    @classmethod
    def equal(cls, times: Floats, per_period: int) -> Self:
        """`per_period` equal steps up to each of the times."""
        lengths = np.repeat(np.diff(times, prepend=0.0) / per_period, per_period)
        return cls(lengths, per_period * np.arange(1, len(times) + 1))

    @classmethod
    def graded(cls, times: Floats, clock_times: Floats, clock: Floats) -> Self:
        """Steps up to each of the times, at most 1 long on a clock that reads `clock` at `clock_times`."""
        at_ends = np.interp(np.append(0, times), clock_times, clock)
        period_ends = np.cumsum(np.maximum(np.ceil(np.diff(at_ends) - 0.01), 1).astype(int))
        readings = np.interp(np.arange(period_ends[-1] + 1), np.append(0, period_ends), at_ends)
        ends = np.interp(readings, clock, clock_times)
        ends[period_ends] = times
        return cls(np.diff(ends), period_ends)

    def __len__(self) -> int:
        return len(self.lengths)

    def stretched_to(self, times: Floats) -> "Steps":
        """The same steps, stretched within each period so that the periods end at other times.

        With fewer times, the first periods have passed, and their steps are left out.
        """
        if passed := len(self.period_ends) - len(times):
            first = self.period_ends[passed - 1]
            return Steps(self.lengths[first:], self.period_ends[passed:] - first).stretched_to(times)
        starts = np.append(0, self.period_ends[:-1])
        factors = np.diff(times, prepend=0.0) / np.add.reduceat(self.lengths, starts)
        return Steps(self.lengths * np.repeat(factors, self.period_ends - starts), self.period_ends)

    def refined(self, levels: int) -> "Steps":
        parts = REFINEMENT**levels
        return Steps(np.repeat(self.lengths / parts, parts), self.period_ends * parts)
