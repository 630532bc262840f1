"""Reads the files that a command is given."""

import re
import sys
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from pydantic import ValidationError

from solver.files import ReadOptions, read_constituents
from solver.files.table.dates import date_readings
from solver.files.table.decoding import decode
from solver.schema import RequestError
from solver.schema.json_body import parse_json
from tranchery.cli.exits import Code, Failure
from tranchery.cli.terminal import remark

_LARGEST_FILE = 2**26


def flag(option: str) -> str:
    return "--" + option.replace("_", "-")


def read_request(path: Path) -> dict[str, Any]:
    """Takes what Windows saves too: a byte-order mark, UTF-16, or the Western code page."""
    notes: list[str] = []
    data = _read(path)
    try:
        text = decode(data, None, notes)
    except RequestError:
        raise Failure(Code.INVALID, f"{path} is not text in a known encoding. Save it as UTF-8.") from None
    if notes:
        remark(f"{path} is not UTF-8, and was read as Windows-1252.")
    try:
        fields = parse_json(text.encode())
    except RequestError as error:
        message = str(error).removeprefix("request: ").replace("The body", "It")
        raise Failure(Code.INVALID, f"{path}: {message}") from None
    if not isinstance(fields, dict):
        raise Failure(Code.INVALID, f"{path}: It should hold a JSON object")
    return fields


def with_portfolio(fields: dict[str, Any], path: Path, overrides: Mapping[str, str]) -> dict[str, Any]:
    """The file's names, and its past defaults if it has any, replace the request's. The rest of its portfolio stays."""
    schedule = fields.get("schedule")
    day = schedule.get("valuation_date") if isinstance(schedule, dict) else None
    dated = {"valuation_date": day} if isinstance(day, str) and len(set(date_readings(day).values())) == 1 else {}
    try:
        found = read_constituents(_read(path), ReadOptions.model_validate({**dated, **overrides}))
    except ValidationError as error:
        causes = [f"{flag(str(fault['loc'][0]))}: {fault['msg']}" for fault in error.errors()]
        raise Failure(Code.INVALID, *causes) from None
    except RequestError as error:
        causes = [_with_flags(problem.detail) for problem in error.problems]
        raise Failure(Code.INVALID, f"{path} cannot be read:", *causes) from None
    names = found.portfolio.names
    remark(f"{path}: {len(names)} {'name' if len(names) == 1 else 'names'}.")
    for note in found.notes:
        remark(f"  {_with_flags(note)}")
    portfolio = fields.get("portfolio") or {}
    if not isinstance(portfolio, dict):
        raise RequestError.at("/portfolio", "Input should be an object")
    kept = {field: value for field, value in portfolio.items() if field not in ("x0", "spread_bp", "spreads_bp")}
    if kept.get("pool_size") not in (None, len(names)):
        remark(f"  The request's pool_size stays {kept['pool_size']}.")
    return fields | {"portfolio": kept | found.as_field()}


def _read(path: Path) -> bytes:
    try:
        with path.open("rb") if path != Path("-") else sys.stdin.buffer as file:
            data = file.read(_LARGEST_FILE + 1)
    except OSError as error:
        raise Failure(Code.INVALID, f"{path}: {error.strerror}") from None
    if len(data) > _LARGEST_FILE:
        raise Failure(Code.INVALID, f"{path} is larger than {_LARGEST_FILE >> 20} MiB")
    return data


def _with_flags(message: str) -> str:
    return re.sub(f"`({'|'.join(ReadOptions.model_fields)})`", lambda option: flag(option[1]), message)
