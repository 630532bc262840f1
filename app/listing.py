"""What lists of jobs show of a request, so that two marks of one day can be told apart."""

from collections.abc import Mapping

from pydantic_core import to_json

from solver.schema import MarkRequest
from solver.schema.envelope import ExplainedMark
from solver.schema.explanation import ExplanationRequest
from solver.schema.requests import JobRequest

_FILES_LISTED = 8


def listed_fields(request: JobRequest, job_ids: Mapping[str, str]) -> dict[str, str | None]:
    """`job_ids` are those by which it named its marks."""
    dated = getattr(request, "schedule", None) or getattr(request, "after", request)
    day = getattr(dated, "valuation_date", None)
    listed = {"label": request.label, "valuation_date": day and day.isoformat()}
    if isinstance(request, MarkRequest):
        listed["contents"] = _contents(request)
    if isinstance(request, ExplanationRequest):
        marks = [
            ExplainedMark(id=job_ids.get(place), label=mark.label, valuation_date=mark.valuation_date)
            for place, mark in (("before", request.before), ("after", request.after))
            if not isinstance(mark, str)
        ]
        listed["marks"] = to_json(marks).decode()
    return listed


def _contents(request: MarkRequest) -> str:
    counts = {"pool": len(request.pools), "position": len(request.positions), "scenario": len(request.scenarios)}
    sizes = [f"{count:,} {thing}{'s' * (count > 1)}" for thing, count in counts.items() if count]
    files = list(dict.fromkeys(source.name for source in request.sources if source.name))
    files[_FILES_LISTED:] = ["…"] * bool(files[_FILES_LISTED:])
    return "; ".join(filter(None, (", ".join([*sizes, *["stress"] * request.stress]), ", ".join(files))))
