"""Joins what the files hold into pools, and checks the files against each other."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from datetime import date
from difflib import get_close_matches
from itertools import combinations
from typing import Any

from solver.schema import RequestError
from solver.tenor import Tenor
from tranchery_readers.book.parts import Parts, in_part
from tranchery_readers.indices import IndexName, could_be_one_pool, index_named, pools_matching
from tranchery_readers.results import Constituents, Quotes, Stated
from tranchery_readers.table.cells import doubt, listed, quoted

Fields = dict[str, Any]

_WORDS = {"portfolio": "names", "quotes": "quotes", "positions": "positions"}


@dataclass(eq=False)
class Pool:
    """One pool of the book while it is put together."""

    name: str | None
    fields: Fields
    """Its part of the request."""
    positions: list[Fields] = field(default_factory=list)
    held_in: dict[str, None] = field(default_factory=dict)
    """The currencies that its positions state."""
    index: IndexName | None = None

    def __post_init__(self) -> None:
        self.is_called(self.name)

    def is_called(self, label: str | None) -> None:
        """Each file may add to what is known of its index."""
        other = index_named(label or "")
        self.index = self.index.completed_by(other) if self.index else other

    def take_names(self, names: Constituents) -> None:
        own = self.fields.get("portfolio")
        kept = {x: own[x] for x in own if x not in ("x0", "spread_bp", "spreads_bp")} if isinstance(own, dict) else {}
        self.fields["portfolio"] = kept | names.as_field()
        self.is_called(names.pool)

    def take_quotes(self, quotes: Quotes) -> None:
        self.fields |= quotes.completing(self.fields | {"quotes": quotes.as_field()})
        self.is_called(quotes.pool)

    def take_position(self, position: Fields, stated: Stated) -> None:
        self.positions.append(position)
        self.held_in |= {stated.currency: None} if stated.currency else {}
        self.is_called(stated.pool)

    def spelling_of(self, name: str) -> str | None:
        """That of its own name of that label, in whatever case it is given."""
        names = (self.fields.get("portfolio") or {}).get("names") or ()
        labels = [str(each.get("name")) for each in names if isinstance(each, dict)]
        return name if name in labels else next((x for x in labels if x.casefold() == name.casefold()), None)

    def date_its_tenors(self, today: date, quoted_here: Sequence[Fields], notes: list[str]) -> None:
        """One file may state the series that another's tenors belong to."""
        launches = self.index.launches() if self.index else set()
        for each in (*quoted_here, *self.positions) if len(launches) == 1 else ():
            tenor = None if "name" in each else Tenor.parse(each["maturity"])
            if tenor and (end := tenor.maturity(min(launches))) != tenor.maturity(today):
                each["maturity"] = str(end)
                notes.append(f"{tenor} of {self.index} ends on {end}.")


def held(parts: Parts) -> list[tuple[Fields, Stated]]:
    if parts.positions is None:
        return []
    positions = parts.positions.as_field()
    return list(zip(positions, parts.positions.stated or [Stated()] * len(positions), strict=True))


def one_pool(parts: Parts, fields: Fields, notes: list[str]) -> Pool:
    """All the files must be of it."""
    names, positions = next(iter(parts.portfolios), None), held(parts)
    pools = list(dict.fromkeys(stated.pool for _, stated in positions if stated.pool))
    if pools[1:]:
        cause = f"The positions are on {listed([quoted(pool) for pool in pools])}, and the names are of one pool"
        remedy = "Give every pool's names and quotes, with a column Pool; or set `index` to take one pool's positions"
        raise in_part("positions", doubt("index", f"{cause}. {remedy}", pools))
    labels = {"portfolio": names.pool if names else None, "positions": next(iter(pools), None)}
    quotes = _quotes_of(parts.quotes, [label for label in labels.values() if label], notes)
    labels["quotes"] = quotes.pool if quotes else None
    for (one, mine), (other, theirs) in combinations(labels.items(), 2):
        if mine and theirs and not could_be_one_pool(mine, theirs):
            cause = f"The {_WORDS[one]} are of {quoted(mine)}, and the {_WORDS[other]} of {quoted(theirs)}"
            remedy = "Give the files of one pool, or all pools' in each. If they are one pool, set `index` to none"
            raise in_part(one, doubt("index", f"{cause}. {remedy}", ["none"]))
    pool = Pool(next(filter(None, labels.values()), None), fields)
    if names:
        pool.take_names(names)
    if quotes:
        pool.take_quotes(quotes)
    for position, stated in positions:
        position |= {"name": pool.spelling_of(position["name"]) or position["name"]} if "name" in position else {}
        pool.take_position(position, stated)
    return pool


def _quotes_of(offered: Sequence[Quotes], labels: Sequence[str], notes: list[str]) -> Quotes | None:
    if len(offered) < 2:
        return next(iter(offered), None)
    fitting = [x for x in offered if labels and all(could_be_one_pool(label, x.pool or "") for label in labels)]
    if len(fitting) != 1:
        pools = [str(each.pool) for each in offered]
        cause = f"The quotes are of {listed([quoted(pool) for pool in pools])}, and the names of one pool"
        raise in_part("quotes", doubt("index", f"{cause}. Set `index` to its quotes", pools))
    notes.append(f"Of the quotes, those of {quoted(fitting[0].pool or '')} are used.")
    return fitting[0]


