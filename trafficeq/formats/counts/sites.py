"""The site of each row of counts: by its turn, its links, its nodes or its place."""

from collections import defaultdict
from functools import cache
from typing import NamedTuple

import numpy as np

from trafficeq.analysis.validation.road_lines import RoadLines
from trafficeq.base.arrays import Floats, Ints
from trafficeq.base.ids import label, objects, positions
from trafficeq.formats.counts.directions import BOTH, KNOWN, Heading, heading_of
from trafficeq.formats.counts.matching import Found, Matcher
from trafficeq.formats.places import has_place, read_places, why_all_are_far
from trafficeq.model.counts import ALL_CLASSES, NO_TURN
from trafficeq.model.inner_links import inner_links, junction_of_node
from trafficeq.model.network import Network, class_positions
from trafficeq.tables.cells import Cells
from trafficeq.validation.turns import read_turn_links

_TOTAL = ("", "all", "total")  # as a class, unless the model has one of that name
_USE_A_LINK = "Use a link_id of links.csv, or remove the row."


class Site(NamedTuple):
    """Rows with equal sites are parts of one count. But two places on one link are two sites, and
    so is a two-way total that is listed under each of its directions.
    """

    links: tuple[int, ...]
    to_link: int = NO_TURN
    vehicle_class: int = ALL_CLASSES
    place: tuple[float, float] | None = None
    heading: Heading | None = None  # of a count at a place
    listed: tuple[int, ...] = ()  # the links that its row names, where it has more
    distance: float | None = None
    doubt: str = ""


def read_sites(cells: Cells, network: Network, lines: RoadLines) -> list[Site]:
    """A row goes by its turn if it names one, or else its link id, its nodes or its place."""
    by_turn = cells.given("from_link") | cells.given("to_link")
    cells.error(
        by_turn & cells.given("link_id"),
        "A count names both a link and a turn",
        "Give link_id for a link, or from_link and to_link for a turn.",
    )
    has_nodes = cells.given("from_node") | cells.given("to_node")
    by_place = ~(by_turn | cells.given("link_id") | has_nodes) & has_place(cells, lines)
    by_id = ~(by_turn | by_place) & (cells.given("link_id") | ("from_node" not in cells.table))
    by_nodes, matcher = ~(by_turn | by_place | by_id), Matcher(network, lines)
    sites = np.empty(len(cells), object)
    turns = _turns(cells.only(by_turn), network)
    sites[by_turn] = objects([Site((before,), after) for before, after in turns])
    for rows, read in ((by_id, _listed), (by_nodes, _between)):
        links = read(cells.only(rows), network)
        cells.findings.raise_errors()
        sites[rows] = objects(_directed(cells.only(rows), links, matcher))
    if by_place.any():
        sites[by_place] = objects(_placed(cells.only(by_place), lines, matcher))
    classes = _classes(cells, network)
    return [site._replace(vehicle_class=k) for site, k in zip(sites, classes, strict=True)]


def _listed(cells: Cells, network: Network) -> list[tuple[int, ...]]:
    """`43;44` is the sum of two links, unless a link has that very id."""
    known, ids = positions(network.links.id), cells.ids("link_id")[:]
    parts = [[each] if each in known else list(map(label, each.split(";"))) for each in ids]
    row = np.repeat(np.arange(len(parts)), list(map(len, parts)))
    column = {"link_id": objects([part for own in parts for part in own])}
    one_each = Cells(cells.table.take(row).with_columns(column), cells.findings)
    links = one_each.references("link_id", known, "link", _USE_A_LINK)
    is_single = np.bincount(row)[row] == 1
    _check_ends(one_each.only(is_single), network, links[is_single])
    roads = np.split(network.links.original[links], np.flatnonzero(np.diff(row)) + 1)
    return [tuple(own.tolist()) for own in roads if len(own)]


def _directed(cells: Cells, links: list[tuple[int, ...]], matcher: Matcher) -> list[Site]:
    """A link has a direction of its own, so a column of them only adds the way back, or checks."""
    texts, on = cells.texts("direction"), cache(matcher.on)
    # Beside a link, a number is more often a code than a bearing.
    headings = [
        None if text[:1].isdigit() and "way" not in text else heading_of(text) for text in texts
    ]
    cells.doubt(
        [row for row, text in enumerate(texts) if text and headings[row] is None],
        "A direction was not understood, so the count was taken for its link's own direction",
        "Write both for a count of both directions together, or a compass point, or nothing.",
        "direction",
    )
    found = [
        on(matcher.in_order(set(own)), heading) if heading else Found(matcher.in_order(set(own)))
        for own, heading in zip(links, headings, strict=True)
    ]
    cells.doubt(
        [row for row, each in enumerate(found) if headings[row] == BOTH and len(each.links) == 1],
        "A count of both directions is on a one-way road, and was taken for that direction",
        "If the road has another carriageway, give both links, as in 43;44.",
    )
    return [
        Site(each.links, listed=() if set(own) == set(each.links) else own, doubt=each.doubt)
        for own, each in zip(links, found, strict=True)
    ]


