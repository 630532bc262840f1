"""What files of quotes and of positions share: each row's tranche, maturity and coupon."""

import re
from collections.abc import Container, Mapping, Sequence
from datetime import date
from decimal import Decimal
from itertools import pairwise
from typing import Any, TypeVar

from solver.schema import RequestError
from solver.tenor import Tenor
from tranchery_readers import units
from tranchery_readers.contracts import is_whole_index, range_in
from tranchery_readers.indices import IndexName
from tranchery_readers.maturities import Maturity, as_shown, maturities, maturity_asked_for
from tranchery_readers.options import TrancheOptions
from tranchery_readers.table.cells import Cell, Row, doubt, is_missing, quoted, rows_named
from tranchery_readers.table.dates import is_date, is_standard_maturity, standard_maturity_in
from tranchery_readers.table.headings import CURRENT, is_value, months_in, words_in
from tranchery_readers.table.numbers import size_of
from tranchery_readers.table.reading import Reading
from tranchery_readers.table.records import TOTAL, is_prose, refuse_shifted_cells
from tranchery_readers.table.statements import side_in, statements_in

KeyT = TypeVar("KeyT")
Points = tuple[float, float]
WHOLE_POOL = (0.0, 1.0)

_USUAL_ATTACHMENTS = {
    Decimal(point) / scale for point in (0, 3, 4, 6, 7, 9, 10, 12, 15, 20, 22, 25, 30, 35) for scale in (1, 100)
}
_MAY_DATE = re.compile(r"[0-9][ _-]?[a-z]|[a-z]{3}\W{0,2}[0-9]{2}", re.I)
_MANGLED = re.compile(r"[0-9]{1,2}[-. ]+[^\W\d]{3,4}\.?|[^\W\d]{3,4}[-. ]+[0-9]{2}")


def tranche_rows(reading: Reading[TrancheOptions], what: str, may_lack_tranches: bool = False) -> list[Row]:
    """Finds the columns of the points and the maturity, and the rows that are not asides."""
    table, roles = reading.table, reading.roles
    if not table.body:
        raise RequestError.at("", "The file has headings, but no rows below them")
    if "tranche" not in roles:
        for role in ("attach", "detach"):
            reading.choose(role, lambda at: table.holds_numbers(at) and not words_in(table.headings[at]) & CURRENT)
    ranged = [column for column in reading.free_columns() if table.holds(column, _is_tranche)]
    if not ranged and not roles.keys() & {"tranche", "attach"} and not reading.override("attach"):
        for at in filter(table.holds_numbers, reading.candidates("attach")):
            cause = f"A tranche's points are its original ones, and {table.label(at)} may allow for past losses"
            raise reading.which_column("attach", f"{cause}. If there were none, or the names omit them, take it", [at])
    if "attach" in roles and reading.override("attach"):
        reading.choose("detach", table.holds_numbers)
    has_detachments_alone = "detach" in roles and not ranged and "correlation" in roles
    if (
        reading.choose("tranche", ranged.__contains__, strict=False) is None
        and not {"attach", "detach"} <= roles.keys()
        and not has_detachments_alone
    ):
        some = [at for at in table.columns if may_lack_tranches and _describes_contracts(reading, at)]
        if found := [*ranged, *reading.candidates("tranche")] or some:
            roles["tranche"] = max(found, key=lambda column: sum(bool(range_in(row[column])) for row in table.body))
        else:
            raise reading.which_column("tranche", "No column holds tranches such as 3-6%, nor two Attach and Detach")
    # A date says more than a tenor, which rolls.
    dated = [column for column in reading.candidates("maturity") if table.holds(column, is_date)]
    scheduled = [column for column in dated if not re.search(r"(?i)terminat|\bend", table.headings[column])]
    has_blanks = any(is_missing(row[at]) for at in dated[:1] for row in table.body if any(map(is_value, row.cells)))
    reading.choose("maturity", (scheduled or ([] if has_blanks else dated)).__contains__, strict=False)
    reading.choose("maturity", lambda column: column not in dated, strict=False)
    reading.choose("maturity", strict=False)
    reading.choose("coupon", table.holds_numbers)
    keys = [roles[role] for role in ("tranche", "attach", "detach") if role in roles]

    def is_aside(row: Row) -> bool:
        if any(range_in(row[column]) or is_value(row[column]) for column in keys):
            return len(row.filled) == 1 and len(row.filled[0]) > 20
        has_terms = "maturity" in roles and not is_missing(row[roles["maturity"]])
        has_terms = has_terms or any(side_in(cell, codes=False) for cell in row.filled[1:] if len(cell) < 5)
        is_total = any(map(TOTAL.fullmatch, row.filled[:2])) and not has_terms
        return len(row.filled) == 1 or is_total or (is_prose(row) and not has_terms)

    rows = reading.records(what, is_aside)
    refuse_shifted_cells(table, rows)
    if not rows:
        raise RequestError.at("", f"No row of the file is {what}")
    return rows


