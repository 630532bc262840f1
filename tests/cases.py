"""Requests of known size. An unreachable tolerance makes the budget set the work, however fast the solver gets."""

from typing import Any

from solver.jobs import KINDS
from worker.examples import INDEX, MARK, PAPER


def costing(node_steps: float, seed: int = 0) -> dict[str, Any]:
    return PAPER | {"accuracy": {"abs": 0, "rel": 1e-9, "budget": node_steps}, "numerics": {"seed": seed}}


MEDIUM = costing(1e9)
"""Several rounds of several batches."""

ENDLESS = costing(2e12)
"""Many minutes: cancel it."""


def wide(names: int, defaults: int, budget: float, maturity: str = "5Y") -> dict[str, Any]:
    """A risk request whose sums are large: 100 tranches, mixed recoveries, and many names' defaults."""
    listed = [{"spread_bp": 30 + 270 * at / names, "recovery": 0.2 + 0.1 * (at % 4)} for at in range(names)]
    return INDEX | {
        "portfolio": {"names": listed},
        "schedule": INDEX["schedule"] | {"maturity": maturity},
        "tranches": [{"attach": at / 100, "detach": (at + 1) / 100, "coupon_bp": 100} for at in range(100)],
        "jump_to_default_names": list(range(defaults)),
        "accuracy": {"budget": budget},
    }


def in_library(request: dict[str, Any], kind: str = "pricing") -> dict[str, Any]:
    return KINDS[kind].compute(KINDS[kind].parse(request), threads=1).model_dump(mode="json")


FITTED_MARK = MARK | {
    "model": {"rho": 0.3, "volatility": 0.2},
    "quotes": [{"attach": 0, "detach": 0.25, "maturity": "5Y", "spread_bp": 330}],
    "positions": [MARK["positions"][0] | {"maturity": tenor} for tenor in ("3Y", "5Y")],
}
"""A search for jumps, and then two maturities."""
