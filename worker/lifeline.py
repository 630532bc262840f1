"""How a child process tells its supervisor that it has started, or why it cannot. Only the standard library is used."""

import os
import traceback
from collections.abc import Iterator
from contextlib import contextmanager, suppress

VARIABLE = "TRANCHERY_LIFELINE"
"""Holds the descriptor of a pipe to the supervisor."""
READY = "ready"
LONGEST_REPORT = 500


def report_ready() -> None:
    _report(READY)


@contextmanager
def reporting_failure() -> Iterator[None]:
    """Import the rest inside it, since a library of the wrong version is the usual cause."""
    try:
        yield
    except Exception as error:
        _report(" ".join("".join(traceback.format_exception_only(error)).split()))
        raise


def _report(text: str) -> None:
    """Only the first report counts."""
    if descriptor := os.environ.pop(VARIABLE, None):
        with suppress(OSError):
            os.write(int(descriptor), text.encode(errors="replace")[:LONGEST_REPORT])
            os.close(int(descriptor))
