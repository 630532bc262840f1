"""A finished job's tables, and the change from one job to another."""

from functools import partial
from typing import Annotated, Any, Literal

from fastapi import APIRouter, Query, Response
from fastapi.concurrency import run_in_threadpool

from app import exports
from app.context import Service
from app.errors import Invalid, NotFinished, NotFound, Unavailable, problems
from app.routes.jobs import OwnJob, own_job
from app.snapshots import job_json, json_reply
from solver.schema import Progress
from solver.schema.comparison import Comparison, PriceComparison
from solver.schema.report import Report
from solver.views import page
from solver.views.price_tables import of_estimate
from solver.views.records import Record
from worker.record import JobRecord

_FILE_TYPES = {"csv": "text/csv", "xlsx": "application/vnd.openxmlformats-officedocument.spreadsheetml.sheet"}
_FILES = {media_type: {"schema": {"type": "string", "format": "binary"}} for media_type in _FILE_TYPES.values()}
_RESPONSES: dict[int | str, dict[str, Any]] = {200: {"content": _FILES}}

router = APIRouter(prefix="/v1/jobs", tags=["Jobs"], responses=problems(NotFound, NotFinished, Invalid, Unavailable))

Format = Annotated[
    Literal["json", "csv", "xlsx", "report"],
    Query(
        alias="format",
        description="`csv` is one table and `xlsx` all, as a file. `report` is JSON for people, which the page draws.",
    ),
]
TableName = Annotated[str | None, Query(max_length=40, description="One table. In CSV it is the main one by default.")]
RenamedPools = Annotated[
    list[str] | None,
    Query(description="For two marks: `OLD=NEW` for a pool that was renamed, or `OLD=` for one that was dropped."),
]


@router.get("/{id}/tables", response_model=dict[str, list[Record]] | Report, responses=_RESPONSES)
async def read_tables(job: OwnJob, service: Service, form: Format = "json", table: TableName = None) -> Response:
    """A succeeded job's tables by name, each a list of rows, unrounded and in the API's units.

    A `report` can be had before that too, and then has the prices so far.
    """

    if form == "report" and job.result_json is None:
        estimate = Progress.model_validate(job.progress).estimate
        return json_reply(page.of_blocks(of_estimate(estimate or ())))
    stored = _stored(job)
    content = await service.on_results(job.owner, partial(exports.tables, stored, form, table), len(stored.text))
    return _reply(content, form, table, f"{job.kind}-{job.id[:12]}")


@router.get(
    "/{id}/comparison",
    response_model=Comparison | PriceComparison | dict[str, list[Record]] | Report,
    responses=_RESPONSES,
)
async def read_comparison(
    job: OwnJob,
    service: Service,
    other_id: Annotated[str, Query(alias="with", description="The `id` of the job that the change is from.")],
    form: Format = "json",
    table: TableName = None,
    renamed_pools: RenamedPools = None,
) -> Response:
    """The change from that other job to this one: of two marks by position, and of two pricings by tranche.

    Risk jobs and calibrations count as pricings.
    """

    other = await run_in_threadpool(own_job, other_id, service, job.owner)
    before, after = _stored(other), _stored(job)
    call = partial(exports.change, before, after, renamed_pools or [], form, table)
    content = await service.on_results(job.owner, call, len(before.text) + len(after.text))
    return _reply(content, form, table, f"change-{other.id[:12]}-{job.id[:12]}")


def _stored(job: JobRecord) -> exports.Stored:
    if job.result_json is None:
        raise NotFinished(f"Job {job.id} has no result: its status is {job.status}.")
    return exports.Stored(job.kind, job.result_json if job.kind == "mark" else job_json(job))


def _reply(content: bytes, form: str, table: str | None, name: str) -> Response:
    if form not in _FILE_TYPES:
        return Response(content, headers={"Cache-Control": "no-store"}, media_type="application/json")
    saved_as = 'attachment; filename="{}.{}"'.format(f"{name}-{table}" if table else name, form)
    headers = {"Cache-Control": "no-store", "Content-Disposition": saved_as, "X-Content-Type-Options": "nosniff"}
    return Response(content, headers=headers, media_type=_FILE_TYPES[form])
