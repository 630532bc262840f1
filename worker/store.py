"""Jobs in Redis. These records are the truth; store.lua lists the keys and makes every change."""

import hashlib
import json
import logging
import re
import uuid
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from importlib.resources import files
from typing import Any

from redis import Redis
from redis.backoff import ConstantBackoff
from redis.retry import Retry

from worker.record import FORMAT, SUMMARY_FIELDS, JobRecord

log = logging.getLogger(__name__)

ANY_BUILD = "any"
ENDINGS_CHANNEL = "tranchery:endings"
"""Carries the id of each job as it ends."""

_SCRIPT = files("worker").joinpath("store.lua").read_text(encoding="utf-8")
_SETBACKS = {"abandoned", "failed", "retried", "resent", "restarted"}
_SCAN_SIZE = 200
# Every command that the service needs, each as a call that is tried against the user's ACL. K stands for a key.
_COMMANDS = (
    "PING, TIME, INFO memory, EVAL - 0, EVALSHA - 0, SCRIPT LOAD -, DEL K, EXISTS K, PEXPIREAT K 0, PERSIST K, "
    "GET K, SET K 0, INCR K, HDEL K 0, HEXISTS K 0, HGET K 0, HGETALL K, HINCRBY K 0 0, HKEYS K, HLEN K, HMGET K 0, "
    "HSET K 0 0, HVALS K, BRPOP K 0, LINDEX K 0, LLEN K, LPOP K, LPUSH K 0, LREM K 0 0, LSET K 0 0, RPOP K, RPUSH K 0, "
    "SADD K 0, SCARD K, SISMEMBER K 0, SMEMBERS K, SREM K 0, ZADD K 0 0, ZCARD K, ZRANGE K 0 0, ZREM K 0, "
    "ZREMRANGEBYSCORE K 0 0, ZSCORE K 0"
)

Announce = Callable[[str, str], bool]
"""Tells the workers on a queue that a turn is waiting: (turn, queue) -> whether the message left."""

Outcome = tuple[str | bytes | float, ...]
"""The name of one of store.lua's `outcomes`, and its arguments."""


class Refused(Exception):
    """A job that was not accepted."""


class KeyReused(Refused):
    """The idempotency key came earlier with another request."""


class BacklogFull(Refused):
    """The owner has too many unfinished jobs."""


class StoreFull(Refused):
    """Redis has no room for another job."""


@dataclass(frozen=True)
class Terms:
    """What the API promises a job. They are stored with it, so workers need no settings of their own for them."""

    max_backlog: int
    retention_seconds: float
    max_attempts: int


@dataclass(frozen=True)
class Holder:
    """A worker, as the store knows it."""

    build: str
    host: str
    pid: int
    lease_seconds: float

    @property
    def name(self) -> str:
        return f"{self.build} {self.host} {self.pid}"

    @property
    def lease_ms(self) -> int:
        return round(self.lease_seconds * 1000)


@dataclass(frozen=True)
class Claim:
    """What a worker is to do next."""

    step: str | None
    """None ends the turn."""
    unannounced: str | None
    """A waiting turn that no message tells of, because Redis would not take one."""
    counted: bool
    """False if the step had been committed already, or its job has ended or restarted."""


@dataclass(frozen=True)
class Statistics:
    totals: dict[str, int]
    unfinished_jobs: int
    waiting_turns: int
    workers: int
    used_bytes: int
    max_bytes: int


def _key(*parts: str) -> str:
    return ":".join(("tranchery", *parts))


def _idempotency(owner: str, idempotency_key: str) -> str:
    return hashlib.sha256(f"{owner} {idempotency_key}".encode()).hexdigest()


def _decoded(names: Sequence[str], values: Sequence[bytes | None]) -> dict[str, str]:
    return {name: value.decode() for name, value in zip(names, values, strict=True) if value is not None}


def queue_of(build: str) -> str:
    return _key("queue", build)


def job_of(turn: str) -> str:
    return turn.partition("/")[0]


def batch_of(step: str) -> str | None:
    """The batch that a step runs; None if it plans."""
    return step.removeprefix("batch ") if step.startswith("batch ") else None


def round_of(step: str) -> int:
    """The number of the round that a step plans."""
    return int(step.removeprefix("plan "))


