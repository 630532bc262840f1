"""Puts a command's options and files in the place of its request's own fields."""

import math
import re
from collections.abc import Iterable
from datetime import date
from typing import TYPE_CHECKING, Any

from solver.schema import RequestError
from solver.schema.mark import FIRST_GUESS
from tranchery.cli.data_files import DataFiles
from tranchery.cli.exits import Code, Failure
from tranchery.cli.options import Day
from tranchery.cli.request_files import without
from tranchery.cli.terminal import remark

if TYPE_CHECKING:
    from solver.files import Quotes

Fields = dict[str, Any]

_NUMBER = r"[-+]?(?:\d+\.?\d*|\.\d+)"
_QUOTE = re.compile(rf"(?:index|({_NUMBER})%?-({_NUMBER})%?)=({_NUMBER})(?:/({_NUMBER}))?(%|bp)")
_INDEX_FIELDS = ("index", "index_spread_bp")
_MARK_NEEDS = {
    "valuation_date": "--date",
    "portfolio": "--portfolio",
    "quotes": "--quotes",
    "positions": "--positions",
    "rate": "--rate or --curve",
}


def of_tranches(fields: Fields, day: Day, files: DataFiles, quotes: Iterable[str]) -> Fields:
    """A request to price, risk or calibrate."""
    if day.date is not None:
        fields = _within(fields, "schedule", valuation_date=_iso_date(day.date))
    schedule = fields["schedule"] if isinstance(fields.get("schedule"), dict) else {}
    # A name is read at five years and at its ask unless --read says otherwise, as on the service's route.
    found = files.read(schedule.get("valuation_date"), portfolio={"tenors": "5Y", "bid_ask": "ask"})
    fields = _with_market(fields, day, found)
    if "quotes" in found:
        fields = fields | {"tranches": [without(tranche, "quote") for tranche in _tranches(fields)]}
        for quote in _at_maturity(found["quotes"], schedule):
            level = {form: quote[form] for form in ("upfront", "spread_bp") if form in quote}
            fields = _with_tranche(fields, without(quote, "maturity", *level) | {"quote": level})
    for typed in quotes:
        fields = _with_typed_quote(fields, typed)
    return fields


def of_mark(fields: Fields, day: Day, files: DataFiles) -> Fields:
    if day.date is not None:
        fields = fields | {"valuation_date": _iso_date(day.date)}
    given = {*fields, *files.paths}
    given |= {"rate"} if day.rate is not None or day.curve else set()
    given |= {"quotes"} if "model" in fields else set()  # a book can be valued on a model as it stands
    if missing := [option for field, option in _MARK_NEEDS.items() if field not in given]:
        raise Failure(Code.INVALID, f"A mark also needs {', '.join(missing)}")
    if day.rho is not None and fields.get("model") is None:
        fields = fields | {"model": FIRST_GUESS}
    found = files.read(fields["valuation_date"])
    parts = {part: found[part].as_field() for part in ("quotes", "positions") if part in found}
    return _with_market(fields, day, found) | parts


def _with_market(fields: Fields, day: Day, found: Fields) -> Fields:
    """What all kinds of request share."""
    rate = found["curve"].as_field() if "curve" in found else day.rate
    fields = fields | {name: value for name, value in (("rate", rate), ("label", day.label)) if value is not None}
    if day.rho is not None:
        fields = _within(fields, "model", rho=day.rho)
    if "portfolio" in found:
        names = found["portfolio"].as_field()
        fields = _within(fields, "portfolio", ("x0", "spread_bp", "spreads_bp"), **names)
        if fields["portfolio"].get("pool_size") not in (None, len(names["names"])):
            remark(f"The request's pool_size stays {fields['portfolio']['pool_size']}.")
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


def _iso_date(text: str) -> str:
    from solver.files.table.dates import date_readings

    days = sorted(set(date_readings(text).values()))
    if len(days) != 1:
        doubt = f"could be {' or '.join(map(str, days))}" if days else "is no date"
        raise Failure(Code.INVALID, f"--date: {text} {doubt}. Write it as YYYY-MM-DD")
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
    from solver.tenor import Tenor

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
