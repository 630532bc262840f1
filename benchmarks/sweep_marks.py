"""Marks on the real quotes, for the sweep of true errors.

A tight joint mark fits its weights on a larger pilot and a wider domain, so the misses include the noise of the fit.
"""

import numpy as np

import solver
from benchmarks.quotes import MARKETS, position

CASES = len(MARKETS)
_FIGURES = "upfront", "market_cs01", "cs01"


def case(number, method):
    """Random tranches, one of them off the quoted maturity; and in turn a plain mark, a reference level and curves."""
    random, market = np.random.default_rng([2026, number]), list(MARKETS.values())[number % CASES]
    market = market.with_curves() if number % 3 == 2 else market
    maturity, top = market.maturities[0], min(market.points[-1], 0.25)
    starts = np.round(random.uniform(0, top, 4) * random.uniform(0.3, 1, 4), 3)
    book = [
        position(
            start, round(start + random.choice([0.01, 0.03, 0.1]), 3), at, 100, 1e7, str(random.choice(["buy", "sell"]))
        )
        for start, at in zip(starts.tolist(), [maturity] * 3 + ["4Y"], strict=True)
    ]
    request = market.mark(book, market.maturities[: 2 if method == "joint" else 1]) | {"method": method}
    if number % 3 == 1 and (level := market.rows[maturity].index_bp):
        request["quotes"] = [
            quote | {"ref_spread_bp": 0.97 * level} if quote["maturity"] == maturity else quote
            for quote in request["quotes"]
        ]
    return request | {
        "scenarios": [{"label": "Wider", "spread_factor": 1.3}, {"label": "Later", "days": 45, "rho_add": 0.03}]
    }


def runs(method, number, seeds, tighter):
    """The figures at each seed, how many of those runs converged, and the figures of a tight run."""
    request = case(number, method)
    marks = [solver.mark(request | {"numerics": {"seed": seed}}, threads=1) for seed in range(seeds)]
    share = tighter**-0.5
    accuracy = {"abs": 1e-4 * share, "rel": 2e-3 * share, "budget": tighter * marks[0].work}
    tight = {
        "accuracy": accuracy,
        "risk_accuracy": {"abs": 2e-6 * share, "rel": 0.02 * share},
        "numerics": {"seed": 10**6},
    }
    converged = sum(mark.converged for mark in marks)
    return [figures(mark) for mark in marks], converged, figures(solver.mark(request | tight, threads=1))


def figures(mark):
    found = {(at, name): getattr(each, name) for at, each in enumerate(mark.positions) for name in _FIGURES}
    found |= {(at, each.label): change for each in mark.scenarios for at, change in enumerate(each.positions)}
    found |= {(at, "jump_to_default"): mark.totals.jump_to_default[at] for at in (0, -1)}
    return found | {("total", "value"): mark.totals.value, ("total", "market_cs01"): mark.totals.market_cs01}
