"""The layouts of a whole book: as its request records them, and as a file of their own."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from pydantic import BaseModel

from solver.schema import RequestError
from solver.schema.json_body import parse_json
from tranchery_readers.book.parts import PARTS, Fields
from tranchery_readers.library import content_of, is_file

_FORM = 'It should hold a layout for each part, as in {"quotes": {…}, "positions": {…}}'


@dataclass(frozen=True)
class KnownLayout:
    """A layout by which a file may be read."""

    layout: Mapping[str, Any]
    name: str | None = None
    """That of the file for which it was made."""
    is_settled: bool = True
    """Whether a person chose it. If not, a file that departs from it is simply looked at afresh."""
    is_required: bool = True
    """Whether another export of its kind is refused too."""

    @property
    def part(self) -> str:
        return str(self.layout["kind"])


def layouts_of(request: Mapping[str, Any]) -> Fields:
    """Those of a request's `sources`, by part. A part that had several has a list, each with its file's name."""
    by_part: dict[str, list[Fields]] = {}
    for source in request.get("sources") or ():
        if source.get("layout"):
            by_part.setdefault(source["kind"], []).append({"name": source.get("name"), "layout": source["layout"]})
    return {part: entries if entries[1:] else entries[0]["layout"] for part, entries in by_part.items()}


def given_layouts(given: Any) -> list[KnownLayout]:
    """From what `layouts_of` gives, a list of layouts, a request's `sources`, a mark, or a JSON file of any of them."""
    if given is None:
        return []
    try:
        return list(_found(parse_json(content_of(given, most=2**28)) if is_file(given) else given, None))
    except RequestError as error:
        raise RequestError.at("/layouts", error.problems[0].detail.replace("The body", "The file")) from None


def _found(given: Any, part: str | None, name: str | None = None) -> Iterator[KnownLayout]:
    if isinstance(given, BaseModel):
        given = given.model_dump(mode="json")
    if isinstance(given, Sequence) and not isinstance(given, str):
        for each in given:
            yield from _found(each, part)
    elif not isinstance(given, Mapping):
        raise RequestError.at("", _FORM)
    elif "layout" in given or "sha256" in given:
        yield from _found(given.get("layout") or (), given.get("kind", part), str(given.get("name") or "") or None)
    elif holder := next((field for field in ("sources", "request") if field in given), None):
        yield from _found(given[holder], None)
    elif given.get("kind", part) in PARTS:
        yield KnownLayout({"kind": part, **given}, name)
    elif part is None and given.keys() <= {*PARTS, "curve"}:
        for key, each in given.items():
            yield from _found(each or (), key.replace("curve", "rate"))
    else:
        raise RequestError.at("", f"{_FORM}. The parts are {', '.join(PARTS)}")
