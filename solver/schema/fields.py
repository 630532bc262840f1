"""The types of single fields, which several parts of a request share."""

import re
from datetime import date
from typing import Annotated

from pydantic import AfterValidator, BeforeValidator, Discriminator, Field, Tag

from solver.schema.base import Number

LOWEST_RATE, HIGHEST_RATE = -0.2, 0.5


def _iso_date(value: object) -> object:
    if isinstance(value, date) or (isinstance(value, str) and re.fullmatch(r"\d{4}-\d\d-\d\d", value)):
        return value
    raise ValueError("Input should be a date such as 2025-03-28")


def _plausible_date(day: date) -> date:
    if not 1990 <= day.year <= 2150:
        raise ValueError("The year should be between 1990 and 2150")
    return day


def _tenor(text: object) -> str:
    if not isinstance(text, str) or not re.fullmatch(r"[0-9]{1,3}[YyMm]", text):
        raise ValueError("Input should be a date such as 2030-06-20 or a tenor such as 5Y")
    return text.upper()


def _maturity_form(value: object) -> str:
    return "<as date>" if isinstance(value, date) or "-" in str(value) else "<as tenor>"


Date = Annotated[date, BeforeValidator(_iso_date), AfterValidator(_plausible_date)]
_Tenor = Annotated[str, Field(pattern=r"^[0-9]{1,3}[YyMm]$"), BeforeValidator(_tenor)]
Maturity = Annotated[
    Annotated[Date, Tag("<as date>")] | Annotated[_Tenor, Tag("<as tenor>")],
    Discriminator(_maturity_form),
]
Distance = Annotated[Number, Field(ge=1e-4, le=200)]
Spread = Annotated[Number, Field(gt=0, le=1e7)]
Recovery = Annotated[Number, Field(ge=0, lt=1)]
Rate = Annotated[Number, Field(ge=LOWEST_RATE, le=HIGHEST_RATE)]
Label = Annotated[str, Field(max_length=200)]
Currency = Annotated[str, Field(pattern=r"^[A-Za-z]{3}$"), AfterValidator(str.upper)]
Elasticity = Annotated[Number, Field(ge=0, le=2)]
