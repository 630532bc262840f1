"""Putting an explanation's result together."""

from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import numpy as np

from solver.comparison.defaults import defaults_between
from solver.credit.trades import Trades
from solver.jobs.explanation.accounts import CASH, FIGURES, Account, GroupAccounts, errors_together
from solver.jobs.explanation.passage import Passage
from solver.jobs.mark.book import MarkedBook
from solver.jobs.mark.tally import Tally, summed
from solver.measures.price_figures import entry
from solver.mlmc.errors import Estimates
from solver.numerics.arrays import Floats
from solver.pairing import paired, same_contract, status_of
from solver.schema import MarkResult
from solver.schema.base import printable
from solver.schema.book_results import PositionResult, PositionTerms
from solver.schema.explanation import Cash, ExplanationResult, NewDefault, Parts, PositionParts
from solver.schema.printing import span
from solver.schema.results import Notice

_MOST_NAMED = 5


class Report:
    def __init__(self, books: Sequence[MarkedBook], marks: Sequence[MarkResult], passages: Sequence[Passage]) -> None:
        (self._earlier, self._later), (self._before, self._after), self._passages = books, marks, passages
        self._pairs = paired(self._before.positions, self._after.positions)
        self._places = {id(position): place for mark in marks for place, position in enumerate(mark.positions)}
        self._kept = {self._places[id(old)]: new for old, new in self._pairs if old and new and same_contract(old, new)}
        """By its earlier place: each position whose contract is as it was."""
        self._unpriced: list[PositionResult] = []

    def is_closed(self, place: int) -> bool:
        return place not in self._kept and self._before.positions[place].status == "live"

    def result(
        self, tally: Tally, by_marks: Mapping[tuple[int, str], bool], label: str | None, work: float
    ) -> ExplanationResult:
        held, totals, cash = dict[int, Account](), list[Estimates](), np.zeros(len(CASH))

        def count(accounts: Sequence[Account], errors: Floats, fx: float) -> None:
            totals.append(Estimates(np.sum([each.figures[0] for each in accounts], axis=0), *errors).times(fx))
            cash[:] += fx * sum(each.cash for each in accounts)

        for group in self._earlier.live:
            passage = self._passages[group.pool.place]
            own = GroupAccounts(group, passage, tally, by_marks[group.key])
            for at, place in enumerate(group.places):
                held[place] = own.account(at, self._before.positions[place], self._kept.get(place))
            accounts, fx = [held[place] for place in group.places], (passage.after or passage.before).fx
            count(accounts, errors_together(accounts, own.together()), fx)
            exchange, olds = Account(), [self._before.positions[place] for place in group.places]
            dirty, error = sum(old.value.value + old.accrued for old in olds), sum(old.value.rmse for old in olds)
            exchange.add(FIGURES.index("rates"), dirty, np.array([error, 0]))
            count([exchange], exchange.apart, fx - passage.before.fx)

        positions, later_fx = [], {pool.name: pool.fx for pool in self._later.pools}
        for old, new in self._pairs:
            account = held.get(self._places[id(old)], Account()) if old else Account()
            if new:
                traded = self._traded(old, new)
                count([traded], traded.apart, later_fx[new.pool])
                errors = np.hypot(account.figures[1:], traded.figures[1:])
                account = Account(
                    np.vstack([account.figures[0] + traded.figures[0], errors]), account.cash + traded.cash
                )
            positions.append(self._position(old, new, account))
        whole = Parts(**_fields(summed(totals, len(FIGURES)), cash))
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
            new_defaults=list(self._new_defaults()),
        )

    def _traded(self, old: PositionResult | None, new: PositionResult) -> Account:
        account, is_kept = Account(), old is not None and same_contract(old, new)
        share = 1 - old.notional / new.notional if old and is_kept else 1.0
        if share and new.status == "live":
            upfront = self._later.request.positions[self._places[id(new)]].traded_upfront
            if old and upfront == self._earlier.request.positions[self._places[id(old)]].traded_upfront:
                upfront = None  # it is the price of the earlier trade
            account.trade(new, share, upfront)
            self._unpriced += [new] * (upfront is None)
        return account

    def _position(self, old: PositionResult | None, new: PositionResult | None, account: Account) -> PositionParts:
        position, status = new or old, status_of(old, new)
        assert position
        if old and not new:  # a book often drops a position that has ended
            passage = next(each for each in self._passages if each.before.name == old.pool)
            trades = Trades.of([self._earlier.request.positions[self._places[id(old)]]])
            if old.maturity <= passage.day:
                status = "matured"
            elif not trades.remaining(passage.before.market, passage.new_defaults).any():
                status = "wiped_out"
        terms = position.model_dump(include=set(PositionTerms.model_fields))
        return PositionParts(**terms, status=status, **_fields(Estimates(*account.figures), account.cash))

    def _new_defaults(self) -> Iterator[NewDefault]:
        for pool in defaults_between(self._before, self._after):
            recoveries = next(each for each in self._passages if each.before.name == pool.pool).new_defaults.recoveries
            for name in pool.names:
                yield NewDefault(pool=pool.pool, name=name, recovery=recoveries.get(str(name), pool.recovery or 0))

    def _warnings(self, positions: Sequence[PositionParts]) -> Iterator[Notice]:
        for name, mark in ("earlier", self._before), ("later", self._after):
            if not mark.converged:
                yield Notice(code="not_converged", message=f"The {name} mark missed its tolerance.")
        for passage in self._passages:
            if names := passage.unbooked:
                effect = "are taken to have defaulted" if passage.new_defaults.recoveries else "count under names"
                yield Notice(
                    code="names_left",
                    message=f"{_listed(names)} left the pool, but its realised_loss and realised_recovery did not rise "
                    f"by their weight. They {effect}. A default has to be booked in those two fields.",
                )
        defaulted = {name for passage in self._passages for name in passage.new_defaults.recoveries}
        for pool in self._later.pools:
            if alive := [label for label in pool.market.labels if label in defaulted]:
                yield Notice(
                    code="default_not_booked",
                    message=f"{_listed(list(map(str, alive)))} defaulted in another pool, and is still alive in "
                    f"{printable(str(pool.name))!r}. Book a default in every pool that holds the name.",
                )
        if closed := [each for each in positions if each.status == "closed"] + self._unpriced:
            yield Notice(
                code="no_traded_upfront",
                message=f"No cash is known for the trades in {_listed([_name(each) for each in closed])}, so their "
                "whole value counts under trades. Give a new position its traded_upfront, and close one by adding the "
                "opposite trade.",
            )
        several = {each.before.name for each in self._passages if len(each.new_defaults.recoveries) > 1}
        if paid := [each for each in positions if each.name and each.cash.defaults and each.pool in several]:
            yield Notice(
                code="shared_recovery",
                message=f"Several names defaulted, and a mark holds only their total recovery. So the payment on "
                f"{_listed([_name(each) for each in paid])} is right only if they recovered alike.",
            )
        if late := [each for each in positions if each.status == "matured" and each.cash.defaults]:
            yield Notice(
                code="default_near_maturity",
                message=f"A mark does not say on which day a name defaulted. It is taken to have been before "
                f"{_listed([_name(each) for each in late])} matured.",
            )


def _fields(figures: Estimates, cash: Floats) -> dict[str, Any]:
    amounts = Cash(**dict(zip(CASH, (cash.round(6) + 0.0).tolist(), strict=True)))
    return {name: entry(figures, at) for at, name in enumerate(FIGURES)} | {"cash": amounts}


def _name(position: PositionTerms) -> str:
    return position.label or position.name or span(position.attach or 0, position.detach or 1)


def _listed(names: Sequence[str]) -> str:
    more = f" and {len(names) - _MOST_NAMED} more" if len(names) > _MOST_NAMED else ""
    return ", ".join(repr(printable(name)) for name in names[:_MOST_NAMED]) + more