def _describes_contracts(reading: Reading[TrancheOptions], column: int) -> bool:
    """A book of indices and single names needs no column of tranches, unless two others could be their points."""
    table = reading.table
    sizes = [[size_of(row[at]) for row in table.body] for at in reading.free_columns() if table.holds_numbers(at)]
    shares = [each for each in sizes if all(size is None or 0 <= size <= 100 for size in each)]
    if {"attach", "detach"} & reading.roles.keys() or any(
        all(low < high for low, high in zip(one, other, strict=True) if low is not None and high is not None)
        and any(low in _USUAL_ATTACHMENTS for low in one)
        for one, other in pairwise(shares)
    ):
        return False
    return column == reading.roles.get("name") or table.holds(column, lambda x: _is_tranche(x) or is_whole_index(x))


def _is_tranche(cell: Cell) -> bool:
    return bool(range_in(cell)) and not is_value(cell)


def points_of(reading: Reading[TrancheOptions], rows: Sequence[Row]) -> dict[Row, Points]:
    """Attachment and detachment, as fractions."""
    roles, table = reading.roles, reading.table
    written: dict[Row, list[tuple[Decimal, bool]]] = {}
    paired = []
    if {"attach", "detach"} <= roles.keys():
        paired = [row for row in rows if not (is_missing(row[roles["attach"]]) and is_missing(row[roles["detach"]]))]
        for role in ("attach", "detach"):
            for row, (value, unit) in reading.column(roles[role], paired).quantities(f"{role}ment point"):
                written.setdefault(row, []).append((value, unit == "%"))
    elif "tranche" not in roles:
        # Base correlations are listed by detachment alone: each tranche starts where the one above it ends.
        paired, roles["attach"], lower = list(rows), roles["detach"], (Decimal(0), False)
        for row, (value, unit) in reading.column(roles["detach"], rows).quantities("detachment point"):
            written[row] = [lower if lower[0] < value else (Decimal(0), False), lower := (value, unit == "%")]
    first = roles["attach"] if paired else roles.get("tranche", roles.get("attach", 0))
    whole = []
    for row in sorted(set(rows).difference(paired), key=lambda row: row.number):
        at = roles.get("tranche", first)
        if found := range_in(row[at]):
            written[row] = [(Decimal(found[0]), found[2]), (Decimal(found[1]), found[2])]
        elif is_missing(row[at]) and (found := next(filter(None, map(_percent_range, row.filled)), None)):
            written[row] = [(Decimal(found[0]), True), (Decimal(found[1]), True)]
        elif is_whole_index(row[at]) or (is_missing(row[at]) and _is_the_index(reading, row)):
            whole.append(row)
        elif is_date(row[at]) or _MANGLED.fullmatch(str(row[at])):
            cause = f"{quoted(row[at])} is a date, which a spreadsheet makes of a tranche such as 3-6. Write 3-6%"
            reading.column(at, rows).refuse(row, cause)
        else:
            reading.column(at, rows).refuse(row, f"{quoted(row[at])} is no tranche such as 3-6% or Index")
    reading.raise_faults()
    unit = _unit(reading, first, written)
    where = (
        f"{table.label(first)} and {table.label(roles['detach'])}"
        if paired and first != roles["detach"]
        else table.label(first)
    )
    reading.notes.append(f"Tranches: {where}, {units.IN_WORDS[unit]}.")
    points = dict.fromkeys(whole, WHOLE_POOL)
    for row, pair in written.items():
        attach, detach = (
            float(value / 100 if is_percent or unit == "percent" else value) for value, is_percent in pair
        )
        if not 0 <= attach < detach <= 1:
            cause = f"{100 * attach:g}-{100 * detach:g}% is no tranche, which rises from 0 or more to 100% or less"
            reading.column(first, rows).refuse(row, cause)
        points[row] = attach, detach
    reading.raise_faults()
    return points


