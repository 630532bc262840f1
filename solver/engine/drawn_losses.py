"""Whole paths of the pool's loss. A finite pool's defaults are drawn, and are the same draws on both of two levels."""

from collections.abc import Callable

import numpy as np

from solver.credit.deal import Deal
from solver.engine.by_name import ByName
from solver.engine.sample import Sample
from solver.engine.simulation import Simulation
from solver.numerics.arrays import Floats, Ints

_SEED_STEPS, _SEED_PATHS = 4, 32

AtDates = Callable[[Floats], Floats]
"""From chances by (period, …) to those at other dates, in order."""


def drawn_amounts(simulation: Simulation, level: int, sample: Sample, at_dates: AtDates = np.asarray) -> Floats:
    """By (date, path): the losses from today on, at the names' own recoveries."""
    if isinstance(simulation, ByName):
        return _of_own_names(simulation, level, sample, at_dates)
    levels = range(max(sample.level - 1, 0), sample.level + 1)

    def on_both_levels() -> list[Floats]:
        means = [at_dates(rising(simulation.absorbed(each, sample)[0])) for each in levels]
        return np.split(of_equal_names(simulation.deal, np.vstack(means), _generator(sample)), len(levels))

    return sample.once((simulation, "defaults"), on_both_levels)[levels.index(level)]


def pool_loss(deal: Deal, amounts: Floats) -> Floats:
    """From drawn amounts to the loss since the pool began, as a fraction of the original pool."""
    if knee := deal.lost.knee:
        amounts = np.maximum(amounts, knee.at + knee.slope * (amounts - knee.at))
    loss = deal.pool.realised_loss + amounts
    return np.round(loss, 12) if deal.pool.size else loss  # or five defaults of 0.48% could lose more than 2.4%


def rising(amounts: Floats) -> Floats:
    """On a coarse level, the loss can fall a little from one period to the next."""
    return np.maximum.accumulate(np.asarray(amounts, float), axis=0)


def of_equal_names(deal: Deal, means: Floats, generator: np.random.Generator) -> Floats:
    """Amounts by (row, path), given their means on each of the market's paths."""
    ceiling, size = deal.lost.ceiling, deal.pool.size
    chances = np.clip(means / ceiling, 0, 1)
    return np.asarray(ceiling * (count_defaults(chances, size, generator) / size if size else chances))


def count_defaults(chances: Floats, names: int, generator: np.random.Generator) -> Ints:
    """By (row, path): how many of a path's `names` uniform numbers lie below each of its chances.

    From one chance to the next higher, the count grows by a binomial draw. So the work does not grow with the names.
    """
    order = np.argsort(chances, axis=0, kind="stable")
    surviving = 1 - np.take_along_axis(chances, order, axis=0)
    counts = np.empty(chances.shape, np.int64)
    paths, alive, earlier = np.arange(chances.shape[1]), np.full(chances.shape[1], names), np.ones(chances.shape[1])
    for rows, later in zip(order, surviving, strict=True):
        alive = alive - generator.binomial(alive, (earlier - later) / np.maximum(earlier, 1e-300))
        counts[rows, paths], earlier = names - alive, later
    return counts


def _of_own_names(simulation: ByName, level: int, sample: Sample, at_dates: AtDates) -> Floats:
    losses = simulation.deal.pool.losses
    uniforms = sample.once((simulation, "names"), lambda: _generator(sample).random((len(losses), len(sample.paths))))
    has_defaulted, lost = np.zeros(uniforms.shape, bool), []
    for chances in at_dates(simulation.chances(level, sample)):
        has_defaulted |= uniforms < chances
        lost.append(np.einsum("n,np->p", losses, has_defaulted))
    return np.array(lost)


def _generator(sample: Sample) -> np.random.Generator:
    """Seeded by the bits of the market's paths, so that the draws too depend only on the seed, level and points."""
    bits = np.ascontiguousarray(sample.paths.moves[:_SEED_STEPS, :_SEED_PATHS], np.float32).view(np.uint32)
    return np.random.Generator(np.random.SFC64(np.random.SeedSequence(bits.ravel())))
