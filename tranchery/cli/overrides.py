"""Puts a command's options and files in the place of its request's own fields."""

import math
import re
from collections.abc import Iterable
from datetime import date
from typing import TYPE_CHECKING, Any

from solver.schema import RequestError
from solver.schema.mark import FIRST_GUESS
from solver.schema.quotes import Quote
from solver.tenor import Tenor
from tranchery.cli.data_files import DataFiles
from tranchery.cli.exits import Code, Failure
from tranchery.cli.options import Day
from tranchery.cli.request_files import without
from tranchery.cli.terminal import remark

if TYPE_CHECKING:
    from tranchery_readers import Quotes

Fields = dict[str, Any]

_NUMBER = r"[-+]?(?:\d+\.?\d*|\.\d+)"
_QUOTE = re.compile(rf"(?:index|({_NUMBER})%?-({_NUMBER})%?)=({_NUMBER})(?:/({_NUMBER}))?(%|bp)")
_INDEX_FIELDS = ("index", "index_spread_bp")
_QUOTE_FIELDS = set(Quote.model_fields)
_CALIBRATION_NEEDS = {
    "schedule": "--date",
    "portfolio": "--portfolio",
    "quotes": "--quotes",
    "rate": "--rate or --curve",
}


def of_tranches(fields: Fields, day: Day, files: DataFiles, quotes: Iterable[str]) -> Fields:
    """A request to price or risk."""
    fields = _on_date(fields, day)
    found = files.read(_part(fields, "schedule").get("valuation_date"), defaults="pricing")
    return _with_quotes(_with_market(fields, day, found), found, quotes)


def of_calibration(fields: Fields, day: Day, files: DataFiles, quotes: Iterable[str], maturity: str | None) -> Fields:
    """Where the request has no tranches, the files make it, with the defaults of a mark."""
    fields, is_from_files = _on_date(fields, day), "tranches" not in fields
    if maturity is not None:
        fields = _within(
            fields, "schedule", maturity=maturity if Tenor.parse(maturity) else iso_date(maturity, "--maturity")
        )
    given = {*fields, *files.paths, *(["rate"] if day.rate is not None else [])}
    if is_from_files and (missing := [option for field, option in _CALIBRATION_NEEDS.items() if field not in given]):
        raise Failure(Code.INVALID, f"A calibration needs a request with tranches, or else also {', '.join(missing)}")
    found = files.read(_part(fields, "schedule").get("valuation_date"), "mark" if is_from_files else "pricing")
    if is_from_files and "quotes" in found:
        fields = _as_a_mark_fits(fields, found)
    fields = _with_quotes(_with_market(fields, day, found), found, (), at_reference=True)
    if is_from_files and "fit" not in fields:
        points = sorted((tranche["attach"], tranche["detach"]) for tranche in _tranches(fields))
        spans_the_pool = [attach for attach, _ in points] + [1] == [0] + [detach for _, detach in points]
        fields = fields | {"fit": ["rho", "jumps", *["basis"] * spans_the_pool]}
    return _with_quotes(fields, {}, quotes)


def _as_a_mark_fits(fields: Fields, found: Fields) -> Fields:
    if not _part(fields, "schedule").keys() & {"maturity", "maturity_years"}:
        first, *others = dict.fromkeys(str(quote.maturity) for quote in found["quotes"].quotes) or [""]
        if others or not first:
            raise Failure(
                Code.INVALID, f"The quotes' maturities are {', '.join([first or 'none', *others])}. Give --maturity"
            )
        fields = _within(fields, "schedule", maturity=first)
    if "portfolio" in found and "pool_size" not in _part(fields, "portfolio"):
        fields = _within(fields, "portfolio", pool_size=len(found["portfolio"].portfolio.names))
    return {"model": FIRST_GUESS} | fields


def with_copula(fields: Fields, recovery: str | None) -> Fields:
    return _within(fields, "copula", recovery=recovery) if recovery else fields


def _on_date(fields: Fields, day: Day) -> Fields:
    return fields if day.date is None else _within(fields, "schedule", valuation_date=iso_date(day.date))


def _with_quotes(fields: Fields, found: Fields, typed: Iterable[str], at_reference: bool = False) -> Fields:
    if "quotes" in found:
        fields = fields | {"tranches": [without(tranche, "quote") for tranche in _tranches(fields)]}
        quotes = _at_maturity(found["quotes"], _part(fields, "schedule"))
        for quote in quotes:
            terms = {name: quote[name] for name in ("attach", "detach", "coupon_bp") if name in quote}
            fields = _with_tranche(fields, terms | {"quote": {x: quote[x] for x in quote if x in _QUOTE_FIELDS}})
        fields = _at_reference(fields, quotes) if at_reference else fields
    for each in typed:
        fields = _with_typed_quote(fields, each)
    return fields


def _at_reference(fields: Fields, quotes: list[Fields]) -> Fields:
    """Tranches are fitted at the level of the index that they were quoted against."""
    levels = {(form, x[f"ref_{form}"]) for x in quotes for form in ("spread_bp", "price") if f"ref_{form}" in x}
    index = _part(fields, "portfolio").get("index") or []
    if len(levels) > 1:
        raise Failure(Code.INVALID, "--quotes: a calibration has one reference level, and the tranches have several")
    for form, level in levels:
        mine = [quote for quote in index if quote["maturity"] == quotes[0]["maturity"] and quote.get(form) != level]
        index = [without(x, "spread_bp", "upfront", "price") | {form: level} if x in mine else x for x in index]
        if mine:
            remark(f"The index is taken at the tranches' reference level, {level:g}.")
    return _within(fields, "portfolio", index=index) if levels else fields


