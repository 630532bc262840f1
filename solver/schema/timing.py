"""When payments fall, and how they are discounted."""

import re
from typing import Annotated, Literal, Self

from pydantic import BeforeValidator, Discriminator, Field, Tag, field_validator, model_validator

from solver.schema.base import NO_COERCION, Input, Number, refusal
from solver.schema.fields import Date, Maturity, Rate

MAX_YEARS = 30


def _rate_tenor(text: object) -> str:
    if not isinstance(text, str) or not re.fullmatch(r"ON|TN|SN|[1-9][0-9]{0,3}[DWMY]", text.upper()):
        raise ValueError("Input should be a tenor such as ON, 1W, 18M or 5Y")
    return text.upper()


RateTenor = Annotated[str, BeforeValidator(_rate_tenor)]
DayCount = Literal["ACT/360", "ACT/365"]
USUAL_DAY_COUNTS = {"par_rates": "ACT/360", "zero_rates": "ACT/365"}
_PILLARS = Field(min_length=1, max_length=500)


class ZeroCurve(Input):
    """Rates at pillars, in any order. Forwards are flat between pillars, and zero rates flat outside them."""

    times: Annotated[tuple[Annotated[Number, Field(ge=0, le=100)], ...], _PILLARS] | None = None
    """Pillars, in years (ACT/365) from today. Give this, `tenors` or `dates`."""
    tenors: Annotated[tuple[RateTenor, ...], _PILLARS] | None = None
    """Pillars as tenors from today, such as `1W`, `18M` and `5Y`. `ON`, `TN` and `SN` count business days."""
    dates: Annotated[tuple[Date, ...], _PILLARS] | None = None
    """Pillars as dates; market legs only."""
    zero_rates: Annotated[tuple[Rate, ...], _PILLARS] | None = None
    """The continuously compounded zero rate to each pillar, as a fraction. Give this or one of the next two."""
    discount_factors: Annotated[tuple[Annotated[Number, Field(gt=0, le=2)], ...], _PILLARS] | None = None
    """Today's value of 1 paid at each pillar."""
    par_rates: Annotated[tuple[Rate, ...], _PILLARS] | None = None
    """The fixed rate of an overnight swap to each pillar, as a fraction: paid yearly."""
    day_count: DayCount | None = None
    """That of the rates. If absent, it is ACT/360 for `par_rates` and ACT/365 for `zero_rates`."""

    @property
    def days_in_a_year(self) -> int:
        return int((self.day_count or USUAL_DAY_COUNTS.get(self.value_field, "ACT/365")).removeprefix("ACT/"))

    @property
    def pillar_field(self) -> str:
        return "times" if self.times else "tenors" if self.tenors else "dates"

    @property
    def value_field(self) -> str:
        return "zero_rates" if self.zero_rates else "discount_factors" if self.discount_factors else "par_rates"

    @model_validator(mode="after")
    def _one_rate_a_pillar(self) -> Self:
        self._require_one_of("times", "tenors", "dates")
        self._require_one_of("zero_rates", "discount_factors", "par_rates")
        if self.day_count and self.discount_factors:
            raise refusal((("day_count",), "It goes with rates, not with discount factors"))
        pillars, values = getattr(self, self.pillar_field), getattr(self, self.value_field)
        if len(pillars) != len(values):
            kind = "factors" if self.discount_factors else "rates"
            raise refusal(((self.value_field,), f"{len(values)} {kind} for {len(pillars)} {self.pillar_field}"))
        for index, pillar in enumerate(pillars):
            if pillar in pillars[:index]:
                shown = f"{pillar:g}" if self.times else pillar
                raise refusal(((self.pillar_field, index), f"The pillar {shown} is given twice"))
        return self


def _rate_form(value: object) -> str:
    return "<as curve>" if isinstance(value, dict | ZeroCurve) else "<as number>"


Discounting = Annotated[
    Annotated[Rate, Tag("<as number>")] | Annotated[ZeroCurve, Tag("<as curve>")], Discriminator(_rate_form)
]
Holidays = Annotated[tuple[Date, ...], Field(max_length=10_000)]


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
    holidays: Holidays = ()
    """Dates that are no business days, beside weekends; market legs only."""

    @field_validator("maturity", mode="before")
    @classmethod
    def _is_no_number(cls, maturity: object) -> object:
        if isinstance(maturity, int | float):
            raise ValueError("Input should be a date such as 2030-06-20 or a tenor such as 5Y; or use maturity_years")
        return maturity

    @model_validator(mode="after")
    def _one_kind_of_legs(self) -> Self:
        self._require_one_of("maturity_years", "maturity")
        if self.maturity_years is not None:
            periods = self.maturity_years * self.payments_per_year
            if self.valuation_date is not None:
                raise refusal((("valuation_date",), "It goes with maturity (market legs), not with maturity_years"))
            if self.holidays:
                raise refusal((("holidays",), "They go with maturity (market legs), not with maturity_years"))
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
