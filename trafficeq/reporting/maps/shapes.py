"""Where each node and link of a map lies, whatever is then drawn along it."""

import math
from collections import defaultdict
from dataclasses import dataclass, fields, replace
from itertools import pairwise
from typing import NamedTuple
from weakref import WeakKeyDictionary

import numpy as np

from trafficeq.base.arrays import Bools, Floats, Ints, Texts
from trafficeq.base.geo import WGS_84, looks_like_degrees
from trafficeq.model.matching import find_labels
from trafficeq.model.network import Network
from trafficeq.reporting import text
from trafficeq.reporting.maps.layout import Places, complete

COMPASS = ("east", "north-east", "north", "north-west", "west", "south-west", "south", "south-east")
METRES_PER_DEGREE = 111_195.0
DIAGRAM_LINKS = 100  # up to this many links, a map shows node ids, arrows and figures
NEAR = 2e-3  # of the network's extent
BOW = 0.2  # how far apart a diagram's parallel links swing, as a share of their length


@dataclass(frozen=True)
class Plane:
    """The flat surface that a map is drawn on, where a step east is as long as a step north."""

    squeeze: float = 1.0  # of x: the cosine of the latitude, where coordinates are degrees
    meridian: float | None = None  # a longitude inside the network, where they are degrees
    metres: float | None = None  # on the ground, per unit of the plane
    note: str = ""

    def flatten(self, places: Places) -> Places:
        x = places.real
        if self.meridian is not None:  # keeps a network whole across the date line
            x = x - 360 * np.round((x - self.meridian) / 360)
        return x * self.squeeze + 1j * places.imag


