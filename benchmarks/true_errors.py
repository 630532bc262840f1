"""Are the stated errors true? Prices random cases from the whole range, and holds them against much tighter runs.

    python -m benchmarks.true_errors [FAMILY[:CASES] ...] [--seeds 4] [--tighter 25]

The families are plain, jumps, clocks, names, joint and by_maturity. The last two are marks. A tight run has its own
seed, up to `--tighter` times the work of the runs that it checks, and for a pricing a wider domain.
"""

import argparse
import math
import sys
from concurrent.futures import ProcessPoolExecutor
from functools import partial

import numpy as np

import solver
from benchmarks import sweep_marks
from benchmarks.sweep_cases import FAMILIES, case

CASES = FAMILIES | dict.fromkeys(("joint", "by_maturity"), sweep_marks.CASES)
BUDGET = 4e8  # the hardest cases stop here, which checks the errors of a missed tolerance too
FIGURES = ("protection_leg", "annuity", "par_spread_bp")


def tight_run(request, like, tighter):
    smallest = max(tranche.protection_leg.rmse for tranche in like.tranches) / 240
    accuracy = {"abs": max(smallest, 1e-9), "rel": 2e-5, "budget": tighter * min(max(like.work, 5e7), BUDGET)}
    numerics = {"seed": 10**6, "x_max": min(1.15 * like.settings.x_max, 500)}
    return solver.price(request | {"accuracy": accuracy, "numerics": numerics}, threads=1)


def figures(result):
    return {(at, name): getattr(each, name) for at, each in enumerate(result.tranches) for name in FIGURES}


def runs(family, number, seeds, tighter):
    """The figures at each seed, how many of those runs converged, and the figures of a tight run."""
    request = case(family, number)
    seeded = [request | {"accuracy": {"budget": BUDGET}, "numerics": {"seed": seed}} for seed in range(seeds)]
    results = [solver.price(each, threads=1) for each in seeded]
    converged = sum(result.converged for result in results)
    return list(map(figures, results)), converged, figures(tight_run(request, results[0], tighter))


def misses(found, tight):
    """Each figure's distance from the tight run, in their combined stated errors. Exact figures are left out."""
    for (index, figure), a in found.items():
        if a and (b := tight[index, figure]) and (a.rmse or abs(a.value - b.value) > 1e-12):
            yield (a.value - b.value) / math.hypot(a.rmse, b.rmse, 1e-13), index, figure, b.rmse / (a.rmse or 1)


def check(family, number, seeds, tighter):
    found, converged, tight = (runs if family in FAMILIES else sweep_marks.runs)(family, number, seeds, tighter)
    return [miss for each in found for miss in misses(each, tight)], converged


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
    for figure in dict.fromkeys(miss[2] for miss in everything):
        own = np.abs([miss[0] for miss in everything if miss[2] == figure])
        print(f"  {figure}: {np.mean(own <= 2):.1%} of {len(own)} within two errors", flush=True)
    return np.mean(scores <= 2) >= 0.93 and scores.max() <= 5


def main():
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("families", nargs="*", default=list(CASES), metavar="FAMILY[:CASES]")
    parser.add_argument("--cases", type=int, help="for every family")
    parser.add_argument("--seeds", type=int, default=4)
    parser.add_argument("--tighter", type=float, default=25)
    given, held = parser.parse_args(), []
    with ProcessPoolExecutor() as pool:
        for family, _, cases in (each.partition(":") for each in given.families):
            held.append(sweep(pool, family, int(cases or given.cases or CASES[family]), given.seeds, given.tighter))
    return all(held)


if __name__ == "__main__":
    sys.exit(0 if main() else 1)
