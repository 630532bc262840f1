"""Runs the walkthrough as a user would: outside the checkout, beside an app.py and a worker.py of their own."""

import os
import re
import subprocess
import sys
from pathlib import Path

import pytest

from tests.harness import environment
from tests.tranchery.commands import tranchery
from tests.tranchery.shown import missing

PAGE = (Path(__file__).parents[2] / "docs" / "walkthrough.md").read_text("utf-8")


def blocks(language):
    return re.findall(rf"^```{language}\n(.*?)^```", PAGE, re.MULTILINE | re.DOTALL)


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


def test_by_python_the_hedge_takes_the_cs01_away(run, tmp_path):
    tranchery("examples", tmp_path / "examples")
    last = "from tranchery import Client; print(monday.totals.cs01, hedged.totals.cs01)"
    printed = run(sys.executable, "-W", "error", "-c", "".join([*blocks("python"), last]))
    (before, its_error), (after, error) = figures(printed.splitlines()[-1])
    assert abs(after) < 4 * (error + its_error) < before / 4
    assert (tmp_path / "monday.png").exists()


def test_the_examples_never_replace_a_users_file(tmp_path):
    (tmp_path / "positions.csv").write_text("mine")
    assert "positions.csv differs from ours" in tranchery("examples", tmp_path).stdout
    assert (tmp_path / "positions.csv").read_text() == "mine"
    assert (tmp_path / "quotes.csv").exists()
