"""The measures that are slopes between two shifts. Risk jobs and marks share them."""

from collections.abc import Callable, Sequence
from functools import partial
from typing import NamedTuple

import numpy as np

from solver.credit.conventions.legs import BP
from solver.credit.deal import Deal
from solver.credit.market import shifts
from solver.credit.trades import Trades
from solver.joint.deal import JointDeal
from solver.measures.closed_forms import index_legs, index_spread
from solver.measures.revaluation import Changes, Revaluation
from solver.measures.tolerance import Options, Tolerance, tolerance_of_cs01s
from solver.numerics.arrays import Floats
from solver.numerics.caching import cached_property

_POINT = 0.01
# Prices are all but linear in the intensities. A wider bump than 1% makes more paths gain a jump, and so is quieter.
_INTENSITY_BUMP = 0.03
# A path's weight can leap when it gains a jump, so the noise falls nearly in proportion to the joint model's bump.
_JOINT_BUMP, _NUDGE = 0.2, 0.01
# With the spreads held, these measures are the small remainders of large effects, and dear to pin down.
_HELD_SPREADS_FLOORS = {"recovery01": 2.5, "rate01": 2.5, "jump01": 1.0}


class _Bump(NamedTuple):
    """A central difference, which leans to one side near the end of the parameter's range."""

    shift: Callable[[float], shifts.Shift]
    down: float
    up: float
    unit: float


def _correlation01(deal: Deal) -> _Bump:
    return _Bump(shifts.correlation_plus, min(_POINT, deal.rho), min(_POINT, (1 - deal.rho) / 2), _POINT)


def _recovery01(deal: Deal) -> _Bump:
    recoveries = deal.pool.recoveries
    return _Bump(shifts.recoveries_plus, min(_POINT, recoveries.min()), min(_POINT, (1 - recoveries.max()) / 2), _POINT)


_BUMPS: dict[str, Callable[[Deal], _Bump]] = {
    "correlation01": _correlation01,
    "recovery01": _recovery01,
    "rate01": lambda _: _Bump(shifts.rates_plus, BP, BP, BP),
    "jump01": lambda _: _Bump(lambda change: shifts.jumps_times(1 + change), _INTENSITY_BUMP, _INTENSITY_BUMP, _POINT),
}
BUMPED = tuple(_BUMPS)


def bumped(measure: str, deal: Deal, trades: Trades, options: Options) -> Revaluation:
    shift, down, up, unit = _BUMPS[measure](deal)
    changes = Changes([deal.shifted(shift(up)), deal.shifted(shift(-down))], np.array([[1, -1]]) * unit / (up + down))
    floor = _HELD_SPREADS_FLOORS.get(measure, options.risk_accuracy.correlation_floor)
    return Revaluation(changes, trades, options, Tolerance(options.risk_accuracy, floor))


class MarketBump:
    """The market move that widens an index by 1 bp, at its deal's maturity."""

    def __init__(self, index: Deal, options: Options) -> None:
        self._index, self._options = index, options
        move = partial(shifts.market_move, elasticity=options.jump_elasticity)
        self._size = _JOINT_BUMP if isinstance(index, JointDeal) else _INTENSITY_BUMP
        self._moves = move(1 + self._size), move(1 - self._size)
        self._ends = [index.shifted(each) for each in self._moves]
        wider, tighter = (index_spread(each, options.own_quotes) for each in self._ends)
        self._weights = np.array([[1, -1]]) * (BP / (wider - tighter) if wider > tighter else 0.0)

    def of(self, deal: Deal, trades: Trades) -> Revaluation:
        """The deal is the index's own, or that of a pool which moves with it."""
        ends = self._ends if deal is self._index else [deal.shifted(each) for each in self._moves]
        tolerance = partial(tolerance_of_cs01s, accuracy=self._options.risk_accuracy)
        known = partial(self._curvature, deal, ends) if isinstance(deal, JointDeal) and not deal.market.like else None
        return Revaluation(Changes(ends, self._weights), trades, self._options, tolerance, known)

    def _curvature(self, deal: JointDeal, ends: Sequence[Deal], tranches: Floats) -> Floats:
        """What a wide bump misses of the slope. It is known for the tranches' hedges, which are most of them."""
        wider, tighter = (end.joint.targets for end in ends if isinstance(end, JointDeal))
        above, below = (deal.joint.targets.on(shifts.scaled(deal.market, 1 + size)) for size in (_NUDGE, -_NUDGE))
        hedge = deal.with_tranches(tranches).tie.hedge_upfronts
        secant, slope = hedge(wider) - hedge(tighter), (hedge(above) - hedge(below)) * self._size / _NUDGE
        return np.asarray((slope - secant) * self._weights[0, 0])

    @cached_property
    def index_legs(self) -> Floats:
        """The change in the index's protection leg and annuity."""
        legs = [index_legs(each, self._options.own_quotes) for each in self._ends]
        return np.asarray(np.einsum("e,el->l", self._weights[0], legs))
