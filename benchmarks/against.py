"""This checkout beside another commit: each in a process of its own, on one thread, taking turns seed by seed."""

import io
import json
import os
import statistics
import subprocess
import sys
import tarfile
import tempfile
from contextlib import contextmanager
from pathlib import Path

from benchmarks.cases import CDX_MARK, FLAT_MARK, ITRAXX, JUMPS, MARK, with_rho
from benchmarks.timing import seeded, timed

ROOT = Path(__file__).parents[1]
# It has to run on every commit, and the first had no threads.
PRICER = """
import inspect, json, sys, time, solver
options = {"threads": 1} if "threads" in inspect.signature(solver.price).parameters else {}
for line in sys.stdin:
    request, start = json.loads(line), time.process_time()
    (solver.mark if "positions" in request else solver.price)(request, **options)
    print(time.process_time() - start, flush=True)
"""


def in_tree(tree):
    return os.environ | {"PYTHONPATH": str(tree)}


@contextmanager
def pricer(tree):
    """Gives a function from a request to its seconds of processor time."""
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "text": True}
    with subprocess.Popen([sys.executable, "-c", PRICER], cwd=tree, env=in_tree(tree), **pipes) as process:

        def seconds(request):
            print(json.dumps(request), file=process.stdin, flush=True)
            return float(process.stdout.readline())

        yield seconds


def command(tree):
    line = [sys.executable, "-m", "tranchery", "price", "examples/paper.json"]
    return timed(lambda: subprocess.run(line, cwd=tree, env=in_tree(tree), check=True, capture_output=True))[0]


def first_mark(tree):
    """The walkthrough's mark, from an empty cache and on all the cores."""
    files = {"portfolio": "constituent_curves", "quotes": "quotes", "positions": "positions", "curve": "curve"}
    line = [sys.executable, "-m", "tranchery", "mark", "--date", "2022-12-05"]
    line += [f"--{option}=examples/{name}.csv" for option, name in files.items()]
    with tempfile.TemporaryDirectory() as cache:
        settings = in_tree(tree) | {"NUMBA_CACHE_DIR": cache}
        return timed(lambda: subprocess.run(line, cwd=tree, env=settings, check=True, capture_output=True))[0]


def show(title, pairs):
    theirs, ours = map(statistics.mean, zip(*pairs, strict=True))
    print(f"{title:38} {theirs:8.3f} {ours:8.3f} {theirs / ours:8.2f}", flush=True)


def compare(commit, seeds):
    archive = subprocess.run(["git", "archive", commit], cwd=ROOT, check=True, stdout=subprocess.PIPE).stdout
    with tempfile.TemporaryDirectory() as other:
        with tarfile.open(fileobj=io.BytesIO(archive)) as files:
            files.extractall(other, filter="data")
        print(f"{'mean seconds':38} {commit[:8]:>8} {'here':>8} {'ratio':>8}")
        with pricer(other) as theirs, pricer(ROOT) as ours:
            theirs(ITRAXX), ours(ITRAXX), ours(JUMPS)  # compiles
            for title, there, here, runs in (
                ("iTraxx", ITRAXX, ITRAXX, 5 * seeds),
                ("iTraxx there, and with jumps here", ITRAXX, JUMPS, seeds),
                ("iTraxx at ρ = 0.85", with_rho(0.85), with_rho(0.85), max(seeds // 10, 1)),
            ):
                show(title, [(theirs(seeded(there, seed)), ours(seeded(here, seed))) for seed in range(1, runs + 1)])
            if (
                subprocess.run(
                    ["git", "cat-file", "-e", f"{commit}:solver/jobs/mark"], cwd=ROOT, capture_output=True
                ).returncode
                == 0
            ):
                theirs(MARK), ours(MARK)  # compiles
                for title, mark, runs in (
                    ("the benchmark's mark", MARK, max(seeds // 4, 1)),
                    ("on names without curves", FLAT_MARK, max(seeds // 4, 1)),
                    ("CDX IG45, with four maturities", CDX_MARK, max(seeds // 10, 1)),
                ):
                    show(title, [(theirs(seeded(mark, seed)), ours(seeded(mark, seed))) for seed in range(1, runs + 1)])
        command(other), command(ROOT)
        show("tranchery price examples/paper.json", [(command(other), command(ROOT)) for _ in range(seeds // 4 + 1)])
        if (Path(other) / "examples/positions.csv").exists():
            show("the first tranchery mark", [(first_mark(other), first_mark(ROOT)) for _ in range(2)])
