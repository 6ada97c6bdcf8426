"""What is remembered of a network must be what would be worked out afresh."""

from dataclasses import replace

import numpy as np
import pytest

import trafficeq
from tests.junctions.models import town
from trafficeq.model.connectivity import reachable_pairs
from trafficeq.model.graph import expand
from trafficeq.model.junctions.layout import layout_of


def variants(network):
    links, turns = network.links, network.turns
    yield replace(network, queues=not network.queues)
    yield replace(network, junctions=network.junctions[1:])
    yield replace(network, turns=replace(turns, banned=~turns.banned))
    yield replace(network, demand=network.demand.take(slice(1)))
    for row in range(0, len(links), 3):
        is_row = np.arange(len(links)) == row
        yield replace(network, links=replace(links, closed=is_row))
        yield replace(network, links=replace(links, capacity=links.capacity / (1 + 9 * is_row)))
        yield replace(network, links=replace(links, route_penalty=5.0 * is_row))


def figures(graph, layout, reachable):
    arrays = graph.tail, graph.head, graph.penalty, *graph.via, layout.records, reachable
    return [each.tobytes() for each in arrays]


@pytest.mark.parametrize("seed", range(6))
def test_a_changed_network_never_gets_the_answer_of_another(seed):
    network, functions = trafficeq.load(town(seed)), (expand, layout_of, reachable_pairs)
    for changed in variants(network):
        for function in functions:
            function(network)

        remembered = figures(*(function(changed) for function in functions))

        assert remembered == figures(*(function.__wrapped__(changed) for function in functions))


def test_a_change_of_charges_keeps_the_graph_and_the_junctions():
    network = trafficeq.load(town(0))
    tolled = replace(network, links=replace(network.links, toll=network.links.toll + 1))

    assert expand(tolled) is expand(network) and layout_of(tolled) is layout_of(network)
