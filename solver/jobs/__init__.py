"""The kinds of job, which join credit, Monte Carlo and the SPDE."""

from typing import Any

from solver.jobs.pricing import PRICING
from solver.seam import JobKind

KINDS: dict[str, JobKind[Any, Any]] = {kind.name: kind for kind in (PRICING,)}

__all__ = ["KINDS", "PRICING"]
