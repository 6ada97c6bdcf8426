"""Run things in processes of their own, and time them from outside.

The benchmark's own process stays small, because a child's peak memory counts its parent's.
"""

import multiprocessing
import os
import subprocess
import sys
import time
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from typing import Any, NamedTuple

TRAFFICEQ = [sys.executable, "-m", "trafficeq"]
MEMORY_UNIT = 1 if sys.platform == "darwin" else 1024  # bytes, of ru_maxrss


class Usage(NamedTuple):
    seconds: float
    gigabytes: float
    output: str = ""


def run(command: list[Any], **options: Any) -> Usage:
    started = time.perf_counter()
    child = subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.STDOUT, **options)
    assert child.stdout is not None
    output = child.stdout.read().decode(errors="replace")
    usage = finish(child, started)
    if child.returncode:
        raise RuntimeError(f"{command} ended with status {child.returncode}:\n{output}")
    return usage._replace(output=output)


def finish(child: subprocess.Popen[Any], started: float) -> Usage:
    _, status, resources = os.wait4(child.pid, 0)
    child.returncode = os.waitstatus_to_exitcode(status)
    return Usage(time.perf_counter() - started, resources.ru_maxrss * MEMORY_UNIT / 1e9)


def apart(function: Callable[..., Any], *arguments: Any, **options: Any) -> Any:
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as executor:
        return executor.submit(function, *arguments, **options).result()
