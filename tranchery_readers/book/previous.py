"""The previous mark, taken apart into the tables that today's files may replace."""

from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass
from datetime import date
from functools import cache
from typing import Annotated, Any

from pydantic import BaseModel, ValidationError, create_model

from solver.schema.base import Input, RequestError, not_found
from solver.schema.json_body import parse_json
from solver.schema.mark import MarkRequest, MarkResult
from solver.schema.sources import PartName
from solver.tenor import Tenor
from tranchery_readers.book.answer import Account
from tranchery_readers.book.layouts import KnownLayout
from tranchery_readers.book.parts import CREDIT_FIELDS, INDEX_FIELDS, Fields, Table
from tranchery_readers.frames import json_of
from tranchery_readers.indices import index_named, pools_matching
from tranchery_readers.library import File, content_of, is_file
from tranchery_readers.results import Stated

_LARGEST_MARK = 2**28
_OF_THE_NAMES = (*CREDIT_FIELDS, "realised_loss", "realised_recovery")
_TAKEN_APART = ("valuation_date", "portfolio", "quotes", "pools", "positions", "rate", "scenarios", "fx", "sources")


def saved_mark(given: MarkResult | File) -> MarkResult:
    if isinstance(given, MarkResult):
        return given
    try:
        saved = parse_json(content_of(given, most=_LARGEST_MARK))
        return MarkResult.model_validate(saved.get("result", saved) if isinstance(saved, dict) else saved)
    except (RequestError, ValidationError):
        raise RequestError.at("/fits", "The file holds no mark that was saved as JSON") from None


@dataclass(frozen=True)
class KeptPool:
    """One pool of the previous mark."""

    name: str | None
    fields: Fields
    """As the request had them."""
    currency: str | None
    rate: Any

    @property
    def settings(self) -> Fields:
        """What no file holds, such as its model or the recovery of names that state none."""
        own = {x: self.fields[x] for x in self.fields if x not in ("name", "currency", "like", "quotes", "rate")}
        portfolio, names = own.pop("portfolio", {}), self.names
        rest = {x: portfolio[x] for x in portfolio if x not in names and x not in INDEX_FIELDS}
        return own | ({"portfolio": rest} if rest else {})

    @property
    def names(self) -> Fields:
        portfolio = self.fields.get("portfolio", {})
        # A size that only counts the names must not outlive them.
        is_count = portfolio.get("pool_size") == len(portfolio.get("names", ()))
        return {x: portfolio[x] for x in portfolio if x in _OF_THE_NAMES or (x == "pool_size" and is_count)}

    @property
    def quotes(self) -> Fields:
        portfolio = self.fields.get("portfolio", {})
        index = {x: portfolio[x] for x in INDEX_FIELDS if x in portfolio}
        return ({"quotes": self.fields["quotes"]} if self.fields.get("quotes") else {}) | index


