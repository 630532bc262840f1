"""The solver's speed, as ratios in one run. Exits with 1 if a promise in docs/performance.md is broken.

python -m benchmarks.speed [PART ...] [--financepy PYTHON]
python -m benchmarks.speed --against COMMIT [--seeds 20]
"""

import argparse
import statistics
import sys

import numpy as np

import solver
from benchmarks.against import compare
from benchmarks.baselines import copula, kernel, textbook, tolerance
from benchmarks.books import book, mark
from benchmarks.cases import ITRAXX, ITRAXX_QUOTES, JUMPS, MARK, with_curves, with_rho
from benchmarks.dealers import buckets
from benchmarks.quotes import DECEMBER_2022, MARKETS
from benchmarks.timing import in_pricings, mean_time, one_pricing, timed
from solver.copula.pool import CopulaPool
from solver.copula.quotes import CopulaQuotes
from solver.copula.tranches import tranche_values
from solver.credit.deal import terms_of
from solver.credit.market.pool_market import PoolMarket


def pricing():
    """iTraxx, with jumps, and at high correlations."""
    _, results = mean_time(solver.price, ITRAXX, 40)
    works = [result.work for result in results]
    dearest = max(works) / statistics.median(works)
    print(f"iTraxx: {one_pricing():.3f} s, {statistics.mean(works):.1e} node-steps; dearest seed {dearest:.2f} medians")
    print(f"with jumps: {in_pricings(mean_time(solver.price, JUMPS, 20)[0])}")
    for rho in 0.85, 0.95:
        seconds, results = mean_time(solver.price, with_rho(rho), 2)
        print(f"at ρ = {rho}: {seconds:.1f} s, {statistics.mean(result.work for result in results):.1e} node-steps")
    return dearest <= 2


def names():
    """What many names cost, and pricing them one by one."""
    ratios = []
    for label, coupon_bp in ("par spreads", None), ("quoted spreads", 100):
        few, many = (mean_time(solver.price, with_curves(count, coupon_bp), 8)[0] for count in (125, 10_000))
        print(f"eight tenors of {label}: {few:.3f} s for 125 names, {many:.3f} s for 10,000, or {many / few:.1f} times")
    for label, request in ("iTraxx", ITRAXX), ("with jumps", JUMPS):
        pools = (request["portfolio"] | {"pool_size": size} for size in (124, 125))
        equal, own = (mean_time(solver.price, request | {"portfolio": pool}, 30)[0] for pool in pools)
        ratios.append(own / equal)
        print(f"{label}: {equal:.3f} s as equal names, {own:.3f} s name by name, or {own / equal:.2f} times")
    return max(ratios) <= 1.5


def threads():
    """One job on one thread, and on two. It needs two idle cores, so it is no promise."""
    request = ITRAXX | {"accuracy": {"abs": 0, "rel": 1e-5, "budget": 1e10}}
    pairs = [[timed(solver.price, request, None, count)[0] for count in (1, 2)] for _ in range(6)]
    one, two = np.mean(pairs, axis=0)
    print(f"{one:.2f} s on one, {two:.2f} s on two, or {one / two:.2f} times as fast")
    return True


def risk():
    """Every measure for iTraxx, with 125 names' CS01s."""
    for label, request in ("iTraxx", ITRAXX), ("with jumps", JUMPS):
        print(f"{label}: {in_pricings(mean_time(solver.risk, request, 6)[0])}")
    strict = ITRAXX | {"risk_accuracy": {"correlation_floor": 0}}
    print(f"iTraxx with every correlation01 good to 2% of itself: {in_pricings(mean_time(solver.risk, strict, 2)[0])}")
    return True


def calibration():
    """The iTraxx quotes of 2022-12-05."""
    seconds, _ = mean_time(solver.calibrate, DECEMBER_2022.calibration(), 10)
    print(f"ρ, jumps and the basis, name by name: {in_pricings(seconds)}")
    print(f"ρ alone: {in_pricings(mean_time(solver.calibrate, ITRAXX_QUOTES | {'implied_correlations': False}, 6)[0])}")
    print(f"with implied and base correlations: {in_pricings(mean_time(solver.calibrate, ITRAXX_QUOTES, 4)[0])}")
    return seconds <= 10 * one_pricing()


def fits():
    """Every maturity of every set of real quotes, without and with curves."""
    solver.calibrate(DECEMBER_2022.with_curves().calibration())  # loads the compiled kernels
    unit, costs = one_pricing(), []
    for market in MARKETS.values():
        for maturity in market.maturities:
            requests = market.calibration(maturity), market.with_curves().calibration(maturity)
            costs.append([timed(solver.calibrate, request, None, 1)[0] / unit for request in requests])
            print(f"{market.title} {maturity}: {costs[-1][0]:.1f} and {costs[-1][1]:.1f} iTraxx pricings", flush=True)
    print(f"median {np.median(costs):.1f}, most {np.max(costs):.1f}")
    return np.max(costs) <= 25


def dealers():
    """The copula's part of that mark: the base correlations, and the quotes' and the positions' figures."""
    request = solver.MarkRequest.model_validate(MARK)
    fit = solver.CalibrationRequest.model_validate(DECEMBER_2022.calibration() | {"portfolio": request.portfolio})
    (market, periods), trades, seconds = PoolMarket.of_request(fit), terms_of(request.positions), {}

    def figures(recovery):
        quotes = CopulaQuotes(CopulaPool.of(market, periods, recovery), fit.tranches)
        return quotes.figures(), tranche_values(CopulaPool.of(market, periods, recovery), quotes.curve, *trades)

    for recovery in "fixed", "random":
        seconds[recovery] = statistics.median(timed(figures, recovery)[0] for _ in range(7))
        print(f"with {recovery} recovery: {in_pricings(seconds[recovery])}")
    return seconds["fixed"] <= one_pricing()


def main():
    everything = pricing, names, threads, risk, calibration, fits, mark, dealers, buckets, book
    everything += kernel, textbook, tolerance, copula
    parts = {part.__name__: part for part in everything}
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("parts", nargs="*", metavar="PART", help=", ".join(parts))
    parser.add_argument("--financepy", default=sys.executable, metavar="PYTHON")
    parser.add_argument("--against", metavar="COMMIT", help="time this checkout beside that commit")
    parser.add_argument("--seeds", type=int, default=20, help="for --against")
    given = parser.parse_args()
    if unknown := set(given.parts) - set(parts):
        parser.error(f"no such part: {', '.join(unknown)}")
    if given.against:
        compare(given.against, given.seeds)
    broken = []
    for name in given.parts or ([] if given.against else parts):
        print(f"\n{name}: {parts[name].__doc__}", flush=True)
        if not (copula(given.financepy) if name == "copula" else parts[name]()):
            broken.append(name)
    if broken:
        print(f"\nA promise is broken in: {', '.join(broken)}")
    return bool(broken)


if __name__ == "__main__":
    sys.exit(main())
