"""The defaults in a pool between two marks."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass

import numpy as np

from solver.comparison.listing import ListedPool
from solver.credit.trades import NO_DEFAULTS, NewDefaults
from solver.numerics.arrays import Floats, Mask
from solver.numerics.caching import cached_property
from solver.schema.base import printable
from solver.schema.comparison import DefaultBetween

LEAST_DEFAULT = 1e-9  # of the pool: a smaller change in what has defaulted is rounding
_WEIGHT_TOLERANCE = 0.1  # relative: users round the realised loss that they type
_MOST_NAMED = 5


@dataclass(frozen=True)
class PoolPair:
    """A pool of the earlier mark, and what became of it."""

    before: ListedPool
    after: ListedPool | None
    """None where the later mark does not have it."""

    @cached_property
    def gone(self) -> Mask:
        """Which of the earlier names have left. Only labels can tell."""
        left = set(self.after.labels if self.after and any(self.after.labels) else self.before.labels)
        return np.array([label is not None and label not in left for label in self.before.labels], dtype=bool)

    @property
    def gone_labels(self) -> list[str]:
        return [str(self.before.labels[at]) for at in np.flatnonzero(self.gone).tolist()]

    @property
    def knows_losses(self) -> bool:
        """A mark that was saved without its request does not hold the realised loss."""
        return bool(self.before.portfolio and (self.after is None or self.after.portfolio))

    @cached_property
    def new_defaults(self) -> NewDefaults:
        """Where several names default, each has its own recovery, moved by what their total lacks."""
        old, new = self.before, self.after
        if new is None or not self.knows_losses:
            return NO_DEFAULTS
        lost, recovered = new.realised_loss - old.realised_loss, new.realised_recovery - old.realised_recovery
        if lost + recovered <= LEAST_DEFAULT:
            return NO_DEFAULTS
        weights, recoveries = self._gone_terms
        if self.gone.any():
            recoveries = recoveries + recovered / (lost + recovered) - np.average(recoveries, weights=weights)
        return NewDefaults(
            lost, recovered, dict(zip(self.gone_labels, np.clip(recoveries, 0, 1).tolist(), strict=True))
        )

    @property
    def has_defaults(self) -> bool:
        """Without realised losses, names that leave while none joins are taken to have defaulted."""
        if self.knows_losses or self.after is None:
            return self.new_defaults is not NO_DEFAULTS
        old, new = self.before.labels, self.after.labels
        return 0 < len(new) < len(old) and set(new) <= set(old)

    @property
    def unbooked(self) -> list[str]:
        """The labels of names that left, where the realised loss and recovery do not account for their weight."""
        if not self.knows_losses:
            return []
        weight, new = float(self._gone_terms[0].sum()), self.new_defaults
        return [] if abs(new.loss + new.recovery - weight) <= _WEIGHT_TOLERANCE * weight else self.gone_labels

    def listed_defaults(self) -> Iterator[DefaultBetween]:
        new = self.new_defaults
        mean = new.recovery / (new.loss + new.recovery) if new is not NO_DEFAULTS else None
        labels: list[str | None] = [*self.gone_labels] or [None]
        for label in labels if self.has_defaults else ():
            yield DefaultBetween(pool=self.before.name, name=label, recovery=new.recoveries.get(label or "", mean))

    @cached_property
    def _gone_terms(self) -> tuple[Floats, Floats]:
        """The weights in the original pool, and the recoveries, of the names that left."""
        portfolio = self.before.portfolio
        assert portfolio
        names = portfolio.names or ()
        weights = np.array([name.weight for name in names])
        recoveries = np.array([portfolio.recovery if name.recovery is None else name.recovery for name in names])
        surviving = 1 - portfolio.realised_loss - portfolio.realised_recovery
        return weights[self.gone] * surviving / (weights.sum() or 1), recoveries[self.gone]


def in_words(names: Iterable[str]) -> str:
    distinct = list(dict.fromkeys(names))
    more = len(distinct) - _MOST_NAMED
    return ", ".join(map(printable, distinct[:_MOST_NAMED])) + (f" and {more:,} more" if more > 0 else "")
