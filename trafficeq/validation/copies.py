"""Keep a link and its copies one road, and warn where an edit to the tables has parted them."""

from collections import defaultdict
from itertools import product

import numpy as np

from trafficeq.base.arrays import Ints, Texts
from trafficeq.base.findings import Findings
from trafficeq.base.ids import label
from trafficeq.model.copies import COPY_OF, original_id
from trafficeq.model.network import Interactions, Links, Turns
from trafficeq.tables.cells import Cells
from trafficeq.validation.fields import EXTRA

_OWN = ("id", "from", "to", "geometry")  # the fields that a copy does not take from its original


def with_copies_alike(cells: Cells, ids: Texts, original: Ints) -> Cells:
    """Give each copy the values of its original."""
    table, copies = cells.table, np.flatnonzero(original != np.arange(len(ids)))
    if not len(copies):
        return cells
    names = [name for name in table.columns if name not in _OWN and not name.startswith(EXTRA)]
    shared = {name: table[name] for name in names}
    differing = {
        row: name
        for name, column in shared.items()
        for row in copies.tolist()
        if label(column[row]) != label(column[original[row]])
    }
    cells.doubt(
        sorted(differing),
        "A copy of a link differs from its original, whose values are used for both",
        "They are one road, so change both rows alike.",
        lambda row: f"has another {differing[row]} than link {ids[original[row]]}",
    )
    alike = table.with_columns({name: column[original] for name, column in shared.items()})
    return Cells(alike, cells.findings, "link")


def doubt_parted_copies(cells: Cells, links: Links, interactions: Interactions) -> None:
    is_marked = np.array([bool(original_id(name)) for name in links.id], bool)
    if COPY_OF in links.extra:
        known = set(links.id)
        is_marked |= np.array([name in known for name in links.extra[COPY_OF]], bool)
    cells.doubt(
        is_marked & ~links.is_copy,
        "A link looks like a copy, but is solved as a road of its own, with its own capacity",
        f"A copy has its original's end nodes, the id ORIGINAL_copyN, and ORIGINAL in {COPY_OF}: "
        "split, rename or remove the two alike. If it is another road, give it another id and no "
        f"{COPY_OF}.",
    )
    if links.is_copy.any():
        weights = defaultdict(set)
        named = interactions.link, links.original[interactions.source], interactions.weight
        for link, road, weight in zip(*named, strict=True):
            weights[link, road].add(weight)
        cells.doubt(
            [link for (link, _), each in weights.items() if len(each) > 1],
            "An interaction gives a link and its copy different weights, and the first is used",
            "They are one road, so name it once.",
        )


def doubt_turns_of_copies(links: Links, turns: Turns, findings: Findings) -> None:
    """`build` lets a copy make no turn that its original may not, except to turn round."""
    copies, cases = np.flatnonzero(links.is_copy), []
    rows = np.flatnonzero(np.isin(links.original[turns.from_link], links.original[copies]))
    ends = zip(turns.from_link[rows], turns.to_link[rows], strict=True)
    delays = dict(zip(ends, np.where(turns.banned, np.inf, turns.penalty)[rows], strict=True))

    def delay(link: int, road: int) -> float:
        onward = (road, *copies[links.original[copies] == road])
        return min(delays.get(pair, 0.0) for pair in product([link], onward))

    for link, road in dict.fromkeys((link, links.original[after]) for link, after in delays):
        for copy in copies[links.original[copies] == link]:
            if delay(copy, road) < delay(link, road) and links.head[road] != links.tail[link]:
                cases.append(f"from link {links.id[copy]} to link {links.id[road]}")
    if cases:
        findings.doubt(
            "A turn has a ban or penalty on a link, but not on the link's copy",
            "Add a row for the copy too, or use set_turns in a scenario, which changes both.",
            cases,
            len(cases),
        )
