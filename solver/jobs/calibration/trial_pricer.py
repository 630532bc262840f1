"""A calibration's deal under any model, and the full pricings of it."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import lru_cache

import numpy as np

from solver.credit.deal import Deal, terms_of
from solver.engine.grid import Grid
from solver.engine.simulation import Simulation
from solver.execution.batches import Key
from solver.execution.rounds import RoundDriver
from solver.execution.seam import Script
from solver.execution.summands import Summands
from solver.jobs.calibration.dealers import Dealers
from solver.jobs.calibration.parameters import MOST_RHO
from solver.jobs.calibration.quotes import TrancheQuotes
from solver.jobs.calibration.task import FitTask
from solver.measures.price_figures import Figures
from solver.measures.prices import LegsAlone, Prices, price_parts
from solver.mlmc.estimand import Estimand
from solver.numerics.arrays import Floats
from solver.schema import Progress, RequestError
from solver.schema.requests import Accuracy, Model
from solver.spde.scheme import Scheme

_SCAN_RHO = 0.65  # the scan's one grid is chosen for this, between the easy and the hard end
# What is fitted where a task names nothing. Only quotes that add up to the index say what the basis is.
_ALL, _ALL_BUT_THE_BASIS = ("rho", "jumps", "basis"), ("rho", "jumps")
_LEAST_SHARE = 1 / 3
_CAPS_ALONE = Accuracy(abs=1)


@dataclass(frozen=True)
class Anchor:
    """A full pricing. A search on a cheap approximation is corrected by the difference between the two."""

    model: Model
    figures: Figures

    @property
    def legs(self) -> Floats:
        """By (protection or annuity, tranche)."""
        return np.array([self.figures.protection.value, self.figures.annuity.value])


class TrialPricer:
    """Prices the deal under each model that a fit tries. A key names such a pricing, for script and workers alike.

    A key is the purpose, a model, and any caps on the tranches' tolerances. A "fit" pricing
    meets the request's accuracy and the caps; a "root" pricing, the caps alone; and "scan" pricings share their paths.
    """

    def __init__(self, task: FitTask) -> None:
        self.task = task
        # What is to be fitted may start anywhere, even where the names' spreads are out of reach.
        neutral: dict[str, object] = {
            field: value for field, value in (("jumps", ()), ("basis", 1.0)) if field in (task.fit or _ALL)
        }
        self._first = Deal.on(task.market, task.periods, task.model.model_copy(update=neutral), terms_of(task.tranches))
        self.dealers = Dealers(task, self._first)
        self.quotes = TrancheQuotes.of(self.dealers.priced_task(), self._first)
        if not task.fit:
            self.task = replace(task, fit=_ALL if self.quotes.gives_the_index else _ALL_BUT_THE_BASIS)
        self.estimands = lru_cache(maxsize=8)(self._estimands)
        self._uncorrelated = lru_cache(maxsize=16)(self._first.with_model)
        self._scan_prices = lru_cache(maxsize=16)(self._prices_to_scan)
        self._refuse_what_cannot_be_fitted()

    def forget(self) -> None:
        """Frees the cached pricings, which take megabytes. They are built again on demand."""
        for prepared in self.estimands, self._uncorrelated, self._scan_prices:
            prepared.cache_clear()

    def deal(self, model: Model) -> Deal:
        """The deal under this model. Raises RequestError where the model cannot reach the names' spreads."""
        return replace(self._uncorrelated(model.model_copy(update={"rho": 0.0})), rho=model.rho)

    def reaches(self, model: Model) -> bool:
        try:
            self.deal(model)
        except RequestError:
            return False
        return True

    def key(self, purpose: str, model: Model, caps: Floats | None = None) -> Key:
        rounded = () if caps is None else (float(f"{cap:.2g}") for cap in caps)
        return (purpose, model.model_dump_json(exclude_defaults=True), *rounded)

    def summands(self, key: Key) -> Summands:
        return Summands(key, self.estimands(key))

    def price(
        self, driver: RoundDriver, model: Model, caps: Floats, progress: Progress, until: float
    ) -> Script[Anchor]:
        """Runs a "fit" pricing on up to half of the remaining budget, and moves the progress halfway to `until`."""
        summands, progress = self.summands(self.key("fit", model, caps)), progress.model_copy(update={"model": model})
        yield from driver.converge(
            summands.estimators, progress.model_copy, (driver.fraction + until) / 2, driver.left / 2
        )
        return Anchor(model, Figures(summands.total))

    def _refuse_what_cannot_be_fitted(self) -> None:
        task, quotes = self.task, self.quotes
        for rho in 0, MOST_RHO:
            scheme = Scheme(0, rho, task.numerics.theta, task.numerics.sigma)
            if not scheme.always_stable:
                raise RequestError.at(
                    "/numerics/theta",
                    f"A calibration needs a scheme that is stable at every ρ, such as θ = 0.5 and σ = -1. At ρ = {rho} "
                    f"this one needs k/h² < {scheme.stability_bound:.4g}",
                )
        if task.fit != ("basis",) and not any(quotes.feels_correlation(each, each) for each in quotes.tranches):
            raise RequestError.at(
                "/tranches", "No quoted tranche depends on ρ: each takes all the pool's losses or none"
            )
        self._refuse_another_market()
        Grid.choose(replace(self._first, rho=_SCAN_RHO), task.accuracy, task.numerics)

    def _refuse_another_market(self) -> None:
        """Refuses tranches that add up to far less than their index, as a search for jumps would run for minutes."""
        quotes, deal = self.quotes, self._first
        if "jumps" not in self.task.fit or not quotes.spans_the_pool:
            return
        stack, riskless = quotes.stack(), deal.setting.legs.riskless_annuity
        most = (deal.widths * (quotes.upfronts + quotes.coupons * riskless))[stack].sum()
        if 0 < (share := most / (deal.index_legs[0] * deal.market.surviving)) < _LEAST_SHARE:
            cause = f"These tranches add up to at most {share:.0%} of the index's protection: check the index's quote"
            raise RequestError.at("/tranches", cause + ", the names' spreads and the units")

    def _prices_to_scan(self, model: Model) -> Prices:
        """Prices on the paper's own levels, whose first correction predicts the later ones."""
        grid = replace(Grid.choose(self.deal(model), self.task.accuracy, self.task.numerics), combines=False)
        return Prices(Simulation(self.deal(model), grid), Accuracy(abs=1e-3, rel=0))

    def _estimands(self, key: Key) -> Sequence[Estimand]:
        purpose, text, *caps = key
        task, model = self.task, Model.model_validate_json(text)
        deal = self.deal(model)
        if purpose != "scan":
            grid = Grid.choose(deal, task.accuracy, task.numerics)
            accuracy, prices = (task.accuracy, Prices) if purpose == "fit" else (_CAPS_ALONE, LegsAlone)
            return price_parts(deal, grid, accuracy, np.array(caps), prices)
        # All correlations share a grid and its paths, so that differences between them have little noise.
        shared = self._scan_prices(model.model_copy(update={"rho": _SCAN_RHO}))
        return [LegsAlone(Simulation(deal, shared.grid), task.accuracy, paths=shared.paths)]
