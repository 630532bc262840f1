"""A kernel compiles whatever the state of its cache. A file in a folder's place makes it unwritable, even for root."""

import os
import subprocess
import sys

import pytest

KERNELS = """
from solver.numerics.arrays import compiled
from solver.numerics.kernel_cache import has_filled_cache

@compiled
def double(x):
    return 2 * x

@compiled
def square(x):
    return x * x

print(double(square(3)), "compiled" if double.stats.cache_misses else "loaded", *["and saved"] * has_filled_cache())
"""
READ_ONLY = """
import errno, tempfile
def refuse(*_, **__):
    raise OSError(errno.EROFS, "Read-only file system")
tempfile.TemporaryFile = refuse  # how Numba tries a folder
"""


@pytest.fixture
def run(tmp_path):
    (tmp_path / "kernels.py").write_text(KERNELS)
    (tmp_path / "__pycache__").touch()
    (tmp_path / "home").touch()

    def start(before="", cache=""):
        places = {"HOME": tmp_path / "home", "XDG_CACHE_HOME": tmp_path / "home", "NUMBA_CACHE_DIR": cache}
        command = [sys.executable, "-c", f"{before}\nimport kernels"]
        done = subprocess.run(command, cwd=tmp_path, env=os.environ | places, capture_output=True, text=True)
        return done.stdout.strip(), done.stderr.splitlines()

    return start


def test_no_writable_folder(run):
    output, (notice,) = run()
    assert (output, "NUMBA_CACHE_DIR" in notice) == ("18 compiled", True)


@pytest.mark.slow
def test_a_damaged_cache_is_mended_and_a_read_only_one_is_used(run, tmp_path):
    cache = tmp_path / "cache"
    assert run(cache=cache) == ("18 compiled and saved", [])
    for file in (*cache.rglob("*double*.nbi"), *cache.rglob("*square*.nbc")):
        file.write_bytes(b"")
    output, (notice,) = run(cache=cache)
    assert (output, "damaged" in notice) == ("18 compiled and saved", True)
    assert run(READ_ONLY, cache) == ("18 loaded", [])


@pytest.mark.parametrize(
    ("change", "notices"),
    [
        ("del caching.CompileResultCacheImpl", 1),
        ("del caching.Cache._load_overload, caching.Cache.flush", 1),
        ("del caching.Cache._guard_against_spurious_io_errors", 2),
    ],
)
@pytest.mark.slow
def test_a_numba_with_other_internals_costs_only_a_compile(run, tmp_path, change, notices):
    output, said = run(f"from numba.core import caching; {change}", tmp_path / "cache")
    assert (output[:11], len(said)) == ("18 compiled", notices), said
