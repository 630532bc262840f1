"""Whatever some names do, the model's index gains what their CDS do. It is linear in them, so this needs no paths."""

import numpy as np
import pytest

from solver.credit.market import shifts
from solver.credit.market.single_names import name_legs
from solver.credit.name_moves import NameMoves
from tests.solver.deals import deal

COUNT = 20
WIDE, SOME = np.arange(COUNT) == COUNT - 1, np.arange(COUNT) < 6
PLAIN = {"rho": 0.3, "volatility": 0.2}
MODELS = {
    "plain": PLAIN,
    "jumps": PLAIN | {"jumps": [{"intensity": 0.02, "mean_size": 2.5}]},
    "on dates": PLAIN | {"monitoring": "payment_dates"},
}
MOVES = {
    "all, with the clock": lambda moves: moves.widened(1e-4, holds_clock=False),
    "1 bp": lambda moves: moves.widened(1e-4 * WIDE),
    "5,000 bp": lambda moves: moves.widened(0.5 * WIDE),
    "three times": lambda moves: moves.shifted(shifts.names_times(np.where(SOME, 3, 1))),
    "a third": lambda moves: moves.shifted(shifts.names_times(np.where(SOME, 1 / 3, 1))),
    "default": lambda moves: moves.shifted(shifts.defaulting(WIDE, 0.6 / COUNT, 0.4 / COUNT)),
}


def on_its_names(model, level, coupon_bp, maturity):
    """The index is quoted where its names imply, so each name's own curve is the truth."""
    spreads = [*np.linspace(0.5 * level, 1.5 * level, COUNT - 1), 900]
    names = [{"spreads_bp": {"1Y": 0.6 * each, "3Y": 0.8 * each, "5Y": each, "7Y": 1.05 * each}} for each in spreads]

    def quoted(spread_bp):
        index = [{"maturity": "5Y", "spread_bp": spread_bp, "coupon_bp": coupon_bp}]
        schedule = {"valuation_date": "2025-02-10", "maturity": maturity}
        return deal(model=MODELS[model], portfolio={"names": names, "index": index}, schedule=schedule)

    return quoted(level / quoted(level).quoted.index_ratio)


@pytest.mark.parametrize(
    ("model", "level", "coupon_bp", "maturity"),
    [("plain", 60, 100, "1Y"), ("jumps", 60, 100, "5Y"), ("jumps", 400, 500, "6Y"), ("on dates", 60, 100, "3Y")],
)
def test_the_index_gains_what_its_names_cds_do_in_the_model_and_on_its_quotes(model, level, coupon_bp, maturity):
    base, to_upfront = on_its_names(model, level, coupon_bp, maturity), np.array([1, -1e-4 * coupon_bp])

    def of_cds(each):
        data = each.market.data
        return to_upfront @ name_legs(data, np.arange(len(data.weights)), each.setting.periods).sum(axis=1) / COUNT

    def of_index(legs, each):
        return to_upfront @ legs * each.market.surviving

    for label, move in MOVES.items():
        moved = move(NameMoves(base, own_quotes=True))
        paid = moved.market.realised_loss
        wanted = of_cds(moved) + paid - of_cds(base)
        terms = (1, moved), (-1, base), *moved.besides
        in_model = paid + sum(share * of_index(each.index_legs, each) for share, each in terms)
        on_quotes = paid + of_index(moved.quoted_index_legs, moved) - of_index(base.quoted_index_legs, base)
        assert (in_model, on_quotes) == pytest.approx((wanted, wanted), rel=5e-3), label


def test_a_move_beyond_any_distance_stays_finite():
    base = on_its_names("jumps", 60, 100, "5Y")
    for hopeless in -1, 1e9:
        assert np.isfinite(NameMoves(base, own_quotes=True).widened(hopeless).pool.x0).all()


@pytest.mark.parametrize(("maturity", "own_quotes"), [("3Y", True), ("5Y", False)])
def test_names_are_matched_afresh_where_the_model_does_not_follow_the_quoted_index(maturity, own_quotes):
    """With five-year quotes alone, the model's three-year spread is its own, and so is its slope."""
    portfolio = {"names": [{"spread_bp": 40}, {"spread_bp": 900}], "index": [{"maturity": "5Y", "spread_bp": 420}]}
    base = deal(model=PLAIN, portfolio=portfolio, schedule={"valuation_date": "2025-02-10", "maturity": maturity})
    moved = NameMoves(base, own_quotes).widened(0.01)
    assert moved.setting.cds.spread(moved.pool.x0) * 0.6 == pytest.approx(base.pool.spreads + 0.01, rel=1e-4)


def test_the_quoted_index_follows_a_wide_names_cds_even_where_the_model_does_not():
    portfolio = {"names": [{"spread_bp": 60}] * 19 + [{"spread_bp": 2000}], "pool_size": COUNT}

    def quoted(spread_bp):
        index = {"index": [{"maturity": "5Y", "spread_bp": spread_bp, "coupon_bp": 100}]}
        return deal(
            model=PLAIN, portfolio=portfolio | index, schedule={"valuation_date": "2025-02-10", "maturity": "3Y"}
        )

    base = quoted(100 / quoted(100).quoted.index_ratio)
    moved = NameMoves(base, own_quotes=True).widened(0.5 * WIDE)
    before, after = (name_legs(each.market.data, np.array([19]), each.setting.periods)[:, 0] for each in (base, moved))
    gained = moved.quoted_index_legs - base.quoted_index_legs
    assert gained @ [1, -0.01] == pytest.approx((after - before) @ [1, -0.01] / COUNT, rel=5e-3)
