"""The `tranchery` command. Each command imports what it needs when it runs, so that --help answers at once."""

import typer

from tranchery.cli import serve

cli = typer.Typer(help="Credit index tranche prices with true error bars.", no_args_is_help=True, add_completion=False)
cli.command(rich_help_panel="Service")(serve.serve)
cli.command(rich_help_panel="Service")(serve.api)
cli.command(rich_help_panel="Service")(serve.worker)
cli.command(rich_help_panel="Service")(serve.health)


def main() -> None:
    cli(prog_name="tranchery")
