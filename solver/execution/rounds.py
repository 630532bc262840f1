"""Between estimators and the seam: a job's rounds, its work and progress, and the notes that replace its batches."""

import hashlib
import json
import math
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass

from solver.execution.batches import Key, Wave, orders_in, pack
from solver.execution.journal import Overtaken, open_journal
from solver.execution.seam import Round, Script
from solver.mlmc.estimand import Estimand, Order
from solver.mlmc.estimator import Estimator
from solver.mlmc.normals import REPLICATES
from solver.mlmc.sums import from_bytes, to_bytes
from solver.schema import Progress

ALWAYS_ALLOWED = 5e9
"""Node-steps, or about a second. Every estimate draws its first paths, so a small job may pass a tiny budget."""


@dataclass
class RoundDriver:
    """Drives estimators through their rounds, within a job's budget, and counts its work and progress."""

    budget: float
    spent: float = 0.0
    fraction: float = 0.0
    span: tuple[float, float] = 0.0, 1.0
    """Where it is a part of a larger job: that job's fractions at its start and its end."""
    allowed: float | None = None
    """Where it is a part of a larger job: what that job's `ceiling` leaves for it."""

    @property
    def ceiling(self) -> float:
        """The work beyond which a job of many parts is stopped. Only their first paths can take it past its budget."""
        return 2 * self.budget + ALWAYS_ALLOWED if self.allowed is None else self.allowed

    @property
    def left(self) -> float:
        return self.budget - self.spent

    def stages(self, count: int) -> Iterator["RoundDriver"]:
        """Drivers for a job's parts, which run one after another. Each is settled when the next is asked for."""
        for done in range(count):
            # Twice an even share, as parts differ in need and most leave much of theirs.
            budget, span = self.left / max((count - done) / 2, 1.2), (done / count, (done + 1) / count)
            stage = RoundDriver(budget, span=span, allowed=self.ceiling - self.spent)
            yield stage
            self.spent += stage.spent

    def round(self, batches: Sequence[str], progress: Progress, before: float, after: float) -> Round:
        start, end = self.span
        before, after = (start + (end - start) * fraction for fraction in (before, after))
        return Round(tuple(batches), progress.model_copy(update={"fraction": before}), after)

    def converge(
        self,
        estimators: Mapping[Key, Estimator],
        report: Callable[[], Progress],
        until: float = 1.0,
        most_work: float = math.inf,
    ) -> Script[None]:
        """Runs the estimators side by side until each is done. That takes the job's progress up to `until`."""
        start, spent_before = self.fraction, self.spent
        limit = self.spent + min(self.left, most_work)
        stage = _Stage(self, estimators, (until, limit))
        stage.resume()
        while True:
            yield from stage.finish_round()
            # All are asked: one that had done enough may have lost room to another summand.
            forecast, count = sum(estimator.forecast for estimator in stage.active.values()), len(stage.active)
            orders = {
                key: estimator.next_orders((limit - self.spent) * _share(estimator.forecast, forecast, count))
                for key, estimator in estimators.items()
            }
            active = {key: estimator for key, estimator in estimators.items() if orders[key]}
            if not active:
                return
            work = sum(_work(active[key].estimand, order) for key in active for order in orders[key])
            done = self.spent - spent_before
            in_all = done + max(1.05 * sum(estimator.forecast for estimator in active.values()), 1.05 * work)
            progress = report().model_copy(update={"fraction": self.fraction})
            self.fraction = max(self.fraction, start + (until - start) * (done + work) / in_all)
            stage.begin_round(active, orders, progress)

    def run(
        self, estimators: Mapping[Key, Estimator], orders: Mapping[Key, list[Order]], progress: Progress
    ) -> Script[None]:
        """One round of the given orders."""
        stage = _Stage(self, estimators, [orders[key] for key in estimators])
        if not stage.resume():
            stage.begin_round(estimators, orders, progress)
        yield from stage.finish_round()


