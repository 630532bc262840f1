"""A job as it is stored.

Requests and results stay the JSON text that was written, so a job can be read whatever the models become later.
"""

import json
from collections.abc import Mapping
from dataclasses import dataclass
from datetime import UTC, datetime
from typing import Any, Self

FORMAT = 1
"""Raise it when a stored field changes its meaning, and teach `JobRecord.from_fields` the older formats."""


class NewerFormat(Exception):
    """A record that a later version wrote."""


@dataclass(frozen=True)
class JobRecord:
    id: str
    owner: str
    kind: str
    status: str
    created_at: datetime
    started_at: datetime | None
    finished_at: datetime | None
    expires_at: datetime | None
    cpu_seconds: float
    progress: dict[str, Any]
    """The fields of `solver.Progress` that are known so far."""
    error: dict[str, str] | None
    request_json: str | None
    """None in listings, as is the result."""
    result_json: str | None
    label: str | None = None
    valuation_date: str | None = None
    headline: str | None = None
    kept: bool = False
    contents: str | None = None
    marks: list[dict[str, Any]] | None = None

    @property
    def has_ended(self) -> bool:
        return self.finished_at is not None

    @classmethod
    def from_fields(cls, fields: Mapping[str, str]) -> Self:
        if int(fields["format"]) > FORMAT:
            raise NewerFormat(f"The job is stored in format {fields['format']}; this version reads up to {FORMAT}.")

        def time(name: str) -> datetime | None:
            return _from_milliseconds(fields[name]) if name in fields else None

        return cls(
            id=fields["id"],
            owner=fields["owner"],
            kind=fields["kind"],
            status=fields["status"],
            created_at=_from_milliseconds(fields["created_ms"]),
            started_at=time("started_ms"),
            finished_at=time("finished_ms"),
            expires_at=time("expires_ms"),
            cpu_seconds=int(fields.get("cpu_us", 0)) / 1e6,
            progress=_progress(fields),
            error={"code": fields["error_code"], "message": fields["error"]} if "error" in fields else None,
            request_json=fields.get("request"),
            result_json=fields.get("result"),
            label=fields.get("label"),
            valuation_date=fields.get("valuation_date"),
            headline=fields.get("headline"),
            kept="kept" in fields,
            contents=fields.get("contents"),
            marks=json.loads(fields.get("marks", "null")),
        )


SUMMARY_FIELDS = (
    *("format", "id", "owner", "kind", "status", "cpu_us", "error_code", "error"),
    *("created_ms", "started_ms", "finished_ms", "expires_ms"),
    *("progress", "fraction_after", "round_size", "round_done"),
    *("label", "valuation_date", "headline", "kept", "contents", "marks"),
)
"""All that `from_fields` reads, but for the request and the result."""


def _from_milliseconds(milliseconds: str) -> datetime:
    return datetime.fromtimestamp(int(milliseconds) / 1000, UTC)


def _progress(fields: Mapping[str, str]) -> dict[str, Any]:
    """The progress at the round's start, moved on by the batches that have finished since."""
    progress: dict[str, Any] = json.loads(fields.get("progress", "{}"))
    if finished := int(fields.get("round_done", 0)):
        gain = float(fields["fraction_after"]) - progress["fraction"]
        progress["fraction"] += gain * finished / int(fields["round_size"])
    return progress
