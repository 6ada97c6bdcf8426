"""Apply a scenario's changes to a network."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from typing import Any, NamedTuple

from trafficeq.base.findings import Findings
from trafficeq.base.ids import label
from trafficeq.base.wording import quote_value, suggestion
from trafficeq.model.connectivity import with_reachability
from trafficeq.model.network import Induced, Network, Response
from trafficeq.scenarios.demand import WEIGHTS, add_demand, scale_demand, set_demand, set_weights
from trafficeq.scenarios.developments import add_development
from trafficeq.scenarios.giving_way import with_stages_for_new_arms
from trafficeq.scenarios.growth import grow_demand
from trafficeq.scenarios.junctions import (
    doubt_new_junctions,
    doubt_retiming_again,
    retime,
    set_junctions,
    with_kept_priorities,
)
from trafficeq.scenarios.links import LinkEditor
from trafficeq.scenarios.selection import Change, Changed, is_set
from trafficeq.scenarios.turns import set_turns
from trafficeq.validation.settings import check_keys

Edit = Callable[[LinkEditor, Change, str], str]  # returns a sentence on what it did


class Action(NamedTuple):
    apply: Edit
    keys: tuple[str, ...]  # besides "action" and "description"


def _beside_links(edit: Callable[[Network, Change, str, Findings], Changed]) -> Edit:
    """For an action that leaves nodes and links alone, but may name those that were added."""

    def apply(editor: LinkEditor, change: Change, place: str) -> str:
        editor.base, sentence = edit(editor.with_additions(), change, place, editor.findings)
        return sentence

    return apply


def _set_junctions(editor: LinkEditor, change: Change, place: str) -> str:
    before = {id(each) for each in editor.base.junctions}
    sentence = _beside_links(set_junctions)(editor, change, place)
    if is_set(change, "replaces_link_waits", place, editor.findings):
        new = (each for each in editor.base.junctions if id(each) not in before)
        editor.drop_own_waits([node for each in new for node in each.nodes], place)
    return sentence


_CHOOSING = ("links", "where", "one_direction")
ACTIONS = {
    "close": Action(LinkEditor.close, _CHOOSING),
    "set": Action(LinkEditor.set, (*_CHOOSING, "values")),
    "scale": Action(LinkEditor.scale, (*_CHOOSING, "values")),
    "limit": Action(LinkEditor.limit, (*_CHOOSING, "values")),
    "bar": Action(LinkEditor.bar, (*_CHOOSING, "classes")),
    "add": Action(LinkEditor.add, ("nodes", "links", "both_directions", "gives_way")),
    "set_turns": Action(_beside_links(set_turns), ("turns",)),
    "set_junctions": Action(_set_junctions, ("junctions", "replaces_link_waits")),
    "retime": Action(_beside_links(retime), ("nodes",)),
    "set_weights": Action(_beside_links(set_weights), (*WEIGHTS, "classes")),
    "set_demand": Action(_beside_links(set_demand), ("demand",)),
    "scale_demand": Action(
        _beside_links(scale_demand), ("factor", "origins", "destinations", "classes")
    ),
    "add_demand": Action(_beside_links(add_demand), ("demand",)),
    "grow_demand": Action(_beside_links(grow_demand), ("trip_ends",)),
    "add_development": Action(
        add_development, ("name", "node", "arrivals", "departures", "class", "like")
    ),
}
DEMAND_ACTIONS = ("set_demand", "scale_demand", "add_demand", "grow_demand", "add_development")


def apply_changes(
    base: Network, changes: Sequence[Any], source: str, findings: Findings, key: str = "changes"
) -> Network:
    """Apply the changes in order. The nodes, links, turns and demand that they list are tables.

    `key` is the list that holds them in `source`, or is blank for one that stands alone.
    """
    editor, sentences, actions = LinkEditor(base, findings), [], set()
    for position, change in enumerate(changes):
        place = f"{source} {key}[{position}]" if key else source
        if (action := _action(change, place, findings)) is not None:
            before = editor.links
            sentences.append(ACTIONS[action].apply(editor, change, place))
            editor.doubt_connectors_in_box(change, before, place)
            actions.add(action)
    network = editor.finished(source, base_lists_junctions=bool(base.junctions))
    network = with_kept_priorities(base, network)
    network = with_stages_for_new_arms(base, network, source, findings)
    if actions and "retime" not in actions:
        doubt_retiming_again(base, network, source, findings)
    doubt_new_junctions(base, network, source, findings)
    return replace(network, changes=(*base.changes, *sentences))


def with_elasticity(network: Network, base: Network, elasticity: float) -> Network:
    """Let demand answer to the costs of `base`. An elasticity of 0 keeps it fixed."""
    induced = Induced(elasticity, with_reachability(base)) if elasticity else None
    return replace(network, induced=induced)


def with_response(network: Network, base: Network, response: Response) -> Network:
    return replace(network, induced=Induced(0.0, with_reachability(base), response))


def _action(change: Any, place: str, findings: Findings) -> str | None:
    """The change's action, unless it or one of its keys is unknown."""
    remedy = f"Give each change an 'action': {', '.join(ACTIONS)}."
    if not isinstance(change, Mapping):
        findings.error("A change is not an object", remedy, [f"{place} is {quote_value(change)}"])
        return None
    if (action := label(change.get("action"))) not in ACTIONS:
        case = f"{place} has {quote_value(action)}{suggestion(action, ACTIONS)}"
        findings.error("Unknown action", remedy, [case])
        return None
    known = ("action", *ACTIONS[action].keys, "description")
    if "where" in known and (misplaced := sorted(change.keys() & {"area", "crossing"})):
        remedy = 'Write "where": {"area": "centre.geojson", "crossing": "inbound"}.'
        findings.error(f"{misplaced[0]!r} belongs inside 'where'", remedy, [place])
        return None
    check_keys(change, known, place, findings, strict=True)
    return action if set(change) <= set(known) else None
