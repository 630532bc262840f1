"""Marks on the real quotes, for the sweep of true errors. Each seed fits afresh.

python -m benchmarks.sweep_marks    shows how far other fits that meet the same quotes move tied values
"""

import numpy as np

import solver
from benchmarks.quotes import DECEMBER_2022, MARKETS, position

CASES = len(MARKETS)
_FIGURES = "upfront", "market_cs01", "cs01"


def case(number):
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
    request = market.mark(book, [maturity])
    if number % 3 == 1 and (level := market.rows[maturity].index_bp):
        request["quotes"] = [quote | {"ref_spread_bp": 0.97 * level} for quote in request["quotes"]]
    return request | {
        "scenarios": [{"label": "Wider", "spread_factor": 1.3}, {"label": "Later", "days": 45, "rho_add": 0.03}]
    }


def runs(number, seeds, tighter):
    """The figures at each seed, how many of those runs converged, and the figures of a tight run."""
    request = case(number)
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
    return found | {("total", "value"): mark.totals.value, ("total", "market_cs01"): mark.totals.market_cs01}


def other_fits(count=8):
    """A mark keeps a first guess that meets its quotes. So these marks rest on calibrations at other seeds."""
    tranches = (0.01, 0.02), (0.04, 0.07), (0.12, 0.22)
    request = DECEMBER_2022.mark([position(*points, "5Y", 100) for points in tranches])
    models = (
        solver.calibrate(DECEMBER_2022.calibration() | {"numerics": {"seed": 1 + at}}).model for at in range(count)
    )
    marks = [solver.mark(request | {"model": model, "risk_accuracy": {"rel": 0.5}}) for model in models]
    for points, own in zip(tranches, zip(*(mark.positions for mark in marks), strict=True), strict=True):
        tied, untied = (
            np.std([getattr(each, name).value for each in own], ddof=1) for name in ("upfront", "model_upfront")
        )
        print(f"{points}: deviation {tied:.4%} tied and {untied:.4%} untied; stated error {own[0].upfront.rmse:.4%}")


if __name__ == "__main__":
    other_fits()
