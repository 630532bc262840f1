"""An explanation may name its marks by their jobs. It is stored with the marks themselves, which may expire first."""

import json
from collections.abc import Callable

from solver.schema import Problem, RequestError
from solver.schema.envelope import mark_to_explain
from worker.record import JobRecord


def job_ids(request: object) -> dict[str, str]:
    """By the field that gives each."""
    fields = request if isinstance(request, dict) else {}
    return {field: fields[field] for field in ("before", "after") if isinstance(fields.get(field), str)}


def mark_job(field: str, job_id: str, own_job: Callable[[str], JobRecord | None]) -> JobRecord:
    if (job := own_job(job_id)) is None:
        raise RequestError.at(f"/{field}", "There is no such job. It may have expired")
    if job.kind != "mark":
        raise RequestError.at(f"/{field}", f"That job's kind is {job.kind}, and should be mark")
    return job


def marks_of(ids: dict[str, str], own_job: Callable[[str], JobRecord | None]) -> dict[str, object]:
    marks: dict[str, object] = {}
    problems: list[Problem] = []
    for field, job_id in ids.items():
        try:
            job = mark_job(field, job_id, own_job)
        except RequestError as error:
            problems += error.problems
        else:
            request, result = (json.loads(text or "null") for text in (job.request_json, job.result_json))
            marks[field] = mark_to_explain(request, result)
    if problems:
        raise RequestError(problems)
    return marks
