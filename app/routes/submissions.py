"""POST /v1/pricings and its like: one route, made for each kind of job."""

import re
from collections.abc import Mapping
from functools import partial
from typing import Annotated, Any

from fastapi import APIRouter, Header, Request, Response
from fastapi.concurrency import run_in_threadpool
from starlette.datastructures import Headers

from app.access import Owner
from app.checking import Checked, NamesJobs, checked_request
from app.context import Context, Service
from app.errors import Invalid, TooLarge, TooManyJobs, Unavailable, WrongMediaType, problems
from app.snapshots import changes, job_reply
from app.stored_marks import excerpts
from solver.execution.seam import JobKind
from solver.jobs import KINDS
from solver.schema import RequestError
from solver.schema.envelope import CalibrationJob, ExplanationJob, JobSummary, MarkJob, PricingJob, RiskJob
from worker.examples import EXAMPLES
from worker.record import JobRecord
from worker.store import BacklogFull, KeyReused, StoreFull

MAX_WAIT_SECONDS = 300
_LARGE_BYTES = 2**21  # as objects such a request takes tens of megabytes, which the API would keep

_ROUTES: dict[str, tuple[str, type[JobSummary], str]] = {
    "pricing": ("/pricings", PricingJob, "Price tranches"),
    "risk": ("/risks", RiskJob, "Price tranches with their sensitivities"),
    "calibration": ("/calibrations", CalibrationJob, "Fit the model to quotes"),
    "mark": ("/marks", MarkJob, "Value and hedge a book on the day's quotes"),
    "explanation": ("/explanations", ExplanationJob, "Explain the change between two marks"),
}

router = APIRouter(prefix="/v1", tags=["Compute"])

Prefer = Annotated[
    str | None,
    Header(
        description=f"`wait=N` holds the reply until the job ends, for N seconds or {MAX_WAIT_SECONDS} at most.",
        examples=["wait=30"],
    ),
]
IdempotencyKey = Annotated[
    str | None,
    Header(
        min_length=1,
        max_length=255,
        description="Any text of your own. Sent again with the same request, it gives the same job.",
    ),
]


def _require_json(headers: Headers) -> None:
    media_type = headers.get("content-type", "").partition(";")[0].strip().lower()
    if not re.fullmatch(r"application/(.+\+)?json", media_type):
        raise WrongMediaType("Send the body as JSON, with 'Content-Type: application/json'.")
    if headers.get("content-encoding", "identity").lower() != "identity":
        raise WrongMediaType("Send the body uncompressed, with no Content-Encoding.")


async def _accepted(service: Context, owner: str, kind: JobKind[Any, Any], body: bytes, key: str | None) -> JobRecord:
    """The new job, or the one that the idempotency key has made already."""
    settings, store = service.settings, service.store

    async def checked(named: Mapping[str, bytes] | None) -> Checked:
        check = partial(checked_request, kind.name, body, settings.max_budget, named)
        size = len(body) + sum(map(len, (named or {}).values()))
        return await (service.helpers.run(owner, check) if size > _LARGE_BYTES else service.checks.run(check, size))

    try:
        request_json, digest, listed = await checked(None)
    except NamesJobs as names:
        if key and (earlier := await run_in_threadpool(store.earlier_job, owner, key, names.digest)):
            return earlier
        request_json, digest, listed = await checked(await excerpts(service, owner, names.ids))
    try:
        return await run_in_threadpool(
            store.submit, owner, kind.name, request_json, digest, key, settings.terms, listed
        )
    except KeyReused:
        raise RequestError.at("/header/idempotency-key", "The key came earlier with another request") from None
    except BacklogFull:
        raise TooManyJobs(f"The limit of {settings.max_backlog:,} unfinished jobs is reached.") from None
    except StoreFull:
        raise Unavailable("The job store is full. Delete old jobs, or give Redis more memory.") from None


def _seconds_to_wait(request: Request) -> float:
    """RFC 7240 has a server ignore preferences that it cannot read."""
    preferences = ",".join(request.headers.getlist("prefer"))
    wait = re.search(r'(?:^|,)\s*wait\s*=\s*"?([0-9]+(?:\.[0-9]+)?)"?\s*(?:$|[,;])', preferences, re.IGNORECASE)
    return min(float(wait[1]), MAX_WAIT_SECONDS) if wait else 0


def _add_route(kind: JobKind[Any, Any], path: str, job_type: type[JobSummary], summary: str) -> None:
    async def submit(
        request: Request, service: Service, owner: Owner, prefer: Prefer = None, idempotency_key: IdempotencyKey = None
    ) -> Response:
        """Checks the request and stores it as a job, which will then end whatever crashes on the way."""
        _require_json(request.headers)
        job = await _accepted(service, owner, kind, await request.body(), idempotency_key)
        headers = {"Location": f"/v1/jobs/{job.id}"}
        if not (prefer and (seconds := _seconds_to_wait(request))):
            return job_reply(job, 202, headers)
        async for latest in changes(service, job, period=1, seconds=seconds):
            job = latest
        return job_reply(job, 200 if job.has_ended else 202, headers | {"Preference-Applied": f"wait={seconds:g}"})

    location = {"Location": {"description": "The job's path.", "schema": {"type": "string"}}}
    body = {
        "schema": {"$ref": f"#/components/schemas/{kind.request_type.__name__}"},
        "examples": {title: {"summary": title, "value": example} for title, example in EXAMPLES[kind.name].items()},
    }
    router.add_api_route(
        path,
        submit,
        methods=["POST"],
        name=f"submit_{kind.name}",
        summary=summary,
        status_code=202,
        response_model=job_type,
        responses={
            200: {"model": job_type, "description": "With `Prefer: wait`: the job has ended.", "headers": location},
            202: {"description": "The job is accepted.", "headers": location},
            **problems(TooLarge, WrongMediaType, Invalid, TooManyJobs, Unavailable),
        },
        # The body is read here, after the key is checked and off the event loop, so FastAPI does not know its type.
        openapi_extra={"requestBody": {"required": True, "content": {"application/json": body}}},
    )


for _kind in KINDS.values():
    _add_route(_kind, *_ROUTES[_kind.name])
