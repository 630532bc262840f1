"""Reads a request's JSON, and says where it is wrong. Nothing ambiguous is let through."""

import json
import re
from collections import Counter
from collections.abc import Iterator
from typing import Any

from solver.schema.base import RequestError, json_pointer, printable

MAX_DEPTH = 16

_SURROGATE = re.compile("[\ud800-\udfff]")
_LONGEST_INTEGER = 400  # digits: beyond any double


class _WithRepeatedKey(dict[str, Any]):
    repeated: str


def parse_json(body: bytes) -> Any:
    """Takes UTF-8, and what Windows writes: a byte-order mark, or UTF-16."""
    encoding = json.detect_encoding(body)
    try:
        text = body.decode(encoding)
        if not text.strip():
            raise RequestError.at("", "The body is empty: it should be a JSON object")
        data = json.loads(text, object_pairs_hook=_object, parse_int=_integer)
    except UnicodeDecodeError as error:
        name = encoding.removesuffix("-sig").upper()
        raise RequestError.at("", f"The body is not valid {name}: see byte {error.start}") from None
    except json.JSONDecodeError as error:
        place = f"line {error.lineno}, column {error.colno}"
        raise RequestError.at("", f"The body is not valid JSON: {error.msg.removesuffix(' at')} at {place}") from None
    except RecursionError:
        raise RequestError.at("", f"The body is nested more than {MAX_DEPTH} levels deep") from None
    for path, cause in _faults(data, ()):
        raise RequestError.at(json_pointer(printable(str(part)) for part in path), cause)
    return data


def _object(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    members = dict(pairs)
    if len(members) < len(pairs):
        members = _WithRepeatedKey(members)
        members.repeated = Counter(key for key, _ in pairs).most_common(1)[0][0]
    return members


def _integer(digits: str) -> float:
    """Python refuses very long integers outright. As infinity, they are refused at their field."""
    return int(digits) if len(digits) < _LONGEST_INTEGER else float(digits)


def _faults(value: Any, path: tuple[str | int, ...]) -> Iterator[tuple[tuple[str | int, ...], str]]:
    if isinstance(value, str) and _SURROGATE.search(value):
        yield path, "The text holds half of a surrogate pair, which is no character"
    elif isinstance(value, dict | list):
        if len(path) >= MAX_DEPTH:
            yield path, f"The body is nested more than {MAX_DEPTH} levels deep"
        if isinstance(value, _WithRepeatedKey):
            yield (*path, value.repeated), "The field is given twice"
        for key, item in value.items() if isinstance(value, dict) else enumerate(value):
            if isinstance(item, str | dict | list):
                yield from _faults(item, (*path, key))
