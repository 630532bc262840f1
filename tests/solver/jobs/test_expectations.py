"""A payoff of one's own agrees with the pricing, the closed form and a simulation of the names, within its errors."""

import json
from pathlib import Path

import numpy as np
import pytest
from matplotlib.figure import Figure
from scipy.stats import binom

import tranchery
from solver.engine.drawn_losses import count_defaults
from solver.schema.printing import plus_minus
from solver.views import page
from tests.solver.books import EVEN_NAMES, INDEX, position, quotes
from tests.solver.deals import codes, miss
from worker.examples import MARK

PAPER = json.loads((Path(__file__).parents[3] / "examples/paper.json").read_text())
NO_TRANCHES = {field: value for field, value in PAPER.items() if field != "tranches"}
JUMPS = {"rho": 0.15, "volatility": 0.2, "jumps": [{"intensity": 0.04, "mean_size": 2.3}]}
UNEQUAL = [{"spread_bp": 40 + 30 * at, "recovery": 0.2 + 0.1 * (at % 3), "weight": 1 + at % 2} for at in range(10)]
ROUGH = {"accuracy": {"abs": 2e-3, "rel": 0}}
POOLS = {
    "paper": {},
    "jumps": {"model": JUMPS, "portfolio": {"spread_bp": 80, "realised_loss": 0.01, "realised_recovery": 0.005}},
    "equal names": {"portfolio": PAPER["portfolio"] | {"pool_size": 125}} | ROUGH,
    "own names": {"model": JUMPS, "portfolio": {"names": UNEQUAL, "pool_size": 10}, "accuracy": {"abs": 4e-3}},
}


@pytest.mark.parametrize("pool", POOLS)
def test_a_tranche_agrees_with_the_pricing_and_the_mean_loss_with_the_closed_form(pool):
    request = PAPER | POOLS[pool]
    realised = request["portfolio"].get("realised_loss", 0)

    def protection_and_loss(paths):
        lost = (np.minimum(paths.loss, 0.03) - realised) / (0.03 - realised)
        return [paths.discounts @ np.diff(lost, axis=0, prepend=0), paths.loss[-1] - realised]

    price, result = tranchery.price(request), tranchery.expectation(protection_and_loss, request)
    leg = price.tranches[0].protection_leg
    assert miss(result.values[0], leg.value, leg.rmse) < 3
    assert miss(result.values[1], price.portfolio.exact_expected_loss[-1]) < 4  # the errors have a t's tails
    assert result.converged
    assert result.levels[0].samples > result.levels[-1].samples
    assert result.levels[0].variance[0] > 20 * result.levels[1].variance[0]


def test_a_path_dependent_payoff_agrees_with_the_names_simulated_one_by_one():
    names, paths, rho, mu, x0 = 8, 60_000, 0.3, 0.05, 2.2
    draw, x = np.random.default_rng(1), np.full((names, paths), x0)
    alive, losses = np.ones(x.shape, bool), []
    for _ in range(8):
        common, own = draw.standard_normal(paths), draw.standard_normal(x.shape)
        x += mu / 4 + (rho**0.5 * common + (1 - rho) ** 0.5 * own) / 2
        alive &= x > 0
        losses.append(0.6 * (1 - alive.mean(axis=0)))

    def clusters(loss):
        """Two defaults in one quarter; and the second year's loss, if the first had any."""
        return [np.diff(loss, axis=0, prepend=0).max(axis=0) > 0.1, (loss[-1] - loss[3]) * (loss[3] > 0)]

    request = NO_TRANCHES | ROUGH
    request |= {
        "model": {"rho": rho, "mu": mu, "monitoring": "payment_dates"},
        "portfolio": {"x0": x0, "pool_size": names},
        "schedule": {"maturity_years": 2},
    }
    result = tranchery.expectation(lambda paths: clusters(paths.loss), request)
    for value, truth in zip(result.values, clusters(np.array(losses)), strict=True):
        assert miss(value, truth.mean(), truth.std() / paths**0.5) < 3


def test_drawn_defaults_are_binomial_and_follow_the_chances_in_any_order():
    chances = np.repeat([[0.3], [0.0], [0.1], [1.0], [0.3]], 20_000, axis=1)
    counts = count_defaults(chances, 10, np.random.default_rng(0))
    assert (np.diff(counts[[1, 2, 0, 4, 3]], axis=0) >= 0).all()
    assert (counts[0] == counts[4]).all()
    for row, chance in enumerate(chances[:, 0]):
        shares = np.bincount(counts[row], minlength=11) / counts.shape[1]
        assert shares == pytest.approx(binom.pmf(range(11), 10, chance), abs=0.012)


