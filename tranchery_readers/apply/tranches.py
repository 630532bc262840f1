"""What quotes and positions share: each record's tranche, maturity and coupon."""

import re
from collections.abc import Container, Sequence
from datetime import date
from functools import lru_cache

from solver.schema import RequestError
from solver.tenor import Tenor
from tranchery_readers.apply.records import Place, Record, Table
from tranchery_readers.contracts import range_in
from tranchery_readers.indices import IndexName
from tranchery_readers.layout import LayoutMismatch
from tranchery_readers.maturities import USUAL_TENORS, Maturity, maturity_in, maturity_within
from tranchery_readers.table.cells import Cell, FormattedDate, doubt, quoted
from tranchery_readers.table.dates import is_date, is_standard_maturity, standard_maturity_in

Points = tuple[float, float]
WHOLE_POOL = (0.0, 1.0)
_MANGLED = re.compile(r"[0-9]{1,2}[-. ]+[^\W\d]{3,4}\.?|[^\W\d]{3,4}[-. ]+[0-9]{2}")


def points_of(table: Table, records: Sequence[Record]) -> dict[Record, Points]:
    """Attachment and detachment, as fractions."""
    found: dict[Record, Points] = {}
    lower = 0.0
    for record in records:
        attach: float | None
        if record.cells("attach") or record.cells("detach"):
            # Base correlations are listed by detachment alone: each tranche starts where the one above it ends.
            attach = record.number("attach", needed=True) if record.place("attach") else lower
            detach = record.number("detach", needed=True)
            attach = 0.0 if not record.place("attach") and lower >= (detach or 0) else attach
            lower = detach or 0.0
        else:
            attach, detach = _range_of(record)
        if attach is not None and detach is not None and 0 <= attach < detach <= 1:
            found[record] = attach, detach
        elif attach is not None and detach is not None:
            cause = f"{100 * attach:g}-{100 * detach:g}% is no tranche, which rises from 0 or more to 100% or less"
            record.refuse(record.place("attach", "tranche", "detach"), cause)
        elif not table.faults:
            raise LayoutMismatch.of("The layout has a column of attachment points, and none of detachment points")
    table.raise_faults()
    return found


def _range_of(record: Record) -> tuple[float | None, float | None]:
    place, cell = record.find("tranche")
    if place is None and "tranche" not in record.group.facts:
        cell = next((x for x in record.texts("description") if (points := range_in(x)) and points[2]), cell)
    if str(cell).casefold() == "index":
        return WHOLE_POOL
    if not (found := range_in(cell or "")):
        cause = f"{quoted(cell or '')} is no tranche such as 3-6% or Index"
        if is_date(cell or "") or _MANGLED.fullmatch(str(cell)):
            cause = f"{quoted(cell)} is a date, which a spreadsheet makes of a tranche such as 3-6. Write 3-6%"
        record.refuse(record.place("tranche", "attach", "detach"), cause)
        return None, None
    unit = (place and place.spec.unit) or record.fact("attach_unit")
    if not (unit := "percent" if found[2] else unit):
        raise LayoutMismatch.of(f"Row {record.row.number} has {quoted(cell)}, and the layout has no unit for it")
    power = "e-2" if unit == "percent" else ""
    if place:
        record.table.used[place].setdefault(("tranche", str(unit)), []).append(record.row)
    return float(found[0] + power), float(found[1] + power)


def maturity_asked_for(table: Table) -> Maturity | None:
    asked = table.options.maturity
    if asked and not maturity_in(asked):
        raise doubt("maturity", f"{quoted(asked)} is no maturity. Set it to such as 5Y or 2030-06-20", USUAL_TENORS)
    return maturity_in(asked) if asked else None


