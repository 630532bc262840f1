"""The layouts of a whole book: as its request records them, and as a file of their own."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from pydantic import BaseModel

from solver.schema import RequestError
from solver.schema.json_body import parse_json
from solver.schema.sources import PartName
from tranchery_readers.book.parts import PARTS, Fields
from tranchery_readers.layout import parse_layout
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
    def part(self) -> PartName:
        part: PartName = self.layout["kind"]
        return part

    def at_fault(self, error: RequestError) -> RequestError:
        """The faults of the layout itself, at the place where it was given."""
        home = f"/layouts/{self.part}" if self.is_required else "/previous/sources"
        return error.moved({"/layout": home})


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
        given = parse_json(content_of(given, most=2**28)) if is_file(given) else given
    except RequestError as error:
        raise RequestError.at("/layouts", error.problems[0].detail.replace("The body", "The file")) from None
    return list(_found(given, None))


def _found(given: Any, part: str | None, name: str | None = None) -> Iterator[KnownLayout]:
    if isinstance(given, BaseModel):
        given = given.model_dump(mode="json")
    if isinstance(given, Sequence) and not isinstance(given, str):
        for each in given:
            yield from _found(each, part)
    elif not isinstance(given, Mapping):
        raise RequestError.at("/layouts", _FORM)
    elif "layout" in given or "sha256" in given:
        yield from _found(given.get("layout") or (), given.get("kind", part), str(given.get("name") or "") or None)
    elif holder := next((field for field in ("sources", "request") if field in given), None):
        yield from _found(given[holder], None)
    elif given.get("kind", part) in PARTS:
        known = KnownLayout({"kind": part, **given}, name)
        try:
            parse_layout(known.layout)
        except RequestError as error:
            raise known.at_fault(error) from None
        yield known
    elif part is None and given.keys() <= {*PARTS, "curve"}:
        for key, each in given.items():
            yield from _found(each or (), key.replace("curve", "rate"))
    else:
        raise RequestError.at("/layouts", f"{_FORM}. The parts are {', '.join(PARTS)}")
