"""The solves that make up a level.

Write P(i, j) for the solve with the coarsest mesh halved i times, and the coarsest time steps quartered j times. The
paper's level l is P(l, l), which costs 8^l. But the mesh's error and the steps' error nearly add, so the combination

    Σ_{i + j = l} P(i, j)  -  Σ_{i + j = l - 1} P(i, j)

is about as accurate, and costs 2.5 × 4^l (Griebel, Schneider and Zenger, 1992; for this SPDE, Reisinger and Wang).
What it leaves of their interaction also falls from level to level, so the corrections show all of the bias.
"""

from functools import cache
from typing import NamedTuple


class Refinement(NamedTuple):
    mesh: int
    steps: int


Terms = dict[Refinement, int]
"""Solves, and the sign of each."""


def papers_level(level: int) -> Terms:
    return {Refinement(level, level): 1}


@cache
def combined_level(level: int) -> Terms:
    return {
        Refinement(mesh, total - mesh): sign
        for total, sign in ((level, 1), (level - 1, -1))
        for mesh in range(total + 1)
    }
