"""The scheme against closed forms and the paper's theorems."""

import numpy as np
import pytest

import solver
from solver.spde.exact import whole_line_density
from solver.spde.mesh import Mesh
from solver.spde.scheme import Scheme
from solver.spde.stepper import Stepper
from solver.spde.steps import Steps
from solver.studies import convergence, grading, stability
from solver.studies.stability import mean_square_growth
from tests.solver.deals import first_passage

QUARTERS = np.arange(1, 21) / 4


@pytest.fixture(scope="module")
def errors():
    rows = convergence(levels=4, paths=64).rows
    return lambda domain, scheme, measure: [r[measure] for r in rows if (r["domain"], r["scheme"]) == (domain, scheme)]


@pytest.mark.parametrize("domain", ["whole line", "absorbing"])
@pytest.mark.parametrize("scheme", ["explicit", "drift-implicit", "anti-implicit", "vertical"])
@pytest.mark.slow
def test_the_mean_square_error_is_of_order_k_and_h_squared(errors, domain, scheme):
    *_, coarse, fine = errors(domain, scheme, "log2_E_squared")
    assert coarse - fine == pytest.approx(4, abs=0.3)


def test_the_errors_have_the_size_that_another_implementation_found(errors):
    assert errors("whole line", "anti-implicit", "log2_E_squared") == pytest.approx(
        [-11.5, -15.2, -19.1, -23.1], abs=0.3
    )


@pytest.mark.parametrize(("rho", "stretch"), [(0, 0.5), (0, 1), (0.5, 0.5), (0.9, 1)])
def test_the_mean_loss_tends_to_the_first_passage_law_at_second_order(rho, stretch):
    misses = []
    for level in 1, 2, 3:
        mesh = Mesh.stretched(14, 30 << level, stretch)
        stepper = Stepper(Scheme(0.081, rho), mesh, Steps.equal(QUARTERS, 2).refined(level), damped_start=True)
        mean = stepper.expected_absorbed(mesh.masses(np.array([3.3]), np.ones(1), "cubic"))
        misses.append(np.abs(mean - first_passage(3.3, 0.081, QUARTERS)).max())
    assert -np.diff(np.log2(misses)) == pytest.approx(2, abs=0.1)
    assert misses[-1] < 1e-4


def test_a_damped_start_stops_crank_nicolson_ringing():
    mesh, steps = Mesh.stretched(16, 64, 0.5), Steps.equal(QUARTERS, 2)
    masses, exact = mesh.masses(np.array([0.1]), np.ones(1)), first_passage(0.1, 0.081, QUARTERS)
    ringing, damped = (Stepper(Scheme(0.081, 0), mesh, steps, damped_start=d).expected_absorbed(masses) for d in (0, 1))
    assert np.abs(ringing - exact).max() > 0.15
    assert np.abs(damped - exact).max() < 0.04


def test_measured_growth_reaches_one_at_the_stability_bound():
    for row in stability().rows:
        assert row["measured_bound"] == (row["bound"] and pytest.approx(row["bound"], rel=1e-3))


@pytest.mark.parametrize(("theta", "sigma", "rho"), [(1, 0, 2**-0.5), (1, 1, 1 / (1 + 3**0.5))])
def test_the_papers_thresholds_of_unconditional_stability(theta, sigma, rho):
    assert mean_square_growth(Scheme(0, rho - 0.01, theta, sigma), 1e4) < 1
    assert mean_square_growth(Scheme(0, rho + 0.01, theta, sigma), 1e4) > 1


def test_the_papers_levels_add_up_to_its_price():
    rows = [row for row in grading(paths=(16384, 2048, 512, 128)).rows if "4 times" in row["mesh"]]
    error = np.sqrt(sum(row["std_error"] ** 2 for row in rows) + rows[-1]["mean"] ** 2)
    assert sum(row["mean"] for row in rows) == pytest.approx(0.010550, abs=3 * error)


def observed_path():
    times = np.linspace(0, 2, 2001)
    return times, np.append(0, np.cumsum(np.random.default_rng(4).normal(size=2000))) * np.sqrt(0.001)


def test_a_given_path_on_the_whole_line_gives_the_gaussian():
    times, market = observed_path()
    solution = solver.solve_path(times, market, rho=0.5, mu=0.1, x0=1, absorbing=False, keep_every=700)
    assert solution.times == pytest.approx([0, 0.7, 1.4, 2])
    exact = whole_line_density(Scheme(0.1, 0.5), 1, 2, market[-1:], solution.nodes)[:, 0]
    assert np.abs(solution.density[-1] - exact).max() < 2e-3
    assert not solution.absorbed.any()


def test_a_given_path_without_correlation_gives_first_passage():
    times, market = observed_path()
    solution = solver.solve_path(times, market, rho=0, mu=0.1, x0=[1, 2], weights=[0.3, 0.7], keep_every=500)
    exact = 0.3 * first_passage(1, 0.1, solution.times[1:]) + 0.7 * first_passage(2, 0.1, solution.times[1:])
    assert solution.absorbed[1:] == pytest.approx(exact, abs=1e-4)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"times": [0, 1, 1]}, "times"),
        ({"market": [0, 1]}, "market"),
        ({"x0": -1}, "x0"),
        ({"rho": 1}, "rho"),
        ({"theta": 0, "sigma": 0}, "unstable"),
    ],
)
def test_a_bad_path_is_refused(change, message):
    with pytest.raises(ValueError, match=message):
        solver.solve_path(**{"times": [0, 1, 2], "market": [0, 1, 0], "rho": 0.2, "mu": 0, "x0": 1} | change)
