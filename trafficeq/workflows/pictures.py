"""The maps, pages and GIS files of a run, a comparison and a scan. Each may fail without harm."""

import logging
import tempfile
from collections.abc import Callable, Iterable, Sequence
from dataclasses import replace
from functools import partial
from pathlib import Path

import numpy as np

from trafficeq.analysis.comparison import Comparison
from trafficeq.analysis.paths import SelectLink
from trafficeq.analysis.scan import Scan
from trafficeq.analysis.sensitivity import Sensitivity
from trafficeq.analysis.summaries import Summary
from trafficeq.analysis.tables import road_table
from trafficeq.assignment.routes import NO_ROUTES
from trafficeq.assignment.solution import Solution
from trafficeq.model.areas import Area
from trafficeq.model.network import Network
from trafficeq.reporting.options import MapOptions
from trafficeq.running.second_process import SecondProcess
from trafficeq.workflows.routes import routes_for_report, turning_changes
from trafficeq.writing.names import distinct, file_name

FLOW_MAP, REPORT, GEOJSON = "flow_map.png", "report.html", "links.geojson"
SELECT_LINK_MAP, COMPARISON_PAGE = "select_link_map.png", "comparison.html"
SENSITIVITY_MAP, COUNT_MAP = "sensitivity_map.png", "count_map.png"
RUN_LAYERS, COMPARISON_LAYERS = "results.gpkg", "comparison.gpkg"
SCAN_MAP, SCAN_PAGE = "scan_map.png", "scan.html"
JUNCTION_MAP, MATCH_MAP = "junction_map.png", "count_matches.png"
DRAWN_APART = (FLOW_MAP, JUNCTION_MAP, RUN_LAYERS)  # about half the work, and they need no routes

Pictures = dict[str, Callable[[Path], None]]  # by file name

log = logging.getLogger("trafficeq")


def draw_all(stage: Path, pictures: Pictures) -> list[str]:
    """Draw what can be drawn, and return warnings. No fault here is worth losing a solve for."""
    warnings: list[str] = []
    for name, draw in pictures.items():
        try:
            draw(stage / name)
        except Exception as error:
            (stage / name).unlink(missing_ok=True)
            log.debug("Drawing %s failed.", name, exc_info=True)
            warnings.append(
                f"{name} could not be made ({type(error).__name__}: {error}). "
                "The tables are complete."
            )
    return warnings


def of_run(
    solution: Solution,
    selected: SelectLink | None,
    summary: Summary,
    slopes: Sensitivity | None,
    areas: Sequence[Area] = (),
) -> Pictures:
    """Each loads its own libraries, so that a broken installation too is only a warning."""

    def geojson(path: Path) -> None:
        from trafficeq.results.geojson import write_geojson

        if note := write_geojson(solution, path, selected):
            summary["notes"].append(note)

    def layers(path: Path) -> None:
        from trafficeq.results.geopackage import write_run

        write_run(
            solution, road_table(solution, selected, slopes.columns if slopes else None), path
        )

    def flow_map(path: Path, chosen: SelectLink | None = None) -> None:
        from trafficeq.reporting.maps.flows import draw_flow_map

        draw_flow_map(solution, path, MapOptions(), chosen)

    def report(path: Path) -> None:
        from trafficeq.reporting.pages.report import write_report

        routed = routes_for_report(solution)
        write_report(
            solution,
            path,
            routed=routed,
            selected=selected,
            summary=summary,
            sensitivity=slopes,
            areas=areas,
        )

    def sensitivity_map(found: Sensitivity, path: Path) -> None:
        from trafficeq.reporting.maps.sensitivity_map import draw_sensitivity_map

        draw_sensitivity_map(solution, found, path, MapOptions())

    def junction_map(path: Path) -> None:
        from trafficeq.reporting.maps.junction_map import draw_junction_map

        draw_junction_map(solution, path, MapOptions())

    pictures: Pictures = {GEOJSON: geojson, FLOW_MAP: flow_map, REPORT: report}
    if is_on_earth(solution.network):
        pictures[RUN_LAYERS] = layers
    if solution.network.has_junctions_or_queues:
        pictures[JUNCTION_MAP] = junction_map
    if slopes is not None and not slopes.failed:
        pictures[SENSITIVITY_MAP] = partial(sensitivity_map, slopes)
    if "calibration" in summary:
        pictures |= of_validation(solution, summary["calibration"], MapOptions())
    if selected is not None:
        pictures[SELECT_LINK_MAP] = partial(flow_map, chosen=selected)
    return pictures


