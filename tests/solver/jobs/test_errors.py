"""What a result says when the work is hard, rare or cut short."""

import numpy as np
import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

import solver
from solver.execution.seam import Round
from solver.jobs import KINDS
from tests.cases import FITTED_MARK
from tests.solver.deals import STRUCTURE, codes, miss, price, request, tranches
from worker.examples import EXPLANATION


def test_a_short_budget_gives_the_error_that_was_reached():
    result = price(accuracy={"abs": 1e-6, "rel": 0, "budget": 2e8})
    assert not result.converged
    assert "budget_exhausted" in codes(result)
    assert 1.5e8 < result.work <= 2e8
    for got, tight in zip(result.tranches, price(accuracy={}, numerics={"seed": 1}).tranches, strict=True):
        assert miss(got.protection_leg, tight.protection_leg.value, tight.protection_leg.rmse) < 3.5


@pytest.mark.parametrize("sampling", ["sobol", "plain"])
def test_only_a_tranche_that_cannot_be_hit_has_no_error(sampling):
    result = price(
        model={"rho": 0.05, "mu": 0.081}, tranches=tranches([(0.5, 1), (0.6, 1)]), numerics={"sampling": sampling}
    )
    remote, impossible = (tranche.protection_leg for tranche in result.tranches)
    assert 0 <= remote.value < remote.rmse
    assert "rare_losses" in codes(result)
    assert (impossible.value, impossible.rmse) == (0, 0)


def test_a_tranche_that_attaches_at_the_largest_loss_cannot_be_hit():
    result = price(portfolio={"names": [{"spread_bp": 60}] * 125}, tranches=tranches([(0.6, 1)]))
    assert (result.tranches[0].protection_leg.rmse, result.warnings) == (0, [])


@pytest.mark.parametrize(
    ("odd_names", "is_uneven"),
    [
        ([{"spread_bp": 200}] * 5, False),
        ([{"spread_bp": 3000}] * 3, True),
        ([{"spread_bp": 60, "weight": 5}] * 5, True),
    ],
)
def test_a_pool_of_equal_names_says_when_its_names_are_far_from_equal(odd_names, is_uneven):
    names = odd_names + [{"spread_bp": 60}] * (125 - len(odd_names))
    assert ("uneven_pool" in codes(price(portfolio={"names": names, "pool_size": 124}))) == is_uneven
    assert not price(portfolio={"names": names, "pool_size": 125}, accuracy={"abs": 0.01}).warnings


def test_importance_sampling_resolves_a_one_in_a_million_loss():
    rare = {"model": {"rho": 0.2, "mu": 0.081}, "portfolio": {"x0": 5}, "tranches": tranches([(0.22, 1)])}
    results = [price(**rare, accuracy={"abs": 0, "rel": 0.03}, numerics={"seed": seed}) for seed in (0, 1)]
    first, second = (result.tranches[0].protection_leg for result in results)
    assert all(result.converged and result.work < 1e9 for result in results)
    assert 1e-7 < first.value < 1e-6
    assert miss(first, second.value, second.rmse) < 3


def test_a_domain_that_is_too_small_shows_in_the_bias():
    small, right = price(numerics={"x_max": 4.5}), price()
    assert "domain_too_small" in codes(small)
    assert not small.converged
    for got, want in zip(small.tranches, right.tranches, strict=True):
        assert miss(got.protection_leg, want.protection_leg.value, want.protection_leg.rmse) < 2


def test_the_level_table_accounts_for_the_estimate():
    result = price(numerics={"sampling": "plain"})
    leg, levels = result.tranches[1].protection_leg, result.levels
    assert sum(level.mean[1] for level in levels) == pytest.approx(leg.value)
    assert sum(level.estimator_variance[1] for level in levels) == pytest.approx(leg.std_error**2)
    assert levels[1].estimator_variance[1] == pytest.approx(levels[1].variance[1] / levels[1].samples)
    assert sum(level.samples * level.cost for level in levels) == result.work
    assert (levels[1].nodes + 1, levels[1].steps) == (2 * levels[0].nodes + 2, 4 * levels[0].steps)
    assert result.rates.gamma == pytest.approx(3, abs=0.1)
    misses = np.subtract(result.portfolio.expected_loss, result.portfolio.exact_expected_loss)
    assert (np.abs(misses) < 4 * np.array(result.portfolio.expected_loss_error) + 1e-6).all()


