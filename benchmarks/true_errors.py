"""Are the stated errors true? Prices random cases from the whole range, and holds them against much tighter runs.

    python -m benchmarks.true_errors [FAMILY[:CASES] ...] [--seeds 4] [--tighter 25]

The families are plain, jumps, clocks and names. A tight run has its own seed, a wider domain, and up to `--tighter`
times the work of the runs that it checks.
"""

import argparse
import math
import sys
from concurrent.futures import ProcessPoolExecutor
from functools import partial

import numpy as np

import solver
from benchmarks.sweep_cases import FAMILIES, case

BUDGET = 4e8  # the hardest cases stop here, which checks the errors of a missed tolerance too
FIGURES = ("protection_leg", "annuity", "par_spread_bp")


def tight_run(request, like, tighter):
    smallest = max(tranche.protection_leg.rmse for tranche in like.tranches) / 240
    accuracy = {"abs": max(smallest, 1e-9), "rel": 2e-5, "budget": tighter * min(max(like.work, 5e7), BUDGET)}
    numerics = {"seed": 10**6, "x_max": min(1.15 * like.settings.x_max, 500)}
    return solver.price(request | {"accuracy": accuracy, "numerics": numerics}, threads=1)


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


def check(family, number, seeds, tighter):
    request = case(family, number)
    seeded = [request | {"accuracy": {"budget": BUDGET}, "numerics": {"seed": seed}} for seed in range(seeds)]
    runs = [solver.price(each, threads=1) for each in seeded]
    tight = tight_run(request, runs[0], tighter)
    return [miss for run in runs for miss in misses(run, tight)], sum(run.converged for run in runs)


def sweep(pool, family, cases, seeds, tighter):
    everything, converged = [], 0
    for number, (found, done) in enumerate(
        pool.map(partial(check, family, seeds=seeds, tighter=tighter), range(cases))
    ):
        everything += found
        converged += done
        score, tranche, figure, _ = max(found, key=lambda miss: abs(miss[0]), default=(0, 0, "", 0))
        if abs(score) > 3:
            print(f"  {family} {number}: tranche {tranche}'s {figure} is {score:+.1f} errors off", flush=True)
    scores = np.abs([miss[0] for miss in everything])
    print(
        f"{family}: {len(scores)} figures of {cases * seeds} runs, of which {converged} met the tolerance; within one "
        f"error {np.mean(scores <= 1):.1%}, two {np.mean(scores <= 2):.1%}; worst {scores.max():.1f}; the tight runs' "
        f"errors are a median {np.median([miss[3] for miss in everything]):.0%} as large",
        flush=True,
    )
    return np.mean(scores <= 2) >= 0.93 and scores.max() <= 5


def main():
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("families", nargs="*", default=list(FAMILIES), metavar="FAMILY[:CASES]")
    parser.add_argument("--cases", type=int, help="for every family")
    parser.add_argument("--seeds", type=int, default=4)
    parser.add_argument("--tighter", type=float, default=25)
    given, held = parser.parse_args(), []
    with ProcessPoolExecutor() as pool:
        for family, _, cases in (each.partition(":") for each in given.families):
            held.append(sweep(pool, family, int(cases or given.cases or FAMILIES[family]), given.seeds, given.tighter))
    return all(held)


if __name__ == "__main__":
    sys.exit(0 if main() else 1)
