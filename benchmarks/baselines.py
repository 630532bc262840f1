"""The solver against others: NumPy, the textbook method, and a Gaussian copula."""

import statistics
import subprocess
from functools import cache, partial

import numpy as np

import solver
from benchmarks.cases import ITRAXX
from benchmarks.service import running
from benchmarks.timing import SEEDS, mean_time, one_pricing, seeded, timed
from solver.mlmc.allocation import cheapest_samples
from solver.spde import numpy_scheme
from solver.spde.mesh import Mesh
from solver.spde.scheme import Scheme
from solver.spde.stepper import Stepper
from solver.spde.steps import Steps

PAPERS_LEVELS = {"sampling": "plain", "intervals": 10, "steps_per_period": 1, "x_max": 16, "initial_data": "hat"}


def nanoseconds(solve, intervals, paths, precision=np.float64):
    """The best of several runs, for a node-step."""
    steps = Steps.equal(np.arange(1, 21) / 4, 4)
    stepper = Stepper(Scheme(0.03, 0.4), Mesh.stretched(16, intervals, 0.5), steps, precision)
    masses = stepper.mesh.masses(np.array([4.0]), np.ones(1))
    moves = (np.random.default_rng(0).normal(size=(len(steps), paths)) / 4).astype(precision)
    return min(timed(solve, stepper, masses, moves)[0] for _ in range(4)) * 1e9 / moves.size / stepper.mesh.unknowns


@cache
def numpy_nanoseconds(intervals, precision=np.float64):
    """With the better tridiagonal solver, and the best number of paths at a time."""
    return min(
        nanoseconds(partial(numpy_scheme.march, solve=solve), intervals, paths, precision)
        for solve, paths in (("lapack", 256), *(("thomas", 2**power) for power in range(9, 14)))
    )


def kernel():
    """The kernel against the best NumPy version in the same precision, in ns a node-step."""
    fastest_ratios = []
    for intervals in 40, 80, 160:
        for precision in np.float64, np.float32:
            baseline = numpy_nanoseconds(intervals, precision)
            own = min(nanoseconds(Stepper.absorbed, intervals, paths, precision) for paths in (512, 1024, 4096))
            print(f"{intervals:4} intervals, {precision.__name__}: {baseline:5.1f} / {own:.3f} = {baseline / own:.0f}")
        fastest_ratios.append(baseline / own)  # single precision is the fastest of each, and the kernel's default
    return statistics.median(fastest_ratios) >= 10  # about 13 with AVX2, and over 20 with AVX-512


def allowed_variances(result):
    legs = [tranche.protection_leg for tranche in result.tranches]
    return np.array([max(result.settings.abs, result.settings.rel * leg.value) ** 2 - leg.bias**2 for leg in legs])


def textbook():
    """iTraxx at the default accuracy, against the paper's levels with plain sampling and ideal N_l in NumPy."""
    result = solver.price(ITRAXX | {"numerics": PAPERS_LEVELS})
    costs = np.array([level.cost for level in result.levels])
    variances = np.array([level.variance for level in result.levels]) / allowed_variances(result)
    work = cheapest_samples(variances, costs, np.ones_like(costs)) * costs
    # Each level is timed on a mesh of its own size, or on a smaller one, which is quicker; paths and payoffs are free.
    seconds = work @ [numpy_nanoseconds(min(level.nodes + 1, 160)) for level in result.levels] / 1e9
    print(f"textbook: {work.sum():.2g} node-steps on {len(costs)} levels, {seconds:.1f} s")
    print(f"Tranchery: {one_pricing():.3f} s, {seconds / one_pricing():.0f} times faster")
    return seconds / one_pricing() >= 120


def tolerance():
    """Node-steps against the tolerance. Single-level work is computed, from the variance and the finest level."""
    print("     rel      abs  seconds     work  plain multilevel  single-level")
    for factor in 5, 2, 1, 0.5:
        request = ITRAXX | {"accuracy": {"abs": 1e-4 * factor, "rel": 2e-3 * factor}}
        seconds, results = mean_time(solver.price, request, 4)
        multilevel = solver.price(request | {"numerics": PAPERS_LEVELS})
        finest, sobol = multilevel.levels[-1], statistics.mean(result.work for result in results)
        single = (multilevel.levels[0].variance / allowed_variances(multilevel)).max() * finest.nodes * finest.steps
        works = f"{sobol:8.1e} {multilevel.work:17.1e} {single:13.1e}"
        print(f"{2e-3 * factor:8.0e} {1e-4 * factor:8.0e} {seconds:8.3f} {works}")
    return True


def copula(python):
    """FinancePy's six copula tranches, against iTraxx through HTTP with two workers."""
    with running(workers=2) as (_, api):
        served = statistics.median(timed(api.compute, seeded(ITRAXX, next(SEEDS)))[0] for _ in range(9))
    print(f"Tranchery through HTTP: {served:.3f} s")
    theirs = subprocess.run([python, "-m", "benchmarks.copula"], capture_output=True, text=True, check=False)
    if "No module named 'financepy'" in theirs.stderr:
        print("FinancePy is not installed: give --financepy an interpreter that has it")
        return True
    theirs.check_returncode()
    seconds = float(theirs.stdout.split()[-1])
    print(f"FinancePy: {seconds:.3f} s, {seconds / served:.1f} times as long")
    return True
