"""Run from a checkout of a release, it records jobs that the release's own store and runner write:

    PYTHONPATH=. python /path/to/tests/released/record_jobs.py jobs-COMMIT.json.gz

Such a file is never made again.
"""

import base64
import gzip
import json
import sys
import tempfile
from contextlib import closing
from pathlib import Path

from app.snapshots import job_json
from solver.jobs import KINDS
from tests.harness import RedisServer
from worker import runner as turns
from worker.broker import Broker
from worker.build import current_build
from worker.examples import EXAMPLES
from worker.runner import Runner
from worker.store import Holder, Store, Terms


def stored_jobs(url, redis):
    """Every kind of job in every state: Redis's keys, and the API's reply for each job."""
    with closing(Broker(url)) as broker, closing(Store(url, broker.announce)) as store:
        holder, terms = Holder(current_build(), "host", 1, lease_seconds=1), Terms(100, 36_500 * 86_400, 5)
        ids = []

        def submit(kind, state):
            request = KINDS[kind].parse(list(EXAMPLES[kind].values())[-1]).model_dump_json(exclude_unset=True)
            ids.append(store.submit("", kind, request, "digest", f"{kind} {state}", terms).id)
            return ids[-1] + "/1"

        for kind in KINDS:
            runner = Runner(store, holder, KINDS)
            runner.take_turn(submit(kind, "succeeded"))
            store.cancel(submit(kind, "cancelled").partition("/")[0])
            turn = submit(kind, "failed")
            store.commit(turn, holder, store.begin_turn(turn, holder)[0], ("refusal", "/rate: Too odd"), 0, True)
            turn = submit(kind, "running")
            step, _ = store.begin_turn(turn, holder)
            for _ in range(2):  # the plan and one batch; then its worker dies, holding the lease
                step = store.commit(turn, holder, step, runner._run_step(ids[-1], step)[0], 0.01, True).step
            submit(kind, "queued")
        jobs = [json.loads(job_json(store.job("", job_id))) for job_id in ids]
    return {
        "keys": {key.decode(): base64.b64encode(redis.dump(key)).decode() for key in redis.scan_iter()},
        "jobs": jobs,
    }


if __name__ == "__main__":
    turns.SLICE_SECONDS = 3600  # so that one turn ends a job, even while the solver compiles
    with tempfile.TemporaryDirectory() as folder, RedisServer(Path(folder)) as server:
        Path(sys.argv[1]).write_bytes(gzip.compress(json.dumps(stored_jobs(server.url, server.client)).encode()))
