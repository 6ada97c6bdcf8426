"""Shorten the start and the end of the command's own process. A library must not do these."""

import atexit
import gc
import os

OBJECTS_PER_COLLECTION = 500_000


def tune_process() -> None:
    """Before any command runs."""
    from trafficeq.running import second_process

    # Collecting the libraries' objects on the way out would take a third of a second.
    atexit.register(gc.freeze)
    # NumPy's idle threads sleep after 2**16 cycles. By default they spin for a tenth of a second.
    os.environ.setdefault("OPENBLAS_THREAD_TIMEOUT", "16")
    second_process.is_allowed = True


def collect_seldom() -> None:
    """For a command of one solve, which ends before garbage can pile up."""
    gc.set_threshold(OBJECTS_PER_COLLECTION)
