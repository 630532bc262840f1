import numpy as np
import pytest
from scipy.special import ndtr, ndtri
from scipy.stats import qmc

from solver.mlmc.normals import REPLICATES, normals, random_words
from solver.mlmc.paths import PathLaw, coarsened
from solver.mlmc.sobol import SOBOL_DIMENSIONS, scramble, sobol_points
from solver.mlmc.tilt import TILT_GRID, Tilt

LENGTHS = np.array([0.01, 0.1, 0.3, 0.3, 0.2])
DIRECTION = np.array([3, 2, 1, 1, 1]) / 4
TILT = Tilt.towards(np.exp(-(TILT_GRID**2) / 2) + np.exp(-((TILT_GRID + 4) ** 2) / 2))
LAWS = {
    "plain": PathLaw(LENGTHS, 4, 0),
    "sobol": PathLaw(LENGTHS, 4, 0, DIRECTION),
    "tilted": PathLaw(LENGTHS, 4, 0, DIRECTION, TILT),
}


def drawn(law, level, first, count):
    chunks = list(law.draw(level, first, count))
    return np.hstack([paths.moves for paths in chunks]), np.hstack([paths.weights for paths in chunks])


def test_tabulated_normals_are_the_inverse_distribution():
    words = random_words(np.random.default_rng(0), 1, 100_000)
    words[0, :4] = 0, 2**31 - 1, 2**31, 2**32 - 1
    assert np.abs(normals(words) - ndtri((words + 0.5) / 2**32)).max() < 1.5e-6


def test_scrambled_points_stay_a_net_and_each_is_uniform():
    keys = random_words(np.random.default_rng(1), 4, REPLICATES).reshape(2, 2, -1)
    words = np.empty((2, 64 * REPLICATES), np.uint32)
    scramble(sobol_points(2, 0, 64), keys, words, np.arange(2))
    boxes = (words >> 29).reshape(2, 64, REPLICATES)
    assert (np.sort(8 * boxes[0] + boxes[1], axis=0) == np.arange(64)[:, None]).all()
    assert len(np.unique(words[0, :REPLICATES])) == REPLICATES


def test_points_drawn_in_parts_are_scipys():
    ours = np.hstack([sobol_points(SOBOL_DIMENSIONS, 0, 11), sobol_points(SOBOL_DIMENSIONS, 11, 4085)]).T / 2**32
    assert sorted(ours.tolist()) == sorted(qmc.Sobol(SOBOL_DIMENSIONS, scramble=False).random(4096).tolist())


@pytest.mark.parametrize("name", LAWS)
def test_weighted_paths_are_brownian(name):
    moves, weights = drawn(LAWS[name], 1, 0, 4096)
    standard = moves / np.sqrt(np.repeat(LENGTHS / 4, 4))[:, None]
    assert weights.mean() == pytest.approx(1, abs=1e-3)
    assert np.abs(standard @ weights / len(weights)).max() < 0.015
    assert np.abs((standard * weights) @ standard.T / len(weights) - np.eye(20)).max() < 0.025


def test_a_tilt_measures_a_rare_event_with_few_paths():
    moves, weights = drawn(LAWS["tilted"], 2, 0, 256)
    along = DIRECTION @ (coarsened(moves, 16) / np.sqrt(LENGTHS)[:, None])
    assert (weights * (along < -5)).mean() == pytest.approx(ndtr(-5), rel=0.03)
    assert LAWS["tilted"].tail(1 / len(weights)) < 1e-10
