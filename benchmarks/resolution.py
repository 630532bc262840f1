"""How the constants in `solver/engine/resolution.py` are chosen: the effort of a pricing against its coarsest level.

    python -m benchmarks.resolution [--seeds 6] [RHO ...]

For each correlation it scales the coarsest mesh's intervals and its time steps, and prints the mean effort over that of
the constants as they are. They are right where no entry is much below 1. Effort is counted, not timed.
"""

import argparse
import itertools
import statistics
from unittest.mock import patch

from benchmarks.cases import JUMPS, with_rho
from solver.engine import resolution
from solver.jobs import PRICING
from solver.jobs.pricing.job import prices_of

FACTORS = 0.7, 1, 1.4
LABELS = itertools.count()


def effort(request, seeds, more_intervals, more_steps):
    efforts = []
    constants = {"CELL": resolution.CELL / more_intervals, "STEPS": resolution.STEPS * more_steps}
    with patch.multiple(resolution, **constants):
        for seed in range(seeds):
            # Its own label keeps a request from being given another's cached grid.
            parsed = PRICING.parse(request | {"label": str(next(LABELS)), "numerics": {"seed": seed}})
            levels = PRICING.compute(parsed).levels
            efforts.append(sum(level.samples * prices_of(parsed)[0].effort(level.level) for level in levels))
    return statistics.mean(efforts)


def scan(title, request, seeds):
    table = {factors: effort(request, seeds, *factors) for factors in itertools.product(FACTORS, repeat=2)}
    print(f"\n{title}: {table[1, 1]:.2g} node-steps\nintervals  steps", *(f"×{factor:<4}" for factor in FACTORS))
    for intervals in FACTORS:
        print(f"×{intervals:<15}", *(f"{table[intervals, steps] / table[1, 1]:5.2f}" for steps in FACTORS), flush=True)


def main():
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("rhos", nargs="*", type=float, default=[0.1, 0.4, 0.65, 0.85], metavar="RHO")
    parser.add_argument("--seeds", type=int, default=6)
    given = parser.parse_args()
    for rho in given.rhos:
        scan(f"ρ = {rho}", with_rho(rho), given.seeds)
    scan("with jumps", JUMPS, given.seeds)


if __name__ == "__main__":
    main()
