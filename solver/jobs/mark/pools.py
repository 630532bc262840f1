"""A mark's pools: each one's market, and where its model comes from."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from datetime import date
from functools import lru_cache
from typing import Any

import numpy as np

from solver.credit.conventions.periods import Periods, holidays_of
from solver.credit.conventions.rate_curve import RateCurve
from solver.credit.deal import Deal
from solver.credit.market.pool_market import PoolMarket
from solver.credit.market.reading import STANDARD_TENOR
from solver.credit.market.shifts import with_intensities
from solver.jobs.mark.fits import PoolFit, Quotes, level_of, with_reference_index
from solver.jobs.mark.joint_fit import JointFit
from solver.joint.deal import JointDeal, horizon_of
from solver.joint.model import JointModel, keep_shifts
from solver.joint.prior import USUAL_POOL_SIZE, as_quoted
from solver.numerics.caching import release_freed_memory
from solver.schema import MarkRequest, RequestError
from solver.schema.base import fields_at, not_found, printable
from solver.schema.book import EarlierFit, MarketQuote, PoolRequest
from solver.schema.mark import FIRST_GUESS
from solver.schema.model import Model
from solver.schema.timing import Schedule, ZeroCurve

_MOST_JOINT_MODELS = 2  # a pool's and its index's; a joint mark's parts run one at a time
_MANY_POOLS = 10  # with more, models that wait for the garbage collector would take a worker past 500 MB


@dataclass(frozen=True)
class MarkedPool:
    place: int
    name: str | None
    currency: str | None
    fx: float
    market: PoolMarket
    rate: float | ZeroCurve
    quotes: Sequence[MarketQuote]
    """`quotes` and `rate` are as the request gave them."""
    homes: Mapping[str, str]
    """Maps a single pool's JSON pointers to this pool's in the request, for refusals."""
    fits: Sequence[PoolFit]
    """The fits of `index`, the earliest maturity first."""
    like: "MarkedPool | None"
    elasticity: float
    ties: bool
    """Whether values are tied to whatever quotes it has."""
    joint_fit: JointFit | None
    """Set only where the joint model is fitted to this pool's own quotes."""
    joint_models: Callable[[int, Model, date], JointModel]
    """Builds the joint model for a pool's place, a model with a skew, and a horizon. The last few are cached."""

    @property
    def index(self) -> "MarkedPool":
        """The pool whose fits this pool takes, and whose index hedges it. That is itself, unless it is bespoke."""
        return self.like.index if self.like else self

    @property
    def is_quoted(self) -> bool:
        return self.like is None and self.fits[0].task is not None

    @property
    def is_joint(self) -> bool:
        return bool(self.index.joint_fit or self.fits[0].model.skew)

    @property
    def is_tied(self) -> bool:
        return self.is_quoted and self.ties

    @property
    def index_coupon_bp(self) -> float | None:
        portfolio = self.index.market.sources.portfolio
        coupons = (portfolio.coupon_bp if each.coupon_bp is None else each.coupon_bp for each in portfolio.index or ())
        return next((coupon for coupon in coupons if coupon is not None), None)

    def blend(self, maturity: date) -> dict[int, float]:
        """The weight of each fit that a maturity rests on. It is linear in time between the two nearest."""
        days = [(fit.maturity or maturity).toordinal() for fit in self.fits]
        weights = (float(np.interp(maturity.toordinal(), days, row)) for row in np.eye(len(days)))
        return {at: weight for at, weight in enumerate(weights) if weight > 0}

    def shares(self, maturity: date) -> dict[int, float]:
        """The weight of each model that values a maturity, by the place of its fit. Joint fits are all one model."""
        skews = {fit.model.skew for fit in self.fits}
        return {0: 1.0} if self.index.joint_fit or (None not in skews and len(skews) == 1) else self.blend(maturity)

    def model(self, at: int) -> Model:
        """The model of fit `at`. Where a search has yet to find it, this is only the first guess."""
        joint = self.index.joint_fit
        return joint.model if joint else self.fits[at].model

    def level_of_fit(self, fit: PoolFit, model: Model, maturity: date) -> float | None:
        """The index spread at which a fit holds; None if it holds at this pool's own."""
        if fit.level is not None or self.like is None:
            return fit.level
        return level_of(self.index.market, fit.maturity or maturity, model)

    def market_factor(self, fit: PoolFit, model: Model, maturity: date) -> float:
        """The factor of the market move from the fit's index spread to this pool's."""
        level = self.level_of_fit(fit, model, maturity)
        return 1.0 if level is None else level_of(self.market, fit.maturity or maturity, model) / level

    def check(self, fit: PoolFit, maturity: date) -> None:
        """Refuses names that a given model cannot reach. A borrowed fit is checked without its jumps."""
        is_as_given = fit.maturity is None and self.like is None and not fit.model.skew
        model = fit.model if is_as_given else fit.model.model_copy(update={"jumps": (), "basis": 1.0, "skew": None})
        with fields_at(self.homes):
            Deal.on(self.market, self.market.periods(maturity), model)

    def deal(self, fit: PoolFit, model: Model, maturity: date) -> Deal:
        """The pool's index under a fit's model. A name that a borrowed fit cannot reach stays at the nearest spread."""
        with fields_at(self.homes):
            if model.skew:
                joint = self.joint_models(
                    self.place, model.model_copy(update={"basis": 1.0}), horizon_of(model, maturity)
                )
                return JointDeal.under(joint, maturity, is_tied=self.ties)
            carried = with_intensities(model, self.market_factor(fit, model, maturity) ** self.elasticity)
            return Deal.on(self.market, self.market.periods(maturity), carried, strict=False)


