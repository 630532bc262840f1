"""The fit of jumps or the basis: searches on a sketch from several starts, and then corrected by full pricings."""

from collections.abc import Sequence
from itertools import islice

import numpy as np

from solver.arrays import Floats
from solver.engine.rounds import RoundDriver
from solver.jobs.calibration.parameters import Parameters
from solver.jobs.calibration.sketch import Errand, Found
from solver.jobs.calibration.starts import WAVES, starts
from solver.jobs.calibration.trial_pricer import Anchor, BestFit, TrialPricer
from solver.jobs.pricing.prices import tolerances_of
from solver.schema import Progress, RequestError
from solver.schema.model import Jump, Model
from solver.seam import Script

_ONE_EXPONENTIAL = (Jump(intensity=0.03, mean_size=2.5),)
_TWO_NARROW = (Jump(intensity=0.03, mean_size=2, shape=16), Jump(intensity=0.003, mean_size=8, shape=16))
# In widths. A sketch's own error is about one, so a fit to it that is this near is worth correcting.
_PROMISING = 1.5
_HOPELESS = 5.0
_AS_GOOD = 0.1
_SETTLED = 0.35
_PRICING_ERROR = 0.2
_DEAR_RHO = 0.6  # above it a pricing costs more than a whole search
_RESTARTS = 3
_MOST_PRICINGS = 5


class JumpSearch:
    def __init__(self, pricer: TrialPricer, driver: RoundDriver, until: float) -> None:
        self._pricer, self._quotes, self._driver, self._until = pricer, pricer.quotes, driver, until
        self._progress = Progress()

    def run(self) -> Script[BestFit]:
        """Where the model has no jumps to fit: one exponential kind, and two narrow ones if that misses."""
        request = self._pricer.request
        if request.model.jumps or "jumps" not in request.fit:
            return (yield from self._refine((yield from self._explore(request.model, is_guess=True))))
        one, two = (request.model.model_copy(update={"jumps": kinds}) for kinds in (_ONE_EXPONENTIAL, _TWO_NARROW))
        fits, simple = [], (yield from self._explore(one))
        if max(map(abs, simple.misfits)) < (_HOPELESS if simple.model.rho < _DEAR_RHO else _PROMISING):
            fits.append((yield from self._refine(simple)))
            if np.abs(self._misfits(fits[0].anchor)).max() <= 1 - 2 * _PRICING_ERROR or self._driver.left <= 0:
                return fits[0]
        richer = yield from self._explore(two)
        if not fits or richer.size < np.linalg.norm(self._misfits(fits[0].anchor)) + _PROMISING:
            fits.append((yield from self._refine(richer if fits or richer.size < simple.size else simple)))
        sizes = [np.linalg.norm(self._misfits(fit.anchor)) for fit in fits]
        return fits[-1] if sizes[-1] < sizes[0] - _AS_GOOD else fits[0]

    def _explore(self, model: Model, is_guess: bool = False) -> Script[Found]:
        """The best of the searches from a first start; and, until one is promising, from more and more."""
        waiting, found = starts(self._pricer, model, is_guess), list[Found]()
        for count in 1, 1 + is_guess, *WAVES:
            if errands := [Errand(pricer=self._pricer.name, start=start) for start in islice(waiting, count)]:
                found += yield from self._send(errands, "searching the parameters")
            if not found:
                raise RequestError.at("/fit", "The names' spreads are out of reach of every model that was tried")
            best = min(each.size for each in found)
            if best < _PROMISING or self._driver.left <= 0:
                break
        else:
            # A search can stall in a curved valley. Afresh, and on paths that suit that place, it often goes on.
            stalled = dict.fromkeys(each.model for each in sorted(found, key=lambda each: each.size)[:_RESTARTS])
            errands = [Errand(pricer=self._pricer.name, start=start, is_restart=True) for start in stalled]
            found += yield from self._send(errands, "searching the parameters")
            best = min(each.size for each in found)
        return next(each for each in found if each.size <= best + _AS_GOOD)

    def _refine(self, found: Found) -> Script[BestFit]:
        """Prices at the sketch's best fit, corrects the sketch by the difference, and fits again until it settles."""
        pricer, tried = self._pricer, list[tuple[Anchor, Found]]()
        while len(tried) < _MOST_PRICINGS and all(anchor.model != found.model for anchor, _ in tried):
            progress = self._progress.model_copy(update={"stage": "refining the fit"})
            anchor = yield from pricer.price(self._driver, found.model, self._caps(), progress, self._until)
            self._progress = Progress(model=anchor.model, estimate=anchor.figures.tranche_prices(pricer.request))
            errand = Errand(pricer=pricer.name, start=anchor.model, legs=anchor.legs.tolist())
            (found,) = yield from self._send([errand], "refining the fit")
            tried.append((anchor, found))
            gain = np.linalg.norm(self._misfits(anchor)) - found.size
            noise = np.linalg.norm(self._misfit_errors(anchor))
            if gain <= max(_SETTLED, noise, 0.03 * found.size) or not anchor.figures.total.converged:
                break
        return self._best_fit(*min(tried, key=lambda pair: float(np.linalg.norm(self._misfits(pair[0])))))

    def _send(self, errands: Sequence[Errand], stage: str) -> Script[list[Found]]:
        driver, before = self._driver, self._driver.fraction
        driver.fraction += (self._until - before) / 6
        batches = [errand.model_dump_json(exclude_defaults=True) for errand in errands]
        replies = yield driver.round(
            batches, self._progress.model_copy(update={"stage": stage}), before, driver.fraction
        )
        found = [Found.model_validate_json(reply) for reply in replies]
        driver.spent += sum(each.work for each in found)
        return found

    def _misfits(self, anchor: Anchor) -> Floats:
        return self._quotes.in_widths(anchor.legs)

    def _misfit_errors(self, anchor: Anchor) -> Floats:
        quotes = self._quotes
        return np.asarray(anchor.figures.upfront(quotes.coupons).rmse[quotes.tranches] / quotes.widths(anchor.legs[1]))

    def _caps(self) -> Floats:
        """Tolerances well within the quotes' widths, though never more than three times as tight as the request's."""
        quotes, caps = self._quotes, np.ones_like(self._quotes.coupons)
        annuities = np.full_like(caps, quotes.deal.market.legs.riskless_annuity)
        asked = tolerances_of(
            self._pricer.request.accuracy, np.clip(quotes.upfronts + quotes.coupons * annuities, 0, 1)
        )
        caps[quotes.tranches] = _PRICING_ERROR * quotes.widths(annuities)
        return np.maximum(caps, asked / 3)

    def _best_fit(self, anchor: Anchor, after: Found) -> BestFit:
        parameters, slopes = Parameters.of(anchor.model, self._pricer.request.fit), np.array(after.slopes)
        lower, upper = parameters.bounds
        inverse = np.linalg.solve(slopes.T @ slopes + np.diag((upper - lower) ** -2.0), slopes.T)
        left = parameters.vector(after.model) - parameters.vector(anchor.model)
        errors = np.minimum(np.hypot(np.abs(inverse) @ self._misfit_errors(anchor), left), upper - lower)
        return BestFit(anchor, parameters, errors, slopes * self._quotes.widths(anchor.legs[1])[:, None])
