"""Requests as people write them: JSON with comments, TOML or YAML."""

import re
from collections.abc import Callable
from typing import Any

from solver.schema.base import RequestError
from solver.schema.json_body import parse_json

_MOST_FROM_ALIASES = 200_000  # values: 50 pools that share 250 names with five tenors have about that many
# A string or a comment that is never closed matches to its end, so that the text is passed over only once.
_STRING = r'"(?:[^"\\\n]|\\.)*+"?'
_COMMENT = re.compile(rf"{_STRING}|(//[^\n]*|#[^\n]*|/\*(?s:.*?)\*/)|/\*(?s:.*)")
_LAST_COMMA = re.compile(rf"{_STRING}|(,)(?=\s*+[\]}}])")


def parse_document(text: str, suffix: str = "") -> Any:
    """Raises RequestError, with the place of the fault."""
    try:
        return _parser(suffix, text)(text)
    except ValueError as error:
        raise RequestError.at("", str(error).removeprefix("request: ").replace("The body", "It")) from None
    except RecursionError:
        raise RequestError.at("", "It is nested too deeply") from None


def is_document(text: str) -> bool:
    """Whether it starts as one does, and not as a table."""
    return bool(re.match(r"[\[{]|---|- |[\w.]+\s*[=:]\s", _blanked(_COMMENT, text).lstrip()))


def _parser(suffix: str, text: str) -> Callable[[str], Any]:
    """By the file's suffix, or else by how its text starts."""
    by_suffix = {".json": _json, ".jsonc": _jsonc, ".toml": _toml, ".yaml": _yaml, ".yml": _yaml}
    if suffix in by_suffix:
        return by_suffix[suffix]
    start = _blanked(_COMMENT, text).lstrip()
    if re.match(r"\[+[a-z]|[\w.]+\s*=", start):
        return _toml
    return _yaml if re.match(r"---|- |\w+\s*:", start) else _json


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
