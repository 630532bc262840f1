"""The mark job."""

import json
from collections import deque
from collections.abc import Collection, Iterator, Sequence
from functools import lru_cache, partial
from itertools import groupby, product

from solver.credit.conventions.legs import BP
from solver.execution.journal import is_planning
from solver.execution.parts import Part, part_of, side_by_side
from solver.execution.rounds import RoundDriver
from solver.execution.seam import JobKind, Script
from solver.execution.summands import run_summands
from solver.jobs.calibration.job import calibration, run_batch_of
from solver.jobs.calibration.trial_pricer import TrialPricer
from solver.jobs.mark.book import MarkedBook
from solver.jobs.mark.dealers.report import with_dealers_risk
from solver.jobs.mark.dealers.risk import DEALERS, DealersRisk
from solver.jobs.mark.distributions import DISTRIBUTIONS, Distributions
from solver.jobs.mark.fits import level_of
from solver.jobs.mark.joint_report import JointFitPrices
from solver.jobs.mark.least_work import check_budget
from solver.jobs.mark.report import MarkReport
from solver.jobs.mark.repricing import Repricing
from solver.jobs.mark.risk import ValuationAndRisk
from solver.jobs.mark.scenario_report import LARGE_RESULT, scenario_results
from solver.jobs.mark.scenarios import check_scenarios
from solver.jobs.mark.stress import standard_set
from solver.jobs.mark.tally import Tally, Task, run_task, tallied
from solver.joint.model import keep_shifts
from solver.numerics.caching import last_few, make_room, release_freed_memory
from solver.schema import MarkRequest, MarkResult
from solver.schema.base import fields_at
from solver.schema.mark import MaturityFit
from solver.schema.model import Model
from solver.schema.options import DEFAULT_BUDGET
from solver.schema.scenarios import Scenario

_FIT, _VALUES, _SCENARIOS = "fit", "values", "scenarios"
# Contradictory quotes give extreme weights, whose noise would use up the default budget. This is a few seconds a part.
_BUDGET_ON_A_POOR_FIT = 2e9
_LARGE_BOOK = 1000  # positions


