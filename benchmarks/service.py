"""What the service adds to the library, on real processes over loopback. Exits with 1 if a target is missed.

python -m benchmarks.service [latency] [scaling] [fairness] [polling] [memory]
"""

import argparse
import json
import statistics
import sys
import tempfile
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from pathlib import Path

import psutil

import solver
from benchmarks.timing import seeded, timed
from tests.cases import ENDLESS, costing, in_library
from tests.harness import Api, Service, peak_bytes
from worker.examples import PAPER

INDEX = json.loads((Path(__file__).parents[1] / "examples/index.json").read_text())
MB = 1e6


@contextmanager
def running(workers):
    with tempfile.TemporaryDirectory() as folder, Service(Path(folder), workers) as service, Api(service.url) as api:
        api.compute(PAPER)
        yield service, api


def latency():
    """Median time to a result: in the library, and through HTTP with two workers."""
    solver.price(PAPER)
    with running(workers=2) as (_, api):
        for name, request in {"paper": PAPER, "125 names": INDEX}.items():
            requests = [seeded(request, seed) for seed in range(1, 10)]
            alone = statistics.median(timed(solver.price, each, None, 1)[0] for each in requests)
            served = statistics.median(timed(api.compute, each)[0] for each in requests)
            yield f"{name}: {alone:.3f} s in the library, {served:.3f} s through HTTP", served < 1


def scaling():
    """One job of 10 s or more in the library, on one worker and on two."""
    solver.price(PAPER)
    request = costing(4e10)
    while True:
        alone, expected = timed(in_library, request)
        if alone >= 10:
            break
        request = costing(request["accuracy"]["budget"] * 13 / alone)
    seconds, peaks = {}, []
    for workers in (1, 2):
        with running(workers) as (service, api):
            psutil.cpu_percent()
            seconds[workers], job = timed(api.compute, request)
            all_cores = psutil.cpu_percent() / 100 * psutil.cpu_count()
            peaks += map(peak_bytes, service.children("worker"))
        load = f"the job used {job['cpu_seconds'] / seconds[workers]:.2f} cores, and the machine {all_cores:.2f}"
        yield f"{workers} worker(s): {seconds[workers]:.1f} s, the library's bits; {load}", job["result"] == expected
    yield f"one worker takes {seconds[1] / alone:.2f} times the library's {alone:.1f} s", seconds[1] <= 1.2 * alone
    yield f"two are {seconds[1] / seconds[2]:.2f} times as fast as one", seconds[1] >= 1.7 * seconds[2]
    yield f"a worker's peak memory is {max(peaks) / MB:.0f} MB", max(peaks) < 500 * MB


def fairness():
    """The paper's case on idle workers, and while a long job fills them."""
    with running(workers=2) as (_, api):
        idle = statistics.median(timed(api.compute, seeded(PAPER, seed))[0] for seed in range(1, 10))
        long_job = api.submit(ENDLESS)
        busy = []
        for seed in range(10, 50):
            time.sleep(0.5 + seed % 7 / 23)  # out of step with the long job's slices
            busy.append(timed(api.compute, seeded(PAPER, seed))[0])
        yield "the long job ran throughout", api.job(long_job)["status"] == "running"
    times = f"idle {idle:.3f} s; busy {statistics.median(busy):.3f} s, and {max(busy):.3f} s at worst of {len(busy)}"
    yield times, max(busy) <= 3 * idle + 1


def polling():
    """50 clients poll a running job without pause for 15 s."""

    def poll(job_id):
        with Api(service.url) as client:
            polls, end = [], time.monotonic() + 15
            while time.monotonic() < end:
                seconds, reply = timed(client.http.get, f"/v1/jobs/{job_id}")
                polls.append((seconds, reply.status_code))
            return polls

    with running(workers=2) as (service, api), ThreadPoolExecutor(50) as pool:
        polls = [each for polls in pool.map(poll, [api.submit(ENDLESS)] * 50) for each in polls]
    errors = sum(status != 200 for _, status in polls)
    percentiles = statistics.quantiles((1000 * seconds for seconds, _ in polls), n=100)
    times = f"median {percentiles[49]:.0f} ms, 99th percentile {percentiles[98]:.0f} ms"
    yield f"{len(polls)} polls, {errors} errors; {times}", errors == 0


def memory():
    """Resident memory after 500 jobs and after 2,000 more, each a different request."""

    def run(seeds):
        with ThreadPoolExecutor(8) as pool:
            jobs = pool.map(lambda seed: api.compute(seeded(PAPER, seed) | {"rate": 0.02 + seed * 1e-5}), seeds)
            return sum(job["status"] == "succeeded" for job in jobs)

    def sizes():
        resident = {role: max(each.memory_info().rss for each in service.children(role)) for role in ("api", "worker")}
        resident["serve"] = psutil.Process(service.process.pid).memory_info().rss
        return resident, api.metric("tranchery_redis_used_bytes")

    with running(workers=2) as (service, api):
        run(range(500))
        before, stored_before = sizes()
        seconds, succeeded = timed(run, range(500, 2500))
        after, stored_after = sizes()
    yield f"{succeeded} of 2000 jobs succeeded, {2000 / seconds:.0f} a second", succeeded == 2000
    for role in before:
        yield f"{role}: {before[role] / MB:.0f} MB, then {after[role] / MB:.0f} MB", after[role] < 1.05 * before[role]
    kept = (stored_after - stored_before) / 2000
    yield f"Redis keeps {kept / 1000:.1f} kB a job until it expires", kept < 20_000


def main():
    benchmarks = {each.__name__: each for each in (latency, scaling, fairness, polling, memory)}
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("names", nargs="*", metavar="NAME", help="all if absent")
    names = parser.parse_args().names or benchmarks
    if unknown := set(names) - benchmarks.keys():
        parser.error(f"no such benchmark: {', '.join(unknown)}")
    misses = 0
    for name in names:
        print(f"{name}: {benchmarks[name].__doc__}")
        for finding, holds in benchmarks[name]():
            print(f"  {'ok  ' if holds else 'MISS'} {finding}", flush=True)
            misses += not holds
    return 1 if misses else 0


if __name__ == "__main__":
    sys.exit(main())
