"""A calibration's quotes in the dealers' copula: prices for base correlations before the fit, and figures after it."""

from dataclasses import dataclass, replace

from solver.copula.pool import CopulaPool
from solver.copula.quotes import CopulaQuotes
from solver.credit.deal import Deal
from solver.jobs.calibration.task import FitTask
from solver.numerics.caching import cached_property
from solver.schema import CalibrationResult


@dataclass(frozen=True)
class Dealers:
    task: FitTask
    first: Deal
    """The deal under the first guess, which gives a spread to each name that has only an x₀."""

    def priced_task(self) -> FitTask:
        """The task with a price in place of each quoted base correlation. The copula is built only if there is one."""
        if all(not each.quote or each.quote.base_correlation is None for each in self.task.tranches):
            return self.task
        return replace(self.task, tranches=self._quotes.priced())

    def added_to(self, result: CalibrationResult) -> CalibrationResult:
        figures = self._quotes.figures()
        tranches = [each.model_copy(update={"copula": figures.get(at)}) for at, each in enumerate(result.tranches)]
        warnings = [*result.warnings, *self._quotes.warnings()]
        return result.model_copy(update={"tranches": tranches, "warnings": warnings})

    @cached_property
    def _quotes(self) -> CopulaQuotes:
        task = self.task
        market = replace(task.market, data=task.market.data.with_implied_spreads(self.first.setting.cds))
        return CopulaQuotes(CopulaPool.of(market, task.periods, task.copula.recovery), task.tranches)
