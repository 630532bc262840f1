"""Which of the later mark's pools each earlier one became."""

from collections import Counter, defaultdict
from collections.abc import Hashable, Iterable, Mapping, Sequence
from enum import IntEnum

from solver.comparison.defaults import LEAST_DEFAULT, PoolPair
from solver.comparison.listing import ListedMark, ListedPool, contract_of
from solver.schema import Problem, RequestError
from solver.schema.base import json_pointer, not_found, printable

Renamed = Mapping[str, str | None]
"""By an earlier pool's name: its later one, or None if it was dropped. An unnamed pool goes by the empty name."""

_OPTION = "renamed_pools"


class _Names(IntEnum):
    """How a later pool's names stand to an earlier one's."""

    OTHER = 0
    UNKNOWN = 1
    MOSTLY_SAME = 2
    """As in the next series of an index, or in the same series with a name relabelled."""
    SAME = 3
    """But for defaults that are booked."""


class _Trades(IntEnum):
    """The strongest sign that a position of an earlier pool is in a later one."""

    NONE = 0
    TERMS = 1
    LABEL = 2
    ID = 3


def paired_pools(before: ListedMark, after: ListedMark, renamed: Renamed) -> list[PoolPair]:
    """For each earlier pool. What `renamed` leaves open goes by the pools' own names, and then by what they hold."""
    partners = _stated(before.pools, after.pools, renamed)
    earlier = [pool for pool in before.pools if pool not in partners]
    later = {pool.name: pool for pool in after.pools if pool not in partners.values()}
    if len(before.pools) == len(after.pools) == len(earlier) == 1 and None in (earlier[0].name, *later):
        return [PoolPair(earlier[0], after.pools[0])]

    namesakes = {old: later[old.name] for old in earlier if old.name in later}
    _check_namesakes(namesakes, list(later.values()))
    earlier = [pool for pool in earlier if pool not in namesakes]
    unclaimed = [pool for pool in later.values() if pool not in namesakes.values()]
    partners |= namesakes | _recognised(earlier, unclaimed, _signs(before), _signs(after))
    return [PoolPair(pool, partners.get(pool)) for pool in before.pools]


def renamed_in(texts: Sequence[str], earlier: Iterable[str | None] = ()) -> dict[str, str | None]:
    """From a command line or a query: `OLD=NEW` for each, or `OLD=` for a pool that was dropped.

    The `earlier` pools' names tell where to split a text with several equals signs.
    """
    if malformed := [text for text in texts if "=" not in text]:
        cause = f"{printable(malformed[0])!r} should be OLD=NEW, or OLD= for a pool that was dropped"
        raise RequestError.at(f"/{_OPTION}", cause)
    names, renamed = [name for name in earlier if name], dict[str, str | None]()
    for text in texts:
        old = max((name for name in names if text.startswith(f"{name}=")), key=len, default=text.partition("=")[0])
        renamed[old] = text[len(old) + 1 :] or None
    return renamed


def _stated(
    before: Sequence[ListedPool], after: Sequence[ListedPool], renamed: Renamed
) -> dict[ListedPool, ListedPool | None]:
    earlier, later = ({pool.name or "": pool for pool in pools} for pools in (before, after))
    partners: dict[ListedPool, ListedPool | None] = {}
    for old, new in renamed.items():
        pointer = json_pointer([_OPTION, old])
        if old not in earlier:
            raise RequestError.at(pointer, not_found("earlier pool", old, earlier))
        if new is not None and new not in later:
            raise RequestError.at(pointer, not_found("later pool", new, later))
        if new is not None and later[new] in partners.values():
            raise RequestError.at(pointer, f"Another pool became {later[new]} too, and only one can have")
        partners[earlier[old]] = None if new is None else later[new]
    return partners


