"""Works out each column's decimal mark and unit: by the option, its heading, a remark, or else its numbers' size."""

from collections.abc import Callable, Container, Sequence
from decimal import Decimal

from solver.schema import RequestError
from tranchery_readers.infer.draft import Draft
from tranchery_readers.infer.headings import unit_in
from tranchery_readers.infer.statements import statements_in
from tranchery_readers.table.cells import Cell, Quantity, Row, quoted
from tranchery_readers.table.numbers import (
    SCALES,
    STANDARD_COUPONS,
    coupon_place,
    is_two_numbers,
    marks_proven_by,
    pair_in,
    quantity_in,
    readings,
    size_of,
    sum_in,
)

Bare = Sequence[tuple[Row, Decimal]]
"""Numbers that have no suffix."""
BP_IN = {"bp": 1, "percent": 100, "decimal": 10_000}
SCALE_NAMES = {1: "units", 10**3: "thousands", 10**6: "millions", 10**9: "billions"}
_RATE_SUFFIXES = {"bp": "bp", "%": "percent", "pts": "percent"}


def parts_of(draft: Draft, column: int, cell: Cell, coupon: bool = False) -> Sequence[Cell]:
    """A cell's number, or its bid and ask. Of a cell such as `43.96% + 100`, the level or else the `coupon`."""
    if isinstance(cell, Quantity) or not ("+" in cell or "/" in cell):
        return () if coupon else [cell]
    if both := sum_in(cell):
        cell = both[coupon != (draft.specs[column]["coupon"] == "first")]
    return () if coupon and not both else pair_in(cell) or [cell]


def size_in(draft: Draft, column: int, row: Row) -> Decimal | None:
    return size_of(parts_of(draft, column, row[column])[0])


def place_coupons(draft: Draft, column: int) -> None:
    """Where cells have an upfront and a coupon, says which comes first."""
    sums = {both: row for row in draft.rows if (both := sum_in(row[column]))}
    places = set(map(coupon_place, sums)) - {None}
    torn = [both for both in sums if all(map(is_standard_coupon, both)) and both[0] != both[1] and "%" in both[1]]
    if not draft.options.coupon_place and (len(places) > 1 or (torn and not places)):
        row, cause = sums[next(iter(torn or sums))], "the coupon could come first or last"
        raise draft.doubt(row, column, f"in {quoted(row[column])}, {cause}", "coupon_place", ("first", "last"))
    if sums:
        draft.specs[column]["coupon"] = draft.options.coupon_place or next(iter(places), "last")


def numbers_in(
    draft: Draft, column: int, rows: Sequence[Row], whole: bool = False, coupon: bool = False
) -> list[tuple[Row, Quantity]]:
    """The cells that are numbers, under the column's decimal mark. `whole` numbers have no three decimals."""
    spec = draft.specs[column]
    if "decimal_mark" not in spec:
        texts = {cell for row in draft.rows if isinstance(cell := row[column], str)}
        cells = [part for text in texts for part in parts_of(draft, column, text) if readings(part)]
        has_typed_numbers = any(isinstance(row[column], Quantity) for row in draft.rows)
        spec["decimal_mark"] = draft.options.decimal_mark or _decimal_mark(draft, cells, whole, has_typed_numbers)
    parts = ((row, part) for row in rows for part in parts_of(draft, column, row[column], coupon))
    return [(row, found) for row, part in parts if (found := quantity_in(part, spec["decimal_mark"]))]


def _decimal_mark(draft: Draft, cells: Sequence[Cell], whole: bool, has_typed_numbers: bool) -> str | None:
    """None where the file does not show it. A number such as 1,250 is then refused."""
    doubtful, separator = [str(cell) for cell in cells if is_two_numbers(cell)], draft.table.sheet.separator
    written = {"point" if "." in cell else "comma" for cell in doubtful}
    if not (proven := marks_proven_by(cells)) and whole and doubtful:
        proven = {"comma" if mark == "point" else "point" for mark in written}
    if not (proven := proven or marks_proven_by(cell for row in draft.table.body[:200] for cell in row.cells)):
        is_formatted = doubtful and len(doubtful) == len(cells) and not has_typed_numbers  # to three decimals
        is_customary = separator == "," or (written == {"point"} and separator != ";")
        if is_formatted and not (is_customary and all(",000" in cell for cell in doubtful)):
            proven = written
        elif is_customary:
            proven = {"point"}
    return proven.pop() if len(proven) == 1 else None


