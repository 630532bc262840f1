"""The paper's three experiments, run again. Each takes a callback for the fraction done, and gives a table."""

from collections.abc import Callable

from solver.studies.convergence import convergence
from solver.studies.grading import grading
from solver.studies.setting import Study
from solver.studies.stability import stability

STUDIES: dict[str, Callable[..., Study]] = {
    "stability": stability,
    "convergence": convergence,
    "grading": grading,
}

__all__ = ["STUDIES", "Study", "convergence", "grading", "stability"]
