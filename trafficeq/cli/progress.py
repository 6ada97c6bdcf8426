"""Show how a run is getting on, and let Ctrl-C end it in good order."""

import logging
import signal
import sys
import threading
import time
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager, suppress

from trafficeq.base.progress import Observer, Progress, Tally
from trafficeq.cli import terminal

LOG_SECONDS = 5.0  # between the lines of progress that go to a file or a pipe
BAR_WIDTH = 24
STOPPING = "Stopping, and keeping the flows so far. Ctrl-C again drops them."
STOPPED = "Stopped. Nothing was written, and any earlier results are as they were."

Show = Callable[[str], None]


class Display(Observer):
    """One live line on a terminal, and elsewhere a plain line now and then."""

    def __init__(self, show: Show, stopping: str = STOPPING, every: float = 0.0) -> None:
        self._show, self._stopping, self._every = show, stopping, every
        self._status_due = 0.0

    def warn(self, warnings: Iterable[str]) -> None:
        terminal.warn(warnings)

    @contextmanager
    def interruptible(self) -> Iterator[None]:
        """The first Ctrl-C sets `interrupt`. A second one stops the command at once."""
        self.interrupt = interrupt = threading.Event()
        if threading.current_thread() is not threading.main_thread():
            yield
            return

        def on_signal(*_: object) -> None:
            signal.signal(signal.SIGINT, signal.default_int_handler)
            interrupt.set()
            # The signal may have cut into a write to this very stream, which then refuses another.
            with suppress(RuntimeError):
                terminal.note(self._stopping)

        earlier = signal.signal(signal.SIGINT, on_signal)
        try:
            yield
        finally:
            signal.signal(signal.SIGINT, earlier)

    def doing(self, text: str) -> None:
        self._show(terminal.printable(text))

    def status(self, text: str) -> None:
        if time.monotonic() >= self._status_due:
            self._status_due = time.monotonic() + self._every
            self.doing(text)

    def watch(self, name: str) -> Progress:
        """Announce a solve, and return the receiver of its progress."""
        self.doing(f"Solving {name}")
        self._status_due = 0.0
        return lambda iteration, seconds, gap: self.status(
            f"Solving {name}: iteration {iteration:,}, gap {gap:.1e}, {seconds:.0f} s"
        )

    def tally(self, noun: str) -> Tally:
        """Return the receiver of how many cases are done, which draws a bar with the time left."""
        first: tuple[float, int] | None = None
        due = 0.0

        def count(done: int, total: int) -> None:
            nonlocal first, due
            now = time.monotonic()
            # Cases that an earlier run finished say nothing about the pace.
            began, done_before = first = first or (now, done)
            if now < due and done < total:
                return
            bar = "#" * (BAR_WIDTH * done // max(total, 1))
            line = f"[{bar:-<{BAR_WIDTH}}] {done:,} of {total:,} {noun}"
            if done_before < done < total:
                left = (now - began) / (done - done_before) * (total - done)
                line, due = f"{line}, about {_duration(left)} remaining", now + self._every
            self.doing(line)

        return count


@contextmanager
def display(*, quiet: bool, stopping: str = STOPPING, stopped: str = STOPPED) -> Iterator[Display]:
    try:
        if quiet:
            logging.getLogger("trafficeq").setLevel(logging.WARNING)
            yield Display(lambda text: None, stopping)
        elif sys.stderr.isatty():
            with _live_line() as show:
                yield Display(show, stopping)
        else:
            yield Display(terminal.note, stopping, LOG_SECONDS)
    except KeyboardInterrupt:
        terminal.note(stopped)
        raise


def _duration(seconds: float) -> str:
    if seconds < 100:
        return f"{max(seconds, 1):.0f} s"
    hours, minutes = divmod(round(seconds / 60), 60)
    return f"{hours} h {minutes} min" if hours else f"{minutes} min"


@contextmanager
def _live_line() -> Iterator[Show]:
    from rich.console import Console
    from rich.live import Live
    from rich.spinner import Spinner
    from rich.text import Text

    console = Console(stderr=True, markup=False, emoji=False, highlight=False)
    spinner = Spinner("line" if console.options.ascii_only or console.legacy_windows else "dots")
    with Live(spinner, console=console, transient=True, redirect_stdout=False):
        yield lambda text: spinner.update(text=Text(text))
