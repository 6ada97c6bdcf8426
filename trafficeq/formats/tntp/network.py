"""Find the files of a TNTP network by their names, and put them together."""

import re
from collections import defaultdict
from pathlib import Path
from typing import NamedTuple

import numpy as np

from trafficeq.base.arrays import Floats, Ints
from trafficeq.base.errors import InputError
from trafficeq.base.findings import Findings
from trafficeq.base.ids import Coded, encode, labels, locate, objects, positions
from trafficeq.base.units import METRES, PER_HOUR, SECONDS, split_unit
from trafficeq.base.wording import abbreviated_list, counted, quote_value
from trafficeq.formats.context import LoadContext
from trafficeq.formats.tntp.coordinates import read_coordinates
from trafficeq.formats.tntp.links import read_links
from trafficeq.formats.tntp.metadata import File, account_for_tags, open_file
from trafficeq.formats.tntp.scanning import as_whole
from trafficeq.formats.tntp.trips import read_trips
from trafficeq.model.network import Units
from trafficeq.tables.cells import Cells
from trafficeq.tables.table import Table, as_objects
from trafficeq.validation.draft import Draft
from trafficeq.validation.settings import units_in_words

_TAGS = (
    *("NUMBER OF ZONES", "NUMBER OF NODES", "NUMBER OF LINKS", "FIRST THRU NODE"),
    *("TOLL FACTOR", "DISTANCE FACTOR", "ORIGINAL HEADER"),
)
_ROLES = {"net": "net(?:work)?", "trips": "trips?", "node": "nodes?", "flow": "flows?"}
_NAME = re.compile(
    r"(?:(?P<network>.*)[_.\- ])?"
    f"(?:{'|'.join(f'(?P<{role}>{word})' for role, word in _ROLES.items())})"
    r"(?P<edition>[_.\- ].*?)??(?P<ending>\.tntp|\.txt|\.tntp\.txt|\.dat|\.geojson|\.csv)",
    re.IGNORECASE,
)


def read_tntp(path: Path, context: LoadContext) -> Draft:
    findings = context.findings
    context.refuse_options_of_other_formats("TNTP")
    path = net_file(path) if path.is_dir() else path
    file = open_file(path, context)
    if file.holds_trips:
        raise InputError(
            f"{file.name} is a trips file, not a net file. Were the two swapped? "
            "Name the net file as the model, and the trips file with --demand."
        )
    account_for_tags(file, _TAGS, findings)
    name = network_name(path)
    links = _with_closures(read_links(file, findings), findings)
    if context.options.give_way_capacity is not None:
        links = _with_give_way(links, context.options.give_way_capacity, findings)
    links, nodes = _number_nodes(file, links, findings)
    draft = Draft(
        name=name,
        links=links,
        nodes=nodes,
        demand=[],
        units=_units(file, findings),
        toll_weight=file.number("TOLL FACTOR") or 0.0,
        distance_weight=file.number("DISTANCE FACTOR") or 0.0,
    )
    try:
        if (found := beside(path, "node", findings)) is not None:
            placed, draft.crs = read_coordinates(found, context)
            findings.taken_as(found.name, "node, x, y", "read as coordinates")
            draft.nodes = _with_coordinates(nodes, placed, findings)
        if context.options.demand is None:
            if (found := beside(path, "trips", findings)) is None:
                why = f"{file.name} has no {name}_trips.tntp beside it"
                context.found_no_demand(file.name, why)
            else:
                draft.demand = [read_trips(found, context)]
    except InputError as error:
        findings.stop(error)
    return draft


def _units(file: File, findings: Findings) -> Units:
    """Some headers state them, as in "Length (ft)"."""
    header = file.data[: file.start + 1000].decode(errors="ignore").lower()
    stated = {}
    for name, title, known in (
        ("time", "time|fftt?", SECONDS),
        ("length", "length", METRES),
        ("capacity", "capacity", PER_HOUR),
    ):
        found = re.findall(rf"(?:{title})[ \t]*[(\[][^)\]\n]+[)\]]", header)
        if usable := [unit for _, unit in map(split_unit, found) if unit and unit in known]:
            stated[name] = usable[0]
        elif found:
            findings.doubt(
                f"{file.name} has {quote_value(found[0])}, a unit that was not converted",
                f"Give the {name} in {' or '.join(known)}.",
            )
    units = Units(stated.get("time", "min"), stated.get("length"))
    findings.taken_as(file.name, "units", units_in_words(units))
    return units


def _with_closures(links: Table, findings: Findings) -> Table:
    cells = Cells(links, findings, "link")
    time = cells.numbers("free_flow_time", endless=True)
    given = links.given("free_flow_time")
    blank = ~given
    if blank.any():
        blank &= cells.numbers("length") == 0
        problem = "A link of length 0 has no free-flow time, which was taken as 0"
        cells.doubt(blank, problem, "Fill it in if it is not.")
    closed = np.isinf(time)
    cells.doubt(
        closed,
        f"The free-flow time inf was taken to close {counted(int(closed.sum()), 'link')}",
        "Give them a time if they are open.",
    )
    # A bad time has been reported, and must not come up again as a missing one.
    time = np.where(np.isnan(time) & (blank | given), 0.0, time)
    return links.with_columns({"free_flow_time": time, "closed": closed})


