"""The most memory that the largest legal jobs take in Redis and in a worker. Exits with 1 if one is over its bound.

python -m benchmarks.service_footprint [NAME ...]
"""

import sys
import tempfile
import time
from pathlib import Path

from redis import Redis

from tests.cases import wide
from tests.harness import Api, Service, peak_bytes

REDIS_MB, WORKER_MB = 100, 500


def monthly_for_30_years(kind, tranches, **more):
    request = wide(125, 1, 0) | {"schedule": {"maturity_years": 30, "payments_per_year": 12}} | more
    del request["jump_to_default_names"]
    return kind, request | {"tranches": tranches}


JOBS = {
    "125-defaults": ("risk", wide(125, 125, 5e10)),
    "1000-names": ("risk", wide(1000, 250, 5e10)),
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
