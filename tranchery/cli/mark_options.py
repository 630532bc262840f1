"""A mark's request, from a command's options and files."""

import json
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import TYPE_CHECKING, get_args

import typer
from pydantic import ValidationError

from solver.schema import MarkRequest, RequestError
from solver.schema.mark import FIRST_GUESS, Sensitivity
from solver.simm import CRIF_MEASURES, dollar_rates
from tranchery.cli import running
from tranchery.cli.data_files import DataFiles
from tranchery.cli.exits import Code, Failure
from tranchery.cli.options import Book, Day, Venue
from tranchery.cli.overrides import Fields, iso_date, with_typed_market
from tranchery.cli.request_files import content, read_request
from tranchery.cli.terminal import remark

if TYPE_CHECKING:
    from tranchery_readers.book.previous import Previous

_ALL = *get_args(Sensitivity), *CRIF_MEASURES
_NEEDS = {
    "valuation_date": "--date",
    "portfolio": "--portfolio",
    "quotes": "--quotes",
    "positions": "--positions",
    "rate": "--rate or --curve",
}


def check(book: Book, inputs: Iterable[Path]) -> None:
    """Refuses options that do not go together."""
    if book.without and not book.previous:
        raise typer.BadParameter("--without goes with --from")
    if book.save_layouts and book.save_layouts.resolve() in (path.resolve() for path in inputs):
        raise typer.BadParameter(f"--save-layouts would overwrite {book.save_layouts}, which is an input")


def of_mark(fields: Fields, day: Day, book: Book, files: DataFiles, venue: Venue) -> Fields:
    if day.date is not None:
        fields = fields | {"valuation_date": iso_date(day.date)}
    but_for = ("rate",) if day.rate is not None else ()
    previous = _previous(book.previous, venue) if book.previous else None
    if not (previous or book.layouts):
        _refuse_missing(fields, {*files.parts(), *but_for}, book, files)
    if day.rho is not None and fields.get("model") is None:
        fields = fields | {"model": (previous and previous.request.get("model")) or FIRST_GUESS}
    fields = _with_options(with_typed_market(fields, day), book)
    if not (files.inputs or previous or book.fits or book.like or book.save_layouts):
        return fields
    from tranchery_readers.book.draft import Draft
    from tranchery_readers.book.layouts import given_layouts
    from tranchery_readers.book.previous import saved_mark

    had_index = _has_index(fields)
    with files.naming_files():
        saved = saved_mark(content(book.fits)) if book.fits else None
        layouts = given_layouts(content(book.layouts) if book.layouts else None)
        draft = Draft(fields, files.book_files(but_for), previous, layouts, book.without or (), saved, files_win=True)
        draft.on_read = files.show
        request = draft.joined().request
    read = {part for file in draft.files for part in file.kinds}
    if had_index and read & {"portfolio", "quotes"} and _has_index(request) == had_index:
        remark("The request's index quote stays.")
    portfolio = request.get("portfolio", {})
    if "portfolio" in read and portfolio.get("pool_size") not in (None, len(portfolio.get("names", ()))):
        remark(f"The request's pool_size stays {portfolio['pool_size']}.")
    if book.save_layouts:
        _save_layouts(request, book.save_layouts)
    return request


def for_crif(fields: Fields) -> Fields:
    """With the measures that a CRIF needs. It refuses, before the work, a request that has no dollar rate."""
    try:
        request = MarkRequest.model_validate(fields)
    except ValidationError:
        return fields  # the job says what is wrong with it
    try:
        dollar_rates(request)
    except RequestError as error:
        raise Failure(
            Code.INVALID, str(error), "For a book in euros, for example: --currency EUR --fx USD=0.95"
        ) from None
    return fields | {"measures": list(dict.fromkeys((*request.measures, *CRIF_MEASURES)))}


def _refuse_missing(fields: Fields, given: set[str], book: Book, files: DataFiles) -> None:
    given |= {*fields, *(("portfolio", "quotes", "rate") if "pools" in fields else ())}
    given |= {"quotes"} if book.fits or given & {"model", "fits"} else set()  # a model needs no quotes
    if missing := [option for field, option in _NEEDS.items() if field not in given]:
        where = f", which {files.book} has no table for" if files.book and "--date" not in missing else ""
        raise Failure(Code.INVALID, f"A mark also needs {', '.join(missing)}{where}")


def _previous(given: str, venue: Venue) -> "Previous":
    """From a file, or from a job of the service."""
    from tranchery_readers.book.previous import Previous

    if running.is_job_id(given):
        with running.connect(venue.url, venue.api_key) as client:
            saved: object = client.job(given)
    else:
        saved = read_request(Path(given))
    try:
        return Previous(saved)
    except RequestError as error:
        first = error.problems[0]
        cause = ": ".join(filter(None, (first.pointer.removeprefix("/previous"), first.detail)))
        raise Failure(Code.INVALID, f"--from {given}: {cause}") from None


def _save_layouts(request: Fields, path: Path) -> None:
    from tranchery_readers.book.layouts import layouts_of

    try:
        path.write_text(json.dumps(layouts_of(request), indent=2, ensure_ascii=False) + "\n", encoding="utf-8")
    except OSError as error:
        raise Failure(Code.INVALID, f"{path}: {error.strerror}") from None
    remark(f"Saved the layouts in {path}.")


def _has_index(fields: Fields) -> object:
    portfolio = fields.get("portfolio")
    return isinstance(portfolio, dict) and (portfolio.get("index") or portfolio.get("index_spread_bp"))


def _with_options(fields: Fields, book: Book) -> Fields:
    measures = _listed(book.measures)
    typed = {
        "currency": book.currency,
        "stress": book.stress or None,
        # Only a joint mark has a model range, so that is asked for by name.
        "measures": list(dict.fromkeys(each for name in measures for each in (_ALL if name == "all" else [name])))
        or None,
        "hedge_maturities": _listed(book.hedge_maturities) or None,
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


def _listed(given: list[str] | None) -> list[str]:
    return [item.strip() for items in given or () for item in items.split(",")]


def _pairs(given: Iterable[str], option: str, example: str) -> Iterator[tuple[str, str]]:
    for text in given:
        left, _, right = map(str.strip, text.partition("="))
        if not (left and right):
            raise Failure(Code.INVALID, f"{option} should be like {example}")
        yield left, right
