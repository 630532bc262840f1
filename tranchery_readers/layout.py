"""A layout says in full how one table is read. It is plain data, and docs/layouts.md describes it for users."""

# ruff: noqa: RUF012 - pydantic copies defaults
from collections.abc import Mapping
from decimal import Decimal
from typing import Annotated, Any, Literal, Self

from pydantic import AfterValidator, BeforeValidator, Field, ValidationError, model_validator

from solver.schema.base import Input, Problem, RequestError, not_found, refusal
from solver.schema.documents import parse_document
from solver.schema.scenarios import Scenario
from tranchery_readers.table.cells import quoted
from tranchery_readers.table.options import DecimalMark

VERSION = 1
UNITS = {"decimal": 0, "fraction": 0, "units": 0, "percent": -2, "bp": -4, "thousands": 3, "millions": 6, "billions": 9}
"""Each as a power of ten."""
PER_YEAR = {"years": 1, "months": 12, "days": 365}
LEVELS = ("upfront", "price", "spread", "running", "quote", "rate", "base_correlation", "correlation")
"""The roles that may have a bid and an ask."""
CATEGORIES = ("unused", "side", "status", "form", "tier", "clause", "source", "currency", "curve")
"""A column with one of these roles holds nothing but its `values`, if it lists any."""

_ANY_TABLE = "unused comment status"
_CONTRACTS = f"{_ANY_TABLE} date currency pool series maturity coupon"
_TRANCHES = f"{_CONTRACTS} tranche attach detach tenor description"
ROLES = {
    "portfolio": f"{_CONTRACTS} name code spread running upfront price quote form x0 recovery weight prior_weight "
    "sector isin simm_bucket tier clause source default_date final_price default_recovery",
    "quotes": f"{_TRANCHES} spread running upfront price quote form base_correlation correlation delta "
    "reference source",
    "positions": f"{_TRANCHES} label id book counterparty name underlying side notional current_notional factor "
    "pool_factor trade_date start_date end_date traded_upfront traded_price",
    "rate": f"{_ANY_TABLE} date currency curve tenor tenor_unit maturity time rate",
    "pools": f"{_ANY_TABLE} name currency fx like",
    "scenarios": f"{_ANY_TABLE} recovery {' '.join(Scenario.model_fields)}",
}
_NEEDED = {"positions": "notional", "rate": "rate", "pools": "name", "scenarios": "label"}
_NEEDED |= {"portfolio": "spread upfront price quote running x0", "quotes": f"{' '.join(LEVELS[:5])} base_correlation"}
_CHOICES = {
    "status": "keep drop defaulted",
    "side": "buy sell long short",
    "long": "buy sell",
    "sides": "as_written reversed",
    "form": "spread upfront price par_rates zero_rates discount_factors",
    "index_form": "spread upfront price",
    "reference_as": "spread price",
    "spread_is": "par quoted",
    "notional_is": "original current",
    "tenors_from": "today",
    "day_count": "ACT/360 ACT/365",
    "compounding": "continuous annual semi quarterly monthly",
    **{f"{x}unit": " ".join((*UNITS, *PER_YEAR)) for x in ("", "time_", "rate_", "notional_", "recovery_", "attach_")},
    **{f"{x}_unit": " ".join(UNITS) for x in ("spread", "upfront", "price", "coupon")},
}
_NUMBERS = ("coupon", "recovery", "reference", "factor", "pool_factor")
_TEXTS = "tranche maturity tenor pool series date name code description label book counterparty sector tier clause "
_TEXTS += "source currency curve trade_date default_date instrument block"
_LARGEST_YAML = 2**18  # YAML is read at about that much a second


class LayoutMismatch(RequestError):
    """A file departs from the layout that it was to be read by."""

    @classmethod
    def of(cls, *differences: str) -> Self:
        return cls(Problem(pointer="/layout", detail=each, option="layout") for each in differences[:50])


def _checked_facts(facts: dict[str, Any]) -> dict[str, Any]:
    for field, value in facts.items():
        if field not in (known := (*_CHOICES, *_NUMBERS, *_TEXTS.split())):
            raise refusal(((field,), not_found("fact", field, known)))
        if value is None:
            continue
        if field in _CHOICES and value not in _CHOICES[field].split():
            raise refusal(((field,), f"It should be one of {_CHOICES[field].replace(' ', ', ')}"))
        if field in _NUMBERS and (type(value) not in (int, float) or not abs(value) < 1e15):
            raise refusal(((field,), "It should be a number"))
        if isinstance(value, dict | list):
            raise refusal(((field,), "It should be one value"))
    return {field: x if x is None or field in _NUMBERS else str(x) for field, x in facts.items()}


def _by_text(given: Any, field: str = "") -> Any:
    """A list stands for texts that mean nothing, and a single value for a fact about that `field`."""
    given = dict.fromkeys(map(str, given)) if isinstance(given, list) else given
    if not isinstance(given, dict):
        return given
    return {
        text: {} if x is None else {field: x} if field and not isinstance(x, dict) else x for text, x in given.items()
    }


Facts = Annotated[dict[str, Any], AfterValidator(_checked_facts)]
"""What something says about the rows that it is about, such as `{"side": "sell"}`."""
Meanings = Annotated[dict[str, Facts], BeforeValidator(lambda given: _by_text(given))]
Unit = Annotated[str, AfterValidator(lambda unit: _checked_facts({"unit": unit})["unit"])]
DateOrder = Literal["dmy", "mdy"]


