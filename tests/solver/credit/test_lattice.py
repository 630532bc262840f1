"""The recursion over names leaves out the points of no chance. Here it is held against laws that keep them all."""

from functools import reduce

import numpy as np
import pytest
from scipy.special import ndtr

from solver.credit.loss.lattice import Lattice
from solver.credit.loss.slices import Slices

STARTS, WIDTHS = np.array([0, 0.03, 0.1, 0.25]), np.array([0.03, 0.07, 0.15, 0.75])
PERIODS, PATHS = 3, 32


def fractions(multiples, chances):
    """Of each tranche, for one period and path."""
    own_laws = (
        np.r_[1 - chance, np.zeros(multiple - 1), chance] for multiple, chance in zip(multiples, chances, strict=True)
    )
    law = reduce(np.convolve, own_laws)
    return np.clip((np.linspace(0, 0.6, len(law)) - STARTS[:, None]) / WIDTHS[:, None], 0, 1) @ law


@pytest.mark.parametrize(("names", "is_sure"), [(300, False), (300, True), (9, True)])
def test_values_and_each_names_effect_are_those_of_the_whole_law(names, is_sure):
    random = np.random.default_rng(names)
    multiples = random.integers(1, 3, names)
    multiples[0] = 11
    chances = ndtr(
        np.linspace(-5, -1, PERIODS)[:, None, None] + random.normal(0, 0.3, (names, 1)) + random.normal(0, 1.5, PATHS)
    )
    if is_sure:  # one of such a name's outcomes has no chance, but its effect still depends on both
        chances[:, ::4], chances[:, 1::7] = 0, 1
    lattice = Lattice(0.6 * multiples / multiples.sum(), Slices(STARTS, WIDTHS, 0.6), level=0)
    by_period, worths = random.random((2, PERIODS)), random.normal(size=(len(STARTS), PERIODS))
    sums = lattice.summed(chances, by_period, None)[0]
    effects = lattice.effects_on_one(worths)(chances, np.ones_like(chances))

    def by_tranche_and_period(columns):
        return np.transpose([fractions(multiples, column) for column in columns])

    for path in range(0, PATHS, 8):
        columns = chances[:, :, path]
        assert sums[:, :, path] == pytest.approx(by_period @ by_tranche_and_period(columns).T, abs=1e-11)
        for name in 0, 1, 2, names - 1:
            survives, defaults = (
                by_tranche_and_period(np.where(np.arange(names) == name, end, columns)) for end in (0, 1)
            )
            assert effects[name, path] == pytest.approx((worths * (defaults - survives)).sum(), abs=1e-11)
