"""Files of constituents, tranche quotes, positions and rates, in CSV or xlsx, as terminals and spreadsheets save them.

    bytes -> sheets -> a table (table/, kinds) -> one day's rows (facets) -> numbers (levels, units) -> a request's part

What is chosen on the way is said in a note. What cannot be told is refused, with the option that settles it.
"""

from solver.files.constituents.reader import read_constituents
from solver.files.curves import parse_curve
from solver.files.kinds import MAX_FILE_BYTES
from solver.files.library import read_curve, read_portfolio, read_positions, read_quotes
from solver.files.marks import mark_request
from solver.files.options import CurveOptions, FileOptions, PositionOptions, QuoteOptions, ReadOptions
from solver.files.positions import parse_positions
from solver.files.quotes import parse_quotes
from solver.files.results import Constituents, Curve, Parsed, Positions, Quotes

__all__ = [
    "MAX_FILE_BYTES",
    "Constituents",
    "Curve",
    "CurveOptions",
    "FileOptions",
    "Parsed",
    "PositionOptions",
    "Positions",
    "QuoteOptions",
    "Quotes",
    "ReadOptions",
    "mark_request",
    "parse_curve",
    "parse_positions",
    "parse_quotes",
    "read_constituents",
    "read_curve",
    "read_portfolio",
    "read_positions",
    "read_quotes",
]
