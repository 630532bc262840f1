"""A credit contract's maturity, which is a tenor or a date."""

from collections.abc import Sequence
from datetime import date

from solver.files.options import ContractOptions, FileOptions
from solver.files.table.cells import Cell, Row, doubt, quoted
from solver.files.table.dates import date_readings, standard_maturity_in, tenor_in
from solver.files.table.headings import months_in, words_in
from solver.files.table.numbers import size_of
from solver.files.table.reading import Reading
from solver.tenor import Tenor

Maturity = str | date
FIVE_YEARS = "5Y"
USUAL_TENORS = ("3Y", "5Y", "7Y", "10Y")


def maturity_in(cell: Cell, in_months: bool = False) -> Maturity | None:
    """Of `5Y`, `60M`, a bare number of years, `Dec-27`, or a date that can be read in only one way."""
    if len(days := set(date_readings(cell, serial=True).values())) == 1:
        return days.pop()
    if months := months_in(cell):
        return str(Tenor(months))
    count = size_of(cell) or 0
    months_given = count if in_months else 12 * count
    if 0 < months_given <= 360 and months_given % 3 == 0:
        return str(Tenor(int(months_given)))
    return tenor_in(cell) or standard_maturity_in(cell)


def maturities(reading: Reading[FileOptions], column: int, rows: Sequence[Row]) -> dict[Row, Maturity]:
    """Those of the column's cells that are maturities."""
    in_months = bool(words_in(reading.table.headings[column]) & {"months", "month", "m"})
    known = {cell: maturity_in(cell, in_months) for cell in {row[column] for row in rows}}
    return {row: maturity for row in rows if (maturity := known[row[column]])}


def maturity_asked_for(options: ContractOptions) -> Maturity | None:
    maturity = maturity_in(options.maturity) if options.maturity else None
    if options.maturity and not maturity:
        cause = f"{quoted(options.maturity)} is no maturity. Set `maturity` to such as 5Y or 2030-06-20"
        raise doubt("maturity", cause, USUAL_TENORS)
    return maturity
