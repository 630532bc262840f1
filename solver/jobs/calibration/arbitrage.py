"""Whether any model at all could meet the quotes.

Cut the pool at the quoted tranches' points. Under any model, each piece's expected lost fraction lies in [0, 1], rises
with time, and is no more than that of the piece below. Prices are linear in those fractions, so whether some meet every
quote is a linear programme. Recoveries, which retire the top, are taken to be the pool's mean multiple of its losses.
"""

from typing import Any

import numpy as np
import scipy  # its parts load on first use, and only a calibration needs these

from solver.jobs.calibration.quotes import TrancheQuotes
from solver.numerics.arrays import Floats

_INFEASIBLE = 2


def can_be_met(quotes: TrancheQuotes, index: tuple[float, float] | None = None) -> bool:
    """Whether some model meets every quote within its width. `index` optionally bounds the pool's protection leg."""
    deal, quoted, legs = quotes.deal, quotes.tranches, quotes.deal.setting.legs
    points = np.union1d(deal.lost.strikes[0], [0, deal.lost.ceiling])
    sizes, periods = np.diff(points), len(deal.times)
    starts, ends = deal.lost.starts[quoted, None], (deal.lost.starts + deal.widths)[quoted, None]
    middles = points[:-1] + sizes / 2
    lost = sizes * ((starts < middles) & (middles < ends)) * deal.lost.scales[quoted, None]
    gone = lost
    if deal.retired:
        recovered = deal.retired.ceiling / deal.lost.ceiling * points
        retired = (recovered - deal.retired.starts[quoted, None]) * deal.retired.scales[quoted, None]
        gone = lost + np.diff(np.clip(retired, 0, 1))
    protection, forgone = np.kron(lost, legs.protection_weights), np.kron(gone, legs.annuity_weights)

    rows: list[Any] = [
        scipy.sparse.kron(scipy.sparse.eye(len(sizes)), _falls(periods)),
        -scipy.sparse.kron(_falls(len(sizes)), scipy.sparse.eye(periods)),
    ]
    bounds = [np.zeros(rows[0].shape[0] + rows[1].shape[0])]
    for side in 1, -1:
        upfronts = quotes.upfronts[quoted] + side * quotes.half_widths * ~quotes.is_spread
        coupons = quotes.coupons[quoted] + side * quotes.half_widths * quotes.is_spread
        rows.append(scipy.sparse.csr_array(side * (protection + coupons[:, None] * forgone)))
        bounds.append(side * (upfronts + coupons * legs.riskless_annuity))
    if index:
        rows.append(scipy.sparse.csr_array(np.outer([-1, 1], np.kron(sizes, legs.protection_weights))))
        bounds.append(np.array(index) * [-1, 1])
    matrix: Any = scipy.sparse.vstack(rows)
    found = scipy.optimize.linprog(np.zeros(len(sizes) * periods), matrix, np.concatenate(bounds), bounds=(0, 1))
    return bool(found.status != _INFEASIBLE)


def _falls(count: int) -> Floats:
    """The matrix that gives each entry of a vector less the next entry."""
    return -np.diff(np.eye(count), axis=0)
