"""Between a name's CDS spread and its distance to default."""

import numpy as np
from scipy.interpolate import CubicSpline

from solver.arrays import Floats, Mask
from solver.credit.curve import Curve
from solver.credit.defaults import default_law
from solver.credit.legs import Legs
from solver.credit.periods import Periods
from solver.credit.process import FARTHEST, Process
from solver.schema import RequestError
from solver.schema.requests import Jump

_NEAREST = 1e-4
_SMALLEST_SPREAD = 1e-11
_SMALLEST_ANNUITY = 1e-6


class CdsTable:
    """Spreads here are fractions a year, per unit of loss given default: spread / (1 - R).

    They fall as x₀ grows, so one table serves any number of names, however distressed.
    """

    def __init__(
        self, mu: float, periods: Periods, curve: Curve, continuous: bool, jumps: tuple[Jump, ...] = ()
    ) -> None:
        self._law = default_law(mu, periods.ends, continuous, jumps)
        self._legs = Legs.of(periods, curve)
        x0 = np.append(
            np.geomspace(_NEAREST, 1, 250, endpoint=False),
            np.geomspace(1, min(Process(mu, jumps).reach(5.5), FARTHEST), 350),
        )
        spreads = self.spread(x0)
        usable = (spreads > _SMALLEST_SPREAD) & (self._legs.annuity(self._law(x0)) > _SMALLEST_ANNUITY)
        usable[:-1] &= spreads[:-1] > np.maximum.accumulate(spreads[::-1])[::-1][1:]
        if usable.sum() < 2:
            raise RequestError.at("/model", f"With the drift μ = {mu:.3g}, no name can be in default on a payment date")
        self.widest, self.tightest = spreads[usable][[0, -1]]
        self._distance = CubicSpline(-np.log(spreads[usable]), x0[usable])

    def spread(self, x0: Floats) -> Floats:
        defaulted = self._law(x0)
        return self._legs.protection(defaulted) / np.maximum(self._legs.annuity(defaulted), _SMALLEST_ANNUITY)

    def reaches(self, spreads: Floats) -> Mask:
        return np.asarray((self.tightest <= spreads) & (spreads <= self.widest))

    def distance(self, spreads: Floats) -> Floats:
        """A spread out of reach gives the nearest x₀ that there is."""
        return np.asarray(self._distance(-np.log(np.clip(spreads, self.tightest, self.widest))))
