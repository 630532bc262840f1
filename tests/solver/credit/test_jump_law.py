"""One name's default law with common jumps."""

import numpy as np
import pytest
from scipy.integrate import quad
from scipy.linalg import expm, schur
from scipy.stats import gamma, norm, poisson

import solver
from solver.credit.deal import Deal
from solver.credit.one_name.law import default_law
from solver.schema.requests import Jump
from tests.solver.deals import MARKET, MIXED_NAMES, deal, first_passage, index_legs, request

monitoring = pytest.mark.parametrize("continuous", [True, False], ids=["continuous", "on dates"])


def kinds(*rows):
    return tuple(Jump(intensity=intensity, mean_size=size, shape=shape) for intensity, size, shape in rows)


def test_one_exponential_kind_against_an_euler_inversion():
    chances = default_law(0.03, np.array([0.25, 1, 5, 10]), True, kinds((0.04, 2.5, 1)))(np.array([0.5, 3, 6]))
    known = [
        [0.318338, 0.619719, 0.832379, 0.887278],
        [0.003391, 0.017952, 0.234434, 0.417878],
        [0.001027, 0.004805, 0.042882, 0.131650],
    ]
    np.testing.assert_allclose(chances.T, known, atol=5e-7)


def laplace_transform(q, mu, jumps, distances):
    """E[exp(-qτ)], from the decaying subspace of the equations for u, u' and each kind's chain."""
    system, last = np.zeros((2 + sum(kind.shape for kind in jumps),) * 2), 1
    system[0, 1], system[1, :2] = 1, (2 * (q + sum(kind.intensity for kind in jumps)), -2 * mu)
    for kind in jumps:
        for link in range(kind.shape):
            last += 1
            system[last, [last - 1 if link else 0, last]] = np.array([1, -1]) * kind.shape / kind.mean_size
        system[1, last] = -2 * kind.intensity
    form, basis, count = schur(system, sort="lhp")
    start = np.linalg.solve(np.delete(basis[:, :count], 1, axis=0), np.ones(count))
    return [basis[0, :count] @ expm(form[:count, :count] * x) @ start for x in distances]


@pytest.mark.parametrize(
    ("mu", "jumps"),
    [
        (0.03, kinds((0.032, 2, 16), (0.004, 12, 16))),
        (-0.4, kinds((2, 30, 16), (2, 30, 16), (0.001, 0.1, 16), (1, 30.001, 16))),
        (3, kinds((10, 0.01, 16), (0.5, 100, 1))),
        (-5, kinds((2, 0.1, 3))),
        (10, kinds((0.001, 30, 7))),
    ],
)
def test_the_law_has_the_laplace_transform_that_its_equation_gives(mu, jumps):
    step, q, x0 = 0.025, 1.0, np.array([0.4, 3, 11, 29, 130, 450])
    times = np.exp(np.arange(-11, 3.1, step))
    chances = default_law(mu, times, True, jumps)(x0)
    transform = (step * q * times * np.exp(-q * times)) @ chances
    np.testing.assert_allclose(transform, laplace_transform(q, mu, jumps, x0), atol=1e-8, rtol=0)


@monitoring
def test_a_jump_that_no_name_survives_is_a_flat_default_rate(continuous):
    times, x0 = np.array([1 / 365, 0.25, 0.5, 2]), np.array([1e-4, 0.02, 0.3, 2])
    alone = first_passage(x0, -0.2, times[:, None]) if continuous else default_law(-0.2, times, False)(x0)
    chances = default_law(-0.2, times, continuous, kinds((0.3, 100, 16)))(x0)
    np.testing.assert_allclose(chances, 1 - (1 - alone) * np.exp(-0.3 * times[:, None]), atol=1e-8, rtol=0)


