"""The difference of two results that are at hand. Nothing is priced again: `explain` does that."""

from solver.comparison.marks import Mark, as_mark, compare
from solver.comparison.prices import compare_prices

__all__ = ["Mark", "as_mark", "compare", "compare_prices"]
