"""Read the zones' land use: from a table with any columns, or from the centroids' own fields."""

from collections.abc import Sequence
from dataclasses import replace
from itertools import chain
from typing import Any, NamedTuple

import numpy as np

from trafficeq.base.arrays import Floats, Ints, sum_by
from trafficeq.base.errors import InputError
from trafficeq.base.findings import Findings
from trafficeq.base.ids import encode, locate
from trafficeq.base.wording import abbreviated_list, listing, quote_value, suggestion
from trafficeq.demand.gravity.trip_end_table import doubt_repeats
from trafficeq.formats.frames import given_table
from trafficeq.model.network import Network
from trafficeq.tables.cells import Cells
from trafficeq.tables.sources import Sources
from trafficeq.tables.table import Table, column_key
from trafficeq.validation.fields import Field, Fields, Kind

_ZONE_COLUMNS = ("zone", "zone_id", "taz")
Wanted = Sequence[Sequence[str]]  # for each use, the columns that could give it, the best first
_NAME_IT = "Name the zones' column with --zone-id."


class Land(NamedTuple):
    source: str
    uses: dict[str, Floats]  # per node: those that were asked for, and that it has figures for
    columns: list[str]  # all that it has
    listed: Ints  # the nodes that it covers
    is_estimated: bool = False  # by `build`


def land_of_centroids(network: Network, wanted: Wanted, findings: Findings) -> Land:
    zones, found = network.zone_table, {}
    columns = [key for key, cells in zones.fields.items() if (cells != "").any()]
    for use in _chosen(wanted, columns):
        found[use] = np.zeros(len(network.nodes))
        found[use][zones.node] = zones.numbers(use, findings)
    findings.raise_errors()
    listed = zones.node[sum((zones.fields[use] != "" for use in found), np.zeros(len(zones))) > 0]
    return Land("the zones", found, columns, listed, any(map(zones.is_estimated, found)))


def read_land_use(
    given: Any, wanted: Wanted, zone_id: str | None, network: Network, sources: Sources
) -> Land:
    expected = (*_ZONE_COLUMNS, "id", column_key(zone_id or "id"), *chain(*wanted))
    fields = Fields("zone", tuple(Field(name, Kind.TEXT) for name in expected))
    findings, table = sources.findings, given_table(given, fields, sources, "land use")
    table = table.renamed({title: column_key(title) for title in table.columns})
    columns = [key for key in table.columns if table.given(key).any()]
    if not (used := _chosen(wanted, columns)):
        return Land(table.source, {}, columns, np.empty(0, np.intp))
    table = table.take(np.flatnonzero(np.any([table.given(each) for each in used], axis=0)))
    cells = Cells(replace(table, numeric=frozenset(used)), findings)
    # Zones are often numbered as nodes are, so a node that is no zone is no match.
    names, zones = network.nodes.zone_name, network.zones
    known = {names[k]: k for k in zones.tolist()} or network.nodes.zone_positions()
    key = _stated_column(table, zone_id) or _likely_column(table, used, known, findings)
    remedy = f"Use a zone of the model, or remove the row. If the column is wrong: {_NAME_IT}"
    node, found = cells.references(key, known, "zone", remedy), {}
    for use in used:
        cells.doubt(
            ~cells.given(use), f"A blank {table.title(use)!r} was taken as 0", "Fill it in."
        )
        found[use] = np.nan_to_num(cells.numbers(use, dashes=True))
    findings.raise_errors()
    doubt_repeats(cells, node, "zone")
    found = {use: sum_by(node, each, len(network.nodes)) for use, each in found.items()}
    return Land(table.source, found, columns, node)


def _chosen(wanted: Wanted, columns: list[str]) -> list[str]:
    found = (next((each for each in names if each in columns), "") for names in wanted)
    return list(dict.fromkeys(filter(None, found)))


def _stated_column(table: Table, zone_id: str | None) -> str:
    if zone_id is None:
        stated = [each for each in _ZONE_COLUMNS if table.given(each).any()]
        return stated[0] if len(stated) == 1 else ""
    if (key := column_key(zone_id)) not in table:
        titles = list(map(table.title, table.columns))
        raise InputError(
            f"--zone-id is {quote_value(zone_id)}{suggestion(str(zone_id), titles)}, but "
            f"{table.source} has no such column. Give one of {abbreviated_list(titles, 30)}."
        )
    return key


def _likely_column(table: Table, used: list[str], known: dict[str, int], findings: Findings) -> str:
    """The one that names most of the model's zones. A column that counts the rows comes close."""
    readings = {k: locate(encode(table.columns[k]), known) for k in table.columns if k not in used}
    named = {key: len(set(nodes[nodes >= 0].tolist())) for key, nodes in readings.items()}
    likely = sorted((k for k in named if named[k] > len(table) / 2), key=lambda k: -named[k])
    if not likely:
        raise InputError(
            f"No column of {table.source} names the model's zones ({abbreviated_list(known)}). "
            f"{_NAME_IT}"
        )
    best = likely[0]
    others = [key for key in likely if (readings[key] != readings[best]).any()]
    if tied := [key for key in others if named[key] == named[best]]:
        titles = listing(repr(table.title(key)) for key in (best, *tied))
        raise InputError(
            f"The columns {titles} of {table.source} could each name the zones, and they differ. "
            f"{_NAME_IT}"
        )
    if others:
        findings.doubt(
            f"{table.title(best)!r} of {table.source} was taken to name the zones. "
            f"{table.title(others[0])!r} could too, but matches {named[others[0]]:,} of the "
            f"model's and not {named[best]:,}",
            _NAME_IT,
        )
    return best
