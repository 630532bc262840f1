"""Keeps a command's start and end short: a small job takes far less time than its libraries take to load."""

import atexit
import gc
import os

_USUAL_THRESHOLDS = gc.get_threshold()
_OBJECTS_OF_A_START = 500_000  # more than the imports make, and hardly any of theirs is garbage


def hurry() -> None:
    gc.set_threshold(_OBJECTS_OF_A_START)
    atexit.register(gc.freeze)  # the last collection would only free what the system is about to
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")  # its threads spin as they start, and batches have their own


def settle() -> None:
    """Once the libraries are in, garbage is collected as usual, without looking through them again."""
    if gc.get_threshold()[0] == _OBJECTS_OF_A_START:
        gc.freeze()
        gc.set_threshold(*_USUAL_THRESHOLDS)
