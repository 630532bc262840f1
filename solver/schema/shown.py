"""How a result presents itself. It asks a presenter, which `solver` supplies from a layer above."""

from collections.abc import Callable
from typing import TYPE_CHECKING, ClassVar, Protocol

from solver.schema.base import Output

if TYPE_CHECKING:
    from matplotlib.figure import Figure
    from pandas import DataFrame


class Presenter(Protocol):
    """One result, in each medium."""

    def text(self) -> str: ...

    def html(self) -> str: ...

    def frame(self, table: str | None) -> "DataFrame": ...

    def plot(self, figure: "Figure | None") -> "Figure": ...


class Shown(Output):
    """Prints as a few short tables, shows as HTML in a notebook, and gives frames and plots."""

    _presenter: ClassVar[Callable[["Shown"], Presenter]]

    @staticmethod
    def present_with(presenter: Callable[["Shown"], Presenter]) -> None:
        Shown._presenter = presenter

    def __repr__(self) -> str:
        return Shown._presenter(self).text()

    __str__ = __repr__

    def _repr_html_(self) -> str:
        return Shown._presenter(self).html()

    def to_frame(self, table: str | None = None) -> "DataFrame":
        """One table, unrounded and in the API's units. An estimate `x` has its error in `x_rmse`.

        Prices have `tranches` (the default), `periods`, `names` and `levels`, and a calibration `parameters` too.
        A mark has `positions` (the default), `totals`, `fits`, `parameters`, `names`, `pools`, `hedges`,
        `quote_hedges`, `scenarios`, `scenario_positions` and `books`; and for the dealers' risk, `base_correlation01`,
        `tenor_cs01`, `tenor_rate01`, `position_risks` and `crif`. A comparison and an explanation have `positions`,
        `totals` and `defaults`. An expectation has `values` and `levels`. A pricing or a mark that was asked for
        it has `loss_distribution`. All have `warnings`.
        """
        return Shown._presenter(self).frame(table)

    def plot(self, figure: "Figure | None" = None) -> "Figure":
        """Draws the main figures with their errors, on a new Matplotlib figure unless one is given."""
        return Shown._presenter(self).plot(figure)
