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
from solver.credit.matching.cds_values import CdsValues
from solver.engine.sample import Sample
from solver.engine.simulation import Simulation
from solver.joint.model import JointModel
from solver.joint.prior import as_quoted, level_of, prior_at
from solver.joint.tie import JointTie
from solver.numerics.arrays import Floats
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

    def shifted(self, shift: Shift, strict: bool = False) -> Deal:
        """A shift of ρ or of the jumps moves a value, and so a quote, by what it does under the prior alone."""
        (_, own), (market, model) = self.state, shift(self.state)
        if model.skew is not own.skew or model == own:
            return self.at(State(market, model), strict)
        moved = self.at(State(market, own), strict)
        before, after = (
            Deal.on(
                market, moved.setting.periods, prior_at(market, each, level_of(market)), self.tranches, strict=False
            )
            for each in (own, model)
        )
        return replace(moved, besides=(*moved.besides, (1.0, after), (-1.0, before)))

    def at(self, state: State, strict: bool = False, own: State | None = None) -> Deal:
        market, model = state
        if model.skew is None:
            return Deal.on(market, market.periods(self.maturity), model, self.tranches, strict)
        market = as_quoted(market, model)
        joint = self.joint.shifted(market, model, horizon_of(model, self.maturity))
        of_priors = tuple(term for term in self.besides if not isinstance(term[1], JointDeal))
        return replace(JointDeal.under(joint, self.maturity, self.tranches, self.is_tied), besides=of_priors)

    def follows_cds(self, own_quotes: bool) -> bool:
        return True

    @cached_property
    def cds_values(self) -> CdsValues:
        return self.joint.cds_values(self.maturity)

    def index_upfront(self, coupon: float) -> float:
        """On the pilot's paths, and so only good for a difference."""
        joint, index = self.joint, self.with_tranches(np.array([[0], [1], [coupon]]))
        simulation = Simulation(index, joint.grid, Simulation(replace(joint.deal, pool=self.pool), joint.grid))
        upfronts = [simulation.payoffs(0, Sample(paths, 0)).upfront(index.coupons)[0] for paths in joint.sampling.pilot]
        return float((np.concatenate(upfronts) * joint.chances * joint.pilot_weights).sum())

    def widened(self, change: Floats | float, strict: bool = False) -> Deal:
        return self.with_names_of(self.market.widened(change))

    def with_names_of(self, market: PoolMarket, strict: bool = False) -> Deal:
        """The weights are held. So are the names' distances, until `NameMoves` sizes their moves."""
        pool, quoted, kept = self.pool, market.to(self.setting.periods), np.isin(self.market.members, market.members)
        recovering = 1 - (1 - pool.recovering) * float(pool.losses.sum() / pool.losses[kept].sum())
        moved = replace(
            pool,
            recovering=max(recovering, _LEAST_RECOVERING),  # defaults bring the fall in recoveries nearer
            x0=pool.x0[kept],
            spreads=self.adjusted.factor * quoted.matched.spreads,
            weights=quoted.weights * market.surviving,
            recoveries=pool.recoveries[kept],
            size=market.size,
            realised_loss=market.realised_loss,
            realised_recovery=market.realised_recovery,
        )
        adjusted = replace(quoted, factor=self.adjusted.factor, matched_years=self.adjusted.matched_years)
        return replace(self, market=market, pool=moved, quoted=quoted, adjusted=adjusted)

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
        return np.asarray(legs + self.quoted_index_legs - index_curve.index_legs(joint.market.to(periods)))

    @cached_property
    def tie(self) -> JointTie:
        unmoved = Simulation(replace(self, pool=self.joint.deal.pool), self.joint.grid)
        return JointTie(unmoved, self.joint.regression(self.maturity), self.is_tied)
