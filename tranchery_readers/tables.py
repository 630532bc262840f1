"""Reads one part of a mark from a file: by the layout that is given, or else by the one that is inferred."""

from collections.abc import Mapping
from copy import deepcopy
from typing import Any

from pydantic import TypeAdapter, ValidationError

from solver.schema import RequestError
from solver.schema.documents import is_document, parse_document
from solver.schema.scenarios import MAX_SCENARIOS, Scenario
from tranchery_readers.apply import matching
from tranchery_readers.apply.answers import answers_of
from tranchery_readers.apply.records import Table
from tranchery_readers.infer.sheets import count_headings, drafts_of, parts_of, review
from tranchery_readers.infer.writing import layout_of
from tranchery_readers.layout import Layout, parse_layout
from tranchery_readers.layout import LayoutMismatch as LayoutMismatch
from tranchery_readers.opening import Source, sheets_in
from tranchery_readers.options import (
    NAME_DEFAULTS,
    CurveOptions,
    FileOptions,
    PositionOptions,
    QuoteOptions,
    ReadOptions,
)
from tranchery_readers.results import Constituents, Curve, Parsed, Positions, Quotes, Scenarios
from tranchery_readers.table.decoding import decode
from tranchery_readers.table.workbook import is_workbook

OPTIONS: dict[str, type[FileOptions]] = {
    "portfolio": ReadOptions,
    "quotes": QuoteOptions,
    "positions": PositionOptions,
    "rate": CurveOptions,
    "pools": FileOptions,
    "scenarios": FileOptions,
}
"""The parts of a mark that can be files, under their fields in its request."""

_OF_THE_DAY = {"date", "valuation_date", "defaults", "layout"}
_CHOOSING = {
    *("index", "currency", "tier", "clause", "source", "curve", "maturity", "coupon_bp", "tenors", "bid_ask"),
    *("repeats", "missing", "defaulted", "defaulted_recovery", "later_trades", "short_dates", "notional_is"),
    *("long", "sides", "reference_as", "day_count", "compounding"),
}
"""The options that a layout keeps under `choose`, and that hold while it is applied. The others guide inference."""
_OF_THE_FILE = ("sheet", "encoding", "decimal_mark", "date_order")
_LARGEST_DOCUMENT = 2**18  # YAML is read at about that much a second


def read_constituents(data: Source, options: ReadOptions | None = None) -> Constituents:
    """Reads a CSV or xlsx file. Raises RequestError, with the row and column of each fault."""
    return read_part("portfolio", data, options, one_pool=True)[0]  # type: ignore[return-value]


def parse_quotes(data: Source, options: QuoteOptions | None = None) -> Quotes:
    """Likewise."""
    return read_part("quotes", data, options, one_pool=True)[0]  # type: ignore[return-value]


def parse_positions(data: Source, options: PositionOptions | None = None) -> Positions:
    """Likewise."""
    return read_part("positions", data, options)[0]  # type: ignore[return-value]


def parse_curve(data: Source, options: CurveOptions | None = None) -> Curve:
    """Likewise."""
    return read_part("rate", data, options)[0]  # type: ignore[return-value]


def parse_scenarios(data: Source, options: FileOptions | None = None) -> Scenarios:
    """A table with a row for each scenario; or TOML, YAML or JSON with a list `scenarios`."""
    return read_part("scenarios", data, options)[0]  # type: ignore[return-value]


def parts_in(source: Source) -> list[str]:
    """The parts that a file, or a set of files, has a table for."""
    return parts_of(sheets_in(source, count_headings))


def is_same_export(source: Source, layout: Mapping[str, Any] | str) -> bool:
    """Whether the file has at least half of the layout's headings, and the layout at least half of the file's."""
    checked = parse_layout(layout)[0]
    try:
        headers = [matching.header_in(sheet, checked) for sheet in matching.sheets_for(source, checked)]
    except RequestError:
        return False
    return any(2 * x.found >= max(len(checked.columns), len(x.sheet.rows[x.start].filled)) for x in headers)


def read_part(part: str, source: Source, options: FileOptions | None = None, one_pool: bool = False) -> list[Parsed]:
    """Names and quotes give an answer for each pool, unless only `one_pool` is wanted. The other parts give one."""
    options = options or OPTIONS[part]()
    if part == "scenarios" and (scenarios := _from_document(source, options)):
        return [scenarios]
    if options.layout:
        layout, data = parse_layout(_patched(parse_layout(options.layout, part)[1], options))
        headers = matching.headers_of(matching.sheets_for(source, layout), layout)
        answers = answers_of([_table(header, each, layout, options) for each, header in headers], one_pool)
    else:
        answers, data = _infer_and_apply(part, source, options, one_pool)
    return [answer.model_copy(update={"layout": data}) for answer in answers]


