"""A mark's request, from its files."""

import re
from collections.abc import Iterable, Mapping, Sequence
from datetime import date
from typing import Any

from pydantic import BaseModel, ValidationError

from solver.schema.base import RequestError, with_parts
from solver.schema.json_body import parse_json
from solver.schema.mark import MarkResult
from tranchery_readers.book.currencies import currency_of, curve_in, in_currencies
from tranchery_readers.book.joining import Fields, Pool, Pools, one_pool
from tranchery_readers.book.parts import OPTIONS, OnRead, Parts, parts_in
from tranchery_readers.frames import json_of
from tranchery_readers.indices import pools_matching
from tranchery_readers.library import File, checked_options, content_of, is_file, source_of
from tranchery_readers.opening import Source
from tranchery_readers.options import BookOptions, FileOptions
from tranchery_readers.results import Book, Constituents, Curve, Parsed, Positions, Quotes
from tranchery_readers.table.cells import doubt, listed, quoted

_FEWEST_NAMES = 5  # fewer, in a pool that nothing refers to, are likely another's under a misspelt label
_NEEDED = {"portfolio": "names", "positions": "positions"}


def mark_request(
    valuation_date: date | str,
    portfolio: File | Constituents | Mapping[str, Any] | None = None,
    quotes: File | Quotes | list[Any] | None = None,
    positions: File | Positions | list[Any] | None = None,
    rate: File | Curve | Mapping[str, Any] | float | None = None,
    *,
    options: Mapping[str, Mapping[str, Any]] | None = None,
    on_read: OnRead | None = None,
    **fields: Any,
) -> dict[str, Any]:
    """A mark's request, as JSON would have it. Each part is a file, what a reader made of one, or the field itself.

    One workbook or folder may hold the whole book: give it as `portfolio`, and leave out the parts that it has. Files
    with several pools make a request with `pools`. The valuation date settles a file of several days.

    `options` has the readers' options by part, as in `{"portfolio": {"tier": "SNRFOR"}}`, and `on_read(part, parsed)`
    gets each file's notes. Other `fields`, such as `label` or `fx`, go into the request: `pools` and `scenarios` may be
    files, and `fits` a mark or the path of a saved one. A fault's pointer starts with its part.
    """
    given = {"portfolio": portfolio, "quotes": quotes, "positions": positions, "rate": rate, **fields}
    given = {name: value for name, value in given.items() if value is not None or name in fields}
    saved = given.pop("fits") if isinstance(given.get("fits"), MarkResult) or is_file(given.get("fits")) else None
    files = {part: source_of(given.pop(part)) for part in OPTIONS if is_file(given.get(part))}
    if "portfolio" in files and any(part is None for part in (quotes, positions, rate)):
        files = {part: files["portfolio"] for part in parts_in(files["portfolio"]) if part not in given} | files
    request = json_of({"valuation_date": valuation_date, **given})
    parts = {part: request.pop(part) for part in OPTIONS if isinstance(request.get(part), Parsed)}
    return completed(request, {**parts, **files}, options, on_read, saved and saved_mark(saved))


def parse_book(data: Source, options: BookOptions) -> Book:
    """One workbook, or a set of files by their names, that holds a whole book."""
    notes: list[str] = []

    def keep(part: str, found: Parsed) -> None:
        notes.extend([f"{found.summary()}.", *found.notes] if part != "book" else found.notes)

    files = dict.fromkeys(parts_in(data), data)
    told = options_by_part(options.read)
    request = completed({"valuation_date": options.valuation_date or _stated_day(files, told)}, files, told, keep)
    return Book(request=request, notes=list(dict.fromkeys(notes)), columns=[])


def _stated_day(files: Mapping[str, Source], options: Mapping[str, Mapping[str, Any]]) -> date:
    parts = Parts(
        None, {part: files[part] for part in ("portfolio", "quotes") if part in files}, options, lambda *_: None
    )
    days = sorted({each.date for each in (*parts.portfolios, *parts.quotes) if each.date})
    if len(days) != 1:
        raise doubt("valuation_date", "The files do not state one day. Set `valuation_date`", days)
    return days[0]