def of_validation(solution: Solution, record: Summary, options: MapOptions) -> Pictures:
    def count_map(path: Path) -> None:
        from trafficeq.reporting.maps.count_map import draw_count_map

        draw_count_map(solution, record, path, options)

    def match_map(path: Path) -> None:
        from trafficeq.reporting.maps.match_map import draw_match_map

        draw_match_map(solution, record, path, options)

    pictures: Pictures = {COUNT_MAP: count_map} if record["sites"]["site"] else {}
    has_places = any(each["place"] for each in record.get("matches", ()))
    return pictures | ({MATCH_MAP: match_map} if has_places else {})


class DrawnApart:
    """The pictures that a second process is drawing. Any that it fails to deliver is drawn here."""

    def __init__(
        self,
        process: SecondProcess,
        solution: Solution,
        selected: SelectLink | None,
        slopes: Sensitivity | None,
    ) -> None:
        light = replace(solution, routes=NO_ROUTES, route_flows=None)
        self._wait = process.start(partial(_drawn_apart, light, selected, slopes))

    def among(self, pictures: Pictures) -> Pictures:
        """The same pictures, with those of the second process last."""
        apart = {name: draw for name, draw in pictures.items() if name in DRAWN_APART}
        own = {name: draw for name, draw in pictures.items() if name not in apart}
        return own | {name: partial(self._fetch, draw) for name, draw in apart.items()}

    def _fetch(self, draw: Callable[[Path], None], path: Path) -> None:
        if contents := (self._wait() or {}).get(path.name):
            path.write_bytes(contents)
        else:
            draw(path)


def _drawn_apart(
    solution: Solution, selected: SelectLink | None, slopes: Sensitivity | None
) -> dict[str, bytes]:
    pictures = of_run(solution, selected, {}, slopes)
    with tempfile.TemporaryDirectory() as folder:
        draw_all(Path(folder), {name: pictures[name] for name in DRAWN_APART if name in pictures})
        return {path.name: path.read_bytes() for path in Path(folder).iterdir()}


def of_study(comparisons: Sequence[Comparison], options: MapOptions) -> Pictures:
    def difference_map(comparison: Comparison, path: Path) -> None:
        from trafficeq.reporting.maps.flows import draw_difference_map

        draw_difference_map(comparison, path, options)

    def junction_map(comparison: Comparison, path: Path) -> None:
        from trafficeq.reporting.maps.junction_map import draw_junction_changes

        draw_junction_changes(comparison, path, options)

    def site_map(comparison: Comparison, path: Path) -> None:
        from trafficeq.reporting.maps.site_map import draw_site_map

        draw_site_map(comparison, path, options)

    def page(path: Path) -> None:
        from trafficeq.reporting.pages.comparison_page import write_comparison

        junctions = [turning_changes(each, options.junction) for each in comparisons]
        write_comparison(comparisons, path, options=options, junctions=junctions)

    def layers(path: Path) -> None:
        from trafficeq.results.geopackage import write_differences

        write_differences(comparisons, path)

    maps = zip(difference_maps(each.name for each in comparisons), comparisons, strict=True)
    pictures: Pictures = {name: partial(difference_map, each) for name, each in maps}
    for name, each in zip(junction_maps(c.name for c in comparisons), comparisons, strict=True):
        if any(run.network.has_junctions_or_queues for run in (each.base, each.scenario)):
            pictures[name] = partial(junction_map, each)
    sites = zip(site_maps(each.name for each in comparisons), comparisons, strict=True)
    pictures |= {name: partial(site_map, each) for name, each in sites if each.impact}
    if is_on_earth(comparisons[0].base.network):
        pictures[COMPARISON_LAYERS] = layers
    return pictures | {COMPARISON_PAGE: page}


def of_scan(scan: Scan, options: MapOptions) -> Pictures:
    def picture(path: Path) -> None:
        from trafficeq.reporting.maps.scan_map import draw_scan_map

        draw_scan_map(scan, path, options)

    def page(path: Path) -> None:
        from trafficeq.reporting.pages.scan_page import write_scan

        write_scan(scan, path, options)

    return {SCAN_MAP: picture, SCAN_PAGE: page}


def is_on_earth(network: Network) -> bool:
    shapes = (line is not None for line in network.links.geometry)
    return bool(network.crs and (not np.isnan(network.nodes.x).all() or any(shapes)))


def junction_maps(names: Iterable[str]) -> list[str]:
    return [f"junction_map_{name}.png" for name in distinct(map(file_name, names))]


def site_maps(names: Iterable[str]) -> list[str]:
    return [f"site_traffic_{name}.png" for name in distinct(map(file_name, names))]


def difference_maps(names: Iterable[str]) -> list[str]:
    return [f"difference_{name}.png" for name in distinct(map(file_name, names))]
