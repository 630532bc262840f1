"""The most memory that the largest legal jobs take in Redis and in a worker. Exits with 1 if one is over its bound.

python -m benchmarks.service_footprint [NAME ...]
"""

import sys
import tempfile
import time
from pathlib import Path

from redis import Redis

from benchmarks.cases import MARK as DESKS_MARK
from tests.cases import wide
from tests.harness import Api, Service, peak_bytes
from worker.examples import INDEX, MARK

REDIS_MB, WORKER_MB = 100, 500
LONGEST = {"schedule": {"maturity_years": 30, "payments_per_year": 12}}


def monthly_for_30_years(kind, tranches, **more):
    request = wide(125, 1, 0) | LONGEST | more
    del request["jump_to_default_names"]
    return kind, request | {"tranches": tranches}


def by_name(request):
    return request | {"portfolio": request["portfolio"] | {"pool_size": len(request["portfolio"]["names"])}}


def book(names, tranches, maturities):
    """5,000 positions, on so many different tranches."""
    market = {field: wide(names, 1, 1e10)[field] for field in ("portfolio", "rate", "accuracy")}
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


JOBS = {
    "125-defaults": ("risk", wide(125, 125, 5e10)),
    "1000-names": ("risk", wide(1000, 250, 5e10)),
    "by-name": ("risk", by_name(wide(1000, 250, 1e10))),
    "360-periods-risk": ("risk", wide(1000, 250, 1e9) | LONGEST),
    "360-periods-by-name": ("risk", by_name(wide(500, 250, 1e9)) | LONGEST | {"tranches": INDEX["tranches"]}),
    "5000-tranches": book(125, 5000, 1),
    "1000-names-marked": book(1000, 100, 2),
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


def measure(kind, request):
    with (
        tempfile.TemporaryDirectory() as folder,
        Service(Path(folder), workers=2) as service,
        Api(service.url) as api,
        Redis.from_url(service.redis_url) as redis,
    ):
        job_id, in_redis = api.submit(request, kind), 0
        while not redis.hexists(f"tranchery:job:{job_id}", "finished_ms"):
            in_redis = max(in_redis, redis.info("memory")["used_memory"])
            time.sleep(0.01)
        return api.job(job_id), in_redis / 1e6, max(map(peak_bytes, service.children("worker"))) / 1e6


def main():
    holds = True
    for name in sys.argv[1:] or JOBS:
        job, in_redis, in_worker = measure(*JOBS[name])
        print(
            f"{name}: {job['status']} after {job['cpu_seconds']:.0f} CPU seconds; "
            f"at most {in_redis:.0f} MB in Redis and {in_worker:.0f} MB in a worker",
            flush=True,
        )
        holds &= job["status"] == "succeeded" and in_redis < REDIS_MB and in_worker < WORKER_MB
    return 0 if holds else 1


if __name__ == "__main__":
    sys.exit(main())
