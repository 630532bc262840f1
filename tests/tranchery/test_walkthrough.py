"""Runs the walkthrough and the recipes as a user would: outside the checkout, beside their own app.py."""

import os
import re
import subprocess
import sys
from pathlib import Path

import pytest
from nbclient import NotebookClient
from nbformat.v4 import new_code_cell, new_notebook

from tests.harness import environment
from tests.tranchery.commands import tranchery
from tests.tranchery.shown import missing

pytestmark = pytest.mark.slow

DOCS = Path(__file__).parents[2] / "docs"


def blocks(language, page="walkthrough.md"):
    return re.findall(rf"^```{language}\n(.*?)^```", (DOCS / page).read_text("utf-8"), re.MULTILINE | re.DOTALL)


def figures(text):
    pairs = re.findall(r"(-?[\d,.]+) ± ([\d,.]+)", text)
    return [[float(number.rstrip(",.").replace(",", "")) for number in pair] for pair in pairs]


@pytest.fixture
def run(tmp_path):
    for name in ("app", "worker"):
        (tmp_path / f"{name}.py").write_text(f"raise SystemExit('the user\\'s {name}.py was imported')")
    path = os.pathsep.join([str(Path(sys.executable).parent), os.environ["PATH"]])
    settings = environment({"PATH": path}) | {"PYTHONPATH": str(tmp_path), "MPLBACKEND": "agg", "PYTHONUTF8": "1"}

    def run(*command):
        done = subprocess.run(command, cwd=tmp_path, env=settings, capture_output=True, encoding="utf-8", check=False)
        assert done.returncode == 0, done.stderr
        return done.stdout

    return run


def test_by_command_line_it_prints_what_the_page_shows(run, tmp_path):
    printed = run("bash", "-euc", "".join(blocks("sh")))
    assert blocks("text")
    assert not [line for shown in blocks("text") for line in missing(shown, printed)], printed
    assert (tmp_path / "monday.xlsx").exists()


def test_by_command_line_a_whole_book_is_one_command(run, tmp_path):
    tranchery("examples", tmp_path / "examples")
    assert "CDX HY39" in run("bash", "-euc", "".join(x for x in blocks("sh", "recipes.md") if "curl" not in x))
    assert (tmp_path / "book.xlsx").exists()
    assert ",Risk_BaseCorr,CDX HY," in (tmp_path / "crif.csv").read_text()


def test_in_a_jupyter_kernel_the_python_of_both_pages_does_what_they_say(tmp_path):
    tranchery("examples", tmp_path / "examples")
    cells = [new_code_cell(code) for page in ("walkthrough.md", "recipes.md") for code in blocks("python", page)]
    NotebookClient(new_notebook(cells=cells), resources={"metadata": {"path": tmp_path}}).execute()
    shown = ["".join(each.get("text") or each.data["text/html"] for each in cell.outputs) for cell in cells]
    walked, book, hedged, dealers, what_if, bespoke, explained, booked = shown

    assert ("Equity carry" in walked, (tmp_path / "monday.png").exists()) == (True, True)
    assert "<table" in book
    assert "<table" in explained
    (before, its_error), (after, error) = figures(hedged)
    assert abs(after) < 4 * (error + its_error) < before / 4
    assert "base correlation 51" in dealers
    assert figures(what_if)[0][0] == pytest.approx(0.25 * 87.56 * before, rel=0.1)
    assert re.search(r"Upfront (16|17)\.", bespoke)  # the copula gives 17.0% on the same base correlations
    assert figures(booked)[0][0] == pytest.approx(-588_000, rel=0.03)


def test_the_examples_never_replace_a_users_file(tmp_path):
    (tmp_path / "positions.csv").write_text("mine")
    assert "positions.csv differs from ours" in tranchery("examples", tmp_path).stdout
    assert (tmp_path / "positions.csv").read_text() == "mine"
    assert (tmp_path / "quotes.csv").exists()
