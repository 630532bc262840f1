"""Everything that reaches the terminal passes here, so that users' text is never taken for markup or control codes."""

import sys
import unicodedata
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager

from rich import box
from rich.console import Console
from rich.progress import BarColumn, TaskProgressColumn, TextColumn, TimeElapsedColumn
from rich.progress import Progress as ProgressBar
from rich.table import Column, Table
from rich.text import Text

from solver.schema import Progress
from tranchery.cli.figures import span, with_error

_IN_ASCII = str.maketrans({"±": "+/-", "ρ": "rho", "μ": "mu", "θ": "theta", "σ": "sigma", "×": "x", "…": "..."})
_UNLIMITED_WIDTH = 10_000  # or Rich would cut digits off to make a table fit
_GAP = 2


def printable(text: str) -> str:
    return "".join(
        letter if letter.isprintable() or letter in "\u200c\u200d" else " " if _is_blank(letter) else "?"
        for letter in text
    )


def _is_blank(letter: str) -> bool:
    return letter in "\t\r\n" or unicodedata.category(letter).startswith("Z")


def _text(text: str, console: Console, style: str = "") -> Text:
    if not console.encoding.startswith("utf"):
        text = text.translate(_IN_ASCII)
    return Text(printable(text).encode(console.encoding, "replace").decode(console.encoding), style)


def say(text: str = "", style: str = "") -> None:
    console = Console()
    console.print(_text(text, console, style), soft_wrap=True)


def remark(text: str, style: str = "dim") -> None:
    """On standard error, which leaves the output fit for a pipe."""
    console = Console(stderr=True)
    console.print(_text(text, console, style), soft_wrap=True)


def write(text: str) -> None:
    """For programs: UTF-8, whatever the locale."""
    sys.stdout.flush()
    sys.stdout.buffer.write(text.encode())
    sys.stdout.buffer.flush()


def show_table(title: str, headings: Sequence[str], rows: Iterable[Sequence[str]], labels: int = 1) -> None:
    """The first `labels` columns are words, and the others numbers. On a narrow terminal it comes in parts."""
    console = Console(width=_UNLIMITED_WIDTH)
    head, *body = [[_text(cell, console) for cell in row] for row in (headings, *rows)]
    widths = [max(cell.cell_len for cell in column) for column in zip(head, *body, strict=True)]
    if title:
        say()
        say(title, "bold")
    for number, part in enumerate(_parts(widths, Console().width if console.is_terminal else _UNLIMITED_WIDTH)):
        columns = (Column(head[index], justify="left" if index < labels else "right") for index in part)
        table = Table(*columns, box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False, collapse_padding=True)
        for row in body:
            table.add_row(*(row[index] for index in part))
        if number:
            say()
        console.print(table)


def _parts(widths: Sequence[int], room: int) -> list[list[int]]:
    """Runs of columns that fit. Each starts with the first column, which names the rows."""
    parts = [[0]]
    for index in range(1, len(widths)):
        if len(parts[-1]) > 1 and sum(widths[each] + _GAP for each in parts[-1]) + widths[index] > room:
            parts.append([0])
        parts[-1].append(index)
    return parts


@contextmanager
def progress_bar() -> Iterator[Callable[[Progress], None]]:
    """Shown only on a terminal, and gone once the job ends."""
    console = Console(stderr=True)
    words = TextColumn("{task.description}", markup=False, table_column=Column(no_wrap=True, ratio=1))
    columns = (BarColumn(bar_width=20), TaskProgressColumn(), TimeElapsedColumn(), words)
    with ProgressBar(*columns, console=console, transient=True, expand=True, disable=not console.is_terminal) as bar:
        task = bar.add_task("starting", total=1)

        def show(progress: Progress) -> None:
            bar.update(task, completed=progress.fraction, description=_text(_state(progress), console).plain)

        yield show


def _state(progress: Progress) -> str:
    if progress.model:
        return f"{progress.stage}: ρ = {progress.model.rho:.4f}"
    if progress.estimate:
        first = progress.estimate[0]
        return f"{progress.stage}: {span(first)} upfront {with_error(first.upfront, 100)} %"
    return progress.stage
