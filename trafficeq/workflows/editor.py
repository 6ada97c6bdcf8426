"""A solved base in memory, and a list of changes to it that is solved again as it is edited."""

import json
import threading
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from trafficeq.analysis.comparison import Comparison, compare
from trafficeq.assignment.diagnosis import may_have_several_equilibria
from trafficeq.assignment.settings import Settings
from trafficeq.assignment.solution import Solution
from trafficeq.base.errors import InputError
from trafficeq.base.progress import SILENT, Observer, Progress
from trafficeq.formats.areas import names_a_file
from trafficeq.formats.load import changed, load
from trafficeq.formats.native.network_json import INDUCING
from trafficeq.formats.options import ReadOptions
from trafficeq.reporting.options import MapOptions
from trafficeq.running.runner import CaseContext
from trafficeq.tables.json import read_json
from trafficeq.tables.sources import Sources, split_part
from trafficeq.validation.fields import LINKS
from trafficeq.workflows import pictures, save
from trafficeq.workflows.equilibrium import solve_model
from trafficeq.workflows.second_starts import second_starts
from trafficeq.writing.json import write_json
from trafficeq.writing.names import file_name
from trafficeq.writing.staging import claim, holds, replacing, spare_inputs

Changes = Sequence[Mapping[str, Any]]

# Each with its keys that could name a file, and here must hold their rows themselves.
INLINE_ACTIONS = {
    **dict.fromkeys(("close", "set", "scale", "limit", "bar"), ()),
    **dict.fromkeys(("scale_demand", "set_weights", "retime"), ()),
    "add": ("nodes", "links"),
    "set_turns": ("turns",),
    "set_junctions": ("junctions",),
}
LARGEST_SCENARIO = 1_000_000  # bytes
NAME = "This scheme"
VERSION = 2  # of its scenarios, which follow their base where that has a later one


class ReplacedError(Exception):
    """A later list of changes has taken this one's place."""


@dataclass(frozen=True, eq=False)
class Answer:
    changes: Changes
    solution: Solution
    comparison: Comparison | None  # None where nothing is changed


def names_no_file(changes: Any) -> bool:
    def is_inline(change: Any) -> bool:
        action = change.get("action") if isinstance(change, dict) else None
        if not isinstance(action, str) or action not in INLINE_ACTIONS:
            return False
        where = change.get("where")
        if isinstance(where, dict) and names_a_file(where.get("area")):
            return False
        return all(isinstance(change.get(key, []), list) for key in INLINE_ACTIONS[action])

    return isinstance(changes, list) and all(map(is_inline, changes))


def open_editor(
    model: Path, reading: ReadOptions, settings: Settings, observer: Observer = SILENT
) -> "Editor":
    """A scenario that the editor could have written opens as changes to its own base."""
    base, changes = _editable(model) or (model, [])
    observer.doing(f"Reading {base}")
    network = load(base, reading, needs_demand=True)
    solution = solve_model(network, settings, watch=observer.watch)
    observer.warn(solution.warnings)
    return Editor(base, solution, changes, has_options=reading != ReadOptions())


def _editable(path: Path) -> tuple[Path, Changes] | None:
    try:
        is_small = path.suffix.lower() == ".json" and path.stat().st_size <= LARGEST_SCENARIO
        document = read_json(path, Sources()) if is_small else None
    except (OSError, InputError):
        return None
    if not isinstance(document, dict) or document.keys() & {"links", *INDUCING}:
        return None
    base, changes = document.get("base"), document.get("changes")
    if not isinstance(base, str) or "\0" in base or not names_no_file(changes):
        return None
    # In the editor's version, these would be fields where the scenario means the user's own
    # columns, or the other way round.
    version = document.get("version")
    later = set(LINKS.at(VERSION).later)
    differing = later if version == VERSION + 1 else set(LINKS.at(1).later) - later
    if version != VERSION and any(f'"{name}"' in json.dumps(changes) for name in differing):
        return None
    return split_part(base, path.parent)[0], document["changes"]


