"""A request may name a mark by its job: as an explanation's `before` or `after`, or as a mark's `fits`.

It is stored with what it needs of that mark, whose job may expire first.
"""

from collections.abc import Mapping
from typing import Any

from solver.schema import RequestError
from tranchery_readers.indices import pools_matching

Fields = dict[str, Any]


def job_ids(kind: str, request: object) -> dict[str, str]:
    """By the place that gives each, as a pointer without its first slash."""
    fields = request if isinstance(request, dict) else {}
    places = {name: fields.get(name) for name in {"explanation": ("before", "after"), "mark": ("fits",)}.get(kind, ())}
    if kind == "mark" and isinstance(fields.get("pools"), list):
        places |= {f"pools/{at}/fits": x.get("fits") for at, x in enumerate(fields["pools"]) if isinstance(x, dict)}
    return {place: given for place, given in places.items() if isinstance(given, str)}


def with_marks(request: Fields, ids: Mapping[str, str], found: Mapping[str, Any]) -> Fields:
    """The request, with each id replaced."""
    if "before" in ids or "after" in ids:
        return request | {place: found[job_id] for place, job_id in ids.items()}
    if not (isinstance(pools := request.get("pools"), list) and pools):
        return request | {"fits": _lent(found[ids["fits"]], None, "fits")}
    pools = list(pools)
    for at, pool in enumerate(pools):
        if job_id := ids.get(place := f"pools/{at}/fits"):
            pools[at] = pool | {"fits": _lent(found[job_id], pool.get("name"), place)}
        elif "fits" in ids and isinstance(pool, dict) and not pool.keys() & {"fits", "like"}:
            # The whole mark's id lends each pool its namesake's fits.
            name = _namesake(found[ids["fits"]], pool.get("name"))
            pools[at] = pool | ({"fits": found[ids["fits"]][name]} if name else {})
    if pools == request["pools"]:
        raise RequestError.at("/fits", "That mark has fitted none of these pools. Give its id as one pool's fits")
    return {name: value for name, value in request.items() if name not in ids} | {"pools": pools}


def _namesake(fits: Mapping[str, Any], pool: object) -> str | None:
    matches = pools_matching(pool, [name for name in fits if name]) if isinstance(pool, str) else []
    return matches[0] if len(matches) == 1 else None


def _lent(fits: Mapping[str, Any], pool: object, place: str) -> Any:
    if len(fits) == 1:
        return next(iter(fits.values()))
    if name := _namesake(fits, pool):
        return fits[name]
    known = ", ".join(repr(name) for name in list(fits)[:12])
    cause = f"That mark has fits of {known}. Give this pool one of those names" if fits else "That mark has no fits"
    raise RequestError.at(f"/{place}", cause)
