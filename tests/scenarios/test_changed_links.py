"""Reading only the changed links gives what reading them all does."""

from dataclasses import fields

import numpy as np
import pytest

import trafficeq
from tests.conftest import ROOT
from trafficeq.scenarios import changed_links, link_tables

CHANGES = [
    {"action": "close"},
    {"action": "scale", "values": {"capacity": 0.5}},
    {"action": "scale", "values": {"free_speed": 1.2}},
    {"action": "set", "values": {"free_flow_time": 3, "toll": 1.5, "name": "New Road"}},
    {"action": "set", "values": {"lanes": 3}},
    {"action": "set", "values": {"length": 900}},
    {"action": "set", "values": {"allowed": ["car"]}},
    {"action": "set", "values": {"cost": {"type": "bpr", "alpha": 1}}},
    {"action": "set", "values": {"cost": {"type": "polynomial", "coefficients": [1] * 7}}},
    {"action": "set", "values": {"capacity": 0}},
    {"action": "set", "values": {"toll": "dear"}},
]


@pytest.fixture(scope="module", params=["built", "example"])
def network(request):
    if request.param == "example":
        return trafficeq.load(ROOT / "networks/riverside/riverside.json")
    return trafficeq.build(ROOT / "tests/fixtures/two-equilibria/streets.osm", auto_zones=6)


def outcome(network, changes):
    try:
        changed = network.with_changes(changes)
    except trafficeq.InputError as error:
        return str(error)
    links = {each.name: getattr(changed.links, each.name) for each in fields(changed.links)}
    links["geometry"] = list(links["geometry"])
    ties = vars(changed.interactions), vars(changed.priorities)
    return links, ties, changed.warnings, changed.changes


@pytest.mark.parametrize("change", CHANGES)
def test_the_network_its_warnings_and_its_errors_are_the_same(network, change, monkeypatch):
    chosen = np.random.default_rng(0).choice(network.links.id, (8, 2)).tolist()
    for ids in chosen:
        changes = [change | {"links": ids[:1]}, CHANGES[1] | {"links": ids[1:]}]
        monkeypatch.setattr(changed_links, "FEW", 1)
        quick = outcome(network, changes)
        monkeypatch.setattr(changed_links, "FEW", 0)

        np.testing.assert_equal(quick, outcome(network, changes))


def test_the_other_links_are_not_read(network, monkeypatch):
    monkeypatch.setattr(changed_links, "FEW", 1)
    monkeypatch.delattr(link_tables, "read_roads")
    ties = network.interactions, network.priorities
    row = min({*range(len(network.links))} - {k for e in ties for k in (*e.link, *e.source)})

    changed = network.with_changes([CHANGES[1] | {"links": [network.links.id[row]]}])

    assert changed.links.capacity[row] == network.links.capacity[row] / 2
    assert changed.links.length is network.links.length
