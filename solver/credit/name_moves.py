"""How a deal moves when names widen or default on their own.

Where the index is quoted, each name's distance moves until its CDS has gained what it does on its own curve. The index
and a full structure of tranches then gain the same. Elsewhere the names are matched afresh, as in a new request.
"""

from dataclasses import dataclass, replace

import numpy as np

from solver.credit.deal import Deal
from solver.credit.market.market_data import MarketData
from solver.credit.market.shifts import Shift
from solver.credit.matching.cds_values import QuotedValues
from solver.numerics.arrays import Floats, Mask
from solver.numerics.caching import cached_property

# A move that goes much of the way to default has to start where a default does, or it could gain more than one. These
# are shares of a default's gain, between which the start passes from x₀ to there. Everyday moves are below the first.
_FAR_MOVES = 0.1, 0.5


@dataclass(frozen=True)
class NameMoves:
    deal: Deal

    def shifted(self, shift: Shift, strict: bool = False) -> Deal:
        """The deal after a shift that moves or removes some of its names."""
        deal = self.deal
        moved = deal.with_names_of(shift(deal.state).market, strict)
        if not deal.follows_cds:
            return moved
        return self._sized(replace(moved, setting=deal.setting), self._quotes.index_ratio * moved.quoted.names.spreads)

    def widened(self, change: Floats | float, strict: bool = False, holds_clock: bool = True) -> Deal:
        """As `Deal.widened`. The clock belongs to the whole pool's curve, so a move of a few names holds it."""
        deal = self.deal
        moved = deal.widened(change, strict)
        if not deal.follows_cds:
            return moved
        names = self._quotes.names
        spreads = self._quotes.index_ratio * names.spreads + np.broadcast_to(change, deal.pool.x0.shape)[names.owners]
        return self._sized(replace(moved, setting=deal.setting) if holds_clock else moved, spreads)

    def distances_for(self, widened: Deal) -> Floats:
        """The distances to default that move the names as in the widened deal, with this deal's clock held."""
        deal = self.deal
        if deal.solution is None or np.array_equal(widened.times, deal.times):
            return widened.pool.x0
        if deal.follows_cds:
            return deal.cds_values.moved(deal.pool.x0, widened.cds_values(widened.pool.x0))
        return deal.solution.matcher.match(widened.adjusted, deal.solution.factor).x0

    @cached_property
    def before_default(self) -> Floats:
        """The distance that each name's default is measured from, so that the index gains what the name's CDS does."""
        deal = self.deal
        if not deal.follows_cds:
            return deal.pool.x0
        return deal.cds_values.moved(deal.pool.x0, deal.cds_values(np.zeros(1)) - self._values.to_default)

    def _sized(self, moved: Deal, spreads: Floats) -> Deal:
        """`moved`, with each name and the index gaining what the names' CDS do on going to these spreads."""
        deal, before, after = self.deal, self._values, QuotedValues.of(moved.quoted, spreads)
        kept, changes = np.isin(deal.market.members, moved.market.members), np.zeros(len(deal.pool.x0))
        changes[kept] = after.by_name - before.by_name[kept]
        x0, besides = self._starts(changes, kept), deal.besides
        if x0 is not deal.pool.x0:
            besides += (1.0, deal), (-1.0, replace(deal, pool=replace(deal.pool, x0=x0)))
        on_its_clock = deal if np.array_equal(moved.times, deal.times) else moved
        if changes.any() or on_its_clock is moved:
            x0 = on_its_clock.cds_values.moved(x0, deal.cds_values(x0) + changes)
        legs = deal.quoted_index_legs + after.index_legs - before.index_legs
        return replace(moved, pool=replace(moved.pool, x0=x0[kept]), besides=besides, followed_index_legs=legs)

    def _starts(self, changes: Floats, kept: Mask) -> Floats:
        """The distances that the names' moves are measured from."""
        x0, of_a_default = self.deal.pool.x0, changes / np.maximum(self._values.to_default, 1e-12)
        shares = np.where(kept, np.interp(of_a_default, _FAR_MOVES, (0, 1)), 1)
        return x0 + shares * (self.before_default - x0) if shares.any() else x0

    @cached_property
    def _quotes(self) -> MarketData:
        return self.deal.quoted.with_implied_spreads(self.deal.setting.cds)

    @cached_property
    def _values(self) -> QuotedValues:
        return QuotedValues.of(self._quotes, self._quotes.index_ratio * self._quotes.names.spreads)