def bare_numbers(draft: Draft, column: int, rows: Sequence[Row], what: str, coupon: bool = False) -> Bare:
    """The numbers with no suffix. The others' suffixes go into the layout."""
    numbers = numbers_in(draft, column, rows, coupon=coupon)
    for row, (_, suffix) in numbers:
        scale = SCALES.get(suffix.partition("÷")[0]) or int(suffix.partition("÷")[2] or 1)
        unit = _RATE_SUFFIXES.get(suffix) or (SCALE_NAMES.get(scale) if what == "weight" else None)
        if suffix and (not unit or what == "distance to default" or (suffix == "bp" and what in ("price", "recovery"))):
            raise draft.fault(row, column, f"{quoted(row[column])} is no {what}")
        if suffix:
            draft.specs[column]["suffixes"].setdefault(suffix, {})["unit"] = unit
    return [(row, value) for row, (value, suffix) in numbers if not suffix]


def measure(
    draft: Draft,
    column: int,
    rows: Sequence[Row],
    field: str,
    judge: Callable[[Bare, str | None], str | None],
    general: Container[str] = (),
) -> tuple[str | None, Bare]:
    """Gives the column its unit for that field, and returns it with the numbers that it is for.

    `judge` gets the numbers and the unit that is stated for them. It gives None where it has to ask. A remark that
    does not say what it is about counts if its unit is among `general`.
    """
    option, heading, spec = f"{field}_unit", draft.table.headings[column], draft.specs[column]
    bare, stated, given = (
        bare_numbers(draft, column, rows, field),
        unit_in(heading),
        getattr(draft.options, option, None),
    )
    if field in ("upfront", "price"):
        draft.stated("cash", rows)
        if "cash" in statements_in(heading) and not draft.is_ignored(draft.table.choice(column)):
            raise draft.ask_about_column(column, "seems to hold accrued coupon, and a quote is taken as clean")
    choices = ("fraction", "percent") if field in ("recovery", "attach") else tuple(BP_IN)
    remarked = {} if given else draft.stated(f"{field} unit", [row for row, _ in bare], option, option, choices)
    if stated and (odd := next((row for row in remarked if remarked[row] != stated), None)):
        raise draft.ask(f"{field} unit", odd, f"and {draft.table.label(column)} has another unit", option, choices)
    if general and not (stated or given):
        others = [row for row, _ in bare if row not in remarked]
        remarked |= {row: x for row, x in draft.stated("unit", others, "", option, choices).items() if x in general}
        draft.adopt_all("unit", others, option, {unit: unit for unit in BP_IN if unit in general})
    is_remarked = bool(bare) and all(row in remarked for row, _ in bare) and len(set(remarked.values())) == 1
    stated = next(iter(remarked.values())) if is_remarked else stated
    bare = bare if is_remarked else [(row, value) for row, value in bare if row not in remarked]
    bare = bare if any(value for _, value in bare) else []  # 0 is the same in any unit
    # Where every number has a suffix, a bare one would be new.
    unit = given or (judge(bare, stated) if bare else None if spec["suffixes"] or "quote" in spec["role"] else stated)
    if bare and not unit:
        row, value = sorted(bare, key=lambda pair: abs(pair[1]))[len(bare) // 2 if field == "spread" else -1]
        raise _unclear(draft, column, row, value, option, stated)
    if unit and not is_remarked:
        spec["unit"] = spec["unit"] | {field: unit} if "quote" in spec["role"] else unit
        spec["by_size"] = spec["by_size"] or not (given or stated)
    return unit, bare


def _unclear(draft: Draft, column: int, row: Row, value: Decimal, option: str, stated: str | None) -> RequestError:
    meanings = "{:g} bp, {:g} bp (percent) or {:g} bp (decimal)".format(*(float(value * n) for n in BP_IN.values()))
    whose = "heading's" if unit_in(draft.table.headings[column]) else "stated"
    cause = f"the {whose} unit is unlikely" if stated else "the unit is unclear"
    return draft.doubt(row, column, f"{cause}: {value} could be {meanings}", option, BP_IN)


def spreads(
    draft: Draft,
    column: int,
    rows: Sequence[Row],
    five_year: Container[Row],
    beside: str | None,
    general: Container[str],
) -> str | None:
    """`beside` is the unit of the table's other spreads, if it is known.

    The size of a name's `five_year` spread says most about the unit: a short or a senior one can be below 1 bp.
    """

    def judge(bare: Bare, stated: str | None) -> str | None:
        telling = sorted([value for row, value in bare if row in five_year and value > 0] or [x for _, x in bare])
        median = telling[len(telling) // 2]
        if beside or median <= 0:
            return stated or beside or "bp"
        if stated:
            return stated if 1 <= median * BP_IN[stated] <= (10**7 if stated == "bp" else 3_000) else None
        return "bp" if median >= 10 else "decimal" if median < Decimal("0.1") else None

    unit, bare = measure(draft, column, rows, "spread", judge, general)
    if not unit or draft.options.spread_unit:
        return unit
    for row, value in bare:
        # A decimal among basis points comes out tiny, and basis points among percentages come out huge.
        room = 1 if row in five_year else 10  # other tenors, and tranches, range more widely
        if 0 < value * room < 1 if unit == "bp" else value * BP_IN[unit] >= 10_000 * room:
            cause = f"{value} seems to be in another unit than the rest, which are in {unit}"
            draft.defer(row, draft.fault(row, column, cause, "spread_unit", [unit]))
    for row in rows if unit == "bp" and "spread" not in draft.words(column) else ():
        if row in five_year and str(row[column]).endswith("%") and (size_of(row[column]) or 0) >= 5:
            cause = f"among basis points, {quoted(row[column])} may be an upfront. If it is, write pts after it"
            draft.defer(row, draft.fault(row, column, cause, "spread_unit", ["bp"]))
    return unit


def upfronts(
    draft: Draft, column: int, rows: Sequence[Row], large: Container[Row], general: Container[str] = ()
) -> None:
    """The `large` ones, those of an equity tranche, are known to be well above a point."""

    def judge(bare: Bare, stated: str | None) -> str | None:
        stated = stated or ("percent" if draft.words(column) & {"points", "point"} else None)
        most = max(abs(value) for _, value in bare)
        seems_decimal = most < 1 and any(row in large and abs(value) >= Decimal("0.02") for row, value in bare)
        if stated:
            return None if stated == "percent" and seems_decimal else stated
        return "decimal" if seems_decimal else "percent" if 1 <= most <= 100 else None

    measure(draft, column, rows, "upfront", judge, general)


def prices(draft: Draft, column: int, rows: Sequence[Row]) -> None:
    measure(draft, column, rows, "price", lambda bare, _: "decimal" if max(x for _, x in bare) < 2 else "percent")


def coupon_unit(bare: Bare, stated: str | None) -> str | None:
    """No coupon is below 5 bp or above 5,000, so most sizes allow one unit alone."""
    sizes = {abs(value) for _, value in bare if value}
    units = [unit for unit, bp in BP_IN.items() if all(5 <= size * bp <= 5_000 for size in sizes)]
    standard = [unit for unit in units if all(size * BP_IN[unit] in STANDARD_COUPONS for size in sizes)]
    if stated in units or not sizes:
        return stated or "bp"
    return (standard or units)[0] if not stated and len(standard or units) == 1 else None


def coupons_within(draft: Draft, column: int, rows: Sequence[Row], in_sums: bool) -> None:
    """The unit of coupons that stand in a column of levels: in its sums, or as running spreads."""
    if bare := bare_numbers(draft, column, rows, "coupon", in_sums):
        stated = None if in_sums else unit_in(draft.table.headings[column])
        if not (unit := draft.options.coupon_unit or coupon_unit(bare, stated)):
            raise _unclear(draft, column, *bare[0], "coupon_unit", stated)
        draft.constants["coupon_unit"] = unit


def shares(draft: Draft, column: int | None, role: str, what: str) -> None:
    """A correlation or a factor is in percent if any is above 1."""
    if column is not None:
        is_percent = any(value > 1 for _, value in bare_numbers(draft, column, draft.rows, what))
        is_percent = is_percent or (what == "factor" and unit_in(draft.table.headings[column]) == "percent")
        draft.take(column, role, unit="percent" if is_percent else "fraction")


def is_standard_coupon(cell: Cell) -> bool:
    size = size_of(cell)
    return size is not None and any(abs(size) * bp in STANDARD_COUPONS for bp in BP_IN.values())