def pools_of(request: MarkRequest) -> list[MarkedPool]:
    return list(_Resolver(request).pools())


class _Resolver:
    def __init__(self, request: MarkRequest) -> None:
        self._request, self._curves = request, dict[Any, RateCurve]()
        whole: dict[str, Any] = {field: getattr(request, field) for field in ("portfolio", "quotes", "fits")} | {
            "name": None
        }
        self._given = request.pools or (PoolRequest.model_construct(**whole),)
        self._places: dict[str | None, int] = {}
        for place, pool in enumerate(self._given):
            if self._places.setdefault(pool.name, place) != place:
                raise RequestError.at(f"/pools/{place}/name", f"Pool {self._places[pool.name]} has this name too")
        self._resolved: dict[int, MarkedPool] = {}
        self._joint_models = lru_cache(_MOST_JOINT_MODELS)(self._joint_model)

    def _joint_model(self, place: int, model: Model, horizon: date) -> JointModel:
        if len(self._given) > _MANY_POOLS:
            keep_shifts(0)  # each would keep an earlier pool's model alive
            release_freed_memory()
        return JointModel(self._resolved[place].market, model, horizon, self._request.accuracy, self._request.numerics)

    def pools(self) -> Iterator[MarkedPool]:
        for place in range(len(self._given)):
            for each in reversed(self._chain(place)):
                if each not in self._resolved:
                    self._resolved[each] = self._pool(each)
            yield self._resolved[place]

    def _chain(self, place: int) -> list[int]:
        """A pool, the one that it is like, and so on."""
        chain = [place]
        while (like := self._given[chain[-1]].like) is not None:
            pointer = f"/pools/{chain[-1]}/like"
            if like not in self._places:
                raise RequestError.at(pointer, not_found("pool", like, self._places))
            if self._places[like] in chain:
                circle = " is like ".join(repr(printable(self._given[at].name)) for at in (*chain, self._places[like]))
                raise RequestError.at(pointer, f"These pools go round in a circle, so none has a fit: {circle}")
            chain.append(self._places[like])
        return chain

    def _pool(self, place: int) -> MarkedPool:
        request, given = self._request, self._given[place]
        home = f"/pools/{place}" if request.pools else ""
        own = [field for field in ("rate", "holidays", "model", "fit") if getattr(given, field) is not None]
        homes = {f"/{field}": f"{home}/{field}" for field in ("portfolio", "quotes", "fits", *own)}
        homes["/schedule/holidays"] = homes.get("/holidays", "/holidays")
        rate, holidays, model, fit = (
            getattr(given if field in own else request, field) for field in ("rate", "holidays", "model", "fit")
        )
        like = None if given.like is None else self._resolved[self._places[given.like]]
        with fields_at(homes):
            calendar = Schedule.model_construct(valuation_date=request.valuation_date, holidays=holidays)
            holidays_of(calendar)
            if (rate, holidays) not in self._curves:
                self._curves[rate, holidays] = RateCurve.of(rate, calendar)
            quotes, portfolio = Quotes(given.quotes, calendar), given.portfolio
            size = portfolio.pool_size or (len(portfolio.names) if portfolio.names else USUAL_POOL_SIZE)
            portfolio = with_reference_index(portfolio.model_copy(update={"pool_size": size}), quotes)
            # An `index_spread_bp` has no maturity of its own, and must not take each position's.
            index_maturity = next(iter(quotes.places)) if len(quotes.places) == 1 else STANDARD_TENOR
            market = PoolMarket.of(
                portfolio, self._curves[rate, holidays], calendar, Periods.to(index_maturity, calendar, "")
            )
            guess = model or Model.model_validate(FIRST_GUESS)
            earlier = self._fits_for(given)
            if like:
                market = (
                    as_quoted(replace(market, like=like.index.market), like.fits[0].model) if like.is_joint else market
                )
            elif request.method == "joint" if given.quotes else (earlier[0].model if earlier else guess).skew:
                market = as_quoted(market, guess if given.quotes or not earlier else earlier[0].model)
            fits = like.fits if like else quotes.fits(market, earlier, guess, fit or (), request)
        is_fitted_jointly = request.method == "joint" and bool(given.quotes)
        currency = given.currency or request.currency
        return MarkedPool(
            place,
            given.name,
            currency,
            self._fx(place),
            market,
            rate,
            given.quotes,
            homes,
            fits,
            like,
            request.jump_elasticity,
            request.tie_to_quotes,
            JointFit(market, fits, model, homes) if is_fitted_jointly else None,
            self._joint_models,
        )

    def _fits_for(self, given: PoolRequest) -> Sequence[EarlierFit]:
        """The earlier fits that are lent to this pool. Among those of several pools, it takes those of its name."""
        offered = given.fits or [fit for fit in self._request.fits if fit.pool == given.name]
        fitted = list(dict.fromkeys(fit.pool for fit in offered))
        if len(fitted) > 1 and given.name not in fitted:
            names = ", ".join(repr(printable(str(name))) for name in fitted)
            raise RequestError.at("/fits", f"They are the fits of several pools, {names}: give those of one")
        return [fit for fit in offered if len(fitted) == 1 or fit.pool == given.name]

    def _fx(self, place: int) -> float:
        request, currency = self._request, self._given[place].currency
        currencies = [pool.currency for pool in self._given]
        if request.currency is None and len(set(currencies)) > 1:
            listed = " and ".join(dict.fromkeys(each or "none" for each in currencies))
            cause = f"The pools' currencies are {listed}: give the book's currency, and fx for the others"
            raise RequestError.at("/currency" if request.fx or None in currencies else "/fx", cause)
        if (request.fx or {}).get(request.currency or "", 1) != 1:
            raise RequestError.at(f"/fx/{request.currency}", "It is the book's own currency, which is worth 1")
        if currency is None or request.currency in (None, currency):
            return 1.0
        if currency not in (request.fx or {}):
            pool = printable(self._given[place].name)
            cause = f"Pool {pool!r} is in {currency}: say what one {currency} is worth in {request.currency}"
            raise RequestError.at("/fx", cause)
        return (request.fx or {})[currency]
