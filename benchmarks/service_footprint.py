"""The memory that the largest legal jobs take, and how long another key waits. Exits with 1 if a bound is missed.

    python -m benchmarks.service_footprint [NAME ...]

A mark is also saved as a workbook, and explained against itself. Meanwhile another key prices the paper's case and
uploads a small file, over and over.
"""

import sys
import tempfile
import threading
import time
from collections import defaultdict
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from functools import partial
from pathlib import Path

from redis import Redis

from benchmarks.cases import MARK as DESKS_MARK
from benchmarks.timing import timed
from tests.cases import wide
from tests.harness import Api, Service, peak_bytes
from worker.examples import INDEX, MARK, PAPER

REDIS_MB, PROCESS_MB = 100, 500
SMALL_FILE = (Path(__file__).parents[1] / "examples/quotes.csv").read_bytes()
LONGEST = {"schedule": {"maturity_years": 30, "payments_per_year": 12}}


def monthly_for_30_years(kind, tranches, **more):
    request = wide(125, 1, 0) | LONGEST | more
    del request["jump_to_default_names"]
    return kind, request | {"tranches": tranches}


def by_name(request):
    return request | {"portfolio": request["portfolio"] | {"pool_size": len(request["portfolio"]["names"])}}


def book(names, tranches, maturities, budget=1e10):
    """5,000 positions, on so many different tranches."""
    market = {field: wide(names, 1, budget)[field] for field in ("portfolio", "rate", "accuracy")}
    points = [(at % tranches / tranches / 2, at % tranches / tranches / 2 + 0.03013) for at in range(5000)]
    positions = [
        {"attach": attach, "detach": detach, "maturity": f"{5 - at % maturities}Y", "notional": 1e6, "side": "buy"}
        for at, (attach, detach) in enumerate(points)
    ]
    return "mark", MARK | market | {"positions": positions, "risk_accuracy": {}}


def pools(count):
    """Each has 125 names with curves, quotes of its own to fit, and 20 tranches."""
    market = {field: DESKS_MARK[field] for field in ("portfolio", "quotes")}
    listed = [{"name": f"Pool {at}", "rate": 0.02 + at / 5000} | market for at in range(count)]
    positions = [each | {"pool": pool["name"]} for pool in listed for each in DESKS_MARK["positions"]]
    loose = {field: MARK[field] for field in ("accuracy", "risk_accuracy")}
    return "mark", loose | {"valuation_date": DESKS_MARK["valuation_date"], "pools": listed, "positions": positions}


def with_scenarios(kind, request, count):
    scenarios = [{"label": f"Spreads × {1 + at / 100}", "spread_factor": 1 + at / 100} for at in range(1, count + 1)]
    return kind, request | {"scenarios": scenarios, "risk_accuracy": MARK["risk_accuracy"]}


def on_quotes(kind, request):
    """The same positions on a desk's market, and so on the joint model."""
    market = {field: DESKS_MARK[field] for field in ("valuation_date", "portfolio", "quotes", "rate")}
    return kind, {field: value for field, value in request.items() if field != "model"} | market


JOBS = {
    "125-defaults": ("risk", wide(125, 125, 5e10)),
    "1000-names": ("risk", wide(1000, 250, 5e10)),
    "by-name": ("risk", by_name(wide(1000, 250, 1e10))),
    "360-periods-risk": ("risk", wide(1000, 250, 1e9) | LONGEST),
    "360-periods-by-name": ("risk", by_name(wide(500, 250, 1e9)) | LONGEST | {"tranches": INDEX["tranches"]}),
    "5000-tranches": book(125, 5000, 1),
    "40-scenarios": with_scenarios(*on_quotes(*book(125, 100, 1)), 40),
    "40-scenarios-5000-tranches": with_scenarios(*book(125, 5000, 1), 40),
    "1000-names-marked": book(1000, 100, 2, 1e11),  # which their first paths need
    "10-pools": pools(10),
    "50-pools": pools(50),
    "360-periods": monthly_for_30_years(
        "pricing", wide(1, 1, 0)["tranches"], accuracy={"abs": 0, "rel": 1e-5, "budget": 3e9}
    ),
    "calibration": monthly_for_30_years(
        "calibration",
        [{"attach": at / 20, "detach": (at + 1) / 20, "quote": {"spread_bp": 2000 / (1 + at)}} for at in range(20)],
        fit=["rho", "volatility"],
        accuracy={"budget": 3e9},
    ),
}


