"""What an added link may leave unsaid: its length, and the way back."""

import numpy as np

from trafficeq.base.arrays import Floats
from trafficeq.base.findings import Findings
from trafficeq.base.geo import straight_lines
from trafficeq.base.ids import REVERSE, labels, positions
from trafficeq.base.units import METRES
from trafficeq.model.network import Network
from trafficeq.scenarios.selection import coordinates
from trafficeq.tables.cells import Cells
from trafficeq.tables.table import Table, as_objects
from trafficeq.validation.geometry import parse_lines

_ONE_WAY_ONLY = ("gives_way_to", "interactions")


def with_lengths(links: Table, nodes: Table, base: Network, findings: Findings) -> Table:
    """A link that has only its speed gets the length of its shape, or else of a straight line."""
    wanted = links.given("free_speed") & ~links.given("length") & ~links.given("free_flow_time")
    if base.units.length is None or not wanted.any():
        return links
    places, known = coordinates(nodes), positions(labels(nodes["id"]))
    length, is_straight = as_objects(links["length"]), np.zeros(len(links), bool)
    for row in np.flatnonzero(wanted):
        ends = [known.get(each, -1) for each in labels([links["from"][row], links["to"][row]])]
        line = parse_lines([links["geometry"][row]])[0] if links.given("geometry")[row] else None
        is_bare = line is None or not len(line)
        if is_bare and min(ends) < 0:
            continue
        metres = _metres(places[ends] if line is None or is_bare else line, places, base.crs)
        if np.isfinite(metres):
            length[row], is_straight[row] = metres / METRES[base.units.length], is_bare
    Cells(links, findings, "link").doubt(
        is_straight,
        "An added link has no length, so the straight line between its ends was taken",
        "Give its length or its geometry.",
    )
    return links.with_columns({"length": length})


def _metres(line: Floats, places: Floats, crs: str | None) -> float:
    """The nodes go along, as they tell whether coordinates of no stated system are degrees."""
    steps = np.arange(len(line) - 1)
    x, y = np.concatenate([line, places]).T
    return float(straight_lines(x, y, steps, steps + 1, crs).sum())


def with_opposites(links: Table, findings: Findings) -> Table:
    """Their shapes are turned round later, as any that runs against its link."""
    for name in _ONE_WAY_ONLY:
        Cells(links, findings, "link").error(
            links.given(name),
            "A link whose cost depends on other links cannot be added in both directions",
            "List each direction, with the links that it depends on.",
        )
    back = {"id": links["id"] + REVERSE, "from": links["to"], "to": links["from"]}
    return links.followed_by(links.with_columns(back))
