"""Parts of a job that leave only their result behind, so that a job of many parts holds the sums of one at a time."""

from collections.abc import Callable
from functools import partial
from typing import TypeVar

from pydantic import TypeAdapter

from solver.execution.journal import Overtaken, open_journal
from solver.execution.rounds import RoundDriver
from solver.execution.seam import Round, Script

T = TypeVar("T")


def condensed(name: str, driver: RoundDriver, part: Script[T], result_type: type[T]) -> Script[T]:
    """Plays `part`, and notes its result in place of all its sums. A replay then skips it.

    So it may change nothing but `driver`, its result must pass through JSON, and `name` must be unique in the job.
    """
    name = f"part {name}"
    form: TypeAdapter[tuple[float, float, T]] = TypeAdapter(tuple[float, float, result_type])  # type: ignore[valid-type]
    earlier = set(open_journal().sizes)
    resume: Callable[[], Round] = partial(next, part)
    # Looked for after every round, as another planner may have finished the part meanwhile.
    while (note := open_journal().read(name)) is None:
        try:
            round_ = resume()
        except StopIteration as end:
            note = form.dump_json((driver.spent, driver.fraction, end.value))
            open_journal().write({name: note}, replaces=sorted(open_journal().sizes.keys() - earlier))
            break
        try:
            resume = partial(part.send, (yield round_))
        except Overtaken as overtaken:
            resume = partial(part.throw, overtaken)
    open_journal().forget(open_journal().sizes.keys() - earlier - {name})
    driver.spent, driver.fraction, result = form.validate_json(note)
    return result
