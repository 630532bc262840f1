"""A job of many parts. A few run side by side, and all that is kept of the finished ones is one running total."""

import gc
from collections.abc import Callable, Mapping
from functools import partial, reduce
from operator import add
from typing import Any, Generic, Protocol, Self, TypeVar

from pydantic import TypeAdapter

from solver.execution.journal import SEPARATOR, Overtaken, is_planning, open_journal, opened
from solver.execution.rounds import RoundDriver
from solver.execution.seam import Round, Script
from solver.schema import RequestError

_RESULT = "result"


class Addable(Protocol):
    def __add__(self, other: Self, /) -> Self: ...


T = TypeVar("T", bound=Addable)
Part = Callable[[RoundDriver], Script[T]]


def side_by_side(
    name: str, driver: RoundDriver, parts: Mapping[str, Part[T]], nothing: T, result_type: type[T], at_once: int
) -> Script[T]:
    """The sum of the parts' results, which must pass through JSON. A part may change nothing but its own driver.

    `name` and the parts' names must be unique in the job. A batch's text starts with its part's name: see `part_of`.
    """
    name, names = f"total {name}", list(parts)
    total_form: TypeAdapter[tuple[int, float, T]] = TypeAdapter(tuple[int, float, result_type])  # type: ignore[valid-type]
    part_form: TypeAdapter[tuple[float, T]] = TypeAdapter(tuple[float, result_type])  # type: ignore[valid-type]
    done, total, sums = 0, nothing, None
    running: list[_Running[T]] = []
    while done < len(names):
        journal = open_journal()
        # Looked at before every round, as another planner may have gone further meanwhile.
        if (note := journal.read(name)) and int(note[1 : note.index(b",")]) > done:
            for each in running:
                journal.within(each.name).forget_all()
            (done, driver.spent, total), running = total_form.validate_json(note), []
            continue
        if not running:
            group, room = names[done : done + at_once], driver.ceiling - driver.spent
            if room < 0 and done:
                cause = (
                    f"It ran out with {len(names) - done:,} valuations still to do, though each drew the fewest paths"
                )
                raise RequestError.at("/accuracy/budget", f"{cause}. Raise it, or ask for less")
            # Twice an even share, as parts differ in need and most leave much of theirs.
            budget = driver.left / max((len(names) - done) / 2, len(group))
            running = [_Running(each, parts[each], RoundDriver(budget, allowed=room), part_form) for each in group]
            sums = None
        for each in running:
            each.advance(sums)
        if rounds := [(each.name, each.round) for each in running if each.round]:
            batches = [f"{part}{SEPARATOR}{batch}" for part, round_ in rounds for batch in round_.batches]
            finished = done + len(running) - len(rounds)
            before = (finished + sum(round_.progress.fraction for _, round_ in rounds)) / len(names)
            after = (finished + sum(round_.fraction_after for _, round_ in rounds)) / len(names)
            try:
                sums = dict(
                    zip(batches, (yield driver.round(batches, rounds[0][1].progress, before, after)), strict=True)
                )
            except Overtaken:
                sums = None
            continue
        works, results = zip(*(part_form.validate_json(each.note) for each in running), strict=True)
        done, total, driver.spent = done + len(running), reduce(add, results, total), driver.spent + sum(works)
        replaced = [f"{each.name}{SEPARATOR}{_RESULT}" for each in running]
        journal.write({name: total_form.dump_json((done, driver.spent, total))}, replaced)
        running, sums = [], None
        del each
        if is_planning():
            gc.collect()  # finished parts are in cycles, and would hold their arrays while the next ones are made
    return total


def part_of(batch: str) -> tuple[str, str]:
    """The name of a batch's part, and the batch as that part gave it."""
    name, _, own = batch.partition(SEPARATOR)
    return name, own


class _Running(Generic[T]):
    """A part under way. It has a `round` until it has the `note` of its work and its result."""

    def __init__(self, name: str, part: Part[T], driver: RoundDriver, form: TypeAdapter[tuple[float, T]]) -> None:
        self.name, self._driver, self._form, self._script = name, driver, form, part(driver)
        self.round: Round | None = None
        self.note = b""

    def advance(self, sums: Mapping[str, bytes] | None) -> None:
        """To its first round that has not finished. Without `sums`, the journal has all that is known."""
        journal = open_journal().within(self.name)
        if self.note:
            return
        if note := journal.read(_RESULT):
            journal.forget_all(but=_RESULT)
            self.round, self.note = None, note
            return
        resume: Callable[[], Any] = partial(next, self._script)
        if self.round and sums:
            resume = partial(self._script.send, [sums[f"{self.name}{SEPARATOR}{each}"] for each in self.round.batches])
        elif self.round and (stored := journal.sums_of(self.round.batches)):
            resume = partial(self._script.send, stored)
        elif self.round:
            resume = partial(self._script.throw, Overtaken())
        try:
            with opened(journal):
                round_: Round = resume()
                while stored := journal.sums_of(round_.batches):
                    round_ = self._script.send(stored)
            self.round = round_
        except StopIteration as end:
            self.round, self.note = None, self._form.dump_json((self._driver.spent, end.value))
            journal.write({_RESULT: self.note}, replaces=journal.names())
