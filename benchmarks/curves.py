"""The cost of a whole pricing with eight tenors a name, for 125 names and for 10,000.

python benchmarks/curves.py
"""

import gc
import statistics
import time

import numpy as np

import solver

CURVE = {"6M": 11.3, "1Y": 14.5, "2Y": 22.0, "3Y": 30.9, "4Y": 40.4, "5Y": 50.8, "7Y": 70.9, "10Y": 87.6}
STRUCTURE = [(0, 0.03), (0.03, 0.07), (0.07, 0.15), (0.15, 1)]


def seconds(count: int, coupon_bp: float | None, seed: int) -> float:
    levels = np.exp(np.random.default_rng(seed).normal(-0.1, 0.45, count)).tolist()
    names = [{"spreads_bp": {tenor: level * spread for tenor, spread in CURVE.items()}} for level in levels]
    request = {
        "model": {"rho": 0.3, "volatility": 0.2},
        "portfolio": {"names": names, "coupon_bp": coupon_bp},
        "rate": 0.04,
        "schedule": {"valuation_date": "2025-02-10", "maturity": "5Y"},
        "tranches": [{"attach": attach, "detach": detach} for attach, detach in STRUCTURE],
    }
    gc.collect()
    start = time.process_time()
    solver.price(request)
    return time.process_time() - start


if __name__ == "__main__":
    for label, coupon_bp in ("par spreads", None), ("quoted spreads", 100):
        few, many = (statistics.median(seconds(count, coupon_bp, seed) for seed in range(7)) for count in (125, 10_000))
        print(f"{label}: {few:.3f} s of CPU for 125 names and {many:.3f} s for 10,000, or {many / few:.1f} times")
