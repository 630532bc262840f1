"""The mark job."""

from collections.abc import Sequence
from datetime import date
from functools import lru_cache

from solver.execution.batches import Key
from solver.execution.condensing import condensed
from solver.execution.rounds import RoundDriver
from solver.execution.seam import JobKind, Script
from solver.execution.summands import Summands, estimators_of, run_summands
from solver.jobs.calibration.job import calibration, is_errand, run_errand
from solver.jobs.mark.agenda import Agenda
from solver.jobs.mark.report import Findings, Report
from solver.jobs.mark.valuation import Valuation
from solver.mlmc.estimand import Estimand
from solver.numerics.caching import last_two
from solver.schema import CalibrationResult, MarkRequest, MarkResult, Progress
from solver.schema.mark import MaturityFit
from solver.schema.model import Model

_BOOK = "book"

_agenda = last_two(Agenda)
_valuation = lru_cache(maxsize=2)(Valuation)


def _script(request: MarkRequest) -> Script[MarkResult]:
    agenda, driver = _agenda(request), RoundDriver(request.accuracy.budget)
    stages = driver.stages(len(agenda.pricers) + len(agenda.live))
    fits: dict[date, MaturityFit] = {}
    for maturity, pricer in agenda.pricers.items():
        stage = next(stages)
        fitted = yield from condensed(f"fit {maturity}", stage, calibration(pricer, stage), CalibrationResult)
        fits[maturity] = MaturityFit(**dict(fitted), maturity=maturity)

    report = Report(agenda, fits)

    def valued(maturity: date, stage: RoundDriver) -> Script[Findings]:
        nearest = agenda.nearest_fit(maturity)
        model = fits[nearest].model if nearest else agenda.model
        valuation, key = _valuation(agenda, maturity, model), (_BOOK, maturity.isoformat(), model.model_dump_json())
        sums = {name: Summands((*key, name), estimands) for name, estimands in valuation.estimands.items()}
        progress = Progress(stage=f"valuing the positions of {maturity}", model=model)
        yield from stage.converge(estimators_of(sums), progress.model_copy)
        return report.findings(valuation, {name: summands.total for name, summands in sums.items()})

    for maturity in agenda.live:
        stage = next(stages)
        report.add(maturity, (yield from condensed(f"book {maturity}", stage, valued(maturity, stage), Findings)))
    next(stages, None)
    return report.result(driver.spent)


def _run(request: MarkRequest, batch: str) -> bytes:
    agenda = _agenda(request)

    def estimands(key: Key) -> Sequence[Estimand]:
        if key[0] != _BOOK:
            return agenda.pricers[date.fromisoformat(key[0])].estimands(key)
        _, maturity, model, name = key
        return _valuation(agenda, date.fromisoformat(maturity), Model.model_validate_json(model)).estimands[name]

    if is_errand(batch):
        return run_errand(batch, lambda name: agenda.pricers[date.fromisoformat(name)])
    return run_summands(batch, estimands)


MARK = JobKind("mark", MarkRequest, _agenda, _script, _run)
