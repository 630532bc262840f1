"""pandas' tables as parts of a request.

A frame under the API's own names is in the API's units. Any other is read as its CSV file would be.
"""

import logging
from collections.abc import Callable
from dataclasses import dataclass
from difflib import get_close_matches
from typing import Any

from solver.schema.base import Input, RequestError
from solver.schema.mark import MarketQuote, Position
from solver.schema.model import Jump
from solver.schema.portfolio import IndexQuote, Name
from solver.schema.python_values import Place, as_json, is_frame, refused
from solver.schema.requests import QuotedTranche
from solver.schema.timing import ZeroCurve
from tranchery_readers import library
from tranchery_readers.results import Parsed

log = logging.getLogger(__name__)

_LEVELS = ("x0", "spread_bp", "spreads_bp", "upfront", "price")
_QUOTES = ("upfront", "spread_bp", "base_correlation")
_RATES = ("zero_rates", "discount_factors", "par_rates")
_PILLARS = ("times", "tenors", "dates")
_LISTS = (*_RATES, *_PILLARS, *_QUOTES, "holidays", "measures", "fit", "jump_to_default_names")


@dataclass(frozen=True)
class _Rows:
    """What a frame's rows stand for."""

    model: type[Input]
    needs: tuple[tuple[str, ...], ...] = ()
    """A frame is under the API's names if it has the required fields, and one of each group here."""
    reader: Callable[[Any], Parsed] | None = None
    label: str | None = None
    """The field that an index of text stands for."""

    def are_named_in(self, columns: set[str]) -> bool:
        required = [(name,) for name, field in self.model.model_fields.items() if field.is_required()]
        return all(columns.intersection(group) for group in (*required, *self.needs))


_NAMES = _Rows(Name, (_LEVELS,), library.read_portfolio, "name")
_ROWS = {
    "portfolio": _NAMES,
    "names": _NAMES,
    "index": _Rows(IndexQuote, label="maturity"),
    "jumps": _Rows(Jump),
    "tranches": _Rows(QuotedTranche),
    "quotes": _Rows(MarketQuote, (_QUOTES,), library.read_quotes),
    "positions": _Rows(Position, (("attach", "name"), ("detach", "name")), library.read_positions, "label"),
    "rate": _Rows(ZeroCurve, (_RATES,), library.read_curve, "tenors"),
}


def json_of(value: Any, place: Place = ()) -> Any:
    return as_json(value, place, from_pandas)


def from_pandas(table: Any, place: Place) -> Any:
    field = place[-1]
    if not is_frame(table):
        return _from_series(table, place)
    if field not in _ROWS:
        raise refused(place, f"A DataFrame can stand for {', '.join(_ROWS)}, but not for this")
    rows = _ROWS[field]
    if rows.reader and not rows.are_named_in({*table.columns, *table.index.names}):
        return _read(rows.reader, table, place)
    columns = _columns(table, rows, place)
    if field == "rate":
        return columns
    records = [_record(dict(zip(columns, row, strict=True)), rows) for row in zip(*columns.values(), strict=True)]
    return {"names": records} if field == "portfolio" else records


def _from_series(series: Any, place: Place) -> Any:
    field = place[-1]
    if field in _LISTS:
        return json_of(series.to_numpy(), place)
    if field == "rate" and series.name not in _RATES:
        raise refused(place, f"Say what the Series holds, by naming it one of {', '.join(_RATES)}")
    is_row = set(series.index) <= {"names", "recovery", "pool_size", *_LEVELS}
    if field == "rate" or field == "names" or (field == "portfolio" and not is_row):
        return from_pandas(series.to_frame(series.name or "spread_bp"), place)
    fields = json_of(dict(zip(series.index, series.to_numpy(), strict=True)), place)
    return {name: value for name, value in fields.items() if not _is_missing(value)}


def _read(reader: Callable[[Any], Parsed], frame: Any, place: Place) -> Any:
    try:
        parsed = reader(frame)
    except RequestError as error:
        advice = f"Give the frame to tranchery.{reader.__name__}, which takes options; or use the API's column names"
        raise refused(place, f"{error.problems[0].detail.rstrip('.')}. {advice}") from None
    log.warning("The frame at /%s was read as a file. %s", "/".join(place), parsed)
    if place[-1] != "names":
        return parsed
    portfolio: Any = parsed.as_field()
    if len(portfolio) > 1:
        raise refused(place, "The frame has defaulted names: give it as the whole portfolio, so that their loss counts")
    return portfolio["names"]


def _columns(frame: Any, rows: _Rows, place: Place) -> dict[str, list[Any]]:
    """Those that are fields. Others are set aside with a note, unless they look misspelt: then they are refused."""
    known = [*rows.model.model_fields, *(_QUOTES if rows.model is QuotedTranche else ())]
    if frame.columns.has_duplicates:
        raise refused(place, f"The column {frame.columns[frame.columns.duplicated()][0]!r} is there twice")
    if any(name in known and name not in frame.columns for name in frame.index.names):
        frame = frame.reset_index()
    elif label := _index_field(frame, rows):
        frame = frame.assign(**{label: frame.index})
    columns, unused = {}, []
    for column in frame.columns:
        name = str(column).lower()
        if column in known or (name in known and name not in frame.columns):
            columns[name] = json_of(frame[column].to_numpy(), (*place, name))
        elif near := get_close_matches(name, [each for each in known if each not in frame.columns], 1, 0.75):
            raise refused((*place, name), f"Unknown column. Did you mean '{near[0]}'? If not, drop it")
        else:
            unused.append(repr(column))
    if unused:
        log.warning("Columns of the frame at /%s that are not used: %s.", "/".join(place), ", ".join(unused))
    return columns


def _index_field(frame: Any, rows: _Rows) -> str | None:
    holds = frame.index.inferred_type
    if rows.model is not ZeroCurve:
        return rows.label if holds == "string" and rows.label not in frame.columns else None
    if set(_PILLARS) & set(frame.columns) or type(frame.index).__name__ == "RangeIndex":
        return None
    return "tenors" if holds == "string" else "dates" if holds.startswith("date") else "times"


def _is_missing(value: Any) -> bool:
    return value is None or value != value


def _record(row: dict[str, Any], rows: _Rows) -> dict[str, Any]:
    """A blank cell leaves its field out where that means "none". A blank weight or coupon is refused."""
    fields = rows.model.model_fields
    record = {
        name: None if _is_missing(value) else str(value) if name in ("name", "label", "pool", "sector") else value
        for name, value in row.items()
        if not _is_missing(value) or (name in fields and fields[name].default is not None)
    }
    if rows.model is QuotedTranche and (quote := {name: record.pop(name) for name in _QUOTES if name in record}):
        record["quote"] = quote
    return record
