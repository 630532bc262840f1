"""Discounting."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from solver.arrays import Floats
from solver.schema.requests import ZeroCurve


@dataclass(frozen=True)
class Curve:
    """Flat forwards between pillars, and flat zero rates outside them."""

    times: Floats
    zero_rates: Floats

    @classmethod
    def of(cls, rate: float | ZeroCurve) -> Self:
        if not isinstance(rate, ZeroCurve):
            return cls(np.array([1.0]), np.array([rate]))
        assert rate.times and rate.zero_rates
        order = np.argsort(rate.times)
        return cls(np.array(rate.times)[order], np.array(rate.zero_rates)[order])

    def shifted(self, change: float) -> "Curve":
        return Curve(self.times, self.zero_rates + change)

    def zero_rate(self, times: Floats) -> Floats:
        inside = np.clip(times, max(self.times[0], 1e-12), max(self.times[-1], 1e-12))
        rates = np.interp(inside, self.times, self.times * self.zero_rates) / inside
        return np.where(times >= self.times[-1], self.zero_rates[-1], rates)

    def discount(self, times: Floats) -> Floats:
        return np.asarray(np.exp(-self.zero_rate(times) * times))
