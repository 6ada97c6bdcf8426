"""The one way to run many solves: on this machine's cores, or on a Dask cluster."""

from collections.abc import Iterator
from contextlib import contextmanager
from importlib.util import find_spec

from trafficeq.base.errors import InputError
from trafficeq.running.runner import Runner, Threads


@contextmanager
def open_runner(scheduler: str | None, threads: int | None) -> Iterator[Runner]:
    """Open it before any long work, so that a cluster that will not do is refused at once."""
    if scheduler is None:
        yield Threads(threads)
        return
    if find_spec("distributed") is None:
        raise InputError(
            "--scheduler needs Dask, which is not installed. Install trafficeq with its extra "
            '`cluster` (in its source folder: pip install ".[cluster]"), or leave out '
            "--scheduler to use this machine's cores."
        )
    from trafficeq.running.cluster import connect

    with connect(scheduler) as cluster:
        yield cluster
