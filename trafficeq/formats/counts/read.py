"""Read a table of traffic counts."""

from collections import defaultdict
from pathlib import Path
from typing import Any

import numpy as np

from trafficeq.analysis.validation.road_lines import RoadLines
from trafficeq.base.arrays import Floats, Ints
from trafficeq.base.errors import InputError
from trafficeq.base.findings import Findings
from trafficeq.base.ids import objects, positions
from trafficeq.base.wording import abbreviated_list, counted, number
from trafficeq.formats.counts.columns import count_cells
from trafficeq.formats.counts.sites import Site, read_sites
from trafficeq.formats.counts.times import site_counts
from trafficeq.formats.observation_options import AS_WRITTEN, ObservationOptions
from trafficeq.formats.places import has_place, in_model_system, place_columns, read_places
from trafficeq.model.counts import ALL_CLASSES, NO_TURN, Counts, Match
from trafficeq.model.network import Network
from trafficeq.tables.cells import Cells, doubt_twins
from trafficeq.tables.numerals import is_dash
from trafficeq.tables.sources import Sources

_IDS = ("link_id", "from_node", "to_node")
ROWS_TRIED = 50


def read_counts(
    source: Any, network: Network, options: ObservationOptions = AS_WRITTEN
) -> tuple[Counts, tuple[str, ...]]:
    """`source` is a Path or a DataFrame. Returns the counts, and warnings."""
    sources, lines = Sources(), RoadLines(network)
    cells = _counted_rows(count_cells(source, options, sources), source, lines)
    if options.count_crs is not None:
        cells = in_model_system(cells, str(options.count_crs), lines)
    findings, cells = sources.findings, _without_other_ids(cells, network, lines, options)
    of_row = read_sites(cells, network, lines)
    weight = np.nan_to_num(cells.numbers("weight"), nan=1.0)
    screenlines = [_screenlines(text) for text in cells.ids("screenline", required=False)[:]]
    findings.raise_errors()
    number_of: dict[Site, int] = {}
    site = np.array([number_of.setdefault(each, len(number_of)) for each in of_row])
    first = np.unique(site, return_index=True)[1]
    _check_traits(cells, first[site], [*zip(weight.tolist(), screenlines, strict=True)])
    count = site_counts(cells, site, network.period_hours, options)
    findings.raise_errors()
    _doubt_window(options, network.period_hours, findings)

    rows, count = first[~np.isnan(count)], count[~np.isnan(count)]
    matches = _matches(cells, rows, of_row, count)
    is_sure = np.array([not of_row[row].doubt for row in rows])
    _name_the_doubtful(matches, findings, has_others=bool(is_sure.any()))
    rows, count, names = rows[is_sure], count[is_sure], cells.ids("site", required=False)[:]
    sites = [of_row[row] for row in rows]
    lacking = {name for row in np.setdiff1d(first, rows) for name in screenlines[row]}
    counts = Counts(
        label=objects([_label(of_row[row], names[row], network) for row in rows]),
        count=count,
        site=np.repeat(np.arange(len(sites)), [len(each.links) for each in sites]),
        link=np.concatenate([each.links for each in sites]),
        to_link=np.array([each.to_link for each in sites]),
        vehicle_class=np.array([each.vehicle_class for each in sites]),
        weight=weight[rows],
        screenlines=_members(sites, [screenlines[row] for row in rows], lacking, findings),
        inputs=sources.inputs,
        matches=matches,
    )
    return counts, findings.warnings


def _counted_rows(cells: Cells, source: Any, lines: RoadLines) -> Cells:
    ways = (["from_node", "to_node"], ["from_link", "to_link"])
    naming = [name for way in ways if way[0] in cells.table for name in way] or ["link_id"]
    needed = ["count", *(place_columns(cells, lines) or naming)]
    if len(cells) and (missing := [name for name in needed if name not in cells.table]):
        found = abbreviated_list(cells.table.titles.values() or cells.table.columns, 30)
        cells.findings.error(
            f"{cells.table.source} has no {' and no '.join(map(repr, missing))}",
            f"It needs count, and link_id or else x, y and direction. It has {found}. Name a "
            f"column as in --count-field {missing[0]}=COLUMN.",
        )
    cells.findings.raise_errors()
    # A dash is a site that was not counted, far more often than one without traffic.
    dashes = np.array([is_dash(cell) for cell in cells.table["count"]], bool)
    given = cells.given("count") & ~dashes
    if not given.any():
        name = source if isinstance(source, Path) else "The table"
        raise InputError(f"{name} holds no counts. Give it the columns link_id and count.")
    cells.doubt(~given, "Rows without a count are left out", "Fill them in, or remove them.")
    return cells.only(given)


