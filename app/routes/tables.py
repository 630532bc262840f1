"""A finished job's tables, and the change from one job to another."""

from collections.abc import Callable
from typing import Annotated, Any, Literal

from anyio import to_thread
from fastapi import APIRouter, Query, Response
from pydantic_core import to_json

from app.context import Service
from app.errors import Invalid, NotFinished, NotFound, Unavailable, problems
from app.routes.jobs import OwnJob, own_job
from app.snapshots import job_json
from solver.comparison import compare, compare_prices
from solver.comparison.pools import renamed_in
from solver.schema import MarkResult, PricingResult, RequestError
from solver.schema.comparison import Comparison, PriceComparison
from solver.schema.envelope import read_job, shown_result
from solver.schema.report import Report
from solver.schema.shown import Shown
from solver.views import export, page
from solver.views.price_tables import of_estimate
from solver.views.records import Record, table_names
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

    def reply() -> Response:
        if form == "report" and job.result_json is None:
            return _json(page.of_blocks(of_estimate(read_job(job_json(job)).progress.estimate or ())))
        result = _result(job)
        return _reply(result, form, table, f"{job.kind}-{job.id[:12]}", lambda: export.as_json(result, table))

    return await to_thread.run_sync(reply, limiter=service.tabulating)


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

    def reply() -> Response:
        other = own_job(other_id, service, job.owner)
        before, after = _result(other), _result(job)
        change: Shown
        if isinstance(before, MarkResult) and isinstance(after, MarkResult):
            change = compare(before, after, renamed_in(renamed_pools or ()))
        elif isinstance(before, PricingResult) and isinstance(after, PricingResult):
            change = compare_prices(before, after)
        else:
            raise RequestError.at(
                "/query/with", f"Compare two marks or two pricings: these are {other.kind} and {job.kind}"
            )
        name = f"change-{other.id[:12]}-{job.id[:12]}"
        return _reply(change, form, table, name, lambda: export.as_json(change, table) if table else change)

    return await to_thread.run_sync(reply, limiter=service.tabulating)


def _result(job: JobRecord) -> Shown:
    if (result := shown_result(read_job(job_json(job)))) is None:
        raise NotFinished(f"Job {job.id} has no result: its status is {job.status}.")
    return result


def _reply(result: Shown, form: str, table: str | None, name: str, as_json: Callable[[], object]) -> Response:
    if table is not None and table not in table_names(type(result)):
        raise RequestError.at("/query/table", f"This result has the tables {', '.join(table_names(type(result)))}")
    if table is not None and form in ("xlsx", "report"):
        raise RequestError.at("/query/table", f"It goes with json or csv: {form} has all the tables")
    if form not in _FILE_TYPES:
        return _json(page.of_result(result) if form == "report" else as_json())
    content = export.as_workbook(result) if form == "xlsx" else export.as_csv_file(result, table)
    saved_as = 'attachment; filename="{}.{}"'.format(f"{name}-{table}" if table else name, form)
    headers = {"Cache-Control": "no-store", "Content-Disposition": saved_as, "X-Content-Type-Options": "nosniff"}
    return Response(content, headers=headers, media_type=_FILE_TYPES[form])


def _json(content: object) -> Response:
    return Response(to_json(content), headers={"Cache-Control": "no-store"}, media_type="application/json")
