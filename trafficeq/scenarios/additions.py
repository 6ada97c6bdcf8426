"""What an added link may leave unsaid or get wrong: its length, and the way back."""

import numpy as np

from trafficeq.base.arrays import Floats
from trafficeq.base.findings import Findings
from trafficeq.base.geo import straight_lines
from trafficeq.base.ids import REVERSE, encode, labels, locate, positions
from trafficeq.base.units import METRES
from trafficeq.base.wording import amount
from trafficeq.model.network import Network
from trafficeq.scenarios.selection import coordinates
from trafficeq.tables.cells import Cells
from trafficeq.tables.table import Table, as_objects
from trafficeq.validation.geometry import parse_lines

FEWEST_NODES, FARTHEST = 10, 5  # the latter in widths of the network
SHORTEST, LONGEST_DETOUR = 1.0, 100  # m between a link's ends, and its length over that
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


def doubt_lengths(links: Table, nodes: Table, base: Network, findings: Findings) -> None:
    """One wrong length or place among a town's links passes the checks of the whole network."""
    places = coordinates(nodes)
    known = positions(labels(nodes["id"]))
    cells = Cells(links, findings, "link")
    old, new = places[: len(base.nodes)], places[len(base.nodes) :]
    if len(old := old[~np.isnan(old.sum(axis=1))]) >= FEWEST_NODES:
        low, high = old.min(axis=0), old.max(axis=0)
        is_far = np.maximum(low - new, new - high).max(axis=1, initial=0) > FARTHEST * np.max(
            high - low
        )
        Cells(nodes.take(np.arange(len(base.nodes), len(nodes))), findings, "node").doubt(
            is_far,
            "An added node lies far from the network, so its turns and its maps will be wrong",
            f"Give it in the model's coordinates, which run from {low[0]:.8g}, {low[1]:.8g} to "
            f"{high[0]:.8g}, {high[1]:.8g}.",
        )
    if base.units.length is None or not len(links):
        return
    tail, head = (locate(encode(labels(links[end])), known) for end in ("from", "to"))
    straight = np.where(
        (tail < 0) | (head < 0),
        np.nan,
        straight_lines(places[:, 0], places[:, 1], tail, head, base.crs),
    )
    metres = Cells(links, Findings()).numbers("length") * METRES[base.units.length]
    cells.doubt(
        (straight > SHORTEST) & (metres > LONGEST_DETOUR * straight),
        "An added link is many times as long as the straight line between its ends",
        f"Check its length, which is in {base.units.length}.",
        lambda row: f"spans {amount(straight[row] / METRES[base.units.length or 'm'])}",
    )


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
