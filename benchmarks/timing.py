"""How the solver's benchmarks time a job."""

import gc
import itertools
import statistics
import time
from functools import cache

import solver
from benchmarks.cases import ITRAXX

SEEDS = itertools.count(1)


def timed(function, *arguments):
    start = time.perf_counter()
    value = function(*arguments)
    return time.perf_counter() - start, value


def seeded(request, seed):
    """A request that no cache has seen."""
    return request | {"numerics": request.get("numerics", {}) | {"seed": seed}}


def mean_time(job, request, runs, threads=1):
    """Mean seconds over new seeds, from parsing the request to the result; and the results."""
    job(seeded(request, 0) | {"accuracy": {"budget": 1e7}})  # loads the compiled kernels
    gc.collect()
    times, results = zip(*(timed(job, seeded(request, next(SEEDS)), None, threads) for _ in range(runs)), strict=True)
    assert all(result.converged for result in results)
    return statistics.mean(times), results


@cache
def one_pricing():
    """The unit in which other jobs' times are given."""
    return mean_time(solver.price, ITRAXX, 30)[0]


def in_pricings(seconds):
    return f"{seconds:.3f} s, or {seconds / one_pricing():.1f} iTraxx pricings"
