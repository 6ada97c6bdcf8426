"""Run cases on threads, which share one model. Kernels release the interpreter's lock."""

from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from typing import Any

from trafficeq.base.limits import usable_cores
from trafficeq.running.runner import Batch, CaseContext, Future, Runner


class Threads(Runner):
    stops_cases = True

    def __init__(self, cores: int | None = None) -> None:
        self._cores = cores or usable_cores()

    @contextmanager
    def _session(self, batch: Batch) -> Iterator[Callable[[Any], Future]]:
        at_once = min(batch.count, self._cores)
        # Solves that run side by side would talk over one another.
        context = CaseContext(
            self._cores // at_once, batch.interrupt, batch.watch if batch.count == 1 else None
        )
        with ThreadPoolExecutor(at_once, "trafficeq-case") as pool:
            try:
                yield lambda case: pool.submit(batch.work, batch.shared, case, context)
            except BaseException:
                # The pool waits for its threads, so they must be told to give up.
                batch.interrupt.set()
                raise

    def _capacity(self) -> int:
        return self._cores
