"""The solves that make up a level.

Write P(i, j) for the solve with the coarsest mesh halved i times, and the coarsest time steps quartered j times. The
paper's level l is P(l, l), which costs 8^l. But the mesh's error and the steps' error nearly add, so each refinement of
the steps can be taken on a coarser mesh than the one before:

    level l  =  R(l, 0)  +  Σ_{j = 1 … l} (R(l - j, j) - R(l - j, j - 1)).

That is the combination technique of Griebel, Schneider and Zenger (1992), and it costs 2.6 × 4^l. The mesh's error is
of second order on every path, so R takes it out: R(i, j) = P(i, j) + (P(i, j) - P(i - 1, j)) / 3, and
R(0, j) = P(0, j). All that is left falls from level to level, so the corrections show all of the bias.
"""

from collections import defaultdict
from functools import cache
from typing import NamedTuple


class Refinement(NamedTuple):
    mesh: int
    steps: int


Terms = dict[Refinement, float]
"""Solves, and the weight of each."""


def papers_level(level: int) -> Terms:
    return {Refinement(level, level): 1}


@cache
def combined_level(level: int) -> Terms:
    thirds: defaultdict[Refinement, int] = defaultdict(int)
    for total, sign in (level, 1), (level - 1, -1):
        for mesh in range(total + 1):
            thirds[Refinement(mesh, total - mesh)] += sign * (4 if mesh else 3)
            if mesh:
                thirds[Refinement(mesh - 1, total - mesh)] -= sign
    return {at: count / 3 for at, count in thirds.items()}
