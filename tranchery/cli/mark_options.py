"""A mark's request, from a command's options and files."""

from collections.abc import Iterable, Iterator
from typing import get_args

from solver.schema.mark import FIRST_GUESS, Sensitivity
from tranchery.cli.data_files import DataFiles
from tranchery.cli.exits import Code, Failure
from tranchery.cli.options import Book, Day
from tranchery.cli.overrides import Fields, iso_date, with_typed_market
from tranchery.cli.request_files import content
from tranchery.cli.terminal import remark

_NEEDS = {
    "valuation_date": "--date",
    "portfolio": "--portfolio",
    "quotes": "--quotes",
    "positions": "--positions",
    "rate": "--rate or --curve",
}


def of_mark(fields: Fields, day: Day, book: Book, files: DataFiles) -> Fields:
    if day.date is not None:
        fields = fields | {"valuation_date": iso_date(day.date)}
    sources = files.sources(but_for=("rate",) if day.rate is not None else ())
    given = {*fields, *sources, *(["rate"] if day.rate is not None else [])}
    given |= {"portfolio", "quotes", "rate"} if "pools" in fields else set()
    given |= {"quotes"} if book.fits or fields.keys() & {"model", "fits"} else set()  # a model needs no quotes
    if missing := [option for field, option in _NEEDS.items() if field not in given]:
        where = f", which {files.book} has no table for" if files.book and "--date" not in missing else ""
        raise Failure(Code.INVALID, f"A mark also needs {', '.join(missing)}{where}")
    if day.rho is not None and fields.get("model") is None:
        fields = fields | {"model": FIRST_GUESS}
    fields = _with_options(with_typed_market(fields, day), book)
    if not (sources or book.fits or book.like):
        return fields
    from tranchery_readers.book.request import completed, saved_mark

    had_index = _has_index(fields)
    with files.naming_files():
        saved = saved_mark(content(book.fits)) if book.fits else None
        request = completed(fields, sources, files.options, files.show, saved, replace_index=True)
    if had_index and sources.keys() & {"portfolio", "quotes"} and _has_index(request) == had_index:
        remark("The request's index quote stays.")
    portfolio = request.get("portfolio", {})
    if "portfolio" in sources and portfolio.get("pool_size") not in (None, len(portfolio.get("names", ()))):
        remark(f"The request's pool_size stays {portfolio['pool_size']}.")
    return request


def _has_index(fields: Fields) -> object:
    portfolio = fields.get("portfolio")
    return isinstance(portfolio, dict) and (portfolio.get("index") or portfolio.get("index_spread_bp"))


def _with_options(fields: Fields, book: Book) -> Fields:
    measures = [name.strip() for names in book.measures or () for name in names.split(",")]
    typed = {
        "currency": book.currency,
        "stress": book.stress or None,
        "measures": list(get_args(Sensitivity)) if "all" in measures else list(dict.fromkeys(measures)) or None,
        "tie_to_quotes": book.tie,
        "jump_elasticity": book.jump_elasticity,
    }
    fields = fields | {name: value for name, value in typed.items() if value is not None}
    if book.fx:
        try:
            rates = {code.upper(): float(rate) for code, rate in _pairs(book.fx, "--fx", "USD=0.95")}
        except ValueError:
            raise Failure(Code.INVALID, "--fx should be like USD=0.95") from None
        fields = fields | {"fx": {**(fields["fx"] if isinstance(fields.get("fx"), dict) else {}), **rates}}
    if book.like:
        likes = [{"name": name, "like": like} for name, like in _pairs(book.like, "--like", "'Client A=Main S38'")]
        fields = fields | {"pools": [*(fields["pools"] if isinstance(fields.get("pools"), list) else ()), *likes]}
    return fields


def _pairs(given: Iterable[str], option: str, example: str) -> Iterator[tuple[str, str]]:
    for text in given:
        left, _, right = map(str.strip, text.partition("="))
        if not (left and right):
            raise Failure(Code.INVALID, f"{option} should be like {example}")
        yield left, right
