"""Runs a job, here or on a service, and prints how it ended."""

import json
from collections.abc import Mapping
from typing import Any, cast

import typer
from pydantic_core import to_jsonable_python

from solver.schema import PricingRequest, PricingResult
from solver.schema.envelope import Job, Kind
from solver.schema.results import JobResult
from tranchery.cli.exits import Code, Failure
from tranchery.cli.export import result_csv
from tranchery.cli.options import Output
from tranchery.cli.report import show_prices, show_result
from tranchery.cli.terminal import progress_bar, remark, say, write
from tranchery.client import Client
from tranchery.errors import JobCancelled, JobFailed, Unreachable


def connect(url: str | None, api_key: str | None) -> Client:
    try:
        return Client(url, api_key)
    except ValueError as error:
        raise Failure(Code.INVALID, str(error)) from None


def compute_here(kind: Kind, fields: Mapping[str, Any], output: Output) -> None:
    with progress_bar() as on_progress:
        from solver.jobs import KINDS

        request = KINDS[kind].parse(fields)
        result = KINDS[kind].compute(request, on_progress)
    _print_result(request, result, output)


def compute_there(client: Client, kind: Kind, fields: Mapping[str, Any], output: Output, detach: bool) -> None:
    job = client.submit(kind, fields)
    if detach:
        write(as_json(job) if output.json else f"{job.id}\n")
        return
    try:
        with progress_bar() as on_progress:
            result = client.result(job.id, on_progress)
    except KeyboardInterrupt:
        remark(f"Job {job.id} is {client.cancel(job.id).status}.")
        raise
    except Unreachable:
        remark(f"The job is not lost. To pick it up again: tranchery job show {job.id} --wait", style="")
        raise
    _print_result(cast(PricingRequest, job.request), result, output)


def print_job(job: Job, output: Output) -> None:
    """Ends with the code that the job's own command would have given."""
    if output.json:
        write(as_json(job))
    elif not output.csv:
        state = job.status if job.has_ended else f"{job.status}, {job.progress.fraction:.0%} done"
        say(f"Job {job.id}: {job.kind}, {state}, {job.cpu_seconds:.1f} CPU seconds.")
        if job.progress.estimate and not job.has_ended:
            show_prices("Prices so far", job.progress.estimate)
    if not job.has_ended:
        raise typer.Exit(Code.UNFINISHED)
    if job.result is None:
        raise JobCancelled(job) if job.status == "cancelled" else JobFailed(job)
    if output.json:
        _end_with_warnings(job.result)
    else:
        _print_result(cast(PricingRequest, job.request), cast(PricingResult, job.result), output)


def _print_result(request: PricingRequest, result: PricingResult, output: Output) -> None:
    labels = _labels(request, result)
    if output.json:
        write(as_json(result))
    elif output.csv:
        write(result_csv(result, labels, output.table or "tranches"))
    else:
        show_result(result, labels, output.levels)
    _end_with_warnings(result)


def _end_with_warnings(result: JobResult) -> None:
    for warning in result.warnings:
        remark(f"Warning: {warning.message}", style="yellow")
    if not result.converged:
        remark("The tolerance was missed: the errors shown are those that were reached.", style="yellow")
        raise typer.Exit(Code.TOLERANCE_MISSED)


def as_json(value: object) -> str:
    """In ASCII, so that no name can carry a control code to the terminal."""
    return json.dumps(to_jsonable_python(value), indent=2) + "\n"


def _labels(request: PricingRequest, result: PricingResult) -> list[str]:
    if request.portfolio.names is None:
        return ["each name"] * len(result.portfolio.x0)
    return [name.name or f"#{index}" for index, name in enumerate(request.portfolio.names)]
