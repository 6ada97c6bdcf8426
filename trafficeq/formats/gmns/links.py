"""link.csv, as the links of network JSON."""

from dataclasses import replace

import numpy as np

from trafficeq.base.arrays import Bools, Floats, Texts
from trafficeq.base.ids import encode, labels, objects
from trafficeq.base.wording import counted
from trafficeq.formats.gmns.delays import read_capacities, read_delays, read_preloads
from trafficeq.formats.gmns.dialects import EARLIER
from trafficeq.formats.gmns.measures import Measures
from trafficeq.formats.gmns.roads import Roads
from trafficeq.formats.gmns.uses import Uses, uses_of
from trafficeq.tables.table import Table

_PATHS = ("footway", "sidewalk", "crosswalk", "pedestrian", "steps", "cycleway", "bikeway")
# osm2gmns lists these among the roads, with no allowed_uses.
_RAIL_AND_AIR = (
    *("rail", "railway", "light_rail", "subway", "tram", "monorail", "narrow_gauge", "funicular"),
    *("aeroway", "runway", "taxiway", "helipad"),
)
# The other columns come out in links.csv beside the results.
_REPLACED = (
    *("link_id", "from_node_id", "to_node_id", "directed", "name", "length", "capacity", "toll"),
    *("geometry", "geometry_id", "facility_type"),
)


def read_access(roads: Roads, uses: Uses) -> tuple[Bools, Bools]:
    """Whether each [link, class] is allowed, and whether each link is closed."""
    links, own = roads.links, uses_of(roads.links)
    by_type = by_link_type(roads, f"allowed_uses_p{roads.setup.period}")
    stated = np.where(own == "", by_type, own)
    allowed, closed = uses.read(links, stated)
    links.doubt(
        (own == "") & ~allowed.all(axis=1),
        f"A link's type in {roads.setup.link_types.table.source} limits who may use it, which "
        f"{EARLIER} ignored",
        "Give it allowed_uses of its own to say otherwise.",
    )
    tracks = (stated == "") & _are_of_type(roads, _RAIL_AND_AIR)
    links.doubt(
        tracks,
        f"Railways and runways carry no cars, though {EARLIER} let them",
        "Put 'auto' in allowed_uses where they may.",
        roads.type_column,
    )
    allowed[tracks | ((stated == "") & _are_footways(roads))] = False
    return allowed, closed


def by_link_type(roads: Roads, name: str) -> Texts:
    """For each link, what the settings say of its link_type."""
    types = roads.setup.link_types
    if not types.holds(name):
        return np.full(len(roads.links), "", object)
    said = dict(zip(labels(types.table["link_type"]), types.texts(name), strict=True))
    roads.links.means("link_type", f"the type of road, as in {types.table.source}")
    written = roads.links.ids("link_type", required=False)
    return objects([said.get(kind, "") for kind in written.values])[written.codes]


def _are_footways(roads: Roads) -> Bools:
    """The links that carry no cars, by their type or because they have 0 lanes."""
    links = roads.links
    is_connector = (links.numbers("length") == 0) | (roads.times == 0)
    no_lanes = (links.numbers("lanes") == 0) & ~links.given(roads.whole_capacity) & ~is_connector
    return _are_of_type(roads, _PATHS) | no_lanes


def _are_of_type(roads: Roads, kinds: tuple[str, ...]) -> Bools:
    coded = encode(roads.types)
    return np.array([kind.lower() in kinds for kind in coded.values], bool)[coded.codes]


def link_table(
    roads: Roads, measures: Measures, toll: Floats, allowed: Bools, closed: Bools, classes: Texts
) -> Table:
    """Row for row, so that one may still stand for both directions."""
    links, driven = roads.links, np.asarray(allowed.any(axis=1))
    links.doubt(
        ~driven & ~closed,
        f"Cars may not use {counted(int((~driven & ~closed).sum()), 'link')}, because of their "
        "allowed uses or their type, or because they have 0 lanes",
        "They stay in the results, with no flow.",
    )
    cost, alpha, beta = read_delays(roads, driven)
    capacity = read_capacities(roads, driven & (measures.time > 0) & (alpha != 0) & (beta != 0))
    unused = ~driven & ~(capacity > 0)
    cost[unused], alpha[unused] = "bpr", 0.0
    permitted = np.full(len(links), None, object)
    for row in np.flatnonzero(~allowed.all(axis=1) & ~closed):
        permitted[row] = classes[allowed[row]].tolist()
    preload = read_preloads(roads)
    columns = {
        "id": written_ids(roads),
        "from": links.ids("from_node_id", required=False)[:],
        "to": links.ids("to_node_id", required=False)[:],
        "free_flow_time": measures.time,
        "capacity": capacity,
        "length": measures.length,
        "toll": toll,
        **({"preload": preload} if preload.any() else {}),
        "name": links.table["name"],
        "type": links.table[roads.type_column],
        "cost": cost,
        "alpha": alpha,
        "beta": beta,
        "allowed": permitted,
        "closed": closed,
        "geometry": roads.geometry,
        **links.extras(_REPLACED),
    }
    titles = {"from": "from_node_id", "to": "to_node_id"}
    return replace(links.table, columns=columns, titles=titles, separator=",")


def written_ids(roads: Roads) -> Texts:
    ids = roads.links.ids("link_id", required=False)[:]
    blank = np.flatnonzero(ids == "")
    ids[blank] = labels(blank + 1)
    return ids
