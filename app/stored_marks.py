"""Looks up the marks that a request names by their jobs."""

from collections.abc import Mapping
from functools import partial

from fastapi.concurrency import run_in_threadpool

from app.context import Context
from app.exports import explained_part, lent_fits
from solver.schema import Problem, RequestError
from worker.record import JobRecord


async def mark_job(service: Context, owner: str, place: str, job_id: str) -> JobRecord:
    if (job := await run_in_threadpool(service.store.job, owner, job_id)) is None:
        raise RequestError.at(f"/{place}", "There is no such job. It may have expired")
    if job.kind != "mark":
        raise RequestError.at(f"/{place}", f"That job's kind is {job.kind}, and should be mark")
    return job


async def excerpts(service: Context, owner: str, ids: Mapping[str, str]) -> dict[str, bytes]:
    """What a request needs of each job that it names, as JSON and by the job's id."""
    found: dict[str, bytes] = {}
    problems: list[Problem] = []
    for place, job_id in ids.items():
        try:
            if job_id not in found:
                found[job_id] = await _excerpt(service, owner, place, await mark_job(service, owner, place, job_id))
        except RequestError as error:
            problems += error.problems
    if problems:
        raise RequestError(problems)
    return found


async def _excerpt(service: Context, owner: str, place: str, job: JobRecord) -> bytes:
    if not place.endswith("fits"):
        call = partial(explained_part, job.request_json, job.result_json)
    elif job.result_json:
        call = partial(lent_fits, job.result_json)
    else:
        raise RequestError.at(f"/{place}", f"That job has no fits: its status is {job.status}")
    return await service.on_results(owner, call, len(job.result_json or job.request_json or ""))