@pytest.mark.slow
def test_the_stated_errors_hold_over_seeds_even_where_the_budget_ends_first():
    def payoffs(paths):
        reset = np.clip(paths.loss[-1] - paths.loss[7] - 0.005, 0, 0.03) / 0.03
        return [np.sqrt(paths.loss[-1]), paths.loss[-1] > 0.03, reset]

    def run(budget, seed):
        accuracy = {"abs": 1e-6, "rel": 0, "budget": budget}
        return tranchery.expectation(payoffs, NO_TRANCHES | {"accuracy": accuracy, "numerics": {"seed": seed}})

    truths, results = run(3e9, 99).values, [run(8e7, seed) for seed in range(20)]
    assert all(each.work <= 8e7 and codes(each) == {"budget_exhausted"} for each in results)
    for row, truth in enumerate(truths):
        misses = np.array([miss(each.values[row], truth.value, truth.rmse) for each in results])
        assert 0.3 < np.sqrt((misses**2).mean()) < 1.35


def test_a_finite_pool_gives_the_same_bits_on_any_threads_and_reports_progress():
    seen, request = [], PAPER | POOLS["equal names"]
    one, two = (tranchery.expectation(lambda paths: paths.loss[-1] > 0.03, request, seen.append, n) for n in (1, 2))
    assert one == two
    assert seen[0].fraction < seen[-1].fraction


@pytest.mark.parametrize(
    ("payoff", "words"),
    [
        (lambda paths: paths.losses, "raised AttributeError"),
        (lambda paths: paths.loss.T, r"returned the shape \(\d+, 20\)"),
        (lambda paths: paths.loss.mean(), r"returned the shape \(\)"),
        (lambda paths: [paths.loss[-1], 1], "rows that differ in shape"),
        (lambda paths: None, "returned None"),
        (lambda paths: np.where(paths.loss[-1] > 0.1, np.nan, 0), "returned NaN, for a path whose loss"),
        (lambda paths: np.diff(paths.loss, prepend=0)[-1], "depends on the other paths"),
        (PAPER, "should be a function"),
    ],
)
def test_a_faulty_payoff_is_told_what_it_did(payoff, words):
    with pytest.raises(tranchery.RequestError, match=words):
        tranchery.expectation(payoff, NO_TRANCHES)


def test_a_marks_request_is_told_in_one_sentence_what_to_give_instead():
    with pytest.raises(tranchery.RequestError, match=r"^/positions: This is a mark's request[^;]*$"):
        tranchery.expectation(lambda paths: paths.loss[-1], MARK)


def test_a_payoff_may_change_its_arguments():
    def in_place(paths):
        paths.loss[:] *= 2
        paths.discounts[:] *= 0.5
        return paths.discounts[-1] * paths.loss[-1]

    request = NO_TRANCHES | ROUGH
    plain = tranchery.expectation(lambda paths: paths.discounts[-1] * paths.loss[-1], request)
    assert tranchery.expectation(in_place, request) == plain


@pytest.mark.parametrize("pool", POOLS)
def test_the_distribution_integrates_to_the_tranches_expected_losses(pool):
    tranches = [{"attach": attach, "detach": detach} for attach, detach in ((0, 0.03), (0.03, 0.0777), (0, 1))]
    request = PAPER | POOLS[pool] | {"tranches": tranches, "accuracy": {"abs": 2e-4}}
    result = tranchery.price(request | {"loss_distribution": True})
    assert result.tranches == tranchery.price(request).tranches
    assert [each.time for each in result.loss_distribution] == result.schedule.times
    strikes = np.array(result.loss_distribution[0].strikes)
    chances = np.array([each.exceeded for each in result.loss_distribution], dtype=float)
    errors = np.array([[chance.rmse for chance in each.exceeded] for each in result.loss_distribution])
    assert (np.diff(chances, axis=0) >= 0).all()
    assert (np.diff(chances, axis=1) <= 0).all()
    assert (chances[:, -1] == 0).all()
    realised = request["portfolio"].get("realised_loss", 0)
    assert (chances[:, strikes < realised] == 1).all()
    for tranche in result.tranches:
        inside = (strikes >= max(tranche.attach, realised)) & (strikes <= tranche.detach)
        shares = np.diff(strikes[inside]) / (tranche.remaining * (tranche.detach - tranche.attach))
        lost, error = (np.convolve(shares, [0.5, 0.5]) @ each[:, inside].T for each in (chances, errors))
        assert (np.abs(lost - tranche.expected_loss) < 3 * np.hypot(error, tranche.expected_loss_error) + 1e-3).all()
        assert lost[-1] == pytest.approx(tranche.expected_loss[-1], rel=0.01)


