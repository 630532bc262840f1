"""Names the code that computes. Only batches of one build may be added up."""

import hashlib
from importlib.metadata import version
from pathlib import Path

import solver

_NUMERICAL_LIBRARIES = ("numpy", "scipy", "numba")


def current_build() -> str:
    """The solver's version and a fingerprint, since an edit or a library can change bits under one version."""
    root = Path(solver.__file__).parent
    fingerprint = hashlib.sha256(" ".join(map(version, _NUMERICAL_LIBRARIES)).encode())
    for source in sorted(root.rglob("*.py")):
        fingerprint.update(source.read_bytes())
    return f"{solver.__version__}+{fingerprint.hexdigest()[:12]}"
