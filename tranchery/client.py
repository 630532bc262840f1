"""The Python client of a Tranchery service."""

import os
import time
import uuid
from collections.abc import Iterator, Mapping
from datetime import date
from pathlib import Path
from typing import Any, NoReturn, Self, cast
from urllib.parse import quote

from pydantic import BaseModel, TypeAdapter
from pydantic_core import to_json

from solver import OnProgress
from solver.plain import plain_request
from solver.schema import (
    CalibrationRequest,
    CalibrationResult,
    MarkRequest,
    MarkResult,
    PricingRequest,
    PricingResult,
    RiskRequest,
    RiskResult,
)
from solver.schema.comparison import Comparison, PriceComparison
from solver.schema.envelope import Job, JobPage, JobSummary, Kind, Status, mark_to_explain
from solver.schema.explanation import ExplanationResult
from solver.schema.json_body import parse_json
from solver.schema.requests import JobRequest
from tranchery.connection import Connection
from tranchery.errors import JobCancelled, JobFailed, WaitTimeout
from tranchery_readers import Constituents

DEFAULT_URL = "http://127.0.0.1:8000"

Mark = MarkRequest | MarkResult | Mapping[str, Any] | JobSummary | str | os.PathLike[str]
"""A mark's request, its result, its job or that job's id, or the Path of a result that was saved as JSON."""

_ROUTES = {
    "pricing": "/v1/pricings",
    "risk": "/v1/risks",
    "calibration": "/v1/calibrations",
    "mark": "/v1/marks",
    "explanation": "/v1/explanations",
}
_JOB: TypeAdapter[Job] = TypeAdapter(Job)
_TABLES = TypeAdapter(dict[str, list[dict[str, Any]]])
_COMPARISON: TypeAdapter[Comparison | PriceComparison] = TypeAdapter(Comparison | PriceComparison)
_SUMMARY = TypeAdapter(JobSummary)
_PAGE = TypeAdapter(JobPage)
_CONSTITUENTS = TypeAdapter(Constituents)