class Editor:
    """Safe to call from several threads. One list of changes is solved at a time."""

    def __init__(self, model: Path, base: Solution, changes: Changes, *, has_options: bool) -> None:
        self.model, self.base, self.first_changes = model.absolute(), base, changes
        self.folder = self.model if self.model.is_dir() else self.model.parent
        self.answer = Answer([], base, None)
        self.progress = ""
        self.report: Path | None = None
        self._has_options = has_options
        self._solving, self._queueing = threading.Lock(), threading.Lock()
        self._interrupt = threading.Event()

    def stop(self) -> None:
        self._interrupt.set()

    def solve(self, changes: Changes) -> Answer:
        """Raises ReplacedError if it is called again before this call ends."""
        with self._queueing:
            self._interrupt.set()
            self._interrupt = interrupt = threading.Event()
        with self._solving:
            if interrupt.is_set():
                raise ReplacedError
            if changes != self.answer.changes:
                self.answer = self._solved(changes, interrupt)
            return self.answer

    def _solved(self, changes: Changes, interrupt: threading.Event) -> Answer:
        if not changes:
            return Answer([], self.base, None)
        self.progress = "Applying the changes"
        scenario = {"version": VERSION, "name": NAME, "changes": changes}
        network = changed(self.base.network, scenario, ReadOptions(skip_unreachable=True))
        # Where the start can decide the equilibrium, the answer must not follow earlier edits.
        start, settings = self.answer.solution, self.base.settings
        start = self.base if may_have_several_equilibria(start) else start
        solution = solve_model(
            network, settings, warm_start=start, watch=self._watch, interrupt=interrupt
        )
        self.progress = "Comparing with the base"
        context, is_warm = CaseContext(settings.threads, interrupt), start is self.base
        found = second_starts(
            self.base, solution, context, base_is_cold=True, scenario_is_warm=is_warm
        )
        if interrupt.is_set():
            raise ReplacedError
        return Answer(changes, solution, compare(self.base, solution, found))

    def _watch(self, name: str) -> Progress:
        def note(iteration: int, seconds: float, gap: float) -> None:
            self.progress = f"Solving: iteration {iteration}, gap {gap:.0e}, {seconds:.0f} s"

        return note

    def scenario(self, name: str, changes: Changes) -> dict[str, Any]:
        base = "." if self.model.is_dir() else self.model.name
        return {"version": VERSION, "name": name, "base": base, "changes": changes}

    def saved_scenarios(self) -> dict[str, Changes]:
        """Those beside the model that change this very model, by file name."""
        files = (path for path in sorted(self.folder.glob("*.json")) if not path.is_symlink())
        found = {path.name: each for path in files if (each := _editable(path))}
        model = self.model.resolve()
        return {name: changes for name, (base, changes) in found.items() if base.resolve() == model}

    def save(self, name: str, changes: Changes, *, overwrite: bool) -> str:
        """Return how to solve the file. Raises FileExistsError where the user must be asked."""
        name = name.strip().removesuffix(".json")
        path = self._inside(self.folder / f"{file_name(name)}.json")
        spare_inputs([path], [self.model, *self.base.network.input_paths])
        if path.exists() and not overwrite:
            raise FileExistsError(path.name)
        demand = self.solve(changes).solution.network.demand
        with replacing(path) as place:
            write_json(place, self.scenario(name or path.stem, changes))
        here = Path.cwd()
        shown = path.resolve().relative_to(here) if path.resolve().is_relative_to(here) else path
        word = f'"{shown}"' if " " in str(shown) else str(shown)
        command = f"trafficeq solve {word}" + (
            "" if demand.reachable.all() else " --skip-unreachable"
        )
        options = ", with the options that you gave to serve" if self._has_options else ""
        return f"Saved beside the model. Solve it with `{command}`{options}."

    def write_report(
        self, name: str, changes: Changes, drawing: MapOptions, *, overwrite: bool
    ) -> Path:
        """Return its folder. Raises FileExistsError where the user must be asked."""
        if (comparison := self.solve(changes).comparison) is None:
            raise InputError("Nothing is changed yet, so there is nothing to compare.")
        comparison = replace(comparison, name=name.strip() or NAME)
        stem = file_name(comparison.name)
        folder = self._inside(self.folder / "outputs" / f"{stem}-comparison")
        if holds(folder, save.COMPARISON) and not overwrite:
            raise FileExistsError(f"outputs/{folder.name}")
        with claim(folder, save.COMPARISON):
            inputs = self.base.network.input_paths
            save.check_comparison_folder([comparison.name], folder, inputs, report=True)
            failures = save.save_comparison([comparison], folder, drawing)
        if not (page := folder / pictures.COMPARISON_PAGE).is_file():
            raise InputError(" ".join(failures))
        self.report = page
        return folder

    def _inside(self, path: Path) -> Path:
        if not path.resolve().is_relative_to(self.folder.resolve()):
            raise InputError(f"{path.name} leads out of the model's folder. Choose another name.")
        return path
