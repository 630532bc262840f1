"""What a result's own methods call."""

from dataclasses import dataclass
from typing import TYPE_CHECKING

from solver.schema.base import Output
from solver.views import export, notebook, report, text

if TYPE_CHECKING:
    from matplotlib.figure import Figure
    from pandas import DataFrame


@dataclass(frozen=True)
class Views:
    result: Output

    def text(self) -> str:
        return text.as_text(report.brief(self.result))

    def html(self) -> str:
        return notebook.as_html(report.blocks(self.result))

    def frame(self, table: str | None) -> "DataFrame":
        return export.as_frame(self.result, table)

    def plot(self, figure: "Figure | None") -> "Figure":
        from solver.views.plots import plot  # Matplotlib takes a second to load

        return plot(self.result, figure)
