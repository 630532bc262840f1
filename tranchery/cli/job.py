"""`job list`, `job show` and `job cancel`."""

from itertools import islice
from typing import Annotated, Literal

import typer

from tranchery.cli.options import ApiKey, Csv, Json, Levels, Output, Table

commands = typer.Typer(help="List, show and cancel a service's jobs.", no_args_is_help=True)


def _plausible_id(job_id: str) -> str:
    if not job_id.strip("."):
        raise typer.BadParameter("That is no job id")
    return job_id


JobId = Annotated[str, typer.Argument(metavar="ID", help="The job's id.", callback=_plausible_id)]
Url = Annotated[
    str | None,
    typer.Option(
        "--url",
        metavar="URL",
        help="The service.",
        show_default="$TRANCHERY_URL, or http://127.0.0.1:8000",
        rich_help_panel="Service",
    ),
]


@commands.command("list")
def list_jobs(
    url: Url = None,
    api_key: ApiKey = None,
    status: Annotated[
        Literal["queued", "running", "succeeded", "failed", "cancelled"] | None, typer.Option(help="Only these.")
    ] = None,
    kind: Annotated[Literal["pricing", "risk", "calibration"] | None, typer.Option(help="Only these.")] = None,
    limit: Annotated[int, typer.Option(min=1, max=10**9, help="The most jobs to list.")] = 20,
    json: Json = False,
) -> None:
    """List jobs, newest first."""
    from tranchery.cli import exits, running, terminal

    with exits.on_error(), running.connect(url, api_key) as client:
        jobs = list(islice(client.jobs(status, kind), limit))
    if json:
        terminal.write(running.as_json(jobs))
    elif jobs:
        rows = (
            (
                *(job.id, job.kind, job.status, f"{job.created_at:%Y-%m-%d %H:%M:%S}"),
                *(f"{job.progress.fraction:.0%}", f"{job.cpu_seconds:.1f}"),
            )
            for job in jobs
        )
        terminal.show_table("", ("Id", "Kind", "Status", "Created (UTC)", "Done", "CPU s"), rows, labels=4)
    else:
        terminal.remark("No jobs.")


@commands.command()
def show(
    job_id: JobId,
    url: Url = None,
    api_key: ApiKey = None,
    wait: Annotated[bool, typer.Option("--wait", help="Wait for the job to end.")] = False,
    json: Json = False,
    csv: Csv = False,
    table: Table = None,
    levels: Levels = True,
) -> None:
    """Show a job, with its result if it has one. --json prints the whole job."""
    from tranchery.cli import exits, running, terminal

    output = Output(json, csv, table, levels)
    with exits.on_error(), running.connect(url, api_key) as client:
        with terminal.progress_bar() as on_progress:
            job = client.wait(job_id, on_progress) if wait else client.job(job_id)
        running.print_job(job, output)


@commands.command()
def cancel(job_id: JobId, url: Url = None, api_key: ApiKey = None, json: Json = False) -> None:
    """Cancel a job. One that has ended stays as it is."""
    from tranchery.cli import exits, running, terminal

    with exits.on_error(), running.connect(url, api_key) as client:
        job = client.cancel(job_id)
    if json:
        terminal.write(running.as_json(job))
    else:
        terminal.say(f"Job {job.id} {'is' if job.status == 'cancelled' else 'had already'} {job.status}.")