def options_by_part(answers: Iterable[str]) -> dict[str, dict[str, str]]:
    """Of texts such as `positions.long=sell`. The rates' part is also called `curve`."""
    options: dict[str, dict[str, str]] = {}
    for answer in answers:
        if not (found := re.fullmatch(rf"(curve|{'|'.join(OPTIONS)})\.([\w-]+)=(.*)", answer)):
            parts = ", ".join(OPTIONS).replace("rate", "curve")
            raise RequestError.at("/read", f"It should be like positions.long=sell, for one of {parts}")
        options.setdefault(found[1].replace("curve", "rate"), {})[found[2].replace("-", "_")] = found[3]
    return options


def saved_mark(given: MarkResult | File) -> MarkResult:
    if isinstance(given, MarkResult):
        return given
    try:
        saved = parse_json(content_of(given, most=2**28))
        return MarkResult.model_validate(saved.get("result", saved) if isinstance(saved, dict) else saved)
    except (RequestError, ValidationError):
        raise RequestError.at("/fits", "The file holds no mark that was saved as JSON") from None


def completed(
    request: Fields,
    files: Mapping[str, Source | Parsed],
    options: Mapping[str, Mapping[str, Any]] | None = None,
    on_read: OnRead | None = None,
    saved: MarkResult | None = None,
    replace_index: bool = False,
) -> Fields:
    """The request, with what the files hold in place of its own fields.

    An index quote that the request has stays, unless the quotes have one and are to `replace_index`.
    """
    day = checked_options(FileOptions, {"valuation_date": request.get("valuation_date")}).valuation_date
    if day is None:
        raise RequestError.at("/valuation_date", "Field required")
    unread = [part for part in files if not isinstance(files[part], Parsed)]
    if unused := [part for part, given in (options or {}).items() if given and part not in unread]:
        raise RequestError.at("/options", f"{unused[0]!r} is not among the parts that are files: {', '.join(unread)}")
    parts = Parts(day, files, options or {}, on_read or (lambda *_: None))
    request, notes = with_parts(request | {"valuation_date": str(day)}), list[str]()
    if lacking := [
        what for part, what in _NEEDED.items() if not {part, "pools"} & request.keys() and part not in files
    ]:
        raise RequestError.at("", f"The files hold no table of {' or of '.join(lacking)}")
    request |= {"scenarios": parts.scenarios.as_field()} if parts.scenarios else {}
    table = [terms.model_dump(exclude_none=True, exclude={"fx"}) for terms in parts.pools]
    own = [_as_fields(pool, "pools") for pool in _as_list(request.pop("pools", None) or [])]
    if len(parts.portfolios) > 1 or own or table:
        request = _with_pools(parts, request, Pools([*table, *own]), saved, replace_index, notes)
    else:
        request = _with_one_pool(parts, request, saved, replace_index, notes)
    if notes:
        parts.on_read("book", Book(request=request, notes=list(dict.fromkeys(notes)), columns=[]))
    return request


def _as_list(pools: object) -> Sequence[object]:
    if not isinstance(pools, list):
        raise RequestError.at("/pools", "Input should be a list")
    return pools


def _as_fields(given: object, part: str) -> Fields:
    fields = given.model_dump(mode="json", exclude_unset=True) if isinstance(given, BaseModel) else given
    if not isinstance(fields, dict):
        raise RequestError.at(f"/{part}", "Input should be an object")
    fields = with_parts(fields)
    return fields | ({"portfolio": _as_fields(fields["portfolio"], "portfolio")} if "portfolio" in fields else {})


def _without_index(fields: Fields) -> Fields:
    portfolio = {name: x for name, x in fields.get("portfolio", {}).items() if name not in ("index", "index_spread_bp")}
    return fields | {"portfolio": portfolio} if "portfolio" in fields else fields


def _with_one_pool(
    parts: Parts, request: Fields, saved: MarkResult | None, replace_index: bool, notes: list[str]
) -> Fields:
    request = _as_fields(request, "")
    books = str(request.pop("currency", None) or "").upper()
    pool = one_pool(
        parts, _without_index(request) if replace_index and any(x.index for x in parts.quotes) else request, notes
    )
    _date_tenors(parts, pool, notes)
    currency, request = currency_of(pool), pool.fields
    request |= {"positions": pool.positions} if parts.positions else {}
    request |= {"rate": curve.as_field()} if (curve := curve_in(parts, currency, is_the_only_one=True)) else {}
    if saved:
        fitted = [str(name) for name in dict.fromkeys(fit.pool for fit in saved.fits)]
        matches = pools_matching(pool.name or "", fitted) if fitted[1:] else []
        if fitted[1:] and len(matches) != 1:
            cause = f"The saved mark has fits of {listed([quoted(name) for name in fitted])}"
            raise RequestError.at("/fits", f"{cause}. Give this pool a name, and the one that it is `like`")
        request["fits"] = saved.lent_fits(next(iter(matches), None))
    if not books or currency in (None, books):
        return request | ({"currency": books} if books else {})
    # Only a request with pools can report in another currency than its pool's.
    own: Fields = {part: request.pop(part) for part in ("portfolio", "quotes", "fits") if part in request}
    pools = [{"name": pool.name or currency, "currency": currency} | own]
    return {**request, "currency": books, "pools": pools}


