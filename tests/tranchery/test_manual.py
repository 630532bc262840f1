"""Runs the manual's examples. Those of the HTTP API are run in tests/app."""

import os
import re
import subprocess
import sys
from pathlib import Path

import pytest

from solver.files import read_constituents
from tests.harness import environment

ROOT = Path(__file__).parents[2]
INTERPRETERS = {"sh": ["bash", "-euc"], "python": [sys.executable, "-W", "error", "-c"]}


def blocks(page):
    return re.findall(r"^```(\w+)\n(.*?)^```", (ROOT / "docs" / page).read_text("utf-8"), re.MULTILINE | re.DOTALL)


@pytest.mark.parametrize(
    ("language", "code"),
    [
        pytest.param(*block, id=f"{page}-{number}")
        for page in (
            "cli.md",
            "files.md",
            "market-data.md",
            "requests.md",
            "risk.md",
            "calibration.md",
            "marks.md",
            "../README.md",
        )
        for number, block in enumerate(blocks(page))
        if block[0] in INTERPRETERS
    ],
)
def test_an_example_runs(language, code, service_url):
    path = os.pathsep.join([str(Path(sys.executable).parent), os.environ["PATH"]])
    run = subprocess.run(
        [*INTERPRETERS[language], code.replace("http://127.0.0.1:8000", service_url)],
        cwd=ROOT,
        env=environment({"url": service_url, "PATH": path, "NO_PROXY": "127.0.0.1"}),
        capture_output=True,
        text=True,
        check=False,
    )
    assert run.returncode == 0, run.stderr
    assert run.stdout


def test_the_sample_file_reads_as_it_looks():
    (sample,) = (code for language, code in blocks("files.md") if language == "csv")
    names = read_constituents(sample.encode()).portfolio.names
    assert [(name.spread_bp, name.recovery, name.weight) for name in names] == [(45.5, 0.4, 1e7), (1250.25, 0.25, 5e6)]
