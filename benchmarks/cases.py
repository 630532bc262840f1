"""The requests that the benchmarks time."""

from itertools import pairwise

import numpy as np

# Five-year CDS spreads of the iTraxx Europe names on 2022-12-05, in bp, from DeepCDO's data (kevinkamm/DeepCDO, MIT).
_SPREADS = """
18.33 32.82 36.23 37.29 37.73 38.37 38.56 41.11 41.19 41.33 41.38 42.54 42.56 42.92 43.14 43.55 44.24 45.30 45.71 46.42
47.82 48.26 50.43 51.11 53.66 54.55 55.07 55.69 56.03 56.40 56.62 57.32 57.35 57.75 58.70 58.99 63.50 63.58 63.63 63.94
65.74 66.63 68.62 71.46 72.19 74.00 76.13 77.39 79.38 79.71 79.84 80.01 80.27 81.51 82.39 83.21 84.08 84.36 85.10 87.11
87.17 88.09 89.89 90.42 91.68 92.46 92.56 92.84 94.22 95.22 96.61 96.81 97.33 98.42 99.17 100.19 101.73 103.17 103.34
105.04 107.21 107.21 107.34 107.55 108.00 110.05 113.22 114.12 115.12 115.72 115.79 119.68 120.18 121.72 123.40 123.94
123.98 126.95 127.63 129.26 132.08 137.04 137.62 141.55 145.79 149.52 151.44 157.74 161.78 165.42 165.67 166.55 169.45
171.49 172.43 173.06 184.64 197.19 205.11 206.40 223.49 226.94 227.93 230.54 407.57
"""
SPREADS_BP = [float(spread) for spread in _SPREADS.split()]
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
    """Names whose curves are multiples of CDX IG's mean curve on 2025-02-10, from ORE's example data."""
    curve = {"6M": 11.3, "1Y": 14.5, "2Y": 22.0, "3Y": 30.9, "4Y": 40.4, "5Y": 50.8, "7Y": 70.9, "10Y": 87.6}
    levels = np.random.default_rng(0).lognormal(-0.1, 0.45, count).tolist()
    names = [{"spreads_bp": {tenor: level * spread for tenor, spread in curve.items()}} for level in levels]
    dated = {"valuation_date": "2025-02-10", "maturity": "5Y"}
    return ITRAXX | {"portfolio": {"names": names, "coupon_bp": coupon_bp}, "schedule": dated}


def market(day, index_bp, rate, coupon_bp, points, upfronts, spreads_bp):
    """A day's five-year iTraxx Europe quotes, as a calibration without jumps. The first tranches have upfronts."""
    quotes = [{"coupon_bp": coupon_bp, "quote": {"upfront": upfront}} for upfront in upfronts]
    quotes += [{"quote": {"spread_bp": spread}} for spread in spreads_bp]
    return ITRAXX | {
        "portfolio": ITRAXX["portfolio"] | ({"index_spread_bp": index_bp} if index_bp else {}),
        "rate": rate,
        "schedule": {"valuation_date": day, "maturity": "5Y"},
        "tranches": [
            {"attach": a, "detach": d} | quote for (a, d), quote in zip(pairwise(points), quotes, strict=True)
        ],
    }


# The rates are rough, and every day has the names of 2022-12-05. The quotes of 2022 are from DeepCDO's data, those of
# 2025 from table 2 of arXiv:2602.08039, and the older ones from YafeiXu/xyfQuantlet.
_NOW, _THEN = [0, 0.03, 0.06, 0.12, 1], POINTS[:-1]
MARKETS = {
    request["schedule"]["valuation_date"]: request
    for request in (
        market("2022-12-05", 87.56, 0.026, 100, _NOW, [0.43961, 0.11689], [191.52, 38.995]),
        market("2022-09-26", None, 0.026, 100, _NOW, [0.48359, 0.16149], [272.53, 54.445]),
        market("2025-03-28", 58, 0.023, 100, _NOW, [0.28438, 0.04531], [106.32, 27.44]),
        market("2007-10-23", 36.45, 0.044, 500, _THEN, [0.1667], [106.42, 45.945, 28, 17.5]),
        market("2008-07-01", 100.04, 0.05, 500, _THEN, [0.3327], [365.53, 227.75, 105.4, 49.2]),
    )
}
ITRAXX_QUOTES = MARKETS["2022-12-05"]


def with_jumps(request):
    """The same quotes, fitted as a mark fits them: by name, with jumps, and with the basis if they span the pool."""
    spans = request["tranches"][-1]["detach"] == 1
    pool = request["portfolio"] | {"pool_size": len(request["portfolio"]["names"])}
    return request | {"portfolio": pool, "fit": ["rho", "jumps", "basis"][: 2 + spans], "implied_correlations": False}


_BOOK = [*pairwise(_NOW), (0, 1), (0.04, 0.07), (0.02, 0.05), (0.06, 0.09), (0.09, 0.12), (0.12, 0.22)]
_BOOK += [(0, 0.02), (0, 0.06), (0.01, 0.04), (0.03, 0.07), (0.05, 0.08), (0.07, 0.1), (0.07, 0.15), (0.1, 0.15)]
_BOOK += [(0.15, 1), (0.22, 1)]
MARK = {
    "valuation_date": "2022-12-05",
    "portfolio": {"names": ITRAXX["portfolio"]["names"], "index": [{"maturity": "5Y", "spread_bp": 87.56}]},
    "rate": 0.026,
    "quotes": [
        {key: value for key, value in each.items() if key != "quote"} | each["quote"] | {"maturity": "5Y"}
        for each in ITRAXX_QUOTES["tranches"]
    ],
    "positions": [
        {"attach": attach, "detach": detach, "maturity": "5Y", "coupon_bp": 100, "notional": 1e6 * (5 + at)}
        | {"side": "sell" if at % 3 else "buy"}
        for at, (attach, detach) in enumerate(_BOOK)
    ],
}
