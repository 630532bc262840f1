"""A request may name a mark by its job: as an explanation's `before` or `after`, or as a mark's `fits`.

It is stored with what it needs of that mark, whose job may expire first.
"""

from collections.abc import Callable, Mapping
from functools import partial
from typing import Any

from fastapi.concurrency import run_in_threadpool

from app.context import Context
from app.exports import explained_part, fits_by_pool
from solver.schema import Problem, RequestError
from tranchery_readers.indices import pools_matching
from worker.record import JobRecord

Fields = dict[str, Any]


def job_ids(kind: str, request: object) -> dict[str, str]:
    """By the place that gives each, as a pointer without its first slash."""
    fields = request if isinstance(request, dict) else {}
    places = {name: fields.get(name) for name in {"explanation": ("before", "after"), "mark": ("fits",)}.get(kind, ())}
    if kind == "mark" and isinstance(fields.get("pools"), list):
        places |= {f"pools/{at}/fits": x.get("fits") for at, x in enumerate(fields["pools"]) if isinstance(x, dict)}
    return {place: given for place, given in places.items() if isinstance(given, str)}


async def mark_job(service: Context, owner: str, place: str, job_id: str) -> JobRecord:
    if (job := await run_in_threadpool(service.store.job, owner, job_id)) is None:
        raise RequestError.at(f"/{place}", "There is no such job. It may have expired")
    if job.kind != "mark":
        raise RequestError.at(f"/{place}", f"That job's kind is {job.kind}, and should be mark")
    return job


async def excerpts(service: Context, owner: str, ids: Mapping[str, str]) -> dict[str, Any]:
    """What the request needs of each job, by its id."""
    found: dict[str, Any] = {}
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


async def _excerpt(service: Context, owner: str, place: str, job: JobRecord) -> Any:
    call: Callable[[], Any]
    if not place.endswith("fits"):
        call = partial(explained_part, job.request_json, job.result_json)
    elif job.result_json:
        call = partial(fits_by_pool, job.result_json)
    else:
        raise RequestError.at(f"/{place}", f"That job has no fits: its status is {job.status}")
    return await service.on_results(owner, call, len(job.result_json or job.request_json or ""))


def with_marks(request: Fields, ids: Mapping[str, str], found: Mapping[str, Any]) -> Fields:
    """The request, with each id replaced."""
    if "before" in ids or "after" in ids:
        return request | {place: found[job_id] for place, job_id in ids.items()}
    if not (isinstance(pools := request.get("pools"), list) and pools):
        return request | {"fits": _lent(found[ids["fits"]], None, "fits")}
    pools = list(pools)
    for at, pool in enumerate(pools):
        if job_id := ids.get(place := f"pools/{at}/fits"):
            pools[at] = pool | {"fits": _lent(found[job_id], pool.get("name"), place)}
        elif "fits" in ids and isinstance(pool, dict) and not pool.keys() & {"fits", "like"}:
            # The whole mark's id lends each pool its namesake's fits.
            name = _namesake(found[ids["fits"]], pool.get("name"))
            pools[at] = pool | ({"fits": found[ids["fits"]][name]} if name else {})
    if pools == request["pools"]:
        raise RequestError.at("/fits", "That mark has fitted none of these pools. Give its id as one pool's fits")
    return {name: value for name, value in request.items() if name not in ids} | {"pools": pools}


def _namesake(fits: Mapping[str | None, Any], pool: object) -> str | None:
    matches = pools_matching(pool, [name for name in fits if name]) if isinstance(pool, str) else []
    return matches[0] if len(matches) == 1 else None


def _lent(fits: Mapping[str | None, Any], pool: object, place: str) -> Any:
    if len(fits) == 1:
        return next(iter(fits.values()))
    if name := _namesake(fits, pool):
        return fits[name]
    known = ", ".join(repr(name) for name in list(fits)[:12])
    cause = f"That mark has fits of {known}. Give this pool one of those names" if fits else "That mark has no fits"
    raise RequestError.at(f"/{place}", cause)
