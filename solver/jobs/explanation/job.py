"""The explanation job."""

import json
from collections.abc import Iterator, Mapping, Sequence
from functools import lru_cache, partial

from solver.comparison.listing import ListedMark, ListedPool
from solver.comparison.pairing import Pairing
from solver.comparison.pools import doubt, has_revived
from solver.execution.parts import Part, part_of, side_by_side
from solver.execution.rounds import RoundDriver
from solver.execution.seam import JobKind, Script
from solver.jobs.explanation.ledger import Ledger
from solver.jobs.explanation.passage import passages_of
from solver.jobs.explanation.steps import ClosedTask, StepsTask
from solver.jobs.mark.book import Group, MarkedBook
from solver.jobs.mark.job import Marking
from solver.jobs.mark.pools import MarkedPool
from solver.jobs.mark.tally import Tally, Task, run_task, tallied
from solver.numerics.caching import last_few
from solver.schema import MarkRequest, MarkResult, RequestError
from solver.schema.base import fields_at
from solver.schema.explanation import ExplanationRequest, ExplanationResult
from solver.schema.model import Model
from solver.schema.portfolio import Portfolio

_SIDES = "before", "after"
_STEPS, _CLOSED = "steps", "closed"


class Explaining:
    """A part's name is a side that is to be marked, or JSON that says all that a worker needs to build it."""

    def __init__(self, request: ExplanationRequest) -> None:
        self._request, self._markings = request, {side: _marking(getattr(request, side), side) for side in _SIDES}
        self._books = earlier, later = [self._markings[side].book for side in _SIDES]
        self._check_dates()
        self._pairing = Pairing(_listing(earlier), _listing(later), request.renamed_pools)
        self._passages = passages_of(earlier, later, self._pairing)
        self._check_pools()
        self._at_once = min(earlier.parts_at_once, later.parts_at_once)
        self._task = lru_cache(self._at_once)(self._new_task)

    def script(self, driver: RoundDriver) -> Script[ExplanationResult]:
        given = {side: getattr(self._request, side) for side in _SIDES}
        unmarked = [side for side, mark in given.items() if isinstance(mark, MarkRequest)]
        stages = driver.stages(bool(unmarked) + 1)
        if unmarked:
            marking: dict[str, Part[list[MarkResult]]] = {side: partial(self._marked, side) for side in unmarked}
            at_once = min(self._at_once, 2) if len(self._books[0].live) == 1 else 1  # each runs its own parts at once
            results = yield from side_by_side("marks", next(stages), marking, [], list[MarkResult], at_once)
            given |= zip(unmarked, results, strict=True)
        marks: list[MarkResult] = list(given.values())
        ledger, groups = Ledger(self._books, marks, self._pairing, self._passages), self._books[0].live
        by_marks = {group.key: self._goes_by_marks(group, marks) for group in groups}
        names = [
            name
            for number, group in enumerate(groups)
            for name in self._names(number, marks, by_marks[group.key], any(map(ledger.is_closed, group.places)))
        ]
        parts: dict[str, Part[Tally]] = {name: partial(self._tallied, name) for name in names}
        tally = yield from side_by_side(_STEPS, next(stages), parts, Tally(), Tally, self._at_once)
        next(stages, None)
        return ledger.result(tally, by_marks, self._request.label, driver.spent)

    def run(self, batch: str) -> bytes:
        name, own = part_of(batch)
        return self._markings[name].run(own) if name in _SIDES else run_task(self._task(name), own)

    def _marked(self, side: str, driver: RoundDriver) -> Script[list[MarkResult]]:
        with fields_at({"": f"/{side}"}):
            return [(yield from self._markings[side].script(driver))]

    def _tallied(self, name: str, driver: RoundDriver) -> Script[Tally]:
        return (yield from tallied(self._task(name), driver))

    def _goes_by_marks(self, group: Group, marks: Sequence[MarkResult]) -> bool:
        """Tied values have small errors, so then the total is their own change, and reconciles with them exactly."""
        passage = self._passages[group.pool.place]
        if passage.after is None:
            return False
        pools = passage.before, passage.after
        earlier, later = (_models(mark, pool, group) for mark, pool in zip(marks, pools, strict=True))
        is_same = passage.is_still and earlier == later
        if passage.changes_method or len({(pool.is_tied, pool.ties) for pool in pools}) > 1:
            return True
        if passage.is_joint:
            return not (is_same and passage.before.model(0) == passage.after.model(0))
        return passage.before.is_tied and not is_same

    def _names(self, number: int, marks: Sequence[MarkResult], by_marks: bool, has_closed: bool) -> Iterator[str]:
        group = self._books[0].live[number]
        passage = self._passages[group.pool.place]
        goes_on = passage.after and group.maturity > passage.day
        later = _models(marks[1], passage.after, group) if passage.after and goes_on else {}
        yield json.dumps(
            [_STEPS, number, _models(marks[0], group.pool, group), {} if by_marks or passage.is_joint else later]
        )
        if by_marks and has_closed:
            yield from (json.dumps([_CLOSED, number, {at: model}, {}]) for at, model in later.items())

    def _new_task(self, name: str) -> Task:
        kind, number, *models = json.loads(name)
        request, (earlier, later) = self._request, self._books
        group = earlier.live[number]
        passage = self._passages[group.pool.place]
        if kind == _CLOSED:
            assert passage.after
            ((fit, model),) = _parsed(models[0], passage.after).items()
            return ClosedTask(later, group, passage.after, fit, model)
        own = {"accuracy": request.accuracy, "numerics": request.numerics, "risk_accuracy": request.risk_accuracy}
        options = earlier.options(group, request=earlier.request.model_copy(update=own))
        with fields_at({"": "/before"}):
            first, second = _parsed(models[0], group.pool), _parsed(models[1], passage.after or group.pool)
            return StepsTask(group, passage, first, second, options)

    def _check_dates(self) -> None:
        earlier, later = self._books
        if (first := earlier.request.valuation_date) > (second := later.request.valuation_date):
            cause = f"It is of {second}, and the mark before it of {first}: give the earlier mark first"
            raise RequestError.at("/after", cause)

    def _check_pools(self) -> None:
        for passage in self._passages:
            pair, fits = passage.pair, (*passage.before.fits, *(passage.after or passage.before).fits)
            if pair.after and has_revived(pair):
                subject = "The pool" if pair.before.name is None else f"P{str(pair.before)[1:]}"
                cause = f"{subject} has had fewer defaults than before. Give the earlier mark first, if it is one pool"
                raise doubt(pair.before, [pair.after], cause, "/after")
            if len({fit.model.monitoring for fit in fits}) > 1 and not passage.changes_method:
                raise RequestError.at("/after", f"The models of {pair.before} differ in monitoring, and share no paths")


