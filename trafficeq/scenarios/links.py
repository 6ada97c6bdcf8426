"""A scenario's changes to links. They edit the links as a table, which is then validated anew."""

import itertools
from collections.abc import Mapping
from typing import Any

import numpy as np

from trafficeq.base.arrays import Ints
from trafficeq.base.findings import Findings
from trafficeq.base.ids import label, labels, objects
from trafficeq.base.wording import (
    abbreviated_list,
    counted,
    listing,
    plural,
)
from trafficeq.model.connectors import connectors_among_roads
from trafficeq.model.controls import GIVE_WAY, SIGNAL
from trafficeq.model.copies import COPY_OF
from trafficeq.model.cost_functions import FUNCTIONS
from trafficeq.model.network import Network, class_positions
from trafficeq.scenarios.additions import doubt_lengths, with_lengths, with_opposites
from trafficeq.scenarios.giving_way import as_minor_arms, waits_as_costs
from trafficeq.scenarios.link_tables import TIME_OR_SPEED, LinkTables, with_time_and_speed
from trafficeq.scenarios.selection import Change, as_numbers, is_set, listed, look_up
from trafficeq.tables.cells import Cells
from trafficeq.tables.records import from_records
from trafficeq.tables.table import Table, as_objects
from trafficeq.validation import fields
from trafficeq.validation.conversion import in_model_units, with_numbers_read
from trafficeq.validation.naming import named, named_links
from trafficeq.validation.settings import as_cells

SCALABLE = tuple(each.name for each in fields.LINKS.declared if each.scalable)
LIMITABLE = tuple(name for name in SCALABLE if name != "coefficients")
_FIXED = ("id", "from", "to")
_COPY_OF = fields.EXTRA + COPY_OF


