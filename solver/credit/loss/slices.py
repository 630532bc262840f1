"""How much of each tranche an amount eats: the pool's loss from below, or its recoveries from above."""

from dataclasses import dataclass, replace
from functools import lru_cache
from typing import NamedTuple

import numpy as np
from scipy.special import bdtrc

from solver.credit.loss.strikes import Strikes
from solver.numerics.arrays import Floats, Ints, compiled, within_kernels
from solver.numerics.caching import cached_property
from solver.numerics.lanes import GROUP, LANES, clamped, filled, load, store, zeros

# Chances at which a finite pool's payoffs are tabulated. Even in √p, as a binomial's spread is near p = 0.
INTERVALS = 4096
KNOTS = np.linspace(0, 1, INTERVALS + 1) ** 2
_NO_WEIGHTS = np.empty((0, 0))


class Knee(NamedTuple):
    """Beyond the amount `at`, each further unit counts `slope` times."""

    at: float
    slope: float


@dataclass(frozen=True)
class Slices:
    """clip(amount - start, 0, width) / width for each tranche. A tranche of no width is never eaten."""

    starts: Floats
    widths: Floats
    ceiling: float
    """The amount if every name defaults."""
    names: int | None = None
    """With this many equal names, the number of defaults is binomial with chance amount / ceiling."""
    knee: Knee | None = None
    """For a finite pool's losses, where deep defaults recover nothing. Amounts, ceiling and strikes are before it."""

    @cached_property
    def scales(self) -> Floats:
        return np.divide(1, self.widths, out=np.zeros_like(self.widths), where=self.widths > 0)

    @property
    def highest(self) -> float:
        """The ceiling, with what the knee adds."""
        return self.knee.at + (self.ceiling - self.knee.at) * self.knee.slope if self.knee else self.ceiling

    @cached_property
    def most(self) -> Floats:
        """The largest fraction that can be eaten."""
        room = self.highest - self.starts
        return np.where(room > 1e-12, np.minimum(room * self.scales, 1), 0.0)  # 60% is not hit at 40% recovery

    @cached_property
    def strikes(self) -> tuple[Floats, Ints]:
        """The amounts at which tranches start or end, in order; and which they are, by (start or end, tranche)."""
        ends = np.array([self.starts, self.starts + self.widths * (self.most > 0)])
        if self.knee:
            ends = np.minimum(ends, self.knee.at + (ends - self.knee.at) / self.knee.slope)
        strikes, which = np.unique(np.minimum(np.round(ends, 14), self.ceiling), return_inverse=True)
        return strikes, which.reshape(2, -1)

    @cached_property
    def terms(self) -> tuple[Floats, Ints, Floats]:
        """Each fraction as a sum of base amounts min(amount, strike): the strikes; their places, and their weights.

        Places and weights are by (term, tranche). Beyond a knee K, the base amount B(k) counts slope × B(k), less
        (slope - 1) × B(K).
        """
        (strikes, ends), weights = self.strikes, np.array([-self.scales, self.scales])
        if self.knee is None or not (beyond := strikes[ends] > self.knee.at).any():
            return strikes, ends, weights
        extra, with_knee = (self.knee.slope - 1) * beyond * weights, np.union1d(strikes, [self.knee.at])
        places = np.searchsorted(with_knee, np.vstack([strikes[ends], np.full(len(self.starts), self.knee.at)]))
        return with_knee, places, np.vstack([weights + extra, -extra.sum(axis=0)])

    @cached_property
    def within_reach(self) -> "Slices":
        """Those of which anything can be eaten."""
        return replace(self, starts=self.starts[self.most > 0], widths=self.widths[self.most > 0])

    def fractions(self, amounts: Floats) -> Floats:
        """By (tranche, period, path), for large-pool amounts by (period, path)."""
        if self._is_finite and len(self.starts) > len(self._strikes.values):  # a table by strike is then the smaller
            by_strike = self.looked_up(_by_strike(self._excesses, len(self._strikes.values)), amounts)
            return self._strikes.of_tranches(by_strike.reshape(len(by_strike), -1)).reshape(-1, *amounts.shape)
        if self._is_finite:
            return self.looked_up(self.at_knots, amounts)
        starts, scales, most = self._bounds[:, :, None, None]
        eaten = amounts - starts
        eaten *= scales
        return np.asarray(np.clip(eaten, 0, most, out=eaten))

    @cached_property
    def at_knots(self) -> Floats:
        """A finite pool's fractions, by (tranche, knot)."""
        return self._strikes.of_tranches(_by_strike(self._excesses, len(self._strikes.values)))

    def netted_at_knots(self, holdings: Floats) -> Floats:
        """Sums of `at_knots`, for holdings by (row, tranche). For thousands of tranches, that table is too large."""
        by_strike = _by_strike(self._excesses, len(self._strikes.values))
        return np.asarray(np.einsum("rs,sk->rk", self._strikes.netted(holdings), by_strike))

    def looked_up(self, table: Floats, amounts: Floats) -> Floats:
        """By (row, period, path), from any weighted sums of `at_knots` by (row, knot)."""
        flat = np.ascontiguousarray(amounts, float).ravel()
        return _looked_up(flat, self.ceiling, np.ascontiguousarray(table)).reshape(len(table), *amounts.shape)

    def summed(self, amounts: Floats, by_period: Floats, by_path: Floats | None) -> tuple[Floats, Floats]:
        """Two weighted sums of `fractions`, which is never held whole. The paths are a multiple of GROUP.

        The first is over periods, for both rows of `by_period`, by (row, tranche, path). The second is over the paths
        at each place in a group, by (tranche × period, place); without `by_path` it has no rows.
        """
        weights = _NO_WEIGHTS if by_path is None else by_path[None]
        if not self._is_finite or self._is_linear:
            return _summed(np.ascontiguousarray(amounts), self._bounds, by_period, weights)
        strikes, amounts = self._strikes, np.ascontiguousarray(amounts, float)
        terms = len(strikes.values), strikes.rows, strikes.weights
        sums, curves = _summed_excesses(amounts, self.ceiling, self._excesses, *terms, by_period, weights)
        return sums, strikes.of_tranches(_by_strike(curves, len(strikes.values))).reshape(-1, GROUP)

    @property
    def _is_finite(self) -> bool:
        return self.names is not None and self.ceiling > 0

    @cached_property
    def _is_linear(self) -> bool:
        """Whether each tranche takes all of the amount or none, as is usual for recoveries. Then it needs no table."""
        strikes = self.terms[0]
        return bool(((strikes <= 0) | (strikes >= self.ceiling)).all())

    @cached_property
    def _bounds(self) -> Floats:
        return np.array([self.starts, self.scales, self.most])

    @cached_property
    def _strikes(self) -> Strikes:
        """In numbers of defaults."""
        (strikes, ends, weights), each = self.terms, self.ceiling / (self.names or 1)
        return Strikes.of(np.round(strikes / each, 10), ends, -each * weights)

    @property
    def _excesses(self) -> Floats:
        return _excesses(self._strikes.values.tobytes(), self.names)


