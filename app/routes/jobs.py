"""Reading, following, cancelling, keeping and deleting jobs."""

import math
from collections.abc import AsyncIterator
from dataclasses import replace
from itertools import islice
from typing import Annotated

from fastapi import APIRouter, Depends, Path, Query, Response
from fastapi.sse import EventSourceResponse, ServerSentEvent
from pydantic import Field

from app.access import Owner
from app.context import Service
from app.errors import Invalid, NotFinished, NotFound, Unavailable, problems
from app.snapshots import changes, job_json, job_reply, json_reply, summary
from solver.schema.base import Input
from solver.schema.envelope import Job, JobPage, JobSummary, Kind, Status
from solver.schema.fields import Date, Label
from worker.record import JobRecord

MAX_PAGE = 500
_EVENT_PERIOD_SECONDS = 0.1

router = APIRouter(prefix="/v1/jobs", tags=["Jobs"], responses=problems(Invalid, Unavailable))


JobId = Annotated[str, Path(alias="id", description="The job's `id`.")]


def own_job(job_id: JobId, service: Service, owner: Owner) -> JobRecord:
    return _found(service.store.job(owner, job_id))


def own_summary(job_id: JobId, service: Service, owner: Owner) -> JobRecord:
    return _found(service.store.job(owner, job_id, whole=False))


def _found(job: JobRecord | None) -> JobRecord:
    if job is None:
        raise NotFound("There is no such job. It may have expired.")
    return job


OwnJob = Annotated[JobRecord, Depends(own_job)]
OwnSummary = Annotated[JobRecord, Depends(own_summary)]


class Listing(Input):
    """Which jobs to list."""

    limit: Annotated[int, Field(ge=1, le=MAX_PAGE)] = 50
    """The most jobs to list."""
    cursor: Annotated[str, Field(pattern=r"^[0-9]{1,15}$")] | None = None
    """The `next_cursor` of the page before."""
    status: Status | None = None
    """Only jobs with this status."""
    kind: Kind | None = None
    """Only jobs of this kind."""
    label: Label | None = None
    """Only jobs with exactly this label."""
    search: Label | None = None
    """Only jobs that have this text, in any case, in their label or in the name of one of their files."""
    valuation_date: Date | None = None
    """Only jobs of this day, as YYYY-MM-DD."""
    kept: bool | None = None
    """Only the jobs that are kept, or only the others."""

    def has(self, job: JobRecord) -> bool:
        day = self.valuation_date and self.valuation_date.isoformat()
        wanted = self.status, self.kind, self.label, day, self.kept
        own = job.status, job.kind, job.label, job.valuation_date, job.kept
        texts = (job.label or "", job.contents or "")
        is_found = any((self.search or "").casefold() in text.casefold() for text in texts)
        return is_found and all(one is None or one == other for one, other in zip(wanted, own, strict=True))


@router.get("", response_model=JobPage, summary="List jobs")
def list_jobs(service: Service, owner: Owner, listing: Annotated[Listing, Query()]) -> Response:
    """The caller's jobs, newest first, without their requests and results."""
    jobs = service.store.jobs(owner, before=int(listing.cursor) if listing.cursor else None)
    matches = ((number, job) for number, job in jobs if listing.has(job))
    page = list(islice(matches, listing.limit))
    next_cursor = str(page[-1][0]) if next(matches, None) else None
    return json_reply({"jobs": [_listed(job) for _, job in page], "next_cursor": next_cursor})


def _listed(job: JobRecord) -> dict[str, object]:
    return summary(replace(job, progress=job.progress | {"estimate": None}))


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
def cancel_job(job: OwnSummary, service: Service) -> Response:
    """Ends the job at once. One that has already ended is returned unchanged."""
    service.store.cancel(job.id)
    return job_reply(own_job(job.id, service, job.owner))


@router.put("/{id}/keep", response_model=JobSummary, responses=problems(NotFound, NotFinished), summary="Keep a job")
def keep_job(job: OwnSummary, service: Service) -> Response:
    """Keeps a job that has ended beyond the retention time, until it is deleted or is no longer kept."""
    if not job.has_ended:
        raise NotFinished("The job has not ended. Keep it once it has.")
    service.store.keep(job.id, is_kept=True)
    return json_reply(_listed(own_summary(job.id, service, job.owner)))


@router.delete("/{id}/keep", response_model=JobSummary, responses=problems(NotFound), summary="Stop keeping a job")
def stop_keeping_job(job: OwnSummary, service: Service) -> Response:
    """The job expires as usual. If its retention time has passed, that begins again."""
    service.store.keep(job.id, is_kept=False)
    return json_reply(_listed(own_summary(job.id, service, job.owner)))


@router.delete("/{id}", status_code=204, responses=problems(NotFound, NotFinished), summary="Delete a job")
def delete_job(job: OwnSummary, service: Service) -> None:
    """Removes a job that has ended, without waiting for it to expire."""
    if not job.has_ended:
        raise NotFinished("The job has not ended. Cancel it first.")
    service.store.delete(job.id)
