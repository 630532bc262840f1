"""The API's replies: its own two, and by name those that it shares with the client."""

from typing import Literal

from solver.schema.base import Output
from solver.schema.base import Problem as FieldError
from solver.schema.envelope import (
    CalibrationJob,
    Job,
    JobError,
    JobPage,
    JobSummary,
    Kind,
    PricingJob,
    ProblemReply,
    RiskJob,
    Status,
)

__all__ = [
    "CalibrationJob",
    "FieldError",
    "Health",
    "Job",
    "JobError",
    "JobPage",
    "JobSummary",
    "Kind",
    "PricingJob",
    "ProblemReply",
    "Readiness",
    "RiskJob",
    "Status",
]


class Health(Output):
    """The API's process lives."""

    status: Literal["ok"] = "ok"
    """Always `ok`."""
    version: str
    """Tranchery's version."""


class Readiness(Health):
    """Redis and at least one worker answer."""

    workers: int
    """The number of workers that answer."""
