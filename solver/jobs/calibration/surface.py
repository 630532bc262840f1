"""The legs as smooth functions of ρ, from the two coarsest levels on fixed paths."""

import numpy as np
import scipy

from solver.execution.rounds import RoundDriver
from solver.execution.seam import Script
from solver.execution.summands import estimators_of
from solver.jobs.calibration.parameters import MOST_RHO
from solver.jobs.calibration.trial_pricer import Anchor, TrialPricer
from solver.measures.price_figures import Figures
from solver.mlmc.estimand import Order
from solver.mlmc.normals import REPLICATES
from solver.numerics.arrays import Floats
from solver.schema import Progress
from solver.schema.model import Model

# Even in the angle arcsin √ρ, in which prices are smooth at both ends; and closer near 0, where payoffs have kinks.
_RHO_NODES = np.round(np.sin(np.array([0, 0.5, 1, 1.5, *range(2, 12)]) / 11 * np.arcsin(np.sqrt(MOST_RHO))) ** 2, 6)
_SCAN_POINTS = 96, 16


class Surface:
    def __init__(self, table: Floats) -> None:
        """`table` is by (node, protection or annuity, tranche)."""
        self._spline = scipy.interpolate.CubicSpline(angle(_RHO_NODES), table)

    def __call__(self, rho: Floats | float) -> Floats:
        return np.asarray(self._spline(angle(rho)))

    def correction(self, anchor: Anchor) -> Floats:
        """A full pricing's legs, less the surface's."""
        return anchor.legs - self(anchor.model.rho)


def angle(rho: Floats | float) -> Floats:
    return np.asarray(np.arcsin(np.sqrt(rho)))


def scan(pricer: TrialPricer, driver: RoundDriver, model: Model, until: float) -> Script[tuple[Surface, Surface]]:
    """The legs as functions of ρ, and level 1's correction to them, which is about the size of their error."""
    nodes = [model.model_copy(update={"rho": rho}) for rho in _RHO_NODES.tolist()]
    sums = {key: pricer.summands(key) for key in (pricer.key("scan", node) for node in nodes)}
    estimators = estimators_of(sums)
    costs = np.array([[each.estimand.cost(level) for level in (0, 1)] for each in estimators.values()])
    share = min(1.0, 0.3 * driver.left / (REPLICATES * (costs * _SCAN_POINTS).sum()))
    orders = [Order(level, 0, max(int(points * share), 1)) for level, points in enumerate(_SCAN_POINTS)]
    progress, driver.fraction = Progress(stage="scanning the correlations", fraction=driver.fraction), until
    yield from driver.run(estimators, dict.fromkeys(estimators, orders), progress)

    by_level = np.array(
        [Figures(summands.total).prices.legs_by_level(summands.total.main) for summands in sums.values()]
    )
    coarse, correction = by_level[:, 0], by_level[:, 1]
    # Corrections fall about threefold a level, so all the further ones add half as much again.
    return Surface(coarse + 1.5 * correction), Surface(correction)
