"""Lets a long computation on a thread notice that nobody waits for it any more."""

import threading
from collections.abc import Callable
from concurrent.futures import CancelledError

_this_thread = threading.local()


def watch(is_abandoned: Callable[[], bool] | None) -> None:
    """Makes this thread's work stop once that is true."""
    _this_thread.is_abandoned = is_abandoned


def stop_if_abandoned() -> None:
    """Call it between the parts of long work. Signals reach the main thread only, and would leave others running."""
    is_abandoned = getattr(_this_thread, "is_abandoned", None)
    if is_abandoned and is_abandoned():
        raise CancelledError
