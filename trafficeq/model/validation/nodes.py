"""Check the listed nodes, and add those that only the links name."""

import numpy as np

from trafficeq.model import fields
from trafficeq.model.cells import Cells
from trafficeq.model.columns import Ints, Texts
from trafficeq.model.findings import Findings, counted, shown, some
from trafficeq.model.labels import Coded, locate, objects, positions
from trafficeq.model.network import Nodes
from trafficeq.model.table import Table


def read_nodes(
    table: Table, links: Cells, findings: Findings, complete: bool
) -> tuple[Nodes, Ints, Ints]:
    """The nodes, and each link's tail and head among them (-1 where it has none)."""
    cells = Cells(fields.named(table, fields.NODES, findings), findings, "node")
    listed = cells.ids("id", required=cells.has_columns("id"))[:]
    cells.unique(listed, "node id", "Give each node its own id, or remove the repeat.")
    x, y = cells.numbers("x", signed=True), cells.numbers("y", signed=True)
    half = cells.given("x") != cells.given("y")
    cells.error(half, "A node has only one coordinate", "Give both x and y, or neither.")
    zone = cells.ids("centroid_of", required=False)[:]
    cells.unique(zone, "zone", "Let one node stand for each zone.")

    position = positions(listed)
    position.pop("", None)
    usable = links.has_columns("from", "to")
    ends = [links.ids(end, required=usable) for end in ("from", "to")]
    tail, head = (locate(end, position) for end in ends)
    unlisted = _unlisted(ends, position) if np.any((tail | head) < 0) else []
    if unlisted:
        position |= {name: len(listed) + k for k, name in enumerate(unlisted)}
        tail, head = (locate(end, position) for end in ends)
    if unlisted and len(listed):
        placed = bool(np.isfinite(x).any())
        _report_unlisted(links, tail, head, len(listed), unlisted, complete, placed, table.source)

    def padded(column: Texts, blank: object) -> Texts:
        return np.concatenate([column, np.full(len(unlisted), blank, column.dtype)])

    nodes = Nodes(
        id=np.concatenate([listed, objects(unlisted)]),
        x=np.concatenate([x, np.full(len(unlisted), np.nan)]),
        y=np.concatenate([y, np.full(len(unlisted), np.nan)]),
        through=np.concatenate([cells.flags("through", True), np.ones(len(unlisted), bool)]),
        centroid_of=padded(zone, ""),
        extra={name: padded(column, "") for name, column in extras(cells).items()},
    )
    return nodes, tail, head


def extras(cells: Cells) -> dict[str, Texts]:
    names = [name for name in cells.table.columns if name.startswith(fields.EXTRA)]
    return {name.removeprefix(fields.EXTRA): cells.texts(name) for name in names}


def zone_positions(nodes: Nodes, *, zones_only: bool = False) -> dict[str, int]:
    """What a name in demand stands for: the zone of that name, or else the node."""
    rows = np.flatnonzero(nodes.centroid_of != "")
    zones = dict(zip(nodes.centroid_of[rows].tolist(), rows.tolist(), strict=True))
    return zones if zones_only else positions(nodes.id) | zones


def zone_names(nodes: Nodes) -> Texts:
    """The name by which demand knows each node."""
    return np.where(nodes.centroid_of != "", nodes.centroid_of, nodes.id)


def _unlisted(ends: list[Coded], position: dict[str, int]) -> list[str]:
    """The nodes that links name and the list lacks, in order of appearance."""
    named = dict.fromkeys(np.column_stack([end[:] for end in ends]).ravel().tolist())
    return [name for name in named if name and name not in position]


def _report_unlisted(
    links: Cells,
    tail: Ints,
    head: Ints,
    listed: int,
    unlisted: list[str],
    complete: bool,
    placed: bool,
    source: str,
) -> None:
    if complete:
        for end in (tail, head):
            links.error(
                end >= listed,
                "Unknown node",
                f"Correct the id, or add the node to {source}.",
                lambda row, end=end: f"names {shown(unlisted[end[row] - listed])}",  # type: ignore[misc]
            )
    elif placed:
        links.findings.doubt(
            f"{counted(len(unlisted), 'node')} that links use, not listed in {source}, "
            f"will have no coordinates ({some(unlisted)})",
            "List them to place them on the map, or correct the links' ends.",
        )
