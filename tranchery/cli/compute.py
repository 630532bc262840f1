"""`price`, `risk`, `calibrate`, `mark` and `compare`."""

from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from tranchery.cli.options import ApiKey, Day, Output, Reading, Url, Venue, option, with_groups

if TYPE_CHECKING:
    from solver.schema.envelope import Kind

_FORMATS = "JSON, TOML or YAML; - for standard input"


def _command(kind: "Kind", summary: str) -> Callable[..., None]:
    def command(
        request: Annotated[Path, typer.Argument(metavar="REQUEST", help=f"The request, as {_FORMATS}.")],
        day: Day,
        output: Output,
        venue: Venue,
        reading: Reading,
        quote: Annotated[
            list[str] | None,
            option("Request", "One quote: 0-3=28.4%, 6-12=105/108bp or index=58bp. May be repeated.", "TRANCHE=LEVEL"),
        ] = None,
    ) -> None:
        from tranchery.cli import data_files, exits, overrides, request_files, running

        files = data_files.DataFiles(day, reading)
        with exits.on_error():
            running.check(kind, venue, output, [request, *files.paths.values()])
            fields = overrides.of_tranches(request_files.read_request(request), day, files, quote or ())
            running.run(kind, request_files.for_kind(fields, kind), venue, output)

    command.__doc__ = summary
    return with_groups(command)


price = _command("pricing", "Price tranches.")
risk = _command("risk", "Price tranches with their sensitivities.")
calibrate = _command("calibration", "Fit the model to tranche quotes.")


@with_groups
def mark(
    *,
    request: Annotated[
        Path | None, typer.Argument(metavar="REQUEST", help=f"What the options leave out, as {_FORMATS}.")
    ] = None,
    day: Day,
    positions: Annotated[Path | None, option("Request", "The book, as CSV or xlsx.", "FILE")] = None,
    output: Output,
    venue: Venue,
    reading: Reading,
) -> None:
    """Fit the day's quotes, and value and hedge a book.

    It needs --date, --portfolio, --quotes, --positions, and --rate or --curve; or a request that has them.
    """
    from tranchery.cli import data_files, exits, overrides, request_files, running

    files = data_files.DataFiles(day, reading, positions)
    with exits.on_error():
        running.check("mark", venue, output, [*filter(None, [request]), *files.paths.values()])
        fields = request_files.read_request(request) if request else {}
        running.run("mark", overrides.of_mark(fields, day, files), venue, output)


@with_groups
def compare(
    before: Annotated[str, typer.Argument(metavar="BEFORE", help="A mark saved as JSON, or a job's id.")],
    after: Annotated[str, typer.Argument(metavar="AFTER", help="Likewise.")],
    output: Output,
    url: Url = None,
    api_key: ApiKey = None,
) -> None:
    """Show the change between two marks, by position and in total."""
    from solver.comparison import compare
    from solver.schema.comparison import Comparison
    from tranchery.cli import exits, results, running

    with exits.on_error():
        results.check(Comparison, output, [Path(before), Path(after)])
        results.deliver(compare(*(running.find_mark(each, url, api_key) for each in (before, after))), output)
