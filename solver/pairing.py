"""Which of two marks' positions are the same position."""

from collections import defaultdict, deque
from collections.abc import Callable, Hashable, Sequence
from typing import Literal, TypeVar

from solver.schema.book_results import PositionResult

T = TypeVar("T")
Pair = tuple[T | None, T | None]
"""Before and after. One may be absent."""
Status = Literal["held", "amended", "new", "closed", "matured", "wiped_out"]


def paired_by(likenesses: Sequence[Callable[[T], Hashable]], before: Sequence[T], after: Sequence[T]) -> list[Pair[T]]:
    """In the later order, and then what only the earlier list has. Equal entries pair off in order.

    Each likeness has a turn at the entries that those before it left over. None is no likeness.
    """
    partners: dict[int, int] = {}
    for likeness in likenesses:
        taken = set(partners.values())
        waiting: dict[Hashable, deque[int]] = defaultdict(deque)
        for at, entry in enumerate(before):
            if at not in taken and (key := likeness(entry)) is not None:
                waiting[key].append(at)
        for at, entry in enumerate(after):
            if at not in partners and (queue := waiting[likeness(entry)]):
                partners[at] = queue.popleft()
    kept = set(partners.values())
    pairs: list[Pair[T]] = [(before[partners[at]] if at in partners else None, new) for at, new in enumerate(after)]
    return pairs + [(old, None) for at, old in enumerate(before) if at not in kept]


def _contract(position: PositionResult) -> tuple[Hashable, ...]:
    return position.name, position.attach, position.detach, position.maturity, position.coupon_bp, position.side


def same_contract(old: PositionResult, new: PositionResult) -> bool:
    return _contract(old) == _contract(new)


def paired(before: Sequence[PositionResult], after: Sequence[PositionResult]) -> list[Pair[PositionResult]]:
    """A label follows a position through a change of terms, and the terms follow one that has no label.

    Neither follows it to another pool; but the one pool of a mark without `pools` may have been given a name.
    """
    are_named = all(position.pool is not None for position in (*before, *after))

    def identity(position: PositionResult) -> tuple[Hashable, ...]:
        return position.pool if are_named else None, position.label

    likenesses: tuple[Callable[[PositionResult], Hashable], ...] = (
        lambda position: (identity(position), _contract(position), position.notional),
        lambda position: (identity(position), _contract(position)),
        lambda position: identity(position) if position.label else None,
    )
    return paired_by(likenesses, before, after)


def status_of(old: PositionResult | None, new: PositionResult | None) -> Status:
    if old is None or new is None:
        return "closed" if new is None else "new"
    if new.status != "live":
        return new.status
    return "held" if (_contract(old), old.notional) == (_contract(new), new.notional) else "amended"
