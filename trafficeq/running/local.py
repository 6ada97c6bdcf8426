"""Run cases on threads, which share one model. Kernels release the interpreter's lock."""

from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from typing import Any

from trafficeq.assignment.settings import usable_cores
from trafficeq.running.runner import Batch, Future, Runner, Seat


class Threads(Runner):
    stops_cases = True

    def __init__(self, cores: int | None = None) -> None:
        self._cores = cores or usable_cores()

    @contextmanager
    def _session(self, batch: Batch) -> Iterator[Callable[[Any], Future]]:
        abreast = min(batch.count, self._cores)
        # Solves that run side by side would talk over one another.
        seat = Seat(
            self._cores // abreast, batch.interrupt, batch.watch if batch.count == 1 else None
        )
        with ThreadPoolExecutor(abreast, "trafficeq-case") as pool:
            try:
                yield lambda case: pool.submit(batch.work, batch.shared, case, seat)
            except BaseException:
                # The pool waits for its threads, so they must be told to give up.
                batch.interrupt.set()
                raise

    def _room(self) -> int:
        return self._cores
