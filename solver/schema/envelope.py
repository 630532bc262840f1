"""What the service wraps around requests and results: a job, a page of jobs, and the reply to an error."""

from datetime import date, datetime
from functools import cache
from typing import Annotated, Any, Literal

from pydantic import Field, TypeAdapter

from solver.schema.base import Output, Problem
from solver.schema.explanation import ExplanationRequest, ExplanationResult, trimmed_mark
from solver.schema.mark import MarkRequest, MarkResult
from solver.schema.requests import CalibrationRequest, PricingRequest, RiskRequest
from solver.schema.results import CalibrationResult, JobResult, PricingResult, Progress, RiskResult

Kind = Literal["pricing", "risk", "calibration", "mark", "explanation"]
Status = Literal["queued", "running", "succeeded", "failed", "cancelled"]


class JobError(Output):
    """Why a job failed."""

    code: str
    """`worker_lost`, `solver_error` or `refused`."""
    message: str
    """The explanation for people."""


class ExplainedMark(Output):
    """One of an explanation's two marks."""

    id: str | None
    """Its job's, if it was named by that."""
    label: str | None
    """Its `label`."""
    valuation_date: date
    """Its day."""


class JobSummary(Output):
    """A job without its request and result."""

    id: str
    """Names the job in URLs and logs."""
    kind: Kind
    """What it computes."""
    status: Status
    """`succeeded`, `failed` and `cancelled` are final."""
    created_at: datetime
    """When it was accepted, in UTC."""
    started_at: datetime | None
    """When a worker first took it, in UTC."""
    finished_at: datetime | None
    """When it ended, in UTC."""
    expires_at: datetime | None
    """When it will be deleted, in UTC; null until it ends, and while it is kept."""
    cpu_seconds: float
    """Processor time spent on it so far, over all workers, in seconds."""
    progress: Progress
    """How far it has come. Lists of jobs leave out the estimate."""
    error: JobError | None
    """Why it failed; null otherwise."""
    label: str | None = None
    """The request's `label`."""
    valuation_date: date | None = None
    """The request's valuation date, where it has one."""
    headline: str | None = None
    """The result's main figure in a few words, for people to read; null unless it has succeeded."""
    kept: bool = False
    """Whether it is kept beyond the retention time."""
    contents: str | None = None
    """Of a mark: how many pools, positions and scenarios it has, and its files' names. It is for people to read."""
    marks: list[ExplainedMark] | None = None
    """Of an explanation: the earlier mark and the later one."""

    @property
    def has_ended(self) -> bool:
        return self.status not in ("queued", "running")


class PricingJob(JobSummary):
    """A job that prices tranches."""

    kind: Literal["pricing"]
    """What it computes."""
    request: PricingRequest
    """The request, as it was sent."""
    result: PricingResult | None
    """Null until the job has succeeded."""


class RiskJob(JobSummary):
    """A job that prices tranches with their sensitivities."""

    kind: Literal["risk"]
    """What it computes."""
    request: RiskRequest
    """The request, as it was sent."""
    result: RiskResult | None
    """Null until the job has succeeded."""


class CalibrationJob(JobSummary):
    """A job that fits the model to quotes."""

    kind: Literal["calibration"]
    """What it computes."""
    request: CalibrationRequest
    """The request, as it was sent."""
    result: CalibrationResult | None
    """Null until the job has succeeded."""


class MarkJob(JobSummary):
    """A job that fits the model to the day's quotes, and values positions with it."""

    kind: Literal["mark"]
    """What it computes."""
    request: MarkRequest
    """The request, as it was sent."""
    result: MarkResult | None
    """Null until the job has succeeded."""


class ExplanationJob(JobSummary):
    """A job that explains the change between two marks."""

    kind: Literal["explanation"]
    """What it computes."""
    request: ExplanationRequest
    """The request, with each job's id replaced by that job's mark, without its scenarios and risks."""
    result: ExplanationResult | None
    """Null until the job has succeeded."""


Job = Annotated[PricingJob | RiskJob | CalibrationJob | MarkJob | ExplanationJob, Field(discriminator="kind")]


def mark_to_explain(request: Any, result: Any) -> Any:
    """Of a mark's job, as JSON has them: its trimmed result; or its request, if no result holds one."""
    try:
        return trimmed_mark(result) if isinstance(result, dict) and result.get("request") else request
    except (KeyError, TypeError, AttributeError):  # a damaged file, whose faults the explanation will name
        return result


@cache
def _job_reader() -> TypeAdapter[Job]:
    return TypeAdapter(Job)


def read_job(text: str) -> Job:
    return _job_reader().validate_json(text)


def shown_result(job: Job) -> JobResult | None:
    """Prices that the first release stored do not hold the names' labels, but their requests do."""
    if not (isinstance(job.result, PricingResult) and isinstance(job.request, PricingRequest)):
        return job.result
    labels = [name.name for name in job.request.portfolio.names or ()]
    portfolio = job.result.portfolio.model_copy(update={"names": labels if any(labels) else None})
    return job.result.model_copy(update={"portfolio": portfolio})


class JobPage(Output):
    """Some of a key's jobs."""

    jobs: list[JobSummary]
    """Newest first."""
    next_cursor: str | None
    """Send it as `cursor` for the next page; null on the last."""


class ProblemReply(Output):
    """An error, as RFC 9457 has it."""

    type: str = "about:blank"
    """Always `about:blank`: `code` tells errors apart."""
    title: str
    """The status in words."""
    status: int
    """The HTTP status."""
    code: str
    """A stable name for programs."""
    detail: str
    """The explanation for people."""
    errors: list[Problem] | None = None
    """With status 422: each field at fault."""
