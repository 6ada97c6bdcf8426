"""The movements of every junction, from a road in to a road out, and which of them conflict."""

from dataclasses import dataclass

import numpy as np

from trafficeq.base.arrays import Bools, Columns, Floats, Ints, least_in_each
from trafficeq.model.graph import NO_LINK, Graph, meeting
from trafficeq.model.junctions.arms import NO_ROAD, Arms, wrapped
from trafficeq.model.network import Network

# From the middle of the road to the kerb. A far turn crosses the oncoming traffic.
U_TURN, FAR, THROUGH, NEAR = DIRECTIONS = range(4)
STRAIGHT = np.radians(45) + 1e-5  # the straightest exit is `through` up to this angle
SHARP = np.radians(135)
NO_MOVEMENT = -1


@dataclass(frozen=True, eq=False)
class Movements(Columns):
    junction: Ints
    entry: Ints  # an arm
    exit: Ints
    angle: Floats  # positive to the far side
    direction: Ints


@dataclass(frozen=True, eq=False)
class Pairs(Columns):
    """Movements of one junction from different arms, in both orders."""

    own: Ints
    other: Ints
    crosses: Bools
    merges: Bools


@dataclass(frozen=True, eq=False)
class Conflicts(Columns):
    """`movement` waits for `weight` times the flow of `other`."""

    movement: Ints
    other: Ints
    weight: Floats
    impedance: Ints  # how a queue of `other` holds it up: see `priority`


def at_full_weight(movement: Ints, other: Ints) -> Conflicts:
    return Conflicts(movement, other, np.ones(len(other)), np.zeros(len(other), np.int64))


def direction_words(driving_side: str) -> tuple[str, ...]:
    """By direction, as OpenStreetMap writes them."""
    far, near = ("left", "right") if driving_side == "right" else ("right", "left")
    return "reverse", far, "through", near


def movements_of(network: Network, graph: Graph, arms: Arms) -> tuple[Movements, Ints]:
    """Sorted by entry. Also, per move of the graph, its movement or NO_MOVEMENT."""
    road = network.links.original
    entry, exit = (
        np.where(link == NO_LINK, NO_ROAD, _arm_of(roads, len(road))[road[link]])
        for roads, link in ((arms.entering, graph.from_link), (arms.leaving, graph.to_link))
    )
    is_turn, of_move = (entry != NO_ROAD) & (exit != NO_ROAD), np.full(len(entry), NO_MOVEMENT)
    keys, of_move[is_turn] = np.unique((entry * len(arms) + exit)[is_turn], return_inverse=True)
    entry, exit = np.divmod(keys, max(len(arms), 1))
    angle = _angles(arms, entry, exit)
    direction = _directions(arms, entry, exit, angle)
    return Movements(arms.junction[entry], entry, exit, angle, direction), of_move


def _angles(arms: Arms, entry: Ints, exit: Ints) -> Floats:
    """Headings cannot tell which way a driver turns back along a parallel road, but places can."""
    angle = wrapped(np.nan_to_num(arms.heading[exit] - arms.heading[entry]) - np.pi)
    apart = wrapped(np.nan_to_num(arms.side[exit] - arms.side[entry]))
    turns_back = (np.abs(angle) > SHARP) & (apart != 0)
    return np.where(turns_back, -np.sign(apart) * np.abs(angle), angle)


def _arm_of(roads: Ints, link_count: int) -> Ints:
    arm = np.full(link_count, NO_ROAD)
    arm[roads[roads != NO_ROAD]] = np.flatnonzero(roads != NO_ROAD)
    return arm


def _directions(arms: Arms, entry: Ints, exit: Ints, angle: Floats) -> Ints:
    """Banned turns count in finding the straightest exit, or a ban would rename the others."""
    entries, exits = (np.flatnonzero(each != NO_ROAD) for each in (arms.entering, arms.leaving))
    start, end = meeting(entries, arms.junction[entries], exits, arms.junction[exits])
    turn = _angles(arms, start, end)
    best = least_in_each(start, np.abs(turn), turn)
    best = best[np.abs(turn[best]) <= STRAIGHT]
    ahead, ahead_angle = np.full(len(arms), NO_ROAD), np.zeros(len(arms))
    ahead[start[best]], ahead_angle[start[best]] = end[best], turn[best]
    cases = [entry == exit, exit == ahead[entry], angle > ahead_angle[entry]]
    return np.select(cases, [U_TURN, THROUGH, FAR], NEAR)


def pairs_among(movements: Movements, own: Bools, other: Bools) -> Pairs:
    """Two movements cross if just one end of the one lies between the ends of the other."""
    firsts, seconds = np.flatnonzero(own), np.flatnonzero(other)
    one, two = meeting(firsts, movements.junction[firsts], seconds, movements.junction[seconds])
    start, end = circle_places(movements)
    apart = start[one] != start[two]
    one, two = one[apart], two[apart]
    low, high = np.minimum(start, end)[one], np.maximum(start, end)[one]
    begins, ends = start[two], end[two]
    merges = ends == end[one]
    crosses = ((low < begins) & (begins < high)) != ((low < ends) & (ends < high))
    return Pairs(one, two, crosses & ~merges, merges)


def circle_places(movements: Movements) -> tuple[Ints, Ints]:
    """Where each begins and ends, counted around the junction. An arm's exit comes first."""
    return (2 * movements.entry + 1).astype(np.int32), (2 * movements.exit).astype(np.int32)
