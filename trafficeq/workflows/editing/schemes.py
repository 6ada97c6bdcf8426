"""The schemes that are being tried on one model, which outlast the page and the server."""

import hashlib
import json
import os
import secrets
import time
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any, Self

import platformdirs

from trafficeq.base.errors import InputError
from trafficeq.validation import fields
from trafficeq.workflows.editing.changes import ChangeList, Changes, names_no_file
from trafficeq.workflows.editing.scenario_files import ScenarioFile, means_the_same
from trafficeq.writing.staging import replacing, write_errors

UNDOS = 100


@dataclass(frozen=True)
class Scheme:
    name: str
    id: str = field(default_factory=lambda: secrets.token_hex(6))
    description: str = ""
    version: int = fields.VERSION
    history: list[Changes] = field(default_factory=lambda: [[]])
    position: int = 0
    revision: int = 0  # counts its edits, so that a page that is behind can be told
    last_edit: str = ""  # so that an edit that is sent twice is made once
    edited: float = 0.0  # when
    file: str = ""
    digest: str = ""  # of the file, as it was last read or written
    on_file: dict[str, Any] = field(default_factory=dict)  # its name, description and changes then

    @property
    def changes(self) -> Changes:
        return self.history[self.position]

    @property
    def change_list(self) -> ChangeList:
        return ChangeList(self.version, self.changes)

    @property
    def _to_save(self) -> dict[str, Any]:
        return {"name": self.name, "description": self.description, "changes": list(self.changes)}

    @property
    def has_unsaved_work(self) -> bool:
        return self._to_save != self.on_file if self.file else bool(self.changes)

    def with_changes(self, changes: Changes) -> Self:
        if list(changes) == list(self.changes):
            return self
        history = [*self.history[: self.position + 1][-UNDOS:], list(changes)]
        return replace(self, history=history, position=len(history) - 1)

    def as_on_file(self, found: ScenarioFile) -> Self:
        """What it had before can be had back by undoing."""
        version, changes = found.change_list
        scheme = replace(
            self.with_changes(changes) if self.file else replace(self, history=[changes]),
            name=found.name,
            description=found.description,
            version=fields.VERSION
            if means_the_same(found.change_list, fields.VERSION)
            else version,
        )
        return scheme.saved_as(found.path, found.digest)

    def saved_as(self, path: Path, digest: str) -> Self:
        return replace(self, file=str(path), digest=digest, on_file=self._to_save)


def folder_for(model: Path) -> Path:
    """Not beside the model, whose folder may be shared, or not the user's to write in."""
    root = os.environ.get("TRAFFICEQ_SCHEMES")
    own = (
        Path(root)
        if root
        else platformdirs.user_data_path("trafficeq", appauthor=False) / "schemes"
    )
    return own / hashlib.sha256(os.fsencode(os.path.normcase(model.resolve()))).hexdigest()[:16]


class SchemeStore:
    """A file for each scheme that was edited. It is read afresh, as another server may share it."""

    def __init__(self, folder: Path) -> None:
        self.folder, self.trouble = folder, ""
        self._unwritten: dict[str, Scheme] = {}

    def all(self) -> list[Scheme]:
        """The last to be edited first."""
        ids = {*(path.stem for path in self.folder.glob("*.json")), *self._unwritten}
        return sorted(filter(None, map(self.get, ids)), key=lambda each: (-each.edited, each.name))

    def get(self, scheme: str) -> Scheme | None:
        if scheme in self._unwritten or not (scheme.isascii() and scheme.isalnum()):
            return self._unwritten.get(scheme)
        try:
            found = Scheme(**json.loads(self._path(scheme).read_bytes()))
            if found.id == scheme and all(map(names_no_file, [found.changes, *found.history])):
                return found
        except (FileNotFoundError, NotADirectoryError):
            return None
        except (OSError, ValueError, TypeError, LookupError):
            pass
        self.trouble = f"A scheme cannot be read, and is left out: {self._path(scheme)}"
        return None

    def add(self, scheme: Scheme) -> Scheme:
        """One that nobody has edited yet, so there is nothing to lose."""
        self._unwritten[scheme.id] = scheme
        return scheme

    def put(self, scheme: Scheme) -> Scheme:
        return self.keep(replace(scheme, revision=scheme.revision + 1, edited=time.time()))

    def keep(self, scheme: Scheme) -> Scheme:
        """Without counting it as an edit."""
        self.add(scheme)
        try:
            with write_errors(self.folder):
                self.folder.mkdir(parents=True, exist_ok=True)
            with replacing(self._path(scheme.id)) as place:
                place.write_text(json.dumps(vars(scheme)), encoding="ascii")
        except InputError as error:
            self.trouble = f"Save your schemes, as they will not outlast the server. {error}"
        else:
            del self._unwritten[scheme.id]
        return scheme

    def remove(self, scheme: Scheme) -> None:
        if self._unwritten.pop(scheme.id, None) is None or self._path(scheme.id).exists():
            with write_errors(self.folder):
                self._path(scheme.id).unlink(missing_ok=True)

    def _path(self, scheme: str) -> Path:
        return self.folder / f"{scheme}.json"