class Marking:
    """Runs a mark in parts: the fits, the valuations, the scenarios, the dealers' risks and the loss distributions.

    A part's name is JSON with all that a worker needs to build that part, including any model that a search found.
    """

    def __init__(self, request: MarkRequest) -> None:
        self.book = MarkedBook(request)
        check_budget(self.book)
        check_scenarios(self.book)
        self._dealers = DealersRisk(self.book)
        self._distributions = Distributions(self.book)
        self._task = lru_cache(self.book.parts_at_once)(self._new_task)
        self._fit_prices = lru_cache(self.book.parts_at_once)(partial(JointFitPrices, self.book))
        self._fitting: deque[TrialPricer] = deque()
        self._labels = list(dict.fromkeys(label for pool in self.book.pools for label in pool.market.labels))

    def script(self, driver: RoundDriver) -> Script[MarkResult]:
        book, request = self.book, self.book.request
        quoted = [(pool.place, at) for pool in book.pools if pool.is_quoted for at in range(len(pool.fits))]
        has_scenarios = bool(request.scenarios or request.stress)
        stages = driver.stages(bool(quoted) + 1 + has_scenarios + self._dealers.is_asked + request.loss_distribution)

        fits: list[MaturityFit] = []
        if quoted:
            fitting = {json.dumps([_FIT, *each]): partial(self._fitted, *each) for each in quoted}
            fits = yield from side_by_side(_FIT, next(stages), fitting, fits, list[MaturityFit], book.parts_at_once)
        models = {each: fit.model for each, fit in zip(quoted, fits, strict=True) if not fit.model.skew}
        poor = {fit.pool for fit in fits if fit.model.skew and any(each.code == "poor_fit" for each in fit.warnings)}

        def tallied_parts(kind: str, extras: Sequence[Sequence[object]]) -> Script[Tally]:
            parts: dict[str, Part[Tally]] = {
                name: partial(self._tallied, name, poor) for name in self._names(kind, models, extras)
            }
            return side_by_side(kind, next(stages), parts, Tally(), Tally, book.parts_at_once)

        report = MarkReport(book, fits, (yield from tallied_parts(_VALUES, [()])))
        changes, scenarios = Tally(), list[Scenario]()
        if has_scenarios:
            worst = [self._labels.index(label) for label in report.worst_defaults()]
            scenarios = self._scenarios(worst)
            firsts = range(0, len(scenarios), book.scenarios_at_once)
            changes = yield from tallied_parts(_SCENARIOS, [(first, worst) for first in firsts])
        buckets = (yield from self._dealers.script(fits, next(stages))) if self._dealers.is_asked else None
        chances = (yield from self._distributions.script(fits, next(stages))) if request.loss_distribution else None
        next(stages, None)
        # This frees memory for a large result.
        if is_planning() and len(scenarios) * len(request.positions) > LARGE_RESULT:
            self._task.cache_clear()
            make_room()
        result = report.result(list(scenario_results(book, scenarios, report.tally, changes)), changes, driver.spent)
        result = self._distributions.added_to(result, chances) if chances else result
        return with_dealers_risk(result, self._dealers, buckets) if buckets else result

    def run(self, batch: str) -> bytes:
        name, own = part_of(batch)
        kind, *place = json.loads(name)
        if kind == DEALERS:
            return self._dealers.run(batch)
        if kind == DISTRIBUTIONS:
            return self._distributions.run(batch)
        if kind != _FIT:
            return run_task(self._task(name), own)
        if (pricer := self.book.pools[place[0]].fits[place[1]].pricer) is None:
            return run_summands(own, lambda _: self._fit_prices(*place).estimands)
        # A worker is not told when a fit ends, so it frees the oldest fit's caches.
        if pricer not in tuple(self._fitting):
            self._fitting.append(pricer)
            if len(self._fitting) > self.book.parts_at_once:
                self._fitting.popleft().forget()
        return run_batch_of(pricer, own)

    def _fitted(self, place: int, at: int, driver: RoundDriver) -> Script[list[MaturityFit]]:
        pool = self.book.pools[place]
        fit = pool.fits[at]
        assert fit.maturity
        with fields_at(pool.homes), fields_at(fit.homes):
            result = (
                yield from calibration(fit.pricer, driver) if fit.pricer else self._fit_prices(place, at).script(driver)
            )
        if fit.pricer:
            fit.pricer.forget()
        level = (fit.level or level_of(pool.market, fit.maturity, result.model)) / BP
        factor = pool.market_factor(fit, result.model, fit.maturity)
        return [
            MaturityFit(
                **dict(result), maturity=fit.maturity, pool=pool.name, index_spread_bp=level, market_factor=factor
            )
        ]

    def _tallied(self, name: str, poorly_fitted: Collection[str | None], driver: RoundDriver) -> Script[Tally]:
        index = self.book.live[json.loads(name)[1]].pool.index
        if index.name in poorly_fitted and self.book.request.accuracy.budget == DEFAULT_BUDGET:
            driver.budget = min(driver.budget, _BUDGET_ON_A_POOR_FIT)
        return (yield from tallied(self._task(name), driver))

    def _names(
        self, kind: str, fitted: dict[tuple[int, int], Model], extras: Sequence[Sequence[object]]
    ) -> Iterator[str]:
        """The parts' names. A pool's groups are adjacent within each extra, to share the joint model's shifts."""
        for _, groups in groupby(enumerate(self.book.live), lambda each: each[1].pool.place):
            for extra, (number, group) in product(extras, list(groups)):
                for at in group.pool.shares(group.maturity):
                    found = fitted.get((group.pool.index.place, at))
                    model = found and found.model_dump(mode="json", exclude_defaults=True)
                    yield json.dumps([kind, number, at, model, *extra])

    def _new_task(self, name: str) -> Task:
        kind, number, fit, found, *extra = json.loads(name)
        group = self.book.live[number]
        if group.pool.is_joint and len(self.book.request.positions) > _LARGE_BOOK:
            release_freed_memory()  # the earlier parts' models are in cycles, and so are not yet freed
        on_a_fit = self.book, group, fit, Model.model_validate(found) if found else group.pool.model(fit)
        if kind == _VALUES:
            return ValuationAndRisk(*on_a_fit)
        first, worst = extra
        if number == 0 or self.book.live[number - 1].pool is not group.pool:
            keep_shifts(0)  # only a pool's later maturities use the same scenarios again
        return Repricing(*on_a_fit, first, self._scenarios(worst)[first : first + self.book.scenarios_at_once])

    def _scenarios(self, worst: Sequence[int]) -> list[Scenario]:
        request = self.book.request
        labels, is_joint = [str(self._labels[at]) for at in worst], any(pool.is_joint for pool in self.book.pools)
        return [*request.scenarios, *(standard_set(labels, is_joint) if request.stress else ())]


_marking = last_few(Marking)

MARK = JobKind(
    "mark",
    MarkRequest,
    _marking,
    lambda request: _marking(request).script(RoundDriver(request.accuracy.budget)),
    lambda request, batch: _marking(request).run(batch),
)