def _without_other_ids(
    cells: Cells, network: Network, lines: RoadLines, options: ObservationOptions
) -> Cells:
    """A published table's `id`, `from` and `to` are its own. Its places show whether they are."""
    names = [name for name in _IDS if name in cells.table and name not in options.count_field]
    rows = has_place(cells, lines) & np.any([cells.given(name) for name in _IDS], axis=0)
    if not names or not rows.any():
        return cells
    trial = Cells(cells.table, Findings()).only(rows)
    places, sample = read_places(trial, lines), np.linspace(0, len(trial) - 1, ROWS_TRIED)
    if trial.findings.errors:
        return cells
    by_link = "link_id" in names
    ids = trial.ids("link_id" if by_link else "from_node", required=False)[:]
    known, tried, agreeing = positions((network.links if by_link else network.nodes).id), 0, 0
    for row in sorted(set(sample.astype(int).tolist())):
        if len(near := lines.near(lines.to_metres(places[[row]])[0]).link):
            tried += 1
            own = known.get(ids[row].split(";")[0], -1)
            agreeing += own in (near if by_link else network.links.tail[near])
    if 2 * agreeing >= tried:
        return cells
    titles = " and ".join(repr(cells.table.title(name)) for name in names)
    cells.findings.doubt(
        f"The counts were placed by their coordinates, as {titles} of {cells.table.source} names "
        "no roads of the model near them",
        f"To go by it all the same, give --count-field {names[0]}={cells.table.title(names[0])}.",
    )
    return cells.over(cells.table.without(*names))


def _screenlines(text: str) -> tuple[str, ...]:
    return tuple(sorted({name.strip() for name in text.split(";")} - {""}))


def _members(
    sites: list[Site], names: list[tuple[str, ...]], lacking: set[str], findings: Findings
) -> dict[str, Ints]:
    members = defaultdict(list)
    for site, own in enumerate(names):
        for name in own:
            members[name].append(site)
    if lacking:
        problem = "These screenlines lack a count that was left out, and sum only the others"
        findings.doubt(f"{problem}: {abbreviated_list(sorted(lacking))}", "")
    doubt_twins(members, "screenlines", findings, lambda name: counted(len(members[name]), "site"))
    kept = {name: _without_parts(own, sites) for name, own in members.items()}
    if doubled := [name for name in kept if len(kept[name]) < len(members[name])]:
        problem = "These screenlines list a count and also a part of it, such as one class"
        findings.doubt(f"{problem}: {abbreviated_list(doubled)}", "Only the whole was added up.")
    return {name: np.array(own) for name, own in kept.items()}


def _without_parts(members: list[int], sites: list[Site]) -> list[int]:
    def holds(whole: Site, part: Site) -> bool:
        return (
            set(part.links) <= set(whole.links)
            and whole.to_link in (NO_TURN, part.to_link)
            and whole.vehicle_class in (ALL_CLASSES, part.vehicle_class)
        )

    def is_part(k: int, other: int) -> bool:
        """Of two counts of the very same traffic, one is kept, whatever the rows' order."""
        is_same = holds(sites[k], sites[other])
        is_less = (sites[k].place or sites[k].listed) < (sites[other].place or sites[other].listed)
        return holds(sites[other], sites[k]) and (is_less or not is_same)

    return [k for k in members if not any(is_part(k, other) for other in members)]


def _label(site: Site, name: str, network: Network) -> str:
    label = " + ".join(network.links.id[list(site.links)])
    if site.to_link != NO_TURN:
        label += f" to {network.links.id[site.to_link]}"
    if site.vehicle_class != ALL_CLASSES:
        label += f" ({network.classes[site.vehicle_class].name})"
    return f"{name}: {label}" if name and site.place else label


def _check_traits(cells: Cells, first: Ints, traits: list[tuple[float, tuple[str, ...]]]) -> None:
    cells.error(
        [row for row, earlier in enumerate(first) if traits[row] != traits[earlier]],
        "The rows of one site differ in their weight or screenline",
        "List the site once. Put a semicolon between the names of its screenlines.",
        lambda row: f"repeats {cells.table.where(int(first[row]))}",
    )


def _doubt_window(options: ObservationOptions, hours: float, findings: Findings) -> None:
    window = options.window
    if window and options.count_factor is None and not np.isclose(window.length, 60 * hours):
        findings.doubt(
            f"--count-window is {number(window.length / 60)} h long, and the model's period is "
            f"{number(hours)} h",
            f"For the window's mean, add --count-factor {60 * hours / window.length:.4g}.",
        )


def _matches(cells: Cells, rows: Ints, sites: list[Site], count: Floats) -> tuple[Match, ...]:
    names, directions = cells.ids("site", required=False)[:], cells.texts("direction")
    return tuple(
        Match(
            name=names[row] or cells.table.where(row),
            count=own,
            direction=directions[row],
            place=site.place,
            links=site.links,
            distance=np.nan if site.distance is None else site.distance,
            doubt=site.doubt,
        )
        for row, own in zip(rows.tolist(), count.tolist(), strict=True)
        if (site := sites[row]).place or site.doubt
    )


def _name_the_doubtful(matches: tuple[Match, ...], findings: Findings, *, has_others: bool) -> None:
    doubtful = [each for each in matches if each.doubt]
    cases = [
        f"{each.name}{each.direction and f' ({each.direction})'}: {each.doubt}" for each in doubtful
    ]
    remedy = "Correct its direction or its link_id."
    if any(each.place for each in doubtful):
        remedy = "Correct its place or its direction, or give its link_id."
    if any(not each.direction and each.links for each in doubtful):
        remedy += " If all are two-way totals, add --count-field direction=both."
    if not has_others:
        findings.error("No count could be matched to a road with confidence", remedy, cases)
        findings.raise_errors()
    elif cases:
        problem = "A count whose road is doubtful is neither fitted nor judged"
        findings.doubt(problem, f"{remedy} count_matches.csv lists them all.", cases)
