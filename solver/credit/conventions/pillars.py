"""Where a rate curve's pillars fall, and when their swaps pay."""

from collections.abc import Iterator
from dataclasses import dataclass
from datetime import date, timedelta

import numpy as np

from solver.credit.conventions.dates import Holidays, add_business_days, add_months, following, modified_following
from solver.credit.conventions.periods import MODEL_YEAR, holidays_of
from solver.numerics.arrays import Floats
from solver.schema import RequestError
from solver.schema.requests import Schedule, ZeroCurve
from solver.tenor import Tenor

_MOST_YEARS = 100
_SHORTEST_STUB = 7 / MODEL_YEAR  # a swap that holidays have moved past a whole year has no extra payment


@dataclass(frozen=True)
class Pillar:
    position: int
    pointer: str
    value: float
    payments: Floats
    """In years from today: the pillar, and each whole year before it."""
    tenor: Tenor | None

    def is_moved_onto(self, other: "Pillar") -> bool:
        """Whether the two are short tenors that only weekends and holidays can have put on one day."""
        mine, theirs = self.tenor, other.tenor
        return mine is not None and theirs is not None and mine != theirs and not (mine.months or theirs.months)

    @property
    def time(self) -> float:
        return float(self.payments[-1])


def pillars_of(rate: ZeroCurve, schedule: Schedule | None) -> Iterator[Pillar]:
    today = schedule.valuation_date if schedule else None
    holidays = holidays_of(schedule) if schedule else ()
    if rate.dates and today is None:
        raise RequestError.at("/rate/dates", "Dates need market legs: give tenors or times, or schedule.valuation_date")
    places, values = getattr(rate, rate.pillar_field), getattr(rate, rate.value_field)
    for position, (place, value) in enumerate(zip(places, values, strict=True)):
        pointer, years = f"/rate/{rate.pillar_field}/{position}", _years(place, today)
        if not 0 <= years <= _MOST_YEARS + 0.1:
            raise RequestError.at(
                pointer, f"A pillar should be from the valuation date to {_MOST_YEARS} years after it"
            )
        earlier = np.arange(int(max(years - _SHORTEST_STUB, 0)), -1, -1)
        if today is None or rate.times:
            payments = years - earlier
        else:
            end = _date(place, today, holidays)
            days = [add_months(end, -12 * back) for back in earlier.tolist()]
            if rate.par_rates:
                days = _business_days(days, place, today, holidays)
            payments = np.array([(day - today).days for day in days]) / MODEL_YEAR
        yield Pillar(position, pointer, value, payments, Tenor.of(place) if isinstance(place, str) else None)


def _business_days(days: list[date], place: date | str, today: date, holidays: Holidays) -> list[date]:
    """A swap's payment dates. A maturity that is given as a date stands."""
    moved = [modified_following(day, holidays) for day in days]
    if isinstance(place, date):
        return [*moved[:-1], place]
    return moved if moved[0] > today else [following(day, holidays) for day in days]


def _years(place: float | date | str, today: date | None) -> float:
    if isinstance(place, date):
        assert today is not None
        return (place - today).days / MODEL_YEAR
    if isinstance(place, str):
        tenor = Tenor.of(place)
        return tenor.months / 12 + (tenor.days + tenor.business_days) / MODEL_YEAR
    return place


def _date(place: date | str, today: date, holidays: Holidays) -> date:
    if isinstance(place, date):
        return place
    tenor = Tenor.of(place)
    return add_business_days(add_months(today, tenor.months) + timedelta(tenor.days), tenor.business_days, holidays)
