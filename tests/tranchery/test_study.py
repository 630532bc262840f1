import json

import pytest
from typer.testing import CliRunner

from solver.studies import convergence, grading
from tranchery.cli import cli
from tranchery.cli.study_plots import plot


@pytest.mark.slow
def test_a_study_prints_its_table_and_writes_its_plot(tmp_path):
    table = CliRunner().invoke(cli, ["study", "stability", "--out", str(tmp_path / "new")])
    assert table.exit_code == 0
    assert "doubly implicit" in table.stdout
    assert (tmp_path / "new" / "stability.png").read_bytes().startswith(b"\x89PNG")
    rows = json.loads(CliRunner().invoke(cli, ["study", "stability", "--out", str(tmp_path), "--json"]).stdout)["rows"]
    assert rows[0]["bound"] == 1


def test_a_folder_that_cannot_be_made_is_refused(tmp_path):
    (tmp_path / "file").touch()
    refused = CliRunner().invoke(cli, ["study", "grading", "--out", str(tmp_path / "file")])
    assert refused.exit_code == 2
    assert "--out" in refused.stderr


@pytest.mark.parametrize(
    ("study", "lines"), [(lambda: convergence(levels=2, paths=32), 9), (lambda: grading(paths=(64, 64)), 3)]
)
def test_a_plot_has_a_line_for_each_series(study, lines):
    assert [len(axes.lines) for axes in plot(study()).axes] == [lines, lines]


def test_threads_change_no_figure():
    assert grading(paths=(64, 64), threads=1) == grading(paths=(64, 64), threads=3)
    assert convergence(levels=2, paths=32, threads=1) == convergence(levels=2, paths=32, threads=3)
