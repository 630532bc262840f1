"""What a user types or imports. Names load on first use, so that the command line starts at once."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from solver import RequestError, calibrate, expectation, explain, mark, price, risk
    from solver.comparison import compare
    from solver.version import __version__
    from tranchery.client import Client
    from tranchery.errors import (
        InvalidRequest,
        JobCancelled,
        JobFailed,
        JobNotFound,
        ServiceError,
        TrancheryError,
        Unreachable,
        WaitTimeout,
    )
    from tranchery_readers import mark_request, read_curve, read_portfolio, read_positions, read_quotes, read_scenarios

__all__ = [
    "Client",
    "InvalidRequest",
    "JobCancelled",
    "JobFailed",
    "JobNotFound",
    "RequestError",
    "ServiceError",
    "TrancheryError",
    "Unreachable",
    "WaitTimeout",
    "__version__",
    "calibrate",
    "compare",
    "expectation",
    "explain",
    "mark",
    "mark_request",
    "price",
    "read_curve",
    "read_portfolio",
    "read_positions",
    "read_quotes",
    "read_scenarios",
    "risk",
]

_HOMES = {
    "Client": "tranchery.client",
    "__version__": "solver.version",
    "compare": "solver.comparison",
    **dict.fromkeys(("RequestError", "calibrate", "expectation", "explain", "mark", "price", "risk"), "solver"),
    **dict.fromkeys(
        ("mark_request", "read_curve", "read_portfolio", "read_positions", "read_quotes", "read_scenarios"),
        "tranchery_readers",
    ),
}


def __getattr__(name: str) -> Any:
    if name not in __all__:
        raise AttributeError(f"module 'tranchery' has no attribute {name!r}")
    return getattr(import_module(_HOMES.get(name, "tranchery.errors")), name)


def __dir__() -> list[str]:
    return __all__
