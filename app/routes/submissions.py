"""POST /v1/pricings and its like: one route, made for each kind of job."""

import hashlib
import re
from collections.abc import Callable
from functools import partial
from typing import Annotated, Any

from fastapi import APIRouter, Header, Request, Response
from fastapi.concurrency import run_in_threadpool
from starlette.datastructures import Headers

from app.access import Owner
from app.context import Service
from app.errors import Invalid, TooLarge, TooManyJobs, Unavailable, WrongMediaType, problems
from app.named_marks import job_ids, marks_of
from app.snapshots import changes, job_reply
from solver.execution.seam import JobKind
from solver.jobs import KINDS
from solver.schema import RequestError
from solver.schema.envelope import CalibrationJob, ExplanationJob, JobSummary, MarkJob, PricingJob, RiskJob
from solver.schema.json_body import parse_json
from solver.schema.requests import JobRequest
from worker.examples import EXAMPLES
from worker.record import JobRecord
from worker.store import BacklogFull, KeyReused, StoreFull

MAX_WAIT_SECONDS = 300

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


def _read_request(
    kind: JobKind[Any, Any], body: bytes, max_budget: float, own_job: Callable[[str], JobRecord | None]
) -> tuple[str, str, dict[str, str | None]]:
    """The request as it is to be stored, a digest that does not depend on how it was spelt, and what lists show."""
    fields = parse_json(body)
    ids = job_ids(fields) if kind.name == "explanation" else {}
    request: JobRequest = kind.parse(fields | marks_of(ids, own_job) if ids else fields)
    # By the ids and not by their marks: a retry is the same request, though a mark may have ended meanwhile.
    spelt = request.model_dump_json(exclude_defaults=True, exclude=set(ids))
    digest = hashlib.sha256(f"{kind.name} {spelt}{ids or ''}".encode()).hexdigest()
    if request.accuracy.budget > max_budget:
        if "budget" in request.accuracy.model_fields_set:
            raise RequestError.at("/accuracy/budget", f"This service allows a job {max_budget:g} node-steps at most")
        accuracy = request.accuracy.model_copy(update={"budget": max_budget})
        request = kind.parse(request.model_copy(update={"accuracy": accuracy}))
    dated = getattr(request, "schedule", None) or getattr(request, "after", request)
    day = getattr(dated, "valuation_date", None)
    listed = {"label": request.label, "valuation_date": day and day.isoformat()}
    return request.model_dump_json(exclude_unset=True), digest, listed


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
        settings = service.settings
        _require_json(request.headers)
        body = await request.body()
        check = partial(_read_request, kind, body, settings.max_budget, partial(service.store.job, owner))
        request_json, digest, listed = await service.checks.run(check, len(body))
        try:
            job = await run_in_threadpool(
                service.store.submit, owner, kind.name, request_json, digest, idempotency_key, settings.terms, listed
            )
        except KeyReused:
            raise RequestError.at("/header/idempotency-key", "The key came earlier with another request") from None
        except BacklogFull:
            raise TooManyJobs(f"The limit of {settings.max_backlog:,} unfinished jobs is reached.") from None
        except StoreFull:
            raise Unavailable("The job store is full. Delete old jobs, or give Redis more memory.") from None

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
