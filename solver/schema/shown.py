"""How a result presents itself. The work is done in `solver.views`, which loads on first use."""

from typing import TYPE_CHECKING

from solver.schema.base import Output

if TYPE_CHECKING:
    from matplotlib.figure import Figure
    from pandas import DataFrame


class Shown(Output):
    """Prints as a short table, shows as HTML in a notebook, and gives frames and plots."""

    def __repr__(self) -> str:
        from solver.views import report, tables

        return tables.as_text(report.brief(self))

    __str__ = __repr__

    def _repr_html_(self) -> str:
        from solver.views import report, tables

        return tables.as_html(report.blocks(self))

    def to_frame(self, table: str | None = None) -> "DataFrame":
        """One table, unrounded and in the API's units. An estimate `x` has its error in `x_rmse`.

        Prices have `tranches` (the default), `periods`, `names` and `levels`, and a calibration `parameters` too.
        A mark has `positions` (the default), `totals`, `fits`, `parameters` and `names`. All have `warnings`.
        """
        from solver.views.export import as_frame

        return as_frame(self, table)

    def plot(self, figure: "Figure | None" = None) -> "Figure":
        """Draws the main figures with their errors, on a new Matplotlib figure unless one is given."""
        from solver.views.plots import plot

        return plot(self, figure)
