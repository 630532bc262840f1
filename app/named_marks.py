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


def marks_of(ids: dict[str, str], own_job: Callable[[str], JobRecord | None]) -> dict[str, object]:
    marks: dict[str, object] = {}
    problems = []
    for field, job_id in ids.items():
        job = own_job(job_id)
        if job is None:
            problems.append(Problem(pointer=f"/{field}", detail="There is no such job. It may have expired"))
        elif job.kind != "mark":
            problems.append(Problem(pointer=f"/{field}", detail=f"That job's kind is {job.kind}, and should be mark"))
        else:
            request, result = (json.loads(text or "null") for text in (job.request_json, job.result_json))
            marks[field] = mark_to_explain(request, result)
    if problems:
        raise RequestError(problems)
    return marks
