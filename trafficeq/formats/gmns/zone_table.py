"""zone.csv, for the zones that no node claims."""

import numpy as np

from trafficeq.base.arrays import Bools, Floats, Ints, sparse_graph
from trafficeq.base.geo import nearest
from trafficeq.base.ids import encode, label, locate, positions
from trafficeq.base.wording import counted
from trafficeq.formats.gmns.dialects import EARLIER
from trafficeq.formats.gmns.folder import Folder
from trafficeq.formats.gmns.layouts import ZONES
from trafficeq.formats.gmns.sheet import Sheet
from trafficeq.validation.draft import Draft

Members = dict[str, list[int]]  # each zone's rows of node.csv
_FARTHEST = 1.0  # from a zone to a road, as a share of the network's extent


def zones_from_table(wanted: set[str], draft: Draft, folder: Folder) -> Members:
    """The nodes of those `wanted` zones that zone.csv can place."""
    if (sheet := _read(bool(wanted) and folder.options.demand_ids != "node", folder)) is None:
        return {}
    ids = sheet.ids("zone_id")[:]
    sheet.unique(ids, "zone id", "Give each zone one row.")
    needed = np.array([name in wanted for name in ids], bool)
    listed = _listed(sheet, needed, draft)
    needed[list(listed)] = False
    placed = _placed(sheet, needed, draft) if needed.any() else {}
    needed[list(placed)] = False
    sheet.doubt(
        needed,
        "zone.csv lists a zone of the demand, but not where it is",
        "Give its x_coord and y_coord or its activity_nodes, or give a node that zone_id.",
    )
    for found, how in ((listed, "the nodes that it lists"), (placed, "the nearest node of a road")):
        if found:
            folder.findings.doubt(
                f"By zone.csv, which {EARLIER} ignored, the trips of "
                f"{counted(len(found), 'zone')} start and end at {how}",
                "Fill in zone_id in node.csv to choose the nodes, or pass --demand-ids node if the "
                "demand names nodes.",
                [f"zone {ids[k]} at node {draft.nodes['id'][at[0]]}" for k, at in found.items()],
            )
    return {ids[row]: nodes for row, nodes in (listed | placed).items()}


def _read(is_needed: bool, folder: Folder) -> Sheet | None:
    """None where zone.csv is absent or of no use."""
    sheet = folder.try_to_read("zone.csv", ZONES, "the places of zones that no node claims", "zone")
    if sheet is None or (is_needed and sheet.holds("zone_id")):
        return sheet
    why = "it has no zone_id" if is_needed else "node.csv places the demand"
    folder.means("zone.csv", f"not used, as {why}")
    for name in ZONES.read:
        sheet.means(name, "not used")
    if any(map(sheet.holds, ("activity_nodes", "access_node_vector", "x_coord", "centroid_x"))):
        remedy = "Name its column so." if is_needed else "To go by it, clear zone_id in node.csv."
        folder.findings.doubt(f"zone.csv was not used, as {why}", remedy)
    return None


def _listed(sheet: Sheet, needed: Bools, draft: Draft) -> dict[int, list[int]]:
    name, known = sheet.choose("activity_nodes", "access_node_vector"), positions(draft.nodes["id"])
    found = {
        row: [known.get(node, -1) for node in dict.fromkeys(map(label, nodes))]
        for row, nodes in sheet.lists(name, r",;|\s")
        if needed[row] and nodes
    }
    faulty = [row for row, nodes in found.items() if min(nodes) < 0]
    sheet.error(faulty, "A zone lists an unknown node", "Name a node_id of node.csv.", name)
    return {row: nodes for row, nodes in found.items() if min(nodes) >= 0}


def _placed(sheet: Sheet, needed: Bools, draft: Draft) -> dict[int, list[int]]:
    points, places = _points(sheet), np.column_stack([draft.nodes["x"], draft.nodes["y"]])
    rows = np.flatnonzero(needed & np.isfinite(points).all(axis=1))
    nodes = _on_roads(draft)
    nodes = nodes[np.isfinite(places[nodes]).all(axis=1)]
    if not len(rows) or not len(nodes):
        return {}
    closest, off = nearest(points[rows], places[nodes], draft.crs)
    sheet.error(
        rows[off > _FARTHEST],
        "A zone lies far from every road",
        "Give zone.csv the coordinate system of node.csv, or give a node that zone_id.",
    )
    return {row: [node] for row, node in zip(rows.tolist(), nodes[closest].tolist(), strict=True)}


def _points(sheet: Sheet) -> Floats:
    """Each zone's coordinates, or else the middle of its shape."""
    columns = sheet.first_of("x_coord", "centroid_x"), sheet.first_of("y_coord", "centroid_y")
    points = np.column_stack([sheet.numbers(name, signed=True) for name in columns])
    shape = sheet.first_of("centroid", "boundary", "geometry")
    rows = np.flatnonzero(np.isnan(points).any(axis=1) & sheet.given(shape))
    if len(rows):
        import shapely

        texts = sheet.texts(shape)[rows]
        plain = [text.upper().startswith(("POINT", "POLY", "LINE", "MULTIPOLY")) for text in texts]
        with np.errstate(all="ignore"):
            shapes = shapely.from_wkt(texts[plain], on_invalid="ignore")
            middles, at = shapely.get_coordinates(shapely.centroid(shapes), return_index=True)
        points[rows[plain][at]] = middles
    return points


def _on_roads(draft: Draft) -> Ints:
    """The nodes of the main part, which all reach one another; failing that, of any road."""
    from scipy.sparse.csgraph import connected_components

    links, known, count = draft.links, positions(draft.nodes["id"]), len(draft.nodes)
    tail, head = (locate(encode(links[end]), known) for end in ("from", "to"))
    driven = np.array([each != [] for each in links["allowed"]], bool) & ~links["closed"]
    driven &= (tail >= 0) & (head >= 0)
    tail, head = tail[driven], head[driven]
    graph = sparse_graph(tail, head, count)
    _, part = connected_components(graph, connection="strong")
    used = np.union1d(tail, head)
    main = used[part[used] == np.bincount(part).argmax()]
    return main if len(main) > max(len(used) / 2, 2) else used
