"""A user's payoff under the joint model: weighted, and tied to the quotes as a tranche is (`joint/tie.py`)."""

from dataclasses import replace

import numpy as np

from solver.credit.loss.slices import Slices
from solver.engine.by_name import ByName, is_uneven
from solver.engine.coupling import NO_DETAILS
from solver.engine.drawn_losses import drawn_amounts, of_equal_names, pool_loss, rising
from solver.engine.sample import Sample
from solver.engine.simulation import Simulation, up_to
from solver.joint.deal import JointDeal
from solver.joint.paths import law_for
from solver.joint.simulation import WeightedSimulation
from solver.joint.tie import Hedged
from solver.measures.payoff import CheckedPayoff, Payoff, PayoffEstimand
from solver.numerics.arrays import Floats
from solver.schema.options import Accuracy, Numerics

_PILOT_DRAWS = 4  # of the defaults on each of the pilot's paths, for the hedge ratios
_AT_ONCE = 4096  # of those paths, for one call of the payoff


class JointPayoff(PayoffEstimand):
    """The instruments are paid on the drawn losses too, so they take out much of the noise of the draws."""

    def __init__(self, payoff: Payoff, deal: JointDeal, accuracy: Accuracy, numerics: Numerics) -> None:
        joint = deal.joint
        simulation = joint.simulation(ByName if is_uneven(joint.deal) else Simulation)
        super().__init__(CheckedPayoff(payoff, deal), simulation, accuracy)
        self._weighted, self._joint, self._count = WeightedSimulation(Simulation, deal), joint, len(deal.times)
        self._years, self._regression = deal.setting.periods.years, deal.tie.regression
        self._unpaid = self._regression.misses.of_equal_names(np.zeros((len(self.deal.times), 1)))
        self._hedged, self.ranges = self._on_the_pilot()
        self.paths = law_for(deal, numerics.seed)

    def outputs(self, level: int, sample: Sample) -> tuple[Floats, Floats]:
        amounts, hedged = drawn_amounts(self.simulation, level, sample, self._with_maturity), self._hedged
        residuals = self.payoff(pool_loss(self.deal, amounts[: self._count])) - hedged.intercepts[:, None]
        residuals -= np.einsum("rq,pq->rp", hedged.ratios, self._misses(np.delete(amounts, self._count - 1, axis=0)))
        return hedged.levels[:, None] + self._weighted.likelihoods(sample) * residuals, NO_DETAILS

    def _with_maturity(self, chances: Floats) -> Floats:
        """The payoff's dates, and then the model's further ones. It may end within a period of the model's."""
        own = up_to(chances, self.deal.setting.periods.ends, self._years)
        return np.concatenate([own, chances[self._count - 1 :]])

    def _misses(self, amounts: Floats) -> Floats:
        """By (path, instrument)."""
        deal, misses = self.deal, self._regression.misses
        lost = pool_loss(deal, amounts) - deal.pool.realised_loss
        fractions = np.array([Slices(deal.lost.starts, deal.widths, deal.lost.highest).fractions(lost)] * 2)
        if deal.retired:
            recovered = self._joint.simulation(Simulation).recovered([amounts])
            fractions[1, deal.retirable] += replace(deal.retired.within_reach, names=None).fractions(recovered)
        return np.asarray((self._unpaid + misses.changed_by(fractions))[:, : len(self._regression.instruments)], float)

    def _on_the_pilot(self) -> tuple[Hedged, Floats]:
        """The payoff's hedge in the instruments, and the range of each of its rows."""
        joint, regression, generator = self._joint, self._regression, np.random.default_rng(0)
        centred = regression.misses.of_equal_names(joint.pilot_losses)[:, : len(regression.means)] - regression.means
        columns = [centred * regression.slopes[:, None], regression.slopes, joint.chances * joint.pilot_weights]
        weights, means = np.column_stack(columns), self._with_maturity(rising(joint.pilot_losses))[: self._count]
        moments, extremes = list[Floats](), list[Floats]()
        for first in [*range(0, len(weights), _AT_ONCE)] * _PILOT_DRAWS:
            some = slice(first, first + _AT_ONCE)
            loss = pool_loss(self.deal, of_equal_names(self.deal, means[:, some], generator))
            values = self.payoff(loss) if moments else self.payoff.path_by_path(loss)
            moments.append(np.einsum("rp,pc->rc", values, weights[some]) / _PILOT_DRAWS)
            extremes += [values.min(axis=1), values.max(axis=1)]
        return Hedged.of(np.sum(moments, axis=0), regression, regression.unclosed), np.ptp(extremes, axis=0)
