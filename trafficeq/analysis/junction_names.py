"""What a junction is called: after its streets, or the nearest, or else its node."""

from collections.abc import Sequence

import numpy as np

from trafficeq.analysis.roads import drawn_links
from trafficeq.analysis.stretches import MOST_NAMES, UNNAMED, stretches_of
from trafficeq.base.ids import DRAWN
from trafficeq.base.wording import listing, plural
from trafficeq.model.network import Network


def node_name(network: Network, node: int) -> str:
    links = network.links
    rows = np.flatnonzero(((links.head == node) | (links.tail == node)) & ~links.is_connector)
    own = [links.name[row] for row in rows if not links.id[row].startswith(DRAWN)]
    return junction_name(sorted(set(own) - {""}), network.nodes.id[node])


def junction_name(streets: list[str], node: str) -> str:
    if len(streets) > 1:
        return " / ".join(streets[:MOST_NAMES])
    return f"{streets[0]} ({UNNAMED}{node})" if streets else UNNAMED + node


def junction_place(network: Network, node_id: str, name: str = "") -> str:
    """For a reader. A junction whose name falls back on its id is placed by the nearest street."""
    if not len(rows := np.flatnonzero(network.nodes.id == node_id)):
        return name or UNNAMED + node_id
    node = int(rows[0])
    name = name or next((j.name for j in network.junctions if j.name and node in j.nodes), "")
    name = name or node_name(network, node)
    street = "" if name == UNNAMED + node_id else name.removesuffix(f" ({UNNAMED}{node_id})")
    if street == name:
        return name
    drawn = network.links.name[drawn_links(network)]
    if near := stretches_of(network).street_near(node, [street, *drawn]):
        return f"{street or 'A junction'} near {near}"
    return street or name


def junction_listing(network: Network, node_ids: Sequence[str], most: int) -> str:
    """Such as "Quay / Dock Road (node 12)", for a sentence."""
    ids = f"{plural('node', len(node_ids))} {listing(node_ids, most)}"
    if not any(network.links.name):
        return ids
    names = [junction_place(network, each) for each in node_ids[:most]]
    return f"{listing([*names, *node_ids[most:]], most)} ({ids})"
