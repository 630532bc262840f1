"""Where a script notes what its finished batches add up to, so that a queue need not keep them.

Notes are stored beside the sums, under names of their own. They are a saving only: a script gives the same bits
whether it is played from its notes, from all its batches, or straight through.
"""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass, field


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

    def read(self, name: str) -> bytes | None:
        if note := self.written.get(name) or self.stored.get(name):
            self.sizes[name] = len(note)
        return note

    def write(self, notes: Mapping[str, bytes], replaces: Sequence[str]) -> None:
        self.forget(replaces)
        self.replaced += replaces
        self.written |= notes
        self.sizes |= {name: len(note) for name, note in notes.items()}

    def forget(self, names: Iterable[str]) -> None:
        for name in names:
            self.written.pop(name, None)
            self.sizes.pop(name, None)


_open: ContextVar[Journal | None] = ContextVar("journal", default=None)


def open_journal() -> Journal:
    """That of the plan under way. Outside a plan, it is a blank one that nobody keeps."""
    return _open.get() or Journal()


@contextmanager
def opened(journal: Journal) -> Iterator[None]:
    token = _open.set(journal)
    try:
        yield
    finally:
        _open.reset(token)
