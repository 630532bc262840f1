"""Each position's gain by its reasons: the steps' changes in clean value, with coupons, defaults and trades."""

from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np

from solver.jobs.explanation.passage import STEPS, Passage
from solver.jobs.mark.book import Group
from solver.jobs.mark.tally import Tally
from solver.measures.price_figures import ZERO
from solver.mlmc.errors import Estimates
from solver.numerics.arrays import Floats
from solver.schema import Estimate
from solver.schema.book_results import PositionResult
from solver.schema.explanation import PARTS

FIGURES = (*PARTS, "total")
CASH = "coupons", "defaults", "trades"
_TIME, _DEFAULTS, _TRANCHES, _TRADES, _TOTAL = map(FIGURES.index, ("time", "defaults", "tranches", "trades", "total"))
_MOST_ERRORS = 3
_EXACT = 1e-9  # the relative error of a step in closed form
_OF_ROWS = [*map(FIGURES.index, STEPS), _TOTAL]


@dataclass
class Account:
    """In its pool's currency."""

    figures: Floats = field(default_factory=lambda: np.zeros((3, len(FIGURES))))
    """By (value, standard error or bias, figure)."""
    cash: Floats = field(default_factory=lambda: np.zeros(len(CASH)))
    apart: Floats = field(default_factory=lambda: np.zeros((2, len(FIGURES))))
    """The errors that do not come from the steps' paths, and so do not cancel between positions."""

    def add(self, part: int, value: float, errors: Floats | float = 0.0) -> None:
        for figure in part, _TOTAL:
            self.figures[0, figure] += value
            self.add_errors(figure, errors)

    def add_errors(self, figure: int, errors: Floats | float) -> None:
        self.figures[1:, figure] = np.hypot(self.figures[1:, figure], errors)
        self.apart[:, figure] = np.hypot(self.apart[:, figure], errors)

    def with_independent(self, other: "Account") -> "Account":
        errors = np.hypot(self.figures[1:], other.figures[1:])
        return Account(np.vstack([self.figures[0] + other.figures[0], errors]), self.cash + other.cash)

    def trade(self, position: PositionResult, share: float, traded_upfront: float | None) -> None:
        """This share of a later position is new. Its buyer pays the upfront, and is paid the accrued coupon."""
        paid = 0.0
        if traded_upfront is not None:
            paid = share * (_signed(position) * traded_upfront + position.accrued)
        self.cash[2] -= paid
        self.add(
            _TRADES, share * (position.value.value + position.accrued) - paid, abs(share) * _errors(position.value)
        )


