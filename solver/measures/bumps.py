"""The bumped deals that define the measures."""

from collections.abc import Callable
from dataclasses import dataclass, replace

from solver.credit.conventions.legs import BP
from solver.credit.deal import Deal
from solver.credit.market import shifts

_POINT = 0.01
# Prices are all but linear in the intensities. A wider bump than 1% makes more paths gain a jump, and so is quieter.
_INTENSITY_BUMP = 0.03


@dataclass(frozen=True)
class Slope:
    """A measure for each tranche: factor × (the upfront in one scenario - that in another)."""

    up: Deal
    down: Deal
    factor: float


def _slope(bumped: Callable[[float], Deal], down: float, up: float, unit: float) -> Slope:
    """A central difference, which leans to one side near the end of the parameter's range."""
    return Slope(bumped(up), bumped(-down), unit / (up + down))


def correlation01(deal: Deal) -> Slope:
    up = min(_POINT, (1 - deal.rho) / 2)
    return _slope(lambda change: replace(deal, rho=deal.rho + change), min(_POINT, deal.rho), up, _POINT)


def recovery01(deal: Deal) -> Slope:
    recoveries = deal.pool.recoveries
    return _slope(
        lambda change: deal.shifted(shifts.recoveries_plus(change)),
        min(_POINT, recoveries.min()),
        min(_POINT, (1 - recoveries.max()) / 2),
        _POINT,
    )


def rate01(deal: Deal) -> Slope:
    return _slope(lambda change: deal.shifted(shifts.rates_plus(change)), BP, BP, BP)


def jump01(deal: Deal) -> Slope:
    return _slope(lambda change: deal.shifted(shifts.jumps_times(1 + change)), _INTENSITY_BUMP, _INTENSITY_BUMP, _POINT)
