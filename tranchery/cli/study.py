"""`tranchery study`: the paper's experiments."""

import json
from dataclasses import asdict
from enum import StrEnum
from pathlib import Path
from typing import Annotated

import typer


class Name(StrEnum):
    STABILITY = "stability"
    CONVERGENCE = "convergence"
    GRADING = "grading"


def study(
    name: Annotated[Name, typer.Argument(help="The experiment.")],
    out: Annotated[Path, typer.Option(metavar="DIR", help="The folder for the plot.")] = Path(),
    as_json: Annotated[bool, typer.Option("--json", help="Print the table alone, as JSON.")] = False,
) -> None:
    """Run one of the paper's experiments: print its table and write its plot."""
    from solver.schema import Progress
    from solver.studies import STUDIES
    from tranchery.cli import exits, terminal
    from tranchery.cli.study_plots import plot

    picture = out / f"{name}.png"
    with exits.on_error():
        try:
            out.mkdir(parents=True, exist_ok=True)
            with terminal.progress_bar() as show:
                result = STUDIES[name](lambda fraction: show(Progress(fraction=fraction, stage=name)))
            plot(result).savefig(picture, dpi=110)
        except OSError as error:
            raise exits.Failure(exits.Code.INVALID, f"--out: cannot write {picture}: {error.strerror}") from None
    if as_json:
        terminal.write(json.dumps(asdict(result), indent=2) + "\n")
    else:
        labels = sum(isinstance(cell, str) for cell in result.rows[0].values())
        terminal.say(result.description)
        terminal.show_table(name, list(result.rows[0]), [list(map(_cell, row.values())) for row in result.rows], labels)
    terminal.remark(f"Wrote {picture}")


def _cell(value: str | float | None) -> str:
    return "-" if value is None else f"{value:.4g}" if isinstance(value, float) else str(value)
