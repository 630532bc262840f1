"""Runs a job, here or on a service, and prints how it ended."""

import os
import re
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Any

import typer

from solver.schema import CalibrationResult, MarkResult, PricingResult, RequestError, RiskResult
from solver.schema.envelope import Job, Kind, shown_result
from solver.schema.explanation import ExplanationResult
from solver.schema.json_body import parse_json
from solver.schema.results import JobResult
from solver.views.price_tables import of_estimate
from tranchery.cli import results, start
from tranchery.cli.exits import Code, Failure, naming_entries
from tranchery.cli.options import Output, Venue
from tranchery.cli.request_files import content
from tranchery.cli.terminal import progress_bar, remark, say, show, write
from tranchery.errors import JobCancelled, JobFailed, Unreachable

if TYPE_CHECKING:
    from tranchery.client import Client

_RESULTS: dict[Kind, type[JobResult]] = {
    "pricing": PricingResult,
    "risk": RiskResult,
    "calibration": CalibrationResult,
    "mark": MarkResult,
    "explanation": ExplanationResult,
}
_COMPILING = "Compiling the solver for this machine, which can take half a minute. Later runs start at once."


def connect(url: str | None, api_key: str | None) -> "Client":
    from tranchery.client import Client

    try:
        return Client(url, api_key)
    except ValueError as error:
        raise Failure(Code.INVALID, str(error)) from None


def check(kind: Kind, venue: Venue, output: Output, inputs: Iterable[Path]) -> None:
    """Refuses options that do not go together."""
    is_remote = venue.url is not None or venue.detach
    if venue.url == "":
        raise typer.BadParameter("--url is empty")
    if venue.detach and not (venue.url or os.environ.get("TRANCHERY_URL")):
        raise typer.BadParameter("--detach goes with --url, or with TRANCHERY_URL")
    if venue.api_key and not is_remote:
        raise typer.BadParameter("--api-key goes with --url")
    if venue.threads and is_remote:
        raise typer.BadParameter("--threads is for computing here: a service has its own workers")
    if venue.detach and (output.csv or output.files):
        option = "--csv" if output.csv else output.files[0].option
        raise typer.BadParameter(f"With --detach there is no result for {option}")
    results.check(_RESULTS[kind], output, inputs)


def run(kind: Kind, fields: Mapping[str, Any], venue: Venue, output: Output) -> None:
    if venue.url is None and not venue.detach:
        with naming_entries(fields):
            result = _computed_here(kind, fields, venue.threads)
        results.deliver(result, output)
        return
    with connect(venue.url, venue.api_key) as client:
        with naming_entries(fields):
            job = client.submit(kind, fields)
        if venue.detach:
            write(results.as_json(job) if output.json else f"{job.id}\n")
        else:
            results.deliver(_awaited(client, job.id), output)


def _computed_here(kind: Kind, fields: Mapping[str, Any], threads: int | None) -> JobResult:
    with progress_bar() as on_progress:
        from solver import first_run, jobs
        from solver.execution.cores import available_cores

        second_core = min(threads or 2, available_cores()) > 1
        with first_run.helped(lambda: remark(_COMPILING), kind not in ("pricing", "risk"), second_core):
            job_kind = jobs.kind(kind)
            request = job_kind.parse(fields)
            start.settle()
            result: JobResult = job_kind.compute(request, on_progress, threads)
        return result


def _awaited(client: "Client", job_id: str) -> JobResult:
    try:
        with progress_bar() as on_progress:
            result: JobResult = client.result(job_id, on_progress)
            return result
    except KeyboardInterrupt:
        remark(f"Job {job_id} is {client.cancel(job_id).status}.")
        raise
    except Unreachable:
        remark(f"The job is not lost. To pick it up again: tranchery job show {job_id} --wait", style="")
        raise


def print_job(job: Job, output: Output) -> None:
    """Ends with the code that the job's own command would have given."""
    results.check(_RESULTS[job.kind], output)
    if output.json and job.result is None:
        write(results.as_json(job))
    elif not (output.json or output.csv):
        state = job.status if job.has_ended else f"{job.status}, {job.progress.fraction:.0%} done"
        label = f" ({job.label})" if job.label else ""
        say(f"Job {job.id}{label}: {job.kind}, {state}, {job.cpu_seconds:.1f} CPU seconds.")
        if job.progress.estimate and not job.has_ended:
            show(of_estimate(job.progress.estimate))
    if not job.has_ended:
        raise typer.Exit(Code.UNFINISHED)
    if (result := shown_result(job)) is None:
        raise JobCancelled(job) if job.status == "cancelled" else JobFailed(job)
    results.deliver(result, output, job)


def is_job_id(given: str) -> bool:
    """Whether it could be one, and is no file."""
    return bool(re.fullmatch(r"[0-9a-f]{16,64}", given)) and not Path(given).exists()


def find_mark(given: str, url: str | None, api_key: str | None) -> MarkResult:
    """In a file, or on the service."""
    from solver.comparison import as_mark

    if is_job_id(given):
        with connect(url, api_key) as client, progress_bar() as on_progress:
            if (kind := client.job(given).kind) != "mark":
                raise Failure(Code.INVALID, f"Job {given} is a {kind} job, and not a mark")
            return as_mark(client.result(given, on_progress), given)
    try:
        saved = parse_json(content(Path(given)))
        return as_mark(saved if isinstance(saved, dict) else {}, given)
    except RequestError:
        raise Failure(Code.INVALID, f"{given} holds no mark. Save one with: tranchery mark … -o FILE.json") from None