class GroupAccounts:
    """For one group of the earlier mark, on its earlier terms."""

    def __init__(self, group: Group, passage: Passage, tally: Tally, by_marks: bool) -> None:
        """`by_marks`: whether the total is the change between the marks' own values, or else the sum of the steps."""
        self._group, self._tally, self._by_marks = group, tally, by_marks
        market, trades, new = group.pool.market, group.trades, passage.new_defaults
        self._is_joint = passage.is_joint and passage.before.ties == (passage.after or passage.before).ties
        self._has_correction = ~group.is_exact & group.pool.is_tied & (not group.pool.is_joint)
        self._has_matured = group.maturity <= passage.day
        self._before, self._after = trades.remaining(market), trades.remaining(market, new)
        self._carry = self._before * trades.carry(market.day, passage.day, group.maturity)
        self._payouts = trades.payouts(market, new)
        self._accrued = trades.accrued((passage.after or passage.before).market, group.maturity, passage.day)
        self._steps = tally[*group.key, "steps"]

    def account(self, at: int, old: PositionResult, new: PositionResult | None) -> Account:
        """`new` is the later position where it has the same contract. Any other counts as closed."""
        account, steps = Account(), self._steps
        account.figures[:, _OF_ROWS] = np.array([steps.value, steps.std_error, steps.bias])[:, :, at]
        amount, before, after = self._group.trades.amounts[at], self._before[at], self._after[at]
        if old.model_upfront and self._has_correction[at]:
            # The tie's correction is held for each unit that remains.
            change = amount * (after - before) * (not self._has_matured)
            correction = old.upfront.value - old.model_upfront.value
            account.add(_DEFAULTS, change * correction, abs(change) * _errors(old.model_upfront))
        clean = self._close_the_gap(account, at, old, new)
        account.add(_TIME, self._carry[at])
        account.add(_DEFAULTS, self._payouts[at])
        accrued = self._accrued[at]
        account.cash[:2] = (
            self._carry[at] - accrued * before + old.accrued,
            self._payouts[at] + accrued * (before - after),
        )
        if new is None:
            errors = account.figures[1:, _TOTAL].copy()
            account.add(_TRADES, -(clean + accrued * after))
            account.add_errors(_TRADES, np.hypot(errors, _errors(old.value)) * bool(clean))
            account.figures[1:, _TOTAL] = account.apart[:, _TOTAL] = _errors(old.value)
        return account

    def together(self) -> Floats:
        """The errors of the sum of the accounts' steps, by (standard error or bias, figure)."""
        total, errors = self._tally[*self._group.key, "steps", "total"], np.zeros((2, len(FIGURES)))
        errors[:, _OF_ROWS] = total.std_error, total.bias
        if self._by_marks and not self._is_joint:
            errors[:, _TRANCHES] = errors[:, _TOTAL]
        if self._by_marks:
            errors[:, _TOTAL] = 0
        return errors

    def _close_the_gap(self, account: Account, at: int, old: PositionResult, new: PositionResult | None) -> float:
        """Where the later clean value is known better than the steps tell it, the parts take the rest. Returns it."""
        trades = self._group.trades
        if self._has_matured or not self._after[at]:
            part, upfront, errors = _TIME if self._has_matured else _DEFAULTS, 0.0, _errors(ZERO)
        elif self._by_marks:
            part, (upfront, errors) = _TRANCHES, self._later_upfront(at, new)
        else:
            return float(old.value.value + account.figures[0, _TOTAL])
        amount = trades.amounts[at] * self._after[at]
        later, errors = amount * upfront, abs(amount) * errors
        gap = later - old.value.value - account.figures[0, _TOTAL]
        of_steps, of_marks = account.figures[1:, _TOTAL].copy(), np.hypot(errors, _errors(old.value))
        gap *= abs(gap) > 1e-12 * abs(trades.amounts[at])  # or it is the rounding of closed forms
        values, *own_errors = account.figures[:, : len(STEPS)]
        variances = (np.array([_EXACT * values, *own_errors]) ** 2).sum(axis=0)
        if part == _TRANCHES and self._is_joint and variances.any():
            # These steps lead all the way to the later mark. So the gap is noise, which they share as they made it.
            # What noise cannot account for is a bias of theirs.
            excess = max(abs(gap) - _MOST_ERRORS * float(np.hypot.reduce([*of_steps, *of_marks])), 0)
            for step, share in enumerate(variances / variances.sum()):
                account.add(step, share * gap, share * (of_marks + np.array([0, excess])))
        else:
            account.add(part, gap)
            account.figures[1:, part] = np.hypot(of_steps * (part != _TIME), of_marks)
            account.apart[:, part] = of_marks
        account.figures[1:, _TOTAL] = account.apart[:, _TOTAL] = of_marks
        return float(later)

    def _later_upfront(self, at: int, new: PositionResult | None) -> tuple[float, Floats]:
        if new:
            return new.upfront.value, _errors(new.upfront)
        upfronts: Estimates = self._tally["closed", *self._group.key]
        return float(upfronts.value[at]), np.array([upfronts.std_error[at], upfronts.bias[at]])


def errors_together(accounts: Sequence[Account], of_steps: Floats) -> Floats:
    """Errors that come from the marks may all pull one way, as their positions share their paths."""
    return np.hypot(sum((each.apart for each in accounts), np.zeros_like(of_steps)), of_steps)


def _errors(estimate: Estimate) -> Floats:
    return np.array([estimate.std_error, estimate.bias])


def _signed(position: PositionResult) -> float:
    return position.remaining_notional * (1 if position.side == "buy" else -1)
