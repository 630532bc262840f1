"""A store that fills up, a torn log, children that cannot start, and a folder with modules named as ours."""

import re
import subprocess
import sys

import pytest
from redis import Redis

from tests.cases import in_library, wide
from tests.harness import PATIENCE_SECONDS, Api, Command, Service, eventually, peak_bytes
from worker.examples import PAPER


def test_a_wide_job_ends_within_its_bounds_on_a_store_that_it_fills(tmp_path):
    request = wide(names=125, defaults=125, budget=6e8, maturity="1Y") | {"measures": ["jump_to_default", "name_cs01"]}
    with (
        Service(tmp_path, workers=1, lease_seconds=1) as service,
        Api(service.url) as api,
        Redis.from_url(service.redis_url) as redis,
    ):
        (worker,), used = service.children("worker"), []
        worker.suspend()
        job_id = api.submit(request, "risk")
        redis.config_set("maxmemory", limit := redis.info("memory")["used_memory"] + 2**20)
        worker.resume()

        def has_ended():
            used.append(redis.info("memory")["used_memory"])
            return redis.hexists(f"tranchery:job:{job_id}", "finished_ms")

        eventually(has_ended, "the job to end")
        assert limit < max(used) < 100e6
        assert peak_bytes(worker) < 500e6
        assert api.job(job_id)["result"] == in_library(request, "risk")


def test_a_torn_log_is_mended_and_other_damage_is_named(tmp_path):
    with Service(tmp_path, workers=0) as service, Api(service.url) as api:
        first, second = api.submit(PAPER), api.submit(PAPER)
        service.kill_all()
        (log,) = service.data_dir.glob("appendonlydir/*.incr.aof")
        torn = log.read_bytes() + b"*1\r\n$5\r\nMULTI\r\n*4\r\n$4\r\nHSET\r\n$40\r\ntranch" + bytes(3 * 2**20)
        log.write_bytes(torn)
        service.start()
        assert [job["id"] for job in api.http.get("/v1/jobs").json()["jobs"]] == [second, first]
        assert [copy.read_bytes() == torn for copy in service.data_dir.glob("*.torn-*")] == [True]
        service.kill_all()

        whole = log.read_bytes()
        at = whole.rindex(b"*", 0, whole.index(second.encode()))
        log.write_bytes(damaged := whole[:at] + bytes(20) + whole[at + 20 :])
        with pytest.raises(RuntimeError, match="A damaged log") as refusal:
            service.start()
        assert log.read_bytes() == damaged

        # The manual's steps
        sound = re.search(rf"{log.name} is damaged: .* the first (\d+) are sound", str(refusal.value))[1]
        log.write_bytes(damaged[: int(sound)])
        service.start()
        assert [job["id"] for job in api.http.get("/v1/jobs").json()["jobs"]] == [first]
        service.kill_all()

        next(service.data_dir.glob("appendonlydir/*.base.rdb")).write_bytes(b"VALKEY080 and rubbish")
        with pytest.raises(RuntimeError, match="appendonlydir is damaged, missing or unreadable"):
            service.start()


# The other child imports it too, and is held back.
BROKEN_LIBRARY = """
import sys, time
if sys.argv[0].endswith({main!r}):
    raise ImportError("too old")
time.sleep(600)
"""


@pytest.mark.parametrize(
    ("role", "main", "library"), [("api", "server.py", "prometheus_client"), ("worker", "__main__.py", "numba")]
)
def test_a_child_that_cannot_start_ends_serve_with_the_cause(tmp_path, role, main, library):
    (tmp_path / f"{library}.py").write_text(BROKEN_LIBRARY.format(main=main))
    options = ("--port", 0, "--data-dir", tmp_path / "data", "--workers", int(role == "worker"))
    with Command(tmp_path / "log", "serve", *options, PYTHONPATH=tmp_path) as serve:
        assert serve.process.wait(PATIENCE_SECONDS) == 1
    assert "Tranchery is ready" not in serve.output()
    assert serve.output().splitlines()[-1] == f"Error: The {role} process cannot start: ImportError: too old"


def test_a_folder_with_the_users_own_app_and_worker(tmp_path):
    for name in ("app", "worker"):
        (tmp_path / f"{name}.py").write_text("raise SystemExit('the wrong module')")
    with Service(tmp_path, workers=1, cwd=tmp_path, PYTHONPATH=".") as service:
        program = f"from tranchery import Client; print(Client({service.url!r}).price({PAPER}).converged)"
        run = subprocess.run([sys.executable, "-c", program], cwd=tmp_path, capture_output=True, text=True)
    assert (run.stdout, run.stderr) == ("True\n", "")
