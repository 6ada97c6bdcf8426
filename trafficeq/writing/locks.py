"""Keep runs that share a folder out of one another's way.

The locks are the system's own, so a run that is killed holds none. Their files lie in a hidden
subfolder, which the last run to leave removes.
"""

import errno
import os
import platform
import threading
import time
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path

from trafficeq.base.errors import InputError

RUNNING = ".trafficeq-running"
ATTEMPTS = 50

_NO_LOCKS = (errno.ENOLCK, errno.ENOSYS, errno.ENOTSUP, errno.EOPNOTSUPP)
_held: set[tuple[int, Path]] = set()  # by thread, which may take its own lock again


@contextmanager
def locked(folder: Path, name: str, run: str = "", seconds: float = 0) -> Iterator[None]:
    """Hold a lock, after waiting up to `seconds` for it. `run` describes us to those refused."""
    path = folder.resolve() / RUNNING / f"{name}.lock"
    mine, note = (threading.get_ident(), path), path.with_suffix(".txt")
    if mine in _held:
        yield
        return
    with made(folder), ExitStack() as undo:
        undo.callback(_remove_if_empty, path.parent)
        if not _acquire(path, seconds, undo):
            raise InputError(
                f"Another run is writing to {folder}{_described(note)}. Wait for it to end, or "
                "choose another folder with --out."
            )
        _held.add(mine)
        undo.callback(_held.remove, mine)
        undo.callback(_remove, path, note)
        if run:
            where = f"process {os.getpid()} on {platform.node()}, since {time.strftime('%H:%M')}"
            note.write_text(f"{run}, {where}", encoding="utf-8", errors="replace")
        yield


@contextmanager
def made(folder: Path) -> Iterator[None]:
    """Any folders that are made on the way to this one go afterwards, if they are still empty."""
    absent = [each for each in (folder, *folder.parents) if not os.path.lexists(each)]
    try:
        yield
    finally:
        for each in absent:
            _remove_if_empty(each)


def _acquire(path: Path, seconds: float, undo: ExitStack) -> bool:
    from filelock import FileLock, Timeout

    # A run that is leaving may remove the file or its folder just as we open it.
    for _ in range(ATTEMPTS):
        lock = FileLock(path, timeout=seconds)
        try:
            path.parent.mkdir(parents=True, exist_ok=True)
            lock.acquire()
        except Timeout:
            if path.exists():
                return False
            continue  # filelock also gives up where the folder has just gone
        except (FileNotFoundError, FileExistsError):
            continue
        except (NotImplementedError, OSError) as error:
            if isinstance(error, OSError) and error.errno not in _NO_LOCKS:
                raise
            return True  # some network drives have no locks, and must still take results
        if path.exists():
            undo.callback(lock.release)
            return True
        lock.release()
    raise FileNotFoundError(errno.ENOENT, os.strerror(errno.ENOENT))


def _described(note: Path) -> str:
    try:
        text = note.read_text(encoding="utf-8", errors="replace")[:400]
    except OSError:
        return ""
    return f" ({text})" if text else ""


def _remove(*files: Path) -> None:
    for file in files:
        # Windows refuses while the lock is held, and there filelock removes its file on release.
        with suppress(OSError):
            file.unlink()


def _remove_if_empty(folder: Path) -> None:
    with suppress(OSError):
        folder.rmdir()