@pytest.mark.parametrize(("intensity", "size", "shape", "x0"), [(0.04, 2.5, 1, 3), (2, 30, 16, 100), (1, 60, 1, 400)])
def test_the_first_date_sees_a_normal_less_a_compound_poisson(intensity, size, shape, x0):
    def below(fall):
        return norm.cdf(fall - x0 - 0.1)

    counts = np.arange(1, 30)

    def density(fall):
        return poisson.pmf(counts, intensity) @ gamma.pdf(fall, counts * shape, scale=size / shape)

    beyond = poisson.pmf(counts, intensity) @ gamma.sf(x0 + 9, counts * shape, scale=size / shape)
    near = quad(lambda fall: below(fall) * density(fall), max(x0 - 9, 0), x0 + 9, epsabs=1e-11)[0]
    chances = default_law(0.1, np.array([1.0, 2.0]), False, kinds((intensity, size, shape)))(np.array([x0]))
    assert chances[0, 0] == pytest.approx(np.exp(-intensity) * below(0) + near + beyond, abs=1e-8)


def test_later_dates_against_a_simulation():
    random, times, paths = np.random.default_rng(0), np.array([0.1, 0.35, 0.6, 2, 2.5]), 200_000
    lengths = np.diff(times, prepend=0)[:, None]
    falls = random.gamma(4 * random.poisson(0.6 * lengths, (5, paths)), 1.5 / 4)
    x = 1.2 + (0.3 * lengths + np.sqrt(lengths) * random.normal(size=(5, paths)) - falls).cumsum(axis=0)
    chances = default_law(0.3, times, False, kinds((0.6, 1.5, 4)))(np.array([1.2]))[:, 0]
    np.testing.assert_allclose(chances, (np.minimum.accumulate(x) <= 0).mean(axis=1), atol=4 * 0.5 / paths**0.5)


@monitoring
@pytest.mark.parametrize(("intensity", "size", "spread"), [(0.04, 2.5, 60), (0.5, 20, 3), (2, 0.1, 5_000)])
def test_a_name_reprices_its_spread_under_jumps(continuous, intensity, size, spread):
    model = {"rho": 0.3, "mu": 0.05, "jumps": [{"intensity": intensity, "mean_size": size}]}
    model["monitoring"] = "continuous" if continuous else "payment_dates"
    protection, annuity = index_legs(deal(model=model, portfolio={"spread_bp": spread}, schedule=MARKET))
    assert 1e4 * protection / annuity == pytest.approx(spread, rel=1e-6)


def test_a_spread_that_the_jumps_put_out_of_reach_is_refused():
    model = {"rho": 0.3, "mu": 0, "jumps": [{"intensity": 2, "mean_size": 30}]}
    with pytest.raises(solver.RequestError, match=r"^/portfolio/names/1/spread_bp: No x0 .* these jumps"):
        deal(model=model, portfolio={"names": [{"spread_bp": 3000}, {"spread_bp": 20}]})


def test_the_basis_comes_after_the_index_and_moves_names_given_by_x0_too():
    portfolio = {"names": [*MIXED_NAMES, {"x0": 3}], "index_spread_bp": 110}
    plain = deal(portfolio=portfolio)
    based = deal(portfolio=portfolio, model={"rho": 0.3, "volatility": 0.22, "basis": 0.9})
    assert based.pool.spreads == pytest.approx(0.9 * plain.pool.spreads)
    assert based.setting.cds.spread(based.pool.x0) * (1 - based.pool.recoveries) == pytest.approx(based.pool.spreads)
    assert based.pool.basis_factor == plain.pool.basis_factor


def test_a_deal_under_another_model_is_that_models_deal():
    portfolio = {"names": [*MIXED_NAMES, {"x0": 3}], "index_spread_bp": 110}
    model = {"rho": 0.1, "mu": 0, "basis": 1.1, "jumps": [{"intensity": 0.04, "mean_size": 2.5}]}
    other = solver.PricingRequest.model_validate(request(portfolio=portfolio, model=model))
    moved, direct = deal(portfolio=portfolio).with_model(other.model), Deal.of(other)
    assert (moved.rho, moved.pool.x0.tolist()) == (0.1, direct.pool.x0.tolist())
