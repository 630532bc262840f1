"""The fit of jumps or the basis: searches on a sketch from several starts, and then corrected by full pricings."""

import math
from collections.abc import Sequence
from itertools import islice

import numpy as np

from solver.execution.rounds import RoundDriver
from solver.execution.seam import Script
from solver.jobs.calibration.parameters import Parameters
from solver.jobs.calibration.sketch import Errand, Found
from solver.jobs.calibration.starts import WAVES, starts
from solver.jobs.calibration.trial_pricer import Anchor, BestFit, TrialPricer
from solver.measures.prices import tolerances_of
from solver.numerics.arrays import Floats
from solver.numerics.caching import cached_property
from solver.schema import Progress, RequestError
from solver.schema.model import Jump, Model

_ONE_EXPONENTIAL = (Jump(intensity=0.03, mean_size=2.5),)
_TWO_NARROW = (Jump(intensity=0.03, mean_size=2, shape=16), Jump(intensity=0.003, mean_size=8, shape=16))
# In widths. A sketch's own error is about one, so a fit to it that is this near is worth correcting.
_PROMISING = 1.5
_WORTH_A_TRY = 5.0
_AS_GOOD = 0.1
_SETTLED = 0.35
_PRICING_ERROR = 0.2
_RESTARTS = 3
_MOST_PRICINGS = 5


