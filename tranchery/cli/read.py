"""`tranchery read`: shows how one file is read, and saves or applies its layout."""

import csv
import io
import json
import shlex
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, Literal

import typer

if TYPE_CHECKING:
    from solver.schema import Problem
    from tranchery_readers import Parsed

Kind = Literal["portfolio", "names", "quotes", "positions", "curve", "pools", "scenarios"]
_PARTS = {"names": "portfolio", "curve": "rate"}
_CHOICES_SHOWN = 6


def read(
    file: Annotated[Path, typer.Argument(help="A CSV file or a workbook.")],
    kind: Annotated[Kind | None, typer.Option(help="What to read, if the file does not show it.")] = None,
    date: Annotated[str | None, typer.Option(help="The valuation date.", metavar="DAY")] = None,
    layout: Annotated[Path | None, typer.Option(help="Read by this layout, and guess nothing.", metavar="FILE")] = None,
    save_layout: Annotated[Path | None, typer.Option(help="Write the layout, as JSON or YAML.", metavar="FILE")] = None,
    answers: Annotated[
        list[str] | None, typer.Option("--read", help="A reader's option, such as long=sell.", metavar="OPTION=VALUE")
    ] = None,
) -> None:
    """Print the plain table that a file is read as, and the reader's notes."""
    from solver.schema import RequestError
    from tranchery.cli.exits import Code, Failure, on_error
    from tranchery.cli.request_files import content
    from tranchery.cli.terminal import remark, write
    from tranchery_readers.layout import parse_layout
    from tranchery_readers.plain import plain_table
    from tranchery_readers.table.decoding import decode
    from tranchery_readers.tables import parts_in

    if not all("=" in answer for answer in answers or ()):
        raise typer.BadParameter("--read takes OPTION=VALUE, as in long=sell")
    if save_layout and save_layout.suffix.lower() not in (".json", ".yaml", ".yml"):
        raise typer.BadParameter("--save-layout takes a file that ends in .json or .yaml")
    # `tranchery mark` has the part before the option, as in positions.long, and that is understood here too.
    pairs = (answer.split("=", 1) for answer in answers or ())
    options: dict[str, Any] = {name.rpartition(".")[2].replace("-", "_"): value for name, value in pairs}
    with on_error():
        data, parts = content(file), [_PARTS.get(kind, kind)] if kind else []
        try:
            if layout:
                checked, options["layout"] = parse_layout(decode(content(layout), None, []), next(iter(parts), None))
                parts = [checked.kind]
            if not (parts := parts or parts_in(data)) or (parts[1:] and (save_layout or options)):
                holds = ", ".join(parts).replace("rate", "curve") or "no table that is known"
                raise Failure(Code.INVALID, f"{file} holds {holds}. Say what to read, with --kind or --layout")
            tables = [_answers(part, data, {"valuation_date": date, **options}, bool(save_layout)) for part in parts]
        except RequestError as error:
            raise Failure(Code.INVALID, f"{file} cannot be read:", *map(_fault, error.problems)) from None
        for at, found in enumerate(tables):
            csv.writer(text := io.StringIO(), lineterminator="\n").writerows(plain_table(found))
            write("\n" * bool(at) + text.getvalue())
            remark(f"{file}: {'; '.join(answer.summary() for answer in found)}.")
            for note in dict.fromkeys(note for answer in found for note in answer.notes):
                remark(f"  {note}")
        if save_layout:
            _save(tables[0][0].layout, save_layout)


def _answers(part: str, data: bytes, options: dict[str, Any], is_saved: bool) -> list["Parsed"]:
    """One for each pool or currency. A curve's layout is of one currency, so to save it takes a choice."""
    from solver.schema import RequestError
    from tranchery_readers.library import checked_options
    from tranchery_readers.tables import OPTIONS, read_part

    usual = {"defaults": "mark"} if part == "portfolio" else {}
    try:
        return read_part(part, data, checked_options(OPTIONS[part], usual | options))
    except RequestError as error:
        first = error.problems[0]
        if part != "rate" or first.option != "currency" or "currency" in options or is_saved or not first.choices:
            raise
    return [x for currency in first.choices for x in _answers(part, data, options | {"currency": currency}, False)]


def _fault(problem: "Problem") -> str:
    if not problem.option and problem.pointer and not problem.pointer.startswith("/rows"):
        return f"{problem.pointer}: {problem.detail}"
    answers = [shlex.quote(f"{problem.option}={choice}") for choice in (problem.choices or ())[:_CHOICES_SHOWN]]
    return problem.detail + (f". Add --read {' or '.join(answers)}" if answers else "")


def _save(layout: dict[str, Any] | None, path: Path) -> None:
    from ruamel.yaml import YAML

    from tranchery.cli.exits import Code, Failure
    from tranchery.cli.terminal import remark

    if layout is None:
        raise Failure(Code.INVALID, "The file is no table, so it has no layout")
    text = json.dumps(layout, indent=2, ensure_ascii=False) + "\n"
    if path.suffix.lower() != ".json":
        yaml, stream = YAML(typ="safe", pure=True), io.StringIO()
        yaml.representer.sort_base_mapping_type_on_output, yaml.width = False, 1_000
        yaml.dump(json.loads(text), stream)
        text = stream.getvalue()
    try:
        path.write_text(text, encoding="utf-8")
    except OSError as error:
        raise Failure(Code.INVALID, f"{path} cannot be written: {error.strerror}") from None
    remark(f"Saved the layout as {path}.")
