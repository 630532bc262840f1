"""A deal's spread risk and jumps to default, each by the method that suits its pool. Risk jobs and marks share it."""

from collections.abc import Sequence

import numpy as np

from solver.credit.deal import Deal
from solver.engine.by_name import is_by_name, is_uneven, own_paths
from solver.engine.domain import Domain
from solver.engine.grid import Grid
from solver.joint.deal import JointDeal
from solver.joint.paths import with_weights_held
from solver.measures.book import Book
from solver.measures.cs01 import Cs01, Cs01Task, Widening
from solver.measures.jump_to_default import Defaults, NameDefaults, PoolDefaults, TypicalDefaults
from solver.measures.name_effects import NameSpreads
from solver.measures.spreads import Spreads
from solver.measures.tolerance import Options, Tolerance, tolerance_of_cs01s
from solver.mlmc.paths import PathLaw


class Exposure:
    def __init__(self, deal: Deal, options: Options) -> None:
        self._deal, self._accuracy, self.widening = deal, options.risk_accuracy, Widening.of(deal, options.own_quotes)
        self._paths: PathLaw | None = None
        self._paths_by_name: PathLaw | None = None
        if isinstance(deal, JointDeal):
            self.grid, self._paths = with_weights_held(deal, options.numerics.seed)
            _, self._paths_by_name = with_weights_held(deal, options.numerics.seed, by_name=True)
            return
        # The domain has to hold the safest names once they are 1 bp wider; and, with jumps, 1 bp tighter too.
        moved = [self.widening.wider, *[self.widening.tighter] * bool(deal.setting.jumps)]
        domains = [Domain.choose(each, self._accuracy.abs, options.numerics.x_max) for each in moved]
        self.grid = Grid.choose(deal, options.accuracy, options.numerics, max(domains, key=lambda domain: domain.far))

    def cs01(self, split: bool, book: Book | None = None) -> list[Cs01]:
        task = Cs01Task(self.widening, self.grid, tolerance_of_cs01s(self.widening.deal, self._accuracy), split, book)
        main = Spreads(task, self._paths)
        return [main, NameSpreads(task, self._paths_by_name or own_paths(main))] if is_uneven(self._deal) else [main]

    def defaults(self, names: Sequence[int], book: Book | None = None) -> list[Defaults]:
        task = self._deal, self.grid, np.array(names), Tolerance(self._accuracy, 0.5), book, self._paths
        if not is_by_name(self._deal):
            return [PoolDefaults(*task)]
        typical = TypicalDefaults(*task)
        paths = self._paths_by_name or own_paths(typical)
        return [typical, NameDefaults(typical, self.widening.moves.before_default, paths)]
