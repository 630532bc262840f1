"""Options that several commands share."""

from dataclasses import dataclass
from typing import Annotated, Literal

import typer

TableName = Literal["tranches", "levels", "periods", "names"]

ApiKey = Annotated[
    str | None,
    typer.Option(
        metavar="KEY", help="The service's API key.", show_default="$TRANCHERY_API_KEY", rich_help_panel="Service"
    ),
]
Json = Annotated[bool, typer.Option("--json", help="Print JSON alone.", rich_help_panel="Output")]
Csv = Annotated[bool, typer.Option("--csv", help="Print one table as CSV, unrounded.", rich_help_panel="Output")]
Table = Annotated[
    TableName | None,
    typer.Option(help="The table for --csv.", show_default="tranches", rich_help_panel="Output"),
]
Levels = Annotated[bool, typer.Option(help="Print the table of levels under the prices.", rich_help_panel="Output")]


@dataclass(frozen=True)
class Output:
    """How a result is to be printed."""

    json: bool
    csv: bool
    table: TableName | None
    levels: bool

    def __post_init__(self) -> None:
        if self.json and self.csv:
            raise typer.BadParameter("Give --json or --csv, not both")
        if self.table and not self.csv:
            raise typer.BadParameter("--table goes with --csv")
