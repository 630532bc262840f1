"""From a pool's quotes to its joint model. There is no search: the dealers' copula turns them into a skew."""

from collections.abc import Iterator, Mapping, Sequence
from datetime import date

import numpy as np

from solver.copula.pool import CopulaPool
from solver.copula.quotes import CopulaQuotes
from solver.credit.conventions.legs import BP
from solver.credit.deal import Deal, terms_of
from solver.credit.loss.pool import tranche_widths
from solver.credit.market.pool_market import PoolMarket
from solver.jobs.calibration.quotes import half_width
from solver.jobs.mark.fits import PoolFit
from solver.joint.deal import JointDeal
from solver.joint.gaps import bridged, has_gap
from solver.joint.model import JointModel
from solver.joint.prior import level_of, standard_prior
from solver.joint.skew import with_residuals
from solver.numerics.arrays import Floats
from solver.numerics.caching import cached_property
from solver.schema import RequestError
from solver.schema.base import fields_at
from solver.schema.model import Model, Skew, SkewQuote
from solver.schema.options import Accuracy, Numerics


class JointFit:
    """One pool's joint model. `prior` is the request's model, if it has one.

    The constructor only checks the quotes, so that a refusal comes quickly. The rest is computed on demand.
    """

    def __init__(
        self, market: PoolMarket, fits: Sequence[PoolFit], prior: Model | None, homes: Mapping[str, str]
    ) -> None:
        self._market, self._prior, self._homes = market, prior, homes
        self._tasks = {fit.maturity: (fit.task, fit.homes) for fit in fits if fit.task and fit.maturity}
        self._copulas: dict[date, CopulaQuotes] = {}
        for maturity, (task, own_homes) in self._tasks.items():
            attach, detach, _ = terms_of(task.tranches)
            for at in np.flatnonzero(
                tranche_widths(attach, detach, market.realised_loss, market.realised_recovery) == 0
            ):
                refusal = RequestError.at(f"/tranches/{at}/quote", "Past defaults have left nothing of this tranche")
                raise refusal.moved(own_homes).moved(homes)
            if any(each.quote and each.quote.base_correlation is not None for each in task.tranches):
                self.copula(maturity)

    def copula(self, maturity: date) -> CopulaQuotes:
        """One maturity's quotes, at the level of the index at which they were quoted."""
        if maturity not in self._copulas:
            task, homes = self._tasks[maturity]
            with fields_at(self._homes), fields_at(homes):
                pool = CopulaPool.of(task.market, task.periods, task.copula.recovery)
                self._copulas[maturity] = CopulaQuotes(pool, task.tranches)
        return self._copulas[maturity]

    @cached_property
    def model(self) -> Model:
        quotes = {maturity: self._skew_quotes(maturity) for maturity in self._tasks}
        model = self._model_of(quotes)
        if not (gaps := [maturity for maturity in self._tasks if has_gap(self.copula(maturity))]):
            return model
        joint = JointModel(self._market, model, max(self._tasks), Accuracy(), Numerics())
        for maturity in gaps:
            deal = JointDeal.under(joint.shifted(self._tasks[maturity][0].market, model, joint.horizon), maturity)
            quotes[maturity] = self._skew_quotes(maturity, deal)
        return self._model_of(quotes)

    def _model_of(self, by_maturity: Mapping[date, list[SkewQuote]]) -> Model:
        level, (task, _) = level_of(self._market), next(iter(self._tasks.values()))
        quotes = tuple(quote for own in by_maturity.values() for quote in own)
        skew = Skew.model_construct(index_spread_bp=level / BP, recovery=task.copula.recovery, quotes=quotes)
        return (self._prior or standard_prior(level)).model_copy(update={"skew": skew, "basis": 1.0})

    def coupons(self, maturity: date) -> Floats:
        assert self.model.skew
        return np.array([quote.coupon_bp * BP for quote in self.model.skew.quotes if quote.maturity == maturity])

    def hedges(self, deal: Deal, holdings: Floats) -> dict[date, Floats]:
        """The hedge of these holdings of the deal's tranches, by quoted maturity.

        Each array has the original notional of each quoted tranche, and then of the index. The index to any other
        maturity cannot be traded, and so is left out.
        """
        assert isinstance(deal, JointDeal)
        instruments, market = deal.tie.regression.instruments, self._market
        years = {maturity: task.periods.years for maturity, (task, _) in self._tasks.items()}
        notionals = deal.tie.hedges(holdings, np.flatnonzero(np.isin(instruments.years, list(years.values()))))
        attach, detach, _ = instruments.terms
        notionals *= (detach - attach) / tranche_widths(attach, detach, market.realised_loss, market.realised_recovery)
        return {
            maturity: np.append(notionals[instruments.years == own], 0)[: len(self.coupons(maturity)) + 1]
            for maturity, own in years.items()
        }

    def _skew_quotes(self, maturity: date, bridge: JointDeal | None = None) -> list[SkewQuote]:
        copula = self.copula(maturity)
        quotes, upfronts = zip(*_with_upfronts(copula, maturity), strict=True)
        return with_residuals(copula.pool, bridged(copula, quotes, bridge) if bridge else quotes, np.array(upfronts))


def _with_upfronts(copula: CopulaQuotes, maturity: date) -> Iterator[tuple[SkewQuote, float]]:
    """Each quote with its upfront. A quoted spread becomes the coupon, at an upfront of 0."""
    for place, tranche in enumerate(copula.priced()):
        assert tranche.quote
        mid, width, is_spread = sum(tranche.quote.sides) / 2, half_width(tranche.quote), bool(tranche.quote.spread_bp)
        quote = SkewQuote.model_construct(
            maturity=maturity,
            attach=tranche.attach,
            detach=tranche.detach,
            coupon_bp=mid if is_spread else tranche.coupon_bp,
            base_correlation=copula.correlations.get(place),
            width=None if is_spread else width,
            width_bp=width / BP if is_spread else None,
        )
        yield quote, 0.0 if is_spread else mid
