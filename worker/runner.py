"""Takes turns: runs one job's steps for a slice of CPU time, then sends the job to the back of the queue."""

import json
import logging
import time
from collections.abc import Mapping
from dataclasses import dataclass
from functools import lru_cache
from typing import Any

from redis import RedisError

from solver.execution.journal import Journal
from solver.execution.seam import JobKind, Planner, Round
from solver.numerics.caching import make_room, release_freed_memory
from solver.schema import RequestError
from solver.schema.requests import JobRequest
from worker.planners import Planners, Planning
from worker.store import Holder, Outcome, Store, batch_of, job_of, round_of

log = logging.getLogger(__name__)

SLICE_SECONDS = 0.2
HEAD_START_SECONDS = 1.0
"""A job's first CPU second is not sliced, so a small job need not queue again behind the large ones."""

_CACHED_REQUESTS = 16
_LONGEST_CAUSE = 500
_RETRY_SECONDS = 0.5
_LARGE_REQUEST_BYTES = 2**22  # as objects it takes seven times that
_LONG_PLAN_SECONDS = 1.0  # a result that takes longer to put together is large enough to make room for


@dataclass(frozen=True)
class Running:
    turn: str
    since: float
    """When the current step began, on the monotonic clock."""


class Runner:
    def __init__(self, store: Store, holder: Holder, kinds: Mapping[str, JobKind[Any, Any]]) -> None:
        self._store, self._holder, self._kinds = store, holder, kinds
        self._request = lru_cache(_CACHED_REQUESTS)(self._read_request)
        self._planners = Planners()
        self._stopping = False
        self._last_step = "", 0.0
        self.running: Running | None = None

    def stop(self) -> None:
        """Ends the turn after its current step."""
        self._stopping = True

    def take_turn(self, turn: str) -> None:
        try:
            self._persevere(turn)
        finally:
            self.running = None

    def _persevere(self, turn: str) -> None:
        retries = round(self._holder.lease_seconds / _RETRY_SECONDS)
        following: str | None = turn
        while following and not self._stopping:
            try:
                # If no message could be sent, this worker carries on with the job itself.
                following = self._run_steps(following)
            except RedisError as error:
                if retries == 0:
                    log.warning("turn left to the reconciler", extra={"job_id": job_of(turn), "detail": error})
                    return
                retries -= 1  # a Redis that is restarting will be back before the lease ends
                time.sleep(_RETRY_SECONDS)

    def _run_steps(self, turn: str) -> str | None:
        """Returns a later turn that could not be announced, if there is one."""
        if not (begun := self._store.begin_turn(turn, self._holder)):
            return None
        step, cpu_so_far = begun
        job_id = job_of(turn)
        # A slice is as long as the other job's last batch, or jobs with long batches would get more than their share.
        last_job, last_seconds = self._last_step
        seconds_left = max(SLICE_SECONDS, HEAD_START_SECONDS - cpu_so_far, last_seconds if last_job != job_id else 0)
        while True:
            self.running = Running(turn, time.monotonic())
            cpu_before = time.thread_time()
            try:
                outcome, planning = self._run_step(job_id, step)
            except RedisError:
                raise
            except Exception as error:
                log.exception("step raised", extra={"job_id": job_id, "detail": step})
                self._store.give_up(turn, _in_brief(f"{type(error).__name__}: {error}"))
                return None
            seconds = time.thread_time() - cpu_before
            self._last_step = job_id, seconds
            seconds_left -= seconds
            claim = self._store.commit(turn, self._holder, step, outcome, seconds, seconds_left > 0, self._stopping)
            if planning and claim.counted:
                self._planners.keep(job_id, planning)
            del outcome, planning  # they can be large, and the next step needs the room
            if claim.step is None:
                return claim.unannounced
            step = claim.step

    def _run_step(self, job_id: str, step: str) -> tuple[Outcome, Planning | None]:
        kind, request = self._request(job_id)
        try:
            if (batch := batch_of(step)) is not None:
                return ("sums", kind.run(request, batch)), None
            return self._plan(job_id, round_of(step))
        except RequestError as error:
            return ("refusal", _in_brief(str(error))), None

    def _plan(self, job_id: str, round_: int) -> tuple[Outcome, Planning | None]:
        release_freed_memory()
        started = time.thread_time()
        earlier = self._planners.take(job_id, round_)
        planner = earlier.planner if earlier else Planner(*self._request(job_id))
        journal = Journal(self._store.finished_batches(job_id))
        planned = planner.advance(journal)
        if not isinstance(planned, Round):
            del planner, journal, earlier
            final, headline = planned.final_progress().model_dump_json(), _in_brief(planned.headline())
            if is_large := time.thread_time() - started > _LONG_PLAN_SECONDS:
                make_room()
            result = planned.__pydantic_serializer__.to_json(planned)  # as bytes, which saves two copies of it
            del planned
            if is_large:
                release_freed_memory()
            return ("result", result, final, headline), None
        notes: list[str | bytes] = []
        for name, note in journal.written.items():
            notes += name, note
        outcome: Outcome = (
            *("round", json.dumps(planned.batches), planned.progress.model_dump_json(), planned.fraction_after),
            json.dumps(journal.replaced),
            *notes,
        )
        return outcome, Planning(planner, round_)

    def _read_request(self, job_id: str) -> tuple[JobKind[Any, Any], JobRequest]:
        name, request_json = self._store.request(job_id)
        kind = self._kinds[name]
        if len(request_json) > _LARGE_REQUEST_BYTES:
            make_room()
        return kind, kind.request_type.model_validate(json.loads(request_json))


def _in_brief(text: str) -> str:
    return text[:_LONGEST_CAUSE].encode(errors="replace").decode()
