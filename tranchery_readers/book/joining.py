"""Joins the tables into pools, and checks them against each other. Each pool takes the newest table of each kind."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from datetime import date
from difflib import get_close_matches
from itertools import combinations

from solver.schema import RequestError
from solver.schema.sources import PartName
from solver.tenor import Tenor
from tranchery_readers.book.answer import Account
from tranchery_readers.book.parts import CREDIT_FIELDS, INDEX_FIELDS, WORDS, Fields, Table, which_file
from tranchery_readers.indices import IndexName, could_be_one_pool, index_named, pools_matching
from tranchery_readers.results import Stated
from tranchery_readers.table.cells import listed, quoted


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
    origins: dict[PartName, Table] = field(default_factory=dict)
    """The table that gave each part. A part that was given as a field has none."""
    index_origin: Table | None = None

    def __post_init__(self) -> None:
        self.is_called(self.name)

    def __str__(self) -> str:
        return quoted(self.name or "")

    @property
    def portfolio(self) -> Fields:
        portfolio: Fields = self.fields.get("portfolio") or {}
        return portfolio

    @property
    def has_names(self) -> bool:
        return any(field in self.portfolio for field in CREDIT_FIELDS)

    @property
    def labels(self) -> list[str]:
        names = self.portfolio.get("names")
        return [str(x.get("name")) for x in names if isinstance(x, dict)] if isinstance(names, list) else []

    def is_called(self, label: str | None) -> None:
        """Each file may add to what is known of its index."""
        other = index_named(label or "")
        self.index = self.index.completed_by(other) if self.index else other

    def take_names(self, table: Table) -> None:
        if "portfolio" in self.origins or (self.has_names and table.file is None):
            return
        settings = {name: value for name, value in self.portfolio.items() if name not in CREDIT_FIELDS}
        self.fields["portfolio"] = settings | table.content if table.file else table.content | settings
        self.origins["portfolio"] = table
        self.is_called(table.pool)

    def take_quotes(self, table: Table, replace_index: bool) -> None:
        """An index quote that was given as a field stays, unless a file's is to `replace_index`."""
        if "quotes" in self.origins or ("quotes" in self.fields and table.file is None):
            return
        index = {name: table.content[name] for name in INDEX_FIELDS if name in table.content}
        is_typed = any(map(self.portfolio.get, INDEX_FIELDS)) and not (replace_index and table.file)
        if index and not (self.index_origin or is_typed):
            self.fields["portfolio"] = {x: self.portfolio[x] for x in self.portfolio if x not in INDEX_FIELDS} | index
            self.index_origin = table
        if not table.is_index_only:
            self.fields["quotes"], self.origins["quotes"] = table.content["quotes"], table
        self.is_called(table.pool)

    def take_position(self, position: Fields, stated: Stated, table: Table) -> None:
        self.positions.append(position)
        self.held_in |= {stated.currency: None} if stated.currency else {}
        self.origins["positions"] = table
        self.is_called(stated.pool)

    def spelling_of(self, name: str) -> str | None:
        """How the pool spells a name that is given in any case."""
        labels = self.labels
        return name if name in labels else next((x for x in labels if x.casefold() == name.casefold()), None)

    def date_its_tenors(self, today: date, account: Account) -> None:
        """One file may state the series that another file's tenors belong to."""
        launches = self.index.launches() if self.index else set()
        quotes = self.fields["quotes"] if "quotes" in self.origins else ()
        index = self.portfolio.get("index", ()) if self.index_origin else ()
        for each in (*quotes, *index, *self.positions) if len(launches) == 1 else ():
            tenor = None if "name" in each else Tenor.parse(each["maturity"])
            if tenor and (end := tenor.maturity(min(launches))) != tenor.maturity(today):
                each["maturity"] = str(end)
                account.remark(f"{tenor} of {self.index} ends on {end}.")


