"""The traffic that uses chosen links: where else it drives, and whose trips it is."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from trafficeq.assignment.solution import Solution
from trafficeq.assignment.uniqueness import route_note
from trafficeq.base.arrays import Floats, Ints
from trafficeq.base.errors import InputError
from trafficeq.base.ids import labels
from trafficeq.model.matching import find_labels
from trafficeq.model.network import Network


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
    names = [each.name for each in network.classes]
    if not network.has_classes:
        raise InputError(f"{network.name} has no vehicle classes. Leave out the class {name!r}.")
    if name not in names:
        raise InputError(f"{network.name} has no class {name!r}. Use {', '.join(names)}.")
    return names.index(name)


def select_link(solution: Solution, links: Ints, vehicle_class: int | None = None) -> SelectLink:
    """The solution must have its `route_flows`."""
    chosen = np.isin(solution.network.links.original, links)
    flow, trips = solution.route_flows.using(chosen, vehicle_class)
    flow = flow[: len(chosen)]
    return SelectLink(
        links, flow, solution.network.links.by_road(flow), trips, route_note(solution)
    )