def with_typed_market(fields: Fields, day: Day) -> Fields:
    fields = fields | {name: value for name, value in (("rate", day.rate), ("label", day.label)) if value is not None}
    return fields if day.rho is None else _within(fields, "model", rho=day.rho)


def _with_market(fields: Fields, day: Day, found: Fields) -> Fields:
    fields = with_typed_market(fields, day) | ({"rate": found["rate"].as_field()} if "rate" in found else {})
    if "portfolio" in found:
        names = found["portfolio"].as_field()
        fields = _within(fields, "portfolio", ("x0", "spread_bp", "spreads_bp"), **names)
        if (size := fields["portfolio"].get("pool_size")) is None:
            remark("With no pool_size in the request, they are priced as a large pool. A mark prices them one by one.")
        elif size != len(names["names"]):
            remark(f"The request's pool_size stays {size}.")
    if "quotes" in found and found["quotes"].index:
        return dict(found["quotes"].completing(_within(fields, "portfolio", _INDEX_FIELDS)))
    if {"portfolio", "quotes"} & set(found) and any(map(_part(fields, "portfolio").get, _INDEX_FIELDS)):
        remark("The request's index quote stays.")
    return fields


def _part(fields: Fields, name: str) -> Fields:
    if not isinstance(part := fields.get(name) or {}, dict):
        raise RequestError.at(f"/{name}", "Input should be an object")
    return part


def _within(fields: Fields, part: str, dropped: tuple[str, ...] = (), /, **changes: Any) -> Fields:
    return fields | {part: without(_part(fields, part), *dropped) | changes}


def iso_date(text: str, option: str = "--date") -> str:
    from tranchery_readers.table.dates import date_readings

    days = sorted(set(date_readings(text).values()))
    if len(days) != 1:
        doubt = f"could be {' or '.join(map(str, days))}" if days else "is no date"
        raise Failure(Code.INVALID, f"{option}: {text} {doubt}. Write it as YYYY-MM-DD")
    return str(days[0])


def _tranches(fields: Fields) -> list[Fields]:
    tranches = fields.get("tranches", [])
    if not isinstance(tranches, list) or not all(isinstance(tranche, dict) for tranche in tranches):
        raise RequestError.at("/tranches", "Input should be a list of objects")
    return tranches


def _has_points(tranche: Fields, other: Fields) -> bool:
    points = ((tranche.get(end), other[end]) for end in ("attach", "detach"))
    return all(isinstance(own, int | float) and math.isclose(own, theirs) for own, theirs in points)


def _with_tranche(fields: Fields, quoted: Fields) -> Fields:
    """The first tranche at these points takes the quote, and keeps its notional. If there is none, it is added."""
    tranches = list(_tranches(fields))
    at = next((at for at, tranche in enumerate(tranches) if _has_points(tranche, quoted)), None)
    if at is None:
        tranches.append(quoted)
    else:
        tranches[at] = tranches[at] | quoted
    return fields | {"tranches": tranches}


def _at_maturity(file: "Quotes", schedule: Fields) -> list[Fields]:
    """The quotes at the request's own maturity, whether either has it as a tenor or as a date."""
    from pydantic import ValidationError

    from solver.schema.timing import Schedule

    try:
        legs = Schedule.model_validate(schedule)
    except ValidationError:
        return file.as_field()  # the request will be refused, in the usual words

    def end(maturity: date | str) -> date | int:
        if isinstance(maturity, date):
            return maturity
        tenor = Tenor.of(maturity)
        return tenor.maturity(legs.valuation_date) if legs.valuation_date else tenor.months

    wanted = end(legs.maturity) if legs.maturity else round(12 * (legs.maturity_years or 0))
    kept = [plain for quote, plain in zip(file.quotes, file.as_field(), strict=True) if end(quote.maturity) == wanted]
    if file.quotes and not kept:
        offered = ", ".join(dict.fromkeys(str(quote.maturity) for quote in file.quotes))
        raise Failure(Code.INVALID, f"--quotes: the file's maturities are {offered}, and the request's is none of them")
    if len(kept) < len(file.quotes):
        remark(f"Of the file's {len(file.quotes)} quotes, the {len(kept)} at the request's maturity are used.")
    return kept


def _with_typed_quote(fields: Fields, typed: str) -> Fields:
    if not (found := _QUOTE.fullmatch(typed.lower().replace(" ", ""))):
        forms = "0-3=28.4% (an upfront), 6-12=106bp (a spread), 3-6=4.4/4.6% (bid and ask) or index=58bp"
        raise Failure(Code.INVALID, f"--quote {typed}: write it like {forms}")
    attach, detach, bid, ask, unit = found.groups()
    sides = [float(f"{side}e-2" if unit == "%" else side) for side in (bid, ask) if side]
    level = {"upfront" if unit == "%" else "spread_bp": sides if ask else sides[0]}
    if attach is None:
        return _with_index_quote(fields, level)
    points = {"attach": float(f"{attach}e-2"), "detach": float(f"{detach}e-2")}
    if not any(_has_points(tranche, points) for tranche in _tranches(fields)):
        raise Failure(Code.INVALID, f"--quote {typed}: the request has no {attach}-{detach}% tranche")
    return _with_tranche(fields, points | {"quote": level})


def _with_index_quote(fields: Fields, level: Fields) -> Fields:
    """In the convention that the request has for it."""
    match _part(fields, "portfolio").get("index"):
        case [dict(quote)]:
            return _within(fields, "portfolio", index=[without(quote, "spread_bp", "upfront", "price") | level])
        case None if "spread_bp" in level:
            return _within(fields, "portfolio", index_spread_bp=level["spread_bp"])
    raise Failure(Code.INVALID, "--quote index=… needs a request with one index quote, or a spread and none")
