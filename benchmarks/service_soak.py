"""Jobs of every kind through random SIGKILLs, on a Redis that fills up. Exits with 1 if the promise is broken.

    python -m benchmarks.service_soak [--seed 0] [--jobs 200] [--kills 300]

Each episode submits five jobs while two to five faults strike. In every third, Redis is over its limit from the moment
they are accepted until they have ended. An episode's recovery is the time from its last fault until all five have
ended, so it includes their computing, and bounds the time that work took to resume.
"""

import argparse
import random
import signal
import sys
import tempfile
import time
from collections import Counter
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from pathlib import Path

import psutil
from redis import Redis, RedisError

from solver.jobs import KINDS
from solver.plain import plain_request
from tests.cases import FITTED_MARK, costing, in_library, wide
from tests.harness import ROUTES, Api, Service, eventually
from tranchery_readers import mark_request
from worker.examples import CALIBRATION, EXPLANATION, RISK

JOBS_AN_EPISODE = 5
RECOVERY_SECONDS = 15
DELETED_QUEUE = "deleted queue"
FAULTS = ("worker", "worker", "all workers", "api", "redis", "redis", "serve", "everything", DELETED_QUEUE)
MAX_MEMORY = 96 * 2**20
FILL = "#!lua flags=allow-oom\nreturn redis.call('SETRANGE', KEYS[1], ARGV[1], '.')"

EXAMPLES = Path(__file__).parents[1] / "examples"
EXAMPLE_BOOK = plain_request(mark_request("2022-12-05", EXAMPLES / "book"))
WALKTHROUGH = plain_request(
    mark_request("2022-12-05", *(EXAMPLES / f"{x}.csv" for x in ("constituent_curves", "quotes", "positions", "curve")))
)
REQUESTS = [
    *(("pricing", costing(node_steps)) for node_steps in (2e8, 4e8, 7e8, 1e9, 1.5e9, 2e9)),
    ("risk", RISK),
    ("risk", wide(names=50, defaults=50, budget=1e8, maturity="1Y") | {"measures": ["jump_to_default"]}),
    ("calibration", CALIBRATION),
    ("mark", FITTED_MARK),
    ("mark", WALKTHROUGH | {"scenarios": [{"label": "Wider", "spread_factor": 1.25}]}),
    ("mark", EXAMPLE_BOOK | {"accuracy": RISK["accuracy"], "risk_accuracy": RISK["risk_accuracy"]}),
    ("explanation", EXPLANATION),
]
"""Each job is one of these, with a seed of its own."""


def random_job(chance, number):
    kind, request = chance.choice(REQUESTS)
    return kind, request | {"numerics": {"seed": number}}


def on_redis(service, *command):
    def attempt():
        with Redis.from_url(service.redis_url) as redis:
            return [redis.execute_command(*command)]

    return eventually(attempt, "Redis to answer")[0]


def submit(api, kind, request):
    """As a careful client does: again and again under one key, until the answer is 202."""

    def attempt():
        reply = api.http.post(ROUTES[kind], json=request, headers={"Idempotency-Key": str(request["numerics"])})
        return reply.status_code != 503 and reply.raise_for_status().json()["id"]

    return eventually(attempt, "a job to be accepted")


def strike(service, fault, first_worker):
    """Whether there was anything to hit."""
    if fault == DELETED_QUEUE:
        with suppress(RedisError), Redis.from_url(service.redis_url) as redis:
            return sum(map(redis.delete, redis.keys("tranchery:queue:*"))) > 0
        return False
    if fault in ("serve", "everything"):
        if fault == "serve":
            service.stop(signal.SIGKILL)
        else:
            service.kill_all()
        service.start()
        return True
    victims = service.children("worker" if fault == "all workers" else fault)
    if fault == "worker":
        victims = victims[:1] if first_worker else victims[-1:]
    for victim in victims:
        with suppress(psutil.NoSuchProcess):
            victim.kill()
    return bool(victims)


def is_working(service):
    try:
        with Redis.from_url(service.redis_url) as redis:
            return int(redis.hget("tranchery:backlog", "") or 0) > 0
    except RedisError:
        return True  # still down from a fault that met unfinished jobs


def episode(service, api, jobs, chance, struck, full):
    """The jobs as they ended, and the recovery time."""
    faults = [
        (chance.uniform(0.02, 0.4), chance.choice(FAULTS), chance.random() < 0.5) for _ in range(chance.randint(2, 5))
    ]
    with ThreadPoolExecutor(1) as client:
        accepted = client.map(lambda job: submit(api, *job), jobs)
        if full:
            accepted = list(accepted)
            on_redis(service, "EVAL", FILL, 1, "ballast", MAX_MEMORY)
        last_fault = time.monotonic()
        for pause, fault, first_worker in faults:
            time.sleep(pause)
            moment = time.monotonic()
            if is_working(service) and strike(service, fault, first_worker):
                struck[fault] += 1
                last_fault = moment
        ended = [api.ended(job_id) for job_id in accepted]
    recovery = time.monotonic() - last_fault
    if full:
        assert on_redis(service, "INFO", "memory")["used_memory"] > MAX_MEMORY
        on_redis(service, "DEL", "ballast")
    return ended, recovery


def main():
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--jobs", type=int, default=200, help="more run if kills are still missing")
    parser.add_argument("--kills", type=int, default=300, help="the fewest that must meet unfinished jobs")
    given = parser.parse_args()
    chance = random.Random(given.seed)

    def kills():
        return struck.total() - struck[DELETED_QUEUE]

    jobs, ended, recoveries, struck = [], [], [], Counter()
    kills_when_full = 0
    with (
        tempfile.TemporaryDirectory() as folder,
        Service(Path(folder), workers=2, redis_max_memory=MAX_MEMORY) as service,
        Api(service.url) as api,
    ):
        while len(jobs) < given.jobs or (kills() < given.kills and len(jobs) < 10 * given.kills):
            jobs += [random_job(chance, len(jobs) + number) for number in range(JOBS_AN_EPISODE)]
            full, kills_before = len(recoveries) % 3 == 1, kills()
            survivors, recovery = episode(service, api, jobs[-JOBS_AN_EPISODE:], chance, struck, full)
            kills_when_full += full * (kills() - kills_before)
            ended += survivors
            recoveries.append(recovery)
            print(f"{len(ended):4} jobs, {struck.total():3} faults; recovered in {recovery:4.1f} s", flush=True)
        made = sum(api.metric(f'tranchery_jobs_accepted_total{{kind="{kind}"}}') for kind in KINDS)
        kept = sum(api.ended(job["id"]) == job for job in ended)

    same = sum(job["result"] == in_library(request, kind) for job, (kind, request) in zip(ended, jobs, strict=True))
    print(f"{len(jobs)} jobs {dict(Counter(kind for kind, _ in jobs))}\n{kills()} kills {dict(struck)}")
    print(f"{kills_when_full} of the kills met a full Redis")
    print(
        f"{made:.0f} made, {kept} still there, {same} with the library's bits; longest recovery {max(recoveries):.1f} s"
    )
    holds = made == kept == same == len(jobs) and kills() >= given.kills and max(recoveries) <= RECOVERY_SECONDS
    return 0 if holds else 1


if __name__ == "__main__":
    sys.exit(main())