def join_one_pool(pool: Pool, tables: dict[PartName, list[Table]], replace_index: bool, account: Account) -> None:
    """All the tables must be of it. The pool takes them first, so that a draft shows them even if they disagree."""
    for table in tables["portfolio"]:
        pool.take_names(table)
    # What is kept of another pool must not stand in silence beside new positions or quotes.
    held = [x for x in tables["positions"] if x.file] or tables["positions"]
    for table in held:
        for position, stated in table.content:
            position |= {"name": pool.spelling_of(position["name"]) or position["name"]} if "name" in position else {}
            pool.take_position(position, stated, table)
    labels = [x.pool for x in (pool.origins.get("portfolio"), *held[:1]) if x and x.pool]
    pool.name = next(iter(labels), None)
    if (on := list(dict.fromkeys(label for table in held for label in table.pools)))[1:]:
        cause = f"The positions are on {listed([quoted(label) for label in on])}, and the names are of one pool"
        remedy = "Give every pool's names and quotes, with a column Pool; or set `index` to take one pool's positions"
        raise held[0].asks("index", f"{cause}. {remedy}", on)
    for table in _quotes_of(tables["quotes"], labels, account):
        pool.take_quotes(table, replace_index)
    taken = [pool.origins[part] for part in ("portfolio", "positions", "quotes") if part in pool.origins]
    pool.name = next((table.pool for table in taken if table.pool), None)
    for one, other in combinations((table for table in taken if table.pool), 2):
        if not could_be_one_pool(str(one.pool), str(other.pool)):
            mine, theirs = (quoted(str(table.pool)) for table in (one, other))
            cause = f"The {WORDS[one.part]} are of {mine}, and the {WORDS[other.part]} of {theirs}"
            remedy = "Give the files of one pool, or all pools' in each. If they are one pool, set `index` to none"
            raise (other if other.rank > one.rank else one).asks("index", f"{cause}. {remedy}", ["none"])
    if pool.name and (unnamed := [table for table in taken if table.file and not table.pool]):
        _say_assumed(unnamed, pool, account)


def _quotes_of(offered: Sequence[Table], labels: Sequence[str], account: Account) -> Sequence[Table]:
    """Of the quotes of several pools, those of the only one that the other tables could be of."""
    pools = list(dict.fromkeys(table.pool for table in offered if table.file and table.pool))
    if not pools[1:]:
        return offered
    fitting = [pool for pool in pools if labels and all(could_be_one_pool(label, pool) for label in labels)]
    if len(fitting) != 1:
        cause = f"The quotes are of {listed([quoted(pool) for pool in pools])}, and the names of one pool"
        raise offered[0].asks("index", f"{cause}. Set `index` to its quotes", pools)
    account.remark(f"Of the quotes, those of {quoted(fitting[0])} are used.")
    return [table for table in offered if table.pool in (None, fitting[0]) or table.file is None]


def _say_assumed(tables: Sequence[Table], pool: Pool, account: Account) -> None:
    parts = " and the ".join(WORDS[table.part] for table in tables)
    account.warn("assumed", f"The {parts} do not say which pool they are of, and are taken to be of {pool}.")


