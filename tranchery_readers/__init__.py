"""Files of constituents, tranche quotes, positions and rates, in CSV or xlsx, as terminals and spreadsheets save them.

    bytes -> sheets (opening, table/) -> a layout (infer/, unless one is given) -> a request's part (apply/)
    -> a whole mark (book/)

What is chosen on the way is said in a note. What cannot be told is refused, with the option that settles it.
"""

from tranchery_readers.book.answer import Book
from tranchery_readers.book.request import mark_request, parse_book
from tranchery_readers.layout import LayoutMismatch
from tranchery_readers.library import read_curve, read_portfolio, read_positions, read_quotes, read_scenarios
from tranchery_readers.opening import MAX_FILE_BYTES
from tranchery_readers.options import BookOptions, CurveOptions, FileOptions, PositionOptions, QuoteOptions, ReadOptions
from tranchery_readers.results import Constituents, Curve, Parsed, Positions, Quotes, Scenarios
from tranchery_readers.tables import parse_curve, parse_positions, parse_quotes, parse_scenarios, read_constituents

__all__ = [
    "MAX_FILE_BYTES",
    "Book",
    "BookOptions",
    "Constituents",
    "Curve",
    "CurveOptions",
    "FileOptions",
    "LayoutMismatch",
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
