"""`job list`, `job show` and `job cancel`."""

from itertools import islice
from typing import Annotated, Literal

import typer

from tranchery.cli.options import ApiKey, Json, Output, Url, with_groups

commands = typer.Typer(help="List, show and cancel a service's jobs.", no_args_is_help=True)


def _plausible_id(job_id: str) -> str:
    if not job_id.strip("."):
        raise typer.BadParameter("That is no job id")
    return job_id


JobId = Annotated[str, typer.Argument(metavar="ID", help="The job's id.", callback=_plausible_id)]


@commands.command("list")
def list_jobs(
    url: Url = None,
    api_key: ApiKey = None,
    status: Annotated[
        Literal["queued", "running", "succeeded", "failed", "cancelled"] | None, typer.Option(help="Only these.")
    ] = None,
    kind: Annotated[
        Literal["pricing", "risk", "calibration", "mark", "explanation"] | None, typer.Option(help="Only these.")
    ] = None,
    limit: Annotated[int, typer.Option(min=1, max=10**9, help="The most jobs to list.")] = 20,
    json: Json = False,
) -> None:
    """List jobs, newest first."""
    from solver.views.tables import Table, number, words
    from tranchery.cli import exits, results, running, terminal

    with exits.on_error(), running.connect(url, api_key) as client:
        jobs = list(islice(client.jobs(status, kind), limit))
    if json:
        terminal.write(results.as_json(jobs))
    elif jobs:
        rows = [
            {**dict(job), "created": f"{job.created_at:%Y-%m-%d %H:%M:%S}", "done": job.progress.fraction}
            for job in jobs
        ]
        columns = (
            *(words("Id", "id"), words("Kind", "kind"), words("Status", "status"), words("Created (UTC)", "created")),
            *(number("Done", "done", ".0%"), number("CPU s", "cpu_seconds", ".1f")),
            *(words("Label", "label"), words("Date", "valuation_date"), words("Result", "headline")),
        )
        terminal.show([Table("", columns, rows)])
    else:
        terminal.remark("No jobs.")


@commands.command()
@with_groups
def show(
    job_id: JobId,
    output: Output,
    url: Url = None,
    api_key: ApiKey = None,
    wait: Annotated[bool, typer.Option("--wait", help="Wait for the job to end.")] = False,
) -> None:
    """Show a job, with its result if it has one. --json prints the whole job."""
    from tranchery.cli import exits, running, terminal

    with exits.on_error(), running.connect(url, api_key) as client:
        with terminal.progress_bar() as on_progress:
            job = client.wait(job_id, on_progress) if wait else client.job(job_id)
        running.print_job(job, output)


@commands.command()
def cancel(job_id: JobId, url: Url = None, api_key: ApiKey = None, json: Json = False) -> None:
    """Cancel a job. One that has ended stays as it is."""
    from tranchery.cli import exits, results, running, terminal

    with exits.on_error(), running.connect(url, api_key) as client:
        job = client.cancel(job_id)
    if json:
        terminal.write(results.as_json(job))
    else:
        terminal.say(f"Job {job.id} {'is' if job.status == 'cancelled' else 'had already'} {job.status}.")
