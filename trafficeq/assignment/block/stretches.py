"""Cut a group's branches into stretches: runs of links that the same branches use.

A step then reads each link once, however many branches share it, and never reads those that all
branches share.
"""

from typing import NamedTuple

from trafficeq.assignment.block.trees import Demand, Trees, steps_of
from trafficeq.assignment.kernels.compiling import Indices, fill, inline, kernel, unsigned
from trafficeq.base.arrays import Floats, Ints

MEMBERS, STRETCHES, LINKS = 0, 1, 2
INSIDE = 0xFFFFFFFF  # an arc of a stretch other than its first


class Stretches(NamedTuple):
    """Those of one shard's groups. Each count is later summed into offsets."""

    stretch_count: Indices  # per group
    member_count: Indices  # per branch
    member: Indices  # the branch's stretches, numbered within its group
    fixed_cost: Floats  # per stretch
    link_count: Indices
    link: Indices
    filled: Ints  # how many MEMBERS, STRETCHES and LINKS are written


class Marks(NamedTuple):
    users: Ints  # per arc: a hash of the branches that use it; zero between groups
    opens: Indices  # per arc: 1 + the stretch that begins with it, or INSIDE; zero between groups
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
    link_count: int,
    marks: Marks,
    out: Stretches,
) -> bool:
    """Find the stretches of each representative pair's paths. False if `out` may be too small."""
    origin, branch, steps = -1, 0, 0
    fill(out.filled, len(out.filled), 0)
    for group in range(len(representatives)):
        pair = representatives[group]
        if pair >= demand.first_pair[origin + 1]:
            while pair >= demand.first_pair[origin + 1]:
                origin += 1
            steps = _copy_tree(trees, origin, marks)
        lasts = trees.last[trees.first_path[pair] : trees.first_path[pair + 1]]
        # No path is longer than its tree, and there are no more stretches than members.
        if max(out.filled[MEMBERS], out.filled[LINKS]) + len(lasts) * steps > len(out.link):
            return False
        everyone = _walk(marks.parent, marks.arc, lasts, marks)

        first, start = out.filled[STRETCHES], 0
        for k in range(len(lasts)):
            arcs = marks.walked[start : marks.end[k]]
            out.member_count[branch] = _cut(arcs, everyone, first, arc_cost, link_count, marks, out)
            start, branch = marks.end[k], branch + 1
        out.stretch_count[group] = out.filled[STRETCHES] - first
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
def _walk(parent: Indices, arc: Indices, lasts: Indices, marks: Marks) -> int:
    """List each path's arcs back to the first fork. Returns the hash of an arc that all use."""
    fork = lasts[0]
    for step in lasts[1:]:
        while step != fork:
            step, fork = min(step, fork), parent[max(step, fork)]
    everyone, token, walked = 0, 1, 0
    for k in range(len(lasts)):
        token = (token ^ (token >> 29)) * 6364136223846793005 + 1442695040888963407
        everyone += token
        step = lasts[k]
        while step != fork:
            marks.walked[unsigned(walked)] = arc[step]
            marks.users[arc[step]] += token
            walked, step = walked + 1, parent[step]
        marks.end[k] = walked
    return everyone


@inline
def _cut(
    arcs: Indices,
    everyone: int,
    first: int,
    arc_cost: Floats,
    link_count: int,
    marks: Marks,
    out: Stretches,
) -> int:
    """Make stretches of the arcs that no earlier branch uses. Returns how many this one has."""
    members, stretches, links = out.filled[MEMBERS], out.filled[STRETCHES], out.filled[LINKS]
    open_users, fixed_cost, first_link = everyone, 0.0, links
    for position in range(unsigned(len(arcs))):
        arc = arcs[position]
        users, opens = marks.users[arc], marks.opens[arc]
        if users == everyone or opens == INSIDE:
            continue
        if opens == 0 and users != open_users:
            stretches, open_users, fixed_cost, first_link = stretches + 1, users, 0.0, links
            marks.opens[arc] = stretches - first
            out.member[unsigned(members)], members = stretches - first - 1, members + 1
        elif opens == 0:
            marks.opens[arc] = INSIDE
        else:
            out.member[unsigned(members)], members = opens - 1, members + 1
            continue
        out.link[unsigned(links)] = arc
        links, fixed_cost = links + (arc < link_count), fixed_cost + arc_cost[arc]
        stretch = unsigned(stretches - 1)
        out.fixed_cost[stretch], out.link_count[stretch] = fixed_cost, links - first_link
    count = members - out.filled[MEMBERS]
    out.filled[MEMBERS], out.filled[STRETCHES], out.filled[LINKS] = members, stretches, links
    return count
