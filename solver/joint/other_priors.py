"""The doubt that no quote settles: what tranches are worth under other priors that meet the same quotes."""

import numpy as np

from solver.credit.conventions.legs import BP
from solver.credit.market.shifts import State
from solver.joint.deal import JointDeal
from solver.joint.prior import standard_prior
from solver.numerics.arrays import Floats


def changes_in_legs(deal: JointDeal) -> Floats:
    """By (prior, protection or annuity, tranche). They are 0 for a prior that meets the quotes worse than the deal's.

    The priors have less and more correlation; half as many small jumps of twice the size; and twice as many smaller
    ones, with half as many large ones. The pilot's paths serve them all, and are far more exact than they agree.
    """
    skew = deal.joint.model.skew
    assert skew
    level, allowed = skew.index_spread_bp * BP, max(float(np.abs(deal.joint.misfits).max()), 1.0)
    priors = (
        standard_prior(level, rho=0.15),
        standard_prior(level, rho=0.35),
        standard_prior(level, small=(1.5, 2)),
        standard_prior(level, small=(6, 0.6), large=0.04),
    )
    changes = np.zeros((len(priors), 2, len(deal.widths)))
    for row, prior in zip(changes, priors, strict=True):
        other = deal.at(State(deal.market, prior.model_copy(update={"skew": skew})))
        assert isinstance(other, JointDeal)
        if np.abs(other.joint.misfits).max() <= allowed:
            row[:] = other.tie.legs.on_pilot - deal.tie.legs.on_pilot
    return changes