def _percent_range(text: str) -> tuple[str, str, bool] | None:
    return found if (found := range_in(text)) and found[2] else None


def _is_the_index(reading: Reading[TrancheOptions], row: Row) -> bool:
    """Of a row with no tranche. That its pool is an index does not tell: it could be a name of that pool."""
    pools = reading.headed({"pool"})
    texts = [str(cell) for at, cell in enumerate(row.cells) if at not in pools]
    is_part = any(
        re.search(r"single[ -]name|tranche|\bcds\b", text, re.I) and not is_whole_index(text) for text in texts
    )
    return any(map(is_whole_index, texts)) and not (is_part and not any(x.casefold() == "index" for x in texts))


def _unit(reading: Reading[TrancheOptions], index: int, written: dict[Row, list[tuple[Decimal, bool]]]) -> str:
    bare = [(value, row) for row, pair in written.items() for value, is_percent in pair if value and not is_percent]
    if reading.options.attach_unit or not bare:
        return reading.options.attach_unit or "percent"
    column, (most, row) = reading.column(index, list(written), "attach"), max(bare, key=lambda pair: pair[0])
    is_headed = column.unit == "percent"
    # No tranche ends below 0.5%, so such a point is a fraction whatever the others are.
    ends = [(pair[1][0], row) for row, pair in written.items() if not pair[1][1]]
    small = next((row for value, row in ends if 0 < value < Decimal("0.5")), None)
    if most > 1 and small:
        raise column.doubt(small, "it seems to be a fraction, among percentages", "attach_unit", ["percent"])
    if most > 1 or (is_headed and not small):
        return "percent"
    if is_headed or all(value == 1 for value, _ in bare):
        cause = f"{most} could be {most}% or {float(most * 100):g}%"
        raise column.doubt(row, cause, "attach_unit", ("fraction", "percent"))
    return "fraction"


def maturities_of(
    reading: Reading[TrancheOptions], rows: Sequence[Row], unlabelled: Container[Row] = ()
) -> dict[Row, Maturity]:
    """From their column; or else from the row's description, a remark or the option. Some rows may have none.

    A date says more than a tenor, so one in a description or a remark takes the place of the tenor that it goes with.
    The texts of `unlabelled` rows are not looked at: a company may be called 3M.
    """
    table, index, asked = reading.table, reading.roles.get("maturity"), maturity_asked_for(reading.options)
    tenors = [at for at in reading.free_columns() if table.holds(at, _is_tenor) and not reading.override("maturity")]
    found: dict[Row, Maturity] = {}
    for at in [
        *([] if index is None else [index]),
        *(x for x in tenors if index is None or x in reading.candidates("maturity")),
    ][:2]:
        found |= _in_column(reading, at, reading.filled(at, [row for row in rows if row not in found]))
    open_rows = [row for row in rows if not isinstance(found.get(row), date)]
    has_one_tenor = len({found.get(row) for row in open_rows}) == 1
    for row in open_rows:
        texts = (
            []
            if row in unlabelled
            else [cell for cell in row.filled if _MAY_DATE.search(cell) and not is_value(cell) and not is_date(cell)]
        )
        described = [said for said in map(statements_in, texts) if said.keys() & {"tenor", "end"}]
        if (own := _said(reading, described, found.get(row), True)) is not None:
            found[row] = own
        if isinstance(found.get(row), date) or (row not in found and index is not None):
            continue
        remarks = [*reading.remarks.on("end", row), *reading.remarks.on("tenor", row)]
        near = [remark for remark in remarks if not remark.is_general]
        if remarked := _said(
            reading, [each.says for each in near or remarks], found.get(row), has_one_tenor or bool(near)
        ):
            if remarked != found.get(row):
                reading.notes.append(f"{(near or remarks)[0]}, which was taken for the maturity.")
            found[row] = remarked
    found |= {row: asked for row in rows if row not in found and asked}
    if odd := [row for row, end in found.items() if isinstance(end, date) and not is_standard_maturity(end)]:
        cause = f"The maturity in {rows_named(odd)} is no 20 March, June, September or December, as standard ones are"
        reading.notes.append(f"{cause}: {found[odd[0]]}.")
    return found


