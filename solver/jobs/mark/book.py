"""A mark's request, resolved into pools and trades. A fault in the request shows here, before any job exists."""

from dataclasses import dataclass
from datetime import date

import numpy as np

from solver.credit.trades import Trades
from solver.jobs.mark.fits import maturity_date
from solver.jobs.mark.pools import MarkedPool, pools_of
from solver.measures.tolerance import Options
from solver.numerics.arrays import Mask
from solver.schema import MarkRequest, RequestError
from solver.schema.base import not_found, printable
from solver.schema.mark import MAX_MATURITIES, Position

_SEED_STRIDE = 0x9E3779B97F4A7C15  # 2^64 over the golden ratio, so that neighbouring seeds share no streams
_PARTS_AT_ONCE = 4
_MOST_NAMES_SIDE_BY_SIDE = 500  # a larger pool's sums take so much memory that its parts run one at a time
_SCENARIOS_AT_ONCE = 8  # they share one solve of the unshifted market, and one number of paths
# Each scenario or risk is a shifted state of the market. Their sizes are from benchmarks/service_footprint.py.
_STATES_MB = 80
_TRANCHE_MB = 0.01
_JOINT_STATE_MB, _JOINT_TRANCHE_MB = 6, 0.15


@dataclass(frozen=True)
class Group:
    """The positions of one pool and maturity, which are valued on the same paths."""

    pool: MarkedPool
    maturity: date
    places: list[int]
    trades: Trades

    @property
    def is_live(self) -> bool:
        return self.maturity > self.pool.market.day

    @property
    def has_quoted_index(self) -> bool:
        return self.pool.ties and bool(self.pool.market.data.index)

    @property
    def is_exact(self) -> Mask:
        """Which positions are valued on their own quotes, with no model: single names, and a quoted index.

        The joint model meets the index in any case, so there it needs no paths.
        """
        return self.trades.is_name | (self.trades.is_index & (self.has_quoted_index or self.pool.is_joint))

    @property
    def key(self) -> tuple[int, str]:
        return self.pool.place, self.maturity.isoformat()


class MarkedBook:
    def __init__(self, request: MarkRequest) -> None:
        self.request, self.pools = request, pools_of(request)
        self.currency = request.currency or self.pools[0].currency
        self._by_name = {pool.name: pool for pool in self.pools}
        self._dates: dict[date | str, date] = {}
        places: dict[tuple[int, date], list[int]] = {}
        for place, position in enumerate(request.positions):
            pool = self._pool_of(position, f"/positions/{place}")
            places.setdefault((pool.place, self._date_of(position, pool, place)), []).append(place)
        self.groups = [
            Group(self.pools[pool], maturity, own, Trades.of([request.positions[at] for at in own]))
            for (pool, maturity), own in sorted(places.items())
        ]
        self.live = [group for group in self.groups if group.is_live]
        if (count := len({group.maturity for group in self.live})) > MAX_MATURITIES:
            cause = f"The positions have {count} different maturities; the limit is {MAX_MATURITIES}"
            raise RequestError.at("/positions", cause)
        self.hedge_maturities = sorted(
            {
                maturity_date(each, self.pools[0].market.calendar, f"/hedge_maturities/{at}")
                for at, each in enumerate(request.hedge_maturities or ())
            }
        )
        self._check_given_models()
        if "model_range" in request.measures and any(
            not (each.pool.is_joint or each.is_exact.all()) for each in self.live
        ):
            cause = (
                "model_range compares the priors of the joint model: give quotes or joint fits, with the method joint"
            )
            raise RequestError.at(f"/measures/{request.measures.index('model_range')}", cause)
        self.parts_at_once, self.scenarios_at_once = self._what_fits_in_memory()

    def _what_fits_in_memory(self) -> tuple[int, int]:
        """How many parts run side by side, and how many scenarios a part has, within a worker's 500 MB."""
        widest = max((len({*zip(x.trades.attach, x.trades.detach, strict=True)}) for x in self.live), default=1)
        is_joint = any(pool.is_joint for pool in self.pools)
        state_mb = _JOINT_STATE_MB + widest * _JOINT_TRANCHE_MB if is_joint else widest * _TRANCHE_MB
        states = int(_STATES_MB / state_mb)
        scenarios = min(max(states, 1), _SCENARIOS_AT_ONCE)
        if max(len(pool.market.members) for pool in self.pools) > _MOST_NAMES_SIDE_BY_SIDE:
            return 1, scenarios
        return min(max(states // _SCENARIOS_AT_ONCE, 1), _PARTS_AT_ONCE), scenarios

    def options(self, group: Group, fit: int = 0, request: MarkRequest | None = None) -> Options:
        """The options for one group on one fit. Each has its own seed, so that their noise is independent."""
        request, stream = request or self.request, group.maturity.toordinal() + (group.pool.place << 20) + (fit << 40)
        numerics = request.numerics.model_copy(update={"seed": (request.numerics.seed + _SEED_STRIDE * stream) % 2**63})
        return Options(
            request.accuracy, numerics, request.risk_accuracy, request.jump_elasticity, request.tie_to_quotes
        )

    def _pool_of(self, position: Position, pointer: str) -> MarkedPool:
        if position.pool is None and len(self.pools) > 1:
            raise RequestError.at(f"{pointer}/pool", "The mark has several pools: say which this position is on")
        if position.pool is not None and not self.request.pools:
            cause = f"It is on {printable(position.pool)!r}, and the mark has one unnamed pool: give pools with names"
            raise RequestError.at(f"{pointer}/pool", cause)
        if position.pool is not None and position.pool not in self._by_name:
            raise RequestError.at(f"{pointer}/pool", not_found("pool", position.pool, self._by_name))
        pool = self.pools[0] if position.pool is None else self._by_name[position.pool]
        if position.name is not None and (count := pool.market.labels.count(position.name)) != 1:
            missing = not_found("surviving name in its pool called", position.name, pool.market.labels)
            raise RequestError.at(f"{pointer}/name", f"{count} names have this label" if count else missing)
        return pool

    def _date_of(self, position: Position, pool: MarkedPool, place: int) -> date:
        maturity = position.maturity
        if isinstance(maturity, date) and maturity <= self.request.valuation_date:
            return maturity
        if position.name is not None:
            return maturity_date(maturity, pool.market.calendar, f"/positions/{place}/maturity", single_name=True)
        if maturity not in self._dates:
            self._dates[maturity] = maturity_date(maturity, pool.market.calendar, f"/positions/{place}/maturity")
        return self._dates[maturity]

    def _check_given_models(self) -> None:
        """Refuses a given model that cannot reach the names' spreads. It checks one maturity for each matched tenor."""
        seen = set()
        for group in self.live:
            pool, fit = group.pool, group.pool.fits[0]
            years = (group.maturity - pool.market.day).days / 365
            nearest = pool.place, int(np.abs(pool.market.data.contracts.years - years).argmin())
            if nearest not in seen and not pool.is_quoted:
                seen.add(nearest)
                pool.check(fit, group.maturity)
