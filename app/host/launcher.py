"""What the commands `serve`, `api`, `worker` and `health` do. Each takes the options that were typed."""

import logging
import os
import signal
import socket
import sys
from collections.abc import Mapping
from contextlib import ExitStack, closing, suppress
from typing import Any

from redis import AuthenticationError, RedisError, ResponseError
from redis.exceptions import NoPermissionError

from app.host.embedded_redis import DURABLE, EmbeddedRedis, embedded_redis
from app.host.listener import listen, url_of
from app.host.supervisor import Child, Supervisor
from app.settings import Settings
from worker.logs import configure_logs
from worker.settings import PREFIX, CannotRun, WorkerSettings
from worker.store import Store

log = logging.getLogger(__name__)

_OLDEST_REDIS = 7
_SEE_ACL = 'docs/operation.md gives the least ACL, under "A Redis of your own".'
# -P: a folder named app, worker or solver where the user stands must not shadow ours.
_PYTHON = (sys.executable, "-P", "-m")
# The processes are the parallelism; a pool of BLAS threads in each would only fight them for the cores.
_ONE_THREAD = {"OMP_NUM_THREADS": "1", "OPENBLAS_NUM_THREADS": "1", "MKL_NUM_THREADS": "1"}


def serve(options: Mapping[str, Any]) -> None:
    settings = Settings.load(**options)
    configure_logs("serve", settings)
    with ExitStack() as stack:
        listener = stack.enter_context(listen(settings))
        if settings.redis_url:
            _check_redis(settings.url)
            embedded = None
        else:
            embedded = stack.enter_context(embedded_redis(settings.data_dir, settings.redis_max_memory))
        redis_url = embedded.url if embedded else settings.url
        supervisor = stack.enter_context(Supervisor())
        if embedded and not _start_redis(supervisor, embedded):
            return

        environment = _environment({**options, "redis_url": redis_url})
        descriptor = listener.fileno()
        front = Child("api", [*_PYTHON, "app.server", str(descriptor)], environment, [descriptor], has_lifeline=True)
        supervisor.start(front)
        workers = _start_workers(supervisor, settings, environment)
        log.info("starting; the first start compiles the solver, which takes longer", extra={"url": url_of(listener)})
        if _wait_for(front, workers, supervisor, redis_url):
            count = f"{len(workers)} worker{'' if len(workers) == 1 else 's'}"
            print(f"Tranchery is ready at {url_of(listener)} with {count}. Ctrl-C stops it.", flush=True)
        _tend_until_stopped(supervisor)


def api(options: Mapping[str, Any]) -> None:
    settings = Settings.load(**options)
    configure_logs("api", settings)
    _check_redis(settings.url)
    with listen(settings) as listener, suppress(KeyboardInterrupt):
        # Uvicorn raises the signal again once it has stopped; a stop that was asked for is no failure.
        signal.signal(signal.SIGTERM, signal.default_int_handler)
        from app.process import serve_api

        log.info("listening", extra={"url": url_of(listener)})
        serve_api(settings, listener)


def worker(options: Mapping[str, Any]) -> None:
    settings = WorkerSettings.load(**options)
    configure_logs("pool", settings)
    if settings.workers == 0:
        raise CannotRun("--workers should be at least 1.")
    _check_redis(settings.url)
    with Supervisor() as supervisor:
        _start_workers(supervisor, settings, _environment(options))
        _tend_until_stopped(supervisor)


def health() -> None:
    with closing(_observer(WorkerSettings.load().url)) as store:
        try:
            hosts = {host for host, _ in store.live_workers()}
        except RedisError as error:
            raise CannotRun(f"Redis does not answer: {error}") from None
    if socket.gethostname() not in hosts:
        raise CannotRun("No worker on this host answers.")


def _observer(redis_url: str) -> Store:
    """A store that is only read, and so has nothing to announce."""
    return Store(redis_url, announce=lambda _turn, _queue: False)


def _environment(options: Mapping[str, Any]) -> dict[str, str]:
    """Children get their settings as variables, which other users cannot read as they can a command line."""
    return _ONE_THREAD | dict(os.environ) | {PREFIX + name.upper(): str(value) for name, value in options.items()}


def _check_redis(url: str) -> None:
    """Refuses what waiting will not mend, and warns of the rest."""
    with closing(_observer(url)) as store:
        try:
            version = store.server_version()
            if int(version.partition(".")[0]) < _OLDEST_REDIS:
                raise CannotRun(f"Redis is version {version}, and should be {_OLDEST_REDIS} or later.")
            if denied := store.denied_commands():
                raise CannotRun(f"The Redis user may not run {', '.join(denied)} on keys tranchery:*. {_SEE_ACL}")
        except NoPermissionError as error:
            raise CannotRun(f"Redis refuses {PREFIX}REDIS_URL: {error}. {_SEE_ACL}") from None
        except (AuthenticationError, ResponseError) as error:
            raise CannotRun(f"Redis refuses {PREFIX}REDIS_URL: {error}") from None
        except RedisError as error:
            log.warning("Redis does not answer; waiting for it", extra={"detail": error})
            return
        with suppress(RedisError):  # hosted servers often hide their configuration
            for name, needed in DURABLE.items():
                if (found := store.server_setting(name)) not in (needed, None):
                    log.warning("Redis can lose accepted jobs: its %s is %s, and should be %s", name, found, needed)


def _start_redis(supervisor: Supervisor, embedded: EmbeddedRedis) -> bool:
    """True once it has loaded its data; false if the user stops it first."""
    supervisor.start(embedded.child)
    with closing(_observer(embedded.url)) as store:
        while supervisor.tend():
            if embedded.child.deaths:
                raise CannotRun(embedded.why_it_failed())
            with suppress(RedisError):
                store.live_workers()
                return True
    return False


def _start_workers(supervisor: Supervisor, settings: WorkerSettings, environment: Mapping[str, str]) -> list[Child]:
    without_keys = {name: value for name, value in environment.items() if name != PREFIX + "API_KEYS"}
    workers = [Child("worker", [*_PYTHON, "worker"], without_keys, has_lifeline=True) for _ in range(settings.workers)]
    for child in workers:
        supervisor.start(child)
    return workers


def _wait_for(front: Child, workers: list[Child], supervisor: Supervisor, redis_url: str) -> bool:
    """True once they all answer; false if the user stops them first."""
    with closing(_observer(redis_url)) as store:
        while supervisor.tend():
            with suppress(RedisError):
                live = store.live_workers()
                pids = {pid for host, pid in live if host == socket.gethostname()}
                if front.has_started and all(child.process and child.process.pid in pids for child in workers):
                    return True
    return False


def _tend_until_stopped(supervisor: Supervisor) -> None:
    while supervisor.tend():
        pass
    log.info("stopping; unfinished jobs go on at the next start")
