"""How much of each tranche an amount eats: the pool's loss from below, or its recoveries from above."""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np
from scipy.special import bdtrc

from solver.numerics.arrays import Floats, Ints, compiled
from solver.numerics.caching import cached_property
from solver.numerics.lanes import LANES, clamped, filled, load, store, zeros

# Chances at which a finite pool's payoffs are tabulated. Even in √p, as a binomial's spread is near p = 0.
_INTERVALS = 4096
_KNOTS = np.linspace(0, 1, _INTERVALS + 1) ** 2
_NO_TABLE = np.empty((0, 0))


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

    @cached_property
    def most(self) -> Floats:
        """The largest fraction that can be eaten."""
        room = self.ceiling - self.starts
        return np.where(room > 1e-12, np.minimum(room * self.scales, 1), 0.0)  # 60% is not hit at 40% recovery

    @cached_property
    def strikes(self) -> tuple[Floats, Ints]:
        """The amounts at which tranches start or end, in order; and which they are, by (start or end, tranche)."""
        ends = np.array([self.starts, self.starts + self.widths * (self.most > 0)])
        strikes, which = np.unique(np.minimum(np.round(ends, 14), self.ceiling), return_inverse=True)
        return strikes, which.reshape(2, -1)

    def fractions(self, amounts: Floats) -> Floats:
        """By (tranche, period, path), for large-pool amounts by (period, path)."""
        flat = np.ascontiguousarray(amounts, float).ravel()
        eaten = _fractions(flat, self._terms, self.ceiling, *self._table)
        return eaten.reshape(len(self.starts), *amounts.shape)

    def summed(self, amounts: Floats, by_period: Floats, by_path: Floats | None) -> tuple[Floats, Floats]:
        """Two weighted sums of `fractions`, which is never held whole. The paths are a multiple of LANES.

        The first is over periods, for both rows of `by_period`, by (row, tranche, path). The second is over the paths
        in each lane, by (tranche × period, lane); without `by_path` it has no rows.
        """
        weights = _NO_TABLE if by_path is None else by_path[None]
        return _summed(np.ascontiguousarray(amounts), self._terms, self.ceiling, *self._table, by_period, weights)

    @cached_property
    def _terms(self) -> Floats:
        return np.array([self.starts, self.scales, self.most])

    @property
    def _table(self) -> tuple[Floats, Floats]:
        """E[(amount - strike)⁺] by (strike, knot), and each tranche's two rows. The large pool has no table.

        It is linear in the strike between whole numbers of defaults. So very many strikes lie between rows for those.
        """
        strikes, which = self.strikes
        if self.names is None or self.ceiling <= 0:
            return _NO_TABLE, _NO_TABLE
        defaults = strikes / self.ceiling * self.names
        if len(strikes) > self.names + 1:
            return _excesses(np.arange(self.names + 1.0).tobytes(), self.ceiling, self.names), defaults[which]
        return _excesses(defaults.tobytes(), self.ceiling, self.names), which.astype(float)


@lru_cache(maxsize=12)
def _excesses(counts: bytes, ceiling: float, names: int) -> Floats:
    table = np.zeros((len(np.frombuffer(counts)), len(_KNOTS)))
    for row, defaults in zip(table, np.frombuffer(counts), strict=True):
        if defaults < names:
            excess, beyond = _binomial_tail(int(defaults), names)
            row[:] = ceiling / names * (excess - defaults % 1 * beyond)
    return table


@lru_cache(maxsize=512)
def _binomial_tail(count: int, names: int) -> tuple[Floats, Floats]:
    """E[(K - m)⁺] = N p P(Bin(N - 1, p) ≥ m) - m P(K > m), and P(K > m), at each knot p. K is Bin(N, p)."""
    beyond = bdtrc(count, names, _KNOTS)
    return names * _KNOTS * (bdtrc(count - 1, names - 1, _KNOTS) if count else 1.0) - count * beyond, beyond