class JumpSearch:
    def __init__(self, pricer: TrialPricer, driver: RoundDriver, until: float) -> None:
        self._pricer, self._quotes, self._driver, self._until = pricer, pricer.quotes, driver, until
        self._progress = Progress()
        self._leads: list[Found] = []
        """The ends of searches that have not been priced yet."""
        self._best: BestFit | None = None
        self._refined: set[Model] = set()

    def run(self) -> Script[BestFit]:
        """Where the model has no jumps to fit: one exponential kind, and two narrow ones if that misses."""
        task = self._pricer.task
        if task.model.jumps or "jumps" not in task.fit:
            yield from self._explore(task.model, is_guess=True)
        else:
            yield from self._explore(task.model.model_copy(update={"jumps": _ONE_EXPONENTIAL}))
            yield from self._follow_best_lead(_WORTH_A_TRY)
            yield from self._explore(task.model.model_copy(update={"jumps": _TWO_NARROW}))
        yield from self._follow_best_lead(self._size(self._best) + _PROMISING)
        if self._best is None:
            raise RequestError.at("/fit", "The names' spreads are out of reach of every model that was tried")
        return self._best

    @property
    def _is_done(self) -> bool:
        if self._best is None:
            return False
        # With room for a fresh pricing's error. In a wide market, even four tolerances are a small part of a width.
        tolerances, widths = self._tolerances_and_widths
        room = np.minimum(2 * _PRICING_ERROR, 4 * tolerances[self._quotes.tranches] / widths)
        return bool((np.abs(self._misfits(self._best.anchor)) <= 1 - room).all() or self._driver.left <= 0)

    def _explore(self, model: Model, is_guess: bool = False) -> Script[None]:
        """Searches from a first start; and, until the quotes are met, from more and more."""
        waiting = starts(self._pricer, model, is_guess)
        for count in 1, 1 + is_guess, *WAVES:
            if self._is_done or (self._leads and self._driver.left <= 0):
                return
            self._leads += yield from self._send(
                [Errand(pricer=self._pricer.name, start=start) for start in islice(waiting, count)]
            )
            yield from self._follow_best_lead(_PROMISING)
        if not self._is_done:
            # A search can stall in a curved valley. Afresh, and on paths that suit that place, it often goes on.
            alike = [lead for lead in self._leads if len(lead.model.jumps) == len(model.jumps)]
            stalled = dict.fromkeys(lead.model for lead in sorted(alike, key=_doubted_size)[:_RESTARTS])
            self._leads += yield from self._send(
                [Errand(pricer=self._pricer.name, start=start, is_restart=True) for start in stalled]
            )

    def _follow_best_lead(self, most_size: float) -> Script[None]:
        """Of leads that are about as good the earliest counts, and so does the earliest of such fits."""
        least = min(map(_doubted_size, self._leads), default=math.inf)
        if self._is_done or least >= most_size:
            return
        lead = next(each for each in self._leads if _doubted_size(each) <= least + _AS_GOOD)
        self._leads = [each for each in self._leads if not _is_near(each.model, lead.model)]
        fit = yield from self._refine(lead)
        if self._size(fit) < self._size(self._best) - _AS_GOOD:
            self._best = fit

    def _size(self, fit: BestFit | None) -> float:
        return float(np.linalg.norm(self._misfits(fit.anchor))) if fit else math.inf

    def _refine(self, found: Found) -> Script[BestFit | None]:
        """Prices at the sketch's best fit, corrects the sketch by the difference, and fits again until it settles."""
        pricer, tried = self._pricer, list[tuple[Anchor, Found]]()
        while len(tried) < _MOST_PRICINGS and found.model not in self._refined:
            self._refined.add(found.model)
            progress = self._progress.model_copy(update={"stage": "refining the fit"})
            anchor = yield from pricer.price(self._driver, found.model, self._caps(), progress, self._until)
            self._progress = Progress(model=anchor.model, estimate=anchor.figures.tranche_prices(pricer.task.tranches))
            errand = Errand(pricer=pricer.name, start=anchor.model, legs=anchor.legs.tolist())
            (found,) = yield from self._send([errand], "refining the fit")
            tried.append((anchor, found))
            gain = np.linalg.norm(self._misfits(anchor)) - found.size
            noise = np.linalg.norm(self._misfit_errors(anchor))
            if gain <= max(_SETTLED, noise, 0.03 * found.size) or not anchor.figures.total.converged:
                break
        if not tried:
            return None
        return self._best_fit(*min(tried, key=lambda pair: float(np.linalg.norm(self._misfits(pair[0])))))

    def _send(self, errands: Sequence[Errand], stage: str = "searching the parameters") -> Script[list[Found]]:
        if not errands:
            return []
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
        asked, widths = self._tolerances_and_widths
        caps = np.ones_like(asked)
        caps[self._quotes.tranches] = _PRICING_ERROR * widths
        return np.maximum(caps, asked / 3)

    @cached_property
    def _tolerances_and_widths(self) -> tuple[Floats, Floats]:
        """Roughly, as upfronts: the request's tolerance for every tranche, and the width of each quote."""
        quotes = self._quotes
        annuities = np.full_like(quotes.coupons, quotes.deal.setting.legs.riskless_annuity)
        protection = np.clip(quotes.upfronts + quotes.coupons * annuities, 0, 1)
        return tolerances_of(self._pricer.task.accuracy, protection), quotes.widths(annuities)

    def _best_fit(self, anchor: Anchor, after: Found) -> BestFit:
        parameters, slopes = Parameters.of(anchor.model, self._pricer.task.fit), np.array(after.slopes)
        lower, upper = parameters.bounds
        inverse = np.linalg.solve(slopes.T @ slopes + np.diag((upper - lower) ** -2.0), slopes.T)
        left = parameters.vector(after.model) - parameters.vector(anchor.model)
        errors = np.minimum(np.hypot(np.abs(inverse) @ self._misfit_errors(anchor), left), upper - lower)
        return BestFit(anchor, parameters, errors, slopes * self._quotes.widths(anchor.legs[1])[:, None])


def _doubted_size(lead: Found) -> float:
    """From about ρ = 0.6 a sketch is off by several widths, and so finds fits that are none."""
    return lead.size + 30 * max(lead.model.rho - 0.6, 0)


def _is_near(one: Model, other: Model) -> bool:
    """Whether two searches have ended in the same place."""
    if len(one.jumps) != len(other.jumps):
        return False
    parameters = Parameters.of(one, ("rho", "jumps", "basis"))
    return bool(np.abs(parameters.vector(one) - parameters.vector(other)).max() < 0.1)
