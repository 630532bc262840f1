"""From a POST's body to the request that is stored. A helper process runs this for a large one."""

import hashlib
import json
from collections.abc import Mapping
from typing import Any, NamedTuple

from pydantic import ValidationError
from pydantic_core import from_json

from app.listing import listed_fields
from app.named_marks import job_ids, with_marks
from solver.execution.seam import JobKind
from solver.jobs import KINDS
from solver.schema import RequestError
from solver.schema.json_body import parse_json
from solver.schema.requests import JobRequest


class NamesJobs(Exception):
    """The request cannot be checked until the jobs that it names have been looked up."""

    def __init__(self, ids: dict[str, str], digest: str) -> None:
        super().__init__(ids, digest)
        self.ids, self.digest = ids, digest


class Checked(NamedTuple):
    request_json: bytes
    """As it is to be stored."""
    digest: str
    """It does not depend on how the request was spelt."""
    listed: dict[str, str | None]
    """What lists of jobs show."""


def checked_request(
    kind_name: str, body: bytes, max_budget: float, named: Mapping[str, bytes] | None = None
) -> Checked:
    """`named` has what the request needs of each job that it names, as JSON."""
    kind, fields = KINDS[kind_name], parse_json(body)
    if ids := job_ids(kind.name, fields):
        digest = _digest_by_ids(kind, fields, ids)
        if named is None:
            raise NamesJobs(ids, digest)
        request: JobRequest = kind.parse(with_marks(fields, ids, {job: from_json(text) for job, text in named.items()}))
    else:
        request = kind.parse(fields)
        digest = _digest(kind, request.model_dump_json(exclude_defaults=True))
    if request.accuracy.budget > max_budget:
        if "budget" in request.accuracy.model_fields_set:
            raise RequestError.at("/accuracy/budget", f"This service allows a job {max_budget:g} node-steps at most")
        accuracy = request.accuracy.model_copy(update={"budget": max_budget})
        request = kind.parse(request.model_copy(update={"accuracy": accuracy}))
    return Checked(request.model_dump_json(exclude_unset=True).encode(), digest, listed_fields(request, ids))


def _digest_by_ids(kind: JobKind[Any, Any], fields: Any, ids: Mapping[str, str]) -> str:
    """A retry is the same request, although a mark that it names may have ended or gone meanwhile."""
    try:
        request = kind.request_type.model_validate(fields)
    except ValidationError:
        return _digest(kind, json.dumps(fields, sort_keys=True))
    return _digest(kind, f"{request.model_dump_json(exclude_defaults=True, exclude=set(ids))}{ids}")


def _digest(kind: JobKind[Any, Any], text: str) -> str:
    return hashlib.sha256(f"{kind.name} {text}".encode()).hexdigest()
