"""The `tranchery` command. Each command imports what it needs when it runs, so that --help answers at once."""

import sys
from typing import Annotated

import typer

from tranchery.cli import compute, examples, explain, job, read, serve, start, study
from tranchery.cli.options import Commands

cli = typer.Typer(
    cls=Commands,
    help="Credit index tranche prices with true error bars.",
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
    context_settings={"help_option_names": ["-h", "--help"]},
)
cli.command(rich_help_panel="Compute")(compute.mark)
cli.command(rich_help_panel="Compute")(compute.compare)
cli.command(rich_help_panel="Compute")(explain.explain)
cli.command(rich_help_panel="Compute")(read.read)
cli.command("price", rich_help_panel="Compute")(compute.price)
cli.command("risk", rich_help_panel="Compute")(compute.risk)
cli.command("calibrate", rich_help_panel="Compute")(compute.calibrate)
cli.command(rich_help_panel="Learn")(examples.examples)
cli.command(rich_help_panel="Learn")(study.study)
cli.add_typer(job.commands, name="job", rich_help_panel="Service")
cli.command(rich_help_panel="Service")(serve.serve)
cli.command(rich_help_panel="Service")(serve.api)
cli.command(rich_help_panel="Service")(serve.worker)
cli.command(rich_help_panel="Service")(serve.health)


def _print_version(asked: bool) -> None:
    if asked:
        from solver.version import __version__

        typer.echo(f"tranchery {__version__}")
        raise typer.Exit


@cli.callback()
def _options(
    version: Annotated[
        bool, typer.Option("--version", callback=_print_version, is_eager=True, help="Print the version.")
    ] = False,
) -> None:
    pass


def main() -> None:
    if sys.argv[1:2] not in (["serve"], ["api"], ["worker"]):
        start.hurry()
    cli(prog_name="tranchery")