def _check_namesakes(namesakes: Mapping[ListedPool, ListedPool], later: Sequence[ListedPool]) -> None:
    """A name may have passed to another pool, as `Main` does at a roll."""
    changed = {old: new for old, new in namesakes.items() if _names(old, new) in (_Names.OTHER, _Names.MOSTLY_SAME)}
    free = [pool for pool in later if pool not in namesakes.values() or pool in changed.values()]
    for old, namesake in changed.items():
        if rivals := [new for new in free if _names(old, new) == _Names.SAME]:
            raise doubt(old, [namesake, *rivals], f"The later {rivals[0]} has the names that {old} had")


def _recognised(
    earlier: Sequence[ListedPool],
    later: Sequence[ListedPool],
    old_signs: Mapping[str | None, set[tuple[_Trades, Hashable]]],
    new_signs: Mapping[str | None, set[tuple[_Trades, Hashable]]],
) -> dict[ListedPool, ListedPool]:
    """The pools that were renamed. Two pair only if each is the other's one best match."""
    scores: dict[tuple[ListedPool, ListedPool], tuple[_Trades, _Names]] = {}
    for old in earlier:
        for new in later:
            trades = max((sign for sign, _ in old_signs[old.name] & new_signs[new.name]), default=_Trades.NONE)
            names = _names(old, new)
            if names == _Names.SAME or (trades and names != _Names.OTHER):
                scores[old, new] = trades, names
    partners: dict[ListedPool, ListedPool] = {}
    while scores:
        best = max(scores.values())
        tied = [pair for pair, score in scores.items() if score == best]
        (trades, names), counts = best, Counter(pool for pair in tied for pool in pair)
        for old, new in tied:
            if counts[old] > 1 or counts[new] > 1:
                choices = [each for its_old, each in tied if its_old is old]
                raise doubt(old, choices, f"More than one pairing of the pools fits {old} equally well")
            if names != _Names.SAME and trades != _Trades.ID:
                shared = "most of its names" if names == _Names.MOSTLY_SAME else "no labels on its names to tell by"
                raise doubt(old, [new], f"The later {new} has positions like those of {old}, and {shared}")
            partners[old] = new
        scores = {pair: score for pair, score in scores.items() if not any(counts[pool] for pool in pair)}
    return partners


def _signs(mark: ListedMark) -> dict[str | None, set[tuple[_Trades, Hashable]]]:
    """By pool: what its positions could be known by in another mark."""
    signs: dict[str | None, set[tuple[_Trades, Hashable]]] = defaultdict(set)
    for position in mark.positions:
        keys = {
            _Trades.TERMS: (contract_of(position), position.notional),
            _Trades.LABEL: position.label and (position.label, contract_of(position)),
            _Trades.ID: position.id and (position.id, contract_of(position)),
        }
        signs[position.pool] |= {(sign, key) for sign, key in keys.items() if key}
    return signs


def _names(old: ListedPool, new: ListedPool) -> _Names:
    if old.currency and new.currency and old.currency != new.currency:
        return _Names.OTHER
    earlier, later = (set(filter(None, pool.labels)) for pool in (old, new))
    if not (earlier and later):
        return _Names.SAME if old.portfolio and old.portfolio == new.portfolio else _Names.UNKNOWN
    if 2 * len(earlier & later) <= max(len(earlier), len(later)):
        return _Names.OTHER
    pair = PoolPair(old, new)
    return _Names.SAME if later <= earlier and not (pair.unbooked or has_revived(pair)) else _Names.MOSTLY_SAME


def has_revived(pair: PoolPair) -> bool:
    """Whether less of the pool has defaulted in the later mark."""
    old, new = (pool.realised_loss + pool.realised_recovery for pool in (pair.before, pair.after or pair.before))
    return pair.knows_losses and new < old - LEAST_DEFAULT


def doubt(old: ListedPool, choices: Sequence[ListedPool], cause: str, pointer: str = "") -> RequestError:
    name, example = old.name or "", printable(choices[-1].name or "")
    remedy = f"Say in {_OPTION} which later pool {printable(name)!r} became, such as {example!r}, or that it has none"
    problem = Problem(
        pointer=pointer or json_pointer([_OPTION, name]),
        detail=f"{cause}. {remedy}",
        option=_OPTION,
        choices=tuple(pool.name or "" for pool in choices),
    )
    return RequestError([problem])
