"""What is doubtful about one maturity's quotes. The joint model fits bad data too, so a misfit is only one sign."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from solver.copula.quotes import CopulaQuotes
from solver.copula.tranches import named
from solver.credit.conventions.legs import BP
from solver.jobs.calibration.arbitrage import can_be_met
from solver.jobs.calibration.quotes import TrancheQuotes
from solver.jobs.calibration.task import FitTask
from solver.jobs.calibration.verdict import INDEX_WIDTH, QUOTES_CONFLICT, index_conflict
from solver.joint.deal import JointDeal
from solver.numerics.arrays import Mask
from solver.schema.results import Notice

# No quote of the real markets in benchmarks/quotes.py is strained by more than 0.46, but for the two bad days.
_MOST_STRAIN = 0.6
_KINK = 0.01  # a fall in the base correlations from one strike to the next
_MOST_NAME_MISFIT, _MOST_NAME_MISFIT_BP = 0.1, 5  # a name that is tighter than the senior tranche misses by a few bp


def doubts(deal: JointDeal, task: FitTask, copula: CopulaQuotes) -> Iterator[Notice]:
    """The warnings about the task's quotes. The deal's tranches must be the task's."""
    joint, instruments = deal.joint, deal.joint.targets.instruments
    own, misfits = instruments.years == task.periods.years, np.abs(joint.misfits)

    def among(which: Mask) -> str:
        return named(*instruments.terms[:2, which]).replace("0-100%", "the index")

    if (missed := own & (misfits > 1)).any():
        conflict = _conflict(deal, replace(task, tranches=copula.priced()))
        cause = "" if conflict else " They may contradict those of another maturity, or the index's curve."
        yield Notice(
            code="poor_fit",
            message=f"No weights meet these quotes within their widths: the nearest model misses {among(missed)} by up "
            f"to {misfits[missed].max():.3g} widths.{cause}",
        )
        yield from [conflict] if conflict else []
    elif kinks := _kinks(task, copula):
        yield Notice(
            code="doubtful_quote",
            message=f"The base correlations fall at {kinks}, and real ones rise with the strike. Check that quote, and "
            "those below it.",
        )
    elif own[at := (strains := np.abs(joint.strains)).argmax()] and strains[at] > _MOST_STRAIN:
        # A slip in one quote strains its neighbour the other way, and often more. So the message names both.
        other, direction = (joint.strains * joint.strains[at]).argmin(), "high" if joint.strains[at] > 0 else "low"
        first, second = (among(np.arange(len(own)) == each) for each in (at, other))
        dates = instruments.periods[other].dates
        second += f" to {dates.maturity}" if dates and not own[other] else ""
        yield Notice(
            code="doubtful_quote",
            message=f"The quotes are met, but that of {first} is far too {direction} beside that of {second}, to judge "
            "by real markets. Check both.",
        )
    names = np.abs(joint.name_misfits)
    worst = float(names[names * deal.pool.spreads > _MOST_NAME_MISFIT_BP * BP].max(initial=0))
    if task.periods.years == joint.targets.anchor.years and worst > _MOST_NAME_MISFIT:
        message = f"Under the weights, a name's CDS misses its quote by {worst:.0%}. Its own risks are that rough."
        yield Notice(code="names_missed", message=message)


def _kinks(task: FitTask, copula: CopulaQuotes) -> str:
    falls = np.array(copula.curve.detachments[1:])[np.diff(copula.curve.correlations) < -_KINK]
    tranches = [tranche for tranche in task.tranches if tranche.detach in falls]
    return named([each.attach for each in tranches], [each.detach for each in tranches])


def _conflict(deal: JointDeal, task: FitTask) -> Notice | None:
    """A warning if no model at all could meet this maturity's quotes, alone or together with the index."""
    quotes = TrancheQuotes.of(task, replace(deal, pool=replace(deal.pool, recovering=1.0)))
    if not can_be_met(quotes):
        return QUOTES_CONFLICT
    index = float(deal.index_legs[0] * deal.market.surviving)
    if can_be_met(quotes, (index * (1 - INDEX_WIDTH), index * (1 + INDEX_WIDTH))):
        return None
    return index_conflict("less" if can_be_met(quotes, (0, index)) else "more")
