"""The editor: a solved base, the schemes that are tried on it, and the files that it writes."""

import threading
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

from trafficeq.analysis.comparison import Comparison
from trafficeq.assignment.settings import Settings
from trafficeq.base.errors import InputError
from trafficeq.base.progress import SILENT, Observer
from trafficeq.formats.load import load
from trafficeq.formats.options import ReadOptions
from trafficeq.reporting.options import MapOptions
from trafficeq.workflows import pictures, save
from trafficeq.workflows.editing import scenario_files
from trafficeq.workflows.editing.answers import NAME, Answers
from trafficeq.workflows.editing.jobs import Job, Jobs
from trafficeq.workflows.editing.scenario_files import ScenarioFile, digest_of
from trafficeq.workflows.editing.schemes import Scheme, SchemeStore, folder_for
from trafficeq.workflows.editing.tabs import Tabs
from trafficeq.workflows.equilibrium import solve_model
from trafficeq.writing.names import distinct, file_name
from trafficeq.writing.staging import claim, holds, spare_inputs

ANY = "any"  # in place of a digest: whatever is there may be replaced


class ExistsError(Exception):
    """The user must be asked before this is replaced."""

    def __init__(self, name: str, question: str, digest: str = ANY) -> None:
        super().__init__(question)
        self.name, self.digest = name, digest


def open_editor(
    model: Path, reading: ReadOptions, settings: Settings, observer: Observer = SILENT
) -> "Editor":
    """A scenario that the editor could have written opens as changes to its own base."""
    served = scenario_files.read_scenario(model)
    base = served.base if served else model
    observer.doing(f"Reading {base}")
    network = load(base, reading, needs_demand=True)
    solution = solve_model(network, settings, watch=observer.watch)
    observer.warn(solution.warnings)
    answers = Answers(network, solution)
    return Editor(base, answers, served and served.path, has_options=reading != ReadOptions())


class Editor:
    """Safe to call from several threads."""

    def __init__(
        self, model: Path, answers: Answers, served: Path | None, *, has_options: bool
    ) -> None:
        self.model, self.answers, self.jobs = model.absolute(), answers, Jobs()
        self.folder = self.model if self.model.is_dir() else self.model.parent
        self.tabs = Tabs(SchemeStore(folder_for(model)), self.scenario_files, served)
        self.last_report = ""
        self._served, self._has_options = served, has_options
        self._read_as, self._reporting = self._input_stamps(), threading.Lock()

    def scenario_files(self) -> list[ScenarioFile]:
        found = scenario_files.scenarios_beside(self.model, self.folder)
        served = self._served and scenario_files.read_scenario(self._served)
        if served and served.base.resolve() == self.model.resolve() and served not in found:
            found.append(served)
        return found

    def changed_inputs(self) -> list[str]:
        """The names of the model's files that are no longer as they were read."""
        now = self._input_stamps()
        return [path.name for path, stamp in self._read_as.items() if now.get(path) != stamp]

    def _input_stamps(self) -> dict[Path, tuple[int, int]]:
        files = ((path, path.stat()) for path in self.answers.network.input_paths if path.is_file())
        return {path: (status.st_mtime_ns, status.st_size) for path, status in files}

    def save(self, scheme: Scheme, overwrite: str) -> tuple[Scheme, str]:
        """Return it as saved, and how to solve its file. Nothing is solved.

        Raises ExistsError, unless any file there is the scheme's own or has the digest `overwrite`.
        """
        is_renamed = not scheme.file or scheme.name != scheme.on_file["name"]
        stem = file_name(scheme.name.strip().removesuffix(".json"))
        path = self._inside(self.folder / f"{stem}.json") if is_renamed else Path(scheme.file)
        try:
            spare_inputs([path], [self.model, *self.answers.network.input_paths])
        except InputError:
            raise InputError(
                f"{path.name} is part of the model. Give the scheme another name."
            ) from None
        demand = self.answers.network_of(scheme.change_list).demand
        is_own, there = str(path.resolve()) == scheme.file, digest_of(path)
        if there and overwrite not in (ANY, there) and not (is_own and there == scheme.digest):
            state = "has changed on disk since it was opened" if is_own else "already exists"
            raise ExistsError(path.name, f"{path.name} {state}.", there)
        name = scheme.name or path.stem
        scenario_files.write_scenario(
            path, self.model, name, scheme.description, scheme.change_list
        )
        saved = scheme.saved_as(path.resolve(), digest_of(path))
        return saved, self._how_to_solve(path.resolve(), is_whole=bool(demand.reachable.all()))

    def _how_to_solve(self, path: Path, *, is_whole: bool) -> str:
        shown = path.relative_to(Path.cwd()) if path.is_relative_to(Path.cwd()) else path
        word = f'"{shown}"' if " " in str(shown) else str(shown)
        command = f"trafficeq solve {word}{'' if is_whole else ' --skip-unreachable'}"
        options = ", with the options that you gave to serve" if self._has_options else ""
        return f"Saved as {path.name}. Solve it with `{command}`{options}."

    def write_report(
        self, schemes: Sequence[Scheme], drawing: MapOptions, job: Job, *, overwrite: bool
    ) -> str:
        """Return its name, for `report_page`. Raises ExistsError where the user must be asked."""
        if not schemes or not all(each.changes for each in schemes):
            raise InputError("Nothing is changed yet, so there is nothing to compare.")
        names = distinct(each.name.strip() or NAME for each in schemes)
        name = file_name(" and ".join(names))
        folder = self._report_folder(name)

        def ask() -> None:
            if holds(folder, save.COMPARISON) and not overwrite:
                raise ExistsError(there := f"outputs/{folder.name}", f"{there} already exists.")

        ask()
        comparisons = [self._comparison(*each, job) for each in zip(schemes, names, strict=True)]
        job.progress = "Writing the report"
        with self._reporting, claim(folder, save.COMPARISON):
            ask()  # another tab may have written it meanwhile
            inputs = self.answers.network.input_paths
            save.check_comparison_folder(names, folder, inputs, report=True)
            failures = save.save_comparison(comparisons, folder, drawing)
        if not self.report_page(name).is_file():
            raise InputError(" ".join(failures))
        self.last_report = name
        return name

    def _comparison(self, scheme: Scheme, name: str, job: Job) -> Comparison:
        found = self.answers.answer(scheme.change_list, job).comparison
        assert found is not None
        description = scheme.description or self.answers.summary(scheme.change_list)
        network = replace(found.scenario.network, name=name, description=description)
        return replace(found, name=name, scenario=replace(found.scenario, network=network))

    def report_page(self, name: str) -> Path:
        return self._inside(self._report_folder(file_name(name)) / pictures.COMPARISON_PAGE)

    def _report_folder(self, name: str) -> Path:
        return self._inside(self.folder / "outputs" / f"{name}-comparison")

    def _inside(self, path: Path) -> Path:
        if not path.resolve().is_relative_to(self.folder.resolve()):
            raise InputError(f"{path.name} leads out of the model's folder. Choose another name.")
        return path
