"""Refusals of quotes that the model cannot meet."""

import numpy as np

from solver.credit.conventions.legs import BP
from solver.credit.market.reading import Sources
from solver.credit.matching.matcher import LEAST_FACTOR, MOST_FACTOR
from solver.credit.matching.setting import Setting
from solver.credit.matching.solution import Solution
from solver.schema import Problem, RequestError
from solver.schema.base import MOST_PROBLEMS
from solver.schema.model import MAX_DRIFT

_MISSED = 1e-4  # of a spread


def check_drift(setting: Setting) -> None:
    if abs(setting.mu) > MAX_DRIFT:
        cause = f"With this rate it gives the drift μ = {setting.mu:.3g}; the limit is ±{MAX_DRIFT}"
        raise RequestError.at("/model/volatility", cause)


def check_names(solution: Solution, setting: Setting, sources: Sources) -> None:
    factor = solution.factor * setting.model.basis
    quotes, faults = solution.data.matched, solution.match.faults
    problems = []
    for at in np.flatnonzero((faults > 0) | ((faults < 0) & np.isnan(solution.data.given_x0)))[:MOST_PROBLEMS]:
        widest, tightest = solution.matcher.inversion(quotes.contracts[at]).spread_range * quotes.severities[at] / BP
        if widest < 1e-7:
            cause = f"With the drift μ = {setting.mu:.3g}, no name can be in default on a payment date"
            raise RequestError.at("/model", cause)
        scaled = "" if factor == 1 else f", once it is scaled by {factor:.4g} for the index and the basis"
        cause = f"With this drift and recovery, spreads run from {tightest:.2g} to {widest:.6g} bp"
        if setting.jumps and faults[at] < 0:
            cause = (
                f"With these jumps, even the safest name has a par spread of {tightest:.3g} bp: lower their intensity "
                "or their size"
            )
        detail = f"No x0 gives this spread{scaled}. {cause}"
        problems.append(Problem(pointer=sources.of_name(quotes.places[at]), detail=detail))
    if problems:
        raise RequestError(problems)


def check_index(solution: Solution, setting: Setting, sources: Sources) -> None:
    data, (quoted, model) = solution.data, solution.pool_spreads()
    assert data.index is not None
    if not (missed := np.flatnonzero(np.abs(model - quoted) > _MISSED * quoted)).size:
        return
    at, cause = (
        missed[0],
        f"No factor from {LEAST_FACTOR:g} to {MOST_FACTOR:g} on the names' spreads reprices the index",
    )
    if len(data.index) > 1:
        at, cause = np.abs(model / quoted - 1).argmax(), "No clock reprices all of the index's quotes"
    cause += f": the nearest to this one is {model[at] / BP:.6g} bp"
    if setting.jumps and (solution.match.faults < 0).any():
        cause += ". The jumps put tighter spreads out of reach: lower their intensity or their size"
    elif data.has_clock and setting.mu > 0 and model[at] < quoted[at]:
        cause += f". With the drift μ = {setting.mu:.3g}, too few names ever default: lower it, or raise the volatility"
    raise RequestError.at(sources.of_index(data.index.places[at]), cause)
