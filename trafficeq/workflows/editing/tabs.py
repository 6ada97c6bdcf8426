"""Which scheme each tab of the browser works on. No tab ever edits another's."""

import hashlib
import threading
from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from itertools import count
from pathlib import Path

from trafficeq.base.errors import InputError
from trafficeq.workflows.editing.scenario_files import ScenarioFile, digest_of, read_scenario
from trafficeq.workflows.editing.schemes import Scheme, SchemeStore

Edit = Callable[[Scheme], tuple[Scheme, str]]  # gives it as edited, and anything to tell the user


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
            files = {str(each.path): each for each in self._files()}
            for scheme in self.store.all():
                self._follow_file(scheme, files.get(scheme.file))
            known = {(each.file, each.digest) for each in self.store.all()}
            for path, found in files.items():
                if (path, found.digest) not in known:
                    self.store.add(self._of_file(found))
            return self.store.all()

    def _follow_file(self, scheme: Scheme, found: ScenarioFile | None) -> None:
        """One with unsaved work keeps it, and is asked about when it is saved."""
        if not scheme.file or scheme.has_unsaved_work:
            return
        with suppress(InputError):
            if (found.digest if found else digest_of(Path(scheme.file))) == scheme.digest:
                return
        others = {(each.file, each.digest) for each in self.store.all()}
        if found and (scheme.file, found.digest) not in others:
            self.store.put(scheme.as_on_file(found))
        elif scheme.edited:  # its changes are now in no file
            self.store.keep(replace(scheme, file="", digest="", on_file={}))
        else:
            self.store.remove(scheme)

    def _of_file(self, found: ScenarioFile) -> Scheme:
        """Its id follows from the file, and so holds after a restart."""
        scheme = Scheme("").as_on_file(found)
        known = hashlib.sha256(f"{found.path!a}{found.digest}".encode()).hexdigest()[:12]
        return scheme if self.store.get(known) else replace(scheme, id=known)

    def open(self, tab: str, scheme: str) -> Scheme:
        """Without an id that is known: the last to be edited, unless another tab has it."""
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
        return last if last and last in free and last.edited and last.changes else self._new()

    def new(self, tab: str) -> Scheme:
        with self._lock:
            return self._hold(tab, self._new())

    def copy(self, tab: str, seen: Scheme) -> Scheme:
        with self._lock:
            return self._hold(tab, self.store.put(self._copy(seen)))

    def _new(self) -> Scheme:
        return self.store.add(Scheme(self._free_name("Scheme", 1)))

    def _copy(self, seen: Scheme) -> Scheme:
        name = self._free_name(seen.name.rstrip("0123456789").rstrip() or seen.name, 2)
        empty = Scheme(name, description=seen.description, version=seen.version)
        return empty.with_changes(seen.changes)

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

    def edit(self, tab: str, seen: Scheme, edit_id: str, edit: Edit) -> tuple[Scheme, str]:
        """A tab that does not have the scheme as it now is goes on with a copy of what it saw."""
        with self._lock:
            scheme, note = self.store.get(seen.id), ""
            for each in (scheme, self.store.get(self._held.get(tab, ""))):
                if each is not None and edit_id and each.last_edit == edit_id:
                    return self._hold(tab, each), ""
            is_taken = any(k == seen.id and other != tab for other, k in self._held.items())
            if scheme is None:
                scheme = replace(self._copy(seen), name=seen.name)
            elif is_taken or scheme.revision != seen.revision:
                scheme = self._copy(seen)
                why = "is open in another tab" if is_taken else "was changed elsewhere"
                note = f"{seen.name} {why}, so this goes on as a copy: {scheme.name}."
            scheme, said = edit(scheme)
            scheme = self.store.put(replace(scheme, last_edit=edit_id))
            return self._hold(tab, scheme), f"{note} {said}".strip()

    def discard(self, scheme: str) -> None:
        with self._lock:
            if found := self.store.get(scheme):
                self.store.remove(found)
