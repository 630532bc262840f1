"""Runs the manual's examples. Those of the HTTP API are run in tests/app."""

import os
import subprocess
import sys
from pathlib import Path

import pytest

from tests.harness import environment
from tests.tranchery.shown import examples, missing
from tranchery_readers import read_constituents

ROOT = Path(__file__).parents[2]
ELSEWHERE = "api.md", "operation.md", "recipes.md", "walkthrough.md"
PAGES = [page for page in (ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))) if page.name not in ELSEWHERE]


@pytest.mark.parametrize(
    ("language", "code", "shown"),
    [
        pytest.param(*block, id=f"{page.name}-{number}")
        for page in PAGES
        for number, block in enumerate(examples(page.read_text("utf-8")))
        if block[0] in ("sh", "python")
    ],
)
@pytest.mark.filterwarnings("error")
def test_an_example_prints_what_its_page_shows(language, code, shown, service_url, monkeypatch, capfd):
    """Python runs in this process, which saves a second's imports each time. The walkthrough's test starts afresh."""
    path = os.pathsep.join([str(Path(sys.executable).parent), os.environ["PATH"]])
    monkeypatch.setattr(os, "environ", environment({"url": service_url, "PATH": path, "NO_PROXY": "127.0.0.1"}))
    monkeypatch.chdir(ROOT)
    code = code.replace("http://127.0.0.1:8000", service_url)
    if language == "python":
        exec(code, {"__name__": "__main__"})
    else:
        subprocess.run(["bash", "-euc", code], env=os.environ | {"PYTHONUTF8": "1"}, check=True)
    printed, errors = capfd.readouterr()
    assert printed
    assert not missing(shown, printed + errors), printed


@pytest.mark.parametrize(
    ("printed", "agrees"),
    [
        ("0-3%  -4,396,100 ± 2,500   43.97%  yes", True),
        ("0-3%  -4,424,500 ± 2,800   43.95%  yes", False),
        ("0-3%  -4,394,500 ± 28,000  43.95%  yes", False),
        ("0-3%  -4,394,500 ± 2,800   45.00%  yes", False),
        ("0-3%  -4,394,500 ± 2,800   43.95%  no", False),
        ("0-4%  -4,394,500 ± 2,800   43.95%  yes", False),
    ],
)
def test_a_shown_line_agrees_only_within_its_errors(printed, agrees):
    assert (not missing("────\n0-3%  -4,394,500 ± 2,800  43.95%  yes\n…", f"Title\n{printed}")) == agrees


def test_the_sample_file_reads_as_it_looks():
    (sample,) = (
        code for language, code, _ in examples((ROOT / "docs/files.md").read_text("utf-8")) if language == "csv"
    )
    names = read_constituents(sample.encode()).portfolio.names
    assert [(name.spread_bp, name.recovery, name.weight) for name in names] == [(45.5, 0.4, 1e7), (1250.25, 0.25, 5e6)]
