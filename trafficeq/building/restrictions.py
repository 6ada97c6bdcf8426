"""Turn forbidden runs of links into banned turns, which are all that a model knows.

A run of three or more links needs memory: the driver on its second link must be told from others
there. So the beginning of each such run gets a copy of its last link, which only those who drove
that beginning can enter. The copies are the states of Aho and Corasick's string matcher, so runs
may overlap in any way.
"""

from collections import Counter, defaultdict
from dataclasses import replace

import numpy as np

from trafficeq.base.ids import objects
from trafficeq.base.wording import counted
from trafficeq.building.account import Account
from trafficeq.building.streets import Meeting, StreetLinks, Streets
from trafficeq.model.copies import COPY_OF, copy_id

Run = tuple[int, ...]


def with_restrictions(streets: Streets, account: Account) -> Streets:
    links, meeting = streets.links, Meeting(streets.links, len(streets.nodes))
    forbidden = _shortest_forms(set(streets.forbidden or ()), links, meeting)
    beginnings = sorted({run[:size] for run in forbidden for size in range(2, len(run))})
    row = {run: len(links) + k for k, run in enumerate(beginnings)}
    copies = defaultdict(list)
    for run in beginnings:
        copies[run[-1]].append(row[run])

    affected = {run[0] for run in forbidden}
    affected |= {each for link in copies for each in meeting.entering(links.tail[link])}
    banned = []
    for state in [*((link,) for link in sorted(affected)), *beginnings]:
        for onward in meeting.leaving(links.head[state[-1]]):
            endings = [(*state[start:], onward) for start in range(len(state))]
            taken: int | None = next((row[each] for each in endings if each in row), onward)
            if not forbidden.isdisjoint(endings):
                taken = None
            before = row.get(state, state[0])
            banned += [
                (before, each) for each in (onward, *copies.get(onward, ())) if each != taken
            ]
    if beginnings:
        links = links.followed_by(_copies(links, [run[-1] for run in beginnings]))
        account.made.append(
            f"{counted(len(beginnings), 'copied link')} (see {COPY_OF}), to carry restrictions by "
            "way of a road. A link and its copies count as one road."
        )
    return replace(streets, links=links, banned=np.array(banned, np.int64).reshape(-1, 2))


def _shortest_forms(runs: set[Run], links: StreetLinks, meeting: Meeting) -> set[Run]:
    """Drop a first or last link to which there is no alternative, and so save a copy."""

    def shortened(run: Run) -> Run:
        while len(run) > 2 and meeting.leaving(links.head[run[-2]]) == [run[-1]]:
            run = run[:-1]
        while len(run) > 2 and meeting.entering(links.tail[run[1]]) == [run[0]]:
            run = run[1:]
        return run

    return set(map(shortened, runs))


def _copies(links: StreetLinks, rows: list[int]) -> StreetLinks:
    copies, seen, ids = links.take(np.array(rows)), Counter[str](), []
    for original in copies.id:
        seen[original] += 1
        ids.append(copy_id(original, seen[original]))
    return replace(copies, id=objects(ids)).with_more(f"extra.{COPY_OF}", slice(None), copies.id)
