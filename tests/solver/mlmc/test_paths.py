import numpy as np
import pytest
from scipy.special import ndtr, ndtri
from scipy.stats import kstest, qmc

from solver.credit.one_name.jump_sizes import JumpSizes
from solver.mlmc.box_muller import random_normals
from solver.mlmc.normals import REPLICATES, normals, random_words
from solver.mlmc.paths import PathLaw, coarsened
from solver.mlmc.sobol import SOBOL_DIMENSIONS, scramble, sobol_points
from solver.mlmc.tilt import TILT_GRID, Tilt
from solver.schema.model import Jump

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


def test_pseudo_random_normals_are_box_and_mullers_on_xoshiros_words():
    state = [int(word) for word in random_words(np.random.default_rng(3), 4, 256)[:, 5]]

    def word():
        a, b, c, d = state
        total, mask = (a + d) % 2**32, 2**32 - 1
        state[:] = a ^ d ^ b, b ^ c ^ a, (c ^ a ^ b << 9) & mask, ((d ^ b) << 11 | (d ^ b) >> 21) & mask
        return ((total << 7 | total >> 25) + a) & mask

    for pair in random_normals(np.random.default_rng(3), 400, 256)[:, 5].reshape(-1, 2):
        radius, turn = np.sqrt(-2 * np.log((word() // 2 + 0.5) / 2**31)), word()
        angle = np.pi * ((turn + 2**31) % 2**32 / 2**32 + 0.5 + turn % 2)
        assert pair == pytest.approx([radius * np.cos(angle), radius * np.sin(angle)], abs=3e-6)


def test_pseudo_random_normals_are_normal_and_independent():
    draws = random_normals(np.random.default_rng(0), 2000, 500).astype(float).ravel()
    assert kstest(draws, "norm").pvalue > 0.01
    for lag in 1, 256, 512:
        assert abs(np.corrcoef(draws[lag:], draws[:-lag])[0, 1]) < 4e-3
        assert abs(np.corrcoef(draws[lag:] ** 2, draws[:-lag] ** 2)[0, 1]) < 4e-3


def test_scrambled_points_stay_a_net_and_each_is_uniform():
    keys = random_words(np.random.default_rng(1), 4, REPLICATES).reshape(2, 2, -1)
    words = scramble(sobol_points(2, 0, 64), keys)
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


@pytest.mark.parametrize(("level", "rank"), [(0, 0), (1, 1)])
@pytest.mark.slow
def test_paths_with_more_steps_than_sobol_dimensions_are_brownian_and_keep_their_direction(level, rank):
    lengths, direction = np.geomspace(0.01, 0.2, 75), np.linspace(1, 0.01, 75)
    direction /= np.linalg.norm(direction)
    moves, weights = drawn(PathLaw(lengths, 4, 0, direction, TILT, rank), level, 0, 2048)
    standard = moves / np.sqrt(np.repeat(lengths, 4**level) / 4**level)[:, None]
    assert np.abs((standard * weights) @ standard.T / len(weights) - np.eye(len(moves))).max() < 0.035
    along = direction @ (coarsened(moves, 4**level) / np.sqrt(lengths)[:, None])
    assert (weights * (along < -5)).mean() == pytest.approx(ndtr(-5), rel=0.01)


def test_a_tilt_measures_a_rare_event_with_few_paths():
    moves, weights = drawn(LAWS["tilted"], 2, 0, 256)
    along = DIRECTION @ (coarsened(moves, 16) / np.sqrt(LENGTHS)[:, None])
    assert (weights * (along < -5)).mean() == pytest.approx(ndtr(-5), rel=0.03)
    assert LAWS["tilted"].tail(1 / len(weights)) < 1e-10


@pytest.mark.parametrize(("rank", "tilt"), [(1, None), (1, TILT), (2, TILT), (7, TILT)])
@pytest.mark.slow
def test_weighted_arrivals_make_a_compound_poisson_process(rank, tilt):
    """Its cumulants are the intensity times the sizes' moments; and times are even."""
    kinds = [Jump(intensity=4, mean_size=0.5), Jump(intensity=0.3, mean_size=3, shape=16)]
    sizes, law = JumpSizes(kinds), PathLaw(LENGTHS, 4, 0, DIRECTION, None, rank, tilt)
    totals, early, weights = [], [], []
    for chunk in law.draw(0, 0, 16384):
        paths, points, marks = chunk.arrivals.before(sizes.intensity)
        totals += np.bincount(paths.astype(int), sizes.exceeded_at(points), len(chunk)).tolist()
        early += np.bincount(paths.astype(int), marks < 0.25, len(chunk)).tolist()
        weights += chunk.weights.tolist()
    assert np.average(totals, weights=weights) == pytest.approx(4 * 0.5 + 0.3 * 3, rel=3e-3)
    assert np.cov(totals, aweights=weights) == pytest.approx(4 * 2 * 0.5**2 + 0.3 * 9 * 17 / 16, rel=1e-2)
    assert np.average(np.equal(early, 0), weights=weights) == pytest.approx(np.exp(-4.3 / 4), abs=4e-3)
