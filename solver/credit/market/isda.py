"""The ISDA standard model, in which a quoted spread stands for an upfront.

The name defaults at one flat rate, at which the quoted spread is the par spread. The upfront at a coupon c is then
(spread - c) × annuity, clean and valued on the trade date.
"""

import numpy as np
from scipy.special import exprel

from solver.credit.conventions.legs import Legs
from solver.credit.conventions.periods import COUPON_YEAR, MODEL_YEAR, Periods
from solver.credit.conventions.rate_curve import RateCurve
from solver.credit.market.leg_table import LegTable
from solver.numerics.arrays import Floats

_RATES = np.exp(np.arange(7, -30, -0.1))
_DAY = 1 / MODEL_YEAR


def flat_rate_table(periods: Periods, curve: RateCurve) -> LegTable:
    """The legs at flat default rates. Textbook legs keep their own conventions."""
    if periods.dates is not None:
        return LegTable.of(*standard_legs(periods, curve, _RATES[None], np.empty(0)))
    legs, defaulted = Legs.of(periods, curve), -np.expm1(-np.outer(periods.ends, _RATES))
    return LegTable.of(legs.protection(defaulted), legs.annuity(defaulted))


def standard_legs(periods: Periods, curve: RateCurve, rates: Floats, knots: Floats) -> tuple[Floats, Floats]:
    """The protection leg per unit of loss, and the annuity, for hazard rates by (piece, name) that change at `knots`.

    Defaults are paid as they happen. A period's last day of protection is the one before its coupon date.
    """

    def hazards(times: Floats) -> Floats:
        elapsed = np.diff(np.minimum(times[:, None], np.concatenate([[0], knots, [np.inf]])))
        return np.asarray(np.einsum("tk,kn->tn", elapsed, rates))

    ends = np.append(periods.ends[:-1] - _DAY, periods.years)
    starts = ends - periods.accruals * COUPON_YEAR / MODEL_YEAR
    coupons = periods.accruals * curve.discount(periods.payment_times)
    annuity = (coupons[:, None] * np.exp(-hazards(ends))).sum(axis=0) - periods.accrued

    # Forward rates are flat on each of these pieces, so its integrals have closed forms.
    cuts = np.unique(np.concatenate([[0], ends, *(each[each < periods.years] for each in (curve.times, knots))]))
    lengths, log_discounts = np.diff(cuts)[:, None], -curve.zero_rate(cuts) * cuts
    exposures = lengths * rates[np.searchsorted(knots, cuts[1:])]
    decays = exposures - np.diff(log_discounts)[:, None]
    densities = exposures * np.exp(log_discounts[:-1, None] - hazards(cuts[:-1]))
    defaults = densities * exprel(-decays)
    # The model adds half a day to the coupon that has accrued at a default.
    accrued = (cuts[:-1] - starts[np.searchsorted(ends, cuts[1:])] + _DAY / 2)[:, None]
    at_default = accrued * defaults + densities * lengths * _first_moment(decays)
    return defaults.sum(axis=0), annuity + at_default.sum(axis=0) * MODEL_YEAR / COUPON_YEAR


def _first_moment(decays: Floats) -> Floats:
    """∫ s exp(-decay × s) ds from 0 to 1."""
    small = np.abs(decays) < 1e-4
    exact = (exprel(-decays) - np.exp(-decays)) / np.where(small, 1, decays)
    return np.where(small, 1 / 2 - decays / 3 + decays**2 / 8, exact)
