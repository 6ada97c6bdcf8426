"""A network as a networkx graph, and back. Attributes are named as in network JSON."""

from collections.abc import Mapping
from typing import Any

import networkx as nx
import numpy as np

from trafficeq.base.errors import InputError
from trafficeq.base.findings import Findings
from trafficeq.base.ids import label, objects
from trafficeq.base.wording import quote_value
from trafficeq.formats.osmnx import is_from_osmnx, osmnx_links, osmnx_settings
from trafficeq.model.network import Demand, Network
from trafficeq.tables.records import from_records
from trafficeq.tables.table import Table
from trafficeq.validation import fields, tabulate
from trafficeq.validation.build import build, finish
from trafficeq.validation.settings import start_draft

_DEMAND_FORMS = (
    "Give a DataFrame or a list of dicts with origin, destination and trips, "
    "or a dict from (origin, destination) to trips."
)


def to_networkx(network: Network) -> Any:
    graph = nx.MultiDiGraph(**tabulate.settings(network))
    graph.graph["turns"] = list(tabulate.records(tabulate.turn_columns(network)))
    # Lets `network.demand`, which holds positions, be read after the graph has been edited.
    graph.graph["_zone_names"] = tuple(network.nodes.zone_name)
    if network.backdrop:
        graph.graph["_backdrop"] = network.backdrop
    if network.version > 1:
        graph.graph["version"] = network.version
    nodes = tabulate.as_written(tabulate.node_columns(network), fields.NODES.at(network.version))
    links = tabulate.as_written(tabulate.link_columns(network), fields.LINKS.at(network.version))
    for node in tabulate.records(nodes):
        graph.add_nodes_from([(node.pop("id"), node)])
    for link in tabulate.records(links):
        graph.add_edges_from([(link.pop("from"), link.pop("to"), link["id"], link)])
    return graph


def from_networkx(graph: Any, demand: Any) -> Network:
    if not isinstance(graph, nx.DiGraph):
        raise InputError(
            f"The graph is a {type(graph).__name__}, and links have a direction. "
            "Give a DiGraph or a MultiDiGraph: graph.to_directed() makes every edge two-way."
        )
    findings = Findings()
    settings, links = graph.graph, _links(graph)
    if is_from_osmnx(links):
        settings, links = osmnx_settings(settings), osmnx_links(links, findings)
    draft = start_draft(settings, "the graph", "network", findings)
    draft.backdrop = str(settings.get("_backdrop", ""))
    nodes = [{**_present(data), "id": label(node)} for node, data in graph.nodes(data=True)]
    draft.nodes = from_records(nodes, "the graph's nodes", findings)
    ends = list(graph.edges())
    draft.links = from_records(links, "the graph", findings, lambda row: f"edge {ends[row]}")
    draft.turns = from_records(graph.graph.get("turns", ()), "the graph's turns", findings)
    draft.classes = from_records(graph.graph.get("classes", ()), "the graph's classes", findings)
    draft.demand = [_demand(demand, graph, findings)]
    return finish(build(draft, findings), findings, skip_unreachable=False)


def _present(data: Mapping[Any, Any]) -> dict[Any, Any]:
    """pandas and OSMnx write NaN for an attribute that is absent."""
    return {key: v for key, v in data.items() if not (isinstance(v, float) and np.isnan(v))}


def _links(graph: Any) -> list[dict[str, Any]]:
    """A link's id is its `id` attribute; or its key, where keys tell all edges apart."""
    edges = list(graph.edges(data=True))
    keys = [key for *_, key in graph.edges] if graph.is_multigraph() else []
    ids = keys if len(set(keys)) == len(edges) else [None] * len(edges)
    return [
        {"id": key, **_present(data), "from": label(tail), "to": label(head)}
        for key, (tail, head, data) in zip(ids, edges, strict=True)
    ]


def _demand(demand: Any, graph: Any, findings: Findings) -> Table:
    if isinstance(demand, Demand) and "_zone_names" in graph.graph:
        zones = objects(list(graph.graph["_zone_names"]))
        classes = objects([each["name"] for each in graph.graph.get("classes", [{"name": ""}])])
        columns = {name: getattr(demand, name) for name in ("trips", "m", "q")}
        columns |= {"origin": zones[demand.origin], "destination": zones[demand.destination]}
        columns["class"] = classes[demand.vehicle_class]
    elif hasattr(demand, "columns"):
        columns = {str(name): _column(demand[name]) for name in demand.columns}
    else:
        return from_records(_demand_records(demand), "demand", findings)
    return Table("demand", len(demand), columns, lambda row: f"demand row {row}")


def _column(series: Any) -> Any:
    values = series.to_numpy(copy=True)
    return values if values.dtype.kind in "if" else series.to_numpy(object, na_value=None)


def _demand_records(demand: Any) -> list[Any]:
    if isinstance(demand, Mapping) and all(isinstance(pair, tuple) for pair in demand):
        demand = [(*pair, trips) for pair, trips in demand.items()]
    if not isinstance(demand, list | tuple):
        raise InputError(f"The demand is {quote_value(demand)}. {_DEMAND_FORMS}")
    return [
        dict(zip(("origin", "destination", "trips"), row, strict=True))
        if isinstance(row, tuple | list) and len(row) == 3
        else row
        for row in demand
    ]
