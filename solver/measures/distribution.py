"""The distribution of the pool's loss. The chance of a loss above a strike is a thin tranche's expected loss."""

from collections.abc import Iterable, Iterator

import numpy as np

from solver.credit.conventions.periods import Periods
from solver.credit.deal import Deal
from solver.engine.by_name import is_by_name
from solver.engine.drawn_losses import pool_loss
from solver.engine.grid import Grid
from solver.joint.deal import JointDeal
from solver.measures.price_figures import Figures, entry
from solver.measures.prices import price_parts
from solver.mlmc.errors import Estimates
from solver.mlmc.total import Total
from solver.numerics.arrays import Floats
from solver.schema.options import Accuracy, Numerics
from solver.schema.results import LossDistribution, Notice

# In basis points of the original pool: (up to, step). They are closest where the chances fall fastest.
_STEPS = (400, 10), (1000, 25), (2000, 50), (4000, 100), (10_000, 250)
_ROUND_STRIKES = np.unique(np.concatenate([np.arange(0, end + 1, step) for end, step in _STEPS])) / 1e4
_FIRST_LOSSES = np.array([0, 0.2, 0.5, 1, 2, 4, 7]) / 1e4  # early on, a large pool has lost next to nothing
_LOOSER = 5  # than the prices' tolerance: a thin tranche is several times as noisy as a traded one
_ALWAYS = np.array([*range(11), 12, 15, 20, 25, 30]) / 100
_JUST_BELOW = 1e-6
_SAME = 1e-9


class Distribution:
    def __init__(self, deal: Deal, points: Iterable[float], accuracy: Accuracy, numerics: Numerics) -> None:
        """`points` are further strikes."""
        pool = deal.pool
        self._periods = len(deal.times)
        self.strikes = _strikes(deal, points)
        cells = _cells(deal, self.strikes - pool.realised_loss)
        is_open = (self.strikes > pool.realised_loss - _SAME) & (cells[1] > cells[0])
        self._known = np.where(is_open, np.nan, self.strikes < pool.realised_loss + _SAME)
        cells, self._cell_of = np.unique(cells[:, is_open], axis=1, return_inverse=True)
        thin = deal.with_tranches(np.vstack([cells + pool.realised_loss, np.zeros(cells.shape[1])]))
        looser = {name: min(_LOOSER * getattr(accuracy, name), 1) for name in ("abs", "rel")}
        accuracy = accuracy.model_copy(update=looser)
        grid = thin.joint.grid if isinstance(thin, JointDeal) else Grid.choose(thin, accuracy, numerics)
        self.estimands = price_parts(thin, grid, accuracy)

    def chances(self, total: Total) -> Estimates:
        """By (strike, period)."""
        lost, is_open = Figures(total).lost[self._cell_of.ravel()], np.isnan(self._known)
        chances = Estimates.exact(np.repeat(self._known[:, None], self._periods, axis=1))
        chances.value[is_open], chances.std_error[is_open], chances.bias[is_open] = (
            lost.value,
            lost.std_error,
            lost.bias,
        )
        return Estimates(_in_order(chances.value), chances.std_error, chances.bias)

    @staticmethod
    def warnings(total: Total) -> Iterator[Notice]:
        if not total.converged:
            message = "The loss distribution is rougher than was aimed at. Its errors say what was reached."
            yield Notice(code="rough_distribution", message=f"{message} A larger accuracy.budget may lower them.")


def listed(periods: Periods, strikes: Floats, chances: Estimates) -> list[LossDistribution]:
    by_period = Estimates(chances.value.T, chances.std_error.T, chances.bias.T)
    return [
        LossDistribution(
            time=time,
            payment_date=periods.dates.payments[period] if periods.dates else None,
            strikes=strikes.tolist(),
            exceeded=[entry(by_period[period], at) for at in range(len(strikes))],
        )
        for period, time in enumerate(periods.ends.tolist())
    ]


def _possible_losses(deal: Deal) -> Floats | None:
    """After 0, 1, 2 … defaults, where it does not matter whose they are. The chances then fall in steps."""
    pool, ceiling = deal.pool, deal.lost.ceiling
    if not pool.size or (is_by_name(deal) and np.ptp(pool.losses) > _SAME * ceiling):
        return None
    return pool_loss(deal, np.linspace(0, ceiling, pool.size + 1))


def _strikes(deal: Deal, points: Iterable[float]) -> Floats:
    """From 0 to the most that the pool can lose, and closest just above what it has lost."""
    realised, most = deal.pool.realised_loss, deal.pool.realised_loss + deal.lost.highest
    near = np.ceil(realised * 1e3) / 1e3 + _ROUND_STRIKES[1:40]
    strikes = np.concatenate([_ROUND_STRIKES[realised < _ROUND_STRIKES], realised + _FIRST_LOSSES, near])
    if (steps := _possible_losses(deal)) is not None:
        # Where steps are wider than the strikes' gaps, both sides of each step stand in for the strikes.
        reach = max((end / 1e4 for end, gap in _STEPS if gap / 1e4 < 1.1 * (steps[1] - steps[0])), default=0)
        steps = steps[steps <= realised + reach + _SAME]
        strikes = np.concatenate([strikes[strikes > steps[-1]], steps, steps[1:] - _JUST_BELOW])
    return np.unique(np.round(np.minimum(np.concatenate([strikes, _ALWAYS, [most], list(points)]), most), 10))


def _cells(deal: Deal, strikes: Floats) -> Floats:
    """By (start or end, strike): each one's thin tranche, in losses still to come; empty where none is needed."""
    pool, ceiling = deal.pool, deal.lost.highest
    if (steps := _possible_losses(deal)) is not None:
        steps = steps - pool.realised_loss
        above = np.searchsorted(steps, strikes + _SAME)
        return np.array([steps[np.maximum(above - 1, 0)], steps[np.minimum(above, len(steps) - 1)]])
    gaps = np.gradient(strikes)
    if pool.size:
        first = pool.losses.min()
        cells = np.where(strikes < first - _SAME, [[0], [first]], [strikes - gaps / 2, strikes + gaps / 2])
        return np.clip(np.where(strikes < ceiling - _SAME, cells, ceiling), 0, ceiling)
    halves = np.clip(np.minimum(gaps / 8, np.minimum(strikes, ceiling - strikes) / 2), 0, None)
    return np.array([strikes - halves, strikes + halves * np.where(halves > _SAME, 1, -1)])


def _in_order(chances: Floats) -> Floats:
    """Falling with the strike and rising with time: the mean of the nearest such tables above and below."""
    above = np.maximum.accumulate(np.maximum.accumulate(chances[::-1], axis=0)[::-1], axis=1)
    below = np.minimum.accumulate(np.minimum.accumulate(chances, axis=0)[:, ::-1], axis=1)[:, ::-1]
    return np.asarray((above + below) / 2)
