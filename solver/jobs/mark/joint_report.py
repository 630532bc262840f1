"""A joint fit as a mark reports it: for each quoted maturity, a pricing of its quotes under the weights alone."""

from dataclasses import replace

import numpy as np

from solver.credit.deal import terms_of
from solver.credit.market.shifts import State
from solver.execution.rounds import RoundDriver
from solver.execution.seam import Script
from solver.execution.summands import Summands
from solver.jobs.mark.book import MarkedBook
from solver.jobs.mark.doubts import doubts
from solver.jobs.pricing.report import pricing_result
from solver.joint.deal import JointDeal
from solver.measures.price_figures import Figures
from solver.measures.prices import price_parts
from solver.schema import CalibrationResult, Progress
from solver.schema.results import CalibratedTranche, Fit


class JointFitPrices:
    def __init__(self, book: MarkedBook, place: int, at: int) -> None:
        pool = book.pools[place]
        fit, joint = pool.fits[at], pool.joint_fit
        assert joint
        assert fit.task
        assert fit.maturity
        self._task, self._copula = fit.task, joint.copula(fit.maturity)
        deal = pool.deal(fit, joint.model, fit.maturity).at(State(fit.task.market, joint.model))
        assert isinstance(deal, JointDeal)
        self._deal = replace(deal.with_tranches(terms_of(fit.task.tranches)), is_tied=False)
        self._model = joint.model.model_copy(update={"basis": deal.basis})
        self.estimands = price_parts(
            self._deal, replace(deal.joint.grid, numerics=fit.task.numerics), fit.task.accuracy
        )

    def script(self, driver: RoundDriver) -> Script[CalibrationResult]:
        summands = Summands(("fit",), self.estimands)
        yield from driver.converge(
            summands.estimators, Progress(stage=f"fitting the quotes of {self._deal.maturity}").model_copy
        )
        return self._result(Figures(summands.total), driver.spent)

    def _result(self, figures: Figures, work: float) -> CalibrationResult:
        task, joint = self._task, self._deal.joint
        priced, instruments = pricing_result(task, figures, work), joint.targets.instruments
        own = np.flatnonzero(instruments.years == task.periods.years)[: len(task.tranches)]
        in_widths, widths = joint.misfits[own], instruments.widths[own]
        errors, copulas = figures.upfront(instruments.terms[2, own]).rmse, self._copula.figures()
        tranches = [
            CalibratedTranche(
                **dict(tranche),
                quote=task.tranches[at].quote,
                misfit=in_widths[at] * widths[at],
                misfit_error=errors[at],
                width=widths[at],
                within_bid_ask=bool(abs(in_widths[at]) <= 1),
                copula=copulas[at],
            )
            for at, tranche in enumerate(priced.tranches)
        ]
        fit = Fit(
            rms_misfit=float(np.sqrt(np.mean((in_widths * widths) ** 2))),
            rho_error=0.0,
            volatility_error=None,
            rms_widths=float(np.sqrt(np.mean(in_widths**2))),
            within_bid_ask=all(tranche.within_bid_ask for tranche in tranches),
            relative_entropy=joint.relative_entropy,
            name_misfit=float(np.abs(joint.name_misfits).max()),
        )
        warnings = [*priced.warnings, *doubts(self._deal, task, self._copula), *self._copula.warnings()]
        return CalibrationResult(
            **dict(priced) | {"tranches": tranches, "warnings": warnings}, model=self._model, fit=fit
        )
