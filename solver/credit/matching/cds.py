"""Between a name's CDS quote and its distance to default."""

from dataclasses import dataclass

import numpy as np

from solver.credit.conventions.legs import Legs
from solver.credit.conventions.periods import Periods
from solver.credit.conventions.rate_curve import RateCurve
from solver.credit.market.leg_table import LegTable, par_spreads
from solver.credit.one_name.law import default_law
from solver.credit.one_name.process import Axis, Process, span
from solver.numerics.arrays import Floats
from solver.numerics.caching import cached_property
from solver.schema.requests import Jump

_NEAREST = 1e-4
_STEP = 0.03  # of the axis: an x₀ then gives its spread back to about 1e-10


def cds_axis(process: Process, times: Floats) -> Axis:
    return Axis.of(process, *span(times), _STEP)


@dataclass(frozen=True)
class Inversion:
    """One contract's legs by distance to default. Spreads, coupons and upfronts are per unit of loss, 1 - R."""

    axis: Axis
    table: LegTable

    @classmethod
    def of(cls, process: Process, axis: Axis, protection: Floats, annuity: Floats) -> "Inversion":
        # Below these spreads, the default law's own error would decide x₀.
        return cls(axis, LegTable.of(protection, annuity, 1e-8 if process.jumps else 1e-11))

    @cached_property
    def bounds(self) -> Floats:
        """The positions of the nearest and the farthest x₀."""
        return np.append(self.axis.positions(np.array([_NEAREST])), self.table.last)

    @property
    def spread_range(self) -> Floats:
        """The widest and the tightest."""
        return par_spreads(*self.table.legs(self.bounds))

    def distances(self, coupons: Floats, upfronts: Floats) -> tuple[Floats, Floats]:
        """Each x₀, or the nearest one; and -1, 0 or +1 for a quote that is too tight, in reach or too wide."""
        positions = self.table.positions(coupons, upfronts)
        inside = np.clip(positions, *self.bounds)
        return self.axis.distances(inside), np.sign(inside - positions)


@dataclass(frozen=True)
class CdsTable:
    """One CDS's par spreads in calendar time, as fractions a year per unit of loss given default: spread / (1 - R)."""

    mu: float
    periods: Periods
    curve: RateCurve
    continuous: bool
    jumps: tuple[Jump, ...] = ()

    def spread(self, x0: Floats) -> Floats:
        legs = Legs.of(self.periods, self.curve)
        defaulted = default_law(self.mu, self.periods.ends, self.continuous, self.jumps)(x0)
        return par_spreads(legs.protection(defaulted), legs.annuity(defaulted))
