"""Figures from route flows: paths with their costs, and the traffic that uses chosen links."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np

from trafficeq.assignment.problem import Problem
from trafficeq.assignment.routes import Paths, Routes
from trafficeq.assignment.solution import Solution
from trafficeq.assignment.uniqueness import route_note
from trafficeq.base.arrays import Bools, Floats, Ints, sum_by
from trafficeq.base.errors import InputError
from trafficeq.base.ids import labels
from trafficeq.base.wording import number
from trafficeq.model.graph import Graph, expand, meeting
from trafficeq.model.inner_links import inner_links
from trafficeq.model.matching import find_labels
from trafficeq.model.network import Network

BATCH_PAIRS = 10_000  # a region's paths fill gigabytes when they are spelled out


class PathList:
    """The paths of a solution that has its `route_flows`, by their links alone."""

    def __init__(self, solution: Solution) -> None:
        from trafficeq.assignment.likely_routes.listing import Lister

        assert solution.route_choice is not None
        rounding = 1e-13 * solution.flow.max()
        self._solution = solution
        self._lister = Lister(
            solution.route_flows, 10 * solution.route_choice.link_error + rounding
        )

    @property
    def note(self) -> str:
        """What to tell the user where not every route is listed, or ""."""
        if self._lister.is_complete:
            return ""
        return (
            f"The most likely routes are too many to list ({number(self._lister.route_count)}). "
            "The paths are a smaller set with the same flows from each origin on each link, so "
            "use --select-link, and not these paths, to see which pairs use a link."
        )

    def batches(self) -> Iterator[Paths]:
        """In the order of the demand. A method that lists every path gives the unused ones too."""
        solution, rows = self._solution, np.arange(len(self._solution.trips))
        if solution.method != "block-rfb" and not inner_links(solution.network).any():
            yield _with_unused(self.of_pairs(rows), solution.routes)
            return
        for start in range(0, len(rows), BATCH_PAIRS):
            yield self.of_pairs(rows[start : start + BATCH_PAIRS])

    def of_pairs(self, rows: Ints, least_share: float | None = None) -> Paths:
        listed = self._lister.routes(rows, least_share)
        if (graph := _with_inner_links(self._solution.network)) is not None:
            listed = _spelled_out(listed, graph)
        is_link = listed.arc < len(self._solution.network.links)
        start = np.append(0, np.cumsum(is_link))[listed.start]
        return Paths(listed.pair, listed.flow, start, listed.arc[is_link])


def _with_inner_links(network: Network) -> Graph | None:
    """The graph, if it crosses any junction of several nodes in one move."""
    return expand(network) if inner_links(network).any() else None


def _spelled_out(paths: Paths, graph: Graph) -> Paths:
    """With its inner links in place of each such move."""
    moves, every = graph.link_count + graph.via.move, np.arange(len(paths.arc))
    entry, inner = meeting(every, paths.arc.astype(np.int64), graph.via.link, moves)
    arc = np.insert(paths.arc, entry, inner)
    return replace(paths, start=paths.start + np.searchsorted(entry, paths.start), arc=arc)


def _with_unused(used: Paths, every: Routes) -> Paths:
    paths = every.take(np.argsort(every.pair, kind="stable")).spelled_out()
    flow = dict(zip(zip(used.pair.tolist(), used.as_tuples(), strict=True), used.flow, strict=True))
    keys = zip(paths.pair.tolist(), paths.as_tuples(), strict=True)
    return replace(paths, flow=np.array([flow.get(key, 0.0) for key in keys], np.float64))


class Prices:
    """What drivers weigh at a solution's flows, marginal tolls included."""

    def __init__(self, solution: Solution) -> None:
        problem = Problem.of(solution)
        self.graph, self._class = problem.graph, solution.network.demand.vehicle_class
        # The padding is the price of a turn that needs no move.
        self.by_arc = np.pad(problem.class_prices(problem.flow_in(solution)), ((0, 0), (0, 1)))

    def of_paths(self, paths: Paths) -> Floats:
        is_outer = ~np.isin(paths.arc, self.graph.via.link)  # the others are in a move's price
        path, link = paths.path[is_outer], paths.arc[is_outer]
        vehicles = self._class[paths.pair][path]
        price = self.by_arc[vehicles, link]
        if self.by_arc[:, self.graph.moves].any():
            turning = self.by_arc[vehicles[1:], self.graph.find_moves(link[:-1], link[1:])]
            price[:-1] += np.where(path[:-1] == path[1:], turning, 0)
        return sum_by(path, price, len(paths.pair))


@dataclass(frozen=True, eq=False)
class SelectLink:
    """The trips that use at least one of `links`. Each is counted once."""

    links: Ints
    flow: Floats  # per link of the network, in vehicles
    road_flow: Floats  # with each copy's on its original
    trips: Floats  # per demand row
    note: str  # on whose routes these are


def find_selected(network: Network, ids: Sequence[object], option: str = "--select-link") -> Ints:
    """The rows of the links with these ids. A copy stands for its original."""
    wanted = labels(ids)
    rows = find_labels(wanted, network.links.id)
    if len(rows) == 0 or (rows < 0).any():
        unknown = ", ".join(repr(each) for each in wanted[rows < 0]) or "''"
        raise InputError(
            f"{option}: {network.name} has no link {unknown}. Give link ids with commas "
            f"between them, such as {','.join(network.links.id[:2])}."
        )
    return np.unique(network.links.original[rows])


def find_class(network: Network, name: str) -> int:
    names = list(network.class_names)
    if not network.has_classes:
        raise InputError(f"{network.name} has no vehicle classes. Leave out the class {name!r}.")
    if name not in names:
        raise InputError(f"{network.name} has no class {name!r}. Use {', '.join(names)}.")
    return names.index(name)


def select_link(solution: Solution, links: Ints, vehicle_class: int | None = None) -> SelectLink:
    """The solution must have its `route_flows`."""
    network, rows = solution.network, None
    if vehicle_class is not None:
        rows = network.demand.vehicle_class == vehicle_class
    flow, trips = traffic_using(solution, np.isin(network.links.original, links), rows)
    return SelectLink(links, flow, network.links.by_road(flow), trips, route_note(solution))


def traffic_using(
    solution: Solution, chosen: Bools, rows: Bools | None = None
) -> tuple[Floats, Floats]:
    """Of these `rows` of the demand, on any chosen link: its flow by link, and its trips by row."""
    if (graph := _with_inner_links(solution.network)) is None:
        flow, trips = solution.route_flows.using(chosen, rows)
        return flow[: len(chosen)], trips
    flow, trips = solution.route_flows.using(graph.per_arc(chosen, False), rows)
    return graph.link_flow(flow), trips