@lru_cache(maxsize=24)  # a few parts of a job, each with the losses and recoveries of a few pools
def _excesses(counts: bytes, names: int) -> Floats:
    """E[(defaults - count)⁺] in lanes of counts, by (block of LANES counts × knot, lane)."""
    strikes = np.frombuffer(counts)
    table = zeros(-(-len(strikes) // LANES) * len(KNOTS), strikes.dtype)
    for at, count in enumerate(strikes[strikes < names]):
        excess, beyond = _binomial_tail(int(count), names)
        table.reshape(-1, len(KNOTS), LANES)[at // LANES, :, at % LANES] = excess - count % 1 * beyond
    return table


def _by_strike(blocks: Floats, strikes: int) -> Floats:
    """By (strike, row), from lanes of strikes by (block × row, lane)."""
    count = -(-strikes // LANES)
    return (
        blocks.reshape(count, len(blocks) // count, LANES)
        .swapaxes(1, 2)
        .reshape(count * LANES, len(blocks) // count)[:strikes]
    )


@lru_cache(maxsize=512)
def _binomial_tail(count: int, names: int) -> tuple[Floats, Floats]:
    """E[(K - m)⁺] = N p P(Bin(N - 1, p) ≥ m) - m P(K > m), and P(K > m), at each knot p. K is Bin(N, p)."""
    beyond = bdtrc(count, names, KNOTS)
    return names * KNOTS * (bdtrc(count - 1, names - 1, KNOTS) if count else 1.0) - count * beyond, beyond


@within_kernels
def find_knots(amounts: Floats, ceiling: float, knots: Ints, shares: Floats, intervals: int) -> None:
    """Payoffs are linear in the chance between knots, so that tranches still add up to the index exactly."""
    for at in range(len(amounts)):
        squared = min(max(amounts[at] / ceiling, 0.0), 1.0) * intervals**2
        knot = min(np.floor(np.sqrt(squared)), intervals - 1.0)
        knots[at], shares[at] = np.uint32(knot), (squared - knot * knot) / (2 * knot + 1)


@compiled
def _looked_up(amounts: Floats, ceiling: float, table: Floats) -> Floats:
    values = np.empty((len(table), len(amounts)))
    knots, shares = np.empty(len(amounts), np.uint32), np.empty(len(amounts))
    find_knots(amounts, ceiling, knots, shares, INTERVALS)
    for row in range(len(table)):
        for at in range(len(amounts)):
            left = table[row, knots[at]]
            values[row, at] = left + shares[at] * (table[row, knots[at] + np.uint32(1)] - left)
    return values


@compiled
def _summed_excesses(
    amounts: Floats,
    ceiling: float,
    table: Floats,
    strikes: int,
    rows: Ints,
    weights: Floats,
    by_period: Floats,
    by_path: Floats,
) -> tuple[Floats, Floats]:
    """The strikes are in lanes, so many cost what one does. The curves stay so, with a row a period and place."""
    (periods, paths), tranches, blocks = amounts.shape, rows.shape[1], len(table) // (INTERVALS + 1)
    sums, curves = np.empty((2, tranches, paths)), zeros(blocks * periods * GROUP * len(by_path), amounts.dtype)
    knots, shares = np.empty((periods, LANES), np.uint32), np.empty((periods, LANES))
    by_lane, by_strike, zero = zeros(2, amounts.dtype), zeros(2 * blocks * LANES, amounts.dtype), filled(amounts, 0.0)
    for path in range(0, paths, LANES):
        for period in range(periods):
            find_knots(amounts[period, path : path + LANES], ceiling, knots[period], shares[period], INTERVALS)
        for block in range(blocks):
            for lane in range(LANES):
                first = second = zero
                for period in range(periods):
                    knot = block * (INTERVALS + 1) + np.int64(knots[period, lane])
                    left = load(table, knot, 0)
                    excess = left + shares[period, lane] * (load(table, knot + 1, 0) - left)
                    first, second = first + by_period[0, period] * excess, second + by_period[1, period] * excess
                    if len(by_path):
                        row = (block * periods + period) * GROUP + path % GROUP + lane
                        store(curves, row, 0, load(curves, row, 0) + by_path[0, path + lane] * excess)
                store(by_lane, 0, 0, first)
                store(by_lane, 1, 0, second)
                for strike in range(block * LANES, min((block + 1) * LANES, strikes)):
                    by_strike[2 * strike, lane] = by_lane[0, strike % LANES]
                    by_strike[2 * strike + 1, lane] = by_lane[1, strike % LANES]
        for leg in range(2):
            of_leg = sums[leg]
            for tranche in range(tranches):
                total = zero
                for term in range(len(rows)):
                    total = total + weights[term, tranche] * load(by_strike, 2 * rows[term, tranche] + leg, 0)
                store(of_leg, tranche, path, total)
    return sums, curves


@compiled
def _summed(amounts: Floats, terms: Floats, by_period: Floats, by_path: Floats) -> tuple[Floats, Floats]:
    (periods, paths), tranches = amounts.shape, terms.shape[1]
    sums, rows = np.zeros((2, tranches, paths)), tranches * periods * len(by_path)
    curves = zeros(rows * GROUP // LANES, amounts.dtype).reshape(rows, GROUP)
    block, zero, firsts, seconds = zeros(periods, amounts.dtype), filled(amounts, 0.0), sums[0], sums[1]
    for path in range(0, paths, LANES):
        for period in range(periods):
            store(block, period, 0, load(amounts, period, path))
        weights = load(by_path, 0, path) if len(by_path) else zero
        for tranche in range(tranches):
            start, scale, most = terms[0, tranche], terms[1, tranche], terms[2, tranche]
            if most == 0:
                continue
            first = second = zero
            for period in range(periods):
                eaten = clamped((load(block, period, 0) - start) * scale, 0.0, most)
                first, second = first + by_period[0, period] * eaten, second + by_period[1, period] * eaten
                if len(by_path):
                    row, place = tranche * periods + period, path % GROUP
                    store(curves, row, place, load(curves, row, place) + weights * eaten)
            store(firsts, tranche, path, first)
            store(seconds, tranche, path, second)
    return sums, curves
