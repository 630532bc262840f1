import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.stats import norm

from solver.spde import numpy_scheme
from solver.spde.jumps import NO_JUMPS, listed
from solver.spde.mesh import Mesh
from solver.spde.scheme import Scheme
from solver.spde.stepper import Stepper
from solver.spde.steps import Steps

STEPS = Steps(np.array([0.01, 0.02, 0.02, 0.05, 0.1, 0.1, 0.1, 0.07]), np.array([3, 4, 8]))

steppers = st.builds(
    lambda scheme, stretch, cut, damped: Stepper(
        scheme, Mesh.stretched(6, 20, stretch, 5 * cut), STEPS, np.float64, damped, cut
    ),
    st.builds(Scheme, st.floats(-1, 1), st.floats(0, 0.95), st.floats(0.5, 1), st.floats(-1, 0)),
    st.floats(0.5, 1),
    st.booleans(),
    st.booleans(),
)
seeded = settings(max_examples=30, deadline=None, derandomize=True)


def some_jumps(paths):
    """Of all sizes, in every step, and several in one."""
    random = np.random.default_rng(4)
    count = 3 * paths
    return listed(random.integers(paths, size=count), random.uniform(0, 0.47, count), random.lognormal(-1, 1.7, count))


def start(stepper, paths=37):
    masses = stepper.mesh.masses(np.array([0.02, 0.7, 2.0]), np.array([0.1, 0.3, 0.6]), "cubic")
    return masses, np.random.default_rng(0).normal(size=(len(STEPS), paths)) * np.sqrt(STEPS.lengths)[:, None]


@seeded
@given(steppers, st.sampled_from(["lapack", "thomas"]), st.sampled_from([NO_JUMPS, some_jumps(37)]))
def test_the_kernel_is_the_plain_scheme(stepper, solve, jumps):
    given = *start(stepper), jumps
    for got, want in zip(stepper.solve(*given), numpy_scheme.march(stepper, *given, solve=solve), strict=True):
        np.testing.assert_allclose(got, want, atol=1e-9)


def test_one_step_is_the_papers_equation():
    mu, rho, theta, sigma, k, h, z = 0.3, 0.4, 0.6, -0.7, 0.1, 0.5, 1.3
    mesh = Mesh.uniform(0, 12 * h, 12)
    one, d1, d2 = np.eye(11), np.eye(11, k=1) - np.eye(11, k=-1), np.eye(11, k=1) + np.eye(11, k=-1) - 2 * np.eye(11)
    drift, ito = mu * k / (2 * h) * d1 - k / (2 * h * h) * d2, rho * k / (2 * h * h) * d2
    v = np.random.default_rng(1).random(11)
    right = one - (1 - theta) * drift - (1 - sigma) * ito - np.sqrt(rho * k) * z / (2 * h) * d1 + z * z * ito
    stepper = Stepper(Scheme(mu, rho, theta, sigma), mesh, Steps.equal(np.array([k]), 1))
    _, after = stepper.solve(np.pad(v, 1) * h, np.array([[np.sqrt(k) * z]]))
    np.testing.assert_allclose(after[1:-1, 0], np.linalg.solve(one + theta * drift + sigma * ito, right @ v))


@seeded
@given(steppers, st.sampled_from([NO_JUMPS, some_jumps(35)]))
def test_the_adjoint_is_the_transpose(stepper, jumps):
    _, moves = start(stepper, 35)
    worths = np.random.default_rng(2).normal(size=(3, 35))
    by_node = np.array([stepper.absorbed(unit, moves, jumps) for unit in np.eye(len(stepper.mesh.nodes))])
    np.testing.assert_allclose(stepper.worth_of_mass(worths, moves, jumps), (worths * by_node).sum(axis=1), atol=1e-9)
    np.testing.assert_allclose(stepper.chances(moves, jumps), by_node.swapaxes(0, 1), atol=1e-9)


@pytest.mark.parametrize("size", [0.03, 0.4, 2.5])
def test_a_jump_moves_the_density_down_and_smears_it_no_more(size):
    mesh = Mesh.uniform(0, 20, 80)
    stepper = Stepper(Scheme(0, 0), mesh, Steps.equal(np.array([1e-9]), 1))
    jump = listed(np.zeros(1), np.zeros(1), np.array([size]))
    _, density = stepper.solve(mesh.cells * norm.pdf(mesh.nodes, 12), np.zeros((1, 1)), jump)
    moments = [(mesh.cells * (mesh.nodes - 12 + size) ** power) @ density[:, 0] for power in range(3)]
    assert moments == pytest.approx([1, 0, 1], abs=1e-6)


@pytest.mark.parametrize("stretch", [0.5, 1])
def test_mass_is_conserved(stretch):
    stepper = Stepper(Scheme(-0.2, 0.5), Mesh.stretched(40, 160, stretch), STEPS)
    masses, moves = start(stepper)
    absorbed, density = stepper.solve(masses, moves, some_jumps(37))
    np.testing.assert_allclose(absorbed[-1] + stepper.mesh.cells @ density, 1, atol=1e-12)


def test_mass_that_leaves_at_the_far_end_is_no_default():
    stepper = Stepper(Scheme(3, 0.1), Mesh.stretched(6, 200), Steps.equal(np.array([2.0]), 400))
    absorbed, density = stepper.solve(stepper.mesh.masses(np.array([5.0]), np.ones(1)), np.zeros((400, 1)))
    assert (stepper.mesh.cells @ density)[0] < 1e-3
    assert abs(absorbed[0, 0]) < 1e-10


def test_the_mean_step_gives_the_mean_over_paths():
    stepper = Stepper(Scheme(0.1, 0.6), Mesh.stretched(6, 20, 0.5), STEPS)
    signs = np.array(np.meshgrid(*[[-1, 1]] * len(STEPS))).reshape(len(STEPS), -1)  # have a normal's first two moments
    masses, _ = start(stepper)
    mean = stepper.absorbed(masses, signs * np.sqrt(STEPS.lengths)[:, None]).mean(axis=1)
    np.testing.assert_allclose(stepper.expected_absorbed(masses), mean, atol=1e-12)


def test_single_precision_holds_over_thousands_of_steps():
    steps, mesh = Steps.equal(np.array([5.0]), 5000), Mesh.stretched(9, 300, 0.5)
    masses = mesh.masses(np.array([4.0]), np.ones(1))
    moves = np.random.default_rng(3).normal(size=(5000, 32)) * np.sqrt(0.001)
    single, double = (
        Stepper(Scheme(0.08, 0.4), mesh, steps, p).absorbed(masses, moves) for p in (np.float32, np.float64)
    )
    assert np.abs(single - double).max() < 5e-7


def test_arrays_of_the_wrong_size_never_reach_the_kernel():
    stepper = Stepper(Scheme(0, 0.2), Mesh.stretched(6, 20), STEPS)
    with pytest.raises(ValueError, match="a move for each step"):
        stepper.absorbed(np.zeros(21), np.zeros((3, 32)))


@pytest.mark.parametrize(("kind", "degree"), [("hat", 1), ("cubic", 3)])
def test_initial_data_keeps_a_points_moments(kind, degree):
    mesh, points, weights = Mesh.stretched(9, 17, 0.5), np.array([0.01, 2.2, 8.9]), np.array([0.2, 0.5, 0.3])
    for power in range(degree + 1):
        assert mesh.masses(points, weights, kind) @ mesh.nodes**power == pytest.approx(weights @ points**power)
