"""Tranches to one maturity under the joint model, and how shifts move them.

A move of the whole market holds the base correlations, and fits the weights again. A move of a few names leaves the
market's own law as it was, and so holds the weights.
"""

from dataclasses import dataclass, replace
from datetime import date

import numpy as np

from solver.credit.conventions.periods import Periods
from solver.credit.deal import THE_INDEX, Deal
from solver.credit.market import index_curve
from solver.credit.market.pool_market import PoolMarket
from solver.credit.market.shifts import Shift, State
from solver.engine.simulation import Simulation
from solver.joint.model import JointModel
from solver.joint.names import cds_of_a_default, cds_values
from solver.joint.prior import as_quoted, level_of, prior_at
from solver.joint.tie import JointTie
from solver.numerics.arrays import Floats, Mask
from solver.numerics.caching import cached_property
from solver.schema import RequestError
from solver.schema.model import Model
from solver.schema.options import Accuracy, Numerics

_LEAST_RECOVERING = 0.01


def horizon_of(model: Model, maturity: date) -> date:
    assert model.skew
    return max(maturity, *(quote.maturity for quote in model.skew.quotes))


def deal_on(
    market: PoolMarket, periods: Periods, model: Model, tranches: Floats, accuracy: Accuracy, numerics: Numerics
) -> Deal:
    """Under any model, with a skew or without."""
    if model.skew is None:
        return Deal.on(market, periods, model, tranches)
    if periods.dates is None:
        cause = "A skew's quotes have dates, so it needs market legs: give schedule.valuation_date and maturity"
        raise RequestError.at("/model/skew", cause)
    joint = JointModel(as_quoted(market, model), model, horizon_of(model, periods.dates.maturity), accuracy, numerics)
    return JointDeal.under(joint, periods.dates.maturity, tranches)