class Store:
    """Any method may raise RedisError, and may then have had its effect all the same."""

    def __init__(self, url: str, announce: Announce) -> None:
        # Any: redis-py types each reply as "a value, or an awaitable of it".
        self._redis: Any = Redis.from_url(
            url, socket_timeout=3, socket_connect_timeout=2, retry=Retry(ConstantBackoff(0.05), retries=1)
        )
        self._script = self._redis.register_script(_SCRIPT)
        self._announce = announce

    def close(self) -> None:
        self._redis.close()

    # For the API

    def submit(
        self,
        owner: str,
        kind: str,
        request_json: str | bytes,
        digest: str,
        idempotency_key: str | None,
        terms: Terms,
        listed: Mapping[str, str | None] | None = None,
    ) -> JobRecord:
        """The new job, or the one that the key made earlier.

        Equal requests have equal digests. `listed` has the fields of the request that lists of jobs show.
        """
        idempotency = _idempotency(owner, idempotency_key) if idempotency_key else ""
        verdict, *record = self._run(
            "submit",
            *(uuid.uuid4().hex, FORMAT, owner, kind, request_json, digest, idempotency),
            *(terms.max_backlog, round(terms.retention_seconds * 1000), terms.max_attempts),
            *(word for name, text in (listed or {}).items() if text is not None for word in (name, text)),
        )
        if verdict != b"accepted":
            raise {b"key_reused": KeyReused, b"backlog_full": BacklogFull, b"store_full": StoreFull}[verdict]
        texts = [item.decode() for item in record[0]]
        return JobRecord.from_fields(dict(zip(texts[::2], texts[1::2], strict=True)))

    def earlier_job(self, owner: str, idempotency_key: str, digest: str) -> JobRecord | None:
        """The job that this key and request have made already, if there is one."""
        job_id = (self._redis.get(_key("idempotency", _idempotency(owner, idempotency_key))) or b"").decode()
        is_same = job_id and self._redis.hget(_key("job", job_id), "digest") == digest.encode()
        return self.job(owner, job_id) if is_same else None

    def job(self, owner: str, job_id: str, whole: bool = True) -> JobRecord | None:
        """None if the job is unknown or another owner's. Unless it is `whole`, it has no request and no result."""
        if not re.fullmatch(r"[0-9a-f]{32}", job_id):
            return None
        names = (*SUMMARY_FIELDS, *(("request", "result") if whole else ()))
        fields = _decoded(names, self._redis.hmget(_key("job", job_id), names))
        return JobRecord.from_fields(fields) if fields.get("owner") == owner else None

    def jobs(self, owner: str, before: int | None = None) -> Iterator[tuple[int, JobRecord]]:
        """The owner's jobs with their sequence numbers, newest first, without requests and results."""
        start = "+inf" if before is None else f"({before}"
        while entries := self._redis.zrange(
            _key("jobs", owner), start, "-inf", desc=True, byscore=True, offset=0, num=_SCAN_SIZE, withscores=True
        ):
            pipeline = self._redis.pipeline(transaction=False)
            for job_id, _ in entries:
                pipeline.hmget(_key("job", job_id.decode()), SUMMARY_FIELDS)
            for (_, number), values in zip(entries, pipeline.execute(), strict=True):
                if fields := _decoded(SUMMARY_FIELDS, values):
                    yield int(number), JobRecord.from_fields(fields)
            start = f"({int(entries[-1][1])}"

    def cancel(self, job_id: str) -> None:
        """Does nothing to a job that has ended."""
        self._run("cancel", job_id)

    def keep(self, job_id: str, is_kept: bool) -> None:
        """Keeps a job beyond its retention time, or stops that. Does nothing to a job that has not ended."""
        self._run("keep" if is_kept else "stop_keeping", job_id)

    def delete(self, job_id: str) -> None:
        """Does nothing to a job that has not ended."""
        self._run("delete", job_id)

    # For workers

    def begin_turn(self, turn: str, holder: Holder) -> tuple[str, float] | None:
        """The first step, and the CPU seconds that the job has had; None if the turn is void."""
        begun = self._run("begin_turn", turn, holder.build, holder.lease_ms)
        return (begun[0].decode(), int(begun[1]) / 1e6) if begun else None

    def request(self, job_id: str) -> tuple[str, bytes]:
        """A job's kind and request."""
        kind, request = self._redis.hmget(_key("job", job_id), ["kind", "request"])
        return kind.decode(), request

    def finished_batches(self, job_id: str) -> Mapping[str, bytes]:
        """The sums of its batches, and the notes that have replaced others."""
        sums = _key("job", job_id, "sums")
        last_round = json.loads(self._redis.lindex(_key("job", job_id, "rounds"), -1) or "[]")
        names = [name.decode() for name in self._redis.hkeys(sums)]
        return _StoredSums(names, last_round, lambda wanted: self._redis.hmget(sums, wanted))

    def commit(
        self,
        turn: str,
        holder: Holder,
        step: str,
        outcome: Outcome,
        cpu_seconds: float,
        go_on: bool,
        stop: bool = False,
    ) -> Claim:
        """Records a step's outcome and claims the next step, in one write.

        Without `go_on` the turn ends, unless a full server needs this job to end first. With `stop` it ends anyway.
        """
        wish = "stop" if stop else "go on" if go_on else "yield"
        (following, counted), unannounced = self._run_and_announce(
            "commit", turn, holder.build, holder.lease_ms, wish, step, round(cpu_seconds * 1e6), *outcome
        )
        return Claim(following.decode() if following else None, next(iter(unannounced), None), bool(counted))

    def give_up(self, turn: str, cause: str) -> None:
        """Ends a turn whose step raised. The step is tried again, or the job fails with this cause."""
        self._run("give_up", turn, cause)

    def heartbeat(self, holder: Holder, turns: Sequence[str] = ()) -> None:
        self._run("heartbeat", holder.name, holder.lease_ms, *turns)

    def sign_off(self, holder: Holder) -> None:
        self._redis.zrem(_key("workers"), holder.name)

    def reconcile(self, own_build: str) -> None:
        """Repairs whatever faults have left: ended leases, lost messages, jobs of a build that has gone."""
        self._run("reconcile", own_build)

    # For operators

    def live_workers(self) -> list[tuple[str, int]]:
        """The host and process id of each."""
        names = (name.decode().partition(" ")[2].rpartition(" ") for name in self._run("live_workers"))
        return [(host, int(pid)) for host, _, pid in names]

    def statistics(self) -> Statistics:
        memory, builds = self._redis.info("memory"), self._redis.smembers(_key("builds"))
        return Statistics(
            totals={name.decode(): int(total) for name, total in self._redis.hgetall(_key("totals")).items()},
            unfinished_jobs=sum(map(int, self._redis.hvals(_key("backlog")))),
            waiting_turns=sum(self._redis.zcard(_key("waiting", build.decode())) for build in builds),
            workers=len(self.live_workers()),
            used_bytes=memory["used_memory"],
            max_bytes=memory.get("maxmemory", 0),
        )

    def server_version(self) -> str:
        return str(self._redis.info("server")["redis_version"])

    def denied_commands(self) -> list[str]:
        """Those that the service needs on its keys, and the server's ACL does not allow."""
        calls = _COMMANDS.replace(" K", f" {_key('job')}").split(", ")
        return [name.decode() for name in self._run("denied", *calls)]

    def server_setting(self, name: str) -> str | None:
        value: str | None = self._redis.config_get(name).get(name)
        return value

    def _run(self, operation: str, *arguments: str | bytes | float) -> Any:
        return self._run_and_announce(operation, *arguments)[0]

    def _run_and_announce(self, operation: str, *arguments: str | bytes | float) -> tuple[Any, list[str]]:
        """The operation's answer, and the turns that it issued but no message tells of."""
        answer, issued, events = self._script(args=[operation, *arguments])
        for job_id, event, detail in ([part.decode() for part in parts] for parts in events):
            level = logging.WARNING if event in _SETBACKS else logging.INFO
            log.log(level, "job %s", event, extra={"job_id": job_id} | ({"detail": detail} if detail else {}))
        turns = [(turn.decode(), queue.decode()) for turn, queue in issued]
        return answer, [turn for turn, queue in turns if not self._announce(turn, queue)]


class _StoredSums(Mapping[str, bytes]):
    """Reads only what is asked for, so that a job never sits whole in memory. The last round comes in one trip."""

    def __init__(
        self, names: Sequence[str], last_round: Sequence[str], read: Callable[[Sequence[str]], list[bytes | None]]
    ) -> None:
        self._names, self._read = set(names), read
        self._at_hand = dict(zip(last_round, read(last_round), strict=True)) if last_round else {}

    def __getitem__(self, name: str) -> bytes:
        if name in self and (sums := self._at_hand.pop(name, None) or self._read([name])[0]) is not None:
            return sums
        raise KeyError(name)

    def __contains__(self, name: object) -> bool:
        return name in self._names

    def __iter__(self) -> Iterator[str]:
        return iter(self._names)

    def __len__(self) -> int:
        return len(self._names)