class _Stage:
    """The rounds of one `converge` or `run`. After each wave it notes its state and its estimators' totals.

    So a queue holds one total for each level and one wave, however many rounds there are.
    """

    def __init__(self, driver: RoundDriver, estimators: Mapping[Key, Estimator], task: object) -> None:
        self._driver, self._estimators = driver, list(estimators.items())
        self._positions = {json.dumps(key): position for position, key in enumerate(estimators)}
        identity = (list(self._positions), [each.work for each in estimators.values()], vars(driver), task)
        self._name = "stage " + hashlib.sha256(json.dumps(identity, default=vars).encode()).hexdigest()[:24]
        self.active = dict(estimators)
        self._waves: list[Wave] = []
        self._waves_done, self._share_done = 0, 0.0
        self._progress = Progress()

    def begin_round(
        self, active: Mapping[Key, Estimator], orders: Mapping[Key, list[Order]], progress: Progress
    ) -> None:
        self.active, self._waves, self._share_done, self._progress = dict(active), pack(active, orders), 0.0, progress

    def finish_round(self) -> Script[None]:
        while self._waves:
            wave, start = self._waves[0], self._progress.fraction
            before, after = (start + (self._driver.fraction - start) * at for at in (self._share_done, wave.share))
            try:
                self._take_in(wave, (yield self._driver.round(wave.batches, self._progress, before, after)))
            except Overtaken:
                if not self.resume():
                    raise

    def resume(self) -> bool:
        """Moves on to where the journal has this stage. False if that is no further."""
        journal = open_journal()
        note = json.loads(journal.read(self._name) or "{}")
        if note.get("waves_done", 0) <= self._waves_done:
            return False
        self._waves_done, self._share_done = note["waves_done"], note["share_done"]
        self._waves = [Wave(*wave) for wave in note["waves"]]
        self._progress = Progress.model_validate_json(note["progress"])
        self._driver.spent, self._driver.fraction = note["spent"], note["fraction"]
        self.active = dict(self._estimators[position] for position in note["active"])
        for position, (levels, counters) in enumerate(note["estimators"]):
            _, estimator = self._estimators[position]
            noted = (journal.read(self._total_name(position, level)) for level in range(levels))
            # A level that this stage has not added to stands as an earlier stage left it.
            totals = [from_bytes(total)[0] if total else estimator.levels[level] for level, total in enumerate(noted)]
            estimator.restore(totals, counters)
        return True

    def _take_in(self, wave: Wave, replies: list[bytes]) -> None:
        self._waves, self._waves_done, self._share_done = self._waves[1:], self._waves_done + 1, wave.share
        notes = {}
        for position, level in self._add(wave, replies):
            _, estimator = self._estimators[position]
            totals = list(estimator.levels)
            notes[self._total_name(position, level)] = stored = to_bytes([totals[level]])
            (totals[level],) = from_bytes(stored)  # storing rounds large sums, so all go on from what is stored
            estimator.restore(totals, estimator.counters)
        open_journal().write(notes | {self._name: self._note()}, replaces=wave.batches)

    def _add(self, wave: Wave, replies: list[bytes]) -> set[tuple[int, int]]:
        """Sums are added in a fixed order, whatever the order in which they were computed. Says which totals grew."""
        arrived = [
            (self._positions[json.dumps(key)], order, sums)
            for batch, reply in zip(wave.batches, replies, strict=True)
            for (key, order), sums in zip(orders_in(batch), from_bytes(reply), strict=True)
        ]
        for position, order, sums in sorted(arrived, key=lambda each: (each[1].level, each[1].first)):
            _, estimator = self._estimators[position]
            estimator.add(order, sums)
            self._driver.spent += _work(estimator.estimand, order)
        return {(position, order.level) for position, order, _ in arrived}

    def _note(self) -> bytes:
        note = {
            "waves_done": self._waves_done,
            "share_done": self._share_done,
            "waves": self._waves,
            "progress": self._progress.model_dump_json() if self._waves else "{}",
            "spent": self._driver.spent,
            "fraction": self._driver.fraction,
            "active": [position for position, (key, _) in enumerate(self._estimators) if key in self.active],
            "estimators": [(len(estimator.levels), estimator.counters) for _, estimator in self._estimators],
        }
        return json.dumps(note).encode()

    def _total_name(self, position: int, level: int) -> str:
        return f"{self._name} {position} {level}"


def _share(forecast: float, total: float, count: int) -> float:
    """An estimator's share of the budget that is left: half by need, and half equally."""
    return (forecast / total + 1 / count) / 2 if total else 1 / count


def _work(estimand: Estimand, order: Order) -> float:
    return order.points * REPLICATES * estimand.cost(order.level)
