"""Apply a scenario's changes to a network."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from trafficeq.model.columns import Bools, Ints
from trafficeq.model.document import as_cells, check_keys
from trafficeq.model.findings import Findings, counted, shown, some, suggestion
from trafficeq.model.labels import label
from trafficeq.model.link_edits import LinkEditor, listed, look_up
from trafficeq.model.network import Demand, Induced, Network
from trafficeq.model.validation.nodes import zone_positions
from trafficeq.model.validation.reachability import with_reachability

# The keys that each action takes, besides "action" and "description".
ACTIONS = {
    "close": ("links", "where"),
    "set": ("links", "where", "values"),
    "scale": ("links", "where", "values"),
    "add": ("nodes", "links"),
    "scale_demand": ("factor", "origins", "destinations", "classes"),
}


def close_links(network: Network, rows: Sequence[int] | Ints) -> Network:
    """Close the links at these positions. Pairs that lose their route become unreachable."""
    return with_reachability(mark_closed(network, rows))


def mark_closed(network: Network, rows: Sequence[int] | Ints) -> Network:
    """Leaves the pairs marked as they were, reachable or not."""
    closed = network.links.closed.copy()
    closed[np.asarray(rows, np.intp)] = True
    return replace(network, links=replace(network.links, closed=closed))


def apply_changes(
    base: Network, changes: Sequence[Any], source: str, findings: Findings
) -> Network:
    """Apply the changes in order. An `add` holds its nodes and links as tables."""
    editor, demand, sentences = LinkEditor(base, findings), base.demand, []
    for position, change in enumerate(changes):
        place = f"{source} changes[{position}]"
        action = _action(change, place, findings)
        if action == "scale_demand":
            demand, sentence = _scale_demand(base, demand, change, place, findings)
            sentences.append(sentence)
        elif action is not None:
            sentences.append(getattr(editor, action)(change, place))
    if demand is not base.demand and not (np.any(demand.trips > 0) or np.any(demand.q > 0)):
        findings.error(f"The demand of {source} sums to nothing", "Use a factor above zero.")
    return replace(editor.network(), demand=demand, changes=(*base.changes, *sentences))


def with_elasticity(network: Network, base: Network, elasticity: float) -> Network:
    """Let demand answer to the costs of `base`. An elasticity of 0 keeps it fixed."""
    induced = Induced(elasticity, with_reachability(base)) if elasticity else None
    return replace(network, induced=induced)


def _action(change: Any, place: str, findings: Findings) -> str | None:
    """The change's action, unless it or one of its keys is unknown."""
    remedy = f"Give each change an 'action': {', '.join(ACTIONS)}."
    if not isinstance(change, Mapping):
        findings.error("A change is not an object", remedy, [f"{place} is {shown(change)}"])
        return None
    if (action := label(change.get("action"))) not in ACTIONS:
        case = f"{place} has {shown(action)}{suggestion(action, ACTIONS)}"
        findings.error("Unknown action", remedy, [case])
        return None
    known = ("action", *ACTIONS[action], "description")
    check_keys(change, known, place, findings, strict=True)
    return action if set(change) <= set(known) else None


def _scale_demand(
    network: Network, demand: Demand, change: Mapping[str, Any], place: str, findings: Findings
) -> tuple[Demand, str]:
    cells = as_cells(change, place, findings)
    factor = float(cells.numbers("factor")[0])
    cells.error(~cells.given("factor"), "'factor' is missing", "Give 1.2 for 20% more trips.")
    chosen, words = _choose_pairs(network, demand, change, place, findings)
    if chosen is None or np.isnan(factor):
        return demand, ""
    if not chosen.any():
        findings.error("A change matches no trips", "Correct it, or remove it.", [place + words])
    trips, m, q = demand.trips.copy(), demand.m.copy(), demand.q.copy()
    if factor == 0:
        trips[chosen], m[chosen], q[chosen] = 0.0, np.nan, np.nan
    else:
        # An elastic pair makes (q - cost) / m trips, so this scales them at every cost.
        trips[chosen] *= factor
        m[chosen] /= factor
    sentence = f"Multiplied the trips{words} by {factor:g} ({counted(int(chosen.sum()), 'pair')})."
    return replace(demand, trips=trips, m=m, q=q), sentence


def _choose_pairs(
    network: Network, demand: Demand, change: Mapping[str, Any], place: str, findings: Findings
) -> tuple[Bools | None, str]:
    zones = zone_positions(network.nodes)
    classes = {each.name: k for k, each in enumerate(network.classes) if each.name}
    chosen, words = np.ones(len(demand), bool), ""
    for key, column, known, noun, word in (
        ("classes", demand.vehicle_class, classes, "class", "of class"),
        ("origins", demand.origin, zones, "zone", "from"),
        ("destinations", demand.destination, zones, "zone", "to"),
    ):
        if change.get(key) is not None:
            if (rows := look_up(change[key], known, noun, place, findings)) is None:
                return None, ""
            chosen &= np.isin(column, rows)
            words += f" {word} {some(map(label, listed(change[key]))) or 'nothing'}"
    return chosen, words
