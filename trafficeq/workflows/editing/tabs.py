"""Which scheme each tab of the browser works on. No tab ever edits another's."""

import hashlib
import threading
from collections.abc import Callable
from dataclasses import replace
from itertools import count
from pathlib import Path
from typing import NamedTuple

from trafficeq.workflows.editing.changes import ChangeList
from trafficeq.workflows.editing.scenario_files import ScenarioFile, read_scenario
from trafficeq.workflows.editing.schemes import Scheme, SchemeStore

Edit = Callable[[Scheme], tuple[Scheme, str]]  # gives it as edited, and anything to tell the user


class Seen(NamedTuple):
    """A scheme as one tab last saw it."""

    tab: str
    scheme: str
    revision: int
    name: str
    contents: ChangeList


class Tabs:
    def __init__(
        self, store: SchemeStore, files: Callable[[], list[ScenarioFile]], served: Path | None
    ) -> None:
        self.store, self._files, self._served = store, files, served
        self._held: dict[str, str] = {}  # the scheme, by tab
        self._lock = threading.RLock()

    def schemes(self) -> list[Scheme]:
        """With one for each scenario file, as it now is."""
        with self._lock:
            known = self.store.all()
            for found in self._files():
                own = [each for each in known if each.file == str(found.path)]
                if any(each.digest == found.digest for each in own):
                    continue
                if clean := next((each for each in own if not each.has_unsaved_work), None):
                    self.store.put(clean.as_on_file(found))
                else:
                    self.store.add(self._of_file(found))
            return self.store.all()

    def _of_file(self, found: ScenarioFile) -> Scheme:
        """Its id follows from the file, and so holds after a restart."""
        scheme = Scheme("").as_on_file(found)
        known = hashlib.sha256(f"{found.path!a}{found.digest}".encode()).hexdigest()[:12]
        return scheme if self.store.get(known) else replace(scheme, id=known)

    def open(self, tab: str, scheme: str) -> Scheme:
        """Without an id that is known: the last unsaved work that no other tab has."""
        with self._lock:
            self.leave(tab)
            schemes = self.schemes()
            return self._hold(tab, self.store.get(scheme) or self._first(schemes))

    def _first(self, schemes: list[Scheme]) -> Scheme:
        free = [each for each in schemes if each.id not in self._held.values()]
        if self._served and (found := read_scenario(self._served)):
            own = (
                each for each in free if (each.file, each.digest) == (str(found.path), found.digest)
            )
            return next(own, None) or self.store.add(Scheme("").as_on_file(found))
        last = schemes[0] if schemes else None
        return last if last and last in free and last.has_unsaved_work else self._new()

    def new(self, tab: str, like: str = "") -> Scheme:
        """An empty one, or a copy."""
        with self._lock:
            if (original := self.store.get(like)) is None:
                return self._hold(tab, self._new())
            copy = self._copy(original.name, original.change_list)
            return self._hold(tab, self.store.put(replace(copy, description=original.description)))

    def _new(self) -> Scheme:
        return self.store.add(Scheme(self._free_name("Scheme", 1)))

    def _copy(self, name: str, contents: ChangeList) -> Scheme:
        stem = name.rstrip("0123456789").rstrip() or name
        history = [[], contents.changes] if contents.changes else [contents.changes]
        name = self._free_name(stem, 2)
        return Scheme(name, version=contents.version, history=history, position=len(history) - 1)

    def _free_name(self, stem: str, first: int) -> str:
        held = self._held.values()
        taken = {e.name.casefold() for e in self.store.all() if e.edited or e.file or e.id in held}
        return next(f"{stem} {k}" for k in count(first) if f"{stem} {k}".casefold() not in taken)

    def _hold(self, tab: str, scheme: Scheme) -> Scheme:
        self.leave(tab)
        if scheme.id not in self._held.values():
            self._held[tab] = scheme.id
        return scheme

    def leave(self, tab: str) -> None:
        with self._lock:
            self._held.pop(tab, None)

    def edit(self, seen: Seen, edit_id: str, edit: Edit) -> tuple[Scheme, str]:
        """A tab that does not have the scheme as it now is goes on with a copy of what it saw."""
        with self._lock:
            scheme, note = self.store.get(self._held.get(seen.tab, seen.scheme)), ""
            if scheme is not None and edit_id and scheme.last_edit == edit_id:
                return self._hold(seen.tab, scheme), ""
            scheme = self.store.get(seen.scheme)
            is_taken = any(k == seen.scheme and tab != seen.tab for tab, k in self._held.items())
            if scheme is None:
                scheme = replace(self._copy(seen.name, seen.contents), name=seen.name)
            elif is_taken or scheme.revision != seen.revision:
                scheme = self._copy(seen.name, seen.contents)
                why = "is open in another tab" if is_taken else "was changed elsewhere"
                note = f"{seen.name} {why}, so this goes on as a copy: {scheme.name}."
            scheme, said = edit(scheme)
            scheme = self.store.put(replace(scheme, last_edit=edit_id))
            return self._hold(seen.tab, scheme), f"{note} {said}".strip()

    def discard(self, scheme: str) -> None:
        with self._lock:
            if found := self.store.get(scheme):
                self.store.remove(found)
