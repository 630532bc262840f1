"""A request may name a mark by its job: as an explanation's `before` or `after`, or as a mark's `fits`.

It is stored with what it needs of that mark, whose job may expire first.
"""

from collections.abc import Mapping
from typing import Any

Fields = dict[str, Any]


def job_ids(kind: str, request: object) -> dict[str, str]:
    """By the place that gives each, as a pointer without its first slash."""
    fields = request if isinstance(request, dict) else {}
    places = {name: fields.get(name) for name in {"explanation": ("before", "after"), "mark": ("fits",)}.get(kind, ())}
    if kind == "mark" and isinstance(fields.get("pools"), list):
        places |= {f"pools/{at}/fits": x.get("fits") for at, x in enumerate(fields["pools"]) if isinstance(x, dict)}
    return {place: given for place, given in places.items() if isinstance(given, str)}


def with_marks(request: Fields, ids: Mapping[str, str], found: Mapping[str, Any]) -> Fields:
    """The request, with each id replaced. Its pools are changed in place."""
    request = request | {place: found[job_id] for place, job_id in ids.items() if "/" not in place}
    for place in (place for place in ids if "/" in place):
        request["pools"][int(place.split("/")[1])]["fits"] = found[ids[place]]
    return request
