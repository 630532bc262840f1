"""How much of each tranche an amount eats: the pool's loss from below, or its recoveries from above."""

from dataclasses import dataclass

import numpy as np
from scipy.special import bdtrc

from solver.arrays import Floats, compiled
from solver.caching import cached_property

# Chances at which a finite pool's payoffs are tabulated. Even in √p, as a binomial's spread is near p = 0.
_KNOTS = np.linspace(0, 1, 4097) ** 2


@dataclass(frozen=True)
class Slices:
    """clip(amount - start, 0, width) / width for each tranche. A tranche of no width is never eaten."""

    starts: Floats
    widths: Floats
    ceiling: float
    """The amount if every name defaults."""
    names: int | None = None
    """With this many equal names, the number of defaults is binomial with chance amount / ceiling."""

    @cached_property
    def scales(self) -> Floats:
        return np.divide(1, self.widths, out=np.zeros_like(self.widths), where=self.widths > 0)

    @property
    def most(self) -> Floats:
        """The largest fraction that can be eaten."""
        room = self.ceiling - self.starts
        return np.where(room > 1e-12, np.minimum(room * self.scales, 1), 0.0)  # 60% is not hit at 40% recovery

    def fractions(self, amounts: Floats) -> Floats:
        """By (tranche, period, path), for large-pool amounts by (period, path)."""
        flat = np.ascontiguousarray(amounts).ravel()
        if self.names is None or self.ceiling <= 0:
            eaten = _clipped(flat, self.starts, self.scales, self.most)
        else:
            eaten = _tabulated(flat / self.ceiling, _KNOTS, self._tables)
        return eaten.reshape(len(self.starts), *amounts.shape)

    @cached_property
    def _tables(self) -> Floats:
        strikes, which = np.unique(np.round([self.starts, self.starts + self.widths], 14), return_inverse=True)
        lower, upper = np.array([self._excess(strike) for strike in strikes])[which.reshape(2, -1)]
        return np.asarray(np.clip((lower - upper) * self.scales[:, None], 0, 1))

    def _excess(self, strike: float) -> Floats:
        """E[(amount - strike)⁺] at each knot. With K of N defaults and c = strike / ceiling, m = ⌊cN⌋:

        E[(K/N - c)⁺] = p P(Bin(N - 1, p) ≥ m) - c P(Bin(N, p) > m).
        """
        assert self.names is not None
        if strike >= self.ceiling:
            return np.zeros_like(_KNOTS)
        within = min(int(strike / self.ceiling * self.names), self.names - 1)
        rest = bdtrc(within - 1, self.names - 1, _KNOTS) if within else 1.0
        return np.asarray(self.ceiling * _KNOTS * rest - strike * bdtrc(within, self.names, _KNOTS))


@compiled
def _clipped(amounts: Floats, starts: Floats, scales: Floats, most: Floats) -> Floats:
    eaten = np.empty((len(starts), len(amounts)))
    for tranche in range(len(starts)):
        start, scale, cap = starts[tranche], scales[tranche], most[tranche]
        for at in range(len(amounts)):
            eaten[tranche, at] = min(max((amounts[at] - start) * scale, 0.0), cap)
    return eaten


@compiled
def _tabulated(chances: Floats, knots: Floats, tables: Floats) -> Floats:
    """Linear in the chance between knots, so that tranches still add up to the index exactly."""
    eaten = np.empty((len(tables), len(chances)))
    for at in range(len(chances)):
        chance = min(max(chances[at], 0.0), 1.0)
        knot = min(int(np.sqrt(chance) * (len(knots) - 1)), len(knots) - 2)
        share = (chance - knots[knot]) / (knots[knot + 1] - knots[knot])
        for tranche in range(len(tables)):
            eaten[tranche, at] = tables[tranche, knot] + share * (tables[tranche, knot + 1] - tables[tranche, knot])
    return eaten
