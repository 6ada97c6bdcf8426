import networkx as nx
import numpy as np
import pytest

from tests.formats.samples import refusal, road, solved, warnings_of
from trafficeq.formats.load import from_document
from trafficeq.formats.options import ReadOptions
from trafficeq.model import connectivity
from trafficeq.model.connectivity import close_links

SKIP = ReadOptions(skip_unreachable=True)


def line(second=None, **more):
    links = [road(1, "A", "B"), road(2, "B", "C") | (second or {}), road(3, "C", "D")]
    return {"links": links, "demand": [{"origin": "A", "destination": "D", "trips": 12.5}], **more}


def trucks_banned():
    document = line({"allowed": ["car"]}, classes=[{"name": "car"}, {"name": "truck"}])
    document["demand"][0]["class"] = "truck"
    return document


def twin_nodes():
    places = {"A": 0, "B": 1, "B2": 1, "C": 2, "D": 3}
    return line({"from": "B2"}, nodes=[{"id": n, "x": x, "y": 0} for n, x in places.items()])


@pytest.mark.parametrize(
    ("document", "cause"),
    [
        (line({"closed": True}), "the closure of link 2 from B to C"),
        (trucks_banned(), "class truck is not allowed on link 2"),
        (line(turns=[{"from_link": 2, "to_link": 3, "banned": True}]), "from link 2 to link 3"),
        (line(nodes=[{"id": "C", "through": False}]), "through a centroid (C)"),
        (line({"from": "C", "to": "B"}), "one-way link 2 from C to B"),
        (twin_nodes(), "nodes B and B2 are at the same spot"),
        (line({"from": "X"}), "no link joins the 2 nodes around zone A"),
    ],
)
def test_the_likely_break_is_named(document, cause):
    message = refusal(from_document, document)
    assert all(words in message for words in ("A to D (12.5 trips", cause, "--skip-unreachable"))


def test_skipped_trips_are_counted_and_listed():
    document = line({"closed": True})
    document["demand"] += [{"origin": "A", "destination": end, "trips": 3} for end in "AB"]
    network = from_document(document, SKIP)
    assert network.demand.reachable.tolist() == [False, True, True]
    assert "A to D (12.5 trips)" in warnings_of(network)
    assert solved(network).flow.tolist() == [3, 0, 0]


def test_a_pair_without_trips_needs_no_route():
    document = line()
    document["demand"].append({"origin": "D", "destination": "A", "trips": 0})
    assert from_document(document).demand.reachable.tolist() == [True, False]


def test_close_links_marks_what_it_cuts_off_and_leaves_the_original():
    network = from_document(line())
    assert close_links(network, [1]).demand.reachable.tolist() == [False]
    assert network.demand.reachable.all() and not network.links.closed.any()


def has_route(links, banned, centroids, name, origin, destination):
    """A search over links in place of nodes, which shares nothing with the product's."""
    usable = [link for link in links if name in link["allowed"]]
    graph = nx.DiGraph()
    graph.add_nodes_from(["start", "end"])
    graph.add_edges_from(("start", link["id"]) for link in usable if link["from"] == origin)
    graph.add_edges_from((link["id"], "end") for link in usable if link["to"] == destination)
    graph.add_edges_from(
        (a["id"], b["id"])
        for a in usable
        for b in usable
        if a["to"] == b["from"] and a["to"] not in centroids and (a["id"], b["id"]) not in banned
    )
    return origin == destination or nx.has_path(graph, "start", "end")


@pytest.mark.parametrize("few_steps", [1, connectivity.FEW_STEPS])
@pytest.mark.parametrize("seed", range(10))
def test_reachability_agrees_with_a_plain_search(seed, few_steps, monkeypatch):
    monkeypatch.setattr(connectivity, "FEW_STEPS", few_steps)
    rng = np.random.default_rng(seed)
    links = [
        road(k, *rng.choice(8, 2, replace=False).tolist(), allowed=["a", "b"][: 1 + (k % 4 > 0)])
        for k in range(16)
    ]
    meeting = [(a["id"], b["id"]) for a in links for b in links if a["to"] == b["from"]]
    banned, centroids = {pair for pair in meeting if rng.random() < 0.25}, {0, 1}
    rows = [(name, o, d) for name in "ab" for o in range(8) for d in range(8)]
    document = {
        "nodes": [{"id": node, "through": node not in centroids} for node in range(8)],
        "links": links,
        "turns": [{"from_link": a, "to_link": b, "banned": True} for a, b in banned],
        "classes": [{"name": "a"}, {"name": "b"}],
        "demand": [{"class": c, "origin": o, "destination": d, "trips": 1} for c, o, d in rows],
    }
    expected = [has_route(links, banned, centroids, *row) for row in rows]
    assert from_document(document, SKIP).demand.reachable.tolist() == expected
