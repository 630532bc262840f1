"""What a calibration is asked to do, whether by its own request or by a mark."""

from dataclasses import dataclass
from typing import Self

from solver.credit.conventions.periods import Periods
from solver.credit.market.pool_market import PoolMarket
from solver.schema import CalibrationRequest
from solver.schema.options import Accuracy, Copula, Numerics
from solver.schema.requests import Model, QuotedTranche


@dataclass(frozen=True)
class FitTask:
    """The fields are as in a calibration's request. Refusals point at that request's fields."""

    market: PoolMarket
    periods: Periods
    model: Model
    tranches: tuple[QuotedTranche, ...]
    fit: tuple[str, ...]
    accuracy: Accuracy
    numerics: Numerics
    copula: Copula
    implied_correlations: bool = False
    keeps_kinds: bool = True
    """Whether the model's kinds of jump, if it has any, are those to fit. An earlier fit's are only a start."""

    @classmethod
    def of(cls, request: CalibrationRequest) -> Self:
        options = request.accuracy, request.numerics, request.copula, request.implied_correlations
        market, periods = PoolMarket.of_request(request)
        guess = request.model.model_copy(update={"skew": None})  # a joint fit's model gives its prior as a first guess
        return cls(market, periods, guess, request.tranches, request.fit, *options)
