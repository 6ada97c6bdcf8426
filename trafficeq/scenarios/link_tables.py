"""The nodes and links as tables that a scenario edits, and the rows that a change chooses."""

import operator
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from trafficeq.base.arrays import Bools, Ints
from trafficeq.base.findings import Findings
from trafficeq.base.ids import REVERSE, label, labels, positions
from trafficeq.base.wording import abbreviated_list, counted, plural, quote_value, suggestion
from trafficeq.model.areas import CROSSINGS, INSIDE, Area
from trafficeq.model.copies import with_copies
from trafficeq.model.network import Network, Units
from trafficeq.scenarios import selection
from trafficeq.scenarios.areas import area_words, roads_of_area
from trafficeq.scenarios.changed_links import with_changed_rows
from trafficeq.scenarios.selection import NO_MATCH, Change, listed, look_up
from trafficeq.tables.cells import Cells
from trafficeq.tables.table import Table, as_objects
from trafficeq.validation import fields, tabulate
from trafficeq.validation.conversion import time_at_speed
from trafficeq.validation.links import doubt_stray_nodes, read_roads

TIME_OR_SPEED = ("free_flow_time", "free_speed")
# A signal or a sign stands at one end of a road.
_OF_ONE_DIRECTION = ("green", "cycle", "turn_lanes", "gives_way_to", "to")
_NO_ROWS = np.empty(0, np.intp)


