"""The fit: search on a sketch, price in full, correct the sketch by the difference, and search again.

Its effort is bounded by the number of starts, of a search's steps and of full pricings. It need not find the very best
fit, as a mark's tie to the quotes closes what is left.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import islice

import numpy as np
from scipy.optimize import lsq_linear

from solver.execution.rounds import RoundDriver
from solver.execution.seam import Script
from solver.jobs.calibration.objective import Objective
from solver.jobs.calibration.parameters import Parameters
from solver.jobs.calibration.search import Candidate, Search
from solver.jobs.calibration.starts import starts
from solver.jobs.calibration.trial_pricer import Anchor, TrialPricer
from solver.measures.prices import tolerances_of
from solver.numerics.arrays import Floats
from solver.schema import Progress, RequestError
from solver.schema.model import Model

_SKETCH_ERROR = 2.5  # in the norm of the misfits, in widths: the most that it has on real markets
_SLOPE_ERROR = 0.01  # relative, in a sketch's slopes
_SHORT_STEP = 0.4  # of a parameter's long step
_MOST_PRICINGS = 4  # for one candidate
_TIGHTEST = 3  # a pricing's tolerances are at most this many times as tight as the request's


@dataclass(frozen=True)
class BestFit:
    anchor: Anchor
    parameters: Parameters
    errors: Floats
    """In each coordinate: what the pricing error does to it, and what the search has left."""
    slopes: Floats
    """Of the misfits as upfronts, by (quote, coordinate)."""


class FitLoop:
    def __init__(self, pricer: TrialPricer, fit: tuple[str, ...], driver: RoundDriver, until: float) -> None:
        self._pricer, self._quotes, self._fit, self._driver, self._until = pricer, pricer.quotes, fit, driver, until
        self._objective, self._progress = Objective(pricer.quotes, fit), Progress()
        self._priced: set[Model] = set()

    def run(self, guess: Model) -> Script[BestFit]:
        """The first start is followed up at once if it may meet the quotes. The others are tried if it does not."""
        waiting = starts(self._pricer, guess, self._fit)
        candidates, best = (yield from self._search(list(islice(waiting, 1)))), None
        if not candidates:
            raise RequestError.at("/fit", "The names' spreads are out of reach of every model that was tried")
        (first,) = candidates
        if self._may_still_stand(guess, first) or first.size <= _SKETCH_ERROR:
            best, candidates = (yield from self._refine(first, guess)), []
            if self._meets_the_quotes(best.anchor):
                return best
        others = (yield from self._search(list(waiting))) if self._driver.left > 0 else []
        # The guess comes first among equals. The simplest shape has had its chance, and comes last.
        chosen = self._first_among_equals(candidates + others if first.start == guess else others + candidates)
        if best is None:
            assert chosen is not None
            return (yield from self._refine(chosen, guess))
        if chosen and chosen.model not in self._priced and self._is_better(chosen.size, best, chosen):
            other = yield from self._refine(chosen, guess)
            return other if self._is_better(self._size(other.anchor), best, chosen) else best
        return best

    def _may_still_stand(self, guess: Model, found: Candidate) -> bool:
        """Whether the guess is an earlier fit that the sketch can hardly tell from its own best."""
        is_earlier_fit = "jumps" in self._fit and bool(guess.jumps) and found.start == guess
        return is_earlier_fit and found.size_at_start <= found.size + 2 * _SKETCH_ERROR

    def _first_among_equals(self, candidates: Sequence[Candidate]) -> Candidate | None:
        """A later one has to be clearly better, so that a small change in the market seldom changes the shape."""
        least, is_better = min((each.size for each in candidates), default=0.0), self._objective.is_better
        return next((each for each in candidates if not is_better(least, each.size, np.array(each.slopes))), None)

    def _is_better(self, size: float, than: BestFit, near: Candidate) -> bool:
        return self._objective.is_better(size, self._size(than.anchor), np.array(near.slopes))

    def _meets_the_quotes(self, anchor: Anchor) -> bool:
        return bool((np.abs(self._quotes.in_widths(anchor.legs)) <= 1).all())

    def _refine(self, found: Candidate, guess: Model) -> Script[BestFit]:
        """Prices in full and corrects, until no correction is worth another pricing."""
        model, fits = guess if self._may_still_stand(guess, found) else found.model, list[BestFit]()
        while len(fits) < _MOST_PRICINGS and model not in self._priced:
            anchor = yield from self._price(model, found)
            model, size = self._along_slopes(anchor, np.array(found.slopes))
            is_final = not anchor.figures.total.converged or (anchor.model is guess and self._meets_the_quotes(anchor))
            if not is_final and self._is_worth_a_pricing(size, anchor, found) and not self._is_near(model, anchor):
                (found,) = yield from self._search(
                    [Search(start=anchor.model, fit=self._fit, legs=anchor.legs.tolist())]
                )
                model, size = found.model, found.size
            fits.append(self._best_fit(anchor, np.array(found.slopes), model))
            if is_final or not self._is_worth_a_pricing(size, anchor, found):
                break
        # The last is the nearest, unless a step has gone astray.
        least = min(fits, key=lambda fit: self._size(fit.anchor))
        return least if self._is_worth_a_pricing(self._size(least.anchor), fits[-1].anchor, found) else fits[-1]

    def _along_slopes(self, anchor: Anchor, slopes: Floats) -> tuple[Model, float]:
        """The best fit if prices were straight lines from the anchor, and the norm of the misfits there."""
        parameters, misfits = Parameters.of(anchor.model, self._fit), self._objective.misfits(anchor.legs)
        vector, (lower, upper) = parameters.vector(anchor.model), parameters.bounds
        pulls = np.diag(self._objective.pull(slopes, self._size(anchor)) / parameters.long_steps)
        wanted = np.append(-misfits, np.zeros_like(vector))
        step = lsq_linear(np.vstack([slopes, pulls]), wanted, (lower - vector, upper - vector), method="bvls").x
        return parameters.model(vector + step), float(np.linalg.norm(misfits + slopes @ step))

    def _is_near(self, model: Model, anchor: Anchor) -> bool:
        """Whether straight lines from the anchor hold that far, so that it takes no search."""
        parameters = Parameters.of(model, self._fit)
        steps = (parameters.vector(model) - parameters.vector(anchor.model)) / parameters.long_steps
        return bool(np.abs(steps).max() < _SHORT_STEP) and self._pricer.reaches(model)

    def _is_worth_a_pricing(self, size: float, anchor: Anchor, near: Candidate) -> bool:
        """Whether a norm of the misfits is below the anchor's by enough to matter, and by more than its error."""
        own = self._size(anchor)
        is_real = own**2 - size**2 > (self._errors(anchor) ** 2).sum()
        return bool(is_real) and self._objective.is_better(size, own, np.array(near.slopes))

    def _price(self, model: Model, near: Candidate) -> Script[Anchor]:
        pricer, progress = self._pricer, self._progress.model_copy(update={"stage": "refining the fit"})
        self._priced.add(model)
        anchor = yield from pricer.price(self._driver, model, self._caps(near), progress, self._until)
        self._progress = Progress(model=model, estimate=anchor.figures.tranche_prices(pricer.task.tranches))
        return anchor

    def _search(self, searches: Sequence[Search]) -> Script[list[Candidate]]:
        if not searches:
            return []
        driver, before = self._driver, self._driver.fraction
        driver.fraction += (self._until - before) / 6
        named = (search.model_copy(update={"pricer": self._pricer.name}) for search in searches)
        batches = [search.model_dump_json(exclude_defaults=True) for search in named]
        stage = "refining the fit" if searches[0].legs else "searching the parameters"
        replies = yield driver.round(
            batches, self._progress.model_copy(update={"stage": stage}), before, driver.fraction
        )
        candidates = [Candidate.model_validate_json(reply) for reply in replies]
        driver.spent += sum(each.work for each in candidates)
        return candidates

    def _size(self, anchor: Anchor) -> float:
        return float(np.linalg.norm(self._objective.misfits(anchor.legs)))

    def _errors(self, anchor: Anchor) -> Floats:
        """The pricing's, in each misfit."""
        errors = anchor.figures.upfront(self._quotes.coupons).rmse[self._quotes.tranches]
        return np.asarray(errors / self._objective.units(anchor.legs[1]))

    def _caps(self, near: Candidate) -> Floats:
        """Bounds on the tranches' tolerances, as upfronts."""
        protection, annuities = np.array(near.legs)
        caps, units = np.ones_like(protection), self._objective.units(annuities)
        caps[self._quotes.tranches] = self._objective.pricing_error(np.array(near.slopes), near.size) * units
        return np.asarray(np.clip(caps, tolerances_of(self._pricer.task.accuracy, protection) / _TIGHTEST, 1))

    def _best_fit(self, anchor: Anchor, slopes: Floats, better: Model) -> BestFit:
        """At the best fit JᵀF = 0, which moves with errors in the misfits F and, if these are large, in the slopes J.

        The tranches' errors come from the same paths, so they are added as if they all pulled one way.
        """
        parameters, noise = Parameters.of(anchor.model, self._fit), self._errors(anchor)
        ranges = np.diff(parameters.bounds, axis=0)[0]
        # No parameter can leave its range, so one that the quotes say nothing of cannot drag the others far.
        inverse = np.linalg.inv(slopes.T @ slopes + np.diag((noise.max() / ranges) ** 2 + 1e-12))
        large = np.maximum(np.abs(self._objective.misfits(anchor.legs)) - 2 * noise, 0)
        by_noise = np.abs(inverse @ slopes.T) @ noise
        by_slopes = _SLOPE_ERROR * np.linalg.norm(inverse * (np.abs(slopes).T @ large), axis=1)
        left = parameters.vector(better) - parameters.vector(anchor.model)
        errors = np.minimum(np.sqrt(by_noise**2 + by_slopes**2 + left**2), ranges)
        errors = np.where(np.abs(slopes).max(axis=0) < 1e-6, ranges, errors)
        return BestFit(anchor, parameters, errors, slopes * self._objective.units(anchor.legs[1])[:, None])