class Previous:
    """`given` is a mark's request, which may be incomplete; its result; its job; or a JSON file of one of them."""

    def __init__(self, given: object) -> None:
        self.request = request = _request_in(given)
        self.day = date.fromisoformat(request["valuation_date"]) if "valuation_date" in request else None
        self.sources: list[Fields] = request.get("sources", [])
        self.is_one_pool = not request.get("pools")
        if self.is_one_pool:
            name = next((pool for source in self.sources for pool in source.get("pools", ())), None)
            index = index_named(name or "")
            stated = [request.get("currency"), *(x.get("currency") for x in self.sources)]
            currency = next(filter(None, stated), index.currency if index else None)
            fields: Fields = {x: request[x] for x in ("portfolio", "quotes", "fits") if x in request}
            self.pools = [KeptPool(name, fields, currency, request.get("rate"))]
        else:
            for pool in request["pools"]:  # the whole mark's fits go to the pools by name
                lent = [fit for fit in request.get("fits", ()) if fit.get("pool") == pool["name"]]
                pool |= {"fits": lent} if lent and not pool.keys() & {"fits", "like"} else {}
            self.pools = [
                KeptPool(x["name"], x, x.get("currency", request.get("currency")), x.get("rate", request.get("rate")))
                for x in request["pools"]
            ]

    @property
    def settings(self) -> Fields:
        """The fields that no file holds and no pool owns."""
        return {name: value for name, value in self.request.items() if name not in (*_TAKEN_APART, "fits")}

    @property
    def layouts(self) -> list[KnownLayout]:
        return [
            KnownLayout(x["layout"] | {"kind": x["kind"]}, x.get("name"), x.get("settled", False), is_required=False)
            for x in self.sources
            if x.get("layout")
        ]

    def pool_called(self, name: str | None, is_the_only_one: bool) -> KeptPool | None:
        matches = pools_matching(name, [pool.name for pool in self.pools if pool.name]) if name else []
        if len(matches) == 1:
            return next(pool for pool in self.pools if pool.name == matches[0])
        only, *others = self.pools
        return only if is_the_only_one and not others and None in (name, only.name) else None

    def sources_of(self, part: PartName, pool: str | None) -> list[Fields]:
        """Those that gave that part to the pool, or to the whole book."""
        kept = self.pool_called(pool, is_the_only_one=True)
        return [
            source
            for source in self.sources
            if source["kind"] == part
            and (self.is_one_pool or not source.get("pools") or (kept and kept.name in source["pools"]))
        ]

    def tables(self, today: date | None, without: Sequence[str], account: Account) -> list[Table]:
        """All its parts but the curves and the exchange rates. The positions of the pools `without` are left out."""
        found = []
        if not self.is_one_pool:
            terms = [
                {"name": pool.name, "currency": pool.currency, "like": pool.fields.get("like")} for pool in self.pools
            ]
            rows = [{name: value for name, value in row.items() if value is not None} for row in terms]
            found.append(Table("pools", tuple(str(pool.name) for pool in self.pools), rows))
        for pool in self.pools:
            named = (pool.name,) if pool.name else ()
            found += [Table("portfolio", named, pool.names)] if pool.names else []
            if quotes := pool.quotes:
                dated = {x: self._dated(quotes[x], today, account) for x in ("quotes", "index") if x in quotes}
                found.append(Table("quotes", named, quotes | dated))
        if held := self._held(today, without, account):
            found.append(Table("positions", tuple(dict.fromkeys(row.pool for _, row in held if row.pool)), held))
        return found + ([Table("scenarios", (), self.request["scenarios"])] if self.request.get("scenarios") else [])

    def _held(self, today: date | None, without: Sequence[str], account: Account) -> list[tuple[Fields, Stated]]:
        known = [pool.name for pool in self.pools if pool.name]
        for name in (name for name in without if len(pools_matching(name, known)) != 1):
            raise RequestError.at("/without", not_found("pool in the previous mark called", name, known))
        left_out = {pools_matching(name, known)[0] for name in without}
        only = self.pools[0].name if len(self.pools) == 1 else None
        held = []
        for position in self._dated(self.request.get("positions", []), today, account):
            if (pool := position.get("pool", only)) not in left_out:
                held.append((position, Stated(pool=pool)))
        return held

    def _dated(self, contracts: Sequence[Fields], today: date | None, account: Account) -> list[Fields]:
        """Copies of them. A tenor rolls twice a year, and a contract that was already there does not."""
        copies = [dict(each) for each in contracts]
        for each in copies if self.day and today else ():
            assert self.day and today
            tenor, is_cds = Tenor.parse(each["maturity"]), "name" in each
            if tenor and (end := tenor.maturity(self.day, is_cds)) != tenor.maturity(today, is_cds):
                each["maturity"] = str(end)
                account.remark(f"The previous mark's {tenor} still ends on {end}, although the tenor has rolled.")
        return copies


def _request_in(given: object) -> Fields:
    try:
        found = parse_json(content_of(given, _LARGEST_MARK)) if is_file(given) else given  # type: ignore[arg-type]
    except RequestError:
        raise RequestError.at("/previous", "The file holds no mark that was saved as JSON") from None
    if isinstance(found, BaseModel):
        is_request = isinstance(found, MarkRequest)
        found = found.model_dump(mode="json", exclude_unset=True, include=None if is_request else {"request", "kind"})
        found = found if is_request else {"request": None} | found
    if not isinstance(found, Mapping):
        raise RequestError.at("/previous", "It should be a saved mark, or a mark's request")
    if found.get("kind", "mark") != "mark":
        raise RequestError.at("/previous", "It is a job of another kind, and not a mark")
    if ("totals" in found or "request" in found) and not isinstance(found := found.get("request"), Mapping):
        raise RequestError.at("/previous", "It holds no mark's request. A mark that an early release saved has none")
    try:
        request = incomplete_request().model_validate(json_of(found))
    except ValidationError as error:
        raise RequestError.from_pydantic(error.errors()).moved({"": "/previous"}) from None
    # A result spells out every default of its request, and a default must not count as the user's choice.
    is_spelt_out = "numerics" in found and "risk_accuracy" in found and "copula" in found
    fields = request.model_dump(mode="json", exclude_unset=True, exclude_none=True)
    return _without_defaults(request) if is_spelt_out else fields


def _without_defaults(request: BaseModel) -> Fields:
    fields = request.model_dump(mode="json", exclude_defaults=True, exclude_none=True)
    method = fields.pop("method", None)
    with suppress(ValidationError):
        method = None if MarkRequest.model_validate(fields).method == method else method
    return fields | ({"method": method} if method else {})


@cache
def incomplete_request() -> type[BaseModel]:
    """Each field is checked as a mark's is, but none is required."""
    fields: Any = {
        name: (
            Annotated[field.annotation, *field.metadata, None] | None,
            None if field.is_required() else field.default,
        )
        for name, field in MarkRequest.model_fields.items()
    }
    return create_model("IncompleteRequest", __base__=Input, **fields)
