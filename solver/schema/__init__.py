"""Requests, results and refusals. Quick to import: nothing here needs NumPy or Numba."""

from solver.schema.base import Problem, RequestError
from solver.schema.mark import MarkRequest, MarkResult
from solver.schema.requests import CalibrationRequest, PricingRequest, RiskRequest
from solver.schema.results import CalibrationResult, Estimate, PricingResult, Progress, RiskResult

__all__ = [
    "CalibrationRequest",
    "CalibrationResult",
    "Estimate",
    "MarkRequest",
    "MarkResult",
    "PricingRequest",
    "PricingResult",
    "Problem",
    "Progress",
    "RequestError",
    "RiskRequest",
    "RiskResult",
]
