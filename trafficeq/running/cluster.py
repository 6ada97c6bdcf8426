"""Run cases on Dask distributed. Dask places them, and runs again those of a worker that dies."""

import asyncio
import logging
import time
import uuid
import warnings
from collections.abc import Callable, Iterator
from concurrent.futures import CancelledError, ThreadPoolExecutor
from contextlib import contextmanager
from importlib import import_module
from typing import Any

from distributed import Client, KilledWorker, Security
from distributed.comm.core import connect as dial

from trafficeq.base.errors import InputError
from trafficeq.base.version import __version__
from trafficeq.running.plugins import CleanupPlugin, SharedDataPlugin, pack, run_case
from trafficeq.running.runner import Batch, Failure, Future, Runner, RunnerLostError, log

CONNECT_SECONDS = 5.0
FIRST_WORKER_SECONDS = 10.0  # workers that were started with the scheduler may be on their way
NO_WORKER_SECONDS = 120.0  # in the middle of a run, time for a worker to be restarted
COUNT_SECONDS = 1.0  # between counts of the workers
CASES_PER_THREAD = 2  # one running and one waiting, so that no worker idles for a round trip


@contextmanager
def connect(address: str) -> Iterator["Cluster"]:
    with _without_dask_logs(), _client(address) as client:
        try:
            _require_workers(client, address)
            _require_our_version(client)
        except OSError as error:
            raise InputError(
                f"The cluster at {address} stopped answering ({error}). Check that its scheduler "
                "can reach its workers, and run the command again."
            ) from error
        yield Cluster(client, address)


class Cluster(Runner):
    stops_cases = False

    def __init__(self, client: Client, address: str) -> None:
        self._client, self._address = client, address
        self._threads = 1
        self._counted, self._last_had_workers = -COUNT_SECONDS, time.monotonic()

    @contextmanager
    def _session(self, batch: Batch) -> Iterator[Callable[[Any], Future]]:
        name = f"trafficeq-{uuid.uuid4().hex}"
        # Its futures end only once the answer is here, so none can be lost with a worker after.
        executor = self._client.get_executor(pure=False)

        def submit(case: Any) -> Future:
            threads = max(self._threads // batch.count, 1)
            with self._connected():
                return executor.submit(run_case, name, pack(case), threads)

        with self._connected():
            self._client.register_plugin(CleanupPlugin(self._client.id, name), name=name)
            self._client.register_plugin(SharedDataPlugin(batch.work, batch.shared), name=name)
        self._last_had_workers = time.monotonic()
        yield submit

    def _capacity(self) -> int:
        if (now := time.monotonic()) >= self._counted + COUNT_SECONDS:
            with self._connected():
                threads = sum(self._client.nthreads().values())
            if threads:
                self._last_had_workers = now
            elif self._threads:
                log.warning("No worker is left. Waiting %g s for one.", NO_WORKER_SECONDS)
            elif now > self._last_had_workers + NO_WORKER_SECONDS:
                raise RunnerLostError(f"No worker came back to the scheduler at {self._address}.")
            self._threads, self._counted = threads, now
        return CASES_PER_THREAD * self._threads

    def _answer(self, future: Future) -> Any:
        with self._connected():
            if future.cancelled():
                raise CancelledError
            if isinstance(future.exception(), KilledWorker):
                return Failure("Each worker that tried this case died, perhaps for lack of memory.")
        return super()._answer(future)

    @contextmanager
    def _connected(self) -> Iterator[None]:
        lost = RunnerLostError(f"The connection to the cluster at {self._address} was lost.")
        if self._client.status != "running":
            raise lost
        try:
            yield
        except Exception as error:
            # Dask has no one exception for a scheduler that goes away in the middle of a call.
            if isinstance(error, OSError | CancelledError) or self._client.status != "running":
                raise lost from error
            raise


def _client(address: str) -> Client:
    try:
        if not address.strip():
            raise ValueError("the address is empty")
        # On a thread of its own, as the caller's may be running an event loop, like a notebook's.
        with ThreadPoolExecutor(1) as thread:
            thread.submit(asyncio.run, _probe(address)).result()
        return Client(address, timeout=CONNECT_SECONDS, set_as_default=False, name="trafficeq")
    except Exception as error:  # another program on that port may answer with anything
        raise InputError(
            f"Cannot reach a Dask scheduler at {address!r} ({error}). Start one with `dask "
            "scheduler` and give the address that it prints, as tcp://HOST:8786, or leave out "
            "--scheduler to use this machine's cores."
        ) from error


async def _probe(address: str) -> None:
    """Dask would wait for ever on a port that accepts the call and then says nothing."""
    arguments = Security().get_connection_args("client")
    try:
        async with asyncio.timeout(CONNECT_SECONDS):
            connection = await dial(address, timeout=2 * CONNECT_SECONDS, **arguments)
    except TimeoutError:
        raise TimeoutError(f"no answer in {CONNECT_SECONDS:g} s") from None
    await connection.close()


def _require_workers(client: Client, address: str) -> None:
    try:
        client.wait_for_workers(1, timeout=FIRST_WORKER_SECONDS)
    except TimeoutError:
        raise InputError(
            f"The scheduler at {address} has no workers. Start some with `dask worker {address}`."
        ) from None


def _require_our_version(client: Client) -> None:
    # A nested function travels as code, so it also runs where trafficeq is not installed.
    def installed() -> str:
        try:
            version = import_module("trafficeq").__version__
        except (ImportError, AttributeError):
            return "no trafficeq"
        return f"trafficeq {version}"

    ours = f"trafficeq {__version__}"
    remedy = f"Install {ours} and the same Python on every machine, and restart Dask there."
    try:
        found = {f"worker {address}": has for address, has in client.run(installed).items()}
        found["the scheduler"] = client.run_on_scheduler(installed)
    except OSError:
        raise
    except Exception as error:
        problem = f"The cluster cannot run this machine's code ({error})."
        raise InputError(f"{problem} {remedy}") from error
    if unfit := [f"{who} has {has}" for who, has in found.items() if has != ours]:
        more = f", and {len(unfit) - 3} more" if len(unfit) > 3 else ""
        raise InputError(f"This is {ours}, but {', '.join(unfit[:3])}{more}. {remedy}")


@contextmanager
def _without_dask_logs() -> Iterator[None]:
    """Dask logs tracebacks for faults that are put into sentences here."""
    names = ("distributed", "distributed.client", "tornado.application", "asyncio")
    loggers = [logging.getLogger(name) for name in names]
    levels = [each.level for each in loggers]
    for each in loggers:
        each.setLevel(logging.CRITICAL)
    try:
        with warnings.catch_warnings():
            # A scenario of `compare` is a whole model, and is meant to travel with its task.
            warnings.filterwarnings("ignore", "Sending large graph")
            yield
    finally:
        for each, level in zip(loggers, levels, strict=True):
            each.setLevel(level)
