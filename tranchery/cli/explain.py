"""`explain`."""

from pathlib import Path
from typing import Annotated, Any

import typer

from tranchery.cli.options import Output, RenamedPools, Venue, option, with_groups


@with_groups
def explain(
    before: Annotated[str, typer.Argument(metavar="BEFORE", help="A mark saved as JSON, its request, or a job's id.")],
    after: Annotated[str, typer.Argument(metavar="AFTER", help="Likewise.")],
    output: Output,
    venue: Venue,
    label: Annotated[str | None, option("Request", "A name for the job.", "TEXT")] = None,
    renamed_pools: RenamedPools = None,
) -> None:
    """Explain the change between two marks: time, rates, defaults, the market, names, tranches and trades."""
    from solver.comparison.pools import renamed_in
    from tranchery.cli import exits, running

    with exits.on_error():
        running.check("explanation", venue, output, [Path(before), Path(after)])
        marks = {"before": _mark(before, venue), "after": _mark(after, venue)}
        options = {"label": label, "renamed_pools": renamed_in(renamed_pools or ())}
        running.run("explanation", marks | {name: given for name, given in options.items() if given}, venue, output)


def _mark(given: str, venue: Venue) -> Any:
    """A service that computes looks a job up itself."""
    from solver.schema.envelope import mark_to_explain
    from tranchery.cli import exits, request_files, running

    if running.is_job_id(given):
        if venue.url or venue.detach:
            return given
        with running.connect(None, None) as client:
            fields = client.job(given).model_dump(mode="json", exclude_unset=True)
    else:
        fields = request_files.read_request(Path(given))
    if fields.get("kind") == "mark":
        return mark_to_explain(fields.get("request"), fields.get("result"))
    if "kind" in fields or not {"positions", "valuation_date"} <= fields.keys():
        raise exits.Failure(exits.Code.INVALID, f"{given} holds no mark. Save one with: tranchery mark … -o FILE.json")
    return mark_to_explain(fields, fields) if "totals" in fields else fields
