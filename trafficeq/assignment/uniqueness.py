"""Which of a solution's flows the equilibrium leaves open. Importing this loads no compiler."""

from collections import defaultdict

import numpy as np

from trafficeq.assignment.solution import Solution
from trafficeq.base.arrays import Bools
from trafficeq.base.wording import counted
from trafficeq.model.arc_costs import arc_costs
from trafficeq.model.inner_links import junction_of_node
from trafficeq.model.network import Network

# Beyond this gap, the routes that tie cannot be told from those that do not.
ROUGHEST_GAP = 1e-6
# A small gap can hide a vehicle's error on a quiet link, which would show in every split. So
# precise routes start from a gap that is this much TIGHTER, within a few more iterations.
TIGHTER, FINEST_GAP = 1e-3, 1e-14
MORE_PASSES, MORE_ITERATIONS = 30, 300  # the second is for a method that lists paths, if need be
# Up to this many origins × links, the most likely routes take a fraction of a second.
SMALL = 10_000_000


def is_small(solution: Solution) -> bool:
    return origins_times_links(solution.network) <= SMALL


def origins_times_links(network: Network) -> int:
    return int(np.count_nonzero(np.bincount(network.demand.origin))) * len(network.links)


def needs_precise_routes(network: Network) -> bool:
    demand = network.demand
    classes = np.bincount(demand.vehicle_class[demand.reachable & (demand.trips != 0)])
    return int(np.count_nonzero(classes)) > 1 or has_open_turns(network)


def has_open_turns(network: Network) -> bool:
    """Delays follow the turns at a junction with a control, and queues follow every turn."""
    if network.queues or not network.has_turn_flows:
        return False
    return bool((network.records_turns & (junction_of_node(network) < 0)).any())


def has_open_classes(solution: Solution) -> bool:
    """Classes can swap routes, and leave every link's PCE as it was."""
    return int(solution.class_flow.any(axis=1).sum()) > 1


def open_links(solution: Solution) -> Bools:
    """The links of constant time whose flows may differ between equilibria.

    Two equilibria differ by a flow that goes round on such links, in either direction. So dead ends
    among them are settled by the other links, and are peeled off. A two-way one is settled only
    if no other road joins it from behind, since it may be crossed both ways.
    """
    network, optimum = solution.network, solution.settings.system_optimum
    links = network.links
    is_open = ~arc_costs(network).held(system_optimum=optimum) & ~links.closed
    if network.has_junctions_or_queues:
        # The turns at its ends settle a link's flow, where prices depend on them.
        is_controlled = network.queues | (junction_of_node(network) >= 0)
        is_open &= ~(is_controlled[links.tail] | is_controlled[links.head]) | links.is_connector & (
            not network.queues
        )
    rows = np.flatnonzero(is_open)
    # No route passes through a centroid, so its two sides are apart.
    heads = np.where(network.nodes.through[links.head], links.head, -1 - links.head)
    between: dict[int, dict[int, list[int]]] = defaultdict(lambda: defaultdict(list))
    for row, tail, head in np.column_stack([rows, links.tail[rows], heads[rows]]).tolist():
        between[tail][head].append(row)
        between[head].setdefault(tail, [])
    others = ~is_open & ~links.closed
    ends = np.stack([links.tail, links.head])
    joined = set(ends[:, rows][np.isin(ends[:, rows], ends[:, others], kind="table")].tolist())
    waiting = list(between)
    while waiting:
        if len(between[node := waiting.pop()]) == 1:
            ((other, out),) = between[node].items()
            back = between[other][node]
            if max(len(out), len(back)) == 1 and not (out and back and node in joined):
                is_open[out + back] = False
                between[node].clear()
                between[other].pop(node, None)
                waiting.append(other)
                if node in joined:
                    joined.add(other)
    return is_open


def unsettled_links(solution: Solution) -> str:
    """A note for a large model whose links of constant time keep the solver's flows, or ""."""
    if solution.route_choice is not None:
        return ""
    if not (count := int(open_links(solution).sum())):
        return ""
    return (
        f"The flows on {counted(count, 'link')} of constant time, such as connectors, may be one "
        "answer of several. On a model this large they are settled only along with the most likely "
        "routes, by --select-link, --skims or --paths."
    )


def route_note(solution: Solution) -> str:
    """For beside a figure that rests on routes."""
    if solution.route_choice is not None and solution.route_choice.most_likely:
        return "These are the most likely routes, of all that give the same link flows."
    return "These are the solver's own routes, and others give the same link flows."
