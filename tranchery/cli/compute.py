"""`price`, `risk` and `calibrate`: one command, made for each kind of job."""

from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, Literal

import typer

from tranchery.cli.options import ApiKey, Csv, Json, Levels, Output, Table

if TYPE_CHECKING:
    from solver.schema.envelope import Kind


def _file_option(help: str, metavar: str | None = None) -> Any:
    return typer.Option(help=help, metavar=metavar, rich_help_panel="Constituents file")


def _command(kind: "Kind", summary: str) -> Callable[..., None]:
    def command(
        request: Annotated[Path, typer.Argument(metavar="REQUEST.json", help="The request; - for standard input.")],
        url: Annotated[
            str | None,
            typer.Option("--url", metavar="URL", help="Compute on this service, not here.", rich_help_panel="Service"),
        ] = None,
        api_key: ApiKey = None,
        detach: Annotated[
            bool, typer.Option("--detach", help="Print the job's id, and do not wait.", rich_help_panel="Service")
        ] = False,
        json: Json = False,
        csv: Csv = False,
        table: Table = None,
        levels: Levels = True,
        portfolio: Annotated[Path | None, _file_option("Take the names from this CSV or xlsx file.", "FILE")] = None,
        spread_column: Annotated[str | None, _file_option("By heading, letter or number.", "COLUMN")] = None,
        name_column: Annotated[str | None, _file_option("Likewise, or 'none'.", "COLUMN")] = None,
        recovery_column: Annotated[str | None, _file_option("Likewise, or 'none'.", "COLUMN")] = None,
        weight_column: Annotated[str | None, _file_option("Likewise, or 'none'.", "COLUMN")] = None,
        spread_unit: Annotated[Literal["bp", "percent", "decimal"] | None, _file_option("55, 0.55 or 0.0055.")] = None,
        recovery_unit: Annotated[Literal["fraction", "percent"] | None, _file_option("0.4 or 40.")] = None,
        decimal_mark: Annotated[Literal["point", "comma"] | None, _file_option("1.25 or 1,25.")] = None,
        encoding: Annotated[str | None, _file_option("Such as cp1250.", "NAME")] = None,
        sheet: Annotated[str | None, _file_option("By name or number.", "NAME")] = None,
    ) -> None:
        from tranchery.cli import exits, inputs, running

        output = Output(json, csv, table, levels)
        overrides = {
            "spread_column": spread_column,
            "name_column": name_column,
            "recovery_column": recovery_column,
            "weight_column": weight_column,
            "spread_unit": spread_unit,
            "recovery_unit": recovery_unit,
            "decimal_mark": decimal_mark,
            "encoding": encoding,
            "sheet": sheet,
        }
        given = {name: value for name, value in overrides.items() if value is not None}
        if given and portfolio is None:
            raise typer.BadParameter(f"{inputs.flag(next(iter(given)))} goes with --portfolio")
        if url is None and (detach or api_key):
            raise typer.BadParameter(f"{'--detach' if detach else '--api-key'} goes with --url")
        if url == "":
            raise typer.BadParameter("--url is empty")
        if detach and csv:
            raise typer.BadParameter("With --detach there is no result for --csv")
        with exits.on_error():
            fields = inputs.read_request(request)
            if portfolio is not None:
                fields = inputs.with_portfolio(fields, portfolio, given)
            if url is None:
                running.compute_here(kind, fields, output)
            else:
                with running.connect(url, api_key) as client:
                    running.compute_there(client, kind, fields, output, detach)

    command.__doc__ = summary
    return command


price = _command("pricing", "Price tranches.")
risk = _command("risk", "Price tranches with their sensitivities.")
calibrate = _command("calibration", "Fit the model to tranche quotes.")
