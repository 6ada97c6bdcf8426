"""Shorten the start and the end of the command's own process. A library must not do these."""

import atexit
import gc
import importlib
import sys
from types import ModuleType
from typing import Any

from trafficeq.running import second_process

OBJECTS_PER_COLLECTION = 500_000
# Numba imports this only to learn that it is there, and most of SciPy comes with it.
BLAS = "scipy.linalg.cython_blas"


def hasten() -> None:
    # Collecting the libraries' objects on the way out would take a third of a second.
    atexit.register(gc.freeze)
    sys.modules.setdefault(BLAS, _Deferred(BLAS))
    second_process.is_allowed = True


def collect_seldom() -> None:
    """For a command of one solve, which ends before garbage can pile up."""
    gc.set_threshold(OBJECTS_PER_COLLECTION)


class _Deferred(ModuleType):
    """A module that is imported once something in it is asked for."""

    def __getattr__(self, name: str) -> Any:
        if name in ("__file__", "__path__"):  # asked of every module, by `inspect` among others
            raise AttributeError(name)
        if sys.modules.get(self.__name__) is self:
            del sys.modules[self.__name__]
        return getattr(importlib.import_module(self.__name__), name)