def _infer_and_apply(part: str, source: Source, options: FileOptions, one_pool: bool) -> tuple[list[Parsed], Any]:
    sheets = sheets_in(source, count_headings, options.sheet, options.encoding)
    drafts = drafts_of(part, sheets, options)
    data, *others = layouts = [layout_of(draft, part, sheet) for draft, sheet in drafts]
    # A sheet's name is kept only where the headings alone would not find it, since files are often named by the day.
    rivals = sheets[1:] and sum(matching.has_all_headings(x, parse_layout(data)[0]) for x in sheets) > 1
    for each, (_, sheet) in zip(layouts, drafts, strict=True):
        each |= {"sheet": sheet.title} if others or rivals or options.sheet else {}
    kept = options.model_fields_set | ({"tenors", "bid_ask"} if part == "portfolio" else set())
    given = options.model_dump(mode="json", include=kept - _OF_THE_DAY - {*_OF_THE_FILE}, exclude_none=True)
    choose, answers = (
        {name: x for name, x in given.items() if (name in _CHOOSING) == is_in} for is_in in (True, False)
    )
    for each in layouts:
        each |= {"answers": answers} if answers else {}
    data |= {key: value for key, value in (("choose", choose), ("more_sheets", others)) if value}
    layout, data = parse_layout(data)
    try:
        pairs = zip((layout, *layout.more_sheets), drafts, strict=True)
        tables = [_table(matching.header_in(sheet, each), each, layout, options) for each, (_, sheet) in pairs]
        found = answers_of(tables, one_pool)
    except LayoutMismatch as error:
        raise RequestError.at("", f"The file is too irregular to be read. {error.problems[0].detail}") from None
    for (draft, _), table in zip(drafts, tables, strict=True):
        review(draft, table.taken)
    return found, data


def _table(header: matching.Header, layout: Layout, whole: Layout, options: FileOptions) -> Table:
    if unknown := sorted(whole.choose.keys() - (_CHOOSING & type(options).model_fields.keys())):
        raise RequestError.at(f"/layout/choose/{unknown[0]}", "It is no option that chooses among this kind's rows")
    usual = NAME_DEFAULTS["mark"] if isinstance(options, ReadOptions) else {}
    days = {"date": options.date, "valuation_date": options.valuation_date}
    try:
        chosen = type(options).model_validate({**usual, **whole.choose, **days})
    except ValidationError as error:
        raise RequestError.from_pydantic(error.errors()).moved({"": "/layout/choose"}) from None
    return matching.table_at(header, layout, chosen)


def _patched(layout: dict[str, Any], options: FileOptions) -> dict[str, Any]:
    """The layout, with the options that are given beside it written in."""
    layout = deepcopy(layout)
    given = options.model_dump(mode="json", include=options.model_fields_set - _OF_THE_DAY, exclude_none=True)
    for name, value in given.items():
        if name in _CHOOSING:
            layout["choose"] = layout.get("choose", {}) | {name: value}
        elif name in _OF_THE_FILE:
            layout = {key: x for key, x in layout.items() if key != "separator" or layout.get(name) == value}
            layout |= {} if name == "sheet" and value.isdigit() and "sheet" in layout else {name: value}
        elif layout.get("answers", {}).get(name) == value:
            continue
        elif name.endswith("_unit") and (headings := _holding(layout, name.removesuffix("_unit"))):
            for heading in headings:
                spec = layout["columns"][heading]
                spec = spec if isinstance(spec, dict) else {"role": spec}
                layout["columns"][heading] = {key: x for key, x in spec.items() if key != "by_size"} | {"unit": value}
        else:
            cause = f"`{name}` guides inference, and a layout leaves nothing to infer. Write it into the layout"
            raise RequestError.at(f"/{name}", cause)
    return layout


def _holding(layout: dict[str, Any], field: str) -> list[str]:
    roles = {"attach": {"attach", "detach", "tranche"}}.get(field, {field})
    return [heading for heading, column in parse_layout(layout)[0].columns.items() if roles.intersection(column.role)]


def _from_document(source: Source, options: FileOptions) -> Scenarios | None:
    if (
        not isinstance(source, bytes)
        or is_workbook(source)
        or not is_document(text := decode(source, options.encoding, []))
    ):
        return None
    if len(text) > _LARGEST_DOCUMENT:
        raise RequestError.at("", f"The file is larger than {_LARGEST_DOCUMENT >> 10} KiB. Write it as CSV")
    found = parse_document(text)
    if isinstance(found, dict) and found.keys() in ({"scenarios"}, {"scenario"}):
        (found,) = found.values()
    if not isinstance(found, list) or not 0 < len(found) <= MAX_SCENARIOS:
        raise RequestError.at("", f"It should hold nothing but a list `scenarios`, of up to {MAX_SCENARIOS}")
    try:
        return Scenarios(scenarios=TypeAdapter(list[Scenario]).validate_python(found), notes=[], columns=[])
    except ValidationError as error:
        raise RequestError.from_pydantic(error.errors()) from None
