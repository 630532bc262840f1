"""Reads the files of a mark, each for all its pools, and gathers the faults of all of them."""

from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, field
from datetime import date
from typing import Any, TypeVar

from solver.schema import Problem, RequestError
from solver.schema.mark import MAX_POOLS
from tranchery_readers.constituents.reader import constituents_in
from tranchery_readers.curve_layouts import with_tenors_spelt_out
from tranchery_readers.curves import parse_curve
from tranchery_readers.fixed_tables import holds_pools, holds_scenarios, parse_pools, parse_scenarios
from tranchery_readers.kinds import CONSTITUENTS, CURVE, POSITIONS, QUOTES, looks_like
from tranchery_readers.library import checked_options
from tranchery_readers.opening import Source, sheets_in
from tranchery_readers.options import CurveOptions, FileOptions, OptionsT, PositionOptions, QuoteOptions, ReadOptions
from tranchery_readers.pools import open_pools
from tranchery_readers.positions import parse_positions
from tranchery_readers.quotes import quotes_in
from tranchery_readers.results import Constituents, Curve, Parsed, Pools, Positions, Quotes, Scenarios
from tranchery_readers.table.cells import doubt, quoted
from tranchery_readers.table.reading import Reading

ParsedT = TypeVar("ParsedT", bound=Parsed)
OnRead = Callable[[str, Parsed], None]

OPTIONS: dict[str, type[FileOptions]] = {
    "portfolio": ReadOptions,
    "quotes": QuoteOptions,
    "positions": PositionOptions,
    "rate": CurveOptions,
    "pools": FileOptions,
    "scenarios": FileOptions,
}
"""The parts of a mark that can be files, under their fields in its request."""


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


def in_part(part: str, error: RequestError) -> RequestError:
    return RequestError(each.model_copy(update={"pointer": f"/{part}{each.pointer}"}) for each in error.problems)


@dataclass
class Parts:
    """What a mark's files hold. A part is given as a file, or as what a reader made of one."""

    day: date | None
    given: Mapping[str, Source | Parsed]
    options: Mapping[str, Mapping[str, Any]]
    on_read: OnRead
    faults: list[Problem] = field(default_factory=list)

    def __post_init__(self) -> None:
        self.portfolios = self._read("portfolio", Constituents, self._portfolios)
        self.quotes = self._read("quotes", Quotes, self._quotes)
        positions = self._read(
            "positions", Positions, lambda x: [parse_positions(x, self._of("positions", PositionOptions))]
        )
        self.positions = next(iter(positions), None)
        pools = self._read("pools", Pools, lambda x: [parse_pools(x, self._of("pools", FileOptions))])
        self.pools = [terms for table in pools for terms in table.pools]
        scenarios = self._read(
            "scenarios", Scenarios, lambda x: [parse_scenarios(x, self._of("scenarios", FileOptions))]
        )
        self.scenarios = next(iter(scenarios), None)
        if self.faults:
            self.curve(None, expect_several=True)
            raise RequestError(self.faults)

    def curve(self, currency: str | None, expect_several: bool = False) -> Curve | None:
        """Of several, that currency's."""

        def read(source: Source) -> list[Curve]:
            try:
                return [parse_curve(source, self._of("rate", CurveOptions, currency=currency))]
            except RequestError as error:
                if expect_several and error.problems[0].option in ("currency", "sheet", "rate_column"):
                    return []
                raise

        found = self._read("rate", Curve, read)
        if self.faults and not expect_several:
            raise RequestError(self.faults)
        return next(iter(found), None)

    def _of(self, part: str, model: type[OptionsT], **usual: Any) -> OptionsT:
        return checked_options(model, {"valuation_date": self.day, **usual, **self.options.get(part, {})})

    def _read(self, part: str, answer: type[ParsedT], read: Callable[[Source], list[ParsedT]]) -> list[ParsedT]:
        given = self.given.get(part)
        if isinstance(given, answer):
            return [given]
        if isinstance(given, Parsed):
            raise RequestError.at(f"/{part}", f"It should be {answer.__name__}, and is {type(given).__name__}")
        try:
            found = [] if given is None else read(given)
        except RequestError as error:
            self.faults += in_part(part, error).problems
            return []
        for each in found:
            self.on_read(part, each)
        return found

    def _portfolios(self, source: Source) -> list[Constituents]:
        readings = open_pools(source, CONSTITUENTS, self._of("portfolio", ReadOptions, defaults="mark"))
        return _each(readings, constituents_in)

    def _quotes(self, source: Source) -> list[Quotes]:
        return _each(open_pools(source, QUOTES, self._of("quotes", QuoteOptions)), quotes_in)


def _each(readings: list[Reading[OptionsT]], read: Callable[[Reading[OptionsT]], ParsedT]) -> list[ParsedT]:
    if len(readings) > MAX_POOLS:
        raise doubt("pool_column", f"The file has {len(readings):,} pools, and the limit is {MAX_POOLS}", ["none"])
    found = []
    for reading in readings:
        with _naming(reading.pool if readings[1:] else None):
            found.append(read(reading))
    return found


@contextmanager
def _naming(pool: str | None) -> Iterator[None]:
    try:
        yield
    except RequestError as error:
        prefix = f"In {quoted(pool)}: " if pool else ""
        raise RequestError(x.model_copy(update={"detail": prefix + x.detail}) for x in error.problems) from None
