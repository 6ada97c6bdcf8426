"""The work of each command, as a function."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Any

from trafficeq.analysis import comparison
from trafficeq.analysis.closures import ClosureSelection
from trafficeq.analysis.scan import scan_table
from trafficeq.api.common import (
    Place,
    as_frame,
    as_ids,
    as_path,
    log_warnings,
    observation_options,
    options_from,
)
from trafficeq.api.comparison import Comparison
from trafficeq.api.network import Network
from trafficeq.api.result import Result, solution_of
from trafficeq.assignment.route_choice import with_route_flows, with_settled_flows
from trafficeq.assignment.settings import DEFAULT_GAP, Settings
from trafficeq.base.option_names import naming_keywords
from trafficeq.base.unstated import UnstatedNumber
from trafficeq.demand.options import CalibrationOptions, GravityOptions
from trafficeq.formats.areas import with_areas
from trafficeq.model import network as model
from trafficeq.reporting.options import MapOptions
from trafficeq.results.folder import Supplement
from trafficeq.running.runner import CaseContext
from trafficeq.workflows import save
from trafficeq.workflows.equilibrium import like_for_like, solve_model
from trafficeq.workflows.route_figures import compare_in_full
from trafficeq.workflows.second_starts import second_starts, with_second_start

if TYPE_CHECKING:
    from pandas import DataFrame

_UNSTATED_WEIGHT: float = UnstatedNumber(1.0)  # cross-validation chooses, where it can


@naming_keywords
def solve(
    network: Network,
    *,
    gap: float = DEFAULT_GAP,
    max_iterations: int | None = None,
    max_time: float | None = None,
    threads: int | None = None,
    method: str = "auto",
    relaxation: float | None = None,
    step: float | None = None,
    elastic: bool = False,
    system_optimum: bool = False,
    warm_start: Result | Place | None = None,
    area: Any = None,
) -> Result:
    """Find the equilibrium. A run that stops short of `gap` returns with `converged` false.

    The options are those of `trafficeq solve`. `warm_start` is a result or a results folder.
    """
    _require_network(network, "solve")
    settings = options_from(Settings, locals())
    earlier = None if warm_start is None else solution_of(warm_start)
    solved, areas = with_areas(network, _listed(area))
    solution, entries = with_second_start(solve_model(solved, settings, warm_start=earlier))
    return Result(
        with_route_flows(solution) if areas else solution, Supplement(entries, areas=areas)
    )


@naming_keywords
def compare(base: Result | Place, scenario: Result | Place, *, area: Any = None) -> Comparison:
    """Set a scenario against its base. Each is a result or a results folder.

    `area` is a file of polygons, a shapely polygon, a GeoDataFrame, or a list of these.
    """
    runs = like_for_like([solution_of(base), solution_of(scenario)])
    before, after = map(with_settled_flows, runs)
    comparison.require_same_units(before.network, after.network)
    areas = with_areas(before.network, _listed(area))[1]
    found = second_starts(before, after, CaseContext(after.settings.threads))
    return Comparison(compare_in_full(before, after, found, areas))


@naming_keywords
def gravity(
    network: Network,
    *,
    trip_ends: Place | DataFrame | None = None,
    land_use: Place | DataFrame | None = None,
    trip_rates: Place | DataFrame | None = None,
    zone_id: str | None = None,
    beta: float | None = None,
    mean_cost: float | None = None,
    trips: float | None = None,
    free_flow: bool = False,
    gap: float = DEFAULT_GAP,
    max_iterations: int | None = None,
    max_time: float | None = None,
    threads: int | None = None,
) -> Result:
    """Make demand from trip ends or land use, in equilibrium with the congestion that it causes.

    The options are those of `trafficeq gravity`. The result's `od` holds the trips.
    """
    from trafficeq.workflows.gravity import begin, solve_gravity

    _require_network(network, "gravity")
    trip_ends, land_use, trip_rates = map(as_path, (trip_ends, land_use, trip_rates))
    options = options_from(GravityOptions, locals())
    settings = options_from(Settings, locals())
    return Result(*solve_gravity(begin(network, options, settings), options, settings))


@naming_keywords
def calibrate(
    network: Network,
    counts: Place | DataFrame | None,
    *,
    journeys: Place | DataFrame | None = None,
    criteria: Place | DataFrame | None = None,
    count_field: Mapping[str, str] | None = None,
    count_factor: float | None = None,
    count_window: str | None = None,
    count_crs: str | None = None,
    fit: Iterable[str] | str = "matrix",
    hold_out: float | None = None,
    folds: int | None = None,
    prior_weight: float | None = _UNSTATED_WEIGHT,
    max_factor: float | None = None,
    gap: float = DEFAULT_GAP,
    max_iterations: int | None = None,
    max_time: float | None = None,
    threads: int | None = None,
) -> Result:
    """Fit a model to counts and journey times, each in a file or a DataFrame.

    The options are those of `trafficeq calibrate`. The result's `od` holds the trips, and
    `summary["calibration"]` the fit. Unless `prior_weight` is given, cross-validation chooses it.
    """
    from trafficeq.workflows.calibrate import calibrated
    from trafficeq.workflows.observations import with_observations

    _require_network(network, "calibrate")
    parts = tuple(part.strip() for each in as_ids(fit) for part in each.split(","))
    weight = None if isinstance(prior_weight, UnstatedNumber) else prior_weight
    options = options_from(CalibrationOptions, locals(), fit=parts, prior_weight=weight)
    settings = options_from(Settings, locals())
    observed = with_observations(network, observation_options(locals()))
    return Result(*calibrated(*observed, options, settings))


@naming_keywords
def scan(
    network: Network,
    *,
    top: int | None = None,
    links: Iterable[str | int] | str | int = (),
    both_directions: bool = False,
    gap: float = DEFAULT_GAP,
    threads: int | None = None,
    scheduler: str | None = None,
    out: Place | None = None,
) -> DataFrame:
    """Close links one at a time, and return the rows of scan.csv, worst first.

    The options are those of `trafficeq scan`. With `out` it writes the command's files too.
    """
    from trafficeq.workflows.scan import scan_in_memory

    _require_network(network, "scan")
    selection = ClosureSelection(top=top, links=as_ids(links), both_directions=both_directions)
    if out is not None:
        save.check_scan_folder(Path(out), network.input_paths, report=True)
    found = scan_in_memory(network, selection, Settings(gap=gap, threads=threads), scheduler)
    if out is not None:
        log_warnings(save.save_scan(found, Path(out), MapOptions()))
    return as_frame(scan_table(found))


def _listed(given: Any) -> list[Any]:
    return [] if given is None else list(given) if isinstance(given, list | tuple) else [given]


def _require_network(given: object, function: str) -> None:
    if not isinstance(given, model.Network):
        raise TypeError(f"{function} takes a Network, not {given!r}. Get one from trafficeq.load.")
