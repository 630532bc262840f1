"""Discounting."""

import math
from dataclasses import dataclass
from itertools import pairwise
from typing import Self

import numpy as np

from solver.credit.conventions.periods import MODEL_YEAR
from solver.credit.conventions.pillars import Pillar, pillars_of
from solver.numerics.arrays import Floats
from solver.numerics.roots import rising_root
from solver.schema import RequestError
from solver.schema.fields import HIGHEST_RATE, LOWEST_RATE
from solver.schema.requests import Schedule, ZeroCurve


@dataclass(frozen=True)
class RateCurve:
    """Flat forwards between pillars, and flat zero rates outside them."""

    times: Floats
    zero_rates: Floats

    @classmethod
    def of(cls, rate: float | ZeroCurve, schedule: Schedule | None = None) -> Self:
        """Pillars by tenor or date count from the schedule's valuation date, where it has one."""
        if not isinstance(rate, ZeroCurve):
            return cls(np.array([1.0]), np.array([rate]))
        pillars = sorted(pillars_of(rate, schedule), key=lambda pillar: pillar.time)
        for earlier, later in pairwise(pillars):
            if earlier.time == later.time and not later.is_moved_onto(earlier):
                raise RequestError.at(later.pointer, f"It is the same pillar as number {earlier.position}, from 0")
        accrued_in_a_year = MODEL_YEAR / rate.days_in_a_year
        times: list[float] = []
        zero_rates: list[float] = []
        for pillar in pillars:
            if times and pillar.time == times[-1]:
                continue
            if rate.zero_rates:
                zero_rate = pillar.value * accrued_in_a_year
            elif pillar.time == 0 and pillar.value == 1 and len(pillars) > 1:
                continue  # today's discount factor says nothing
            elif pillar.time == 0:
                raise RequestError.at(pillar.pointer, "It is today, and so gives no rate")
            elif rate.discount_factors:
                zero_rate = -math.log(pillar.value) / pillar.time
            else:
                zero_rate = cls(np.array(times), np.array(zero_rates))._repricing(pillar, rate.days_in_a_year)
            if not LOWEST_RATE <= zero_rate <= HIGHEST_RATE:
                cause = f"It gives a zero rate outside {LOWEST_RATE:.0%} to {HIGHEST_RATE:.0%}"
                raise RequestError.at(f"/rate/{rate.value_field}/{pillar.position}", cause)
            times.append(pillar.time)
            zero_rates.append(zero_rate)
        return cls(np.array(times), np.array(zero_rates))

    def shifted(self, change: float) -> "RateCurve":
        return RateCurve(self.times, self.zero_rates + change)

    def zero_rate(self, times: Floats) -> Floats:
        inside = np.clip(times, max(self.times[0], 1e-12), max(self.times[-1], 1e-12))
        rates = np.interp(inside, self.times, self.times * self.zero_rates) / inside
        return np.where(times >= self.times[-1], self.zero_rates[-1], rates)

    def discount(self, times: Floats) -> Floats:
        return np.asarray(np.exp(-self.zero_rate(times) * times))

    def _repricing(self, swap: Pillar, days_in_a_year: int) -> float:
        """The zero rate at a further pillar that makes its swap worth nothing. The floating leg is worth 1 - D(T)."""
        accruals = np.diff(swap.payments, prepend=0.0) * MODEL_YEAR / days_in_a_year
        flows, times = swap.value * accruals, np.append(self.times, swap.time)
        flows[-1] += 1
        # Each payment's log discount factor is linear in that rate, and constant up to the last pillar.
        at_0, at_1 = (
            RateCurve(times, np.append(self.zero_rates, rate)).zero_rate(swap.payments) * swap.payments
            for rate in (0.0, 1.0)
        )
        flows, slopes = flows * np.exp(-at_0), at_1 - at_0
        fixed, moving = float(flows[slopes == 0].sum()), np.array([flows, slopes]).T[slopes != 0].tolist()

        def value(zero_rate: float) -> float:
            return 1 - fixed - sum(flow * math.exp(-slope * zero_rate) for flow, slope in moving)

        return rising_root(value, 2 * LOWEST_RATE, 2 * HIGHEST_RATE, swap.value, swap.value + 1e-3)
