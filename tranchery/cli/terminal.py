"""Everything that reaches the terminal passes here, so that users' text is never taken for markup or control codes."""

import math
import sys
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager

from rich.console import Console
from rich.text import Text

from solver.schema import Progress
from solver.schema.printing import plus_minus, printable, span
from solver.views.tables import Block
from solver.views.text import in_words, layout

_IN_ASCII = str.maketrans(
    {"±": "+/-", "ρ": "rho", "μ": "mu", "θ": "theta", "σ": "sigma", "×": "x", "…": "...", "─": "-"}
)


def _spelt(text: str, console: Console) -> str:
    if not console.encoding.startswith("utf"):
        text = text.translate(_IN_ASCII)
    return printable(text).encode(console.encoding, "replace").decode(console.encoding)


def say(text: str = "", style: str = "") -> None:
    console = Console()
    console.print(Text(_spelt(text, console), style), soft_wrap=True)


def remark(text: str, style: str = "dim") -> None:
    """On standard error, which leaves the output fit for a pipe."""
    console = Console(stderr=True)
    console.print(Text(_spelt(text, console), style), soft_wrap=True)


def write(text: str) -> None:
    """For programs: UTF-8, whatever the locale."""
    sys.stdout.flush()
    sys.stdout.buffer.write(text.encode())
    sys.stdout.buffer.flush()


def show(blocks: Iterable[Block]) -> None:
    """On a narrow terminal, a table comes in parts."""
    console = Console()
    room = console.width if console.is_terminal else math.inf
    for block in in_words(blocks):
        if isinstance(block, str):
            say(block)
            continue
        for number, (head, *rows) in enumerate(layout(block, room, lambda text: _spelt(text, console))):
            if number or block.title:
                say()
            if block.title and not number:
                say(block.caption, "bold")
            say(head, "bold")
            console.out("\n".join(rows), highlight=False)


@contextmanager
def progress_bar() -> Iterator[Callable[[Progress], None]]:
    """Shown only on a terminal, and gone once the job ends."""
    console = Console(stderr=True)
    if not console.is_terminal:
        yield lambda _: None
        return
    from rich.progress import BarColumn, TaskProgressColumn, TextColumn, TimeElapsedColumn
    from rich.progress import Progress as ProgressBar
    from rich.table import Column

    words = TextColumn("{task.description}", markup=False, table_column=Column(no_wrap=True, ratio=1))
    columns = (BarColumn(bar_width=20), TaskProgressColumn(), TimeElapsedColumn(), words)
    with ProgressBar(*columns, console=console, transient=True, expand=True) as bar:
        task = bar.add_task("starting", total=1)

        def update(progress: Progress) -> None:
            bar.update(task, completed=progress.fraction, description=_spelt(_state(progress), console))

        yield update


def _state(progress: Progress) -> str:
    if progress.model:
        return f"{progress.stage}: ρ = {progress.model.rho:.4f}"
    if progress.estimate:
        first = progress.estimate[0]
        upfront = plus_minus(100 * first.upfront.value, 100 * first.upfront.rmse)
        return f"{progress.stage}: {span(first.attach, first.detach)} upfront {upfront} %"
    return progress.stage