def _with_give_way(links: Table, capacity: float, findings: Findings) -> Table:
    kind, head = encode(links["type"])[:], encode(links["to"])[:]
    minor = kind == "0"
    if not minor.any():
        problem = f"--give-way-capacity was given, but {links.source} has no link of type 0"
        findings.error(problem, "Leave the option out, or give the minor links type 0.")
    entering = defaultdict(list)
    for row in np.flatnonzero(kind == "1").tolist():
        entering[head[row]].append(row + 1)
    yields = objects(
        [entering[node] if low else None for node, low in zip(head, minor, strict=True)]
    )
    columns = {name: as_objects(links[name]) for name in ("cost", "capacity", "alpha", "beta")}
    for name, value in zip(columns, ("give_way", capacity, None, None), strict=True):
        columns[name][minor] = value
    return links.with_columns({**columns, "gives_way_to": yields})


def _number_nodes(file: File, links: Table, findings: Findings) -> tuple[Table, Table]:
    """The links with their ends coded, and the nodes in order of their numbers."""
    ends = np.concatenate([_whole_numbers(Cells(links, findings), end) for end in ("from", "to")])
    zones, declared = int(file.number("NUMBER OF ZONES") or 0), file.number("NUMBER OF NODES")
    # Where nodes are numbered from 1, the first are the zones, whether or not a link joins them.
    dense = ends.min() <= zones <= min(ends.max(), len(ends) * 10) and ends.max() <= (
        declared or np.inf
    )
    zone_numbers = np.arange(1, zones + 1 if dense else 0)
    numbers, codes = np.unique(np.concatenate([ends, zone_numbers]), return_inverse=True)
    if declared is not None and len(numbers) > declared:
        problem = f"{file.name} has {counted(len(numbers), 'node')}, but declares {declared:,.0f}"
        findings.doubt(problem, "Look for a mistyped node, or correct <NUMBER OF NODES>.")
    first_through = file.number("FIRST THRU NODE")
    if first_through is None:
        problem = f"{file.name} has no <FIRST THRU NODE>, so traffic may pass through every zone"
        findings.doubt(problem, "Add the tag to keep it out of the nodes below that number.")
    ids = labels(numbers)
    columns = {
        "id": ids,
        "through": numbers >= (first_through or 0),
        "centroid_of": np.where(np.isin(numbers, zone_numbers), ids, ""),
    }
    tail, head = Coded(codes[: len(links)], ids), Coded(codes[len(links) : len(ends)], ids)
    nodes = Table(file.name, len(ids), columns, lambda row: file.name)
    return links.with_columns({"from": tail, "to": head}), nodes


def _whole_numbers(cells: Cells, name: str) -> Ints:
    if cells.table[name].dtype != object and (numbers := as_whole(cells.table[name])) is not None:
        return numbers
    texts = labels(cells.table[name])
    numbers = np.array([int(text) if text.isdecimal() and len(text) < 19 else -1 for text in texts])
    if numbers.min() < 0:
        cells.error(numbers < 0, "A node is not a whole number", "TNTP numbers its nodes.", name)
        cells.findings.raise_errors()
    return numbers


def _with_coordinates(nodes: Table, placed: Table, findings: Findings) -> Table:
    cells = Cells(placed, findings, "node")
    ids = cells.ids("id")
    cells.unique(ids[:], "node id", "Give each node one row.")
    row = locate(ids, positions(nodes["id"]))
    columns: dict[str, Floats] = {}
    for name in ("x", "y"):
        columns[name] = np.full(len(nodes), np.nan)
        columns[name][row[row >= 0]] = cells.numbers(name, signed=True)[row >= 0]
    unplaced = np.isnan(columns["x"] + columns["y"])
    columns["x"][unplaced] = columns["y"][unplaced] = np.nan
    if unplaced.any():
        problem = (
            f"{placed.source} gives no coordinates for node "
            f"{abbreviated_list(nodes['id'][unplaced])}"
        )
        findings.doubt(problem, "Add them to place those nodes on the map.")
    return nodes.with_columns(columns)


class Name(NamedTuple):
    network: str
    edition: str  # what follows the role, such as a date


def network_name(net: Path) -> str:
    name = _parsed(net, "net")
    return net.stem if name is None or name.edition else name.network or net.stem


def net_file(folder: Path) -> Path:
    found = _files(folder, "net")
    paths = _plain(found) or list(found)
    if len(paths) != 1:
        names = abbreviated_list(each.name for each in paths)
        has = f"several net files ({names})" if paths else "no *_net.tntp"
        raise InputError(f"{folder} has {has}. Name the net file itself.")
    return paths[0]


def beside(net: Path, role: str, findings: Findings) -> Path | None:
    """The file of the same name, or else the only one of its kind beside the only net file."""
    found = _files(net.parent, role)
    for own in (Name(network_name(net).lower(), ""), _folded(_parsed(net, "net"))):
        if named := [path for path, name in found.items() if _folded(name) == own]:
            return min(named, key=lambda each: each.suffix != net.suffix)
    # Coordinates can be done without, so a copy such as X_node_old is not taken for them.
    paths = _plain(found) or (list(found) if role == "trips" else [])
    if len(paths) == 1 and set(_plain(_files(net.parent, "net"))) <= {net}:
        findings.doubt(f"{paths[0].name} was taken as the {role} file of {net.name}", "")
        return paths[0]
    return None


def _parsed(path: Path, role: str) -> Name | None:
    """The parts of the file's name, where it is that of a file in this role."""
    found = _NAME.fullmatch(path.name)
    if found is None or found[role] is None or path.name.startswith("."):
        return None
    if role != "node" and found["ending"].lower() in (".geojson", ".csv"):
        return None
    return Name(found["network"] or "", found["edition"] or "")


def _folded(name: Name | None) -> Name | None:
    return name and Name(name.network.lower(), name.edition.lower())


def _files(folder: Path, role: str) -> dict[Path, Name]:
    return {path: name for path in sorted(folder.iterdir()) if (name := _parsed(path, role))}


def _plain(files: dict[Path, Name]) -> list[Path]:
    return [path for path, name in files.items() if not name.edition]
