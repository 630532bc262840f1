"""Numbers for people: no more digits than their error supports."""

import math

from solver.schema import Estimate
from solver.schema.results import TranchePrice

ABSENT = "-"
_MOST_DECIMALS = 7


def plus_minus(value: float, error: float) -> str:
    """The error to two digits, and the value to the same place."""
    if error == 0:
        return f"{value:,.{_MOST_DECIMALS}g} ± 0" if abs(value) < 1e6 else f"{value:,.0f} ± 0"
    decimals = 1 - math.floor(math.log10(float(f"{error:.1e}")))
    if decimals <= _MOST_DECIMALS:
        return f"{_rounded(value, decimals)} ± {_rounded(error, decimals)}"
    shown = f"{value:.1e}" if 0 < abs(value) < 1e-5 else _rounded(value, _MOST_DECIMALS)
    return f"{shown} ± {error:.1e}"


def _rounded(number: float, decimals: int) -> str:
    return f"{round(number, decimals):z,.{max(decimals, 0)}f}"


def with_error(estimate: Estimate | None, scale: float = 1) -> str:
    return plus_minus(estimate.value * scale, estimate.rmse * scale) if estimate else ABSENT


def span(tranche: TranchePrice) -> str:
    return f"{tranche.attach * 100:g}-{tranche.detach * 100:g}%"
