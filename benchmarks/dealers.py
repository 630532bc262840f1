"""The speed of the dealers' bucketed risks, and of the model range. `benchmarks.speed` runs this part."""

import statistics
import time

import solver
from benchmarks.cases import MARK
from benchmarks.timing import SEEDS, seeded
from solver.simm import CRIF_MEASURES


def processor_seconds(request):
    start = time.process_time()
    solver.mark(request, None, 1)
    return time.process_time() - start


def marks_added(request, measures):
    """The two marks take turns on the same seeds, as the difference is small beside either."""
    requests = [seeded(request, next(SEEDS)) for _ in range(5)]
    pairs = [[processor_seconds(each | {"measures": asked}) for asked in ((), measures)] for each in requests]
    return statistics.median(more / plain - 1 for plain, more in pairs)


def buckets():
    """What the three bucketed risks add to the mark, for every name at every tenor; and what the model range adds."""
    fixed, random = (marks_added(MARK | {"copula": {"recovery": each}}, CRIF_MEASURES) for each in ("fixed", "random"))
    ranged = marks_added(MARK, ["model_range"])
    print(f"the bucketed risks: {fixed:.2f} marks with fixed recovery, and {random:.2f} with random")
    print(f"the model range: {ranged:.2f} marks")
    return max(fixed, random) <= 1 and ranged <= 2
