"""Two marks side by side: which pools and positions are the same ones. Comparisons and explanations both rest on it."""

from collections import defaultdict, deque
from collections.abc import Callable, Hashable, Iterator, Sequence
from dataclasses import dataclass
from typing import Any, TypeVar

from solver.comparison.defaults import in_words
from solver.comparison.listing import ListedMark, contract_of
from solver.comparison.pools import Renamed, paired_pools
from solver.credit.trades import Trades
from solver.numerics.caching import cached_property
from solver.schema import RequestError
from solver.schema.base import printable
from solver.schema.book import Position
from solver.schema.book_results import PositionResult, PositionTerms
from solver.schema.comparison import DefaultBetween, PositionStatus
from solver.schema.results import Notice

T = TypeVar("T")
Pair = tuple[T | None, T | None]
"""Before and after. One may be absent."""
_Keys = tuple[Sequence[Hashable], Sequence[Hashable]]
"""One for each earlier entry, and one for each later. None matches nothing."""


@dataclass(frozen=True)
class PositionPair:
    """A position's places in the two marks. One may be absent."""

    before: int | None
    after: int | None
    is_same_contract: bool
    """If not, the earlier contract counts as closed, and the later as new."""

    def of(self, before: Sequence[T], after: Sequence[T]) -> Pair[T]:
        return None if self.before is None else before[self.before], None if self.after is None else after[self.after]


class Pairing:
    """RequestError where the marks cannot be set side by side, or it is in doubt how."""

    def __init__(self, before: ListedMark, after: ListedMark, renamed: Renamed | None = None) -> None:
        self.before, self.after, self._renamed = before, after, renamed or {}
        if before.currency and after.currency and before.currency != after.currency:
            raise RequestError.at("/after", f"It is in {after.currency}, and the other mark is in {before.currency}")
        self.pools = {pair.before.name: pair for pair in paired_pools(before, after, self._renamed)}
        """By the earlier name."""
        self.positions = list(self._paired_positions())
        """In the later mark's order, and then those that only the earlier has."""
        self._check_currencies()

    def terms(self, pair: PositionPair, old: PositionResult | None, new: PositionResult | None) -> dict[str, Any]:
        """The fields of a `PairedPosition`."""
        position = new or old
        assert position
        return position.model_dump(include=set(PositionTerms.model_fields)) | {"status": self._status(pair, old, new)}

    def traded_upfront(self, pair: PositionPair) -> float | None:
        """The price of what a position gained between the marks. A book often keeps that of the first trade."""
        old, new = pair.of(self.before.positions, self.after.positions)
        assert new
        is_old_price = _price_of(new) in self._prices_closed or (old and old.traded_upfront == new.traded_upfront)
        return None if is_old_price else new.traded_upfront

    def new_defaults(self) -> list[DefaultBetween]:
        return [default for pool in self.pools.values() for default in pool.listed_defaults()]

    def warnings(self, names_left_code: str) -> Iterator[Notice]:
        for pair in self.pools.values():
            old, new = pair.before, pair.after
            is_obvious = len(self.before.pools) == len(self.after.pools) == 1 and None in (old.name, new and new.name)
            if new and new.name != old.name and (old.name or "") not in self._renamed and not is_obvious:
                message = f"By its names and positions, the later {new} is taken to be {old} of the earlier mark."
                yield Notice(code="pool_renamed", message=f"{message} If it is not, say so in renamed_pools.")
            if names := pair.unbooked:
                effect = "They are taken to have defaulted" if pair.has_defaults else "That is taken for no default"
                yield Notice(
                    code=names_left_code,
                    message=f"{in_words(names)} left {old}, but its realised_loss and realised_recovery did not rise "
                    f"by their weight. {effect}. A default has to be booked in those two fields.",
                )
        defaulted = {name for pair in self.pools.values() for name in pair.new_defaults.recoveries}
        for pool in self.after.pools:
            if alive := [str(label) for label in pool.labels if label in defaulted]:
                yield Notice(
                    code="default_not_booked",
                    message=f"{in_words(alive)} defaulted in another pool, and is still alive in {pool}. Book a "
                    "default in every pool that holds the name.",
                )

    def _paired_positions(self) -> Iterator[PositionPair]:
        """An id follows a position anywhere. Within a pool, a label follows it through a change of terms."""
        earlier, later = self.before.positions, self.after.positions
        homes = {pair.after.name: pair for pair in self.pools.values() if pair.after}
        old_pools = [self.pools[each.pool].before for each in earlier]
        new_pools = [homes[each.pool].before if each.pool in homes else None for each in later]

        def turns() -> Iterator[_Keys]:
            yield [each.id for each in earlier], [each.id for each in later]
            for likeness in _LIKENESSES:
                old, new = (
                    [(key := likeness(each)) and (pool, key) for pool, each in zip(pools, positions, strict=True)]
                    for pools, positions in ((old_pools, earlier), (new_pools, later))
                )
                # Two positions that both have ids are two trades, however alike.
                yield [None if each.id else key for each, key in zip(earlier, old, strict=True)], new
                yield old, [None if each.id else key for each, key in zip(later, new, strict=True)]

        for old, new in _paired_places(turns(), len(earlier), len(later)):
            is_same = old is not None and new is not None and old_pools[old] is new_pools[new]
            yield PositionPair(old, new, is_same and contract_of(earlier[old or 0]) == contract_of(later[new or 0]))

    def _check_currencies(self) -> None:
        for pair in self.pools.values():
            old, new = pair.before.currency, (pair.after or pair.before).currency
            if old and new and old != new:
                raise RequestError.at("/after", f"The currency of {pair.before} was {old}, and is now {new}")
            for side, own, other, book in ("before", old, new, self.after), ("after", new, old, self.before):
                if own is None and other and book.currency not in (None, other):
                    cause = f"It names no currency. In the other mark the book is in {book.currency}, and its pool in"
                    raise RequestError.at(f"/{side}", f"{cause} {other}: give both marks currency and fx")
        currencies = {pool.name: pool.currency for pool in self.after.pools}
        for each in self.positions:
            was, now = each.of(self.before.positions, self.after.positions)
            if was and now and len({self.pools[was.pool].before.currency, currencies[now.pool]} - {None}) > 1:
                cause = f"The position with the id {printable(str(now.id))!r} is in another currency than it was"
                raise RequestError.at("/after", f"{cause}: give it a new id")

    def _status(self, pair: PositionPair, old: PositionResult | None, new: PositionResult | None) -> PositionStatus:
        if old is None:
            return "new"
        if new is None:  # a book often drops a position that has ended
            pool, trade = self.pools[old.pool], Trades.of([self.before.positions[pair.before or 0]])
            if old.maturity <= self.after.day:
                return "matured"
            return "closed" if trade.remaining(pool.before, pool.new_defaults).any() else "wiped_out"
        if new.status != "live":
            return new.status
        return "held" if pair.is_same_contract and old.notional == new.notional else "amended"

    @cached_property
    def _prices_closed(self) -> set[Hashable]:
        """Those of earlier positions that were closed or cut. One that comes back was only booked anew."""
        prices = set[Hashable]()
        for pair in self.positions:
            old, new = pair.of(self.before.positions, self.after.positions)
            if old and not (new and pair.is_same_contract and new.notional >= old.notional):
                prices.add(_price_of(old))
        return prices


