"""The legs as smooth functions of ρ and the volatility, from the two coarsest levels on fixed paths."""

from contextlib import suppress
from dataclasses import dataclass

import numpy as np
from scipy.interpolate import CubicSpline

from solver.execution.rounds import RoundDriver
from solver.execution.seam import Script
from solver.execution.summands import estimators_of
from solver.jobs.calibration.parameters import MOST_RHO, RANGES
from solver.jobs.calibration.trial_pricer import Anchor, TrialPricer
from solver.measures.price_figures import Figures
from solver.mlmc.estimand import Order
from solver.mlmc.normals import REPLICATES
from solver.numerics.arrays import Floats
from solver.numerics.caching import cached_property
from solver.schema import Progress, RequestError
from solver.schema.model import Model

# Even in the angle arcsin √ρ, in which prices are smooth at both ends; and closer near 0, where payoffs have kinks.
RHO_NODES = np.round(np.sin(np.array([0, 0.5, 1, 1.5, *range(2, 12)]) / 11 * np.arcsin(np.sqrt(MOST_RHO))) ** 2, 6)
_VOLATILITY_NODES = np.geomspace(*RANGES["volatility"], 8)
_SCAN_POINTS = 96, 16


@dataclass(frozen=True)
class Surface:
    """`table` is by (volatility, ρ, protection or annuity, tranche); it has one row if the volatility is not fitted."""

    volatilities: Floats | None
    table: Floats

    def along_rho(self, volatility: float | None) -> "Slice":
        if self.volatilities is None or volatility is None:
            return self._only_slice
        return Slice(self._across_volatilities(np.log(volatility)))

    def __call__(self, rho: float, volatility: float | None) -> Floats:
        return self.along_rho(volatility)(rho)

    def correction(self, anchor: Anchor) -> Floats:
        """A full pricing's legs, less the surface's."""
        return anchor.legs - self(anchor.model.rho, anchor.model.volatility)

    @cached_property
    def _only_slice(self) -> "Slice":
        return Slice(self.table[0])

    @cached_property
    def _across_volatilities(self) -> CubicSpline:
        assert self.volatilities is not None
        return CubicSpline(np.log(self.volatilities), self.table)


class Slice:
    """The legs at one volatility."""

    def __init__(self, table: Floats) -> None:
        self._spline = CubicSpline(angle(RHO_NODES), table)

    def __call__(self, rho: Floats | float) -> Floats:
        return np.asarray(self._spline(angle(rho)))


def angle(rho: Floats | float) -> Floats:
    return np.asarray(np.arcsin(np.sqrt(rho)))


def reachable_volatilities(pricer: TrialPricer) -> Floats:
    """The nodes at which the names' spreads are within reach."""
    usable = []
    for volatility in _VOLATILITY_NODES.tolist():
        with suppress(RequestError):
            pricer.deal(pricer.task.model.model_copy(update={"volatility": volatility}))
            usable.append(volatility)
    if len(usable) < 2:
        raise RequestError.at("/fit", "The names' spreads are out of the model's reach at most volatilities")
    return np.array(usable)


def scan(
    pricer: TrialPricer, driver: RoundDriver, model: Model, volatilities: Floats | None, until: float
) -> Script[tuple[Surface, Surface]]:
    """The surface, and the finer level's part in it, which is about the size of its error."""
    rows = [model.volatility] if volatilities is None else volatilities.tolist()
    nodes = [model.model_copy(update={"rho": rho, "volatility": row}) for row in rows for rho in RHO_NODES.tolist()]
    sums = {key: pricer.summands(key) for key in (pricer.key("scan", node) for node in nodes)}
    estimators = estimators_of(sums)
    costs = np.array([[each.estimand.cost(level) for level in (0, 1)] for each in estimators.values()])
    share = min(1.0, 0.3 * driver.left / (REPLICATES * (costs * _SCAN_POINTS).sum()))
    orders = [Order(level, 0, max(int(points * share), 1)) for level, points in enumerate(_SCAN_POINTS)]
    progress, driver.fraction = Progress(stage="scanning the parameters", fraction=driver.fraction), until
    yield from driver.run(estimators, dict.fromkeys(estimators, orders), progress)

    by_level = np.array(
        [Figures(summands.total).prices.legs_by_level(summands.total.main) for summands in sums.values()]
    )
    by_level = by_level.reshape(len(rows), len(RHO_NODES), *by_level.shape[1:])
    coarse, correction = by_level[:, :, 0], by_level[:, :, 1]
    # Corrections fall about threefold a level, so all the further ones add half as much again.
    return Surface(volatilities, coarse + 1.5 * correction), Surface(volatilities, correction)
