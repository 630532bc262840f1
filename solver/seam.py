"""The seam between computing and queueing. A kind of job is two pure functions:

    plan(request, finished batches)  ->  the next round of batches, or the result
    run(request, batch)              ->  sums

Batches are text and sums are bytes, so a queue needs to understand neither. Whoever runs the batches, in whatever
order and however often, the result has the same bits.
"""

from collections.abc import Callable, Generator, Mapping
from dataclasses import dataclass
from typing import Any, Generic, TypeVar

from pydantic import ValidationError

from solver.schema import PricingRequest, PricingResult, Progress, RequestError

RequestT = TypeVar("RequestT", bound=PricingRequest)
ResultT = TypeVar("ResultT", bound=PricingResult)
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
        return self._play(
            request,
            lambda round_: [finished[batch] for batch in round_.batches if batch in finished],
        )

    def compute(self, request: RequestT, on_progress: Callable[[Progress], None] | None = None) -> ResultT:
        """Runs the whole job in this process."""

        def run_round(round_: Round) -> list[bytes]:
            sums: list[bytes] = []
            for batch in round_.batches:
                if on_progress:
                    on_progress(round_.progress_after(len(sums)))
                sums.append(self.run(request, batch))
            return sums

        result = self._play(request, run_round)
        assert not isinstance(result, Round)
        return result

    def _play(self, request: RequestT, sums_of: Callable[[Round], list[bytes]]) -> Round | ResultT:
        script = self.script(request)
        try:
            round_ = next(script)
            while len(sums := sums_of(round_)) == len(round_.batches):
                round_ = script.send(sums)
        except StopIteration as end:
            result: ResultT = end.value
            return result
        return round_
