"""What tables of quotes and of positions share: the columns of each row's tranche, maturity and coupon."""

import re
from collections.abc import Container, Sequence
from datetime import date
from decimal import Decimal
from itertools import pairwise

from tranchery_readers.contracts import range_in
from tranchery_readers.infer import units
from tranchery_readers.infer.draft import Draft
from tranchery_readers.infer.headings import CURRENT, is_value, months_in, unit_in
from tranchery_readers.infer.kinds import is_whole_index
from tranchery_readers.infer.levels import NOT_ITS_OWN
from tranchery_readers.infer.remarks import TOTAL, is_prose
from tranchery_readers.infer.statements import UNCLEAR, side_in
from tranchery_readers.maturities import maturity_within
from tranchery_readers.table.cells import Cell, Row, is_missing
from tranchery_readers.table.dates import is_date
from tranchery_readers.table.numbers import size_of

POINTS = ("tranche", "attach", "detach")
_USUAL_ATTACHMENTS = {
    Decimal(x) / scale for x in (0, 3, 4, 6, 7, 9, 10, 12, 15, 20, 22, 25, 30, 35) for scale in (1, 100)
}


def find_tranches(draft: Draft, may_lack_tranches: bool = False) -> list[Row]:
    """Chooses the columns of the points, the maturity and the coupon, and finds the records."""
    table, roles = draft.table, draft.roles
    for role in () if "tranche" in roles else ("attach", "detach"):
        draft.choose(role, lambda at: table.holds_numbers(at) and not draft.words(at) & CURRENT)
    ranged = [column for column in draft.free_columns() if table.holds(column, _is_tranche)]
    if not ranged and not roles.keys() & {"tranche", "attach"} and not draft.override("attach"):
        for at in filter(table.holds_numbers, draft.candidates("attach")):
            cause = f"A tranche's points are its original ones, and {table.label(at)} may allow for past losses"
            raise draft.which_column("attach", f"{cause}. If there were none, or the names omit them, take it", [at])
    if "attach" in roles:
        draft.choose("detach", table.holds_numbers if draft.override("attach") else lambda _: False)
    has_points = "detach" in roles and ("attach" in roles or (not ranged and "correlation" in roles))
    if draft.choose("tranche", ranged.__contains__, strict=False) is None and not has_points and table.body:
        some = [at for at in table.columns if may_lack_tranches and _describes_contracts(draft, at)]
        if not (found := [*ranged, *draft.candidates("tranche")] or some):
            raise draft.which_column("tranche", "No column holds tranches such as 3-6%, nor two Attach and Detach")
        roles["tranche"] = max(found, key=lambda column: sum(bool(range_in(row[column])) for row in table.body))
    # A date says more than a tenor, which rolls.
    dated = [column for column in draft.candidates("maturity") if table.holds(column, is_date)]
    scheduled = [column for column in dated if not re.search(r"(?i)terminat|\bend", table.headings[column])]
    has_blanks = any(is_missing(row[at]) and any(map(is_value, row.cells)) for at in dated[:1] for row in table.body)
    for fits in ((scheduled or ([] if has_blanks else dated)).__contains__, lambda at: at not in dated, lambda _: True):
        draft.choose("maturity", fits, strict=False)
    draft.choose("coupon", table.holds_numbers)
    keys = [roles[role] for role in POINTS if role in roles]

    def is_aside(row: Row) -> bool:
        if any(range_in(row[column]) or is_value(row[column]) for column in keys):
            return (len(filled := row.filled) == 1 and len(filled[0]) > 20) or bool(
                table.sources and TOTAL.fullmatch(filled[0])
            )
        has_terms = "maturity" in roles and not is_missing(row[roles["maturity"]])
        has_terms = has_terms or any(side_in(cell, codes=False) for cell in row.filled[1:] if len(cell) < 5)
        return len(row.filled) == 1 or (not has_terms and (any(map(TOTAL.fullmatch, row.filled[:2])) or is_prose(row)))

    return draft.find_records(is_aside)


def _describes_contracts(draft: Draft, column: int) -> bool:
    """A book of indices and single names needs no column of tranches, unless two others could be their points."""
    table = draft.table
    sizes = [[size_of(row[at]) for row in table.body[:200]] for at in draft.free_columns() if table.holds_numbers(at)]
    shares = [each for each in sizes if all(size is None or 0 <= size <= 100 for size in each)]
    if {"attach", "detach"} & draft.roles.keys() or any(
        all(low < high for low, high in zip(one, other, strict=True) if low is not None and high is not None)
        and any(low in _USUAL_ATTACHMENTS for low in one)
        for one, other in pairwise(shares)
    ):
        return False
    return column == draft.roles.get("name") or table.holds(column, lambda x: _is_tranche(x) or is_whole_index(x))


def _is_tranche(cell: Cell) -> bool:
    return bool(range_in(cell)) and not is_value(cell)


def text_columns(draft: Draft) -> list[int]:
    """Those whose cells may describe the row's own contract."""
    own = [draft.roles[role] for role in ("tranche", "label", "name", "maturity") if role in draft.roles]
    return sorted({*own, *(at for at in draft.free_columns() if not draft.words(at) & NOT_ITS_OWN)})