@dataclass(frozen=True, kw_only=True)
class JointDeal(Deal):
    """Its setting is the prior's, up to its own maturity."""

    joint: JointModel
    """Whose weights it has. Its `pool` is that model's own, unless some names have moved."""
    maturity: date
    is_tied: bool = True
    besides: tuple[tuple[float, Deal], ...] = ()
    """Other deals, each with a factor on its value for each unit of tranche, which is added to this one's."""

    @classmethod
    def under(
        cls, joint: JointModel, maturity: date, tranches: Floats = THE_INDEX, is_tied: bool = True
    ) -> "JointDeal":
        whole, periods = joint.deal, joint.market.periods(maturity)
        setting, quoted = joint.setting_to(periods), joint.market.to(periods)
        adjusted = replace(quoted, factor=joint.index_factor, matched_years=joint.targets.anchor.years)
        attach, detach, coupons = tranches
        fields = joint.market, setting, whole.pool, whole.rho, attach, detach, coupons, quoted, adjusted
        return cls(*fields, joint=joint, maturity=maturity, is_tied=is_tied)

    @property
    def state(self) -> State:
        return State(self.market, self.joint.model)

    def shifted(self, shift: Shift, strict: bool = False, hold_factor: bool = False) -> Deal:
        """A shift of ρ or of the jumps moves a value, and so a quote, by what it does under the prior alone."""
        (_, own), (market, model) = self.state, shift(self.state)
        if model.skew is not own.skew or model == own:
            return self.at(State(market, model), strict, hold_factor)
        moved = self.at(State(market, own), strict, hold_factor)
        assert isinstance(moved, JointDeal)
        before, after = (
            Deal.on(
                market, moved.setting.periods, prior_at(market, each, level_of(market)), self.tranches, strict=False
            )
            for each in (own, model)
        )
        return replace(moved, besides=(*moved.besides, (1.0, after), (-1.0, before)))

    def at(self, state: State, strict: bool = False, hold_factor: bool = False, own: State | None = None) -> Deal:
        market, model = state
        if model.skew is None:
            return Deal.on(market, market.periods(self.maturity), model, self.tranches, strict)
        market = as_quoted(market, model)
        if hold_factor:
            factor, kept = self.joint.index_factor, np.isin(self.market.members, market.members)
            moved = self._with_names(market, factor * market.data.names.spreads, kept)
            if kept.all():
                return moved
            before = replace(self, pool=replace(self.pool, x0=np.where(kept, self.pool.x0, self.own_distances)))
            return replace(moved, besides=(*self.besides, (1.0, self), (-1.0, before)))
        joint = self.joint.shifted(market, model, horizon_of(model, self.maturity))
        of_priors = tuple(term for term in self.besides if not isinstance(term[1], JointDeal))
        return replace(JointDeal.under(joint, self.maturity, self.tranches, self.is_tied), besides=of_priors)

    def widened(self, change: Floats | float, strict: bool = False) -> Deal:
        names, factor = self.market.data.names, self.joint.index_factor
        spreads = factor * names.spreads + np.broadcast_to(change, self.pool.x0.shape)[names.owners]
        return self._with_names(self.market.widened(change, factor), spreads, np.ones(len(self.pool.x0), bool))

    def _with_names(self, market: PoolMarket, spreads: Floats, kept: Mask) -> "JointDeal":
        """With the weights held. Each name moves so that the index gains what that name's CDS does at these spreads."""
        pool, quoted = self.pool, market.to(self.setting.periods)
        before = cds_values(self.quoted, self.joint.index_factor * self.quoted.names.spreads)[kept]
        changes, x0 = cds_values(quoted, spreads) - before, pool.x0[kept]
        if changes.any():
            values = self.joint.cds_values(self.maturity)
            x0 = values.moved(x0, values(x0) + changes)
        recovering = 1 - (1 - pool.recovering) * float(pool.losses.sum() / pool.losses[kept].sum())
        moved = replace(
            pool,
            recovering=max(recovering, _LEAST_RECOVERING),  # defaults bring the fall in recoveries nearer
            x0=x0,
            spreads=spreads[quoted.matched_places],
            weights=quoted.weights * market.surviving,
            recoveries=pool.recoveries[kept],
            size=market.size,
            realised_loss=market.realised_loss,
            realised_recovery=market.realised_recovery,
        )
        adjusted = replace(quoted, factor=self.adjusted.factor, matched_years=self.adjusted.matched_years)
        return replace(self, market=market, pool=moved, quoted=quoted, adjusted=adjusted)

    @cached_property
    def own_distances(self) -> Floats:
        """Where each name's CDS to this maturity has its quoted value. One distance cannot do that at every maturity.

        A default is measured from here, so that the index gains what the name's CDS does.
        """
        table, quoted = self.joint.cds_values(self.maturity), self.quoted
        to_default = cds_of_a_default(quoted) - cds_values(quoted, self.joint.index_factor * quoted.names.spreads)
        return table.moved(self.pool.x0, table(np.zeros(1)) - to_default)

    @property
    def basis(self) -> float:
        return self.joint.targets.basis(self.setting.periods.years)

    @property
    def out_of_reach(self) -> int:
        return self.joint.prior.out_of_reach

    @cached_property
    def expected_loss(self) -> Floats:
        """The market's own, on the basis. The weights meet it at the pillars."""
        return self.joint.targets.expected_loss(self.setting.periods)

    @cached_property
    def index_legs(self) -> Floats:
        joint, periods = self.joint, self.setting.periods
        legs = joint.targets.index_legs(periods)
        if self.market is joint.market:
            return legs
        return np.asarray(legs + index_curve.index_legs(self.quoted) - index_curve.index_legs(joint.market.to(periods)))

    @cached_property
    def tie(self) -> JointTie:
        unmoved = Simulation(replace(self, pool=self.joint.deal.pool), self.joint.grid)
        return JointTie(unmoved, self.joint.regression(self.maturity), self.is_tied)
