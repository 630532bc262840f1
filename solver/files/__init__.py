"""Files of constituents, tranche quotes, positions and rates, in CSV or xlsx, as terminals and spreadsheets save them.

    bytes -> sheets -> a table and its remarks (opening, table/) -> one pool's rows (pools) -> one day's (facets)
    -> numbers (levels, units) -> a request's part -> a whole mark (book/)

What is chosen on the way is said in a note. What cannot be told is refused, with the option that settles it.
"""

from solver.files.book.request import mark_request, parse_book
from solver.files.constituents.reader import read_constituents
from solver.files.curves import parse_curve
from solver.files.fixed_tables import parse_scenarios
from solver.files.library import read_curve, read_portfolio, read_positions, read_quotes, read_scenarios
from solver.files.opening import MAX_FILE_BYTES
from solver.files.options import BookOptions, CurveOptions, FileOptions, PositionOptions, QuoteOptions, ReadOptions
from solver.files.positions import parse_positions
from solver.files.quotes import parse_quotes
from solver.files.results import Book, Constituents, Curve, Parsed, Positions, Quotes, Scenarios

__all__ = [
    "MAX_FILE_BYTES",
    "Book",
    "BookOptions",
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
    "Scenarios",
    "mark_request",
    "parse_book",
    "parse_curve",
    "parse_positions",
    "parse_quotes",
    "parse_scenarios",
    "read_constituents",
    "read_curve",
    "read_portfolio",
    "read_positions",
    "read_quotes",
    "read_scenarios",
]
