"""A stored job as the API shows it, once or as it changes."""

import time
from collections.abc import AsyncIterator, Mapping
from contextlib import suppress
from dataclasses import replace

from fastapi import Response
from fastapi.concurrency import run_in_threadpool
from fastapi.responses import StreamingResponse
from pydantic_core import to_json
from redis import RedisError

from app.context import Context
from solver.schema import Progress
from worker.record import JobRecord

_NO_PROGRESS = Progress().model_dump()
_CHUNK_LETTERS = 2**20


def summary(job: JobRecord) -> dict[str, object]:
    """The fields of a JobSummary. They skip the models, which old jobs need not fit."""
    return {
        "id": job.id,
        "kind": job.kind,
        "status": job.status,
        "created_at": job.created_at,
        "started_at": job.started_at,
        "finished_at": job.finished_at,
        "expires_at": job.expires_at,
        "cpu_seconds": job.cpu_seconds,
        "progress": _NO_PROGRESS | job.progress,
        "error": job.error,
        "label": job.label,
        "valuation_date": job.valuation_date,
        "headline": job.headline,
        "kept": job.kept,
    } | {name: value for name, value in (("contents", job.contents), ("marks", job.marks)) if value}


def job_json(job: JobRecord) -> str:
    return "".join(_pieces(job))


def job_reply(job: JobRecord, status: int = 200, headers: Mapping[str, str] | None = None) -> Response:
    pieces, headers = _pieces(job), {"Cache-Control": "no-store", **(headers or {})}
    if sum(map(len, pieces)) <= _CHUNK_LETTERS:
        return Response("".join(pieces), status, headers, "application/json")

    async def chunks() -> AsyncIterator[bytes]:
        """Sent whole, a large job would be copied four times on its way out."""
        for piece in pieces:
            for start in range(0, len(piece), _CHUNK_LETTERS):
                yield piece[start : start + _CHUNK_LETTERS].encode()

    return StreamingResponse(chunks(), status, headers, "application/json")


def _pieces(job: JobRecord) -> tuple[str, ...]:
    """The stored request and result are spliced in unparsed, which keeps their bits and makes polling cheap."""
    head = to_json(summary(job)).decode().removesuffix("}")
    return head, ',"request":', job.request_json or "null", ',"result":', job.result_json or "null", "}"


def json_reply(content: object) -> Response:
    return Response(to_json(content), headers={"Cache-Control": "no-store"}, media_type="application/json")


async def changes(service: Context, job: JobRecord, period: float, seconds: float) -> AsyncIterator[JobRecord]:
    """Looks at a job every `period` and when it ends, for `seconds` at most. It outlasts an outage of Redis."""
    deadline = time.monotonic() + seconds
    with service.endings.watch(job.id) as watch:
        while not job.has_ended:
            with suppress(RedisError):
                latest = await run_in_threadpool(_latest, service, job)
                if latest is None:
                    return
                if latest != job:
                    yield (job := latest)
            if job.has_ended or service.endings.is_closed or time.monotonic() >= deadline:
                return
            await watch.wait(min(period, deadline - time.monotonic()))


def _latest(service: Context, job: JobRecord) -> JobRecord | None:
    """A request never changes and can be large, so it is not read again until there is a result to read too."""
    latest = service.store.job(job.owner, job.id, whole=False)
    if latest and latest.status == "succeeded":
        return service.store.job(job.owner, job.id)
    return latest and replace(latest, request_json=job.request_json)
