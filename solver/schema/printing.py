"""Numbers and words for people: no more digits than their error supports, and no control codes."""

import math
import unicodedata

ABSENT = "-"
_MOST_DECIMALS = 7
# An error of this share of its value is left by floating-point rounding, and so is a value this small.
_ROUNDING, _NOTHING = 1e-13, 1e-15


def plus_minus(value: float, error: float) -> str:
    """The error to two digits, and the value to the same place."""
    if error <= _ROUNDING * abs(value) or max(error, abs(value)) < _NOTHING:
        value = value if abs(value) >= _NOTHING or error == 0 else 0.0
        return f"{value:,.{_MOST_DECIMALS}g} ± 0" if abs(value) < 1e6 else f"{value:,.0f} ± 0"
    decimals = 1 - math.floor(math.log10(float(f"{error:.1e}")))
    if decimals <= _MOST_DECIMALS:
        return f"{rounded(value, decimals)} ± {rounded(error, decimals)}"
    shown = f"{value:.1e}" if 0 < abs(value) < 1e-5 else rounded(value, _MOST_DECIMALS)
    return f"{shown} ± {error:.1e}"


def above_tolerance(ratio: float) -> str:
    """How far an error is above its tolerance. A near miss is in percent, so that it does not read as `1 times`."""
    if ratio >= 1.5:
        return f"{ratio:.3g} times its tolerance"
    return f"{max(math.ceil(100 * ratio - 100), 1)}% above its tolerance"


def rounded(number: float, decimals: int) -> str:
    return f"{round(number, decimals):z,.{max(decimals, 0)}f}"


def span(attach: float, detach: float) -> str:
    return f"{attach * 100:g}-{detach * 100:g}%"


def printable(text: str) -> str:
    return "".join(
        letter if letter.isprintable() or letter in "\u200c\u200d" else " " if _is_blank(letter) else "?"
        for letter in text
    )


def _is_blank(letter: str) -> bool:
    return letter in "\t\r\n" or unicodedata.category(letter).startswith("Z")
