"""The requests that the benchmarks time."""

from itertools import pairwise

import numpy as np

from benchmarks.quotes import CURVE_BP, DECEMBER_2022, IG45, SPREADS_BP, position

POINTS = [0, 0.03, 0.06, 0.09, 0.12, 0.22, 1]

ITRAXX = {
    "model": {"rho": 0.4, "volatility": 0.2},
    "portfolio": {"recovery": 0.4, "names": [{"spread_bp": spread} for spread in SPREADS_BP]},
    "rate": 0.026,
    "schedule": {"maturity_years": 5},
    "tranches": [{"attach": attach, "detach": detach} for attach, detach in pairwise(POINTS)],
}

JUMPS = ITRAXX | {
    "model": {"rho": 0.15, "volatility": 0.2, "jumps": [{"intensity": 0.043, "mean_size": 2.3}]},
    "tranches": [{"attach": attach, "detach": detach} for attach, detach in pairwise([0, 0.03, 0.06, 0.12, 1])],
}


def with_rho(rho):
    return ITRAXX | {"model": ITRAXX["model"] | {"rho": rho}}


def with_curves(count, coupon_bp):
    """Names whose curves are multiples of CDX IG's mean curve."""
    levels = np.random.default_rng(0).lognormal(-0.1, 0.45, count).tolist()
    names = [{"spreads_bp": {tenor: level * spread for tenor, spread in CURVE_BP.items()}} for level in levels]
    dated = {"valuation_date": "2025-02-10", "maturity": "5Y"}
    return ITRAXX | {"portfolio": {"names": names, "coupon_bp": coupon_bp}, "schedule": dated}


ITRAXX_QUOTES = ITRAXX | {
    "portfolio": ITRAXX["portfolio"] | {"index_spread_bp": 87.56},
    "schedule": {"valuation_date": DECEMBER_2022.day, "maturity": "5Y"},
    "tranches": DECEMBER_2022.calibration()["tranches"],
}
"""A calibration of ρ alone, in the large-pool limit."""


def _held(tranches):
    return [
        position(*points, "5Y", 100, 1e6 * (5 + at % 20), "sell" if at % 3 else "buy")
        for at, points in enumerate(tranches)
    ]


def overlapping(count):
    """Tranches from 2% to 6% wide, whose attachments are spread evenly up to 20%."""
    starts = [round(0.2 * at / count, 4) for at in range(count)]
    return _held([(start, round(start + 0.02 + at % 5 / 100, 4)) for at, start in enumerate(starts)])


MARK = DECEMBER_2022.with_curves().mark(overlapping(20), ["5Y"])
FLAT_MARK = DECEMBER_2022.mark(overlapping(20))
CDX_MARK = IG45.with_curves().mark(
    [each | {"maturity": IG45.maturities[at % 4]} for at, each in enumerate(overlapping(20))]
)
