"""Cut a group's branches into segments: runs of arcs that the same branches use.

A step then reads each arc once, however many branches share it, and never reads those that all
branches share.
"""

from typing import NamedTuple

from trafficeq.assignment.block.trees import Demand, Trees, steps_of
from trafficeq.assignment.kernels.compiling import Indices, fill, inline, kernel, unsigned
from trafficeq.base.arrays import Bools, Floats, Ints

MEMBERS, SEGMENTS, ARCS = 0, 1, 2
INSIDE = 0xFFFFFFFF  # an arc of a segment other than its first


class Segments(NamedTuple):
    """Those of one shard's groups. Each count is later summed into offsets."""

    segment_count: Indices  # per group
    member_count: Indices  # per branch
    member: Indices  # the branch's segments, numbered within its group
    fixed_cost: Floats  # per segment
    arc_count: Indices
    arc: Indices  # those with a curve
    filled: Ints  # how many MEMBERS, SEGMENTS and ARCS are written


class Marks(NamedTuple):
    users: Ints  # per arc: a hash of the branches that use it; zero between groups
    opens: Indices  # per arc: 1 + the segment that begins with it, or INSIDE; zero between groups
    walked: Indices  # the arcs of one group's branches, one branch after another
    end: Ints  # per branch, in `walked`
    parent: Indices  # a copy of one origin's tree
    arc: Indices


@kernel
def trace(
    demand: Demand,
    trees: Trees,
    representatives: Ints,
    arc_cost: Floats,
    has_curve: Bools,
    queue_of: Indices,
    marks: Marks,
    out: Segments,
) -> bool:
    """Find the segments of each representative pair's paths. False if `out` may be too small.

    `queue_of` is empty, or gives per arc a further one that its users are on too, or 0 for none.
    """
    origin, branch, steps = -1, 0, 0
    fill(out.filled, len(out.filled), 0)
    for group in range(len(representatives)):
        pair = representatives[group]
        if pair >= demand.first_pair[origin + 1]:
            while pair >= demand.first_pair[origin + 1]:
                origin += 1
            steps = _copy_tree(trees, origin, marks) * (2 if len(queue_of) else 1)
        lasts = trees.last[trees.first_path[pair] : trees.first_path[pair + 1]]
        # No path is longer than its tree, and there are no more segments than members.
        if max(out.filled[MEMBERS], out.filled[ARCS]) + len(lasts) * steps > len(out.arc):
            return False
        everyone = _walk(marks.parent, marks.arc, lasts, queue_of, marks)

        first, start = out.filled[SEGMENTS], 0
        for k in range(len(lasts)):
            arcs = marks.walked[start : marks.end[k]]
            out.member_count[branch] = _cut(arcs, everyone, first, arc_cost, has_curve, marks, out)
            start, branch = marks.end[k], branch + 1
        out.segment_count[group] = out.filled[SEGMENTS] - first
        for position in range(unsigned(start)):
            marks.users[marks.walked[position]] = marks.opens[marks.walked[position]] = 0
    return True


@inline
def _copy_tree(trees: Trees, origin: int, marks: Marks) -> int:
    """Reading it in order is quicker than letting the walks fetch it from memory piecemeal."""
    own = steps_of(trees, origin)
    parent, arc = trees.parent[own], trees.arc[own]
    for step in range(unsigned(len(parent))):
        marks.parent[step], marks.arc[step] = parent[step], arc[step]
    return len(parent)


@inline
def _walk(parent: Indices, arc: Indices, lasts: Indices, queue_of: Indices, marks: Marks) -> int:
    """List each path's arcs back to the first fork. Returns the hash of an arc that all use."""
    ends = marks.end[: len(lasts)]
    _skip_shared_end(parent, arc, lasts, ends)
    fork = unsigned(ends[0])
    for end in ends[1:]:
        step = unsigned(end)
        while step != fork:
            step, fork = min(step, fork), unsigned(parent[max(step, fork)])
    everyone, token, walked = 0, 1, 0
    for k in range(len(lasts)):
        token = (token ^ (token >> 29)) * 6364136223846793005 + 1442695040888963407
        everyone += token
        step = unsigned(ends[k])
        while step != fork:
            marks.walked[unsigned(walked)] = arc[step]
            marks.users[arc[step]] += token
            if len(queue_of) and queue_of[arc[step]]:
                walked += 1
                marks.walked[unsigned(walked)] = queue_of[arc[step]]
                marks.users[queue_of[arc[step]]] += token
            walked, step = walked + 1, unsigned(parent[step])
        marks.end[k] = walked
    return everyone


@inline
def _skip_shared_end(parent: Indices, arc: Indices, lasts: Indices, ends: Ints) -> None:
    """Go back along the paths while all take the same arc, and leave their steps in `ends`."""
    one, other, shared = lasts[0], lasts[1], 0
    while arc[one] == arc[other] and min(one, other) > 0:
        one, other, shared = parent[one], parent[other], shared + 1
    ends[0], ends[1] = one, other
    if len(lasts) == 2:
        return
    for last in lasts[2:]:
        one, other, alike = lasts[0], last, 0
        while alike < shared and arc[one] == arc[other] and other > 0:
            one, other, alike = parent[one], parent[other], alike + 1
        shared = alike
    for k in range(len(lasts)):
        step = lasts[k]
        for _ in range(shared):
            step = parent[step]
        ends[k] = step


@inline
def _cut(
    arcs: Indices,
    everyone: int,
    first: int,
    arc_cost: Floats,
    has_curve: Bools,
    marks: Marks,
    out: Segments,
) -> int:
    """Make segments of the arcs that no earlier branch uses. Returns how many this one has."""
    members, segments, priced = out.filled[MEMBERS], out.filled[SEGMENTS], out.filled[ARCS]
    open_users, fixed_cost, first_arc = everyone, 0.0, priced
    for position in range(unsigned(len(arcs))):
        arc = arcs[position]
        users, opens = marks.users[arc], marks.opens[arc]
        if users == everyone or opens == INSIDE:
            continue
        if opens == 0 and users != open_users:
            segments, open_users, fixed_cost, first_arc = segments + 1, users, 0.0, priced
            marks.opens[arc] = segments - first
            out.member[unsigned(members)], members = segments - first - 1, members + 1
        elif opens == 0:
            marks.opens[arc] = INSIDE
        else:
            out.member[unsigned(members)], members = opens - 1, members + 1
            continue
        out.arc[unsigned(priced)] = arc
        priced, fixed_cost = priced + has_curve[arc], fixed_cost + arc_cost[arc]
        segment = unsigned(segments - 1)
        out.fixed_cost[segment], out.arc_count[segment] = fixed_cost, priced - first_arc
    count = members - out.filled[MEMBERS]
    out.filled[MEMBERS], out.filled[SEGMENTS], out.filled[ARCS] = members, segments, priced
    return count
