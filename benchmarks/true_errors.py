"""Are the stated errors true? Prices random cases from the whole range, and holds them against much tighter runs.

    python -m benchmarks.true_errors [--cases 160] [--seeds 4]

A tight run has its own seed, a wider domain, and up to 100 times the work of the runs that it checks.
"""

import argparse
import math
import sys
from concurrent.futures import ProcessPoolExecutor
from functools import partial

import numpy as np

import solver
from solver.credit.deal import Deal

BUDGET = 4e8  # the hardest cases stop here, which checks the errors of a missed tolerance too
FIGURES = ("protection_leg", "annuity", "par_spread_bp")


def case(number):
    random = np.random.default_rng([2025, number])

    def pick(*options):
        return options[random.integers(len(options))]

    model = {"rho": (0, 0.01, 0.05, 0.2, 0.3, 0.45, 0.6, 0.8, 0.9, 0.95)[number % 10]}
    model |= pick({"volatility": 0.03}, {"volatility": 0.1}, {"volatility": 0.2}, {"volatility": 0.5}, {"mu": -1.6})
    model["monitoring"] = pick("continuous", "continuous", "continuous", "payment_dates")
    widest = 1500 if model["monitoring"] == "continuous" else 150
    names = [
        {"spread_bp": float(spread), "recovery": pick(0.4, 0.4, 0.1, 0.7)}
        for spread in np.geomspace(1, pick(100, widest, widest), 20)
    ]
    portfolio = pick(
        {"spread_bp": pick(1, 10, 60, 150, widest)},
        {"x0": pick(0.05, 0.3, 1, 3)},
        {"names": names},
        {"names": [*names, {"x0": 0.02}, {"x0": 0.2}]},
    ) | pick({}, {}, {}, {"pool_size": 125})
    years = pick(0.25, 1, 3, 5, 5, 10)
    dated = {"valuation_date": "2025-05-06", "maturity": f"{round(12 * years)}M"}
    request = {
        "model": model,
        "portfolio": portfolio,
        "rate": pick(-0.01, 0.02, 0.05),
        "schedule": pick({"maturity_years": years}, {"maturity_years": years}, dated),
        "tranches": [{"attach": 0, "detach": 1}],
    }
    deal = Deal.of(solver.PricingRequest.model_validate(request))
    loss = float(deal.expected_loss[-1])
    far = min(0.03 + loss + 8 * math.sqrt(model["rho"]) * loss, 0.55)
    points = [(0, 0.03), (0.03, 0.07), (loss, loss + 0.001), (far, far + 0.1), (0.35, 1), (0.9, 1)]
    return request | {"tranches": [{"attach": attach, "detach": detach} for attach, detach in points]}


def tight_run(request, like):
    smallest = max(tranche.protection_leg.rmse for tranche in like.tranches) / 240
    accuracy = {"abs": max(smallest, 1e-9), "rel": 2e-5, "budget": 100 * max(like.work, 5e7)}
    numerics = {"seed": 10**6, "x_max": 1.15 * like.settings.x_max}
    return solver.price(request | {"accuracy": accuracy, "numerics": numerics})


def misses(result, tight):
    """Each figure's distance from the tight run, in their combined stated errors. Exact figures are left out."""
    found = []
    for index, (got, want) in enumerate(zip(result.tranches, tight.tranches, strict=True)):
        for figure in FIGURES:
            a, b = getattr(got, figure), getattr(want, figure)
            if a and b and (a.rmse or abs(a.value - b.value) > 1e-12):
                score = (a.value - b.value) / math.hypot(a.rmse, b.rmse, 1e-13)
                found.append((score, index, figure, b.rmse / (a.rmse or 1)))
    return found


def check(number, seeds):
    request = case(number)
    runs = [solver.price(request | {"accuracy": {"budget": BUDGET}, "numerics": {"seed": s}}) for s in range(seeds)]
    tight = tight_run(request, runs[0])
    return [miss for run in runs for miss in misses(run, tight)], sum(run.converged for run in runs)


def main():
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("--cases", type=int, default=160)
    parser.add_argument("--seeds", type=int, default=4)
    given = parser.parse_args()
    everything, converged = [], 0
    with ProcessPoolExecutor() as pool:
        for number, (found, done) in enumerate(pool.map(partial(check, seeds=given.seeds), range(given.cases))):
            everything += found
            converged += done
            score, tranche, figure, _ = max(found, key=lambda miss: abs(miss[0]), default=(0, 0, "", 0))
            print(f"case {number:3}  worst {score:+5.1f}  tranche {tranche} {figure}", flush=True)
    scores = np.abs([miss[0] for miss in everything])
    print(f"{len(scores)} figures of {given.cases * given.seeds} runs, of which {converged} met the tolerance")
    print(f"median tight error over stated error: {np.median([miss[3] for miss in everything]):.2f}")
    print(f"within one error {np.mean(scores <= 1):.1%}, two {np.mean(scores <= 2):.1%}; worst {scores.max():.1f}")
    return np.mean(scores <= 2) >= 0.9 and scores.max() <= 5


if __name__ == "__main__":
    sys.exit(0 if main() else 1)
