"""Holds what a page of the manual shows against what its example prints.

Bits differ between processors, and so do the paths that an adaptive run draws. So figures agree within their errors.
"""

import math
import re
from decimal import Decimal

_NUMBER = r"-?\d+(?:,\d{3})*(?:\.\d+)?(?:e[-+]?\d+)?"
_FIGURE = re.compile(rf"({_NUMBER})(?:(?:%| bp)? ± ({_NUMBER}))?")
_ERRORS = 4
_NO_ERROR_SHOWN = 0.02  # of the figure
_ERROR_RATIO = 3


def examples(text):
    """(language, code, output) for each block of a page. A `text` block directly after code is its output."""
    block = r"^```(\w+)\n((?:(?!```).*\n)*)```\n(?:\n```text\n((?:(?!```).*\n)*)```\n)?"
    return re.findall(block, text, re.MULTILINE)


def missing(shown, printed):
    """The shown lines that were not printed, in that order. A page may leave lines out, and put … for them."""
    lines, absent = printed.splitlines(), []
    for line in shown.splitlines():
        if re.search(r"\w", line) and "…" not in line:
            found = next((at for at, other in enumerate(lines) if _agree(line, other)), None)
            if found is None:
                absent.append(line)
            else:
                lines = lines[found + 1 :]
    return absent


def _agree(shown, printed):
    if _FIGURE.sub("#", shown).split() != _FIGURE.sub("#", printed).split():
        return False
    return all(_is_near(*pair) for pair in zip(_FIGURE.findall(shown), _FIGURE.findall(printed), strict=True))


def _is_near(shown, printed):
    (value, error), (other, its_error) = ([_number(text) for text in figure] for figure in (shown, printed))
    last_digit = 10.0 ** Decimal(shown[0].replace(",", "")).as_tuple().exponent
    if not (shown[1] and printed[1]):
        is_count = re.fullmatch(r"-?\d+", shown[0]) and abs(value) < 10_000  # a date, a point or a number of names
        return value == other if is_count else abs(value - other) <= max(_NO_ERROR_SHOWN * abs(value), 2 * last_digit)
    return abs(value - other) <= _ERRORS * math.hypot(error, its_error) + last_digit and (
        max(error, its_error) <= _ERROR_RATIO * min(error, its_error) + last_digit
    )


def _number(text):
    return float(text.replace(",", "") or 0)
