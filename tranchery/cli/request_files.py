"""Reads a request as people write it: JSON with comments, TOML or YAML, for any kind of job."""

import sys
from pathlib import Path
from typing import Any

from solver.plain import plain_request
from solver.schema import CalibrationRequest, PricingRequest, RequestError, RiskRequest
from solver.schema.documents import parse_document
from tranchery.cli.exits import Code, Failure
from tranchery.cli.terminal import remark

_LARGEST_FILE = 2**26
_REQUESTS = {"pricing": PricingRequest, "risk": RiskRequest, "calibration": CalibrationRequest}


def content(path: Path) -> bytes:
    try:
        with path.open("rb") if path != Path("-") else sys.stdin.buffer as file:
            data = file.read(_LARGEST_FILE + 1)
    except OSError as error:
        raise Failure(Code.INVALID, f"{path}: {error.strerror}") from None
    if len(data) > _LARGEST_FILE:
        raise Failure(Code.INVALID, f"{path} is larger than {_LARGEST_FILE >> 20} MiB")
    return data


def read_request(path: Path) -> dict[str, Any]:
    text = _text(path)
    try:
        fields = parse_document(text, path.suffix.lower())
        if not isinstance(fields, dict):
            raise ValueError("It should hold a JSON object, or the like in TOML or YAML")
        return plain_request(fields)  # TOML and YAML have dates of their own
    except ValueError as error:
        message = str(error).removeprefix("request: ")
        raise Failure(Code.INVALID, f"{path}: {message}") from None


def _text(path: Path) -> str:
    """Takes what Windows saves too: a byte-order mark, UTF-16, or the Western code page."""
    data = content(path)
    if data.isascii() and b"\0" not in data:  # spares loading the readers
        return data.decode()
    if data.startswith(b"PK"):  # a zip file
        raise Failure(Code.INVALID, f"{path} is a workbook. Give the JSON file, as `-o NAME.json` saves it.")
    from tranchery_readers.table.decoding import decode

    notes: list[str] = []
    try:
        text = decode(data, None, notes)
    except RequestError:
        raise Failure(Code.INVALID, f"{path} is not text in a known encoding. Save it as UTF-8.") from None
    if notes:
        remark(f"{path} is not UTF-8, and was read as Windows-1252.")
    return text


def for_kind(fields: dict[str, Any], kind: str) -> dict[str, Any]:
    """Without the fields that only another kind of job has. Those that none has stay, to be refused."""
    others = {name for each in _REQUESTS.values() for name in each.model_fields} - set(_REQUESTS[kind].model_fields)
    kept = {name: value for name, value in fields.items() if name not in others}
    unused = [name for name in fields if name in others]
    if kind != "calibration" and isinstance(tranches := fields.get("tranches"), list):
        kept["tranches"] = [without(each, "quote") if isinstance(each, dict) else each for each in tranches]
        unused += ["the tranches' quotes"] * (kept["tranches"] != tranches)
    if unused:
        remark(f"Set aside, as a {kind} job has no use for them: {', '.join(unused)}.")
    return kept


def without(fields: dict[str, Any], *names: str) -> dict[str, Any]:
    return {name: value for name, value in fields.items() if name not in names}
