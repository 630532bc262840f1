"""When payments fall, and how they are discounted."""

from typing import Annotated, Self

from pydantic import Discriminator, Field, Tag, model_validator

from solver.schema.base import NO_COERCION, Input, Number, refusal
from solver.schema.fields import Date, Maturity, Rate

MAX_YEARS = 30


class ZeroCurve(Input):
    """Zero rates at pillars, in any order. Forwards are flat between pillars, and zero rates flat outside them."""

    times: Annotated[tuple[Annotated[Number, Field(ge=0, le=100)], ...], Field(min_length=1, max_length=500)]
    """Pillars, in years (ACT/365) from today."""
    zero_rates: Annotated[tuple[Rate, ...], Field(min_length=1, max_length=500)]
    """The continuously compounded zero rate to each pillar, as a fraction."""

    @model_validator(mode="after")
    def _one_rate_a_pillar(self) -> Self:
        if len(self.times) != len(self.zero_rates):
            raise refusal((("zero_rates",), f"{len(self.zero_rates)} rates for {len(self.times)} times"))
        for index, time in enumerate(self.times):
            if time in self.times[:index]:
                raise refusal((("times", index), f"The pillar {time:g} is given twice"))
        return self


def _rate_form(value: object) -> str:
    return "<as curve>" if isinstance(value, dict | ZeroCurve) else "<as number>"


Discounting = Annotated[
    Annotated[Rate, Tag("<as number>")] | Annotated[ZeroCurve, Tag("<as curve>")], Discriminator(_rate_form)
]


class Schedule(Input, home="schedule"):
    """`maturity_years` for textbook legs, or `valuation_date` and `maturity` for market legs."""

    maturity_years: Annotated[Number, Field(gt=0, le=MAX_YEARS)] | None = None
    """Years to maturity: a whole number of periods."""
    payments_per_year: Annotated[int, Field(ge=1, le=12), NO_COERCION] = 4
    """Periods a year. Market legs are always quarterly."""
    valuation_date: Date | None = None
    """The trade date, as YYYY-MM-DD."""
    maturity: Maturity | None = None
    """A date, or a tenor such as `5Y` or `6M`, which rolls on 20 March and 20 September."""

    @model_validator(mode="after")
    def _one_kind_of_legs(self) -> Self:
        self._require_one_of("maturity_years", "maturity")
        if self.maturity_years is not None:
            periods = self.maturity_years * self.payments_per_year
            if self.valuation_date is not None:
                raise refusal((("valuation_date",), "It goes with maturity (market legs), not with maturity_years"))
            if round(periods) < 1 or abs(periods - round(periods)) > 1e-3:
                cause = (
                    f"It makes {periods:g} periods at {self.payments_per_year} a year, and should make a whole number"
                )
                raise refusal((("maturity_years",), cause))
        elif self.valuation_date is None:
            raise refusal((("valuation_date",), "Market legs need it: a price never depends on today's date"))
        elif self.payments_per_year != 4:
            raise refusal((("payments_per_year",), "Market legs are quarterly"))
        return self
