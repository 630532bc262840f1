"""The bumped deals that define the measures."""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from solver.arrays import Floats
from solver.credit.deal import Deal
from solver.credit.legs import BP
from solver.credit.pool import Pool
from solver.schema import RequestError, RiskRequest

_POINT = 0.01


@dataclass(frozen=True)
class Change:
    """A measure for each tranche: constant + Σ factor × upfront, over scenarios."""

    terms: list[tuple[Deal, Floats | float]]
    constant: Floats | float = 0.0


def _slope(bumped: Callable[[float], Deal], down: float, up: float, unit: float) -> Change:
    """A central difference, which leans to one side near the end of the parameter's range."""
    return Change([(bumped(up), unit / (up + down)), (bumped(-down), -unit / (up + down))])


def correlation01(deal: Deal) -> Change:
    up = min(_POINT, (1 - deal.rho) / 2)
    return _slope(lambda change: replace(deal, rho=deal.rho + change), min(_POINT, deal.rho), up, _POINT)


def recovery01(deal: Deal) -> Change:
    recoveries = deal.pool.recoveries
    return _slope(deal.with_recoveries, min(_POINT, recoveries.min()), min(_POINT, (1 - recoveries.max()) / 2), _POINT)


def rate01(deal: Deal) -> Change:
    return _slope(deal.with_rates, BP, BP, BP)


def jump_to_default(deal: Deal, index: int, named: bool) -> Change:
    """The payout, plus the upfront on the notional that is left, less the upfront before."""
    pool = deal.pool
    weight = float(pool.weights[index] if named else pool.weights[index] / (pool.size or 1))
    after = replace(deal, pool=pool.after_default(index, weight))
    payout = np.clip((weight * (1 - pool.recoveries[index]) - deal.lost.starts) * deal.lost.scales, 0, 1)
    return Change([(after, after.widths * deal.lost.scales), (deal, -1.0)], payout)


def jumping_names(request: RiskRequest, pool: Pool) -> list[int]:
    """The positions of the names whose default is asked for."""
    names, asked = request.portfolio.names, request.jump_to_default_names
    if names is None and pool.size is None:
        if asked or "jump_to_default" in (request.measures or ()):
            cause = "One name is nothing in the large-pool limit: jump_to_default needs names or a pool_size"
            raise RequestError.at("/portfolio", cause)
        return []
    if asked is None:
        return [int(pool.x0.argmin())]
    positions = []
    for at, key in enumerate(asked):
        if isinstance(key, int):
            found, cause = [key] * (key < len(pool.x0)), f"Positions run from 0 to {len(pool.x0) - 1}"
        else:
            found = [index for index, name in enumerate(names or ()) if name.name == key]
            cause = f"{len(found)} names have this label: give a position" if found else "No name has this label"
        if len(found) != 1:
            raise RequestError.at(f"/jump_to_default_names/{at}", cause)
        positions += found
    return positions
