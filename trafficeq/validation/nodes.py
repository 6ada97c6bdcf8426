"""Check the listed nodes, and add those that only the links name."""

import numpy as np

from trafficeq.base.arrays import Bools, Ints
from trafficeq.base.findings import Findings
from trafficeq.base.ids import Coded, locate, objects, positions
from trafficeq.base.wording import abbreviated_list, counted, quote_value
from trafficeq.model.network import Nodes
from trafficeq.tables.cells import Cells, doubt_twins
from trafficeq.tables.table import Table
from trafficeq.validation import fields
from trafficeq.validation.naming import named
from trafficeq.validation.values import blank_column, read_extras, read_held


def read_nodes(
    table: Table, links: Cells, version: int, findings: Findings, complete: bool
) -> tuple[Nodes, Ints, Ints]:
    """The nodes, and each link's tail and head among them (-1 where it has none)."""
    cells = Cells(named(table, fields.NODES.at(version), findings), findings, "node")
    listed = cells.ids("id", required=cells.has_columns("id"))[:]
    cells.unique(listed, "node id", "Give each node its own id, or remove the repeat.")
    held = read_held(cells, fields.NODES, id=listed)
    half = cells.given("x") != cells.given("y")
    cells.error(half, "A node has only one coordinate", "Give both x and y, or neither.")
    cells.unique(held["centroid_of"], "zone", "Let one node stand for each zone.")

    position = positions(listed)
    position.pop("", None)
    usable = links.has_columns("from", "to")
    ends = [links.ids(end, required=usable) for end in ("from", "to")]
    tail, head = (locate(end, position) for end in ends)
    unlisted = _unlisted(ends, position) if np.any((tail | head) < 0) else []
    if unlisted:
        position |= {name: len(listed) + k for k, name in enumerate(unlisted)}
        tail, head = (locate(end, position) for end in ends)
    if unlisted and len(listed) and complete:
        _refuse_unlisted(links, (tail - len(listed), head - len(listed)), unlisted, table.source)
    elif unlisted and len(listed):
        if np.isfinite(held["x"]).any():
            findings.doubt(
                f"{counted(len(unlisted), 'node')} that links use, not listed in {table.source}, "
                f"will have no coordinates ({abbreviated_list(unlisted)})",
                "List them to place them on the map, or correct the links' ends.",
            )
        _doubt_unused(cells, ~held["through"] | (held["centroid_of"] != ""), tail, head)

    def place(name: str) -> str:
        if (node := position[name]) < len(listed):
            return cells.table.where(node)
        return links.table.where(int(((tail == node) | (head == node)).argmax()))

    doubt_twins(position, "nodes", findings, place)

    added = {each.name: blank_column(each, len(unlisted)) for each in fields.NODES.held}
    added["id"], no_text = objects(unlisted), objects([""] * len(unlisted))
    nodes = Nodes(
        **{name: np.concatenate([column, added[name]]) for name, column in held.items()},
        extra={name: np.concatenate([own, no_text]) for name, own in read_extras(cells).items()},
    )
    return nodes, tail, head


def _unlisted(ends: list[Coded], position: dict[str, int]) -> list[str]:
    """The nodes that links name and the list lacks, in order of appearance."""
    named = dict.fromkeys(np.column_stack([end[:] for end in ends]).ravel().tolist())
    return [name for name in named if name and name not in position]


def _doubt_unused(cells: Cells, is_centroid: Bools, tail: Ints, head: Ints) -> None:
    """Where links name nodes that are not listed, they may spell the centroid otherwise."""
    unused = is_centroid & ~np.isin(np.arange(len(cells)), np.concatenate([tail, head]))
    cells.doubt(unused, "No link uses a centroid", "Check its id against those of the links' ends.")


def _refuse_unlisted(links: Cells, ends: tuple[Ints, Ints], names: list[str], source: str) -> None:
    """`ends` are positions in `names`, and negative for the nodes that are listed."""
    for end in ends:
        links.error(
            end >= 0,
            "Unknown node",
            f"Correct the id, or add the node to {source}.",
            lambda row, end=end: f"names {quote_value(names[end[row]])}",  # type: ignore[misc]
        )
