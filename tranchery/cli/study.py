"""`tranchery study`: the paper's experiments."""

import json
from collections.abc import Mapping
from dataclasses import asdict
from enum import StrEnum
from functools import partial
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
    threads: Annotated[int | None, typer.Option(metavar="N", min=1, help="Cores to use.", show_default="all")] = None,
) -> None:
    """Run one of the paper's experiments: print its table and write its plot."""
    from solver.schema import Progress
    from solver.studies import STUDIES
    from solver.views.tables import Column, Table
    from tranchery.cli import exits, start, terminal
    from tranchery.cli.study_plots import plot

    start.settle()
    picture = out / f"{name}.png"
    with exits.on_error():
        try:
            out.mkdir(parents=True, exist_ok=True)
            with terminal.progress_bar() as show:
                result = STUDIES[name](lambda fraction: show(Progress(fraction=fraction, stage=name)), threads=threads)
            plot(result).savefig(picture, dpi=110)
        except OSError as error:
            raise exits.Failure(exits.Code.INVALID, f"--out: cannot write {picture}: {error.strerror}") from None
    if as_json:
        terminal.write(json.dumps(asdict(result), indent=2) + "\n")
    else:
        headings = result.rows[0].items()
        columns = [Column(key, partial(_cell, key), is_words=isinstance(first, str)) for key, first in headings]
        terminal.show([result.description, Table(name, columns, result.rows)])
    terminal.remark(f"Wrote {picture}")


def _cell(key: str, row: Mapping[str, str | float | None]) -> str:
    value = row[key]
    return "-" if value is None else f"{value:.4g}" if isinstance(value, float) else str(value)
