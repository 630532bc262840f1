"""Curves as central banks publish them: tenors in codes such as SVENY05 and SR_5Y, or as a row of years."""

import re
from dataclasses import replace

from solver.tenor import Tenor
from tranchery_readers.infer.finding import ROWS_SEARCHED
from tranchery_readers.infer.headings import word_set, words_in
from tranchery_readers.table.cells import Cell, Row, Sheet
from tranchery_readers.table.numbers import size_of

_CODE = re.compile(r"(?:.*\.)?([a-z]+?)[_ -]?([0-9]{1,4}(?:yr?|m)?(?:[0-9]{1,2}m)?)", re.I)
_ZERO_STEMS = word_set("sveny sr zc zcy zero spot threefy y z")
_SURE_STEMS = word_set("sveny sr zc zcy zero spot threefy")
_SPANS = {"years": 12, "year": 12, "yrs": 12, "months": 1, "month": 1, "maturity": 12, "term": 12, "tenor": 12}
_ROUNDING = 0.07  # months: a month written as 0.08 years is that far off


def with_tenors_spelt_out(sheet: Sheet) -> Sheet:
    """Codes of zero rates become tenors. Those of other curves stay."""
    for at, row in enumerate(sheet.rows[:ROWS_SEARCHED]):
        titled = frozenset().union(*(words_in(title[0]) for title in sheet.rows[:at])) & {"years", "months"}
        if tenors := _numbered_tenors(row, titled if words_in(row[0]) == {"date"} else frozenset()):
            # The same may follow in another unit, as months and then years do.
            below = [other for other in sheet.rows[at + 1 :] if not _numbered_tenors(other)]
            return replace(sheet, rows=[*sheet.rows[:at], Row(row.number, ["Date", *tenors]), *below])
    coded = {cell: found for row in sheet.rows[:1_000] for cell in row.cells if (found := _coded(cell))}
    stems = {stem for stem, _ in coded.values()}
    if len(coded) < 2 or len(stems) > 1:
        return sheet
    rows = [Row(row.number, [coded[x][1] if x in coded else x for x in row.cells]) for row in sheet.rows]
    return replace(sheet, rows=rows)


def codes_zero_rates(sheet: Sheet) -> bool:
    return any(found[0] in _SURE_STEMS for row in sheet.rows[:1_000] for found in map(_coded, row.cells) if found)


def _coded(cell: Cell) -> tuple[str, str] | None:
    match = _CODE.fullmatch(cell) if isinstance(cell, str) and len(cell) < 80 else None
    if not match or (stem := match[1].casefold()) not in _ZERO_STEMS:
        return None
    count = match[2].casefold()
    if stem == "zc" and re.fullmatch("[0-9]{3,4}yr", count):
        count = f"{int(count[:-2]) / 100}y"  # the Bank of Canada counts hundredths of a year
    tenor = Tenor.parse(f"{count}y" if count.isdigit() else count)
    return (stem, str(tenor)) if tenor and 0 < tenor.months <= 1_200 else None


def _numbered_tenors(row: Row, titled: frozenset[str] = frozenset()) -> list[str]:
    """Of a row such as `years:, 1, 5, 10`."""
    words = titled or words_in(row[0]) - {"in", "to", "date"}
    spans = [months for word, months in _SPANS.items() if word in words]
    sizes = [size_of(cell) for cell in row.cells[1:] if cell != ""]
    if (
        not spans
        or not words <= _SPANS.keys()
        or len(sizes) < 2
        or not all(str(x)[-1].isdigit() for x in row.filled[1:])
    ):
        return []
    months = [float(size or 0) * min(spans) for size in sizes]
    is_rising = months == sorted(set(months)) and 0 < months[0] < months[-1] <= 1_200
    if not is_rising or any(abs(each - round(each)) > _ROUNDING for each in months):
        return []
    tenors = iter(months)
    return [str(Tenor(round(next(tenors)))) if cell != "" else "" for cell in row.cells[1:]]