def _in_column(reading: Reading[TrancheOptions], index: int, rows: Sequence[Row]) -> dict[Row, Maturity]:
    if not rows:
        return {}
    column, months = reading.column(index, rows), as_shown(reading, index, rows)
    found = {**maturities(reading, index, rows), **reading.dates(index, rows), **months}
    for row in rows:
        if row not in found:
            column.refuse(row, f"{quoted(row[index])} is no maturity, which is a date or a tenor such as 5Y")
    reading.raise_faults()
    reading.notes.append(f"Maturities: {column.label}.")
    if months or any(standard_maturity_in(row[index]) for row in rows):
        reading.notes.append("A maturity that is only a month was taken as its twentieth.")
    return found


def _said(
    reading: Reading[TrancheOptions], said: Sequence[Mapping[str, Any]], tenor: Maturity | None, is_about_it: bool
) -> Maturity | None:
    """The maturity that these statements give to a row which has that tenor, or none."""
    for each in said:
        end, with_tenor = each.get("end"), each.get("tenor")
        # A month that has begun is the file's own, as in "Run of Dec-22".
        is_ahead = isinstance(end, date) and (reading.today is None or end.replace(day=1) > reading.today)
        if is_ahead and (tenor is None or with_tenor == tenor or (with_tenor is None and is_about_it)):
            return end
    return tenor or next((each["tenor"] for each in said if "tenor" in each), None)


def dated_by_series(
    reading: Reading[TrancheOptions], ends: Mapping[KeyT, Maturity], indices: Mapping[KeyT, IndexName | None]
) -> dict[KeyT, Maturity]:
    """A series' tenor runs from the day that the series began."""
    found, today = dict(ends), reading.today
    for key, end in ends.items():
        index = indices.get(key)
        if isinstance(end, date) or index is None or not (launches := index.launches()):
            continue
        days = {Tenor.of(end).maturity(launch) for launch in launches}
        if len(days) == 1:
            found[key] = days.pop()
            reading.notes.append(f"{end} of {index} ends on {found[key]}.")
        elif today is None or Tenor.of(end).maturity(today) in days:
            reading.notes.append(
                f"The file does not say which index has series {index.series}: it was taken as the latest."
            )
        else:
            choices = [str(IndexName(brand, None, index.series)) for brand in ("iTraxx", "CDX")]
            raise doubt(
                "index",
                f"The {end} of series {index.series} ends on a day that depends on the index. Set `index`",
                choices,
            )
    return found


def _is_tenor(cell: Cell) -> bool:
    return bool(months_in(cell)) and not is_value(cell) and str(cell)[-1] not in "Mm"


def coupons_of(reading: Reading[TrancheOptions], index: int | None, rows: Sequence[Row]) -> units.Values:
    """From that column, or else from the option or a remark. Some rows may have none."""
    stated, given = reading.filled(index, rows), reading.options.coupon_bp
    found = (
        units.coupons(reading.column(index, stated, "coupon"), reading.options) if index is not None and stated else {}
    )
    reading.raise_faults()
    if given is None:
        return reading.stated("coupon", [row for row in rows if row not in found], "coupon_bp", ("100", "500")) | found
    return dict.fromkeys(rows, given) | found
