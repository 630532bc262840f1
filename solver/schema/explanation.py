"""Why a book's value changed between two marks. Amounts are gains for the holder."""

from collections.abc import Mapping
from datetime import date
from typing import Annotated, Any

from pydantic import Discriminator, Field, Tag

from solver.schema.base import Output
from solver.schema.book_results import PoolResult, PositionResult, PositionTerms, Totals
from solver.schema.comparison import DefaultBetween, PairedPosition
from solver.schema.fields import Label
from solver.schema.mark import MAX_POOLS, MarkRequest, MarkResult
from solver.schema.options import RiskAccuracy
from solver.schema.requests import JobRequest
from solver.schema.results import Estimate, JobResult

PARTS = "time", "rates", "defaults", "market", "names", "tranches", "trades"


def _mark_form(value: object) -> str:
    if isinstance(value, str):
        return "<as job>"
    is_result = isinstance(value, MarkResult) or (isinstance(value, Mapping) and "totals" in value)
    return "<as result>" if is_result else "<as request>"


Mark = Annotated[
    Annotated[MarkRequest, Tag("<as request>")]
    | Annotated[MarkResult, Tag("<as result>")]
    | Annotated[str, Field(min_length=1, max_length=200), Tag("<as job>")],
    Discriminator(_mark_form),
]


def _required(model: type[Output]) -> set[str]:
    return {name for name, field in model.model_fields.items() if field.is_required()}


def trimmed_mark(result: Mapping[str, Any]) -> dict[str, Any]:
    """A mark's result as JSON has it, without the scenarios, hedges and risks that no explanation reads."""

    def only(fields: Mapping[str, Any], names: set[str]) -> dict[str, Any]:
        return {name: value for name, value in fields.items() if name in names}

    def totals(fields: Mapping[str, Any]) -> dict[str, Any]:
        return only(fields, _required(Totals)) | {"name_cs01": [], "jump_to_default": []}

    def filled(fields: Mapping[str, Any]) -> set[str]:
        return {name for name, value in fields.items() if value is not None}

    required, optional = _required(PositionResult), {*PositionTerms.model_fields, "model_upfront"}
    request = only(result["request"], MarkRequest.model_fields.keys() - {"scenarios", "sources"})
    return only(result, _required(MarkResult) | {"currency", "method"}) | {
        "positions": [only(position, required | optional & filled(position)) for position in result["positions"]],
        "totals": totals(result["totals"]),
        "pools": [only(pool, _required(PoolResult)) | {"totals": totals(pool["totals"])} for pool in result["pools"]],
        "request": request | {"positions": [only(position, filled(position)) for position in request["positions"]]},
    }


class ExplanationRequest(JobRequest, home="an explanation's request"):
    """Two marks. Each is a mark's request, which is then marked; a mark's result; or the id of a mark's job."""

    before: Mark
    """The earlier mark."""
    after: Mark
    """The later mark, which may be of the same day."""
    risk_accuracy: RiskAccuracy = RiskAccuracy()
    """The error to reach on each part."""
    renamed_pools: Annotated[dict[Label, Label | None], Field(max_length=MAX_POOLS)] | None = None
    """Where the marks leave it in doubt: by an earlier pool's name, its later one, or null if it was dropped. The
    unnamed pool of a mark without `pools` goes by the empty name."""


class Cash(Output):
    """What was received between the two marks. A payment is negative."""

    coupons: float
    """Coupons that fell due."""
    defaults: float
    """Default payments, and the coupon that had accrued on what they wrote down."""
    trades: float
    """Upfronts and accrued coupons of the positions that give their `traded_upfront`."""


class Parts(Output):
    """A gain, by its reasons."""

    time: Estimate
    """From the days passing, with coupons paid and accrued."""
    rates: Estimate
    """From the rate curves; and, in the totals, from `fx`."""
    defaults: Estimate
    """From names that defaulted, with their payments."""
    market: Estimate
    """From the market move to the new index level."""
    names: Estimate
    """From the rest of the change in spreads and recoveries."""
    tranches: Estimate
    """From the rest of the change in the tranche quotes: what a desk calls correlation."""
    trades: Estimate
    """From new, closed and amended positions, less the cash for them."""
    total: Estimate
    """Their sum: the change in dirty value, plus `cash`."""
    cash: Cash
    """The cash that is in it."""


class PositionParts(Parts, PairedPosition):
    """One position under its later terms, in its pool's currency."""


class NewDefault(DefaultBetween):
    """A name that defaulted between two marks that both hold their realised losses."""

    recovery: float
    """What it recovered, by the change in the pool's realised loss and recovery."""


class ExplanationResult(JobResult):
    """The change from one mark to another, in parts that leave no remainder."""

    label: str | None
    """As requested."""
    date_before: date
    """The earlier mark's valuation date."""
    date_after: date
    """The later one's."""
    currency: str | None
    """That of `totals`."""
    positions: list[PositionParts]
    """In the later mark's order, and then those that were closed."""
    totals: Parts
    """The whole book."""
    cash: Cash
    """The same as `totals.cash`."""
    new_defaults: list[NewDefault]
    """The names that defaulted in between."""

    def headline(self) -> str:
        currency = f"{self.currency} " if self.currency else ""
        return f"gain {currency}{self.totals.total.rounded()} from {self.date_before} to {self.date_after}"