class LinkTables:
    def __init__(self, base: Network, findings: Findings) -> None:
        self.base, self.findings = base, findings
        nodes, links = tabulate.node_columns(base), tabulate.link_columns(base)
        self.nodes = Table(base.name, len(base.nodes), nodes, lambda _: f"the base {base.name}")
        self.links = Table(base.name, len(base.links), links, self.nodes.where)
        self.changed_by: dict[int, str] = {}  # the last change to each row, to place its faults
        self.to_give_way: list[int] = []  # added rows

    def network(self) -> Network:
        """The base with every change so far. Nodes and links keep their positions."""
        base, table, found = self.base, self._placed(), Findings()
        changed = np.array(list(self.changed_by), np.intp)
        if (links := with_changed_rows(base, self.nodes, table, changed)) is not None:
            self.findings.raise_errors()
            return replace(base, links=links)
        # Checking the base's shapes again would take longer than a solve.
        shapes, count = as_objects(table["geometry"]), len(base.links)
        same = np.flatnonzero(list(map(operator.is_, shapes[:count], base.links.geometry)))
        shapes[same] = None
        table = table.with_columns({"geometry": shapes})
        roads = read_roads(self.nodes, table, base.classes, base.units, base.version, found)
        if roads.sound:
            doubt_stray_nodes(roads, len(self.nodes), self.base.demand, table, found)
        known = {doubt.problem for doubt in self.findings.doubts}
        self.findings.doubts += [doubt for doubt in found.doubts if doubt.problem not in known]
        self.findings.errors += found.errors
        self.findings.raise_errors()
        shapes = roads.links.geometry.copy()
        shapes[same] = base.links.geometry[same]
        # Runs that share these very ids are matched without a search.
        ids = base.links.id if len(roads.links) == count else roads.links.id
        return replace(
            self.base,
            nodes=base.nodes if len(roads.nodes) == len(base.nodes) else roads.nodes,
            links=replace(roads.links, id=ids, geometry=shapes),
            interactions=roads.costs.interactions,
            priorities=roads.costs.priorities,
        )

    def with_additions(self) -> Network:
        """Has every node and link so far, but may lack the changes to their fields."""
        base = self.base
        has_grown = (len(self.nodes), len(self.links)) != (len(base.nodes), len(base.links))
        return self.network() if has_grown else base

    def _placed(self) -> Table:
        where = self.links.where
        return replace(self.links, where=lambda row: self.changed_by.get(row) or where(row))

    def _choose(self, change: Change, place: str) -> tuple[Ints, str]:
        """The rows that have one of the ids under `links`, and meet all of `where`.

        A link and its copies are chosen together.
        """
        ids, where = change.get("links"), change.get("where")
        if not isinstance(where if ids is None else where or {}, Mapping):
            remedy = 'Give "links": [ids], or "where": {"type": "arterial"}.'
            self.findings.error("A change does not say which links", remedy, [place])
            return _NO_ROWS, ""
        rows: Ints | None = np.arange(len(self.links))
        if ids is not None:
            rows = look_up(ids, positions(self.links["id"]), "link", place, self.findings)
        if rows is None:
            return _NO_ROWS, ""
        conditions = dict(where or {})
        crossing = INSIDE
        if isinstance(conditions.get("area"), Area) and self._is_ours("crossing", conditions):
            crossing = conditions.pop("crossing", None) or INSIDE
        for key, wanted in conditions.items():
            if (meets := self._meeting(rows, key, wanted, crossing, place)) is None:
                return _NO_ROWS, ""
            rows = rows[meets]
        if not len(rows):
            self.findings.error(NO_MATCH, "List some, or remove it.", [place])
            return _NO_ROWS, ""
        original = self.base.links.original
        original = np.append(original, np.arange(len(original), len(self.links)))
        roads = np.array(list(dict.fromkeys(original[rows].tolist())))
        rows = np.append(roads, np.setdiff1d(with_copies(roads, original), roads))
        if ids is not None:
            if not self._means_one_direction(change, len(roads), place):
                self._doubt_one_direction(roads, place)
            return rows, self._named(roads)
        terms = [
            self._condition(*each) for each in conditions.items() if not isinstance(each[1], Area)
        ]
        area = conditions.get("area")
        lying = f" {area_words(area, crossing)}" if isinstance(area, Area) else ""
        whose = f" whose {' and '.join(terms)}" if terms else ""
        return rows, counted(len(roads), "link") + lying + whose

    def _meeting(
        self, rows: Ints, key: str, wanted: Any, crossing: Any, place: str
    ) -> Bools | None:
        if isinstance(wanted, Area):
            found = roads_of_area(wanted, crossing, self.with_additions(), place, self.findings)
            return None if found is None else found[rows]
        if key == "crossing" and self._is_ours(key, {}):
            remedy = 'Write "where": {"area": "centre.geojson", "crossing": "inbound"}.'
            self.findings.error("A change has a 'crossing' but no 'area'", remedy, [place])
            return None
        if self._is_box(key):
            return selection.in_box(self.links.take(rows), self.nodes, wanted, place, self.findings)
        if key == "area" and self._is_ours(key, {}):
            remedy = "Give a GeoJSON polygon, or name a GeoJSON file, a GeoPackage or a shapefile."
            self.findings.error(
                "An area is no polygon", remedy, [f"{place} has {quote_value(wanted)}"]
            )
            return None
        if (name := self._field(key, place, "area", "crossing", "box")) is None:
            return None
        chosen = self._placed().take(rows)
        if name in TIME_OR_SPEED and "free_speed" in chosen:
            chosen = with_time_and_speed(chosen, self.base.units)
        if isinstance(wanted, Mapping):
            values = Cells(chosen, self.findings, "link").numbers(name, signed=True, endless=True)
            return selection.in_range(values, wanted, key, place, self.findings)
        cells = labels(chosen[name])
        meets = np.zeros(len(rows), bool)
        for value in map(label, listed(wanted)):
            if not (equal := cells == value).any():
                present = abbreviated_list(sorted({*cells} - {""})) or "blank"
                case = f"{place} asks for {key} {quote_value(value)}{suggestion(value, {*cells})}"
                remedy = f"The links to choose from have {key} {present}."
                self.findings.error(NO_MATCH, remedy, [case])
                return None
            meets |= equal
        return meets

    def _is_ours(self, key: str, where: Change) -> bool:
        """A user's own column of that name goes first, unless the value can only be ours."""
        return fields.EXTRA + key not in self.links or where.get(key) in CROSSINGS

    def _is_box(self, key: str) -> bool:
        return key == "box" and self._is_ours(key, {})

    def _condition(self, key: str, wanted: Any) -> str:
        if self._is_box(key):
            return f"ends are in the box [{', '.join(map(label, wanted))}]"
        if isinstance(wanted, Mapping):
            return f"{key} is {selection.range_words(wanted)}"
        return f"{key} is {' or '.join(map(label, listed(wanted)))}"

    def _field(self, key: str, place: str, *others: str) -> str | None:
        """The column that a change means by `key`, which may be a slip for one of the `others`."""
        ours = fields.LINKS.at(self.base.version)
        for name in (ours.aliases.get(key, key), fields.EXTRA + key, f"cost.{key}"):
            if name in self.links:
                return name
        if key in ours.later:
            remedy = f'Write "version": {ours.later[key].since} in the scenario or in its base.'
            problem = f"Format version {ours.version} has no link field {key!r}"
            self.findings.error(problem, remedy, [place])
            return None
        known = [name.removeprefix(fields.EXTRA) for name in self.links.columns]
        case = f"{place} has {quote_value(key)}{suggestion(key, [*known, *others])}"
        remedy = f"The links have {abbreviated_list(known, 40)}."
        self.findings.error("Unknown link field", remedy, [case])
        return None

    def _means_one_direction(self, change: Change, count: int, place: str) -> bool:
        values = change.get("values")
        names = [*values, *_keys(values.get("cost"))] if isinstance(values, Mapping) else []
        is_own = any(str(name).removeprefix("cost.") in _OF_ONE_DIRECTION for name in names)
        is_own |= names == ["toll"] and count > 1  # a cordon is paid on the way in
        return is_own or selection.is_set(change, "one_direction", place, self.findings)

    def _doubt_one_direction(self, rows: Ints, place: str) -> None:
        """In the user's own file, the id of an undirected link stood for both directions."""
        chosen = {*self.links["id"][rows]}
        if left := ({name + REVERSE for name in chosen} - chosen) & {*self.links["id"]}:
            self.findings.doubt(
                f"{place} changes only one direction of a two-way link",
                f"To change both, list {abbreviated_list(sorted(left))} too. If one is meant, add "
                '"one_direction": true.',
            )

    def _named(self, rows: Ints) -> str:
        ids, names = self.links["id"][rows], labels(self.links["name"][rows])
        each = (f"{i} ({name})" if name else i for i, name in zip(ids, names, strict=True))
        return f"{plural('link', len(rows))} {abbreviated_list(each)}"


def _keys(value: Any) -> list[Any]:
    return list(value) if isinstance(value, Mapping) else []


def with_time_and_speed(links: Table, units: Units, digits: int = 1) -> Table:
    """A link that is given one of the two has the other too."""
    cells = Cells(links, Findings())
    time, speed = (cells.numbers(name, endless=True) for name in TIME_OR_SPEED)
    product = time_at_speed(cells.numbers("length"), np.ones(len(links)), units)
    with np.errstate(all="ignore"):
        times, speeds = (product / speed).round(9), (product / time).round(digits)
    speed = np.where(np.isnan(speed) & np.isfinite(speeds), speeds, speed)
    time = np.where(np.isnan(time), times, time)
    return links.with_columns({"free_flow_time": time, "free_speed": speed})
