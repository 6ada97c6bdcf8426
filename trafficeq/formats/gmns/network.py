"""Put the tables of a GMNS folder together."""

from dataclasses import replace
from pathlib import Path

import numpy as np

from trafficeq.base.errors import InputError
from trafficeq.base.ids import objects
from trafficeq.formats.context import LoadContext
from trafficeq.formats.gmns.demand import (
    Classes,
    class_table,
    cost_of_length,
    read_classes,
    read_trips,
)
from trafficeq.formats.gmns.directions import one_way_links
from trafficeq.formats.gmns.folder import Folder
from trafficeq.formats.gmns.layouts import NODES, link_layout
from trafficeq.formats.gmns.links import by_link_type, link_table, read_access
from trafficeq.formats.gmns.measures import read_measures
from trafficeq.formats.gmns.movements import read_turns, without_turns_at_centroids
from trafficeq.formats.gmns.roads import Roads
from trafficeq.formats.gmns.settings import read_setup
from trafficeq.formats.gmns.sheet import Sheet
from trafficeq.formats.gmns.tolls import minutes_per_money, read_tolls
from trafficeq.formats.gmns.uses import Uses
from trafficeq.formats.gmns.zones import place_zones
from trafficeq.model.network import Units
from trafficeq.tables.table import Table
from trafficeq.validation.draft import Draft


def read_gmns(path: Path, context: LoadContext) -> Draft:
    context.refuse_options_of_other_formats("GMNS")
    folder = Folder(path if path.is_dir() else path.parent, context)
    try:
        draft = _read(folder)
    except InputError:
        folder.account(complete=False)  # a column that was not read may explain the refusal
        raise
    folder.account(complete=True)
    return draft


def _read(folder: Folder) -> Draft:
    nodes = folder.read("node.csv", NODES, "the nodes", "node", required=True)
    setup = read_setup(folder)
    classes = read_classes(setup)
    layout = link_layout(setup.period, classes.names)
    links = folder.read("link.csv", layout, "the links", "link", required=True)
    usable = [nodes.has_columns("node_id"), links.has_columns("from_node_id", "to_node_id")]
    if not all(usable) or not len(nodes) or not len(links):
        folder.findings.raise_errors()
        raise InputError(
            f"node.csv or link.csv in {folder.path} has no rows. A network needs both."
        )
    roads = Roads(links, setup, folder)
    uses = Uses(folder, classes.names if classes.listed else [], classes.modes)
    draft = _draft(roads, _node_table(nodes), classes, uses)
    draft.links, origins = one_way_links(draft.links, roads)
    draft.demand = read_trips(setup, classes, draft.classes, folder)
    turns = read_turns(draft.links, origins, uses, roads)
    place_zones(draft, nodes, (by_link_type(roads, "type_code") == "c")[origins], roads)
    draft.turns = without_turns_at_centroids(turns, draft.links, draft.nodes)
    names = dict.fromkeys(each.name for each in roads.dialects if each.units) or ["GMNS"]
    folder.means("link.csv", f"the links, as in {' and '.join(names)}")
    return draft


def _draft(roads: Roads, nodes: Table, classes: Classes, uses: Uses) -> Draft:
    """With a link for each row, and no demand or turns yet."""
    setup, folder = roads.setup, roads.folder
    allowed, closed = read_access(roads, uses)
    measures = read_measures(roads, nodes, np.asarray(allowed.any(axis=1)))
    toll = read_tolls(roads, classes, allowed)
    minutes = minutes_per_money(roads, classes, toll)
    names = objects(classes.names if classes.listed else [""])
    links = link_table(roads, measures, toll, allowed, closed, names)
    draft = Draft(
        name=setup.config.texts("dataset_name")[0] or folder.path.resolve().name,
        nodes=nodes,
        links=links,
        classes=class_table(setup, classes, minutes, measures.unit, folder),
        demand=[],
        units=Units("min", measures.unit),
        period_hours=setup.hours,
        crs=setup.crs,
        version=2 if "preload" in links else 1,
        node_list="complete",
    )
    if not classes.listed:
        per_length = minutes * cost_of_length(setup, classes, measures.unit)
        draft.toll_weight = float(np.nan_to_num(minutes[0]))
        draft.distance_weight = float(np.nan_to_num(per_length[0]))
    return draft


def _node_table(nodes: Sheet) -> Table:
    columns = {
        "id": nodes.ids("node_id", required=False)[:],
        "x": nodes.numbers("x_coord", signed=True),
        "y": nodes.numbers("y_coord", signed=True),
        **nodes.extras(("node_id", "x_coord", "y_coord", "geometry")),
    }
    return replace(nodes.table, columns=columns, titles={"id": "node_id"}, separator=",")
