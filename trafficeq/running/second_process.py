"""Hand jobs to a second Python process, which does them in turn.

Threads would take turns at such work. A job is only ever a head start: if anything goes wrong,
there is no answer, and the caller does the work itself.
"""

import gc
import os
import pickle
import subprocess
import sys
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from functools import partial
from importlib import import_module
from typing import Any, Self

from trafficeq.base.limits import usable_cores

# With -P, a file in the user's folder cannot stand in for a library.
_COMMAND = ["-P", "-c", f"from {__name__} import serve; serve()"]

# Only the command sets this. Inside another program, such as QGIS, `sys.executable` is no Python.
is_allowed = False


class SecondProcess:
    """It starts only where it is allowed, and where the work may use a second core."""

    def __init__(self, threads: int | None) -> None:
        self._thread, self._process = ThreadPoolExecutor(1), None
        if not is_allowed or (threads or usable_cores()) < 2:
            return
        path = os.pathsep.join(map(os.path.abspath, sys.path))
        with suppress(OSError):
            self._process = subprocess.Popen(
                [sys.executable, *_COMMAND],
                stdin=subprocess.PIPE,
                stdout=subprocess.PIPE,
                stderr=subprocess.DEVNULL,
                env=os.environ | {"PYTHONPATH": path, "OPENBLAS_NUM_THREADS": "1"},
            )

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *raised: object) -> None:
        if self._process is not None:
            self._process.kill()
            self._thread.shutdown()
            with suppress(OSError), self._process:
                pass  # which closes its pipes

    def start(self, job: Callable[[], Any]) -> Callable[[], Any]:
        """Returns a function that waits for the job's result, or for None."""
        if (process := self._process) is None:
            return lambda: None

        def exchange() -> Any:
            with suppress(Exception):
                assert process.stdin and process.stdout
                process.stdin.write(pickle.dumps(job, pickle.HIGHEST_PROTOCOL))
                process.stdin.flush()
                return pickle.load(process.stdout)

        return self._thread.submit(exchange).result

    def preload(self, *modules: str, without: Sequence[str] = ()) -> None:
        """Import what later jobs will need, but none of its optional libraries in `without`."""
        self.start(partial(_import, modules, without))


def _import(modules: Sequence[str], without: Sequence[str]) -> None:
    hidden: dict[str, Any] = {name: None for name in without if name not in sys.modules}
    sys.modules.update(hidden)
    for module in modules:
        import_module(module)
    for name in hidden:
        del sys.modules[name]


def serve() -> None:
    """In the second process. It ends when a job fails, or the first process has gone."""
    gc.disable()
    answers, sys.stdout = sys.stdout.buffer, sys.stderr
    try:
        while True:
            answers.write(pickle.dumps(pickle.load(sys.stdin.buffer)()))
            answers.flush()
    finally:
        os._exit(0)  # taking the libraries down would keep the first waiting
