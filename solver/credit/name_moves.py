"""How a deal moves when names widen or default on their own.

Each name's distance moves until its CDS has gained what it does on its own curve. The index and a full structure of
tranches then gain the same. Where `Deal.follows_cds` says no, the names are matched afresh, as in a new request.
"""

from dataclasses import dataclass, replace

import numpy as np

from solver.credit.deal import Deal
from solver.credit.market.market_data import MarketData
from solver.credit.market.shifts import Shift
from solver.credit.matching.cds_values import CdsValues, QuotedValues, usual_coupon
from solver.numerics.arrays import Floats, Mask
from solver.numerics.caching import cached_property

# A large widening must be measured from the same distance as a default, or it could gain more than one. That applies
# in full to a move that gains half of what a default does, and not at all to the everyday ones that gain under a tenth.
_FAR_MOVES = 0.1, 0.5
# Deep defaults recover less, so the names' gains stop adding up once a move is this share of the protection leg.
_LARGE_MOVE = 0.1
_ALL_OF_IT = 0.995  # a move that comes this close to its size counts as made
_MOST_SHORTFALL = 3.0
_ROUNDING = 1e-12


@dataclass(frozen=True)
class NameMoves:
    deal: Deal
    own_quotes: bool
    """Whether the index is valued on its own quotes, as in a mark, and not by the model."""

    def shifted(self, shift: Shift, strict: bool = False) -> Deal:
        """The deal after a shift that either moves some of its names, or removes some."""
        moved = self.deal.with_names_of(shift(self.deal.state).market, strict)
        return self._followed(moved, moved.quoted.names.spreads, 0.0, holds_clock=True)

    def widened(self, change: Floats | float, strict: bool = False, holds_clock: bool = True) -> Deal:
        """As `Deal.widened`. The clock belongs to the whole pool's curve, so a move of a few names holds it."""
        names, changes = self._quotes.names, np.broadcast_to(change, self.deal.pool.x0.shape)
        return self._followed(self.deal.widened(change, strict), names.spreads, changes[names.owners], holds_clock)

    def distances_for(self, widened: Deal) -> Floats:
        """The distances to default that move the names as in the widened deal, with this deal's clock held."""
        deal = self.deal
        if deal.solution is None or np.array_equal(widened.times, deal.times):
            return widened.pool.x0
        if deal.follows_cds(self.own_quotes):
            return deal.cds_values.moved(deal.pool.x0, self._values_on(widened)(widened.pool.x0))
        return deal.solution.matcher.match(widened.adjusted, deal.solution.factor).x0

    @cached_property
    def before_default(self) -> Floats:
        """The distance that each name's default is measured from, so that the index gains what the name's CDS does."""
        deal = self.deal
        if not deal.follows_cds(self.own_quotes):
            return deal.pool.x0
        return deal.cds_values.moved(deal.pool.x0, deal.cds_values.of_a_default - self._values.to_default)

    def _followed(self, moved: Deal, spreads: Floats, added: Floats | float, holds_clock: bool) -> Deal:
        """`moved`, with the quoted index gaining what the names' CDS do.

        They go to `spreads`, scaled to the index's level, plus `added`.
        """
        deal, is_sized = self.deal, self.deal.follows_cds(self.own_quotes)
        if not (is_sized or (self.own_quotes and deal.quoted.index)):
            return moved
        after = QuotedValues.of(moved.quoted, self._quotes.index_ratio * spreads + added, self._quotes)
        # The basis between the index and its names stays the same in money, whatever notional survives.
        basis = (deal.quoted_index_legs - self._values.index_legs) * deal.market.surviving / moved.market.surviving
        moved = replace(moved, followed_index_legs=after.index_legs + basis)
        if not is_sized:
            return moved
        return self._sized(replace(moved, setting=deal.setting) if holds_clock else moved, after)

    def _sized(self, moved: Deal, after: QuotedValues) -> Deal:
        """`moved`, with each name at the distance where its CDS has gained as much as on its own curve."""
        deal, before = self.deal, self._values
        kept, changes = np.isin(deal.market.members, moved.market.members), np.zeros(len(deal.pool.x0))
        changes[kept] = after.by_name - before.by_name[kept]
        starts, besides = self._starts(changes, kept), deal.besides
        if starts is not deal.pool.x0:
            besides += (1.0, deal), (-1.0, self._at(starts))
        x0 = starts
        if not np.array_equal(moved.times, deal.times):
            x0 = self._values_on(moved).moved(starts, deal.cds_values(starts) + changes)
        elif kept.all() and np.abs(changes).max() > _ROUNDING:
            x0, shortfall = self._ends(starts, changes, after.index_legs - before.index_legs)
            if shortfall:
                besides += (shortfall, self._at(x0)), (-shortfall, self._at(starts))
        return replace(moved, pool=replace(moved.pool, x0=x0[kept]), besides=besides)

    def _ends(self, starts: Floats, changes: Floats, gained: Floats) -> tuple[Floats, float]:
        """The distances at which the names' values have changed by `changes`, and the index's legs by `gained`.

        The model cannot make a name very tight or very wide. So this also returns the shortfall, as a multiple of the
        move that was made, and the caller adds that multiple of the move's gain.
        """
        values, coupon, losses = self.deal.cds_values, usual_coupon(self._quotes), self.deal.pool.losses
        wanted, ends = gained[0] - coupon * gained[1], values.moved(starts, values(starts) + changes)
        made = float((losses * (values(ends) - values(starts))).sum() / (losses * changes).sum())
        if made < _ALL_OF_IT:
            return ends, min(1 / max(made, _ROUNDING) - 1, _MOST_SHORTFALL)
        if abs(wanted) > _LARGE_MOVE * self._values.index_legs[0]:
            made = (self._at(ends).index_upfront(coupon) - self._at(starts).index_upfront(coupon)) / wanted
            ends = values.moved(starts, values(starts) + changes / np.clip(made, 0.8, 1.25))
        return ends, 0.0

    def _at(self, x0: Floats) -> Deal:
        return replace(self.deal, pool=replace(self.deal.pool, x0=x0))

    def _values_on(self, other: Deal) -> CdsValues:
        """The deal's CDS values on the other's clock."""
        return replace(self.deal, setting=other.setting).cds_values

    def _starts(self, changes: Floats, kept: Mask) -> Floats:
        """The distances that the names' moves are measured from."""
        x0, of_a_default = self.deal.pool.x0, changes / np.maximum(self._values.to_default, _ROUNDING)
        shares = np.where(kept, np.interp(of_a_default, _FAR_MOVES, (0, 1)), 1)
        return x0 + shares * (self.before_default - x0) if shares.any() else x0

    @cached_property
    def _quotes(self) -> MarketData:
        return self.deal.quoted.with_implied_spreads(self.deal.setting.cds)

    @cached_property
    def _values(self) -> QuotedValues:
        return QuotedValues.of(self._quotes, self._quotes.index_ratio * self._quotes.names.spreads, self._quotes)