class Pools:
    """A book's pools, found by any spelling of their names."""

    def __init__(self, account: Account) -> None:
        self.all: list[Pool] = []
        self.positions: list[Fields] = []
        self._account = account

    def __str__(self) -> str:
        return listed([str(pool) for pool in self.all if pool.has_names])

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

    def take_terms(self, tables: Sequence[Table], typed: Sequence[Fields]) -> None:
        """Each pool's currency and `like`, from its newest row; and over them the fields that were given for it."""
        for table in tables:
            for row in table.content:
                if (pool := self.named(row["name"], "pools")).origins.setdefault("pools", table) is table:
                    pool.fields |= {name: row[name] for name in row if name not in ("name", "fx")}
        for fields in typed:
            self.named(str(fields.get("name", "")), "pools").fields |= {x: fields[x] for x in fields if x != "name"}

    def take_names(self, tables: Sequence[Table]) -> None:
        known = len(self.all)
        for table in (table for table in tables if table.pool):
            self.named(str(table.pool), "portfolio").take_names(table)
        # The order of the pools must not depend on that in which their files came.
        self.all[known:] = sorted(self.all[known:], key=_file_of_names)
        for table in (table for table in tables if not table.pool):
            pool = self._only([pool for pool in self.all if not pool.has_names] or self.all, table)
            pool.origins.pop("portfolio", None)
            pool.take_names(table)
        # Only a remark, since a credit event need not trigger every kind of contract on a name.
        for name in dict.fromkeys(name for table in tables for name in table.defaulted):
            if alive := [pool for pool in self.all if pool.spelling_of(name)]:
                said = f"{quoted(name)} has defaulted in one pool, and is alive in {listed(alive)}"
                self._account.remark(f"{said}. It may count there too.")

    def take_quotes(self, tables: Sequence[Table], replace_index: bool) -> None:
        for table in tables:
            unlike = [pool for pool in self.all if "like" not in pool.fields]
            found = self.find(table.pool, "quotes") if table.pool else self._only(unlike, table)
            if found and found.has_names:
                found.take_quotes(table, replace_index)
            elif not (found or index_named(table.pool or "")):  # a slip in one row's pool would lose that quote
                cause = f"There are quotes of {quoted(table.pool or '')}, and names only of {self}"
                raise RequestError.at("/quotes", cause)
            else:
                message = f"The quotes of {quoted(table.pool or '')} are not used: there are no names of it."
                self._account.warn("unused", message)

    def take_positions(self, tables: Sequence[Table]) -> None:
        """They stay in their file's order. Those of several files go by pool."""
        for table in tables:
            if not table.pools and any(len(x.pools) > 1 for x in tables):
                self._only([pool for pool in self.all if pool.has_names], table)
            for number, (position, stated) in enumerate(table.content, start=1):
                if stated.pool and _is_taken(self.find(stated.pool, "positions"), table):
                    continue
                pool = self._holder(position, stated, f"Position {quoted(position.get('label') or str(number))}", table)
                if not _is_taken(pool, table):
                    position["pool"] = pool.name
                    pool.take_position(position, stated, table)
                    self.positions.append(position)
        if len({pool.origins["positions"] for pool in self.all if pool.positions}) > 1:
            self.positions = [position for pool in self.all for position in pool.positions]

    def _only(self, among: Sequence[Pool], table: Table) -> Pool:
        if len(among) != 1:
            cause = f"The {WORDS[table.part]} do not say which pool they are of. Add a column Pool, or set `index`"
            raise table.asks("index", cause, [pool.name for pool in among])
        if self.all[1:]:
            _say_assumed([table], among[0], self._account)
        return among[0]

    def _holder(self, position: Fields, stated: Stated, called: str, table: Table) -> Pool:
        among = [pool for pool in self.all if pool.has_names]
        if stated.pool:
            if (pool := self.find(stated.pool, "positions")) not in among or pool is None:
                cause = f"{called} is on {quoted(stated.pool)}, and there are names only of {self}"
                remedy = "Add its names, or set `index` to take one pool's positions"
                raise table.asks("index", f"{cause}. {remedy}", [each.name for each in among])
            among = [pool]
        if (name := position.get("name")) is not None:
            return self._holder_of_name(position, name, stated, called, among)
        if len(among) != 1:
            cause = f"{called} does not say which pool it is on, of {self}. Add a column Pool"
            if table.pools:
                raise RequestError.at("/positions", cause)
            raise table.asks("index", f"{cause}, or set `index`", [each.name for each in among])
        return among[0]

    def _holder_of_name(self, position: Fields, name: str, stated: Stated, called: str, among: list[Pool]) -> Pool:
        holders = [pool for pool in among if pool.spelling_of(name)]
        if not holders:
            labels = [label for pool in among for label in pool.labels]
            hint = "".join(f". Did you mean {quoted(near)}?" for near in get_close_matches(name, labels, 1))
            if any(pool.portfolio.get("realised_loss") for pool in among):
                hint = f". If it has defaulted, take the position out: an explanation still counts its payment{hint}"
            where = quoted(stated.pool) if stated.pool else "any pool"
            raise RequestError.at("/positions", f"{called} is on {quoted(name)}, which is not a name of {where}{hint}")
        currencies = {pool: pool.fields.get("currency") or (pool.index and pool.index.currency) for pool in holders}
        holders = [pool for pool in holders if currencies[pool] == stated.currency and stated.currency] or holders
        if len({currencies[pool] for pool in holders} - {None}) > 1:
            cause = f"{called} is on {quoted(name)}, which pools of several currencies hold. Write its pool"
            raise RequestError.at("/positions", cause)
        if holders[1:]:
            self._account.remark(f"{called} is valued on the curve that {quoted(name)} has in {holders[0]}.")
        position["name"] = holders[0].spelling_of(name)
        return holders[0]


def _file_of_names(pool: Pool) -> str:
    file = pool.origins["portfolio"].file
    return (file and file.name) or ""


def _is_taken(pool: Pool | None, table: Table) -> bool:
    """Whether another table has given the pool its positions."""
    origin = pool.origins.get("positions", table) if pool else table
    if origin is not table and origin.rank == table.rank:
        raise which_file([origin, table])
    return origin is not table
