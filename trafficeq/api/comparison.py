"""A scenario against its base."""

from __future__ import annotations

from collections.abc import Iterable
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any

from trafficeq.analysis import comparison, tables
from trafficeq.analysis.summaries import scenario_summary
from trafficeq.api.common import (
    Place,
    SummaryEntry,
    as_frame,
    as_geodataframe,
    as_ids,
    log_warnings,
    options_from,
)
from trafficeq.base.option_names import naming_keywords
from trafficeq.reporting.options import MODELS_SIDE, MapOptions
from trafficeq.workflows import save
from trafficeq.workflows.routes import check_junctions
from trafficeq.writing.json import plain

if TYPE_CHECKING:
    from matplotlib.figure import Figure
    from pandas import DataFrame


class Comparison:
    """A scenario against its base, from `compare`. A change is the scenario less the base."""

    user_benefit = SummaryEntry[float]()
    net_benefit = SummaryEntry[float | None]()
    vehicle_time_change = SummaryEntry[float]()
    trips_change = SummaryEntry[float]()
    toll_revenue_change = SummaryEntry[float]()
    warnings = SummaryEntry[list[str]]()

    def __init__(self, found: comparison.Comparison) -> None:
        self._found = found

    @cached_property
    def summary(self) -> dict[str, Any]:
        """The scenario's entry in comparison.json."""
        return plain(scenario_summary(self._found))

    @cached_property
    def links(self) -> DataFrame:
        return as_frame(tables.link_change_table(self._found.links))

    @cached_property
    def od(self) -> DataFrame:
        found = self._found
        table = tables.pair_change_table(found.pairs, classes=bool(found.by_class))
        if found.has_development:
            del table["benefit"]
        return as_frame(table)

    @cached_property
    def junctions(self) -> DataFrame:
        """Each junction of either run, before and after."""
        from trafficeq.analysis.junctions.changes import junction_changes

        return as_frame(junction_changes(self._found.base, self._found.scenario).table())

    def to_geopandas(self) -> Any:
        """`links`, with each link's line."""
        from trafficeq.analysis.features import link_change_features

        return as_geodataframe(*link_change_features(self._found), self._found.base.network.crs)

    @naming_keywords
    def plot(
        self,
        *,
        box: tuple[float, float, float, float] | None = None,
        driving_side: str = MODELS_SIDE,
    ) -> Figure:
        """The difference map, as a matplotlib figure."""
        from trafficeq.reporting.maps.figure import as_figure
        from trafficeq.reporting.maps.flows import difference_map

        return as_figure(difference_map(self._found, options_from(MapOptions, locals())))

    def _repr_html_(self) -> str:
        from trafficeq.reporting.pages.notebook import comparison_html

        return comparison_html(self._found)

    @naming_keywords
    def save(
        self, folder: Place, *, report: bool = True, junction: Iterable[str | int] | str | int = ()
    ) -> None:
        """Write the files of `trafficeq compare`. The page shows the nodes of `junction`."""
        networks = [self._found.base.network, self._found.scenario.network]
        options, inputs = MapOptions(junction=as_ids(junction)), save.inputs_of(networks)
        check_junctions(networks, options.junction)
        save.check_comparison_folder([self._found.name], Path(folder), inputs, report=report)
        log_warnings(save.save_comparison([self._found], Path(folder), options if report else None))

    def __repr__(self) -> str:
        names = f"{self._found.name!r} against {self._found.base_name!r}"
        if self._found.has_development:
            return f"<Comparison of {names}: the impact of a development>"
        return f"<Comparison of {names}: user benefit {self.user_benefit:,.6g}>"
