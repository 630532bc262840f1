"""Where a script notes what its finished batches add up to, so that a queue need not keep them.

Notes are stored beside the sums, under names of their own. They are a saving only: a script gives the same bits
whether it is played from its notes, from all its batches, or straight through.
"""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass, field, replace

SEPARATOR = "|"


class Overtaken(Exception):
    """Thrown into a waiting script whose round another planner has taken in. The journal says how far that one got."""


@dataclass
class Journal:
    stored: Mapping[str, bytes] = field(default_factory=dict)
    written: dict[str, bytes] = field(default_factory=dict)
    """New notes, which the queue is to store."""
    replaced: list[str] = field(default_factory=list)
    """The batches and older notes that it may drop in the same write."""
    sizes: dict[str, int] = field(default_factory=dict)
    """Of the notes that the script has read or written, in bytes: a measure of what it holds."""
    prefix: str = ""
    """Of every name that this view reads or writes."""

    def within(self, part: str) -> "Journal":
        """The same journal, as a part of the job sees it."""
        return replace(self, prefix=f"{self.prefix}{part}{SEPARATOR}")

    def read(self, name: str) -> bytes | None:
        name = self.prefix + name
        if note := self.written.get(name) or self.stored.get(name):
            self.sizes[name] = len(note)
        return note

    def sums_of(self, batches: Sequence[str]) -> list[bytes] | None:
        """None unless all of them have finished."""
        names = [self.prefix + batch for batch in batches]
        return [self.stored[name] for name in names] if all(name in self.stored for name in names) else None

    def names(self) -> list[str]:
        """Of all its notes and finished batches."""
        return sorted(
            each[len(self.prefix) :] for each in {*self.stored, *self.written} if each.startswith(self.prefix)
        )

    def write(self, notes: Mapping[str, bytes], replaces: Sequence[str]) -> None:
        dropped = [self.prefix + name for name in replaces]
        self._forget(dropped)
        self.replaced += dropped
        for name, note in notes.items():
            self.written[self.prefix + name], self.sizes[self.prefix + name] = note, len(note)

    def forget_all(self, but: str = "") -> None:
        """For notes that another planner has replaced."""
        self._forget([name for name in self.sizes if name.startswith(self.prefix) and name != self.prefix + but])

    def _forget(self, names: Iterable[str]) -> None:
        for name in names:
            self.written.pop(name, None)
            self.sizes.pop(name, None)


_open: ContextVar[Journal | None] = ContextVar("journal", default=None)


def open_journal() -> Journal:
    """That of the plan under way. Outside a plan, it is a blank one that nobody keeps."""
    return _open.get() or Journal()


def is_planning() -> bool:
    """Whether a queue runs the script. Its result is then only turned into JSON."""
    return _open.get() is not None


@contextmanager
def opened(journal: Journal) -> Iterator[None]:
    token = _open.set(journal)
    try:
        yield
    finally:
        _open.reset(token)
