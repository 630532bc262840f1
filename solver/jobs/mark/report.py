"""Putting a mark's result together, one maturity after another."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from datetime import date
from typing import Any

import numpy as np

from solver.credit.conventions.legs import BP
from solver.jobs.mark.agenda import Agenda
from solver.jobs.mark.valuation import Subtotals, Valuation, summed
from solver.jobs.pricing.diagnosis import pool_warnings
from solver.jobs.pricing.market_warnings import LEAST_PLAUSIBLE
from solver.measures.price_figures import entry
from solver.mlmc.errors import Estimates
from solver.mlmc.total import Total
from solver.schema import Estimate, MarkResult
from solver.schema.mark import MaturityFit, NameFigure, Position, PositionResult, Totals
from solver.schema.results import Notice

_NEAR_DAYS = 95  # the next quarterly maturity is near, and that of the next index series is not
_ZERO = Estimate(value=0, std_error=0, bias=0, rmse=0)
_NOTHING = dict.fromkeys(("upfront", "value", "cs01"), _ZERO) | {"fit": None, "par_spread_bp": None}
_NO_AMOUNTS = dict.fromkeys(("remaining_notional", "accrued", "index_hedge", "index_hedge_error"), 0.0)


@dataclass(frozen=True)
class Findings:
    """All that is kept of one maturity's sums, in values that pass through JSON."""

    converged: bool
    pool_warnings: list[Notice]
    shortfalls: list[Notice]
    positions: list[dict[str, Any]]
    subtotals: dict[str, list[list[float]]]
    """For each field of Subtotals: its values, standard errors and biases."""


class Report:
    def __init__(self, agenda: Agenda, fits: Mapping[date, MaturityFit]) -> None:
        self._agenda, self._fits, self._request = agenda, fits, agenda.request
        self._converged = all(fit.converged for fit in fits.values())
        self._warnings = [_at(maturity, warning) for maturity, fit in fits.items() for warning in fit.warnings]
        self._said = {warning for fit in fits.values() for warning in fit.warnings}
        self._subtotals: list[Subtotals] = []
        self._positions = {
            place: self._idle(place, maturity, "matured", f"It matured on {maturity}.")
            for maturity, places in agenda.positions.items()
            for place in places
            if maturity <= self._request.valuation_date
        }

    def findings(self, valuation: Valuation, totals: Mapping[str, Total]) -> Findings:
        subtotals = vars(valuation.subtotals(totals)).items()
        return Findings(
            converged=all(total.converged for total in totals.values()),
            pool_warnings=list(pool_warnings(valuation.deal)),
            shortfalls=list(_shortfalls(totals)),
            positions=list(valuation.positions(totals, self._index_coupon_bp)),
            subtotals={name: np.array([each.value, each.std_error, each.bias]).tolist() for name, each in subtotals},
        )

    def add(self, maturity: date, findings: Findings) -> None:
        subtotals = {name: Estimates(*np.array(rows)) for name, rows in findings.subtotals.items()}
        self._subtotals.append(Subtotals(**subtotals))
        self._converged &= findings.converged
        fresh = [each for each in findings.pool_warnings if each not in self._said]
        self._said.update(fresh)
        self._warnings += [_at(maturity, each) for each in (*fresh, *findings.shortfalls)]

        fitted = self._agenda.nearest_fit(maturity)
        doubts = list(self._doubts(maturity, fitted))
        fit = None if fitted is None else list(self._fits).index(fitted)
        self._warnings += [_at(maturity, each) for each in doubts if each.code == "no_quotes_near"]
        places = self._agenda.positions[maturity]
        for place, found in zip(places, findings.positions, strict=True):
            if found["status"] == "live":
                warnings = [*doubts, *_units(self._request.positions[place])]
                terms = self._terms(place, maturity)
                self._positions[place] = PositionResult(**terms, **found, fit=fit, warnings=warnings)
            else:
                self._positions[place] = self._idle(
                    place, maturity, "wiped_out", "Past defaults have left nothing of it."
                )

    def result(self, work: float) -> MarkResult:
        positions = [self._positions[place] for place in range(len(self._positions))]
        names = [name.name for name in self._request.portfolio.names or ()] or [None]

        def total(field: str, count: int = 1) -> Estimates:
            return summed([getattr(part, field) for part in self._subtotals], count)

        def by_name(field: str) -> list[NameFigure]:
            figures = total(field, len(names))
            return [NameFigure(**dict(entry(figures, at)), index=at, name=name) for at, name in enumerate(names)]

        return MarkResult(
            converged=self._converged,
            warnings=self._warnings,
            work=work,
            label=self._request.label,
            valuation_date=self._request.valuation_date,
            fits=list(self._fits.values()),
            positions=positions,
            totals=Totals(
                value=entry(total("value"), 0),
                accrued=sum(position.accrued for position in positions),
                cs01=entry(total("cs01"), 0),
                index_hedge=sum(position.index_hedge for position in positions),
                name_cs01=by_name("name_cs01"),
                jump_to_default=by_name("jump_to_default"),
            ),
        )

    @property
    def _index_coupon_bp(self) -> float | None:
        portfolio = self._request.portfolio
        coupons = [
            portfolio.coupon_bp if quote.coupon_bp is None else quote.coupon_bp for quote in portfolio.index or ()
        ]
        return next((coupon for coupon in coupons if coupon is not None), None)

    def _terms(self, place: int, maturity: date) -> dict[str, Any]:
        position, coupon_bp = self._request.positions[place], self._index_coupon_bp
        hedge_coupon_bp = position.coupon_bp if coupon_bp is None else coupon_bp
        return dict(position) | {"maturity": maturity, "index_coupon_bp": hedge_coupon_bp}

    def _idle(self, place: int, maturity: date, status: str, why: str) -> PositionResult:
        state = {"status": status, "warnings": [Notice(code=status, message=why)]}
        return PositionResult.model_validate(self._terms(place, maturity) | _NOTHING | _NO_AMOUNTS | state)

    def _doubts(self, maturity: date, fitted: date | None) -> Iterator[Notice]:
        if fitted is None:
            return
        if abs((maturity - fitted).days) > _NEAR_DAYS:
            yield Notice(
                code="no_quotes_near",
                message=f"There are no quotes near this maturity, so it is valued on the fit to those of {fitted}. A "
                "fit does not carry to another maturity: an equity tranche can be several points off.",
            )
        fit = self._fits[fitted]
        if any(warning.code == "poor_fit" for warning in fit.warnings):
            worst = max(abs(each.misfit or 0) / (each.width or 1) for each in fit.tranches)
            message = f"It rests on the fit to the quotes of {fitted}, which misses one by {worst:.3g} widths."
            yield Notice(code="poor_fit", message=message)


def _at(maturity: date, warning: Notice) -> Notice:
    return Notice(code=warning.code, message=f"Maturity {maturity}: {warning.message}")


def _units(position: Position) -> Iterator[Notice]:
    if 0 < position.coupon_bp * BP < LEAST_PLAUSIBLE:
        yield Notice(code="check_units", message="Its coupon is below 0.2 bp. Write 5% as coupon_bp 500, not 0.05.")


def _shortfalls(totals: Mapping[str, Total]) -> Iterator[Notice]:
    for figures, total in totals.items():
        if not total.converged:
            code, options = (
                ("budget_exhausted", "accuracy") if figures == "values" else ("risk_tolerance_missed", "risk_accuracy")
            )
            yield Notice(
                code=code,
                message=f"The error of the {figures} is up to {(total.targets.rmse / total.tolerances).max():.3g} "
                f"times its tolerance. Raise accuracy.budget, or loosen {options}.",
            )