def test_progress_rises_and_carries_the_estimate():
    seen = []
    solver.price(request(accuracy={"rel": 1e-3}), seen.append)
    fractions = [progress.fraction for progress in seen]
    assert fractions == sorted(fractions)
    assert 0.5 < fractions[-1] < 1
    assert len(seen[-1].estimate) == len(STRUCTURE)


@pytest.mark.parametrize("name", KINDS)
@pytest.mark.slow
def test_batches_in_any_order_and_twice_give_the_same_bits(name):
    kind, finished = KINDS[name], {}
    quote = {"quote": {"spread_bp": 450}} if name == "calibration" else {}
    asked = request(tranches=tranches([(0.03, 0.06)], **quote), accuracy={"rel": 5e-3, "budget": 1e9})
    parsed = kind.parse({"mark": FITTED_MARK, "explanation": EXPLANATION}.get(name, asked))
    while isinstance(plan := kind.plan(parsed, finished), Round):
        assert finished.keys().isdisjoint(plan.batches)
        for batch in (*reversed(plan.batches), plan.batches[0]):
            finished[batch] = kind.run(parsed, batch)
    assert plan == kind.compute(parsed)


spreads = st.floats(-2, 5).map(lambda power: 10**power)
quality = st.fixed_dictionaries({"spread_bp": spreads}) | st.fixed_dictionaries({"x0": st.floats(1e-4, 200)})
recoveries = st.floats(0, 0.999)
names = st.tuples(quality, st.fixed_dictionaries({}, optional={"recovery": recoveries, "weight": st.floats(1e-6, 1e9)}))
seasoning = {"realised_loss": st.floats(0, 0.49), "realised_recovery": st.floats(0, 0.49)}
wild_requests = st.builds(
    lambda drift, model, pool, options, **rest: {"model": drift | model, "portfolio": pool | options} | rest,
    drift=st.fixed_dictionaries({"mu": st.floats(-10, 10)})
    | st.fixed_dictionaries({"volatility": st.floats(0.005, 2)}),
    model=st.fixed_dictionaries(
        {"rho": st.floats(0, 0.9999), "monitoring": st.sampled_from(["continuous", "payment_dates"])}
    ),
    pool=quality
    | st.fixed_dictionaries({"names": st.lists(names.map(lambda two: two[0] | two[1]), min_size=1, max_size=3)}),
    options=st.fixed_dictionaries({}, optional={"recovery": recoveries, "pool_size": st.integers(1, 300)} | seasoning),
    rate=st.floats(-0.2, 0.5),
    schedule=st.fixed_dictionaries({"maturity_years": st.integers(1, 30), "payments_per_year": st.integers(1, 4)})
    | st.fixed_dictionaries(
        {
            "valuation_date": st.sampled_from(["2025-03-19", "2025-06-18", "2025-08-01"]),
            "maturity": st.sampled_from(["3M", "2Y", "2025-09-23"]),
        }
    ),
    tranches=st.lists(
        st.builds(
            lambda attach, width, coupon: {"attach": attach, "detach": min(attach + width, 1), "coupon_bp": coupon},
            st.floats(0, 0.99),
            st.floats(1e-5, 1),
            st.floats(0, 1e4),
        ),
        min_size=1,
        max_size=3,
    ),
    accuracy=st.fixed_dictionaries({"budget": st.floats(1, 5e7), "abs": st.sampled_from([0, 1e-4, 1])}),
    numerics=st.fixed_dictionaries({"sampling": st.sampled_from(["sobol", "plain"]), "intervals": st.integers(4, 24)}),
)


@settings(max_examples=60, deadline=None, derandomize=True, suppress_health_check=list(HealthCheck))
@given(wild_requests)
@pytest.mark.slow
def test_any_request_is_refused_at_once_or_priced_within_what_is_possible(wild):
    try:
        parsed = KINDS["pricing"].parse(wild)
    except solver.RequestError as refusal:
        assert all(problem.pointer for problem in refusal.problems)
        return
    result = solver.price(parsed)  # a result cannot be built with NaN in it
    for tranche in result.tranches:
        assert tranche.protection_leg.value >= 0
        assert tranche.annuity.value >= 0
        assert all(0 <= lost <= 1 for lost in tranche.expected_loss)
    assert result.converged or codes(result) & {"budget_exhausted", "tolerance_out_of_reach"}
