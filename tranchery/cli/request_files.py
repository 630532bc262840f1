"""Reads a request as people write it: JSON with comments, TOML or YAML, for any kind of job."""

import re
import sys
from collections.abc import Callable
from pathlib import Path
from typing import Any

from solver.plain import plain_request
from solver.schema import CalibrationRequest, PricingRequest, RequestError, RiskRequest
from solver.schema.json_body import parse_json
from tranchery.cli.exits import Code, Failure
from tranchery.cli.terminal import remark

_LARGEST_FILE = 2**26
_MOST_FROM_ALIASES = 200_000  # values: 50 pools that share 250 names with five tenors have about that many
# A string or a comment that is never closed matches to its end, so that the text is passed over only once.
_STRING = r'"(?:[^"\\\n]|\\.)*+"?'
_COMMENT = re.compile(rf"{_STRING}|(//[^\n]*|#[^\n]*|/\*(?s:.*?)\*/)|/\*(?s:.*)")
_LAST_COMMA = re.compile(rf"{_STRING}|(,)(?=\s*+[\]}}])")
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
        fields = _parser(path.suffix.lower(), text)(text)
        if not isinstance(fields, dict):
            raise ValueError("It should hold a JSON object, or the like in TOML or YAML")
        return plain_request(fields)  # TOML and YAML have dates of their own
    except ValueError as error:
        message = str(error).removeprefix("request: ").replace("The body", "It")
        raise Failure(Code.INVALID, f"{path}: {message}") from None
    except RecursionError:
        raise Failure(Code.INVALID, f"{path}: It is nested too deeply") from None


def _text(path: Path) -> str:
    """Takes what Windows saves too: a byte-order mark, UTF-16, or the Western code page."""
    data = content(path)
    if data.isascii() and b"\0" not in data:  # spares loading the readers
        return data.decode()
    from solver.files.table.decoding import decode

    notes: list[str] = []
    try:
        text = decode(data, None, notes)
    except RequestError:
        raise Failure(Code.INVALID, f"{path} is not text in a known encoding. Save it as UTF-8.") from None
    if notes:
        remark(f"{path} is not UTF-8, and was read as Windows-1252.")
    return text


def _parser(suffix: str, text: str) -> Callable[[str], Any]:
    """By the file's suffix, or else by how its text starts."""
    by_suffix = {".json": _json, ".jsonc": _jsonc, ".toml": _toml, ".yaml": _yaml, ".yml": _yaml}
    if suffix in by_suffix:
        return by_suffix[suffix]
    start = _blanked(_COMMENT, text).lstrip()
    if re.match(r"\[+[a-z]|[\w.]+\s*=", start):
        return _toml
    return _yaml if re.match(r"---|\w+\s*:", start) else _json


def _blanked(pattern: re.Pattern[str], text: str) -> str:
    """Outside strings, and with spaces, so that a fault keeps its line and column."""
    return pattern.sub(lambda found: re.sub(r"[^\n]", " ", found[1]) if found[1] else found[0], text)


def _json(text: str) -> Any:
    return parse_json(text.encode()) if _blanked(_COMMENT, text) == text else _jsonc(text)


def _jsonc(text: str) -> Any:
    """Commenting out a last entry leaves a comma behind, so that is allowed too."""
    return parse_json(_blanked(_LAST_COMMA, _blanked(_COMMENT, text)).encode())


def _toml(text: str) -> Any:
    import tomllib

    try:
        return tomllib.loads(text)
    except ValueError as error:
        raise ValueError(f"It is not valid TOML: {error}") from None


def _yaml(text: str) -> Any:
    from ruamel.yaml import YAML
    from ruamel.yaml.error import MarkedYAMLError, YAMLError

    try:
        if "*" in text:
            _check_aliases(YAML(typ="safe", pure=True).compose(text), len(text) + _MOST_FROM_ALIASES)
        return YAML(typ="safe", pure=True).load(text)
    except MarkedYAMLError as error:
        place = f" at line {mark.line + 1}, column {mark.column + 1}" if (mark := error.problem_mark) else ""
        raise ValueError(f"It is not valid YAML: {error.problem}{place}") from None
    except (YAMLError, ValueError, TypeError) as error:
        raise ValueError(f"It is not valid YAML: {error}") from None


def _check_aliases(root: Any, limit: int) -> None:
    """Nested aliases multiply, so the values are counted before any is built."""
    sizes: dict[int, int] = {}

    def size(node: Any) -> int:
        if id(node) not in sizes:
            sizes[id(node)] = limit + 1  # what a node that holds itself counts as
            entries = node.value if isinstance(node.value, list) else ()
            children = (child for entry in entries for child in (entry if isinstance(entry, tuple) else [entry]))
            sizes[id(node)] = 1 + sum(map(size, children))
        return sizes[id(node)]

    if root is not None and size(root) > limit:
        raise ValueError(f"its aliases are nested so that they stand for more than {_MOST_FROM_ALIASES:,} values")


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