class LinkEditor(LinkTables):
    """Each action returns the sentence that says what it did."""

    def close(self, change: Change, place: str) -> str:
        rows, words = self._choose(change, place)
        self._write("closed", rows, [True] * len(rows), place)
        return f"Closed {words}."

    def set(self, change: Change, place: str) -> str:
        (rows, words), values = self._choose(change, place), self._values(change, place)
        self._set(values, rows, place)
        self._doubt_no_effect(values, rows, place)
        settings = (f"{_words(name)} to {_value_words(value)}" for name, value in values.items())
        return f"Set {' and '.join(settings)} on {words}."

    def _set(self, values: Mapping[str, Any], rows: Ints, place: str) -> None:
        if "cost" in values:
            # Another function takes other parameters, so the old ones go.
            other = rows[self.links["cost"][rows] != values["cost"]]
            for name in (*fields.PARAMETERS, "coefficients", "gives_way_to"):
                self._write(name, other, [None] * len(other), place)
        for name, other in itertools.permutations(TIME_OR_SPEED):
            if values.get(name) is not None and other not in values and other in self.links:
                self._write(other, rows, [None] * len(rows), place)
        for name, value in values.items():
            self._write(name, rows, [value] * len(rows), place)

    def scale(self, change: Change, place: str) -> str:
        (rows, words), values = self._choose(change, place), self._values(change, place)
        table = from_records([values], place, self.findings, lambda _: place)
        factors = Cells(table, self.findings)
        for name in values:
            if name not in SCALABLE or values[name] is None:
                remedy = f"Give a factor for any of {', '.join(SCALABLE)}."
                self.findings.error(f"{_words(name)!r} cannot be scaled", remedy, [place])
            elif len(rows) and not np.isnan(factor := factors.numbers(name)[0]):
                self._multiply(name, rows, float(factor), place)
        self._doubt_no_effect(values, rows, place)
        scalings = (f"{_words(name)} by {_value_words(value)}" for name, value in values.items())
        return f"Multiplied {' and '.join(scalings)} on {words}."

    def limit(self, change: Change, place: str) -> str:
        (rows, words), values = self._choose(change, place), self._values(change, place)
        limits, said = as_cells(values, place, self.findings), []
        for name, value in values.items():
            if name not in LIMITABLE or value is None:
                remedy = f"Give the greatest value for any of {', '.join(LIMITABLE)}."
                self.findings.error(f"{_words(name)!r} cannot be limited", remedy, [place])
            elif len(rows) and not np.isnan(most := limits.numbers(name)[0]):
                count = self._lower(name, rows, float(most), place)
                said.append(f"{_words(name)} to {_value_words(value)} (lowered on {count:,})")
        self._doubt_no_effect(values, rows, place)
        return f"Limited {' and '.join(said)} on {words}."

    def bar(self, change: Change, place: str) -> str:
        (rows, words), known = self._choose(change, place), class_positions(self.base.classes)
        if not known or not listed(change.get("classes") or []):
            remedy = (
                f"List some of {listing(known)}." if known else "The model has none. Use 'close'."
            )
            self.findings.error("A change names no 'classes' to bar", remedy, [place])
            return ""
        if (found := look_up(change["classes"], known, "class", place, self.findings)) is None:
            return ""
        barred, cells = self.base.class_names[found].tolist(), Cells(self.links, Findings())
        given = dict(cells.lists("allowed", rows=rows[cells.given("allowed")[rows]].tolist()))
        before = (map(label, given.get(row, known)) for row in rows.tolist())
        after = [[name for name in each if name not in barred] for each in before]
        self._write("allowed", rows, after, place)
        return f"Barred {plural('class', len(barred))} {listing(barred)} from {words}."

    def add(self, change: Change, place: str) -> str:
        version, findings = self.base.version, self.findings
        nodes = named(change["nodes"], fields.NODES.at(version), findings)
        nodes = with_numbers_read(Cells(nodes, findings, "node"), fields.NODES).table
        cells = Cells(named_links(change["links"], version, findings), findings, "link")
        links = with_numbers_read(in_model_units(cells, self.base.units), fields.LINKS).table
        if not len(nodes) + len(links):
            self.findings.doubt("A change adds nothing", "List its links, or remove it.", [place])
            return "Added nothing."
        start, ids = len(self.links), Cells(links, self.findings).ids("id", required=False)[:]
        ids = objects([name or str(start + k + 1) for k, name in enumerate(ids)])
        self.nodes = self.nodes.followed_by(nodes)
        links = with_lengths(links.with_columns({"id": ids}), self.nodes, self.base, findings)
        doubt_lengths(links, self.nodes, self.base, findings)
        if is_set(change, "both_directions", place, findings):
            links = with_opposites(links, findings)
        if is_set(change, "gives_way", place, findings):
            Cells(links, findings, "link").error(
                links.given("cost"),
                "A link that is to give way has a cost of its own",
                "Leave out its cost, or leave out gives_way.",
            )
            self.to_give_way += range(start, start + len(links))
        self.links = self.links.followed_by(links)
        added = [self._named(np.arange(start, len(self.links)))] if len(links) else []
        added += [counted(len(nodes), "node")] if len(nodes) else []
        return f"Added {' and '.join(added)}."

    def drop_own_waits(self, nodes: list[int], place: str) -> None:
        """The links into these nodes stop standing for a signal or a sign: a junction does."""
        links, ends = self.base.links, np.isin(self.base.links.head, nodes)
        cost = self.links["cost"][: len(links)]
        signals, signs = (np.flatnonzero(ends & (cost == each)) for each in (SIGNAL, GIVE_WAY))
        if not len(rows := np.append(signals, signs)):
            return
        # A signal link's capacity is that of its green alone.
        own = Cells(self.links.take(signals), Findings()).numbers
        self._write(
            "capacity",
            signals,
            (own("capacity") * own("cost.cycle") / own("cost.green")).tolist(),
            place,
        )
        self._set({"cost": FUNCTIONS[0].name}, rows, place)
        self.findings.doubt(
            f"{place} puts a junction in place of the waits that the base has in the costs of "
            f"{counted(len(rows), 'link')}. The two are worked out differently, and part of the "
            "effect is due to that",
            "To compare like with like, build the model with --junctions.",
        )

    def finished(self, source: str, *, base_lists_junctions: bool) -> Network:
        """After the last change, when it is known which roads the added ones meet."""
        network, costs = self.network(), self.links["cost"]
        if not (added := [row for row in self.to_give_way if not label(costs[row])]):
            return network
        waits = {} if base_lists_junctions else waits_as_costs(network, added)
        for row, values in waits.items():
            self._set(values, np.array([row]), source)
        network = self.network() if waits else network
        return as_minor_arms(network, added, lists_more=base_lists_junctions)

    def _values(self, change: Change, place: str) -> dict[str, Any]:
        written = change.get("values")
        if not isinstance(written, Mapping) or not written:
            remedy = 'Write, for example, "values": {"capacity": 2}.'
            self.findings.error("A change has no 'values'", remedy, [place])
            return {}
        flat = dict(written)
        if isinstance(written.get("cost"), Mapping):
            flat |= {f"cost.{key}": value for key, value in flat.pop("cost").items()}
        values = {self._field(key, place): value for key, value in flat.items()}
        for name in set(values) & set(_FIXED):
            remedy = "Close the link, and add another."
            self.findings.error(f"A link's {name!r} cannot be changed", remedy, [place])
        return {name: value for name, value in values.items() if name and name not in _FIXED}

    def _write(self, name: str, rows: Ints, values: list[Any], place: str) -> None:
        column = as_objects(self.links[name])
        column[rows] = objects(values)
        self.links = self.links.with_columns({name: column})
        self.changed_by |= dict.fromkeys(rows.tolist(), place)

    def _lower(self, name: str, rows: Ints, most: float, place: str) -> int:
        """Returns on how many roads. A link with only a time has the speed that this gives."""
        chosen = self._placed().take(rows)
        if name in TIME_OR_SPEED and "free_speed" in chosen:
            # Where a link has both, it is the time that counts.
            speed = as_objects(chosen["free_speed"])
            speed[chosen.given("free_flow_time") & chosen.given("length")] = None
            chosen = chosen.with_columns({"free_speed": speed})
            chosen = with_time_and_speed(chosen, self.base.units, digits=9)
        present = Cells(chosen, self.findings, "link").numbers(name, signed=True, endless=True)
        above = rows[present > most]
        if np.isnan(present).all():
            problem = f"A change limits {name!r}, which none of its links has"
            self.findings.error(problem, "Use the action 'set' to give them one.", [place])
        elif len(blank := rows[np.isnan(present)]):
            problem = f"{place} cannot limit the {_words(name)} of {self._named(blank)}"
            self.findings.doubt(f"{problem}, as there is none", "Use 'set' for these.")
        elif not len(above):
            problem = f"{place} changes nothing, as no {_words(name)} there is above {most:g}"
            self.findings.doubt(problem, "Check the value and its unit.")
        self._set({name: most}, above, place)
        return len(above) - int(np.isin(above, np.flatnonzero(self.base.links.is_copy)).sum())

    def _multiply(self, name: str, rows: Ints, factor: float, place: str) -> None:
        found = self._multiply_column(name, rows, factor, place)
        if name in TIME_OR_SPEED and "free_speed" in self.links:
            # Scaling one of the two scales the other inversely, whichever a link has.
            other = TIME_OR_SPEED[name == TIME_OR_SPEED[0]]
            if factor > 0:
                found |= self._multiply_column(other, rows, 1 / factor, place)
            elif self.links.given(other)[rows].any():
                problem = f"A change scales {name!r} by 0, on links that have a {other}"
                self.findings.error(problem, "Use the action 'set', or 'close'.", [place])
        if not found:
            problem = f"A change scales {name!r}, which none of its links has"
            self.findings.error(problem, "Use the action 'set' to give them one.", [place])

    def _multiply_column(self, name: str, rows: Ints, factor: float, place: str) -> bool:
        """Says whether any of the rows has a value to multiply."""
        rows = rows[self.links.given(name)[rows]]
        cells = Cells(self._placed().take(rows), self.findings, "link")
        scaled: list[Any]
        if name == "coefficients":
            read = (as_numbers(items, name, place, self.findings) for _, items in cells.lists(name))
            old: list[Any] = list(map(np.nan_to_num, read))
            scaled = [(each * factor).tolist() for each in old]
        else:
            old = cells.numbers(name, endless=True).tolist()
            known = np.nan_to_num(old, posinf=np.inf)
            scaled = [each if np.isinf(each) else each * factor for each in known]
        self._write(name, rows, scaled, place)
        return any(np.any(each) for each in old)

    def doubt_connectors_in_box(self, change: Change, before: Table, place: str) -> None:
        """A box takes them too, and so changes the way to the roads along with the roads."""
        where = change.get("where")
        if not isinstance(where, Mapping) or not any(map(self._is_box, where)):
            return
        rows = np.flatnonzero(connectors_among_roads(self.base))
        edited = (
            name
            for name, column in self.links.columns.items()
            if column is not before.columns.get(name)
        )
        differs = [labels(self.links[name][rows]) != labels(before[name][rows]) for name in edited]
        if count := int(np.any(differs, axis=0).sum()):
            self.findings.doubt(
                f"{place} also changes {counted(count, 'zone connector')} in its box. These are "
                "no roads, so part of its effect may be false",
                'Choose with "area", a polygon, which leaves connectors alone.',
            )

    def _doubt_no_effect(self, values: Mapping[str, Any], rows: Ints, place: str) -> None:
        """A change to a field that no cost reads would otherwise pass for a change with no harm."""
        unread = [name for name in values if name.startswith(fields.EXTRA) and name != _COPY_OF]
        if self.links.given("coefficients")[rows].any():
            unread += [name for name in values if name in ("capacity", *TIME_OR_SPEED)]
        self._doubt_half_a_change(values, rows, place)
        if unread:
            names = abbreviated_list(map(_words, unread))
            self.findings.doubt(
                f"{place} changes {names}, on which travel time does not depend",
                "Change the capacity or free_flow_time, or a polynomial's coefficients.",
            )

    def _doubt_half_a_change(self, values: Mapping[str, Any], rows: Ints, place: str) -> None:
        """A link's capacity follows neither its own green nor its lanes."""
        if (
            "lanes" in values
            and "turn_lanes" not in values
            and self.links.given("turn_lanes")[rows].any()
        ):
            self.findings.doubt(
                f"{place} changes a link's lanes, but its turn_lanes keep those at the junction",
                "Set turn_lanes too, or set it to null.",
            )
        if not len(rows) or "capacity" in values:
            return
        if {"cost.green", "cost.cycle"} & values.keys() and "cost" not in values:
            self.findings.doubt(
                f"{place} changes a link's green or cycle, but its capacity stays as it was",
                "Set the capacity too, to saturation flow × green / cycle. Or list the signal "
                "under 'junctions', where capacity follows the green.",
            )
        if "lanes" in values:
            self.findings.doubt(
                f"{place} changes a link's lanes, but its capacity stays as it was",
                "Lanes count at junctions and for the length of queues. Set the capacity too.",
            )


def _words(name: str) -> str:
    if name.startswith(fields.EXTRA):
        return name.removeprefix(fields.EXTRA)
    return {
        "free_flow_time": "free-flow time",
        "free_speed": "free-flow speed",
        "allowed": "the allowed classes",
    }.get(name, name.removeprefix("cost."))


def _value_words(value: Any) -> str:
    if isinstance(value, bool):
        return str(value).lower()
    if isinstance(value, int | float):
        return f"{value:,}".removesuffix(".0")
    return "the default" if value is None else abbreviated_list(map(label, listed(value))) or "none"
