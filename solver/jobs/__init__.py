"""The kinds of job. Each loads on first use, so that a pricing does not wait for a calibration's libraries."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from solver.execution.seam import JobKind

if TYPE_CHECKING:
    from solver.jobs.calibration.job import CALIBRATION
    from solver.jobs.explanation.job import EXPLANATION
    from solver.jobs.mark.job import MARK
    from solver.jobs.pricing.job import PRICING
    from solver.jobs.risk.job import RISK

    KINDS: dict[str, JobKind[Any, Any]]

__all__ = ["CALIBRATION", "EXPLANATION", "KINDS", "MARK", "PRICING", "RISK"]

_NAMES = ("pricing", "risk", "calibration", "mark", "explanation")


def kind(name: str) -> JobKind[Any, Any]:
    found: JobKind[Any, Any] = getattr(import_module(f"{__name__}.{name}.job"), name.upper())
    return found


def __getattr__(name: str) -> object:
    if name not in __all__:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    if name == "KINDS":
        return globals().setdefault(name, {each: kind(each) for each in _NAMES})
    return kind(name.lower())
