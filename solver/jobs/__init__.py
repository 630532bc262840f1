"""The kinds of job."""

from typing import Any

from solver.jobs.calibration.job import CALIBRATION
from solver.jobs.pricing.job import PRICING
from solver.jobs.risk.job import RISK
from solver.seam import JobKind

KINDS: dict[str, JobKind[Any, Any]] = {kind.name: kind for kind in (PRICING, RISK, CALIBRATION)}

__all__ = ["CALIBRATION", "KINDS", "PRICING", "RISK"]
