"""Users' names as the names of files."""

import os
import re
import unicodedata
from collections.abc import Iterable
from contextlib import suppress
from pathlib import Path

LONGEST_NAME = 50
_WINDOWS_DEVICE = re.compile(r"con|prn|aux|nul|com\d|lpt\d", re.IGNORECASE)


def file_name(name: str) -> str:
    """A user's name as a file name that every system accepts, and that stays in its folder."""
    safe = re.sub(r"[^\w.-]+", "-", unicodedata.normalize("NFC", name))[:LONGEST_NAME].strip("-.")
    return f"_{safe}" if _WINDOWS_DEVICE.fullmatch(safe.partition(".")[0]) else safe or "unnamed"


def relative_name(path: Path, folder: Path) -> str:
    """Relative where it can be, so that a study's folder may be moved as a whole."""
    path = path.resolve()
    with suppress(ValueError):  # on another drive
        path = Path(os.path.relpath(path, folder.resolve()))
    return path.as_posix()


def distinct(names: Iterable[str]) -> list[str]:
    """Number the repeats. Case is ignored, as the file systems of Windows and macOS ignore it."""
    taken: dict[str, str] = {}
    for name in names:
        choice, number = name, 1
        while choice.casefold() in taken:
            number += 1
            choice = f"{name}-{number}"
        taken[choice.casefold()] = choice
    return list(taken.values())
