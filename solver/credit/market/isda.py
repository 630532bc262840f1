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
        return LegTable.of(*_standard_legs(periods, curve))
    legs, defaulted = Legs.of(periods, curve), -np.expm1(-np.outer(periods.ends, _RATES))
    return LegTable.of(legs.protection(defaulted), legs.annuity(defaulted))


def _standard_legs(periods: Periods, curve: RateCurve) -> tuple[Floats, Floats]:
    """Defaults are paid as they happen. A period's last day of protection is the one before its coupon date."""
    ends = np.append(periods.ends[:-1] - _DAY, periods.years)
    starts = ends - periods.accruals * COUPON_YEAR / MODEL_YEAR
    coupons = periods.accruals * curve.discount(periods.payment_times)
    annuity = (coupons[:, None] * np.exp(-np.outer(ends, _RATES))).sum(axis=0) - periods.accrued

    # Forward rates are flat on each of these pieces, so its integrals have closed forms.
    cuts = np.unique(np.concatenate([[0], ends, curve.times[curve.times < periods.years]]))
    lengths, log_discounts = np.diff(cuts)[:, None], -curve.zero_rate(cuts) * cuts
    decays = lengths * _RATES - np.diff(log_discounts)[:, None]
    densities = lengths * _RATES * np.exp(log_discounts[:-1, None] - np.outer(cuts[:-1], _RATES))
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
