"""The solver's speed, as ratios in one run and on one core. Exits with 1 if a target is missed.

python -m benchmarks.speed [kernel] [textbook] [tolerance] [names] [risk] [calibration] [copula] [--financepy PYTHON]
"""

import argparse
import itertools
import statistics
import subprocess
import sys
from functools import cache, partial

import numpy as np

import solver
from benchmarks.cases import ITRAXX, ITRAXX_QUOTES
from benchmarks.service import running, seeded, timed
from solver.mlmc.allocation import cheapest_samples
from solver.spde import plain
from solver.spde.mesh import Mesh
from solver.spde.scheme import Scheme
from solver.spde.stepper import Stepper
from solver.spde.steps import Steps

PAPERS_LEVELS = {"sampling": "plain", "intervals": 10, "steps_per_period": 1, "x_max": 16, "initial_data": "hat"}
SEEDS = itertools.count(1)


def mean_time(job, request, runs):
    """Mean seconds over new seeds, from parsing the request to the result; and the results."""
    job(seeded(request, 0) | {"accuracy": {"budget": 1e7}})  # loads the compiled kernels
    times, results = zip(*(timed(job, seeded(request, next(SEEDS))) for _ in range(runs)), strict=True)
    assert all(result.converged for result in results)
    return statistics.mean(times), results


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
        nanoseconds(partial(plain.march, solve=solve), intervals, paths, precision)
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
    return min(fastest_ratios) >= 30


def allowed_variances(result):
    legs = [tranche.protection_leg for tranche in result.tranches]
    return np.array([max(result.settings.abs, result.settings.rel * leg.value) ** 2 - leg.bias**2 for leg in legs])


@cache
def ours():
    return mean_time(solver.price, ITRAXX, 12)[0]


def textbook():
    """iTraxx at the default accuracy, against the paper's levels with plain sampling and ideal N_l in NumPy."""
    result = solver.price(ITRAXX | {"numerics": PAPERS_LEVELS})
    costs = np.array([level.cost for level in result.levels])
    variances = np.array([level.variance for level in result.levels]) / allowed_variances(result)
    work = cheapest_samples(variances, costs, np.ones_like(costs)) * costs
    # Each level is timed on a mesh of its own size, or on a smaller one, which is quicker; paths and payoffs are free.
    seconds = work @ [numpy_nanoseconds(min(level.nodes + 1, 160)) for level in result.levels] / 1e9
    print(f"textbook: {work.sum():.2g} node-steps on {len(costs)} levels, {seconds:.1f} s")
    print(f"Tranchery: {ours():.3f} s, {seconds / ours():.0f} times faster")
    return seconds / ours() >= 120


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


def names():
    """The same pool with more names."""
    times = {}
    for copies in 10, 80:
        pool = [
            {"spread_bp": n["spread_bp"] * (1 + c / 1e4)} for n in ITRAXX["portfolio"]["names"] for c in range(copies)
        ]
        times[copies] = mean_time(solver.price, ITRAXX | {"portfolio": {"names": pool}}, 12)[0]
        print(f"{len(pool):6} names: {times[copies]:.3f} s, {times[copies] / ours():.2f} times the time of 125")
    return times[10] <= 2 * ours()


def risk():
    """Every measure for iTraxx, with 125 names' CS01s."""
    seconds, results = mean_time(solver.risk, ITRAXX, 8)
    print(f"{seconds:.2f} s, {seconds / ours():.1f} times one pricing")
    worst = 0
    for measure in "cs01", "correlation01":
        estimates = [[getattr(tranche.risk, measure) for tranche in result.tranches[:5]] for result in results]
        errors = np.max([[estimate.rmse / abs(estimate.value) for estimate in run] for run in estimates], axis=0)
        print(f"{measure:14}", *(f"{e.value:+.2e} ±{error:.1%}" for e, error in zip(estimates[0], errors, strict=True)))
        worst = max(worst, errors.max())
    strict_seconds, _ = mean_time(solver.risk, ITRAXX | {"risk_accuracy": {"correlation_floor": 0}}, 2)
    print(f"with every correlation01 good to 2% of itself: {strict_seconds:.1f} s, {strict_seconds / ours():.0f} times")
    return seconds <= 8 * ours() and worst <= 0.02


def calibration():
    """The iTraxx quotes of 2022-12-05, with market legs."""
    fit_seconds, _ = mean_time(solver.calibrate, ITRAXX_QUOTES | {"implied_correlations": False}, 6)
    seconds, (result, *_) = mean_time(solver.calibrate, ITRAXX_QUOTES, 4)
    print(f"best fit: {fit_seconds:.2f} s, {fit_seconds / ours():.1f} times one pricing")
    print(f"with implied and base correlations: {seconds:.2f} s, {seconds / ours():.1f} times")
    print(f"rho {result.model.rho:.4f} ± {result.fit.rho_error:.4f}, basis factor {result.portfolio.basis_factor:.4f}")
    for t in result.tranches:
        implied = ", ".join(
            f"{rho:.3f} ± {error:.3f}" for rho, error in zip(t.implied_rho, t.implied_rho_error, strict=True)
        )
        base = f"{t.base_rho:.3f} ± {t.base_rho_error:.3f}" if t.base_rho else "none"
        print(
            f"{t.attach:.0%}-{t.detach:.0%}: upfront {t.upfront.value:.2%}, par {t.par_spread_bp.value:.1f} bp, "
            f"misfit {t.misfit:+.2%} ± {t.misfit_error:.2%}, implied {implied}, base {base}"
        )
    return fit_seconds <= 15 * ours()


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
    return served < seconds


def main():
    parts = {part.__name__: part for part in (kernel, textbook, tolerance, names, risk, calibration, copula)}
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("parts", nargs="*", metavar="PART")
    parser.add_argument("--financepy", default=sys.executable, metavar="PYTHON")
    given = parser.parse_args()
    if unknown := set(given.parts) - set(parts):
        parser.error(f"no such part: {', '.join(unknown)}")
    missed = []
    for name in given.parts or parts:
        print(f"\n{name}: {parts[name].__doc__}", flush=True)
        if not (copula(given.financepy) if name == "copula" else parts[name]()):
            missed.append(name)
    print(f"\nMissed: {', '.join(missed)}" if missed else "\nEvery target is met.")
    return bool(missed)


if __name__ == "__main__":
    sys.exit(main())
