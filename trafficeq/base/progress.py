"""How a workflow tells its caller how it is getting on, and is told to stop."""

import threading
from collections.abc import Callable, Iterable
from contextlib import AbstractContextManager, nullcontext
from typing import Any

Progress = Callable[[int, float, float], None]  # iteration, seconds, relative gap
Watch = Callable[[str], Progress]  # called with each run's name as it starts
Preview = Callable[[Any], None]  # is shown rough flows by [class, link], long before the last
Tally = Callable[[int, int], None]  # cases done, of how many


class Observer:
    """This one shows nothing and never interrupts. A terminal or a page overrides what it shows."""

    interrupt: threading.Event | None = None  # setting it ends the work, and keeps what is done

    def doing(self, text: str) -> None:
        """A step begins."""

    def status(self, text: str) -> None:
        """How far a step has come. It is said often, so not each one need be shown."""

    def warn(self, warnings: Iterable[str]) -> None:
        """Doubts that the user should see before the long work starts."""

    def watch(self, name: str) -> Progress:
        return lambda iteration, seconds, gap: None

    def tally(self, noun: str) -> Tally:
        return lambda done, total: None

    def interruptible(self) -> AbstractContextManager[None]:
        """Inside, the user can set `interrupt`."""
        return nullcontext()

    @property
    def is_interrupted(self) -> bool:
        return self.interrupt is not None and self.interrupt.is_set()


SILENT = Observer()
