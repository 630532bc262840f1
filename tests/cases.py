"""Requests of known size. An unreachable tolerance makes the budget set the work, however fast the solver gets."""

from typing import Any

import solver
from worker.examples import PAPER


def costing(node_steps: float, seed: int = 0) -> dict[str, Any]:
    return PAPER | {"accuracy": {"abs": 0, "rel": 1e-9, "budget": node_steps}, "numerics": {"seed": seed}}


MEDIUM = costing(1e9)
"""Several rounds of several batches."""

ENDLESS = costing(2e12)
"""Many minutes: cancel it."""


def in_library(request: dict[str, Any], kind: str = "pricing") -> dict[str, Any]:
    compute = {"pricing": solver.price, "risk": solver.risk, "calibration": solver.calibrate}[kind]
    return compute(request).model_dump(mode="json")