def _date_tenors(parts: Parts, pool: Pool, notes: list[str]) -> None:
    index = pool.fields.get("portfolio", {}).get("index") or []
    read = [quote for each in parts.quotes for quote in each.model_dump(mode="json", exclude_unset=True)["index"]]
    quotes = [*pool.fields.get("quotes", ()), *(quote for quote in index if quote in read)] if parts.quotes else []
    assert parts.day is not None
    pool.date_its_tenors(parts.day, [quote for quote in quotes if isinstance(quote, dict)], notes)


def _with_pools(
    parts: Parts, request: Fields, pools: Pools, saved: MarkResult | None, replace_index: bool, notes: list[str]
) -> Fields:
    for quotes in (quotes for quotes in parts.quotes if replace_index and quotes.index):
        for pool in pools.all if quotes.pool is None else filter(None, [pools.find(quotes.pool, "quotes")]):
            pool.fields = pool.fields if "like" in pool.fields else _without_index(pool.fields)
    positions = pools.take(parts, notes)
    for pool in pools.all:
        _lend(pool, pools, saved)
    needed = _needed(pools, by_positions=bool(positions))
    spare = [pool for pool in pools.all if pool not in needed]
    for pool in spare:
        if pool.fields.keys() == {"portfolio"} and 0 < len(pool.fields["portfolio"].get("names", ())) < _FEWEST_NAMES:
            cause = f"{quoted(pool.name or '')} has few names, and no other file knows it"
            raise RequestError.at(
                "/portfolio", f"{cause}. If it is a slip for another of {pools}, mend it; if not, delete it"
            )
    if spare:
        notes.append(f"Left out {listed([quoted(pool.name or '') for pool in spare])}, with no positions.")
    for pool in needed:
        _date_tenors(parts, pool, notes)
        if "portfolio" not in pool.fields:
            raise RequestError.at("/portfolio", f"There are no names of {quoted(pool.name or '')}, only of {pools}")
        if not (request.get("model") or any(map(pool.fields.get, ("quotes", "fits", "model", "like")))):
            cause = f"{quoted(pool.name or '')} has no tranche quotes. Give them, or the pool that it is `like`"
            raise RequestError.at("/pools", f"{cause}, which may stand in a column Like of a table of the pools")
    request |= in_currencies(parts, needed, request, notes) if parts.portfolios or "rate" in parts.given else {}
    request |= {"positions": positions} if positions else {}
    return request | {"pools": [{"name": pool.name, **pool.fields} for pool in needed]}


def _lend(pool: Pool, pools: Pools, saved: MarkResult | None) -> None:
    """Spells its `like` as that pool is named. A saved mark lends its namesake's fits, or those of its `like`."""
    like = pool.fields.get("like")
    if like and (other := pools.find(str(like), "pools")) and "portfolio" in other.fields:
        pool.fields["like"] = other.name
        return
    fitted = list(dict.fromkeys(fit.pool for fit in saved.fits)) if saved else []
    matches: list[str | None] = [*pools_matching(str(like or pool.name), [name for name in fitted if name])]
    if fitted == [None] and not pool.fields.get("quotes"):
        matches = [None]
    if saved and len(matches) == 1:
        pool.fields = {name: x for name, x in pool.fields.items() if name != "like"} | {
            "fits": saved.lent_fits(matches[0])
        }
    elif like and (pool.positions or "portfolio" in pool.fields):
        cause = f"{quoted(pool.name or '')} is like {quoted(str(like))}, and there are names only of {pools}"
        raise RequestError.at("/pools", cause)


def _needed(pools: Pools, by_positions: bool) -> list[Pool]:
    """Those with positions, and those that these are like. Any other would only cost a fit."""
    names = {pool.name for pool in pools.all if pool.positions or not by_positions}
    for _ in pools.all:
        names |= {pool.fields.get("like") for pool in pools.all if pool.name in names}
    return [pool for pool in pools.all if pool.name in names]
