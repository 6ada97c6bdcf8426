"""Share jobs between threads, and give each its scratch space, as kernels do not allocate."""

import threading
from collections import deque
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from typing import Any, Self

import numpy as np

from trafficeq.assignment.kernels.search import new_labels
from trafficeq.base.limits import usable_cores


class WorkerPool:
    """The caller works too, so a short list need not wait for a helper to wake."""

    def __init__(self, threads: int | None) -> None:
        self._helpers = (threads or usable_cores()) - 1
        self._executor = ThreadPoolExecutor(max(self._helpers, 1))

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *raised: object) -> None:
        self._executor.shutdown()

    def map(self, work: Callable[[Any], Any], jobs: Sequence[Any]) -> list[Any]:
        waiting, results = deque(range(len(jobs))), [None] * len(jobs)

        def work_through() -> None:
            while True:
                try:
                    position = waiting.popleft()
                except IndexError:
                    return
                results[position] = work(jobs[position])

        helpers = min(self._helpers, len(jobs) - 1)
        helping = [self._executor.submit(work_through) for _ in range(helpers)]
        work_through()
        for helper in helping:
            if not helper.cancel():
                helper.result()
        return results

    def map_between(
        self,
        first: Callable[[Any], Any],
        work: Callable[[Any, Any], Any],
        last: Callable[[Any], None] | None,
        jobs: Sequence[Any],
    ) -> None:
        """`last(work(job, first(job)))`. The calls of `first` run one at a time and in order.

        So do those of `last`, each in the thread that did the work.
        """
        waiting, turn = iter(enumerate(jobs)), threading.Lock()
        has_ended = [threading.Event() for _ in jobs]

        def next_job(_: Any) -> None:
            position = -1
            try:
                with turn:
                    position, job = next(waiting)
                    begun = first(job)
                done = work(job, begun)
                if last:
                    if position:
                        has_ended[position - 1].wait()
                    last(done)
            finally:
                has_ended[position].set()

        self.map(next_job, jobs)


class ScratchPool(threading.local):
    def __init__(self, vertex_count: int) -> None:
        self.labels = new_labels(vertex_count)
        self._arrays: dict[str, Any] = {}

    def array(self, name: str, size: int, dtype: Any, make: Any = np.empty) -> Any:
        """An array of at least this size, holding whatever was left in it."""
        if name not in self._arrays or len(self._arrays[name]) < size:
            self._arrays[name] = make(size + size // 2, dtype)
        return self._arrays[name]

    def zeros(self, name: str, size: int, dtype: Any) -> Any:
        """For kernels that leave the array as they found it."""
        return self.array(name, size, dtype, np.zeros)

    def keep(self, name: str, array: Any) -> None:
        """Take this array in exchange for the one of that name."""
        self._arrays[name] = array
