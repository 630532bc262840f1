"""The requests that the benchmarks time."""

from itertools import pairwise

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

# The market's tranche quotes of the same day, from the same source.
ITRAXX_QUOTES = ITRAXX | {
    "portfolio": ITRAXX["portfolio"] | {"index_spread_bp": 87.56},
    "schedule": {"valuation_date": "2022-12-05", "maturity": "5Y"},
    "tranches": [
        {"attach": 0, "detach": 0.03, "coupon_bp": 100, "quote": {"upfront": 0.43961}},
        {"attach": 0.03, "detach": 0.06, "coupon_bp": 100, "quote": {"upfront": 0.11689}},
        {"attach": 0.06, "detach": 0.12, "quote": {"spread_bp": 191.52}},
        {"attach": 0.12, "detach": 1, "quote": {"spread_bp": 38.995}},
    ],
}
