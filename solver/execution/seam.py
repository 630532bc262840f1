"""The seam between computing and queueing. A kind of job is two pure functions:

    plan(request, finished batches)  ->  the next round of batches, or the result
    run(request, batch)              ->  sums

Batches are text and sums are bytes, so a queue needs to understand neither. Whoever runs the batches, in whatever
order and however often, the result has the same bits.
"""

from collections.abc import Callable, Generator, Mapping
from contextlib import suppress
from dataclasses import dataclass
from functools import partial
from typing import Any, Generic, TypeVar, cast

from pydantic import ValidationError

from solver.execution.journal import Journal, Overtaken, opened
from solver.execution.threads import batch_pool
from solver.schema import Progress, RequestError
from solver.schema.requests import JobRequest
from solver.schema.results import JobResult

RequestT = TypeVar("RequestT", bound=JobRequest)
ResultT = TypeVar("ResultT", bound=JobResult)
T = TypeVar("T")


@dataclass(frozen=True)
class Round:
    """Batches that can run at once. No batch occurs twice in a job."""

    batches: tuple[str, ...]
    progress: Progress
    """Where the job stands as the round starts."""
    fraction_after: float
    """The fraction done when the round ends."""

    def progress_after(self, finished: int) -> Progress:
        start = self.progress.fraction
        fraction = start + (self.fraction_after - start) * finished / len(self.batches)
        return self.progress.model_copy(update={"fraction": fraction})


Script = Generator[Round, list[bytes], T]
"""A job told in order: it yields each round, is sent that round's sums, and returns its result."""


@dataclass(frozen=True)
class JobKind(Generic[RequestT, ResultT]):
    name: str
    request_type: type[RequestT]
    check: Callable[[RequestT], object]
    """Raises RequestError for what only the mathematics can refuse, such as a spread that no x0 gives."""
    script: Callable[[RequestT], Script[ResultT]]
    run: Callable[[RequestT, str], bytes]
    """Quickest when it is given the same request object for all the batches of a job."""

    def parse(self, data: RequestT | Mapping[str, Any]) -> RequestT:
        """The request, fully checked; or RequestError."""
        try:
            request = self.request_type.model_validate(data)
        except ValidationError as error:
            raise RequestError.from_pydantic(error.errors()) from None
        self.check(request)
        return request

    def plan(self, request: RequestT, finished: Mapping[str, bytes]) -> Round | ResultT:
        """The first round that is not wholly in `finished`, or the result. It replays the script up to there."""
        return Planner(self, request).advance(Journal(finished))

    def compute(
        self, request: RequestT, on_progress: Callable[[Progress], None] | None = None, threads: int | None = None
    ) -> ResultT:
        """Runs the whole job in this process, on `threads` threads, or on one for each core that it may use."""
        with batch_pool(partial(self.run, request), threads) as run_all:
            script = self.script(request)
            step = _resumed(partial(next, script))
            while isinstance(step, Round):
                sums: list[bytes] = []
                arriving = run_all(step.batches)
                for finished in range(len(step.batches)):
                    if on_progress:
                        on_progress(step.progress_after(finished))
                    sums.append(next(arriving))
                step = _resumed(partial(script.send, sums))
            return cast(ResultT, step)


class Planner(Generic[RequestT, ResultT]):
    """Plans one job's rounds. It keeps the script waiting between them, which saves replaying it."""

    def __init__(self, kind: JobKind[RequestT, ResultT], request: RequestT) -> None:
        self._start = partial(kind.script, request)
        self._waiting: tuple[Script[ResultT], Round] | None = None
        self._note_sizes: dict[str, int] = {}

    @property
    def note_bytes(self) -> int:
        return sum(self._note_sizes.values())

    def advance(self, journal: Journal) -> Round | ResultT:
        """As `JobKind.plan`. The round that this planner last gave must have finished, whoever has planned since."""
        journal.sizes = self._note_sizes
        with opened(journal):
            script, step = self._caught_up(journal.stored)
            while isinstance(step, Round) and _has_finished(step, journal.stored):
                step = _resumed(partial(script.send, [journal.stored[batch] for batch in step.batches]))
        self._waiting = (script, step) if isinstance(step, Round) else None
        return cast(Round | ResultT, step)

    def _caught_up(self, finished: Mapping[str, bytes]) -> tuple[Script[ResultT], Round | JobResult]:
        if self._waiting:
            script, round_ = self._waiting
            if _has_finished(round_, finished):
                return script, round_
            with suppress(Overtaken):  # a script that cannot skip ahead starts again
                return script, _resumed(partial(script.throw, Overtaken()))
        self._note_sizes.clear()
        script = self._start()
        return script, _resumed(partial(next, script))


def _has_finished(round_: Round, finished: Mapping[str, bytes]) -> bool:
    return all(batch in finished for batch in round_.batches)


def _resumed(resume: Callable[[], Round]) -> Round | JobResult:
    try:
        return resume()
    except StopIteration as end:
        result: JobResult = end.value
        return result