def test_independent_names_have_a_binomial_distribution():
    request = PAPER | {"model": {"rho": 0, "mu": 0.081}, "portfolio": {"x0": 3, "pool_size": 20}}
    result = tranchery.price(request | {"loss_distribution": True})
    last, chance = result.loss_distribution[-1], result.portfolio.exact_expected_loss[-1] / 0.6
    for strike, exceeded in zip(last.strikes, last.exceeded, strict=True):
        assert miss(exceeded, binom.sf(np.floor(strike / 0.03 + 1e-9), 20, chance), 1e-6) < 3
    with pytest.raises(tranchery.RequestError, match="/loss_distribution: Only a pricing or a mark"):
        tranchery.risk(request | {"loss_distribution": True})


def test_both_results_print_and_give_frames_and_plots():
    result = tranchery.price(PAPER | POOLS["equal names"] | {"loss_distribution": True})
    last, frame = result.loss_distribution[-1], result.to_frame("loss_distribution")
    chance = last.exceeded[last.strikes.index(0.03)]
    assert frame.query("time == 5 and strike == 0.03").exceeded.item() == chance.value
    assert plus_minus(100 * chance.value, 100 * chance.rmse) in str(result)
    assert result.plot(Figure()).axes[-1].get_yscale() == "log"
    titles = {(block.kind, getattr(block, "title", "")) for block in page.of_result(result).blocks}
    assert {("table", "Loss distribution"), ("plot", "Chance of a greater loss (%)")} <= titles

    expected = tranchery.expectation(lambda paths: [paths.loss[-1], 0 * paths.loss[0]], NO_TRANCHES | ROUGH)
    assert str(expected.values[0]) in str(expected)
    assert list(expected.to_frame("levels").query("row == 0").samples) == [each.samples for each in expected.levels]
    titles = [axes.get_title() for axes in expected.plot(Figure()).axes]
    assert titles == ["Expected value", "Variance", "Size of the mean", "Samples"]


@pytest.mark.slow
def test_a_joint_fit_gives_one_model_to_a_marks_distribution_a_pricing_and_a_payoff():
    """To a date that ends no period of the model's. The top tranche is hit only because recoveries fall."""
    names = [name | {"recovery": 0.3 + 0.1 * (at % 3)} for at, name in enumerate(EVEN_NAMES)]
    day = {"portfolio": {"names": names} | INDEX, "rate": 0.026, "accuracy": {"abs": 5e-4, "rel": 0.01}}
    book = {"valuation_date": "2022-12-05", "quotes": quotes(), "positions": [position(0.04, 0.12)]}
    mark = tranchery.mark(day | book | {"loss_distribution": True, "risk_accuracy": {"abs": 1e-3, "rel": 0.3}})
    points = np.array([(0, 0.1), (0.04, 0.12), (0.65, 1)])
    request = day | {"model": mark.fits[0].model, "tranches": [{"attach": a, "detach": d} for a, d in points]}

    def lost(paths):
        return np.clip((paths.loss[-1] - points[:, :1]) / np.diff(points), 0, 1)

    for maturity in "2026-11-01", "5Y":
        request["schedule"] = {"valuation_date": "2022-12-05", "maturity": maturity}
        tranches = tranchery.price(request).tranches
        for value, tranche in zip(tranchery.expectation(lost, request).values, tranches, strict=True):
            assert miss(value, tranche.expected_loss[-1], tranche.expected_loss_error[-1]) < 3
    assert tranches[-1].expected_loss[-1] > 1e-4

    last = mark.pools[0].loss_distribution[-1]
    strikes, chances = np.array(last.strikes), np.array(last.exceeded, dtype=float)
    for (attach, detach), tranche in zip(points, tranches, strict=True):
        inside = (strikes >= attach) & (strikes <= detach)
        area = np.convolve(np.diff(strikes[inside]), [0.5, 0.5]) @ chances[inside]
        assert area / (detach - attach) == pytest.approx(tranche.expected_loss[-1], rel=0.01, abs=5e-4)
    assert len(mark.to_frame("loss_distribution")) == len(strikes) * len(mark.pools[0].loss_distribution)
    assert "Loss distribution" in str(mark)
