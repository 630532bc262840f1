"""A portfolio, resolved into arrays."""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np
from scipy.optimize import brentq

from solver.arrays import Floats
from solver.credit.cds import CdsTable
from solver.credit.defaults import DefaultLaw
from solver.credit.legs import BP, Legs
from solver.schema import Problem, RequestError
from solver.schema.base import MOST_PROBLEMS
from solver.schema.requests import Name, Portfolio


@dataclass(frozen=True)
class Pool:
    """The surviving names. Weights are fractions of the original pool, and spreads fractions a year."""

    x0: Floats
    spreads: Floats
    weights: Floats
    recoveries: Floats
    size: int | None = None
    realised_loss: float = 0.0
    realised_recovery: float = 0.0
    basis_factor: float | None = None

    @classmethod
    def of(cls, portfolio: Portfolio, cds: CdsTable) -> Self:
        names = portfolio.names or (Name(x0=portfolio.x0, spread_bp=portfolio.spread_bp),)
        x0 = np.array([name.x0 for name in names], dtype=float)  # None becomes NaN
        spreads = np.array([name.spread_bp for name in names], dtype=float) * BP
        weights = np.array([name.weight for name in names])
        recoveries = np.array([portfolio.recovery if name.recovery is None else name.recovery for name in names])

        quoted, severity = np.isnan(x0), 1 - recoveries
        if len(beyond := np.flatnonzero(quoted & ~cds.reaches(spreads / severity))):
            raise RequestError(
                Problem(
                    pointer=f"/portfolio/names/{index}/spread_bp" if portfolio.names else "/portfolio/spread_bp",
                    detail=f"No x0 gives this spread. With this drift and recovery, spreads run from "
                    f"{cds.tightest * severity[index] / BP:.2g} to {cds.widest * severity[index] / BP:.6g} bp",
                )
                for index in beyond[:MOST_PROBLEMS]
            )
        x0[quoted] = cds.distance((spreads / severity)[quoted])
        spreads[~quoted] = cds.spread(x0[~quoted]) * severity[~quoted]

        surviving = 1 - portfolio.realised_loss - portfolio.realised_recovery
        weights *= surviving / weights.sum()
        return cls(
            x0, spreads, weights, recoveries, portfolio.pool_size, portfolio.realised_loss, portfolio.realised_recovery
        )

    @property
    def losses(self) -> Floats:
        """What each name's default costs the pool."""
        return self.weights * (1 - self.recoveries)

    @property
    def recovered(self) -> Floats:
        return self.weights * self.recoveries

    def requoted(self, spreads: Floats, cds: CdsTable) -> "Pool":
        """The pool at other spreads, or at the same under another table. A name too safe to quote stays put."""
        per_loss = spreads / (1 - self.recoveries)
        x0 = cds.distance(per_loss)
        return replace(self, spreads=spreads, x0=np.where(per_loss < cds.tightest, np.maximum(x0, self.x0), x0))

    def after_default(self, index: int, weight: float) -> "Pool":
        """The pool once `weight` of a name has defaulted."""
        weights = self.weights.copy()
        weights[index] -= weight
        return replace(
            self,
            weights=weights,
            size=self.size and max(self.size - 1, 1),
            realised_loss=self.realised_loss + weight * (1 - self.recoveries[index]),
            realised_recovery=self.realised_recovery + weight * self.recoveries[index],
        )

    def on_index(self, index_spread: float, cds: CdsTable, law: DefaultLaw, legs: Legs, retires: bool) -> "Pool":
        """All spreads scaled by the one factor at which the 0-100% tranche has the index's par spread."""

        def upfront(log_factor: float) -> float:
            defaulted = law(self.requoted(self.spreads * np.exp(log_factor), cds).x0) / self.weights.sum()
            lost = (defaulted * self.losses).sum(axis=1, keepdims=True)
            gone = (defaulted * self.weights).sum(axis=1, keepdims=True) if retires else lost
            return float((legs.protection(lost) - index_spread * legs.annuity(gone))[0])

        widest = float((self.spreads / (1 - self.recoveries)).max())
        lowest, highest = np.log(1e-3), np.log(min(1e3, cds.widest / max(widest, cds.tightest)))
        if not (lowest < highest and upfront(lowest) < 0 < upfront(highest)):
            cause = (
                f"No factor from 0.001 to {np.exp(highest):.4g} on the names' spreads reprices the index at this spread"
            )
            raise RequestError.at("/portfolio/index_spread_bp", cause)
        factor = float(np.exp(brentq(upfront, lowest, highest, xtol=1e-12)))
        return replace(self.requoted(self.spreads * factor, cds), basis_factor=factor)
