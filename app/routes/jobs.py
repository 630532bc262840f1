"""Reading, following, cancelling and deleting jobs."""

import math
from collections.abc import AsyncIterator
from dataclasses import replace
from itertools import islice
from typing import Annotated

from fastapi import APIRouter, Depends, Path, Query, Response
from fastapi.sse import EventSourceResponse, ServerSentEvent
from pydantic_core import to_json

from app.access import Owner
from app.context import Service
from app.errors import Invalid, NotFinished, NotFound, Unavailable, problems
from app.snapshots import changes, job_json, job_reply, summary
from solver.schema.envelope import Job, JobPage, Kind, Status
from worker.record import JobRecord

MAX_PAGE = 500
_EVENT_PERIOD_SECONDS = 0.1

router = APIRouter(prefix="/v1/jobs", tags=["Jobs"], responses=problems(Invalid, Unavailable))


def own_job(
    job_id: Annotated[str, Path(alias="id", description="The job's `id`.")], service: Service, owner: Owner
) -> JobRecord:
    job = service.store.job(owner, job_id)
    if job is None:
        raise NotFound("There is no such job. It may have expired.")
    return job


OwnJob = Annotated[JobRecord, Depends(own_job)]


@router.get("", response_model=JobPage, summary="List jobs")
def list_jobs(
    service: Service,
    owner: Owner,
    limit: Annotated[int, Query(ge=1, le=MAX_PAGE, description="The most jobs to list.")] = 50,
    cursor: Annotated[
        str | None, Query(pattern=r"^[0-9]{1,15}$", description="The `next_cursor` of the page before.")
    ] = None,
    status: Annotated[Status | None, Query(description="Only jobs with this status.")] = None,
    kind: Annotated[Kind | None, Query(description="Only jobs of this kind.")] = None,
) -> Response:
    """The caller's jobs, newest first, without their requests and results."""
    matches = (
        (number, replace(job, progress=job.progress | {"estimate": None}))
        for number, job in service.store.jobs(owner, before=int(cursor) if cursor else None)
        if status in (None, job.status) and kind in (None, job.kind)
    )
    page = list(islice(matches, limit))
    next_cursor = str(page[-1][0]) if next(matches, None) else None
    body = to_json({"jobs": [summary(job) for _, job in page], "next_cursor": next_cursor})
    return Response(body, headers={"Cache-Control": "no-store"}, media_type="application/json")


@router.get("/{id}", response_model=Job, responses=problems(NotFound), summary="Read a job")
async def read_job(job: OwnJob) -> Response:
    """The job as it stands, with its result once it has succeeded. A failed job is a 200 too."""
    return job_reply(job)


@router.get("/{id}/events", response_class=EventSourceResponse, responses=problems(NotFound), summary="Follow a job")
async def follow_job(job: OwnJob, service: Service) -> AsyncIterator[ServerSentEvent]:
    """Server-sent events, each with the whole job as its data: now, as it changes, and last when it ends."""
    yield ServerSentEvent(raw_data=job_json(job))
    async for latest in changes(service, job, _EVENT_PERIOD_SECONDS, seconds=math.inf):
        yield ServerSentEvent(raw_data=job_json(latest))


@router.post("/{id}/cancel", response_model=Job, responses=problems(NotFound), summary="Cancel a job")
def cancel_job(job: OwnJob, service: Service) -> Response:
    """Ends the job at once. One that has already ended is returned unchanged."""
    service.store.cancel(job.id)
    return job_reply(own_job(job.id, service, job.owner))


@router.delete("/{id}", status_code=204, responses=problems(NotFound, NotFinished), summary="Delete a job")
def delete_job(job: OwnJob, service: Service) -> None:
    """Removes a job that has ended, without waiting for it to expire."""
    if not job.has_ended:
        raise NotFinished("The job has not ended. Cancel it first.")
    service.store.delete(job.id)
