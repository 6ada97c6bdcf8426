"""A solved model."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from trafficeq.analysis import tables
from trafficeq.analysis.paths import PathList
from trafficeq.analysis.skims import skims
from trafficeq.api.common import (
    Place,
    SummaryEntry,
    as_frame,
    as_geodataframe,
    as_ids,
    log_warnings,
    observation_options,
    options_from,
)
from trafficeq.api.network import Network
from trafficeq.assignment.route_choice import with_route_flows
from trafficeq.assignment.solution import Solution
from trafficeq.base.arrays import stacked
from trafficeq.base.errors import InputError
from trafficeq.base.option_names import naming_keywords
from trafficeq.reporting.options import MODELS_SIDE, MapOptions
from trafficeq.results.folder import (
    NO_SUPPLEMENT,
    Supplement,
    read_results,
    read_summary,
    summary_document,
)
from trafficeq.results.options import OutputOptions
from trafficeq.workflows import save
from trafficeq.workflows.routes import selected_traffic, sensitivity_of

if TYPE_CHECKING:
    from matplotlib.figure import Figure
    from pandas import DataFrame

_LINK = ("link_id", "from_node", "to_node")


class SelectedTraffic(NamedTuple):
    links: DataFrame
    od: DataFrame


def open_results(folder: Place) -> Result:
    """Reopen a results folder."""
    solution, written = read_results(Path(folder)), read_summary(Path(folder))
    # A folder that made its own demand is saved again with that, and with its account of it.
    entries = {key: each for key, each in written.items() if key in ("gravity", "calibration")}
    return Result(solution, Supplement(entries) if entries else NO_SUPPLEMENT)


class Result:
    """A solved model, from `solve`. Its tables have the columns of the results folder's files."""

    converged = SummaryEntry[bool]()
    stop_reason = SummaryEntry[str]()
    relative_gap = SummaryEntry[float]()
    iterations = SummaryEntry[int]()
    objective = SummaryEntry[float | None]()
    vehicle_time = SummaryEntry[float]()
    vehicle_distance = SummaryEntry[float | None]()
    warnings = SummaryEntry[list[str]]()

    def __init__(self, solution: Solution, supplement: Supplement = NO_SUPPLEMENT) -> None:
        self._solution, self._supplement = solution, supplement

    @cached_property
    def summary(self) -> dict[str, Any]:
        """All that summary.json holds."""
        return summary_document(self._solution, supplement=self._supplement)

    @cached_property
    def links(self) -> DataFrame:
        return as_frame(tables.link_table(self._solution))

    @cached_property
    def od(self) -> DataFrame:
        return as_frame(tables.od_table(self._solution))

    @cached_property
    def paths(self) -> DataFrame:
        """The most likely path flows."""
        solution = self._with_routes()
        log_warnings(filter(None, [PathList(solution).note]))
        return as_frame(stacked(tables.path_tables(solution)))

    @cached_property
    def turns(self) -> DataFrame:
        """Every turn at the junctions that have a control, a ban or a penalty. With queues, all."""
        return as_frame(tables.turn_table(self._solution))

    @cached_property
    def junctions(self) -> DataFrame:
        """A row for each lane, or group of lanes, of the junctions that have a control."""
        from trafficeq.analysis.junctions.tables import junction_table

        return as_frame(junction_table(self._solution))

    @cached_property
    def queues(self) -> DataFrame:
        """Those that are left at the period's end, longest first."""
        from trafficeq.analysis.junctions.tables import queue_table

        return as_frame(queue_table(self._solution))

    def skims(self) -> DataFrame:
        """Time, distance, cost and toll between all zones."""
        return as_frame(stacked(tables.skim_tables(skims(self._with_routes()))))

    @naming_keywords
    def select_link(self, links: Iterable[str | int] | str | int) -> SelectedTraffic:
        """The trips that use any of these links: their flow on every link, and their pairs."""
        solution = self._with_routes()
        if (found := selected_traffic(solution, as_ids(links))) is None:
            raise InputError("select_link was given no link. List some ids.")
        table = tables.link_table(solution, found)
        flows = {key: table[key] for key in (*_LINK, "flow", "select_flow")}
        return SelectedTraffic(as_frame(flows), as_frame(tables.select_link_table(solution, found)))

    def to_geopandas(self) -> Any:
        """`links`, with each link's line."""
        from trafficeq.analysis.features import link_lines

        network = self._solution.network
        return as_geodataframe(tables.link_table(self._solution), link_lines(network), network.crs)

    @naming_keywords
    def plot(
        self,
        *,
        colour: str = "auto",
        vehicle_class: str | None = None,
        box: tuple[float, float, float, float] | None = None,
        driving_side: str = MODELS_SIDE,
    ) -> Figure:
        """The flow map, as a matplotlib figure."""
        from trafficeq.reporting.maps.figure import as_figure
        from trafficeq.reporting.maps.flows import flow_map

        return as_figure(flow_map(self._solution, options_from(MapOptions, locals())))

    def _repr_html_(self) -> str:
        from trafficeq.reporting.pages.notebook import run_html

        return run_html(self._solution)

    def incidence(self) -> tuple[Any, Any]:
        """Δ and Γ as sparse arrays: the rows of `paths` against those of `links` and of `od`."""
        from scipy.sparse import csr_array

        solution = self._with_routes()
        batches = list(PathList(solution).batches())
        pair, link, lengths = (
            np.concatenate(column)
            for column in zip(*((b.pair, b.arc, np.diff(b.start)) for b in batches), strict=True)
        )
        shape = len(pair), len(solution.network.links)
        delta = csr_array((np.ones(len(link)), link, np.append(0, np.cumsum(lengths))), shape=shape)
        entries = np.ones(len(pair)), (np.arange(len(pair)), pair)
        return delta.sorted_indices(), csr_array(entries, shape=(len(pair), len(solution.trips)))

    def sensitivity(self) -> DataFrame:
        """Per link, what a little more capacity or toll does to total vehicle time.

        A figure that does not exist is NaN, and the logger is told why.
        """
        found, links = sensitivity_of(self._solution), tables.link_table(self._solution)
        log_warnings([*found.warnings, *found.notes])
        return as_frame({key: links[key] for key in _LINK} | found.columns)

    @naming_keywords
    def validate(
        self,
        counts: Place | DataFrame | None = None,
        *,
        journeys: Place | DataFrame | None = None,
        criteria: Place | DataFrame | None = None,
        count_field: Mapping[str, str] | None = None,
        count_factor: float | None = None,
        count_window: str | None = None,
        count_crs: str | None = None,
    ) -> dict[str, DataFrame]:
        """The tables of `trafficeq report --counts --journeys`, by their files' names less .csv."""
        from trafficeq.analysis.validation.tables import validation_tables
        from trafficeq.workflows.observations import validated

        if not (options := observation_options(locals())).has_observations:
            raise InputError("validate has nothing to judge. Give counts, journeys or both.")
        found = validated(self._solution, options, self._supplement.entries.get("calibration"))
        log_warnings(found.warnings)
        made = validation_tables(found.solution.network, found.observed, found.record)
        return {Path(name).stem: as_frame(table) for name, table in made.items()}

    def _with_routes(self) -> Solution:
        """On a large model this may settle links of constant time, so the tables are made anew."""
        earlier, self._solution = self._solution, with_route_flows(self._solution)
        if self._solution is not earlier:
            vars(self).pop("summary", None)
        if self._solution.class_flow is not earlier.class_flow:
            for name in ("links", "od"):
                vars(self).pop(name, None)
        return self._solution

    @naming_keywords
    def save(
        self,
        folder: Place,
        *,
        report: bool = True,
        paths: bool = False,
        skims: bool = False,
        select_link: Iterable[str | int] | str | int = (),
        sensitivity: bool = False,
    ) -> None:
        """Write a results folder, as `trafficeq solve` does. `select_link` names link ids."""
        outputs = OutputOptions(
            paths=paths,
            skims=skims,
            select_link=as_ids(select_link),
            sensitivity=sensitivity,
            model=self._supplement is not NO_SUPPLEMENT,
            more_tables=tuple(self._supplement.tables),
        )
        save.check_results_folder(self._solution.network, Path(folder), outputs, report=report)
        summary = save.save_results(
            self._solution, Path(folder), outputs, report=report, supplement=self._supplement
        )
        log_warnings(summary["warnings"][len(self._solution.warnings) :] + summary["notes"])

    def __repr__(self) -> str:
        state = "converged" if self.converged else f"not converged ({self.stop_reason})"
        return f"<Result {self.summary['name']!r}: {state}, gap {self.relative_gap:.1e}>"


def solution_of(run: Result | Place) -> Solution:
    if isinstance(run, Network):
        raise TypeError(f"{run!r} is not solved yet. Pass what trafficeq.solve returns for it.")
    return run._solution if isinstance(run, Result) else read_results(Path(run))
