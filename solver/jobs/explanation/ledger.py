"""Adds up the positions' accounts into an explanation, and checks it against the two marks."""

import math
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import numpy as np

from solver.comparison.defaults import in_words
from solver.comparison.pairing import Pairing, PositionPair
from solver.jobs.explanation.accounts import CASH, FIGURES, Account, GroupAccounts, errors_together
from solver.jobs.explanation.passage import Passage
from solver.jobs.mark.book import MarkedBook
from solver.jobs.mark.tally import Tally, summed
from solver.measures.price_figures import entry
from solver.mlmc.errors import Estimates
from solver.numerics.arrays import Floats
from solver.schema import MarkResult, RequestError
from solver.schema.book_results import PositionResult, PositionTerms
from solver.schema.explanation import Cash, ExplanationResult, NewDefault, Parts, PositionParts
from solver.schema.printing import span
from solver.schema.results import Notice

_MOST_ERRORS = 6  # between the total and the marks' own change: chance alone does not go so far
_ROUNDING = 1e-9  # of the gross notional


class Ledger:
    """The accounts of all the positions."""

    def __init__(
        self, books: Sequence[MarkedBook], marks: Sequence[MarkResult], pairing: Pairing, passages: Sequence[Passage]
    ) -> None:
        (self._earlier, self._later), (self._before, self._after) = books, marks
        self._pairing, self._passages = pairing, passages
        self._kept = {
            pair.before: self._after.positions[pair.after or 0] for pair in pairing.positions if pair.is_same_contract
        }
        """By its earlier place: each position whose contract is as it was."""
        self._unpriced: list[PositionResult] = []

    def is_closed(self, place: int) -> bool:
        return place not in self._kept and self._before.positions[place].status == "live"

    def result(
        self, tally: Tally, by_marks: Mapping[tuple[int, str], bool], label: str | None, work: float
    ) -> ExplanationResult:
        held, totals, cash = dict[int | None, Account](), list[Estimates](), np.zeros(len(CASH))

        def count(accounts: Sequence[Account], errors: Floats, fx: float) -> None:
            totals.append(Estimates(np.sum([each.figures[0] for each in accounts], axis=0), *errors).times(fx))
            cash[:] += fx * sum(each.cash for each in accounts)

        later_rates = {pool.currency: pool.fx for pool in self._later.pools}
        for group in self._earlier.live:
            passage = self._passages[group.pool.place]
            own = GroupAccounts(group, passage, tally, by_marks[group.key])
            for at, place in enumerate(group.places):
                held[place] = own.account(at, self._before.positions[place], self._kept.get(place))
            accounts = [held[place] for place in group.places]
            fx = passage.after.fx if passage.after else later_rates.get(group.pool.currency, group.pool.fx)
            count(accounts, errors_together(accounts, own.together()), fx)
            exchange, olds = Account(), [self._before.positions[place] for place in group.places]
            dirty, error = sum(old.value.value + old.accrued for old in olds), sum(old.value.rmse for old in olds)
            exchange.add(FIGURES.index("rates"), dirty, np.array([error, 0]))
            count([exchange], exchange.apart, fx - passage.before.fx)

        positions = []
        for pair in self._pairing.positions:
            old, new = pair.of(self._before.positions, self._after.positions)
            account = held.get(pair.before, Account())
            if new:
                traded = self._traded(pair, old, new)
                count([traded], traded.apart, later_rates[new.currency])
                account = account.with_independent(traded)
            fields = _fields(Estimates(*account.figures), account.cash)
            positions.append(PositionParts(**self._pairing.terms(pair, old, new), **fields))
        whole = Parts(**_fields(summed(totals, len(FIGURES)), cash))
        self._reconcile(whole)
        return ExplanationResult(
            converged=tally.converged and self._before.converged and self._after.converged,
            warnings=[*(notice for *_, notice in tally.notices), *self._warnings(positions)],
            work=work,
            label=label,
            date_before=self._before.valuation_date,
            date_after=self._after.valuation_date,
            currency=self._after.currency or self._before.currency,
            positions=positions,
            totals=whole,
            cash=whole.cash,
            new_defaults=[NewDefault(**dict(default)) for default in self._pairing.new_defaults()],
        )

    def _traded(self, pair: PositionPair, old: PositionResult | None, new: PositionResult) -> Account:
        account = Account()
        share = 1 - old.notional / new.notional if old and pair.is_same_contract else 1.0
        if share and new.status == "live":
            upfront = self._pairing.traded_upfront(pair)
            account.trade(new, share, upfront)
            self._unpriced += [new] * (upfront is None)
        return account

    def _reconcile(self, whole: Parts) -> None:
        """Refuses a total that is not the change in the marks' own dirty value, plus the cash."""
        old, new = self._before.totals, self._after.totals
        change = new.value.value + new.accrued - old.value.value - old.accrued + sum(dict(whole.cash).values())
        gross = sum(
            float(np.abs(group.trades.amounts).sum()) * group.pool.fx
            for group in (*self._earlier.live, *self._later.live)
        )
        error = math.hypot(whole.total.rmse, old.value.rmse, new.value.rmse)
        if not abs(whole.total.value - change) <= _MOST_ERRORS * error + _ROUNDING * gross:
            raise RequestError.at(
                "",
                f"The parts add up to {whole.total.value:,.0f}, but the marks' dirty values and the cash give "
                f"{change:,.0f}, with an error of {error:,.0f}. So a result is not what its request gives today: it "
                "may have been edited. Give the two requests, which are then marked again",
            )

    def _warnings(self, positions: Sequence[PositionParts]) -> Iterator[Notice]:
        for name, mark in ("earlier", self._before), ("later", self._after):
            if not mark.converged:
                yield Notice(code="not_converged", message=f"The {name} mark missed its tolerance.")
        yield from self._pairing.warnings(names_left_code="names_left")
        if changed := [str(passage.before.name or "the pool") for passage in self._passages if passage.changes_method]:
            yield Notice(
                code="method_changed",
                message=f"The marks value {in_words(changed)} by different methods. The steps follow the earlier one, "
                "and the difference between the two counts under tranches.",
            )
        if rolled := list(self._rolled()):
            yield Notice(
                code="tenor_rolled",
                message=f"The maturity of {_named(rolled)} is a tenor, which has rolled. So the later mark values "
                "another contract, and the difference counts under trades. Give a position's maturity as a date.",
            )
        if closed := [each for each in positions if each.status == "closed"] + self._unpriced:
            yield Notice(
                code="no_traded_upfront",
                message=f"No cash is known for the trades in {_named(closed)}, so their whole value counts under "
                "trades. Give a new position its traded_upfront, and close one by adding the opposite trade.",
            )
        pairs = self._pairing.pools.values()
        shared = {name for each in pairs if len(names := each.new_defaults.recoveries) > 1 for name in names}
        if paid := [each for each in positions if each.name in shared and each.cash.defaults]:
            yield Notice(
                code="shared_recovery",
                message=f"Several names defaulted, and a mark holds only their total recovery. So the payment on "
                f"{_named(paid)} is right only if they recovered alike.",
            )
        if late := [each for each in positions if each.status == "matured" and each.cash.defaults]:
            yield Notice(
                code="default_near_maturity",
                message=f"A mark does not say on which day a name defaulted. It is taken to have been before "
                f"{_named(late)} matured.",
            )

    def _rolled(self) -> Iterator[PositionResult]:
        """The later positions that are written just as an earlier one is, and yet have another maturity."""
        earlier = zip(self._earlier.request.positions, self._before.positions, strict=True)
        dates = {asked.model_copy(update={"pool": None}): marked.maturity for asked, marked in earlier}
        for asked, marked in zip(self._later.request.positions, self._after.positions, strict=True):
            if dates.get(asked.model_copy(update={"pool": None}), marked.maturity) != marked.maturity:
                yield marked


def _fields(figures: Estimates, cash: Floats) -> dict[str, Any]:
    amounts = Cash(**dict(zip(CASH, (cash.round(6) + 0.0).tolist(), strict=True)))
    return {name: entry(figures, at) for at, name in enumerate(FIGURES)} | {"cash": amounts}


def _named(positions: Sequence[PositionTerms]) -> str:
    return in_words(
        repr(each.label or each.id or each.name or span(each.attach or 0, each.detach or 1)) for each in positions
    )
