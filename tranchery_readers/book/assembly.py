"""Puts a request together from the tables that stand, the fields that were given, and the previous mark's settings."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field
from datetime import date

from solver.schema import RequestError
from solver.schema.mark import MarkResult
from solver.schema.sources import PartName
from tranchery_readers.book.answer import Account
from tranchery_readers.book.currencies import Curves, books_currency, currency_of, rates_in, stated_rates
from tranchery_readers.book.joining import Pool, Pools, join_one_pool
from tranchery_readers.book.parts import CREDIT_FIELDS, INDEX_FIELDS, PARTS, Fields, Table, newest_first, not_replaced
from tranchery_readers.book.previous import Previous
from tranchery_readers.indices import pools_matching
from tranchery_readers.table.cells import listed, quoted

_FEWEST_NAMES = 5  # fewer, in a pool that nothing refers to, are likely another pool's under a misspelt label
_OF_A_POOL = ("portfolio", "quotes", "fits")


@dataclass
class Assembly:
    """It goes on after a fault, so that a draft shows as much as can be joined."""

    day: date | None
    request: Fields
    """At first the fields that were given, over the previous mark's settings."""
    previous: Previous | None
    curves: Curves
    account: Account
    saved: MarkResult | None = None
    """A mark that lends its fits."""
    replace_index: bool = False
    dropped: Sequence[str] = ()
    """Fields of the previous mark that are not to be kept."""

    pools: list[Pool] = field(default_factory=list, init=False)
    has_pools: bool = field(default=False, init=False)
    scenarios: Table | None = field(default=None, init=False)
    fx_origins: dict[str, Table | None] = field(default_factory=dict, init=False)
    """The table that gave each exchange rate, or None if it is kept. One that was typed has no entry."""
    faults: list[RequestError] = field(default_factory=list, init=False)

    def join(self, tables: Sequence[Table]) -> None:
        named = not_replaced([table for table in tables if table.pools], "portfolio", is_one_pool=False)
        self.has_pools = bool(named[1:] or self.request.get("pools") or newest_first(tables, "pools"))
        has_one = len({table.pool for table in named}) < 2
        standing: dict[PartName, list[Table]] = {part: [] for part in PARTS}
        for part in PARTS:
            with self._step():
                standing[part] = not_replaced(tables, part, has_one and not self.request.get("pools"))
        self.scenarios = next(iter(standing["scenarios"]), None)
        self.request |= {"scenarios": self.scenarios.content} if self.scenarios else {}
        if self.has_pools:
            self._join_pools(standing)
        else:
            self._join_one_pool(standing)

    @contextmanager
    def _step(self) -> Iterator[None]:
        try:
            yield
        except RequestError as error:
            self.faults.append(error)

    def _keep_settings(self, pool: Pool, is_the_only_one: bool) -> None:
        kept = self.previous.pool_called(pool.name, is_the_only_one) if self.previous else None
        settings = {name: x for name, x in kept.settings.items() if name not in self.dropped} if kept else {}
        portfolio = settings.pop("portfolio", {}) | pool.portfolio
        pool.fields |= {name: x for name, x in settings.items() if name not in pool.fields}
        pool.fields |= {"portfolio": portfolio} if portfolio else {}

    def _join_one_pool(self, tables: dict[PartName, list[Table]]) -> None:
        request = self.request
        request.pop("pools", None)
        books = str(request.pop("currency", None) or "").upper()
        self.pools = [pool := Pool(None, request)]
        with self._step():
            join_one_pool(pool, tables, self.replace_index, self.account)
        self._keep_settings(pool, is_the_only_one=True)
        request |= {"positions": pool.positions} if "positions" in pool.origins else {}
        if self.day:
            pool.date_its_tenors(self.day, self.account)
        currency = None
        with self._step():
            kept = self.previous.pool_called(pool.name, is_the_only_one=True) if self.previous else None
            currency = currency_of(pool) or (kept.currency if kept and "currency" not in self.dropped else None)
            currency = self._discount_one_pool(pool, currency, books)
        with self._step():
            request |= {"fits": self._lent_to_one_pool(pool, self.saved)} if self.saved else {}
        request |= {"currency": books} if books else {}
        if books and currency is None:
            self.account.warn("assumed", f"No file says which currency the pool is in, so it is taken to be {books}.")
        if books and currency not in (None, books):
            # Only a request with pools can report in another currency than its pool's.
            own: Fields = {part: request.pop(part) for part in _OF_A_POOL if part in request}
            pool.name, pool.fields, self.has_pools = pool.name or currency, {"currency": currency} | own, True
            request["pools"] = [{"name": pool.name} | pool.fields]
        if books:
            with self._step():
                self._exchange(books, [currency or books], [])

    def _discount_one_pool(self, pool: Pool, currency: str | None, books: str) -> str | None:
        """Returns the pool's currency, for which its curve may be the only evidence."""
        is_typed = "rate" in pool.fields or "rate" in self.dropped
        try:
            self.curves.discount(pool, currency, True, is_typed)
        except RequestError:
            if currency or not books:
                raise
            self.curves.discount(pool, books, True, is_typed)  # the book's currency chooses among several curves
        self._say_if_foreign(pool, currency)
        return currency or (pool.origins["rate"].currency if "rate" in pool.origins else None)

    def _say_if_foreign(self, pool: Pool, currency: str | None) -> None:
        if currency and (curve := pool.origins.get("rate")) and curve.currency not in (None, currency):
            self.account.warn("assumed", f"The positions in {currency} are discounted on a curve of {curve.currency}.")

    @staticmethod
    def _lent_to_one_pool(pool: Pool, saved: MarkResult) -> list[Fields]:
        fitted = [str(name) for name in dict.fromkeys(fit.pool for fit in saved.fits)]
        matches = pools_matching(pool.name or "", fitted) if fitted[1:] else []
        if fitted[1:] and len(matches) != 1:
            cause = f"The saved mark has fits of {listed([quoted(name) for name in fitted])}"
            raise RequestError.at("/fits", f"{cause}. Give this pool a name, and the one that it is `like`")
        return saved.lent_fits(next(iter(matches), None))

    def _join_pools(self, tables: dict[PartName, list[Table]]) -> None:
        request, pools = self.request, Pools(self.account)
        with self._step():
            pools.take_terms(tables["pools"], request.pop("pools", None) or [])
        with self._step():
            pools.take_names(tables["portfolio"])
        with self._step():
            pools.take_quotes(tables["quotes"], self.replace_index)
        with self._step():
            pools.take_positions(tables["positions"])
        # A portfolio that only has settings, such as a recovery, holds for every pool.
        shared = request.get("portfolio") or {}
        shared = {} if shared.keys() & {*CREDIT_FIELDS, *INDEX_FIELDS} else request.pop("portfolio", None) or {}
        for pool in pools.all:
            pool.fields |= {"portfolio": shared | pool.portfolio} if shared and pool.has_names else {}
            self._keep_settings(pool, is_the_only_one=len(pools.all) == 1)
            with self._step():
                self._lend(pool, pools)
        self.pools = _needed(pools) if pools.positions and not self.faults else pools.all
        with self._step():
            self._check(pools)
        if tables["portfolio"] or tables["pools"] or self.curves.are_offered:
            with self._step():
                self._give_currencies(tables["pools"])
        request |= {"positions": pools.positions} if pools.positions else {}
        request["pools"] = [{"name": pool.name, **pool.fields} for pool in self.pools]

    def _lend(self, pool: Pool, pools: Pools) -> None:
        """Spells its `like` as that pool is named. A saved mark lends its namesake's fits, or those of its `like`."""
        like, saved = pool.fields.get("like"), self.saved
        if like and (other := pools.find(str(like), "pools")) and other.has_names:
            pool.fields["like"] = other.name
            return
        fitted = list(dict.fromkeys(fit.pool for fit in saved.fits)) if saved else []
        matches: list[str | None] = [*pools_matching(str(like or pool.name), [name for name in fitted if name])]
        if fitted == [None] and not pool.fields.get("quotes"):
            matches = [None]
        if saved and len(matches) == 1:
            pool.fields.pop("like", None)
            pool.fields["fits"] = saved.lent_fits(matches[0])
        elif like and (pool.positions or pool.has_names):
            raise RequestError.at("/pools", f"{pool} is like {quoted(str(like))}, and there are names only of {pools}")

    def _check(self, pools: Pools) -> None:
        spare = [pool for pool in pools.all if pool not in self.pools]
        for pool in spare:
            if pool.fields.keys() == {"portfolio"} and 0 < len(pool.labels) < _FEWEST_NAMES:
                cause = f"{pool} has few names, and no other file knows it"
                raise RequestError.at(
                    "/portfolio", f"{cause}. If it is a slip for another of {pools}, mend it; if not, delete it"
                )
        if spare:
            self.account.warn("unused", f"Left out {listed(spare)}, with no positions.")
        for pool in self.pools:
            if self.day:
                pool.date_its_tenors(self.day, self.account)
            if not pool.has_names:
                raise RequestError.at("/portfolio", f"There are no names of {pool}, only of {pools}")
            has_model = self.request.get("model") or self.request.get("fits")
            if not (has_model or any(map(pool.fields.get, ("quotes", "fits", "model", "like")))):
                cause = f"{pool} has no tranche quotes. Give them, or the pool that it is `like`"
                raise RequestError.at("/pools", f"{cause}, which may stand in a column Like of a table of the pools")

    def _give_currencies(self, tables: Sequence[Table]) -> None:
        found = {pool.name: currency_of(pool) for pool in self.pools}
        for pool in self.pools:
            found[pool.name] = found[pool.name] or found.get(pool.fields.get("like"))
        stated = [currency for currency in dict.fromkeys(found.values()) if currency]
        with self._step():
            self._exchange(str(self.request.get("currency") or "").upper(), stated, tables)
        is_typed = "rate" in self.request or "rate" in self.dropped
        for pool in self.pools:
            if found[pool.name] is None and stated[1:]:
                raise RequestError.at("/pools", f"The book has several currencies, and {pool} states none")
            currency = found[pool.name] or self.request.get("currency")
            pool.fields |= {"currency": currency} if currency else {}
            self.curves.discount(pool, currency, len(stated) < 2, is_typed or "rate" in pool.fields)
            self._say_if_foreign(pool, currency)
        # The rate that the previous mark had for all its pools stays in its place.
        shared = self.previous.request.get("rate") if self.previous and not is_typed else None
        sharing = [x for x in self.pools if "rate" in x.origins and x.origins["rate"].content is shared]
        if sharing and (isinstance(shared, int | float) or len(sharing) == len(self.pools)):
            self.request["rate"] = shared
            for pool in sharing:
                del pool.fields["rate"]
        if len({pool.fields.get("currency") for pool in self.pools if "rate" not in pool.fields}) > 1:
            self.account.remark(f"One rate discounts {listed(stated)} alike.")

    def _exchange(self, given: str, stated: Sequence[str], tables: Sequence[Table]) -> None:
        """Sets the book's `currency` and `fx`."""
        rates, origins = stated_rates(tables, None if "fx" in self.dropped else self.previous)
        typed = {str(code).upper(): worth for code, worth in (self.request.get("fx") or {}).items()}
        book = books_currency(given, stated, rates | typed)
        self.request |= {"currency": book} if book else {}
        # A rate that no pool needs, as the dollar's for a CRIF, stays if a person asked for it.
        of_pools = {pool.currency for pool in self.previous.pools} if self.previous else set()
        asked = [
            code for code in (self.previous.request.get("fx", ()) if self.previous else ()) if code not in of_pools
        ]
        fx = rates_in(book, stated, rates, typed)
        fx = {code: worth for code, worth in fx.items() if code != book and code in (*stated, *typed, *asked)}
        self.request |= {"fx": fx} if fx else {}
        self.fx_origins = {code: origins[code] for code in fx if code not in typed}
        for code, worth in fx.items():
            self.account.remark(f"One {code} is worth {worth:g} {book}.")


def _needed(pools: Pools) -> list[Pool]:
    """Those with positions, and those that these are like. Any other would only cost a fit."""
    names = {pool.name for pool in pools.all if pool.positions}
    for _ in pools.all:
        names |= {pool.fields.get("like") for pool in pools.all if pool.name in names}
    return [pool for pool in pools.all if pool.name in names]
