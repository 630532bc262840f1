"""The pricings that a calibration asks for: the coarse scan, and full ones at chosen points."""

from contextlib import suppress
from dataclasses import dataclass, replace
from functools import lru_cache

import numpy as np

from solver.arrays import Floats
from solver.caching import cached_property
from solver.credit.deal import Deal
from solver.engine.grid import Grid
from solver.engine.rounds import Account, Key
from solver.jobs.calibration.quotes import Quotes
from solver.jobs.calibration.surface import MOST_RHO, RHO_NODES, VOLATILITY_NODES, Point, Surface
from solver.jobs.pricing.figures import Figures
from solver.jobs.pricing.prices import Prices
from solver.mlmc.estimand import Order
from solver.mlmc.estimator import Estimator
from solver.mlmc.normals import REPLICATES
from solver.schema import CalibrationRequest, Progress, RequestError
from solver.schema.requests import Accuracy, Model
from solver.seam import Script
from solver.spde.scheme import Scheme

_SCAN_RHO = 0.65  # the scan's one grid is chosen for this, between the easy and the hard end
_SCAN_POINTS = 96, 16
_CAPS_ALONE = Accuracy(abs=1)


@dataclass(frozen=True)
class Anchor:
    """A full pricing, which corrects the surface near its point."""

    point: Point
    figures: Figures
    correction: Floats
    """Its legs less the surface's."""


class Workshop:
    def __init__(self, request: CalibrationRequest) -> None:
        self.request = request
        self.deal = lru_cache(maxsize=16)(self._deal)
        self.prices = lru_cache(maxsize=8)(self._prices)
        self._scan_grid = lru_cache(maxsize=16)(self._grid_to_scan)
        self.quotes = Quotes.of(request, self.deal(None))
        for rho in 0, MOST_RHO:
            scheme = Scheme(0, rho, request.numerics.theta, request.numerics.sigma)
            if not scheme.always_stable:
                raise RequestError.at(
                    "/numerics/theta",
                    f"A calibration needs a scheme that is stable at every ρ, such as θ = 0.5 and σ = -1. At ρ = {rho} "
                    f"this one needs k/h² < {scheme.stability_bound:.4g}",
                )
        if not any(self.quotes.feels_correlation(tranche, tranche) for tranche in self.quotes.tranches):
            raise RequestError.at(
                "/tranches", "No quoted tranche depends on ρ: each takes all the pool's losses or none"
            )
        if self.volatilities is not None and len(self.volatilities) < 2:
            raise RequestError.at("/fit", "The names' spreads are out of the model's reach at most volatilities")
        self._scan_grid(None)  # refuses what cannot be run

    @cached_property
    def volatilities(self) -> Floats | None:
        """The nodes at which the names' spreads are within reach."""
        if "volatility" not in self.request.fit:
            return None
        usable = []
        for volatility in VOLATILITY_NODES.tolist():
            with suppress(RequestError):
                self.deal(volatility)
                usable.append(volatility)
        return np.array(usable)

    def model(self, point: Point) -> Model:
        changes = {"rho": point.rho} | ({} if point.volatility is None else {"volatility": point.volatility})
        return self.request.model.model_copy(update=changes)

    def scan(self, account: Account) -> Script[tuple[Surface, Surface]]:
        """The surface, and the finer level's part in it, which is about the size of its error."""
        rows = [None] if self.volatilities is None else self.volatilities.tolist()
        keys = [("scan", rho, volatility) for volatility in rows for rho in RHO_NODES.tolist()]
        prices = {key: self.prices(key) for key in keys}
        estimators = {key: Estimator(prices[key]) for key in keys}
        work = sum(n * REPLICATES * prices[key].cost(level) for key in keys for level, n in enumerate(_SCAN_POINTS))
        share = min(1.0, 0.3 * account.budget / work)
        orders = [Order(level, 0, max(int(points * share), 1)) for level, points in enumerate(_SCAN_POINTS)]
        account.fraction = 0.2
        yield from account.run(estimators, dict.fromkeys(keys, orders), Progress(stage="scanning the parameters"))

        by_level = np.array([prices[key].legs_by_level(estimators[key].ladder) for key in keys])
        by_level = by_level.reshape(len(rows), len(RHO_NODES), *by_level.shape[1:])
        coarse, correction = by_level[:, :, 0], by_level[:, :, 1]
        # Corrections fall about threefold a level, so all the further ones add half as much again.
        return Surface(self.volatilities, coarse + 1.5 * correction), Surface(self.volatilities, correction)

    @staticmethod
    def key(kind: str, point: Point, caps: Floats) -> Key:
        """A "fit" pricing meets the request's accuracy and the caps; a "root" pricing, the caps alone."""
        return (kind, point.rho, point.volatility, *(float(f"{cap:.2g}") for cap in caps))

    def anchor(self, key: Key, estimator: Estimator, surface: Surface) -> Anchor:
        assert isinstance(estimator.estimand, Prices)
        point, figures = Point(key[1], key[2]), Figures(estimator.estimand, estimator.ladder)
        return Anchor(point, figures, np.array([figures.protection.value, figures.annuity.value]) - surface(point))

    def _deal(self, volatility: float | None) -> Deal:
        return Deal.of(self.request.model_copy(update={"model": self.model(Point(_SCAN_RHO, volatility))}))

    def _grid_to_scan(self, volatility: float | None) -> Grid:
        """All share the time steps, and so the paths: differences between the nodes then have little noise."""
        grid = Grid.choose(self.deal(volatility), self.request.accuracy, self.request.numerics)
        return grid if volatility is None else replace(grid, steps=self._scan_grid(None).steps)

    @cached_property
    def _scan_prices(self) -> Prices:
        return Prices(self.deal(None), self._scan_grid(None), Accuracy(abs=1e-3, rel=0))

    def _prices(self, key: Key) -> Prices:
        kind, rho, volatility, *caps = key
        request, deal = self.request, replace(self.deal(volatility), rho=rho)
        if kind == "scan":
            return Prices(deal, self._scan_grid(volatility), request.accuracy, paths=self._scan_prices.paths)
        grid = Grid.choose(deal, request.accuracy, request.numerics)
        return Prices(deal, grid, request.accuracy if kind == "fit" else _CAPS_ALONE, np.array(caps))