class Client:
    """Runs jobs on a service, and rides out its restarts.

    `url` and `api_key` default to TRANCHERY_URL and TRANCHERY_API_KEY. `timeout` bounds one HTTP call, and a call
    that meets a passing fault is repeated for up to `retry_seconds`.
    """

    def __init__(
        self, url: str | None = None, api_key: str | None = None, *, timeout: float = 30, retry_seconds: float = 60
    ) -> None:
        url = url or os.environ.get("TRANCHERY_URL") or DEFAULT_URL
        self._connection = Connection(url, api_key or os.environ.get("TRANCHERY_API_KEY"), timeout, retry_seconds)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def close(self) -> None:
        self._connection.close()

    def price(
        self, request: PricingRequest | Mapping[str, Any], on_progress: OnProgress = None, timeout: float | None = None
    ) -> PricingResult:
        """Prices tranches, as `solver.price` does."""
        return cast(PricingResult, self.result(self.submit("pricing", request).id, on_progress, timeout))

    def risk(
        self, request: RiskRequest | Mapping[str, Any], on_progress: OnProgress = None, timeout: float | None = None
    ) -> RiskResult:
        """Prices tranches with their sensitivities."""
        return cast(RiskResult, self.result(self.submit("risk", request).id, on_progress, timeout))

    def calibrate(
        self,
        request: CalibrationRequest | Mapping[str, Any],
        on_progress: OnProgress = None,
        timeout: float | None = None,
    ) -> CalibrationResult:
        """Fits the model to tranche quotes."""
        return cast(CalibrationResult, self.result(self.submit("calibration", request).id, on_progress, timeout))

    def mark(
        self, request: MarkRequest | Mapping[str, Any], on_progress: OnProgress = None, timeout: float | None = None
    ) -> MarkResult:
        """Fits the model to the day's quotes, and values and hedges a book."""
        return cast(MarkResult, self.result(self.submit("mark", request).id, on_progress, timeout))

    def explain(
        self, before: Mark, after: Mark, on_progress: OnProgress = None, timeout: float | None = None, **fields: Any
    ) -> ExplanationResult:
        """Explains the change between two marks. `fields` are the request's others, such as `label`."""
        request = {"before": _sendable(before), "after": _sendable(after), **fields}
        return cast(ExplanationResult, self.result(self.submit("explanation", request).id, on_progress, timeout))

    def submit(self, kind: Kind, request: JobRequest | Mapping[str, Any], idempotency_key: str | None = None) -> Job:
        """Starts a job, once: retries carry the same key. Give a key of your own to be safe across your restarts."""
        if kind not in _ROUTES:
            raise ValueError(f"kind should be one of {', '.join(_ROUTES)}")
        if not isinstance(request, JobRequest | Mapping):
            raise TypeError("The request should be a mapping or a request model. Read a file with json.load first")
        fields = request.model_dump(exclude_unset=True) if isinstance(request, JobRequest) else plain_request(request)
        key = (idempotency_key or uuid.uuid4().hex).encode()
        headers = {b"Content-Type": b"application/json", b"Idempotency-Key": key}
        body = to_json(fields, fallback=_unsendable)
        return self._connection.fetch(_JOB, "POST", _ROUTES[kind], content=body, headers=headers)

    def job(self, job_id: str) -> Job:
        """The job as it stands."""
        return self._connection.fetch(_JOB, "GET", _path(job_id))

    def wait(self, job_id: str, on_progress: OnProgress = None, timeout: float | None = None) -> Job:
        """The job once it has ended, however it ended. Raises WaitTimeout after `timeout` seconds."""
        started = time.monotonic()
        while True:
            job = self.job(job_id)
            if on_progress:
                on_progress(job.progress)
            if job.has_ended:
                return job
            waited = time.monotonic() - started
            if timeout is not None and waited >= timeout:
                raise WaitTimeout(job)
            time.sleep(min(0.02 + waited / 20, 0.5))  # so that looking adds a twentieth to the wait, at most

    def result(self, job_id: str, on_progress: OnProgress = None, timeout: float | None = None) -> Any:
        """Waits for the job's result, of whichever kind. Raises JobFailed or JobCancelled if it ends without one."""
        job = self.wait(job_id, on_progress, timeout)
        if job.result is None:
            raise JobCancelled(job) if job.status == "cancelled" else JobFailed(job)
        return job.result

    def jobs(
        self,
        status: Status | None = None,
        kind: Kind | None = None,
        *,
        label: str | None = None,
        valuation_date: date | str | None = None,
        kept: bool | None = None,
    ) -> Iterator[JobSummary]:
        """This key's jobs, newest first, fetched a page at a time. The arguments that are given select among them."""
        wanted = {"status": status, "kind": kind, "label": label, "valuation_date": valuation_date, "kept": kept}
        query = {name: str(value) for name, value in wanted.items() if value not in (None, "")}
        while True:
            page = self._connection.fetch(_PAGE, "GET", "/v1/jobs", params=query)
            yield from page.jobs
            if page.next_cursor is None:
                return
            query["cursor"] = page.next_cursor

    def cancel(self, job_id: str) -> Job:
        """Ends the job. One that has already ended is returned unchanged."""
        return self._connection.fetch(_JOB, "POST", f"{_path(job_id)}/cancel")

    def keep(self, job_id: str, kept: bool = True) -> JobSummary:
        """Keeps an ended job beyond the retention time; or with False, lets it expire again."""
        return self._connection.fetch(_SUMMARY, "PUT" if kept else "DELETE", f"{_path(job_id)}/keep")

    def tables(self, job_id: str) -> dict[str, list[dict[str, Any]]]:
        """A succeeded job's tables by name, each a list of unrounded rows."""
        return self._connection.fetch(_TABLES, "GET", f"{_path(job_id)}/tables")

    def comparison(self, before: str, after: str) -> Comparison | PriceComparison:
        """The change from one job to another, by their ids: of two marks, or of two pricings."""
        return self._connection.fetch(_COMPARISON, "GET", f"{_path(after)}/comparison", params={"with": before})

    def parse_portfolio(self, file: bytes | str | os.PathLike[str], **overrides: str) -> Constituents:
        """Reads a CSV or xlsx file, given as a path or as its bytes. Overrides are such as `spread_column="Mid"`."""
        content = file if isinstance(file, bytes) else Path(file).read_bytes()
        return self._connection.fetch(_CONSTITUENTS, "POST", "/v1/portfolios/parse", content=content, params=overrides)


def _path(job_id: str) -> str:
    if not job_id.strip("."):
        raise ValueError("That is no job id")
    return f"/v1/jobs/{quote(job_id, safe='')}"


def _sendable(mark: Mark) -> object:
    if isinstance(mark, JobSummary):
        return mark.id
    if isinstance(mark, str):
        return mark
    if isinstance(mark, os.PathLike):
        fields = parse_json(Path(mark).expanduser().read_bytes())
    else:
        fields = (
            mark.model_dump(mode="json", exclude_unset=True) if isinstance(mark, BaseModel) else plain_request(mark)
        )
    # A whole result can be larger than the service takes, and an explanation reads little of it.
    return mark_to_explain(fields, fields) if isinstance(fields, dict) and "totals" in fields else fields


def _unsendable(value: object) -> NoReturn:
    raise TypeError(f"A {type(value).__name__} cannot be sent as JSON")
