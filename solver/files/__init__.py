"""Constituent files, CSV and xlsx, as terminals and spreadsheets save them.

    bytes -> sheets (delimited, workbook) -> table (table, headings, rows) -> names (reader, numbers, units)

What is chosen on the way is said in a note. What cannot be told is refused, with the option that settles it.
"""

from solver.files.models import MAX_FILE_BYTES, Constituents, ReadOptions
from solver.files.reader import read_constituents

__all__ = ["MAX_FILE_BYTES", "Constituents", "ReadOptions", "read_constituents"]