def _placed(cells: Cells, lines: RoadLines, matcher: Matcher) -> list[Site]:
    places, texts = read_places(cells, lines), cells.texts("direction")
    headings = list(map(cache(heading_of), texts))
    unknown = [row for row, text in enumerate(texts) if text and headings[row] is None]
    cells.error(unknown, "Unknown direction", KNOWN, "direction")
    cells.findings.raise_errors()

    @cache
    def site(place: tuple[float, float], heading: Heading | None, road: str) -> Site:
        found = matcher.at(lines.to_metres(np.array([place]))[0], heading, road)
        return Site(
            found.links, place=place, heading=heading, distance=found.distance, doubt=found.doubt
        )

    rows = zip(places.tolist(), headings, cells.texts("road"), strict=True)
    sites = [site((x, y), heading, road) for (x, y), heading, road in rows]
    _refuse_if_none_is_near(cells, sites, places, lines)
    return sites


def _refuse_if_none_is_near(
    cells: Cells, sites: list[Site], places: Floats, lines: RoadLines
) -> None:
    if len(sites) > 1 and not any(each.links for each in sites):
        cells.error(
            [0],
            "No count lies near a road of the model",
            why_all_are_far(cells, places, lines, "--count-crs"),
            lambda row: f"is the first, and {sites[row].doubt}",
        )


def _turns(cells: Cells, network: Network) -> list[tuple[int, int]]:
    links = network.links
    at = junction_of_node(network)
    before, after, good = read_turn_links(
        cells, network.nodes, links, "counted turn", _USE_A_LINK, at
    )
    inner = inner_links(network)
    cells.error(
        good & (inner[before] | inner[after]),
        "A counted turn names a link inside a junction of several nodes",
        "Name the link by which the turn enters the junction, and the one by which it leaves.",
    )
    return list(zip(links.original[before].tolist(), links.original[after].tolist(), strict=True))


def _classes(cells: Cells, network: Network) -> list[int]:
    names = cells.ids("class", required=False)[:]
    known = class_positions(network.classes)
    is_one = np.array([name in known or name.lower() not in _TOTAL for name in names], bool)
    if not network.has_classes:
        problem = "The model has no classes, so a count's class was not read"
        cells.doubt(is_one, problem, "Give each site one row, with all its vehicles.", "class")
        return [ALL_CLASSES] * len(cells)
    remedy = f"Use {', '.join(known)}, or leave it empty for all vehicles."
    found = np.full(len(cells), ALL_CLASSES)
    found[is_one] = cells.only(is_one).references("class", known, "class", remedy)
    return found.tolist()


def _check_ends(cells: Cells, network: Network, links: Ints) -> None:
    """A row may give both. If they disagree, the ids are another model's."""
    for name, ends in (("from_node", network.links.tail), ("to_node", network.links.head)):
        differs = cells.ids(name, required=False)[:] != network.nodes.id[ends[links]]
        problem = f"{cells.table.title(name)!r} is not that of the link"
        remedy = "Correct the row, or keep only the link id or only the nodes."
        cells.error(differs & cells.given(name) & (links >= 0), problem, remedy, name)


def _between(cells: Cells, network: Network) -> list[tuple[int, ...]]:
    ids, joining = network.nodes.id, defaultdict(list)
    for link, ends in enumerate(zip(ids[network.links.tail], ids[network.links.head], strict=True)):
        if not network.links.is_copy[link]:
            joining[ends].append(link)
    pairs = list(zip(cells.ids("from_node")[:], cells.ids("to_node")[:], strict=True))
    cells.error(
        [row for row, pair in enumerate(pairs) if not joining[pair]],
        "No link joins the nodes of a count",
        "Check the direction against links.csv, or remove the row.",
        lambda row: f"runs from {pairs[row][0]!r} to {pairs[row][1]!r}",
    )
    return [tuple(joining[pair]) for pair in pairs]
