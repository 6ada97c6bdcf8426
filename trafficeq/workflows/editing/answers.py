"""A solved base, and the equilibrium of any list of changes to it."""

import json
import threading
from collections import OrderedDict
from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Generic, TypeVar

import numpy as np

from trafficeq.analysis.changes import LinkChanges, link_changes
from trafficeq.analysis.comparison import Comparison
from trafficeq.assignment.diagnosis import may_have_several_equilibria
from trafficeq.assignment.route_choice import with_route_flows
from trafficeq.assignment.solution import Solution
from trafficeq.base.arrays import Floats
from trafficeq.base.errors import InputError
from trafficeq.formats.areas import drawn_area
from trafficeq.formats.load import changed
from trafficeq.formats.options import ReadOptions
from trafficeq.model.areas import Area
from trafficeq.model.network import Network
from trafficeq.reporting.maps.flows import shapes_of_both
from trafficeq.reporting.maps.shapes import share_shapes
from trafficeq.running.runner import CaseContext
from trafficeq.workflows.editing.change_words import (
    RefusedChangesError,
    area_name,
    in_editor_words,
    words_for,
)
from trafficeq.workflows.editing.changes import ChangeList, bare
from trafficeq.workflows.editing.jobs import Job
from trafficeq.workflows.equilibrium import solve_model
from trafficeq.workflows.route_figures import compare_in_full, needs_routes
from trafficeq.workflows.second_starts import second_starts

NAME = "This scheme"
KEPT = 4  # answers, as each holds all its routes
WORDS_KEPT = 2000
MANY_LINKS = 1000  # with fewer, the exact answer comes as soon as a rough one could be seen
T = TypeVar("T")


@dataclass(frozen=True, eq=False)
class Answer:
    solution: Solution
    comparison: Comparison | None  # None where nothing is changed


@dataclass(frozen=True, eq=False)
class RoughAnswer:
    """The flows after the first pass of a solve."""

    base: Solution
    network: Network
    class_flow: Floats

    def link_changes(self) -> LinkChanges:
        time = np.full(len(self.network.links), np.nan)
        links_only = replace(self.base, network=self.network, class_flow=self.class_flow, time=time)
        return link_changes(self.base, links_only)


OnRough = Callable[[RoughAnswer], None]


class Recent(Generic[T]):
    """The last few that were used, by their key. Safe to use from several threads."""

    def __init__(self, most: int) -> None:
        self._most, self._kept, self._lock = most, OrderedDict[str, T](), threading.Lock()

    def get(self, key: str) -> T | None:
        with self._lock:
            if key in self._kept:
                self._kept.move_to_end(key)
            return self._kept.get(key)

    def put(self, key: str, value: T) -> T:
        with self._lock:
            self._kept[key] = value
            if len(self._kept) > self._most:
                self._kept.popitem(last=False)
        return value


class Answers:
    """Each follows from its changes alone, whatever was asked before. One is solved at a time."""

    def __init__(self, network: Network, base: Solution) -> None:
        # Changes are made to the model as it was read, as they are when their file is loaded.
        self.network, self.base = network, base
        self._networks, self._answers = Recent[Network](KEPT), Recent[Answer](KEPT)
        self._words = Recent[str](WORDS_KEPT)
        self._last, self._last_changes, self._solving = base, set[str](), threading.Lock()

    def network_of(self, wanted: ChangeList) -> Network:
        """Raises RefusedChangesError if the changes cannot be made."""
        if not wanted.changes:
            return self.network
        if (known := self._networks.get(wanted.key)) is not None:
            return known
        scenario = {"version": wanted.version, "name": NAME, "changes": list(wanted.changes)}
        try:
            network = changed(self.network, scenario, ReadOptions(skip_unreachable=True))
        except InputError as error:
            raise RefusedChangesError(str(error)) from error
        warnings = tuple(map(in_editor_words, network.warnings))
        return self._networks.put(wanted.key, replace(network, warnings=warnings))

    def words(self, wanted: ChangeList) -> list[str]:
        """For each change, as it now reads. Only another road can alter the words for a place."""
        roads = json.dumps([each for each in wanted.changes if each["action"] == "add"])
        keys = [f"{json.dumps(each)} {hash(roads)}" for each in wanted.changes]
        try:
            network = self.network_of(wanted)
        except RefusedChangesError:  # the refusal comes with the answer
            return [
                self._words.get(k) or f"A change: {c['action']}"
                for k, c in zip(keys, wanted.changes, strict=True)
            ]
        said = zip(keys, wanted.changes, network.changes[len(self.network.changes) :], strict=True)
        return [
            self._words.get(key) or self._words.put(key, words_for(change, network, sentence))
            for key, change, sentence in said
        ]

    def summary(self, wanted: ChangeList) -> str:
        """What stands for the description of a scheme that has none."""
        return " ".join(f"{each.rstrip('.')}." for each in self.words(wanted))

    def answer(
        self, wanted: ChangeList, job: Job | None = None, on_rough: OnRough | None = None
    ) -> Answer:
        """Raises StoppedError if the job is stopped first. A large model has a rough one first."""
        if not wanted.changes:
            return Answer(self.base, None)
        if (known := self._answers.get(wanted.key)) is not None:
            return known
        job = job or Job()
        job.progress = "Waiting for another solve"
        with self._solving:
            job.check()
            known = self._answers.get(wanted.key)
            return known or self._answers.put(wanted.key, self._solved(wanted, job, on_rough))

    def _solved(self, wanted: ChangeList, job: Job, on_rough: OnRough | None) -> Answer:
        job.progress = "Applying the changes"
        network, base, settings = self.network_of(wanted), self.base, self.base.settings
        # Where the start can decide the equilibrium, it must be the one that `compare` takes.
        is_open = any(
            may_have_several_equilibria(each, settings.system_optimum)
            for each in (network, self._last.network)
        )
        changes = {json.dumps(bare(each), sort_keys=True) for each in wanted.changes}
        is_nearer = len(changes ^ self._last_changes) < len(changes)
        start = self._last if is_nearer and not is_open else base

        def preview(flow: Floats) -> None:
            if on_rough is not None and len(network.links) >= MANY_LINKS:
                on_rough(RoughAnswer(base, network, flow))

        solution = solve_model(
            network,
            settings,
            warm_start=start,
            watch=job.watch,
            interrupt=job.interrupt,
            preview=preview,
        )
        job.progress = "Comparing with the base"
        context = CaseContext(settings.threads, job.interrupt)
        found = second_starts(
            base, solution, context, base_is_cold=True, scenario_is_warm=start is base
        )
        job.check()
        self._last, self._last_changes, areas = solution, changes, self._areas(wanted)
        base = self._routed_base if needs_routes(base, solution, areas) else base
        comparison = compare_in_full(base, solution, found, areas)
        # Changes keep the order of links and nodes, so the scenario need not be traced again.
        share_shapes(comparison.scenario.network, shapes_of_both(comparison))
        return Answer(comparison.scenario, comparison)

    @cached_property
    def _routed_base(self) -> Solution:
        return replace(with_route_flows(self.base), network=self.base.network)

    def _areas(self, wanted: ChangeList) -> list[Area]:
        """Those that the changes draw, each once."""
        wheres = (each.get("where") for each in wanted.changes)
        drawn = (each.get("area") for each in wheres if isinstance(each, Mapping))
        polygons = {
            str(each): each for each in drawn if isinstance(each, Mapping) and "type" in each
        }
        return [drawn_area(each, area_name(each), self.network) for each in polygons.values()]
