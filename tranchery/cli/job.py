"""`job list`, `job show`, `job cancel` and `job keep`."""

from itertools import islice
from typing import TYPE_CHECKING, Annotated, Literal

import typer

from tranchery.cli.options import ApiKey, Json, Output, Url, with_groups

if TYPE_CHECKING:
    from solver.schema.envelope import JobSummary

commands = typer.Typer(help="List, show, cancel and keep a service's jobs.", no_args_is_help=True)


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
    label: Annotated[str | None, typer.Option(metavar="TEXT", help="Only those with this label.")] = None,
    date: Annotated[
        str | None, typer.Option("--date", metavar="DATE", help="Only those of this valuation date.")
    ] = None,
    kept: Annotated[bool | None, typer.Option("--kept/--not-kept", help="Only those that are kept, or not.")] = None,
) -> None:
    """List jobs, newest first."""
    from solver.views.tables import Table, number, words
    from tranchery.cli import exits, overrides, results, running, terminal

    with exits.on_error(), running.connect(url, api_key) as client:
        day = date and overrides.iso_date(date)
        jobs = list(islice(client.jobs(status, kind, label=label, valuation_date=day, kept=kept), limit))
    if json:
        terminal.write(results.as_json(jobs))
    elif jobs:
        rows = [
            {**dict(job), "created": f"{job.created_at:%Y-%m-%d %H:%M:%S}", "done": job.progress.fraction}
            | {"kept": "yes" if job.kept else None, "contents": job.contents or _marks_of(job)}
            for job in jobs
        ]
        columns = (
            *(words("Id", "id"), words("Kind", "kind"), words("Status", "status"), words("Created (UTC)", "created")),
            *(number("Done", "done", ".0%"), number("CPU s", "cpu_seconds", ".1f")),
            *(words("Label", "label"), words("Date", "valuation_date"), words("Result", "headline")),
            *(words("Of", "contents"), words("Kept", "kept")),
        )
        terminal.show([Table("", columns, rows)])
    else:
        terminal.remark("No jobs.")


def _marks_of(job: "JobSummary") -> str | None:
    called = (mark.label or (mark.id and mark.id[:8]) or str(mark.valuation_date) for mark in job.marks or ())
    return " to ".join(called) or None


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


@commands.command()
def keep(
    job_id: JobId,
    url: Url = None,
    api_key: ApiKey = None,
    stop: Annotated[bool, typer.Option("--stop", help="Let it expire again.")] = False,
    json: Json = False,
) -> None:
    """Keep an ended job beyond the service's retention time."""
    from tranchery.cli import exits, results, running, terminal

    with exits.on_error(), running.connect(url, api_key) as client:
        job = client.keep(job_id, not stop)
    if json:
        terminal.write(results.as_json(job))
    elif job.expires_at:
        terminal.say(f"Job {job.id} expires on {job.expires_at:%Y-%m-%d at %H:%M} UTC.")
    else:
        terminal.say(f"Job {job.id} is {'kept' if job.kept else job.status}.")
