"""Lets a long computation on a thread notice that nobody waits for it any more."""

import threading
from concurrent.futures import CancelledError

_this_thread = threading.local()


def watch(abandoned: threading.Event) -> None:
    """Makes this thread's work stop once the event is set."""
    _this_thread.abandoned = abandoned


def stop_if_abandoned() -> None:
    """Call it between the parts of a long batch. Signals reach the main thread only, and would leave others running."""
    abandoned = getattr(_this_thread, "abandoned", None)
    if abandoned and abandoned.is_set():
        raise CancelledError