def maturities_of(
    table: Table, records: Sequence[Record], unlabelled: Container[Record] = ()
) -> dict[Record, Maturity]:
    """From a column; or else from a description, a remark or the option. Some records may have none.

    A date says more than a tenor, so one in a description or a remark takes the place of the tenor that it goes with.
    The descriptions of `unlabelled` records are not looked at: a company may be called 3M.
    """
    own: dict[Record, Maturity | None] = {}
    known: dict[tuple[Place, str], Maturity | None] = {}
    for record in records:
        own[record] = _stated(record.group.facts.get("maturity"))
        for place, cell in () if own[record] else (record.cells("maturity") or record.cells("tenor")):
            if type(cell) is not str or (place, cell) not in known:
                known[place, str(cell)] = _in_cell(record, place, cell)
            own[record] = known[place, str(cell)]
    table.raise_faults()
    has_one_tenor = len({end for end in own.values() if not isinstance(end, date)}) == 1
    found, asked, today = {}, maturity_asked_for(table), table.today
    for record, end in own.items():
        for text in () if record in unlabelled else record.texts("description"):
            tenor, day = maturity_within(text)
            # A month that has begun is the file's own, as in "Run of Dec-22".
            end = _refined(end, tenor, day if day and (not today or day.replace(day=1) > today) else None, True)
        if (end or not record.place("maturity")) and "maturity" not in record.group.facts:
            stated, of_tenor = (_stated(record.fact(name)) for name in ("maturity", "tenor"))
            end = _refined(end, of_tenor, stated, has_one_tenor or "maturity" in record.near)
        if end := end or asked:
            found[record] = end
    odd = [x for x, end in found.items() if isinstance(end, date) and not is_standard_maturity(end)]
    table.note("The maturity in {} is no 20 March, June, September or December, as standard ones are.", odd)
    return found


@lru_cache(maxsize=256)
def _stated(fact: str | None) -> Maturity | None:
    if fact and not maturity_in(fact):
        raise RequestError.at("/layout", f"{quoted(fact)} is no maturity, which is such as 5Y or 2030-06-20")
    return maturity_in(fact or "")


def _refined(own: Maturity | None, tenor: Maturity | None, end: Maturity | None, is_about_it: bool) -> Maturity | None:
    if own is None:
        return end or tenor
    goes_with_it = tenor == own or (tenor is None and is_about_it)
    return end if isinstance(end, date) and isinstance(own, str) and goes_with_it else own


def _in_cell(record: Record, place: Place, cell: Cell) -> Maturity | None:
    end: Maturity | None = _as_typed(record, place, cell) or standard_maturity_in(cell)
    if end:
        record.table.note("A maturity that is only a month was taken as its twentieth.")
    end = end or record.day(place, cell)
    if not (end := end or (None if is_date(cell) else maturity_in(cell, place.spec.unit == "months"))):
        record.refuse(place, f"{quoted(cell)} is no maturity, which is a date or a tenor such as 5Y")
    return end


def _as_typed(record: Record, place: Place, cell: Cell) -> date | None:
    """A spreadsheet makes a whole date of a typed `Dec-27`: 1 December 2027, or 27 December of the year it was typed.

    The cell's format still shows what was typed.
    """
    answer, typed = record.table.options.short_dates, re.fullmatch(r"([0-9]{2})-([^\W\d]{3})", str(cell))
    if typed and (meant := standard_maturity_in(f"{typed[2]}-{typed[1]}")):
        if answer != "month_year":
            cause = f"{quoted(cell)} has no year, and a spreadsheet may have made it of a typed {meant:%b-%y}"
            raise record.doubt(place, cause, "short_dates", ["month_year"])
        return meant
    if not (isinstance(cell, FormattedDate) and cell.lacks) or answer == "as_saved":
        return None
    if is_standard_maturity(day := date.fromisoformat(cell)) and (cell.lacks == "day" or not answer):
        return None
    meant, cause = date(day.year if cell.lacks == "day" else 2000 + day.day, day.month, 20), f"it shows no {cell.lacks}"
    if not is_standard_maturity(meant):
        raise record.doubt(
            place, f"{cause}, and holds {day}, which ends no standard contract", "short_dates", ["as_saved"]
        )
    if not answer and (cell.lacks == "year" or day.day != 1):
        cause += f" and holds {day}, which a spreadsheet may have made of a typed {meant:%b-%y}"
        raise record.doubt(place, cause, "short_dates", ("month_year", "as_saved"))
    return meant


def dated_by_series(table: Table, end: Maturity, index: IndexName | None) -> Maturity:
    """A series' tenor runs from the day that the series began."""
    if isinstance(end, date) or index is None or not index.series:
        return end
    days = {Tenor.of(end).maturity(launch) for launch in index.launches()}
    if len(days) == 1:
        table.note(f"{end} of {index} ends on {min(days)}.")
        return min(days)
    if days and table.today and Tenor.of(end).maturity(table.today) not in days:
        choices = [str(IndexName(brand, None, index.series)) for brand in ("iTraxx", "CDX")]
        cause = f"The {end} of series {index.series} ends on a day that depends on the index. Set `index`"
        raise doubt("index", cause, choices)
    table.note(f"It is not known when {index} began: it was taken as the latest series. If it is not, write dates.")
    return end


def coupon_of(record: Record) -> float | None:
    """From its cell, or else from the option or a remark."""
    given = record.table.options.coupon_bp
    return given if given is not None and not record.cells("coupon") else record.number("coupon")
