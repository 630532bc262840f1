"""Reads the files of names, quotes, positions and rates, and words the readers' questions as flags."""

import re
import shlex
from collections.abc import Mapping
from dataclasses import asdict, fields
from pathlib import Path
from typing import Any

import typer

from solver.schema import Problem, RequestError
from tranchery.cli.exits import Code, Failure
from tranchery.cli.options import Day, Reading, flag
from tranchery.cli.request_files import content
from tranchery.cli.terminal import remark

_PARTS = ("portfolio", "quotes", "positions", "curve")
_CHOICES_SHOWN = 6
_OWN_FLAGS = {each.name for each in fields(Reading)} - {"read"}


class DataFiles:
    """The files that a command was given, each under the name of its flag, and how to read them."""

    def __init__(self, day: Day, reading: Reading, positions: Path | None = None) -> None:
        given = zip(_PARTS, (day.portfolio, day.quotes, positions, day.curve), strict=True)
        self.paths = {part: path for part, path in given if path is not None}
        self._options: dict[str, dict[str, str]] = {part: {} for part in _PARTS}
        for name, value in asdict(reading).items():
            if name in _OWN_FLAGS and value is not None:
                self._tell("portfolio", name, value)
        for answer in reading.read or ():
            if not (found := re.fullmatch(rf"({'|'.join(_PARTS)})\.([\w-]+)=(.*)", answer)):
                raise typer.BadParameter(f"--read should be like positions.long=sell, for one of {', '.join(_PARTS)}")
            self._tell(found[1], found[2].replace("-", "_"), found[3])

    def _tell(self, part: str, option: str, value: str) -> None:
        if part not in self.paths:
            raise typer.BadParameter(f"{_flag(part, option)} goes with --{part}")
        self._options[part][option] = value

    def read(self, day: object, **defaults: Mapping[str, Any]) -> dict[str, Any]:
        """What each file holds. It prints the notes, and fails with the faults of all the files at once."""
        if not self.paths:
            return {}
        from solver import files
        from solver.files.table.dates import date_readings

        dated = {"valuation_date": day} if isinstance(day, str) and len(set(date_readings(day).values())) == 1 else {}
        found, faults = {}, []
        for part, path in self.paths.items():
            options = {**dated, **defaults.get(part, {}), **self._options[part]}
            try:
                found[part] = getattr(files, f"read_{part}")(content(path), **options)
            except RequestError as error:
                faults += [f"{path} cannot be read:", *(_fault(part, each, options) for each in error.problems)]
                continue
            remark(f"{path}: {found[part].summary()}.")
            for note in found[part].notes:
                remark(f"  {_with_flags(part, note)}")
        if faults:
            raise Failure(Code.INVALID, *faults)
        return found


def _flag(part: str, option: str) -> str:
    if option == "valuation_date":
        return "--date"
    return flag(option) if part == "portfolio" and option in _OWN_FLAGS else f"--read {part}.{option}"


def _with_flags(part: str, message: str) -> str:
    from solver import files

    models: list[Any] = [files.ReadOptions, files.QuoteOptions, files.PositionOptions, files.CurveOptions]
    options = dict(zip(_PARTS, models, strict=True))[part].model_fields
    return re.sub(f"`({'|'.join(options)})`", lambda option: _flag(part, option[1]), message)


def _fault(part: str, problem: Problem, given: Mapping[str, Any]) -> str:
    message = _with_flags(part, problem.detail)
    if problem.option is None and (option := problem.pointer[1:]) in given:
        return f"{_flag(part, option)}: {message}"
    if problem.option and problem.choices:
        answers = " or ".join(f"={shlex.quote(choice)}" for choice in problem.choices[:_CHOICES_SHOWN])
        more = " or the like" if len(problem.choices) > _CHOICES_SHOWN else ""
        return f"{message.rstrip('.')}. Add {_flag(part, problem.option)}{answers}{more}"
    return message
