"""The finished cases of a scan, one JSON line each, appended as they end.

Every line carries the key of the inputs that it came from, and stands alone. One that a kill has
torn is passed over, which costs only that case.
"""

import json
import logging
from dataclasses import asdict
from pathlib import Path
from typing import get_type_hints

from trafficeq.analysis.closures import Closure
from trafficeq.analysis.scan import Outcome
from trafficeq.writing.staging import write_errors

JOURNAL = ".trafficeq-scan.jsonl"


class Journal:
    """Nothing is written until the first case is added."""

    def __init__(self, folder: Path, key: str) -> None:
        self._path, self._key = folder / JOURNAL, key
        self._earlier: dict[frozenset[int], Outcome] = {}
        with write_errors(self._path):
            content = self._path.read_bytes() if self._path.exists() else b""
        keys = {self._read(line) for line in content.splitlines()} - {None}
        self.is_outdated = bool(keys) and key not in keys
        self._mode = "a" if self._earlier else "w"
        self._opening = "\n" if self._earlier and not content.endswith(b"\n") else ""
        self._has_warned = False

    def find(self, closure: Closure) -> Outcome | None:
        """What an earlier run found."""
        return self._earlier.get(frozenset(closure))

    def add(self, closure: Closure, outcome: Outcome) -> None:
        line = json.dumps({"key": self._key, "links": closure, "outcome": asdict(outcome)})
        try:
            self._path.parent.mkdir(parents=True, exist_ok=True)
            with self._path.open(self._mode, encoding="ascii", newline="\n") as file:
                file.write(f"{self._opening}{line}\n")
        except OSError as error:
            self._warn(error)
            self._opening = "\n"  # the line may be torn
        else:
            self._mode, self._opening = "a", ""

    def _warn(self, error: OSError) -> None:
        """The cases are still in memory, and there may be room for their table by the end."""
        if not self._has_warned:
            self._has_warned = True
            logging.getLogger("trafficeq").warning(
                "Cannot write to %s: %s. The scan goes on, but if it is stopped it will repeat "
                "these closures. Check that the disk has room.",
                self._path,
                error.strerror or error,
            )

    def _read(self, line: bytes) -> str | None:
        """Keep the line's case if it is ours. Return its key, or None if it is damaged."""
        try:
            entry = json.loads(line)
            if entry["key"] == self._key:
                kinds = get_type_hints(Outcome)
                saved = {name: kind(entry["outcome"][name]) for name, kind in kinds.items()}
                self._earlier[frozenset(entry["links"])] = Outcome(**saved)
            return str(entry["key"])
        except (ValueError, LookupError, TypeError, OverflowError, RecursionError):
            return None
