"""The fit: search on a sketch, price in full, correct by the difference, and price again.

Its effort is bounded by the number of starts, of a search's steps and of full pricings. It need not find the very best
fit, as a mark's tie to the quotes closes what is left.
"""

from collections.abc import Sequence
from itertools import islice

import numpy as np
import scipy

from solver.execution.rounds import RoundDriver
from solver.execution.seam import Script
from solver.jobs.calibration.best_fit import BestFit
from solver.jobs.calibration.objective import Objective, is_diffusion_alone
from solver.jobs.calibration.parameters import Parameters
from solver.jobs.calibration.search import Candidate, Search
from solver.jobs.calibration.starts import starts
from solver.jobs.calibration.trial_pricer import Anchor, TrialPricer
from solver.measures.prices import tolerances_of
from solver.numerics.arrays import Floats
from solver.schema import Progress, RequestError
from solver.schema.model import Model

# About the largest error that a sketch has on real markets, as a norm of the misfits in widths.
_SKETCH_ERROR = 2.5
_SHORT_STEP = 0.4  # of a parameter's long step
_MOST_PRICINGS = 4  # for each of at most two candidates
_TIGHTEST = 3  # a pricing's tolerances are at most this many times as tight as the request's


class FitLoop:
    def __init__(
        self, pricer: TrialPricer, guess: Model, fit: tuple[str, ...], driver: RoundDriver, until: float
    ) -> None:
        self._pricer, self._guess, self._fit, self._driver, self._until = pricer, guess, fit, driver, until
        self._objective, self._progress = Objective(pricer.quotes, fit), Progress()
        self._priced: set[Model] = set()

    def run(self) -> Script[BestFit]:
        """Refines the first start if its sketch could meet the quotes, and tries the others only if that fails."""
        waiting = starts(self._pricer, self._guess, self._fit)
        first = yield from self._search(list(islice(waiting, 1)))
        if not first:
            raise RequestError.at("/fit", "The names' spreads are out of reach of every model that was tried")
        if first[0].size > _SKETCH_ERROR:
            others = yield from self._search_within_budget(list(waiting))
            # Ties go to the user's guess. If the first start was the simplest shape, it has already failed, and ranks
            # last.
            return (
                yield from self._refine(
                    self._chosen(first + others if first[0].start == self._guess else others + first)
                )
            )
        best = yield from self._refine(first[0])
        if self._meets_the_quotes(best.anchor) or not (
            others := (yield from self._search_within_budget(list(waiting)))
        ):
            return best
        rival = self._chosen(others)
        if rival.model in self._priced or not self._beats(np.array(rival.misfits), best.anchor, rival):
            return best
        other = yield from self._refine(rival)
        return other if self._beats(self._objective.misfits(other.anchor.legs), best.anchor, rival) else best

    def _may_still_stand(self, found: Candidate) -> bool:
        """Whether the search began at an earlier fit that is as good as its result, within the sketch's error."""
        is_earlier_fit = "jumps" in self._fit and bool(self._guess.jumps) and found.start == self._guess
        return is_earlier_fit and found.size_at_start <= found.size + 2 * _SKETCH_ERROR

    def _chosen(self, candidates: Sequence[Candidate]) -> Candidate:
        """The first candidate that no other clearly beats, so that a small market move seldom changes the shape."""
        best = np.array(min(candidates, key=lambda each: each.size).misfits)
        beats = self._objective.beats
        return next(each for each in candidates if not beats(best, np.array(each.misfits), np.array(each.slopes)))

    def _refine(self, found: Candidate) -> Script[BestFit]:
        """Prices in full and corrects, until no correction is worth another pricing."""
        if is_diffusion_alone(self._fit):
            (found,) = yield from self._search([Search(start=found.model, fit=self._fit, is_near=True)])
        model, best = self._guess if self._may_still_stand(found) else found.model, None
        for _ in range(_MOST_PRICINGS):
            anchor = yield from self._price(model, found)
            is_final = not anchor.figures.total.converged or (model is self._guess and self._meets_the_quotes(anchor))
            model, hoped = self._along_slopes(anchor, np.array(found.slopes))
            if not is_final and self._beats(hoped, anchor, found) and not self._is_near(model, anchor):
                corrected = Search(start=anchor.model, fit=self._fit, is_near=True, legs=anchor.legs.tolist())
                (found,) = yield from self._search([corrected])
                model, hoped = found.model, np.array(found.misfits)
            # Keep the latest pricing, unless its step made the fit worse.
            if best is None or not self._beats(self._objective.misfits(best.anchor.legs), anchor, found):
                best = BestFit.of(anchor, self._objective, np.array(found.slopes), model)
            if is_final or model in self._priced or not self._beats(hoped, anchor, found):
                break
        assert best is not None
        return best

    def _meets_the_quotes(self, anchor: Anchor) -> bool:
        return bool((np.abs(self._pricer.quotes.in_widths(anchor.legs)) <= 1).all())

    def _beats(self, misfits: Floats, anchor: Anchor, near: Candidate) -> bool:
        noise = float(np.linalg.norm(self._objective.errors(anchor)))
        return self._objective.beats(misfits, self._objective.misfits(anchor.legs), np.array(near.slopes), noise)

    def _along_slopes(self, anchor: Anchor, slopes: Floats) -> tuple[Model, Floats]:
        """A Gauss-Newton step from the anchor: the new model, and the misfits that the slopes predict there."""
        parameters, misfits = Parameters.of(anchor.model, self._fit), self._objective.misfits(anchor.legs)
        vector, (lower, upper) = parameters.vector(anchor.model), parameters.bounds
        pulls = np.diag(self._objective.pull(slopes, float(np.linalg.norm(misfits))) / parameters.long_steps)
        wanted = np.append(-misfits, np.zeros_like(vector))
        step = scipy.optimize.lsq_linear(
            np.vstack([slopes, pulls]), wanted, (lower - vector, upper - vector), method="bvls"
        ).x
        return parameters.model(vector + step), misfits + slopes @ step

    def _is_near(self, model: Model, anchor: Anchor) -> bool:
        """Whether the model is near enough to the anchor for a linear step, so that no search is needed."""
        parameters = Parameters.of(model, self._fit)
        steps = (parameters.vector(model) - parameters.vector(anchor.model)) / parameters.long_steps
        return bool(np.abs(steps).max() < _SHORT_STEP) and self._pricer.reaches(model)

    def _price(self, model: Model, near: Candidate) -> Script[Anchor]:
        pricer, (protection, annuities) = self._pricer, np.array(near.legs)
        caps, units = np.ones_like(protection), self._objective.units(annuities)
        caps[pricer.quotes.tranches] = self._objective.pricing_error(np.array(near.slopes), near.size) * units
        caps = np.clip(caps, tolerances_of(pricer.task.accuracy, protection) / _TIGHTEST, 1)
        progress = self._progress.model_copy(update={"stage": "refining the fit"})
        anchor = yield from pricer.price(self._driver, model, caps, progress, self._until)
        self._priced.add(model)
        self._progress = Progress(model=model, estimate=anchor.figures.tranche_prices(pricer.task.tranches))
        return anchor

    def _search_within_budget(self, searches: Sequence[Search]) -> Script[list[Candidate]]:
        return self._search(searches if self._driver.left > 0 else ())

    def _search(self, searches: Sequence[Search]) -> Script[list[Candidate]]:
        if not searches:
            return []
        driver, before = self._driver, self._driver.fraction
        driver.fraction += (self._until - before) / 6
        batches = [search.model_dump_json(exclude_defaults=True) for search in searches]
        stage = "refining the fit" if searches[0].is_near else "searching the parameters"
        replies = yield driver.round(
            batches, self._progress.model_copy(update={"stage": stage}), before, driver.fraction
        )
        candidates = [Candidate.model_validate_json(reply) for reply in replies]
        driver.spent += sum(each.work for each in candidates)
        return candidates
