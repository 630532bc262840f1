"""A deal's tranches, tied to the instruments: each figure is its hedge in them at their prices, plus a residual.

    on a path:    level + weight × (figure − β·misses − intercept)

The intercept is the residual's mean on the pilot, so the weights' own noise multiplies only what is left of it.
"""

from dataclasses import dataclass
from typing import Self

import numpy as np

from solver.credit.deal import Deal
from solver.engine.simulation import Simulation
from solver.joint.instruments import Targets
from solver.joint.regression import Regression
from solver.numerics.arrays import Floats, Ints
from solver.numerics.caching import cached_property


@dataclass(frozen=True)
class Hedged:
    """Figures of any shape."""

    ratios: Floats
    """By (…, instrument), for a miss of one width."""
    intercepts: Floats
    levels: Floats
    on_pilot: Floats
    """The figures, as the pilot's paths alone give them."""

    @classmethod
    def of(cls, moments: Floats, regression: Regression, misfits: Floats) -> Self:
        """From sums of the regression's histogram. The instruments are to be missed by `misfits`."""
        ratios = regression.ratios(moments)
        intercepts = moments[..., -2] - np.einsum("...q,q->...", ratios, regression.means)
        on_pilot = moments[..., -1] + np.einsum("...q,q->...", ratios, misfits - regression.misfits)
        return cls(ratios, intercepts, intercepts + np.einsum("...q,q->...", ratios, misfits), on_pilot)


class JointTie:
    """Figures are per unit of remaining notional. Unless `is_tied`, they miss the quotes as the weights alone do."""

    def __init__(self, simulation: Simulation, regression: Regression, is_tied: bool) -> None:
        self.regression, self._deal, self._is_tied = regression, simulation.deal, is_tied
        self._misfits = regression.unclosed if is_tied else regression.misfits
        self._fractions = simulation.fractions_given(self._deal, [regression.amounts[None]])[:, :, 0]
        """By (lost or gone, tranche, amount)."""
        instruments = regression.instruments
        self.quoted = quoted_among(self._deal, instruments.terms, instruments.years)
        """For each tranche, the instrument that it is; or -1."""
        self.coupons = instruments.terms[2, self.quoted]
        self.upfronts = (instruments.upfronts + (not is_tied) * regression.misfits * instruments.widths)[self.quoted]
        """Those of each tranche's instrument."""

    @cached_property
    def legs(self) -> Hedged:
        """By (protection or annuity, tranche)."""
        legs, instruments = Hedged.of(self._leg_moments, self.regression, self._misfits), self.regression.instruments
        # A quoted tranche's protection is its instrument plus its coupon, which the histogram would only approach.
        own = np.flatnonzero(self.quoted >= 0)
        quoted, coupons = self.quoted[own], self.coupons[own]
        legs.ratios[0, own] = np.diag(instruments.widths)[quoted] + coupons[:, None] * legs.ratios[1, own]
        legs.intercepts[0, own] = instruments.upfronts[quoted] + coupons * legs.intercepts[1, own]
        for each in legs.levels, legs.on_pilot:
            each[0, own] = self.upfronts[own] + coupons * each[1, own]
        return legs

    @cached_property
    def curves(self) -> Hedged:
        """By row, as in `Payoffs.curves`."""
        fractions = self._fractions[: 2 if self._deal.retired else 1]
        moments = np.einsum("ltk,dkc->ltdc", fractions, self.regression.histogram)
        return Hedged.of(moments.reshape(-1, moments.shape[-1]), self.regression, self._misfits)

    @property
    def closed(self) -> Floats:
        """By (protection or annuity, tranche): what the tie adds to the legs of the weights alone."""
        regression = self.regression
        legs = np.einsum("ltq,q->lt", self.legs.ratios, self._misfits - regression.misfits)
        misfits = (regression.misfits * regression.instruments.widths)[self.quoted] * self._is_tied
        return np.array([np.where(self.quoted >= 0, self.coupons * legs[1] - misfits, legs[0]), legs[1]])

    def hedge_upfronts(self, targets: Targets) -> Floats:
        """What each tranche's hedge is worth on another market with the same strikes, but for a constant."""
        instruments, (protection, annuity) = self.regression.instruments, self.legs.ratios
        tranches = np.concatenate([[], *(prices.upfronts for prices in targets.quoted)])
        rest = zip(instruments.periods[len(tranches) :], instruments.terms[2, len(tranches) :], strict=True)
        upfronts = np.append(tranches, [(targets.index_legs(periods) * [1, -coupon]).sum() for periods, coupon in rest])
        ratios = protection - self._deal.coupons[:, None] * annuity
        return np.asarray(np.einsum("tq,q->t", ratios, upfronts / instruments.widths))

    def hedges(self, holdings: Floats, among: Ints) -> Floats:
        """The remaining notional of each instrument that best matches these holdings. Only those `among` them trade."""
        instruments = self.regression.instruments
        protection, annuity = self.regression.ratios(self._leg_moments, among) / instruments.widths
        own = np.flatnonzero(np.isin(self.quoted, among))
        protection[own] = np.eye(len(instruments))[self.quoted[own]] + self.coupons[own, None] * annuity[own]
        return np.asarray(np.einsum("t,tq->q", holdings, protection - self._deal.coupons[:, None] * annuity))

    @cached_property
    def _leg_moments(self) -> Floats:
        legs = self._deal.setting.legs
        by_leg = np.einsum("ld,dkc->lkc", [legs.protection_weights, -legs.annuity_weights], self.regression.histogram)
        moments = np.einsum("ltk,lkc->ltc", self._fractions, by_leg)
        moments[1, :, -2:] += legs.riskless_annuity * (self._deal.widths > 0)[:, None]
        return np.asarray(moments)


def quoted_among(deal: Deal, terms: Floats, years: Floats) -> Ints:
    """For each tranche, the place of the instrument with its points and maturity, and the nearest coupon; or -1."""
    same = (
        (deal.attach[:, None] == terms[0]) & (deal.detach[:, None] == terms[1]) & (years == deal.setting.periods.years)
    )
    nearest = np.where(same, np.abs(deal.coupons[:, None] - terms[2]), np.inf).argmin(axis=1)
    return np.where(same.any(axis=1), nearest, -1)
