"""Reads any part of a mark from a file that may hold several parts and pools."""

from collections.abc import Mapping
from typing import Any

from solver.schema import RequestError
from solver.schema.mark import MAX_POOLS
from tranchery_readers.constituents.reader import constituents_in
from tranchery_readers.curve_layouts import with_tenors_spelt_out
from tranchery_readers.curves import parse_curve
from tranchery_readers.fixed_tables import holds_pools, holds_scenarios, parse_pools, parse_scenarios
from tranchery_readers.kinds import CONSTITUENTS, CURVE, POSITIONS, QUOTES, looks_like
from tranchery_readers.opening import Source, sheets_in
from tranchery_readers.options import CurveOptions, FileOptions, PositionOptions, QuoteOptions, ReadOptions
from tranchery_readers.pools import open_pools
from tranchery_readers.positions import parse_positions
from tranchery_readers.quotes import quotes_in
from tranchery_readers.results import Parsed
from tranchery_readers.table.cells import doubt, quoted

OPTIONS: dict[str, type[FileOptions]] = {
    "portfolio": ReadOptions,
    "quotes": QuoteOptions,
    "positions": PositionOptions,
    "rate": CurveOptions,
    "pools": FileOptions,
    "scenarios": FileOptions,
}
"""The parts of a mark that can be files, under their fields in its request."""


class LayoutMismatch(RequestError):
    """A file departs from the layout that it was to be read by."""


def is_same_export(source: Source, layout: Mapping[str, Any]) -> bool:
    return False


def parts_in(book: Source) -> list[str]:
    """Those that a workbook, or a set of files, has a table for."""
    sheets = [sheet for sheet in sheets_in(book, FileOptions(), []) if sheet.rows[1:]]  # headings alone are no table
    tables = {"pools": holds_pools, "scenarios": holds_scenarios}
    found = [part for part, holds in tables.items() if any(map(holds, sheets))]
    sheets = [sheet for sheet in sheets if not any(holds(sheet) for holds in tables.values())]
    for part, kind in (("portfolio", CONSTITUENTS), ("quotes", QUOTES), ("positions", POSITIONS), ("rate", CURVE)):
        looks = (looks_like(with_tenors_spelt_out(sheet) if kind is CURVE else sheet)[:1] for sheet in sheets)
        is_named = any(sheet.title.casefold() in kind.sheet_names for sheet in sheets)
        found += [part] if is_named or (kind,) in looks else []
    return found


def read_part(part: str, source: Source, options: Any) -> list[Parsed]:
    """Names and quotes give an answer for each pool, and the other parts one."""
    single: dict[str, Any] = {"positions": parse_positions, "rate": parse_curve, "pools": parse_pools}
    if part not in ("portfolio", "quotes"):
        return [single.get(part, parse_scenarios)(source, options)]
    read: Any = constituents_in if part == "portfolio" else quotes_in
    readings = open_pools(source, CONSTITUENTS if part == "portfolio" else QUOTES, options)
    if len(readings) > MAX_POOLS:
        raise doubt("pool_column", f"The file has {len(readings):,} pools, and the limit is {MAX_POOLS}", ["none"])
    found = []
    for reading in readings:
        try:
            found.append(read(reading))
        except RequestError as error:
            prefix = f"In {quoted(reading.pool or '')}: " if readings[1:] else ""
            raise RequestError(x.model_copy(update={"detail": prefix + x.detail}) for x in error.problems) from None
    return found