class Pools:
    """A book's pools, found by any spelling of their names."""

    def __init__(self, given: Sequence[Fields]) -> None:
        self.all: list[Pool] = []
        for fields in given:
            self.named(str(fields.get("name", "")), "pools").fields |= {x: fields[x] for x in fields if x != "name"}

    def __str__(self) -> str:
        return listed([quoted(pool.name or "") for pool in self.all if "portfolio" in pool.fields])

    def find(self, label: str, part: str) -> Pool | None:
        matches = pools_matching(label, [pool.name or "" for pool in self.all])
        if matches[1:]:
            cause = f"{quoted(label)} could be {' or '.join(map(quoted, matches[:5]))}. Write the pool's whole name"
            raise RequestError.at(f"/{part}", cause)
        return next((pool for pool in self.all if pool.name in matches), None)

    def named(self, label: str, part: str) -> Pool:
        """The pool of that name, which is new if there is none."""
        exact = next((pool for pool in self.all if pool.name == label), None)
        if (pool := exact or (self.find(label, part) if part != "pools" or index_named(label) else None)) is None:
            self.all.append(pool := Pool(label, {}))
        return pool

    def take(self, parts: Parts, notes: list[str]) -> list[Fields]:
        """Gives each its names, quotes and positions, and returns the positions in the file's order."""
        for names in parts.portfolios:
            lacking = [pool for pool in self.all if "portfolio" not in pool.fields]
            pool = self.named(names.pool, "portfolio") if names.pool else self._only(lacking or self.all, "portfolio")
            pool.take_names(names)
        notes += self._unbooked(parts.portfolios)
        for quotes in parts.quotes:
            unlike = [pool for pool in self.all if "like" not in pool.fields]
            found = self.find(quotes.pool, "quotes") if quotes.pool else self._only(unlike, "quotes")
            if found and "portfolio" in found.fields:
                found.take_quotes(quotes)
            elif not (found or index_named(quotes.pool or "")):  # a slip in one row's pool would lose that quote
                raise RequestError.at(
                    "/quotes", f"There are quotes of {quoted(quotes.pool or '')}, and names only of {self}"
                )
            else:
                notes.append(f"The quotes of {quoted(quotes.pool or '')} are not used: there are no names of it.")
        positions = held(parts)
        for number, (position, stated) in enumerate(positions, start=1):
            pool = self._holder(position, stated, f"Position {quoted(position.get('label') or str(number))}", notes)
            position["pool"] = pool.name
            pool.take_position(position, stated)
        return [position for position, _ in positions]

    def _unbooked(self, portfolios: Sequence[Constituents]) -> list[str]:
        """Only a note, since an event need not trigger every kind of contract on a name."""
        gone = dict.fromkeys(name for names in portfolios for name in names.defaulted)
        return [
            f"{quoted(name)} has defaulted in one pool, and is alive in {listed(alive)}. It may count there too."
            for name in gone
            if (alive := [quoted(pool.name or "") for pool in self.all if pool.spelling_of(name)])
        ]

    def _only(self, among: Sequence[Pool], part: str) -> Pool:
        if len(among) != 1:
            cause = f"The {_WORDS[part]} do not say which pool they are of. Add a column Pool, or set `index`"
            raise in_part(part, doubt("index", cause, [pool.name for pool in among]))
        return among[0]

    def _holder(self, position: Fields, stated: Stated, called: str, notes: list[str]) -> Pool:
        among = [pool for pool in self.all if "portfolio" in pool.fields]
        if stated.pool:
            if (pool := self.find(stated.pool, "positions")) not in among or pool is None:
                cause = f"{called} is on {quoted(stated.pool)}, and there are names only of {self}"
                remedy = "Add its names, or set `index` to take one pool's positions"
                raise in_part("positions", doubt("index", f"{cause}. {remedy}", [each.name for each in among]))
            among = [pool]
        if (name := position.get("name")) is None:
            if len(among) != 1:
                raise RequestError.at(
                    "/positions", f"{called} does not say which pool it is on, of {self}. Add a column Pool"
                )
            return among[0]
        holders = [pool for pool in among if pool.spelling_of(name)]
        if not holders:
            labels = [str(x.get("name")) for pool in among for x in pool.fields["portfolio"].get("names") or ()]
            hint = "".join(f". Did you mean {quoted(near)}?" for near in get_close_matches(name, labels, 1))
            if any(pool.fields["portfolio"].get("realised_loss") for pool in among):
                hint = f". If it has defaulted, take the position out: an explanation still counts its payment{hint}"
            where = quoted(stated.pool) if stated.pool else "any pool"
            raise RequestError.at("/positions", f"{called} is on {quoted(name)}, which is not a name of {where}{hint}")
        currencies = {pool: pool.fields.get("currency") or (pool.index and pool.index.currency) for pool in holders}
        holders = [pool for pool in holders if currencies[pool] == stated.currency and stated.currency] or holders
        if len({currencies[pool] for pool in holders} - {None}) > 1:
            raise RequestError.at(
                "/positions", f"{called} is on {quoted(name)}, which pools of several currencies hold. Write its pool"
            )
        notes += [f"{called} is valued on the curve that {quoted(name)} has in {quoted(holders[0].name or '')}."] * (
            len(holders) > 1
        )
        position["name"] = holders[0].spelling_of(name)
        return holders[0]
