"""Tell the files that a command wrote, and that are still as it left them, from all others."""

import hashlib
import json
import os
from collections.abc import Iterable, Sequence
from contextlib import suppress
from pathlib import Path

from trafficeq.base.errors import InputError
from trafficeq.base.wording import listing
from trafficeq.writing.staging import replacing, spare_inputs


class OwnFiles:
    """Those that go with one main file. A hidden file beside it holds the digest of each."""

    def __init__(self, main: Path) -> None:
        self._record = main.with_name(f".trafficeq-build-{main.name}")
        try:
            self._digests = dict(json.loads(self._record.read_bytes()))
        except (OSError, ValueError, TypeError, RecursionError):
            self._digests = {}  # a record that is missing or damaged claims no file

    def refuse_others(self, files: Iterable[Path]) -> None:
        """Raise if any of these files is not as this command left it."""
        lost = [
            old
            for old in files
            if os.path.lexists(old) and digest(old) != self._digests.get(old.name)
        ]
        edited = [each.name for each in lost if each.name in self._digests]
        foreign = [each.name for each in lost if each.name not in self._digests]
        faults = [f"{listing(edited, 9)}, edited since the last build"] if edited else []
        faults += [f"{listing(foreign, 9)}, which it has no record of writing"] if foreign else []
        if faults:
            raise InputError(
                f"Building would replace {'; and '.join(faults)}. Nothing was written. Choose "
                "another name for the network, or pass --overwrite to replace what is there."
            )

    def renew(self, files: list[Path], inputs: Sequence[Path]) -> None:
        """Record the new files, and remove those of the last run that no longer go with them."""
        digests = {each.name: digest(each) for each in files}
        for old in self._record.parent.iterdir():
            if old.name in self._digests and old.name not in digests:
                with suppress(InputError, OSError):
                    spare_inputs([old], inputs)
                    if digest(old) == self._digests[old.name]:
                        old.unlink()
        with replacing(self._record) as place:
            place.write_text(json.dumps(digests, indent=1) + "\n", encoding="ascii")


def digest(path: Path) -> str:
    """A folder has the digest ""."""
    if not path.is_file():
        return ""
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()