def _price_of(position: Position) -> Hashable:
    """Without the maturity, as a tenor's rolls."""
    return position.name, position.attach, position.detach, position.coupon_bp, position.side, position.traded_upfront


_LIKENESSES: tuple[Callable[[Position], Hashable], ...] = (
    lambda each: (each.label, contract_of(each), each.notional, each.traded_upfront),
    lambda each: (each.label, contract_of(each), each.notional),
    lambda each: (each.label, contract_of(each), each.traded_upfront),
    lambda each: (each.label, contract_of(each)),
    lambda each: each.label or None,
)


def paired_by(likenesses: Sequence[Callable[[T], Hashable]], before: Sequence[T], after: Sequence[T]) -> list[Pair[T]]:
    """Each likeness has a turn at the entries that those before it left over."""
    turns = (([*map(likeness, before)], [*map(likeness, after)]) for likeness in likenesses)
    return [PositionPair(*places, True).of(before, after) for places in _paired_places(turns, len(before), len(after))]


def _paired_places(turns: Iterator[_Keys], count_before: int, count_after: int) -> list[Pair[int]]:
    """In the later order, and then what only the earlier list has. Equal keys pair off in order."""
    partners: dict[int, int] = {}
    for old_keys, new_keys in turns:
        taken = set(partners.values())
        waiting: dict[Hashable, deque[int]] = defaultdict(deque)
        for at, key in enumerate(old_keys):
            if at not in taken and key is not None:
                waiting[key].append(at)
        for at, key in enumerate(new_keys):
            if at not in partners and (queue := waiting.get(key)):
                partners[at] = queue.popleft()
        if len(partners) == min(count_before, count_after):
            break
    kept = set(partners.values())
    pairs: list[Pair[int]] = [(partners.get(at), at) for at in range(count_after)]
    return pairs + [(at, None) for at in range(count_before) if at not in kept]