class Column(Input):
    """How one column is read."""

    role: Annotated[tuple[str, ...], Field(min_length=1)] = ("unused",)
    """What it holds. A column may have several roles, as in `[label, id]`."""
    unit: Unit | dict[str, Unit] | None = None
    """That of its bare numbers. A column of quotes may have one for each form."""
    by_size: bool = False
    """Whether inference judged the unit by the numbers' size. It only changes a note."""
    suffixes: Meanings = {}
    """The unit of each suffix that a number may have."""
    side: Literal["bid", "ask", "mid"] | None = None
    of: Facts = {}
    """What this column alone is about. Each row gives one record for each different `of`."""
    values: Meanings | None = None
    check_endings: bool = False
    """Whether a cell with an ending, as in `Mezz (closed)` or `Mezz*`, must be among the `values`."""
    positive: Literal["buy", "sell", "long"] | None = None
    """The side that a positive number stands for."""
    coupon: Literal["first", "last"] | None = None
    """Where the coupon stands in a cell such as `43.96% + 100`."""
    decimal_mark: DecimalMark | None = None
    date_order: DateOrder | None = None

    @model_validator(mode="before")
    @classmethod
    def _spelt_out(cls, given: Any) -> Any:
        given = {"role": given} if isinstance(given, str | list) else given
        if not isinstance(given, dict):
            return given
        roles = [role] if isinstance(role := given.get("role", "unused"), str) else role
        first = str(roles[0]) if isinstance(roles, list) and roles else ""
        values, suffixes = _by_text(given.get("values"), first), _by_text(given.get("suffixes", {}), "unit")
        return given | {"role": roles, "values": values, "suffixes": suffixes}


class Layout(Input):
    """How one table is read."""

    version: Literal[1] = 1
    kind: Literal["portfolio", "quotes", "positions", "rate", "pools", "scenarios"]
    sheet: str | None = None
    """If absent, the one sheet that has these headings."""
    encoding: str | None = None
    separator: Literal[",", ";", "\t", "|"] | None = None
    header_rows: Annotated[int, Field(ge=0, le=60)] = 1
    decimal_mark: DecimalMark | None = None
    date_order: DateOrder | None = None
    columns: Annotated[dict[str, Column], Field(min_length=1)]
    """By heading. The table has these columns and no others."""
    constants: Facts = {}
    remarks: Meanings = {}
    """Titles and footnotes, which are about all the rows. Each must be there."""
    sections: Meanings = {}
    """Lines between the rows, which are about the rows below them."""
    comments: Meanings = {}
    """The notes that are attached to a workbook's cells, which are about their own row."""
    skip: list[str] = []
    """Rows that are passed over wherever they stand."""
    totals: list[str] = []
    """Rows that are passed over only at the foot of the table, each once."""
    records: list[str] = []
    """The first cells of rows that look like remarks or totals, but are records."""
    choose: dict[str, Any] = {}
    """The options that choose among rows and quotes."""
    answers: dict[str, Any] = {}
    """The other options that inference was given. They are only a record."""
    more_sheets: list["Layout"] = []

    @model_validator(mode="after")
    def _has_known_roles(self) -> Self:
        known = ROLES[self.kind].split()
        for heading, column in self.columns.items():
            for role in (role for role in column.role if role not in known):
                raise refusal((("columns", heading), not_found("role", role, known)))
        roles = {role for column in self.columns.values() for role in column.role}
        if not roles.intersection(needed := _NEEDED[self.kind].split()):
            raise refusal((("columns",), f"One should have the role {' or '.join(needed)}"))
        if any(other.kind != self.kind or other.more_sheets for other in self.more_sheets):
            raise refusal((("more_sheets",), "Each should be of the same kind, and have no further sheets"))
        return self


def parse_layout(given: str | Mapping[str, Any], kind: str | None = None) -> tuple[Layout, dict[str, Any]]:
    """The layout of a mapping, or of a text in JSON, YAML or TOML; and the same as plain data."""
    try:
        if isinstance(given, str):
            if len(given) > _LARGEST_YAML and not given.lstrip().startswith("{"):
                raise RequestError.at("", f"It is larger than {_LARGEST_YAML >> 10} KiB. Write it as JSON")
            given = _plain(parse_document(given))
        if not isinstance(given, Mapping):
            raise RequestError.at("", "It should be an object, with `columns`")
        data = {"version": VERSION, **({"kind": kind} if kind else {}), **given}
        if kind and data["kind"] != kind:
            raise RequestError.at("/kind", f"It is a layout of {quoted(data['kind'])}, not of '{kind}'")
        try:
            return Layout.model_validate(data), data
        except ValidationError as error:
            raise RequestError.from_pydantic(error.errors()) from None
    except RequestError as error:
        raise error.moved({"": "/layout"}) from None


def _plain(value: Any) -> Any:
    """YAML reads `1` and `2027-12-20` as a number and a date, even where they are a cell's text."""
    if isinstance(value, dict):
        return {str(key): _plain(each) for key, each in value.items()}
    if isinstance(value, list):
        return list(map(_plain, value))
    return value if isinstance(value, str | int | float | None) else str(value)


def in_unit(shown: Decimal, unit: str, field: str) -> float:
    """A number as a request has it: spreads and coupons in basis points, prices in percent, and times in years."""
    if unit in PER_YEAR:
        return float(shown / PER_YEAR[unit])
    is_in_bp = field in ("spread", "coupon", "reference") or field.endswith("_bp")
    return float(shown.scaleb(UNITS[unit] + (4 if is_in_bp else 2 if field.endswith("price") else 0)))
