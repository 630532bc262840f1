"""The speed of the dealers' bucketed risks. `benchmarks.speed` runs this part."""

import solver
from benchmarks.cases import MARK
from benchmarks.timing import mean_time
from solver.simm import CRIF_MEASURES


def buckets():
    """The mark with the risks to every name at every tenor, to every base correlation, and to rates by tenor."""
    added = {}
    for recovery in "fixed", "random":
        request = MARK | {"copula": {"recovery": recovery}}
        unit, bucketed = (mean_time(solver.mark, request | {"measures": each}, 6)[0] for each in ((), CRIF_MEASURES))
        added[recovery] = bucketed / unit - 1
        print(f"{recovery} recovery: {unit:.2f} s without, {bucketed:.2f} s with, or {added[recovery]:.2f} marks more")
    return max(added.values()) <= 1
