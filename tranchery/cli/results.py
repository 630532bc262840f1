"""Prints a result and saves it."""

import io
import json
import os
from collections.abc import Iterable
from pathlib import Path

import typer
from pydantic_core import to_jsonable_python

from solver.schema.shown import Shown
from solver.views import export, report
from solver.views.records import Records, table_names
from tranchery.cli import terminal
from tranchery.cli.exits import Code, Failure
from tranchery.cli.options import Output, SavedFile


def check(kind: type[Shown], output: Output, inputs: Iterable[Path] = ()) -> None:
    """Refuses, before the work, what could not be delivered after it."""
    if output.table and output.table not in (tables := table_names(kind, optional=True)):
        raise Failure(Code.INVALID, f"--table: this result has {', '.join(tables)}")
    sources = [path for path in inputs if os.path.exists(path)]  # noqa: PTH110 - Path.exists raises on a long name
    for option, path, *_ in output.files:
        try:
            if not path.parent.is_dir():
                raise Failure(Code.INVALID, f"{option}: there is no folder {path.parent}")
            if path.is_dir() or not os.access(path if path.exists() else path.parent, os.W_OK):
                raise Failure(Code.INVALID, f"{option}: {path} cannot be written")
            if path.exists() and any(map(path.samefile, sources)):
                raise Failure(Code.INVALID, f"{option}: {path} is one of the inputs, and would be overwritten")
            if any(other.option != option and other.path.resolve() == path.resolve() for other in output.files):
                raise Failure(Code.INVALID, f"{option}: another option writes to {path} too")
        except OSError as error:
            raise Failure(Code.INVALID, f"{option}: {path}: {error.strerror}") from None


def deliver(result: Shown, output: Output, envelope: object = None) -> None:
    """Ends with the code for a missed tolerance, if it was. --json prints the result's envelope, if it has one."""
    records = Records(result)
    unsaved = [fault for file in output.files if (fault := _save(result, file))]
    if output.json:
        terminal.write(as_json(envelope or result))
    elif output.csv:
        terminal.write(export.as_csv(result, output.table))
    else:
        terminal.show(report.body(result, records, output.levels))
    for warning in report.warnings(result, records):
        terminal.remark(f"Warning: {warning}", style="yellow")
    if unsaved:
        raise Failure(Code.INVALID, *unsaved)
    if not getattr(result, "converged", True):
        raise typer.Exit(Code.TOLERANCE_MISSED)


def _save(result: Shown, file: SavedFile) -> str | None:
    try:
        file.path.write_bytes(_as_file(result, file.suffix, file.table))
    except OSError as error:
        return f"{file.option}: cannot write {file.path}: {error.strerror}"
    terminal.remark(f"Wrote {file.path}")
    return None


def _as_file(result: Shown, suffix: str, table: str | None) -> bytes:
    if suffix == ".xlsx":
        return export.as_workbook(result)
    if suffix == ".csv":
        return export.as_csv_file(result, table)
    if suffix == ".png":
        from matplotlib.figure import Figure

        picture = io.BytesIO()
        result.plot(Figure()).savefig(picture, format="png", dpi=110)
        return picture.getvalue()
    return as_json(result).encode()


def as_json(value: object) -> str:
    """In ASCII, so that no name can carry a control code to the terminal."""
    return json.dumps(to_jsonable_python(value), indent=2) + "\n"