def plane_of(crs: str | None, known: Places) -> Plane:
    """`known` holds the places that the model gives, in its own coordinates."""
    if len(known) == 0:
        return Plane()
    middle = complex(known[np.argsort(known.imag)[len(known) // 2]])
    squeeze = max(math.cos(math.radians(middle.imag)), 0.01)
    if crs is None:
        if not looks_like_degrees(known.real, known.imag):
            return Plane()
        note = "The model names no coordinate system; it is drawn as longitude and latitude."
        return Plane(squeeze, middle.real, None, note)

    in_range = np.abs(known.imag).max() <= 90
    in_degrees = Plane(squeeze, middle.real, METRES_PER_DEGREE) if in_range else Plane()
    if crs.upper() == WGS_84:
        return in_degrees

    import pyproj

    try:
        system = pyproj.CRS(crs)
        if system.is_geographic:
            return in_degrees
        # Measured on the ground, since a unit of Web Mercator is far from a metre.
        to_degrees = pyproj.Transformer.from_crs(system, "EPSG:4326", always_xy=True)
    except pyproj.exceptions.ProjError:
        return Plane()
    x, y = to_degrees.transform([middle.real, middle.real + 1], [middle.imag, middle.imag])
    metres = pyproj.Geod(ellps="WGS84").inv(x[0], y[0], x[1], y[1])[2]
    return Plane(metres=metres if 0 < metres < math.inf else None)


@dataclass(frozen=True, eq=False)
class Roads:
    """The columns of one network, or of two merged, that a map needs."""

    node_id: Texts
    place: Places
    is_centroid: Bools
    zone: Texts  # a centroid's name on the map
    link_id: Texts
    name: Texts
    is_copy: Bools  # its original is drawn for both
    tail: Ints
    head: Ints
    length: Floats
    geometry: Texts


@dataclass(frozen=True, eq=False)
class Shapes:
    roads: Roads  # every node has a place, on the plane
    points: Places  # link k runs through points[start[k] : start[k + 1]]
    start: Ints
    lane: Ints  # links that share a lane would cover one another, and are drawn side by side
    centred: Bools  # drawn on the line itself, not on its driving side
    plane: Plane
    crs: str | None
    in_miles: bool  # the scale bar's unit
    driving_side: str  # the model's
    note: str  # what the reader must know about the places
    is_located: bool  # false where the whole map is a layout
    credit: str
    backdrop: str
    own_links: int  # the first so many, which are not another network's

    @property
    def is_diagram(self) -> bool:
        return len(self.lane) <= DIAGRAM_LINKS


# A run's picture and page draw the same network, and a layout takes seconds.
_traced: WeakKeyDictionary[Network, Shapes] = WeakKeyDictionary()
_extended: WeakKeyDictionary[Network, tuple[object, Shapes]] = WeakKeyDictionary()  # the last only


def shapes_of(network: Network, also: tuple[Network, Ints] | None = None) -> Shapes:
    """`also` names links of another network, to follow this one's."""
    if also is not None and len(also[1]):
        roads = _merged(_roads(network), _roads(also[0]), also[1])
        added = _as_key(roads, len(network.links))
        known = _extended.get(network)  # read once, as another thread may replace it
        if known is None or known[0] != added:
            known = _extended[network] = added, _trace(roads, network)
        return known[1]
    if network not in _traced:
        _traced[network] = _trace(_roads(network), network)
    return _traced[network]


def share_shapes(network: Network, shapes: Shapes) -> None:
    """Draw this network with shapes that were traced for the same links and nodes."""
    _traced[network] = shapes


def _as_key(roads: Roads, first: int) -> object:
    """All that a map shows of the links from `first` on."""
    ends = np.append(roads.tail[first:], roads.head[first:])
    lines = [b"" if line is None else line.tobytes() for line in roads.geometry[first:]]
    texts = [*roads.link_id[first:], *roads.name[first:], *roads.node_id[ends], *roads.zone[ends]]
    return texts, lines, roads.place[ends].tobytes(), len(roads.place)


def corners(points: Places) -> tuple[complex, complex]:
    x, y = points.real, points.imag
    return complex(x.min(), y.min()), complex(x.max(), y.max())


def middles(shapes: Shapes, links: list[int]) -> Places:
    found = []
    for link in links:
        line = shapes.points[shapes.start[link] : shapes.start[link + 1]]
        along = np.append(0, np.cumsum(np.abs(np.diff(line))))
        found.append(np.interp(along[-1] / 2, along, line))
    return np.array(found, complex)


def _trace(roads: Roads, network: Network) -> Shapes:
    given = _with_geometry_ends(roads)
    missing = np.isnan(given)
    plane = plane_of(network.crs, given[~missing])
    used = np.zeros(len(given), bool)
    used[roads.tail] = used[roads.head] = True
    place, row = plane.flatten(given), np.cumsum(used) - 1
    place[used] = complete(place[used], row[roads.tail], row[roads.head], roads.length)
    roads = replace(roads, place=place)

    lines = _lines(roads, plane)
    is_diagram = len(lines) <= DIAGRAM_LINKS
    if is_diagram:
        _bow(lines, roads, place[used])
    lanes: dict[bytes, int] = {}
    lane = np.array([lanes.setdefault(line.tobytes(), len(lanes)) for line in lines])
    centred = np.zeros(len(lines), bool)
    if is_diagram:
        opposed = [line[::-1].tobytes() in lanes for line in lines]
        centred = ~np.array(opposed) & (np.bincount(lane)[lane] == 1)
    return Shapes(
        roads=roads,
        points=np.concatenate(lines),
        start=np.cumsum([0, *map(len, lines)]),
        lane=lane,
        centred=centred,
        plane=plane,
        crs=network.crs,
        in_miles=network.units.length in ("ft", "mi"),
        driving_side=network.driving_side,
        note=f"{plane.note} {_layout_note(missing[used])}".strip(),
        is_located=not missing[used].all(),
        credit=network.credit,
        backdrop=network.backdrop,
        own_links=len(network.links),
    )


def _roads(network: Network) -> Roads:
    nodes, links = network.nodes, network.links
    return Roads(
        node_id=nodes.id,
        place=nodes.x + 1j * nodes.y,
        is_centroid=~nodes.through,
        zone=np.where(nodes.centroid_of == "", nodes.id, nodes.centroid_of),
        link_id=links.id,
        name=links.name,
        is_copy=links.is_copy,
        tail=links.tail,
        head=links.head,
        length=links.length if (links.length > 0).any() else links.free_flow_time,
        geometry=links.geometry,
    )


def _merged(roads: Roads, other: Roads, links: Ints) -> Roads:
    node = find_labels(other.node_id, roads.node_id)
    new = np.flatnonzero(node < 0)
    node[new] = len(roads.node_id) + np.arange(len(new))
    other = replace(other, tail=node[other.tail], head=node[other.head])
    columns = {}
    for column in fields(Roads):
        rows = new if column.name in ("node_id", "place", "is_centroid", "zone") else links
        parts = getattr(roads, column.name), getattr(other, column.name)[rows]
        columns[column.name] = np.concatenate(parts)
    return Roads(**columns)


def _with_geometry_ends(roads: Roads) -> Places:
    """A node without coordinates lies where the geometry of one of its links ends."""
    place = roads.place.copy()
    for link in np.flatnonzero(np.isnan(place[roads.tail] + place[roads.head])):
        if (line := roads.geometry[link]) is not None and len(line) > 1:
            for node, point in ((roads.tail[link], line[0]), (roads.head[link], line[-1])):
                if np.isnan(place[node]):
                    place[node] = complex(*point)
    return place


def _lines(roads: Roads, plane: Plane) -> list[Places]:
    """Each link's points from node to node, never the same one twice running."""
    ends = np.column_stack([roads.place[roads.tail], roads.place[roads.head]])
    lines, shaped = list(ends), [k for k, line in enumerate(roads.geometry) if line is not None]
    near = NEAR * abs(np.subtract(*corners(ends.ravel())))
    followed = _from_end_to_end(roads.geometry[shaped], ends[shaped], plane, near) if shaped else []
    for link, line in zip(shaped, followed, strict=True):
        lines[link] = line if len(line) > 1 else ends[link]
    spans = np.abs(ends[:, 1] - ends[:, 0])
    radius = 0.12 * (np.median(spans[spans > 0]) if spans.any() else 1)
    for link in np.flatnonzero(roads.tail == roads.head).tolist():
        if len(lines[link]) == 2:
            turn = np.exp(1j * np.linspace(0, 2 * np.pi, 17))
            lines[link] = ends[link, 0] + 1j * radius * (1 - turn)
    return lines


def _from_end_to_end(shapes: Texts, ends: Places, plane: Plane, near: float) -> list[Places]:
    owner = np.repeat(np.arange(len(shapes)), [len(each) + 2 for each in shapes])
    first = np.searchsorted(owner, np.arange(len(shapes)))
    last = np.append(first[1:], len(owner)) - 1
    points, kept = np.empty(len(owner), complex), np.ones(len(owner), bool)
    x, y = np.concatenate(list(shapes)).T
    points[np.delete(np.arange(len(owner)), [first, last])] = plane.flatten(x + 1j * y)
    points[first], points[last] = ends.T
    # An end that only just misses its node would give the band a sharp hook there.
    for node, end in ((first, first + 1), (last, last - 1)):
        kept[end] &= np.abs(points[end] - points[node]) >= near
    points, owner = points[kept], owner[kept]
    is_new = np.append(True, (np.diff(points) != 0) | (np.diff(owner) != 0))
    starts = np.searchsorted(owner[is_new], np.arange(len(shapes) + 1)).tolist()
    points = points[is_new]
    return [points[low:high] for low, high in pairwise(starts)]


def _bow(lines: list[Places], roads: Roads, nodes: Places) -> None:
    """Curve the straight links that would hide one another, or run through a third node."""
    bundles = defaultdict(list)
    for link, line in enumerate(lines):
        if len(line) == 2 and line[0] != line[1] and not roads.is_copy[link]:
            bundles[frozenset((roads.tail[link], roads.head[link]))].append(link)
    for links in bundles.values():
        start, end = lines[links[0]]
        seen = (nodes - start) / (end - start)
        blocked = ((np.abs(seen.imag) < 0.03) & (np.abs(seen.real - 0.5) < 0.45)).any()
        links.sort(key=lambda link: bool(lines[link][0] == start))
        swings = np.zeros(len(links))
        if len({roads.tail[link] for link in links}) < len(links):
            swings = min(BOW, 1 / len(links)) * (np.arange(len(links)) - (len(links) - 1) / 2)
        if blocked:
            swings += BOW - swings.min()
        along = np.linspace(0, 1, 25)
        for link, swing in zip(links, swings, strict=True):
            if swing:
                arc = start + (end - start) * (along - 4j * swing * along * (1 - along))
                lines[link] = arc if lines[link][0] == start else arc[::-1]


def _layout_note(missing: Bools) -> str:
    if missing.all():
        return "The model has no coordinates, so this layout is schematic."
    if missing.any():
        return f"Nodes without coordinates ({missing.sum():,}) are placed among their neighbours."
    return ""


class Arm(NamedTuple):
    name: str
    angle: float  # from the junction outwards


def compass(angle: float) -> str:
    return COMPASS[round(angle / (np.pi / 4)) % 8]


def arm_of(shapes: Shapes, link: int, *, arrives: bool) -> Arm:
    roads, line = shapes.roads, shapes.points[shapes.start[link] : shapes.start[link + 1]]
    line, far = (line[::-1], roads.tail[link]) if arrives else (line, roads.head[link])
    angle = float(np.angle(line[len(line) // 2] - line[0]))
    side = compass(angle) if shapes.is_located else ""
    is_street = side and not shapes.is_diagram and any(roads.name)
    unnamed = "unnamed road" if is_street else f"node {roads.node_id[far]}"
    name = text.one_line(roads.name[link], 30) or unnamed
    return Arm(f"{name} ({side})" if side else name, angle)
