"""Shortens a first run, which is mostly compiling. Numba compiles on one core, so a second process takes another.

Run as a program, this module compiles kernels into the cache, starting from those that a mark needs last. The job
compiles from its own end, and finds the rest ready.
"""

import gc
import subprocess
import sys
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from dataclasses import replace
from pathlib import Path

import numpy as np

from solver.numerics.lanes import GROUP
from solver.spde.kernel import running_totals


@contextmanager
def while_compiling(on_first: Callable[[], object] = lambda: None) -> Iterator[None]:
    """Calls `on_first` if a kernel has to be compiled. It is for a process of our own, as it freezes the collector."""
    try:
        from numba.core.event import Listener, install_listener
    except ImportError:
        yield
        return

    class Compiles(Listener):  # type: ignore[misc]  # Numba has no types
        """Compiling makes millions of objects and little garbage: collecting it would take a tenth of the time."""

        depth, has_begun = 0, False

        def on_start(self, _: object) -> None:
            self.depth += 1
            gc.disable()
            if not self.has_begun:
                self.has_begun = True
                on_first()

        def on_end(self, _: object) -> None:
            self.depth -= 1
            if not self.depth:
                gc.freeze()
                gc.enable()

    with install_listener("numba:compile", Compiles()):
        yield


@contextmanager
def helped(on_first: Callable[[], object], name_by_name: bool, second_core: bool) -> Iterator[None]:
    """As `while_compiling`, with the second process if it may have a core. That ends when this does."""
    with ExitStack() as stack:

        def begin() -> None:
            on_first()
            if second_core:
                command = [sys.executable, "-m", __name__, *["name-by-name"] * name_by_name]
                nowhere = subprocess.DEVNULL
                with suppress(OSError):
                    helper = subprocess.Popen(
                        command, cwd=Path(__file__).parents[1], stdin=nowhere, stdout=nowhere, stderr=nowhere
                    )
                    stack.enter_context(helper)
                    stack.callback(helper.kill)  # the cache's files are written whole or not at all

        with while_compiling(begin):
            if name_by_name:  # an empty cache then shows now, and the second process loads while this one does
                running_totals(0.0, np.zeros((1, 1), np.float32))
            yield


def compile_from_the_end(name_by_name: bool) -> None:
    """By calls that are as small as can be, with the types that a job has at the default accuracy."""
    from solver.copula.law import by_name
    from solver.copula.names import Names
    from solver.credit.loss.lattice import Lattice
    from solver.credit.loss.slices import Slices
    from solver.mlmc.paths import PathLaw, coarsened
    from solver.mlmc.sums import Sums
    from solver.mlmc.tilt import TILT_GRID, Tilt
    from solver.spde.mesh import Mesh
    from solver.spde.scheme import Scheme
    from solver.spde.stepper import Stepper
    from solver.spde.steps import Steps

    halves, by_period, chances = np.full(2, 0.5), np.ones((2, 2)), np.full((2, 2, GROUP), 0.1)
    slices, moves = Slices(np.zeros(1), np.full(1, 0.1), 1.0), np.zeros((2, GROUP), np.float32)
    finite = replace(slices, names=2)
    stepper = Stepper(Scheme(0, 0.5), Mesh.uniform(0, 1, 4), Steps.equal(halves.cumsum(), 1), np.float32)
    if name_by_name:
        lattice = Lattice(halves, slices, 0)
        lattice.effects_on_one(by_period[:1])(chances, chances)
        lattice.summed(chances, by_period, None)
        stepper.chances(moves)
    coarsened(moves, 2)
    Sums.of(moves, moves)
    next(PathLaw(halves, 4, 0, np.sqrt(halves), Tilt.towards(np.exp(-(TILT_GRID**2) / 2))).draw(1, 0, 1))
    # About here the two processes meet. These kernels are small, so little is lost where both compile one.
    slices.summed(chances[0], by_period, None)
    if name_by_name:
        finite.summed(chances[0], by_period, None)
        finite.fractions(by_period)
    stepper.absorbed(np.ones(5), moves)
    if name_by_name:
        by_name(Names(by_period / 10, halves[:, None]), 0.5, 0.1)


if __name__ == "__main__":
    with while_compiling():
        compile_from_the_end("name-by-name" in sys.argv)