def take_points(draft: Draft, rows: Sequence[Row]) -> dict[Row, tuple[Decimal, ...]]:
    """Returns each row's points as they are written. The index has none."""
    roles, found = draft.roles, dict[Row, tuple[Decimal, ...]]()
    is_paired = "detach" in roles and ("attach" in roles or "tranche" not in roles)
    pair = [roles[role] for role in ("attach", "detach") if role in roles and is_paired]
    bare: list[tuple[Row, Decimal]] = []
    for role, at in zip(("attach", "detach")[-len(pair) :], pair, strict=False):
        draft.take(at, role)
        bare += units.bare_numbers(draft, at, rows, "tranche's point")
    draft.take(column := roles.get("tranche"), "tranche")
    for row in rows:
        if any(not is_missing(row[at]) for at in pair):
            found[row] = tuple(size_of(row[at]) or Decimal(0) for at in pair)
        elif column is not None and (points := range_in(row[column])):
            found[row] = Decimal(points[0]), Decimal(points[1])
            bare += [] if points[2] else [(row, point) for point in found[row]]
        elif column is None or is_missing(row[column]):
            _take_described_points(draft, row)
        elif is_whole_index(row[column]) and str(row[column]).casefold() != "index":
            draft.learn(column, row[column], tranche="index")
    if unit := draft.options.attach_unit or _unit(draft, pair[0] if pair else roles.get("tranche", 0), bare, found):
        for at in (*pair, *([] if column is None else [column])):
            draft.specs[at]["unit"] = unit
        draft.constants |= {"attach_unit": unit} if draft.table.labels is not None else {}
    return found


def _take_described_points(draft: Draft, row: Row) -> None:
    """Of a row with no tranche. That its pool is an index does not tell: it could be a name of that pool."""
    texts = {at: str(row[at]) for at in draft.table.columns if "pool" not in draft.words(at)}
    is_part = any(re.search(r"(?i)single[ -]name|tranche|\bcds\b", x) and not is_whole_index(x) for x in texts.values())
    if ranged := [at for at, text in texts.items() if _is_tranche(text) and "%" in text]:
        draft.take(ranged[0], "description")
    elif whole := [at for at, x in texts.items() if x.casefold() == "index"] or [
        at for at, x in texts.items() if is_whole_index(x) and not is_part
    ]:
        draft.learn(whole[0], row[whole[0]], tranche="index")


def _unit(draft: Draft, column: int, bare: units.Bare, points: dict[Row, tuple[Decimal, ...]]) -> str | None:
    if not (bare := [(row, value) for row, value in bare if value]):
        return None
    row, most = max(bare, key=lambda pair: pair[1])
    stated = unit_in(draft.table.headings[column]) or draft.stated("attach unit", [row], "attach_unit").get(row)
    # No tranche ends below 0.5%, so such a point is a fraction whatever the others are.
    small = next((each for each, value in bare if value == points[each][-1] < Decimal("0.5")), None)
    if most > 1 and small:
        raise draft.doubt(small, column, "it seems to be a fraction, among percentages", "attach_unit", ["percent"])
    if most > 1 or (stated == "percent" and not small):
        return "percent"
    if stated == "percent" or all(value == 1 for _, value in bare):
        raise draft.doubt(
            row, column, f"{most} could be {most}% or {float(most * 100):g}%", "attach_unit", ("fraction", "percent")
        )
    return "fraction"


def take_maturities(draft: Draft, rows: Sequence[Row], unlabelled: Container[Row] = ()) -> None:
    """A column of maturities, one of tenors for its blanks, descriptions, and remarks."""
    table, column, today = draft.table, draft.roles.get("maturity"), draft.today
    tenors = [at for at in draft.free_columns() if table.holds(at, _is_tenor) and not draft.override("maturity")]
    tenors = [at for at in tenors if column is None or at in draft.candidates("maturity")]
    columns = [*([] if column is None else [column]), *tenors][:2]
    for role, at in zip(("maturity", "tenor"), columns, strict=False):
        draft.take(at, role, unit="months" if draft.words(at) & {"months", "month", "m"} else None)
    rows = [row for row in rows if column is None or not is_date(row[column])]
    for at in (at for at in text_columns(draft) if at not in columns):
        texts = {str(row[at]) for row in rows if row not in unlabelled}
        if any(any(maturity_within(text)) and not is_value(text) and not is_date(text) for text in texts):
            draft.take(at, "description")
    for row in rows if draft.remarks.speak_of("end") or draft.remarks.speak_of("tenor") else ():
        remarks = [*draft.remarks.on("end", row), *draft.remarks.on("tenor", row)]
        remarks = [remark for remark in remarks if not remark.is_general] or remarks
        # A month that has begun is the file's own, as in "Run of Dec-22".
        ahead = [
            x
            for x in remarks
            if isinstance(end := x.says.get("end"), date) and not (today and end.replace(day=1) <= today)
        ]
        best = next(iter([x for x in remarks if x.key in draft.remarks.sections][-1:] or ahead or remarks), None)
        if best and (best in ahead or (best.says.get("tenor", UNCLEAR) != UNCLEAR and column is None)):
            draft.adopt(best, maturity=str(best.says["end"]) if best in ahead else None, tenor=best.says.get("tenor"))


def _is_tenor(cell: Cell) -> bool:
    return bool(months_in(cell)) and not is_value(cell) and str(cell)[-1] not in "Mm" and not range_in(cell)


def take_coupons(draft: Draft, rows: Sequence[Row]) -> dict[Row, float]:
    """Returns the coupons that remarks give."""
    if (column := draft.roles.get("coupon")) is not None:
        draft.take(column, "coupon")
        units.measure(draft, column, rows, "coupon", units.coupon_unit)
    lacking = [row for row in rows if draft.options.coupon_bp is None and (column is None or is_missing(row[column]))]
    return draft.stated("coupon", lacking, "coupon", "coupon_bp", ("100", "500"))
