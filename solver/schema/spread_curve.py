"""A name's spreads by maturity."""

import re
from datetime import date
from functools import lru_cache
from typing import Annotated, Any, NoReturn

from pydantic import AfterValidator, Field

from solver.schema.base import printable, refusal
from solver.schema.fields import Spread
from solver.schema.timing import MAX_YEARS
from solver.tenor import Tenor

MAX_TENORS = 40


class _Frozen(dict[str, float]):
    """A mapping that cannot change, and so has a hash: requests key caches."""

    __slots__ = ()

    def __hash__(self) -> int:  # type: ignore[override]
        return hash(frozenset(self.values()))

    def __reduce__(self) -> tuple[Any, ...]:
        return _Frozen, (dict(self),)

    def _refuse(self, *_: object, **__: object) -> NoReturn:
        raise TypeError("A request cannot be changed")

    __setitem__ = __delitem__ = __ior__ = clear = pop = popitem = setdefault = update = _refuse


def maturity_of(key: str) -> date | str:
    """The date or the tenor that a curve's key stands for."""
    return date.fromisoformat(key) if "-" in key else key


def _length(key: str) -> date | int:
    if re.fullmatch(r"[0-9]{4}-[0-9]{2}-[0-9]{2}", key):
        return date.fromisoformat(key)
    if not re.fullmatch(r"[0-9]{1,3}[YM]", key):
        raise ValueError("A key should be a tenor such as 5Y or 6M, or a date such as 2030-06-20")
    if (months := Tenor.of(key).months) % 3 or not 0 < months <= 12 * MAX_YEARS:
        raise ValueError(f"A tenor is a whole number of quarters, from 3M to {MAX_YEARS}Y")
    return months


@lru_cache(maxsize=256)  # thousands of names share a few sets of keys
def _checked_keys(keys: tuple[str, ...]) -> tuple[str, ...]:
    seen: dict[date | int, str] = {}
    for key in keys:
        try:
            length = _length(key.upper())
        except ValueError as error:
            raise refusal(((printable(key),), str(error))) from None
        if length in seen:
            raise refusal(((key,), f"It is the same maturity as {seen[length]}"))
        seen[length] = key.upper()
    return tuple(seen.values())


def _frozen(spreads: dict[str, float]) -> dict[str, float]:
    checked = _checked_keys(keys := tuple(spreads))
    return _Frozen(spreads if checked == keys else zip(checked, spreads.values(), strict=True))


SpreadCurve = Annotated[dict[str, Spread], Field(min_length=1, max_length=MAX_TENORS), AfterValidator(_frozen)]
