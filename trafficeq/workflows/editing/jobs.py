"""Work that takes a while, each piece on its own thread and known by its id."""

import secrets
import threading
from collections.abc import Callable
from concurrent.futures import FIRST_COMPLETED, Future, wait
from typing import Any

from trafficeq.base.progress import Progress

UNCOLLECTED = 20  # finished jobs that are kept for a page that has not yet asked
LAST_WAIT = 5.0  # s


class StoppedError(Exception):
    """A later job has taken this one's place, or the editor is closing."""


class Job:
    def __init__(self) -> None:
        self.id, self.progress = secrets.token_hex(8), ""
        self.interrupt, self.outcome = threading.Event(), Future[Any]()
        self._provisional = Future[Any]()

    def check(self) -> None:
        if self.interrupt.is_set():
            raise StoppedError

    def watch(self, name: str) -> Progress:
        def note(iteration: int, seconds: float, gap: float) -> None:
            self.progress = f"Solving: iteration {iteration}, gap {gap:.0e}, {seconds:.0f} s"

        return note

    def offer(self, provisional: Any) -> None:
        """Something to show until the job ends. A job offers at most one."""
        self._provisional.set_result(provisional)

    def take_provisional(self) -> Any:
        """What was offered, once, and otherwise None."""
        if not (offered := self._provisional).done():
            return None
        self._provisional = Future()
        return offered.result()

    def has_ended(self, seconds: float) -> bool:
        """Waits so long for it, or until it offers something."""
        wait([self.outcome, self._provisional], seconds, FIRST_COMPLETED)
        return self.outcome.done()


class Jobs:
    def __init__(self) -> None:
        self._jobs, self._latest, self._lock = dict[str, Job](), dict[str, str](), threading.Lock()

    def start(self, work: Callable[[Job], Any], purpose: str = "") -> Job:
        """It stops the one before it with the same `purpose`, and no other."""
        job = Job()
        with self._lock:
            if earlier := self._jobs.get(self._latest.get(purpose, "")):
                earlier.interrupt.set()
            ended = [each for each in self._jobs.values() if each.outcome.done()]
            for each in ended[:-UNCOLLECTED]:
                del self._jobs[each.id]
            self._jobs[job.id] = job
            if purpose:
                self._latest[purpose] = job.id
        threading.Thread(target=_run, args=[work, job], daemon=True).start()
        return job

    def find(self, job: str) -> Job | None:
        return self._jobs.get(job)

    def latest(self, purpose: str) -> Job | None:
        return self.find(self._latest.get(purpose, ""))

    def collect(self, job: Job) -> Any:
        """Wait for its result, or raise what it raised."""
        try:
            return job.outcome.result()
        finally:
            with self._lock:
                self._jobs.pop(job.id, None)

    def stop(self) -> None:
        for job in list(self._jobs.values()):
            job.interrupt.set()

    def finish(self) -> None:
        """Give files that are being written the time to end."""
        wait([job.outcome for job in list(self._jobs.values())], LAST_WAIT)


def _run(work: Callable[[Job], Any], job: Job) -> None:
    try:
        job.outcome.set_result(work(job))
    except Exception as error:  # whoever collects the job gets it
        job.outcome.set_exception(error)
