"""Keep a few cases in flight, and hand back each as it ends: in general, and on threads."""

import logging
import threading
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator, Sequence
from concurrent import futures
from contextlib import AbstractContextManager, contextmanager
from dataclasses import dataclass
from queue import Empty, SimpleQueue
from typing import Any, TypeVar

from trafficeq.base.errors import InputError
from trafficeq.base.limits import usable_cores
from trafficeq.base.progress import Observer, Watch

Shared = TypeVar("Shared")
Case = TypeVar("Case")
Answer = TypeVar("Answer")
Future = futures.Future[Any]

POLL_SECONDS = 0.2  # a wait without a limit would be deaf to Ctrl-C on Windows

log = logging.getLogger("trafficeq")


@dataclass(frozen=True)
class CaseContext:
    """What a runner gives one case to work with."""

    threads: int | None = 1  # None: every core
    interrupt: threading.Event | None = None
    watch: Watch | None = None


@dataclass(frozen=True)
class Batch:
    """What the cases of one run have in common."""

    work: Callable[[Any, Any, CaseContext], Any]
    shared: Any
    count: int
    interrupt: threading.Event
    watch: Watch | None


@dataclass(frozen=True)
class Failure:
    reason: str


LOST = Failure("The cluster was lost.")


class RunnerLostError(Exception):
    """No more cases can be run. The message says why."""


class Runner(ABC):
    # Whether running cases see the caller's interrupt, and so are worth waiting for after it.
    stops_cases: bool

    def run(
        self,
        work: Callable[[Shared, Case, CaseContext], Answer],
        shared: Shared,
        cases: Sequence[Case],
        interrupt: threading.Event | None = None,
        watch: Watch | None = None,
    ) -> Iterator[tuple[int, Answer | Failure]]:
        """Yield each case's position and `work(shared, case, context)`, in the order that they end.

        A case that raises yields a Failure. Once `interrupt` is set, or the cluster is lost, the
        cases that are left are not yielded.
        """
        interrupt = interrupt or threading.Event()
        if not cases or interrupt.is_set():
            return
        try:
            with self._session(Batch(work, shared, len(cases), interrupt, watch)) as submit:
                yield from self._dispatch(submit, cases, interrupt)
        except RunnerLostError as error:
            log.warning("%s", error)

    def run_all(
        self,
        work: Callable[[Shared, Case, CaseContext], Answer],
        shared: Shared,
        cases: Sequence[Case],
        observer: Observer,
        noun: str,
    ) -> list[Answer | Failure]:
        """The answers in order, with LOST for a case that was not run. `noun` names the cases."""
        answers: list[Answer | Failure] = [LOST] * len(cases)
        tally = observer.tally(noun)
        if cases:
            tally(0, len(cases))
        ending = self.run(work, shared, cases, observer.interrupt, observer.watch)
        for done, (position, answer) in enumerate(ending, 1):
            answers[position] = answer
            tally(done, len(cases))
        return answers

    def _dispatch(
        self, submit: Callable[[Any], Future], cases: Sequence[Any], interrupt: threading.Event
    ) -> Iterator[tuple[int, Any]]:
        running: dict[Future, int] = {}
        ended: SimpleQueue[Future] = SimpleQueue()
        started = 0
        while running or started < len(cases):
            if interrupt.is_set():
                if not (running and self.stops_cases):
                    return
            else:
                room = self._capacity()
                while started < len(cases) and len(running) < room:
                    future = submit(cases[started])
                    running[future], started = started, started + 1
                    future.add_done_callback(ended.put)
            try:
                future = ended.get(timeout=POLL_SECONDS)
            except Empty:
                continue
            yield running.pop(future), self._answer(future)

    def _answer(self, future: Future) -> Any:
        try:
            return future.result()
        except InputError as error:
            return Failure(str(error))
        except MemoryError:
            return Failure("Out of memory. Run fewer cases at a time, with fewer threads.")
        except Exception as error:
            log.debug("A case failed.", exc_info=True)
            return Failure(f"{type(error).__name__}: {error}")

    @abstractmethod
    def _session(self, batch: Batch) -> AbstractContextManager[Callable[[Any], Future]]:
        """Make ready for the batch, and give the function that starts one."""

    @abstractmethod
    def _capacity(self) -> int:
        """How many cases may now be in flight."""


class Threads(Runner):
    """They share one model. Kernels release the interpreter's lock."""

    stops_cases = True

    def __init__(self, cores: int | None = None) -> None:
        self._cores = cores or usable_cores()

    @contextmanager
    def _session(self, batch: Batch) -> Iterator[Callable[[Any], Future]]:
        at_once = min(batch.count, self._cores)
        # Solves that run side by side would talk over one another.
        watch = batch.watch if batch.count == 1 else None
        context = CaseContext(self._cores // at_once, batch.interrupt, watch)
        with futures.ThreadPoolExecutor(at_once, "trafficeq-case") as pool:
            try:
                yield lambda case: pool.submit(batch.work, batch.shared, case, context)
            except BaseException:
                # The pool waits for its threads, so they must be told to give up.
                batch.interrupt.set()
                raise

    def _capacity(self) -> int:
        return self._cores
