"""Where the domain ends, and the error of ending it there, which no level correction shows."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from solver.credit.deal import Deal
from solver.credit.one_name.law import default_after_reaching, first_passage, safe_distance
from solver.numerics.arrays import Floats, Mask

_TOLERANCE_SHARE = 0.03


@dataclass(frozen=True)
class Domain:
    """[-depth, far]. A name that leaves at the far end survives, and one that leaves at the near end defaults."""

    far: float
    depth: float

    @classmethod
    def choose(cls, deal: Deal, tolerance: float, far: float | None = None) -> Self:
        """The smallest whose error in every tranche is far below the tolerance."""
        thinnest = float(deal.widths[deal.widths > 0].min(initial=1.0))
        expected_loss = float(deal.expected_loss[-1])
        allowed = max(min(_TOLERANCE_SHARE * tolerance * thinnest, 1e-4 * expected_loss), 1e-15)
        maturity = float(deal.times[-1])
        if far is None:
            # Distances are rounded into groups, so that many names cost no more than few.
            distances, group = np.unique(np.floor(deal.pool.x0 * 20) / 20, return_inverse=True)
            ends = np.geomspace(np.sqrt(maturity), _surely_far(deal), 80)
            chances = _wrongly_safe(deal, ends, distances)
            far = _first(ends, (chances * np.bincount(group, deal.pool.losses)).sum(axis=1) <= allowed)
        if deal.setting.continuous:
            return cls(far, 0.0)
        period = _longest_period(deal)
        depths = np.linspace(np.sqrt(period), safe_distance(-abs(deal.setting.mu), period), 60)
        return cls(far, _first(depths, _returns(deal, depths) * deal.pool.losses.sum() <= allowed))

    def miscounted(self, deal: Deal) -> Floats:
        """For each name, a bound on the chance that the ends decide its fate wrongly."""
        wrongly_safe = _wrongly_safe(deal, np.array([self.far]), deal.pool.x0)[0]
        return np.asarray(wrongly_safe + (_returns(deal, np.array([self.depth])) if self.depth else 0.0))


def _surely_far(deal: Deal) -> float:
    """No name defaults from here; or, as a jump can fell a name from anywhere, no name gets here."""
    mu, maturity = deal.setting.mu, float(deal.times[-1])
    return (
        float(deal.pool.x0.max()) + safe_distance(-mu, maturity) if deal.setting.jumps else safe_distance(mu, maturity)
    )


def _wrongly_safe(deal: Deal, ends: Floats, x0: Floats) -> Floats:
    """A bound on the chance that a name reaches an end and defaults all the same, by (end, name)."""
    mu, maturity = deal.setting.mu, float(deal.times[-1])
    if not deal.setting.jumps:
        return default_after_reaching(ends[:, None], x0, mu, maturity)
    rises = np.maximum(ends[:, None] - x0, 0)
    reaches = first_passage(rises.ravel(), -mu, np.array([maturity])).reshape(rises.shape)  # jumps only hold it back
    return np.asarray(reaches * deal.setting.law(ends)[-1][:, None])


def _first(candidates: Floats, good: Mask) -> float:
    return float(candidates[good.argmax() if good.any() else -1])


def _longest_period(deal: Deal) -> float:
    return float(np.diff(deal.times, prepend=0.0).max())


def _returns(deal: Deal, depths: Floats) -> Floats:
    """A bound on the chance that a name falls to -depth and is back above 0 by the period's end, in any period."""
    return len(deal.times) * default_after_reaching(depths, np.zeros(1), -deal.setting.mu, _longest_period(deal))
