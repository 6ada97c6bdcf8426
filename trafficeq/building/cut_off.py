"""Find the links that no trip can use, and the zones that are stranded among them."""

from dataclasses import replace

import numpy as np
from scipy.sparse.csgraph import connected_components

from trafficeq.base.arrays import Bools, sparse_graph
from trafficeq.base.wording import counted, number
from trafficeq.building.account import Account
from trafficeq.building.reach import Moves, moves_of, reach_of
from trafficeq.building.streets import Streets

CUT_OFF = "cut_off"  # the column that numbers the pieces, the longest first
WORRYING = 0.1  # of the network's length


def with_cut_off_marked(streets: Streets, account: Account) -> Streets:
    """They stay in the network, where the user can see and mend them."""
    links, moves = streets.links, moves_of(streets)
    usable = _usable(streets, moves, links.car)
    stranded = _doubt_stranded(streets, usable, "", np.ones(len(streets.nodes), bool), account)
    if (links.car != links.truck).any():
        for_trucks = _usable(streets, moves, links.truck)
        _doubt_stranded(streets, for_trucks, " by trucks", ~stranded, account)
        usable = usable | for_trucks
    rows = np.flatnonzero(~usable & (links.car | links.truck))
    if not len(rows):
        account.made.append("Every road can be both reached and left.")
        return streets
    graph = sparse_graph(links.tail[rows], links.head[rows], len(streets.nodes))
    part = connected_components(graph, directed=False)[1][links.tail[rows]]
    part = np.unique(part, return_inverse=True)[1]
    length = np.nan_to_num(links.length)
    size = np.bincount(part, length[rows])
    piece = 1 + np.argsort(np.argsort(-size, kind="stable"))[part]
    share = size.sum() / length.sum() if length.any() else len(rows) / len(links)
    words = (
        f"{counted(len(rows), 'link')} in {counted(len(size), 'piece')} cannot be both reached and "
        f"left ({number(size.sum())} km, {share:.1%} of the network)"
    )
    account.made.append(f"{words}. They are kept, and numbered by piece in the column {CUT_OFF}.")
    if share > WORRYING:
        remedy = "Look on the map for gaps, wrong directions, and roads that the edge cuts."
        account.findings.doubt(words, remedy)
    return replace(streets, links=links.with_more(f"extra.{CUT_OFF}", rows, piece.tolist()))


def _usable(streets: Streets, moves: Moves, allowed: Bools) -> Bools:
    """The main body of the network, and the links between it and the zones."""
    links, is_zone = streets.links, streets.nodes.zone != ""
    reach, moves = reach_of(moves, allowed), moves.among(allowed)
    from_zone = moves.reached_from(is_zone[links.tail] & allowed)
    to_zone = moves.reversed().reached_from(is_zone[links.head] & allowed)
    if not reach.core.any():  # a diagram in which all traffic runs one way
        return from_zone & to_zone if is_zone.any() else allowed
    return reach.core | (from_zone & reach.leads_in) | (to_zone & reach.leads_out)


def _doubt_stranded(
    streets: Streets, usable: Bools, whom: str, among: Bools, account: Account
) -> Bools:
    nodes, links = streets.nodes, streets.links
    no_exit, no_entry = (
        np.bincount(end[usable], minlength=len(nodes)) == 0 for end in (links.tail, links.head)
    )
    stranded = (nodes.zone != "") & (no_exit | no_entry) & among
    faults = {(True, True): "left or reached", (True, False): "left", (False, True): "reached"}
    cases = [
        f"zone {nodes.zone[node]} cannot be {faults[no_exit[node], no_entry[node]]}{whom}"
        for node in np.flatnonzero(stranded)
    ]
    if cases:
        remedy = "Join it to the rest in the table of links, or its trips will have no route."
        account.findings.doubt("A zone is cut off from the main network", remedy, cases)
        account.made.append(f"Cut off: {'; '.join(cases)}.")
    return stranded
