"""Prints FinancePy's seconds for the six iTraxx tranches in a Gaussian copula, the 125 curves included.

FinancePy is GPL and pins its own Numba, so this runs in whichever interpreter has it, and imports nothing of ours.
"""

import statistics
import time
from itertools import pairwise

from financepy.market.curves.cds_curve import CDSCurve
from financepy.market.curves.flat_discount_curve import FlatDiscountCurve
from financepy.products.credit.cds import CDS
from financepy.products.credit.cds_tranche import CDSTranche
from financepy.utils.date import Date

from benchmarks.cases import POINTS
from benchmarks.quotes import SPREADS_BP


def seconds():
    start, today, maturity = time.perf_counter(), Date(5, 12, 2022), Date(20, 12, 2027)
    rates = FlatDiscountCurve(today, 0.026)
    curves = [CDSCurve(today, [CDS(today, maturity, spread / 1e4)], rates, 0.4) for spread in SPREADS_BP]
    for attach, detach in pairwise(POINTS):
        CDSTranche(today, maturity, float(attach), float(detach)).value_bc(today, curves, 0.0, 0.01, 0.4, 0.4)
    return time.perf_counter() - start


if __name__ == "__main__":
    seconds()  # compiles
    print(statistics.median(seconds() for _ in range(3)))