@compiled
def _knots(amounts: Floats, ceiling: float, knots: Ints, shares: Floats) -> None:
    """Payoffs are linear in the chance between knots, so that tranches still add up to the index exactly."""
    for at in range(len(amounts)):
        squared = min(max(amounts[at] / ceiling, 0.0), 1.0) * _INTERVALS**2
        knot = min(np.floor(np.sqrt(squared)), _INTERVALS - 1.0)
        knots[at], shares[at] = np.uint32(knot), (squared - knot * knot) / (2 * knot + 1)


@compiled
def _look_up(table: Floats, start: float, end: float, scale: float, knots: Ints, shares: Floats, eaten: Floats) -> None:
    """Between two rows of the table, which need not be whole."""
    eaten[:] = 0
    _add_difference(table[int(start)], table[int(end)], scale, knots, shares, eaten)
    for row, sign in (start, 1), (end, -1):
        if row % 1:
            _add_difference(table[int(row) + 1], table[int(row)], sign * scale * (row % 1), knots, shares, eaten)


@compiled
def _add_difference(lower: Floats, upper: Floats, scale: float, knots: Ints, shares: Floats, eaten: Floats) -> None:
    for at in range(len(eaten)):
        knot, following = knots[at], knots[at] + np.uint32(1)
        left, right = lower[knot] - upper[knot], lower[following] - upper[following]
        eaten[at] += scale * (left + shares[at] * (right - left))


@compiled
def _fractions(amounts: Floats, terms: Floats, ceiling: float, table: Floats, rows: Floats) -> Floats:
    eaten = np.empty((terms.shape[1], len(amounts)))
    knots, shares = np.empty(len(amounts), np.uint32), np.empty(len(amounts))
    if len(table):
        _knots(amounts, ceiling, knots, shares)
    for tranche in range(len(eaten)):
        row, start, scale, most = eaten[tranche], terms[0, tranche], terms[1, tranche], terms[2, tranche]
        if len(table):
            _look_up(table, rows[0, tranche], rows[1, tranche], scale, knots, shares, row)
        else:
            for at in range(len(row)):
                row[at] = min(max((amounts[at] - start) * scale, 0.0), most)
    return eaten


@compiled
def _summed(
    amounts: Floats, terms: Floats, ceiling: float, table: Floats, rows: Floats, by_period: Floats, by_path: Floats
) -> tuple[Floats, Floats]:
    (periods, paths), tranches = amounts.shape, terms.shape[1]
    sums, curves = np.zeros((2, tranches, paths)), zeros(tranches * periods * len(by_path), amounts)
    block, looked_up, zero = zeros(periods, amounts), zeros(periods, amounts), filled(amounts, 0.0)
    knots, shares = np.empty(periods * LANES, np.uint32), np.empty(periods * LANES)
    firsts, seconds, flat_block, flat_looked_up = sums[0], sums[1], block.ravel(), looked_up.ravel()
    for path in range(0, paths, LANES):
        for period in range(periods):
            store(block, period, 0, load(amounts, period, path))
        if len(table):
            _knots(flat_block, ceiling, knots, shares)
        weights = load(by_path, 0, path) if len(by_path) else zero
        for tranche in range(tranches):
            start, scale, most = terms[0, tranche], terms[1, tranche], terms[2, tranche]
            if most == 0:
                continue
            if len(table):
                _look_up(table, rows[0, tranche], rows[1, tranche], scale, knots, shares, flat_looked_up)
            first = second = zero
            for period in range(periods):
                if len(table):
                    eaten = load(looked_up, period, 0)
                else:
                    eaten = clamped((load(block, period, 0) - start) * scale, 0.0, most)
                first, second = first + by_period[0, period] * eaten, second + by_period[1, period] * eaten
                if len(by_path):
                    row = tranche * periods + period
                    store(curves, row, 0, load(curves, row, 0) + weights * eaten)
            store(firsts, tranche, path, first)
            store(seconds, tranche, path, second)
    return sums, curves
