"""A credit contract's maturity, which is a tenor or a date."""

import re
from collections.abc import Sequence
from datetime import date

from solver.tenor import Tenor
from tranchery_readers.options import ContractOptions, FileOptions
from tranchery_readers.table.cells import Cell, FormattedDate, Row, doubt, quoted
from tranchery_readers.table.dates import date_readings, is_standard_maturity, standard_maturity_in
from tranchery_readers.table.headings import months_in, words_in
from tranchery_readers.table.numbers import size_of
from tranchery_readers.table.reading import Reading
from tranchery_readers.table.statements import statements_in

Maturity = str | date
FIVE_YEARS = "5Y"
USUAL_TENORS = ("3Y", "5Y", "7Y", "10Y")


def maturity_in(cell: Cell, in_months: bool = False) -> Maturity | None:
    """Of `5Y`, `60M`, a bare number of years, `Dec-27`, or a date that can be read in only one way."""
    if len(days := set(date_readings(cell, serial=True).values())) == 1:
        return days.pop()
    if (tenor := Tenor.parse(str(cell))) is not None:
        return str(tenor)
    if months := months_in(cell):
        # Beside a tenor, any other number says more about the maturity, as in 5Y Dec-27 or 5Y 2W.
        said, rest = statements_in(str(cell)), re.sub(r"(?i)\b(s|series) ?[0-9]+", "", Tenor.split_from(str(cell))[1])
        if isinstance(end := said.get("end"), date):
            return end
        return (
            None if re.search("[0-9]", rest) or len(re.findall("[0-9][ -]?[Yy]", str(cell))) > 1 else str(Tenor(months))
        )
    count = size_of(cell) or 0
    months_given = count if in_months else 12 * count
    if 0 < months_given <= 360 and months_given % 3 == 0:
        return str(Tenor(int(months_given)))
    return standard_maturity_in(cell)


def maturities(reading: Reading[FileOptions], column: int, rows: Sequence[Row]) -> dict[Row, Maturity]:
    """Those of the column's cells that are maturities."""
    in_months = bool(words_in(reading.table.headings[column]) & {"months", "month", "m"})
    known = {cell: maturity_in(cell, in_months) for cell in {row[column] for row in rows}}
    return {row: maturity for row in rows if (maturity := known[row[column]])}


def as_shown(reading: Reading[ContractOptions], index: int, rows: Sequence[Row]) -> dict[Row, date]:
    """A spreadsheet makes a whole date of a typed `Dec-27`: 1 December 2027, or 27 December of the year it was typed.

    Its format still shows what was typed. These are the rows whose cell is such a date, each with what it means.
    """
    column, answer, found = reading.column(index, rows), reading.options.short_dates, {}
    for row in rows:
        cell = row[index]
        if (typed := re.fullmatch(r"([0-9]{2})-([^\W\d]{3})", str(cell))) and (
            meant := standard_maturity_in(f"{typed[2]}-{typed[1]}")
        ):
            if answer != "month_year":
                cause = f"{quoted(cell)} has no year, and a spreadsheet may have made it of a typed {meant:%b-%y}"
                raise column.doubt(row, cause, "short_dates", ["month_year"])
            found[row] = meant
        if not (isinstance(cell, FormattedDate) and cell.lacks) or answer == "as_saved":
            continue
        if is_standard_maturity(day := date.fromisoformat(cell)) and (cell.lacks == "day" or not answer):
            continue
        meant = date(day.year if cell.lacks == "day" else 2000 + day.day, day.month, 20)
        if not is_standard_maturity(meant):
            cause = (
                f"it shows only {day:%b-%y}, in which no standard contract ends"
                if cell.lacks == "day"
                else "it shows no year"
            )
            raise column.doubt(row, f"{cause}, and holds {day}", "short_dates", ["as_saved"])
        if not answer and (cell.lacks == "year" or day.day != 1):
            cause = (
                f"it shows no {cell.lacks} and holds {day}, which a spreadsheet may have made of a typed {meant:%b-%y}"
            )
            raise column.doubt(row, cause, "short_dates", ("month_year", "as_saved"))
        found[row] = meant
    return found


def maturity_asked_for(options: ContractOptions) -> Maturity | None:
    maturity = maturity_in(options.maturity) if options.maturity else None
    if options.maturity and not maturity:
        cause = f"{quoted(options.maturity)} is no maturity. Set `maturity` to such as 5Y or 2030-06-20"
        raise doubt("maturity", cause, USUAL_TENORS)
    return maturity