def _listing(book: MarkedBook) -> ListedMark:
    request = book.request
    pools = [ListedPool.of(pool.name, pool.currency, _portfolio(request, pool)) for pool in book.pools]
    positions = list(request.positions)
    for group in book.groups:
        for place in group.places:
            positions[place] = positions[place].model_copy(update={"pool": group.pool.name, "maturity": group.maturity})
    return ListedMark(request.valuation_date, book.currency, pools, positions)


def _portfolio(request: MarkRequest, pool: MarkedPool) -> Portfolio:
    return request.portfolio or request.pools[pool.place].portfolio


def _marking(mark: MarkRequest | MarkResult | str, side: str) -> Marking:
    if isinstance(mark, str):
        raise RequestError.at(f"/{side}", "Only a service knows a job's id: give the mark's request or its result")
    request = mark if isinstance(mark, MarkRequest) else mark.request
    if request is None:
        cause = (
            "An earlier release saved this mark without its market, which an explanation needs. Mark that day again, "
            "or use compare"
        )
        raise RequestError.at(f"/{side}", cause)
    with fields_at({"": f"/{side}" if request is mark else f"/{side}/request"}):
        marking = Marking(
            request.model_copy(update={"scenarios": (), "stress": False, "measures": (), "loss_distribution": False})
        )
        if isinstance(mark, MarkResult) and not _belong_together(marking, mark):
            raise RequestError.at("", "It is not the request that gave this result")
    return marking


def _belong_together(marking: Marking, mark: MarkResult) -> bool:
    book = marking.book
    fitted = [pool.name for pool in book.pools if pool.is_quoted for _ in pool.fits]
    terms = {"attach", "detach", "name", "notional", "side"}
    asked, marked = ([each.model_dump(include=terms) for each in whole.positions] for whole in (book.request, mark))
    return (
        fitted == [fit.pool for fit in mark.fits]
        and [pool.name for pool in book.pools] == [pool.name for pool in mark.pools]
        and asked == marked
    )


def _models(mark: MarkResult, pool: MarkedPool, group: Group) -> Mapping[int, object]:
    """As JSON, by fit: those that value a group's maturity in this pool. A joint model needs no search, and is null."""
    if pool.is_joint:
        return dict.fromkeys(pool.shares(group.maturity))
    fitted = [fit.model for fit in mark.fits if fit.pool == pool.index.name] or [fit.model for fit in pool.fits]
    return {at: fitted[at].model_dump(mode="json", exclude_defaults=True) for at in pool.shares(group.maturity)}


def _parsed(models: Mapping[str, object], pool: MarkedPool) -> dict[int, Model]:
    return {int(at): Model.model_validate(model) if model else pool.model(int(at)) for at, model in models.items()}


_explaining = last_few(Explaining)

EXPLANATION = JobKind(
    "explanation",
    ExplanationRequest,
    _explaining,
    lambda request: _explaining(request).script(RoundDriver(request.accuracy.budget)),
    lambda request, batch: _explaining(request).run(batch),
)
