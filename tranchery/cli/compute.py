"""`price`, `risk`, `calibrate`, `mark` and `compare`."""

import os
from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from tranchery.cli.options import (
    ApiKey,
    Book,
    CopulaRecovery,
    Day,
    MarkOutput,
    Output,
    Reading,
    RenamedPools,
    Url,
    Venue,
    option,
    with_groups,
)

if TYPE_CHECKING:
    from solver.schema.envelope import Kind

_FORMATS = "JSON, TOML or YAML; - for standard input"


_Quotes = Annotated[
    list[str] | None,
    option("Request", "One quote: 0-3=28.4%, 6-12=105/108bp or index=58bp. May be repeated.", "TRANCHE=LEVEL"),
]
_RestOfRequest = Annotated[
    Path | None, typer.Argument(metavar="REQUEST", help=f"What the options leave out, as {_FORMATS}.")
]


def _command(kind: "Kind", summary: str) -> Callable[..., None]:
    def command(
        request: Annotated[Path, typer.Argument(metavar="REQUEST", help=f"The request, as {_FORMATS}.")],
        day: Day,
        output: Output,
        venue: Venue,
        reading: Reading,
        quote: _Quotes = None,
    ) -> None:
        from tranchery.cli import data_files, exits, overrides, request_files, running

        files = data_files.DataFiles(day, reading)
        with exits.on_error():
            running.check(kind, venue, output, [request, *files.inputs])
            fields = overrides.of_tranches(request_files.read_request(request), day, files, quote or ())
            running.run(kind, request_files.for_kind(fields, kind), venue, output)

    command.__doc__ = summary
    return with_groups(command)


price = _command("pricing", "Price tranches.")
risk = _command("risk", "Price tranches with their sensitivities.")


@with_groups
def calibrate(
    *,
    request: _RestOfRequest = None,
    day: Day,
    maturity: Annotated[str | None, option("Request", "The maturity to fit, of several.", "TENOR|DATE")] = None,
    copula_recovery: CopulaRecovery = None,
    output: Output,
    venue: Venue,
    reading: Reading,
    quote: _Quotes = None,
) -> None:
    """Fit the model to tranche quotes.

    It needs a request; or --date, --portfolio, --quotes, and --rate or --curve, and then fits as a mark does.
    """
    from tranchery.cli import data_files, exits, overrides, request_files, running

    files = data_files.DataFiles(day, reading)
    with exits.on_error():
        running.check("calibration", venue, output, [*filter(None, [request]), *files.inputs])
        fields = overrides.with_copula(request_files.read_request(request) if request else {}, copula_recovery)
        fields = overrides.of_calibration(fields, day, files, quote or (), maturity)
        running.run("calibration", request_files.for_kind(fields, "calibration"), venue, output)


@with_groups
def mark(
    *,
    request: _RestOfRequest = None,
    day: Day,
    book: Book,
    copula_recovery: CopulaRecovery = None,
    output: MarkOutput,
    venue: Venue,
    reading: Reading,
) -> None:
    """Fit the day's quotes, and value and hedge a book.

    It needs --date and --book. In place of a book, give --portfolio, --positions, --rate or --curve, and --quotes or
    --fits; or a request that has them. With --from, give only the files that have changed.
    """
    from tranchery.cli import data_files, exits, mark_options, overrides, request_files, running

    is_book = request is not None and (request.suffix.lower() == ".xlsx" or os.path.isdir(request))  # noqa: PTH112
    whole, request = (request, None) if is_book and book.book is None else (book.book, request)
    more = {"positions": book.positions, "pools": book.pools, "scenarios": book.scenarios}
    files = data_files.DataFiles(day, reading, whole, **more)
    with exits.on_error():
        inputs = [*map(Path, filter(None, [request, book.fits, book.previous])), *files.inputs]
        running.check("mark", venue, output, [*inputs, *filter(None, [book.layouts, book.save_layouts])])
        mark_options.check(book, inputs)
        fields = overrides.with_copula(request_files.read_request(request) if request else {}, copula_recovery)
        fields = mark_options.of_mark(fields, day, book, files, venue)
        running.run(
            "mark", mark_options.for_crif(fields) if output.crif or output.table == "crif" else fields, venue, output
        )


@with_groups
def compare(
    before: Annotated[str, typer.Argument(metavar="BEFORE", help="A mark saved as JSON, or a job's id.")],
    after: Annotated[str, typer.Argument(metavar="AFTER", help="Likewise.")],
    output: Output,
    url: Url = None,
    api_key: ApiKey = None,
    renamed_pools: RenamedPools = None,
) -> None:
    """Show the change between two marks, by position and in total."""
    from solver.comparison import compare
    from solver.comparison.pools import renamed_in
    from solver.schema.comparison import Comparison
    from tranchery.cli import exits, results, running

    with exits.on_error():
        results.check(Comparison, output, [Path(before), Path(after)])
        first, second = (running.find_mark(each, url, api_key) for each in (before, after))
        results.deliver(compare(first, second, renamed_in(renamed_pools or (), first.portfolios())), output)
