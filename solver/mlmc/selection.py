"""Paths that are chosen by a look at the coarsest level, so that a dear sample is spent where it matters.

Each path is one of several candidates, taken with a chance in proportion to its weight times its interest. Its weight
is then divided by that chance, so no mean changes. This is sampling with resampling (Rubin, 1987).
"""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, fields, replace
from functools import cache
from typing import Self

import numpy as np

from solver.mlmc.normals import REPLICATES
from solver.mlmc.paths import PathLaw, Paths
from solver.numerics.arrays import Floats
from solver.numerics.caching import cached_property

Look = Callable[[Paths], tuple[Floats, Floats]]
"""From paths of level 0 to a factor on each one's weight, and to its interest, which is above 0."""


@dataclass(frozen=True, kw_only=True)
class SelectiveLaw(PathLaw):
    look: Look
    candidates: tuple[int, ...]
    """For one path, by level. The last serves all finer levels."""
    reweighs: bool = False
    """Whether the look's factors go into the weights. If not, a level with one candidate needs no look."""
    shorten: Callable[[Paths], Paths] = lambda paths: paths
    """What is kept of a finished path."""

    @classmethod
    def of(cls, law: PathLaw, **more: object) -> Self:
        return cls(**{each.name: getattr(law, each.name) for each in fields(PathLaw)}, **more)  # type: ignore[arg-type]

    def as_telling(self, points: Sequence[int]) -> Sequence[int]:
        return [max(count // min(self._each(level), 2), 1) for level, count in enumerate(points)]

    def _each(self, level: int) -> int:
        return min(self.candidates[min(level, len(self.candidates) - 1)], self.chunk(0))

    def draw(self, level: int, first: int, count: int) -> Iterator[Paths]:
        each = self._each(level)
        source, generator = self._source(level), self._generator(level, 2, first)
        chunk = min(self.chunk(0) // each, self.chunk(level))
        for start in range(0, count, chunk):
            (paths,) = source.draw(0, (first + start) * each, min(chunk, count - start) * each)
            yield self.shorten(self.refined(self._one_in(each, paths, generator), level, generator))

    @cached_property
    def _source(self) -> Callable[[int], PathLaw]:
        """Of each level's candidates."""
        law = PathLaw(**{each.name: getattr(self, each.name) for each in fields(PathLaw)})
        return cache(lambda level: replace(law, stream=(*self.stream, 5, level)))

    def _one_in(self, each: int, paths: Paths, generator: np.random.Generator) -> Paths:
        """A replicate's candidates are all its own, so that replicates stay independent."""
        if each == 1:
            return replace(paths, weights=paths.weights * self.look(paths)[0]) if self.reweighs else paths
        factors, interests = self.look(paths)
        sums = (paths.weights * interests).reshape(-1, each, REPLICATES).cumsum(axis=1)
        chosen = (sums[:, :-1] < sums[:, -1:] * generator.random(sums[:, -1:].shape)).sum(axis=1)
        places = ((np.arange(len(sums))[:, None] * each + chosen) * REPLICATES + np.arange(REPLICATES)).ravel()
        return replace(
            paths.take(places), weights=(factors**self.reweighs / interests)[places] * sums[:, -1].ravel() / each
        )
