"""What shifts of the market do to trades' clean values. Risk bumps, scenarios and explanations all come to this."""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from solver.credit.deal import Deal
from solver.credit.trades import Trades
from solver.joint.deal import JointDeal
from solver.measures.closed_forms import exact_values
from solver.measures.differences import Differences, differences, shared_grid
from solver.measures.holdings import Holdings
from solver.measures.tolerance import Options, Tolerance
from solver.mlmc.errors import Estimates, LevelStatistics
from solver.mlmc.total import Total
from solver.numerics.arrays import Floats, Mask
from solver.numerics.caching import cached_property

_SAME = 1e-9  # relative: what solving for x₀ and the clock leaves
_ROUNDING = 1e-11  # of a notional: what that leaves in a closed form


class Changes(NamedTuple):
    """Weighted sums of the values in several states. In a state that is None, nothing is left of any trade."""

    states: Sequence[Deal | None]
    weights: Floats
    """By (row, state)."""


class Revaluation:
    def __init__(
        self,
        changes: Changes,
        trades: Trades,
        options: Options,
        tolerance: Tolerance | Callable[[Deal], Tolerance],
        known: Callable[[Floats], Floats] | None = None,
    ) -> None:
        """The tolerance may depend on the tranches. `known` gives, from their terms, an upfront to add to each."""
        self._known = known
        self._changes, self._trades, self._options, self._tolerance = changes, trades, options, tolerance
        states = [
            state for state, column in zip(changes.states, changes.weights.T, strict=True) if state and column.any()
        ]
        held = ~trades.is_index & ~trades.is_name
        self._holdings = Holdings.of(states[0], trades, held) if states and held.any() else None
        self._deals: list[Deal] = []
        if self._holdings:
            self._deals, weights, most = _distinct(changes, self._holdings.deal.tranches)
            self._weights = weights / np.where(most > 0, most, 1)  # per unit of the most that remains in any state
            self._amounts = trades.amounts.copy()
            self._amounts[held] *= most[self._holdings.lows]
            self._book = self._holdings.book(self._amounts)
            if plain := [deal for deal in self._deals if not isinstance(deal, JointDeal)]:
                shared_grid(plain, options)  # it refuses an unstable scheme, before any job exists

    @cached_property
    def estimands(self) -> list[Differences]:
        """There are none where no paths are needed."""
        if not self._deals:
            return []
        tolerance = self._tolerance if isinstance(self._tolerance, Tolerance) else self._tolerance(self._deals[0])
        return list(differences(self._deals, self._weights, self._options, self._book, tolerance))

    def figures(self, total: Total | None) -> tuple[Estimates, Estimates]:
        """In currency: by (row, trade), and by row for all the trades together."""
        (states, weights), holdings = self._changes, self._holdings
        exact = np.zeros((len(weights), len(self._trades)))
        for state, column in zip(states, weights.T, strict=True):
            if state and column.any():
                exact += np.outer(column, exact_values(state, self._trades, self._options.own_quotes))
        exact[np.abs(exact) < _ROUNDING * np.abs(self._trades.amounts)] = 0
        if self._known and holdings:
            upfronts = holdings.mixed(self._known(holdings.deal.tranches)[:, None])[:, 0]
            exact += holdings.of_all(Estimates.exact(upfronts)).value * self._amounts
        by_trade, together = Estimates.exact(exact), Estimates.exact(exact.sum(axis=1))
        if not (total and holdings):
            return by_trade, together
        rows, columns = len(weights), len(self._book.holdings) + 1

        def means(stats: LevelStatistics) -> Floats:
            by_row = stats.target_means.reshape(len(stats.levels), rows, columns, -1)
            return holdings.mixed(by_row).reshape(len(stats.levels), -1, by_row.shape[-1])

        like = (columns * np.arange(rows)[:, None] + holdings.lows).ravel()
        tranches = holdings.of_all(total.estimates(means, like).reshaped(rows, -1)).times(self._amounts)
        book = total.targets[columns - 1 :: columns].times(self._book.gross)
        return Estimates.added([by_trade, tranches]), Estimates.added([together, book])

    def missed(self, total: Total) -> Mask:
        """Which trades have a figure whose error is above its tolerance."""
        assert self._holdings
        missed = np.zeros(len(self._trades), bool)
        by_row = (total.targets.rmse > total.tolerances).reshape(len(self._changes.weights), -1)
        missed[self._holdings.held] = by_row[:, self._holdings.lows].any(axis=0)
        return missed


def _distinct(changes: Changes, tranches: Floats) -> tuple[list[Deal], Floats, Floats]:
    """Deals that price alike are taken as one, so that a shift which changes nothing gives exactly 0.

    Returns those deals; their weights by (row, deal, tranche), for each tranche's original notional; and the most that
    remains of each tranche in any state.
    """
    deals: list[Deal] = []
    weights: list[Floats] = []
    most = np.zeros(tranches.shape[1])
    for state, column in zip(changes.states, changes.weights.T, strict=True):
        if state is None or not column.any():
            continue
        most = np.maximum(most, state.with_tranches(tranches).remaining)
        for share, term in (1.0, state), *state.besides:
            at = next((at for at, deal in enumerate(deals) if _price_alike(deal, term)), len(deals))
            if at == len(deals):
                deals.append(term.with_tranches(tranches))
                weights.append(np.zeros((len(column), len(most))))
            weights[at] += share * np.outer(column, deals[at].remaining)
    by_deal = np.reshape(weights, (len(deals), len(changes.weights), len(most)))
    by_deal[np.abs(by_deal) < 1e-12] = 0
    counted = np.flatnonzero(by_deal.any(axis=(1, 2)))
    return [deals[at] for at in counted], by_deal[counted].swapaxes(0, 1), most


def _price_alike(one: Deal, other: Deal) -> bool:
    if getattr(one, "joint", None) is not getattr(other, "joint", None):
        return False

    def inputs(deal: Deal) -> list[Floats]:
        pool, setting, legs = deal.pool, deal.setting, deal.setting.legs
        numbers = [deal.rho, setting.mu, pool.size or 0, pool.realised_loss, pool.realised_recovery, legs.accrued]
        numbers += [number for kind in setting.jumps for number in (kind.intensity, kind.mean_size, kind.shape)]
        return [np.array(numbers), deal.times, legs.coupons, legs.default_discounts, pool.x0, pool.weights, pool.losses]

    return one is other or all(
        mine.shape == theirs.shape and (np.abs(mine - theirs) <= _SAME * np.abs(mine)).all()
        for mine, theirs in zip(inputs(one), inputs(other), strict=True)
    )
