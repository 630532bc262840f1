"""Refuses a mark whose budget cannot pay for the first paths of all its valuations."""

from solver.execution.rounds import ALWAYS_ALLOWED
from solver.jobs.mark.book import MarkedBook
from solver.jobs.mark.stress import standard_set
from solver.schema import RequestError

# Measured on 125 names at five years, with a budget of 1: a scenario takes 3e7 to 6e7 node-steps at each maturity, and
# a maturity's values and risks take as much as five scenarios.
_FIRST_PATHS = 4e7
_VALUES_AND_RISKS = 5


def check_budget(book: MarkedBook) -> None:
    request = book.request
    maturities = sum(not group.is_exact.all() for group in book.live)
    scenarios = len(request.scenarios) + request.stress * len(standard_set(()))
    least = _FIRST_PATHS * maturities * (scenarios + _VALUES_AND_RISKS)
    if least > max(request.accuracy.budget, ALWAYS_ALLOWED):
        size = f"{maturities:,} maturities, counted in each pool, and {scenarios} scenarios"
        cause = f"With {size}, the mark needs at least {least:.1e} node-steps"
        raise RequestError.at("/accuracy/budget", f"{cause}. Raise the budget above that, or ask for less")
