"""Numbers and words for people: no more digits than their error supports, and no control codes."""

import math
import unicodedata

ABSENT = "-"
_MOST_DECIMALS = 7


def plus_minus(value: float, error: float) -> str:
    """The error to two digits, and the value to the same place."""
    if error == 0:
        return f"{value:,.{_MOST_DECIMALS}g} ± 0" if abs(value) < 1e6 else f"{value:,.0f} ± 0"
    decimals = 1 - math.floor(math.log10(float(f"{error:.1e}")))
    if decimals <= _MOST_DECIMALS:
        return f"{rounded(value, decimals)} ± {rounded(error, decimals)}"
    shown = f"{value:.1e}" if 0 < abs(value) < 1e-5 else rounded(value, _MOST_DECIMALS)
    return f"{shown} ± {error:.1e}"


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