class Watch:
    """Samples the service's memory, and times another key's small requests, until it is stopped."""

    def __init__(self, service, other, redis):
        self._service, self._other, self._redis = service, other, redis
        self.megabytes, self.stopped = defaultdict(float), threading.Event()
        self._small_requests()
        self.idle = {what: min(self._small_requests()[what] for _ in range(3)) for what in ("job", "upload")}
        self.longest = dict(self.idle)

    def sample_memory(self):
        while not self.stopped.wait(0.01):
            self._note("Redis", self._redis.info("memory")["used_memory"])

    def sample_processes(self):
        while True:
            is_last = self.stopped.wait(0.1)
            for name, role in ("a worker", "worker"), ("the API", "api"):
                for process in self._service.children(role):
                    self._note(name, peak_bytes(process))
                    for helper in process.children() if role == "api" else ():
                        with suppress(OSError, IndexError):  # it has just ended
                            self._note("a helper", peak_bytes(helper))
            if is_last:
                return

    def time_small_requests(self):
        while not self.stopped.wait(1):
            for what, seconds in self._small_requests().items():
                self.longest[what] = max(self.longest[what], seconds)

    def _note(self, name, size):
        self.megabytes[name] = max(self.megabytes[name], size / 1e6)

    def _small_requests(self):
        upload = partial(self._other.http.post, "/v1/quotes/parse", content=SMALL_FILE)
        return {"job": timed(self._other.compute, PAPER)[0], "upload": timed(upload)[0]}


def to_its_end(api, redis, kind, request):
    """Only Redis is polled, as the API's replies would be large."""
    job_id = api.submit(request, kind)
    while not redis.hexists(f"tranchery:job:{job_id}", "finished_ms"):
        time.sleep(0.1)
    return api.job(job_id)


def measure(kind, request):
    """Yields each finding, and whether it is within its bound."""
    with (
        tempfile.TemporaryDirectory() as folder,
        Service(Path(folder), workers=2, api_keys="large:one,small:two") as service,
        Api(service.url, "one") as api,
        Api(service.url, "two") as other,
        Redis.from_url(service.redis_url) as redis,
        ThreadPoolExecutor(3) as threads,
    ):
        watch = Watch(service, other, redis)
        watching = [threads.submit(x) for x in (watch.sample_memory, watch.sample_processes, watch.time_small_requests)]
        try:
            job = to_its_end(api, redis, kind, request)
            yield f"{job['status']} after {job['cpu_seconds']:.0f} CPU seconds", job["status"] == "succeeded"
            if request.get("scenarios"):
                seconds, reply = timed(api.http.get, f"/v1/jobs/{job['id']}/tables?format=xlsx")
                yield f"its workbook of {len(reply.content) / 1e6:.0f} MB takes {seconds:.0f} s", reply.is_success
                ids = {"before": job["id"], "after": job["id"], "risk_accuracy": request["risk_accuracy"]}
                explained = to_its_end(api, redis, "explanation", ids)
                kept = [redis.memory_usage(f"tranchery:job:{each['id']}", 0) / 1e6 for each in (job, explained)]
                yield (
                    "Redis keeps {:.0f} MB of it, and {:.0f} MB of its explanation".format(*kept),
                    bool(explained["result"]),
                )
        finally:
            watch.stopped.set()
        for each in watching:
            each.result()
    for name, size in watch.megabytes.items():
        yield f"{name} takes at most {size:.0f} MB", size < (REDIS_MB if name == "Redis" else PROCESS_MB)
    for what, seconds in watch.longest.items():
        idle = watch.idle[what]
        yield f"another key's {what} takes at most {seconds:.2f} s, and {idle:.2f} s when idle", seconds <= 3 * idle + 1


def main():
    misses = 0
    for name in sys.argv[1:] or JOBS:
        print(name)
        for finding, holds in measure(*JOBS[name]):
            print(f"  {'ok  ' if holds else 'MISS'} {finding}", flush=True)
            misses += not holds
    return 1 if misses else 0


if __name__ == "__main__":
    sys.exit(main())
