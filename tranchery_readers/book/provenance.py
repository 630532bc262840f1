"""Says where each part of a joined book came from and of which day it is, and warns of what is old or odd."""

import hashlib
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from datetime import date
from functools import cached_property
from typing import Any

from solver.schema.sources import MAX_SOURCE_WARNINGS, PartName
from tranchery_readers.book.answer import BookPart
from tranchery_readers.book.assembly import Assembly
from tranchery_readers.book.joining import Pool
from tranchery_readers.book.moves import Moves
from tranchery_readers.book.parts import INDEX_FIELDS, PARTS, WORDS, BookFile, Fields, Table
from tranchery_readers.table.cells import listed

_LONGEST_WARNING = 1_000


@dataclass(frozen=True)
class _Use:
    """A part of the request. It has no table if it was typed."""

    part: PartName
    pool: Pool | None
    summary: str
    table: Table | None
    can_age: bool = True
    called: str = ""


class Provenance:
    def __init__(self, book: Assembly) -> None:
        self._book, self._previous, self._day = book, book.previous, book.day
        self._uses = sorted(self._find_uses(), key=lambda use: PARTS.index(use.part))
        self._moves: dict[Table, list[str]] = {}

    @cached_property
    def used_files(self) -> set[BookFile]:
        return {use.table.file for use in self._uses if use.table and use.table.file}

    def parts(self) -> list[BookPart]:
        return [self._part(use) for use in self._uses]

    def sources(self) -> list[Fields]:
        """The request's `sources`: one for each file and part, or for each layout if it needed several."""
        found: list[Fields] = []
        digests = {file: _digest(file) for file in self.used_files}
        for use in self._uses:
            table = use.table
            if table is None or (table.file and not digests[table.file]):
                continue
            for source in [self._source(table, digests[table.file])] if table.file else self._kept_sources(use):
                same = next((x for x in found if _identity(x) == _identity(source)), source)
                found += [source] if same is source else []
                named = [use.pool.name] if use.pool and self._book.has_pools else list(table.pools[:1])
                if not (self._book.has_pools or table.file):
                    named = source.get("pools", [])
                _extend(same, "pools", named)
                _extend(
                    same, "warnings", self._moves.get(table, [])[: MAX_SOURCE_WARNINGS - len(same.get("warnings", ()))]
                )
        return found

    def warn(self) -> None:
        """Call it before `sources`, which records the implausible moves."""
        account, stale = self._book.account, dict[date, list[str]]()
        for use, part in zip(self._uses, self.parts(), strict=True):
            if part.stale and part.date:
                stale.setdefault(part.date, []).append(self._called(use))
        for day, parts in sorted(stale.items()):
            account.warn("stale", f"Of {day}, and so older than the valuation date: {listed([*dict.fromkeys(parts)])}.")
        for message in self._left_standing():
            account.warn("kept", message)
        for table, message in self._find_moves():
            account.warn("moved", message)
            if table:
                self._moves.setdefault(table, []).append(message[:_LONGEST_WARNING])

    def _left_standing(self) -> Iterator[str]:
        """A new file of positions may be meant for the whole book, and it replaces only the pools that it names."""
        served: dict[Table, list[Pool | None]] = {}
        for use in self._uses:
            if use.part == "positions" and use.table:
                served.setdefault(use.table, []).append(use.pool)
        for table, pools in served.items() if len(served) > 1 else ():
            later = listed([other.file for other in served if other.rank > table.rank])
            if table.file is None:
                cause = f"The new positions are on other pools, so the previous mark's on {listed(pools)} are kept"
                yield f"{cause}. If they are closed, name their pool in `without`."
            elif later and len(pools) < len(table.pools):
                yield f"The positions on {listed(pools)} are still those of {table.file}, as {later} has none on them."

    def _find_uses(self) -> Iterator[_Use]:
        book, request = self._book, self._book.request
        for pool in book.pools:
            origins, portfolio = pool.origins, pool.portfolio
            if terms := origins.get("pools"):
                said = [pool.fields.get("currency"), "like" in pool.fields and f"like {pool.fields['like']}"]
                yield _Use("pools", pool, ", ".join(map(str, filter(None, said))), terms, can_age=False)
            if pool.has_names:
                count = _counted(portfolio.get("names"), "name") or "one spread for all names"
                yield _Use("portfolio", pool, count, origins.get("portfolio"))
            index = _counted(portfolio.get("index"), "index quote") or "an index spread" * (
                "index_spread_bp" in portfolio
            )
            tranches = _counted(pool.fields.get("quotes"), "tranche quote")
            if tranches and index and origins.get("quotes") is not pool.index_origin:
                yield _Use("quotes", pool, index, pool.index_origin, called="index quote")
                index = ""
            if tranches or index:
                origin = origins.get("quotes") if tranches else pool.index_origin
                yield _Use("quotes", pool, " and ".join(filter(None, (tranches, index))), origin)
            if pool.positions:
                yield _Use("positions", pool, _counted(pool.positions, "position"), origins["positions"])
            if (rate := pool.fields.get("rate", request.get("rate"))) is not None:
                is_flat = isinstance(rate, int | float)
                summary = f"a flat rate of {100 * rate:g}%" if is_flat else _pillars(rate)
                yield _Use("rate", pool, summary, origins.get("rate"), called="rate" * is_flat)
        if request.get("positions") and not any(pool.positions for pool in book.pools):
            yield _Use("positions", None, _counted(request["positions"], "position"), None)
        for code, worth in (request.get("fx") or {}).items() if "currency" in request else ():
            table = book.fx_origins[code] or Table("pools", (), None) if code in book.fx_origins else None
            holder = next((pool for pool in book.pools if pool.fields.get("currency") == code), None)
            yield _Use("pools", holder, f"1 {code} is {worth:g} {request['currency']}", table, called="FX")
        if request.get("scenarios"):
            yield _Use("scenarios", None, _counted(request["scenarios"], "scenario"), book.scenarios, can_age=False)

    def _part(self, use: _Use) -> BookPart:
        table, day, name = use.table, self._day, None
        is_kept, is_typed = bool(table and not table.file), table is None
        if table and table.file:
            name, day = table.file.name, table.date or day
        elif table and self._previous:
            source = next(iter(self._kept_sources(use)), {})
            name, is_typed = source.get("name"), not source
            day = date.fromisoformat(source["date"]) if "date" in source else self._previous.day
        is_stale = bool(use.can_age and day and self._day and day < self._day)
        pool = use.pool.name if use.pool else None
        return BookPart(
            kind=use.part,
            pool=pool,
            summary=use.summary,
            source=name,
            date=day,
            kept=is_kept,
            typed=is_typed,
            stale=is_stale,
        )

    def _called(self, use: _Use) -> str:
        """Without its pool, if the part is of one day in all of them."""
        alike = [x for x in self._uses if (x.part, x.called, x.can_age) == (use.part, use.called, True)]
        is_shared = use.pool is None or len({self._dates[id(x)] for x in alike}) == 1
        return f"the {use.called or WORDS[use.part]}" + ("" if is_shared else f" of {use.pool}")

    @cached_property
    def _dates(self) -> dict[int, date | None]:
        return {id(use): self._part(use).date for use in self._uses}

    def _source(self, table: Table, digest: str | None) -> Fields:
        assert table.file
        day = table.date or self._day
        name = table.file.name and table.file.name.encode(errors="replace").decode()[:255]
        source = {"name": name, "sha256": digest, "kind": table.part, "date": day and str(day), "layout": table.layout}
        currency = table.currency if not self._book.has_pools and len(table.currency or "") == 3 else None
        return source | ({"settled": True} if table.is_settled else {}) | ({"currency": currency} if currency else {})

    def _kept_sources(self, use: _Use) -> list[Fields]:
        assert self._previous and use.table
        pool = use.table.pool if use.part == "rate" else use.pool.name if use.pool else None
        found = self._previous.sources_of(use.part, pool)
        # Of two files of quotes, the index's own comes first.
        found = found[-1:] if use.part == "quotes" and not use.called and self._has_new_index(use) else found
        dropped: tuple[str, ...] = ("pools", "currency") if self._book.has_pools else ()
        dropped += ("warnings",) * (self._previous.day != self._day)
        blank = {"name": None, "sha256": None, "kind": None, "date": None, "layout": None}
        dated = {"date": str(self._previous.day)} if self._previous.day else {}
        return [blank | dated | {x: source[x] for x in source if x not in dropped} for source in found]

    @staticmethod
    def _has_new_index(use: _Use) -> bool:
        return bool(use.pool and use.pool.index_origin and use.pool.index_origin.file)

    def _find_moves(self) -> Iterator[tuple[Table | None, str]]:
        book, previous = self._book, self._previous
        if not (previous and previous.day and self._day):
            return
        moves = Moves(previous.day, self._day)
        for pool in book.pools:
            if (kept := previous.pool_called(pool.name, is_the_only_one=len(book.pools) == 1)) is None:
                continue
            name = pool.name if book.pools[1:] else None
            names, quotes = pool.origins.get("portfolio"), pool.origins.get("quotes")
            if names and names.file:
                yield from ((names, x) for x in moves.of_names(kept.names, names.content | pool.portfolio, name))
            if new := next((x for x in (quotes, pool.index_origin) if x and x.file), None):
                today = {
                    "quotes": pool.fields["quotes"] if quotes else (),
                    "portfolio": pool.portfolio if pool.index_origin else {},
                }
                yield from ((new, message) for message in moves.of_quotes(kept.fields, today, name))
                if kept.quotes.keys() & INDEX_FIELDS and not pool.portfolio.keys() & INDEX_FIELDS:
                    cause = f"The previous mark had an index quote{f' of {pool}' if name else ''}, and today has none"
                    yield new, f"{cause}. The names' own spreads now set the pool's level."
            for table in (x for x in (names, quotes) if x and x.file and previous.day != self._day):
                if _digest(table.file) in (x.get("sha256", "") for x in previous.sources_of(table.part, pool.name)):
                    yield table, f"The {WORDS[table.part]} come from the very file that was marked on {previous.day}."
        if book.request.get("currency") == previous.request.get("currency"):
            for message in moves.of_fx(previous.request.get("fx", {}), book.request.get("fx") or {}):
                yield next(filter(None, book.fx_origins.values()), None), message


def _digest(file: BookFile | None) -> str | None:
    return hashlib.sha256(file.content).hexdigest() if file and isinstance(file.content, bytes) else None


def _identity(source: Fields) -> tuple[object, ...]:
    return tuple(source.get(field) for field in ("name", "sha256", "kind", "date", "layout"))


def _extend(source: Fields, field: str, more: Sequence[object]) -> None:
    if items := list(dict.fromkeys([*source.get(field, ()), *more])):
        source[field] = items


def _counted(items: Any, thing: str) -> str:
    count = len(items) if isinstance(items, list) else 0
    return f"{count:,} {thing}{'s' * (count != 1)}" if count else ""


def _pillars(curve: Any) -> str:
    fields = curve if isinstance(curve, dict) else {}
    return _counted(fields.get("tenors") or fields.get("dates") or fields.get("times"), "pillar") or "a curve"
