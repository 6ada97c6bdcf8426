"""How the junctions of two models differ, also where that only follows from other changes."""

from collections import defaultdict
from collections.abc import Iterator
from typing import Any

import numpy as np

from trafficeq.analysis.junction_names import junction_listing
from trafficeq.model.controls import CONTROL_WORDS, GIVE_WAY, NONE, STOP
from trafficeq.model.junctions.arms import NO_ROAD
from trafficeq.model.junctions.layout import layout_of
from trafficeq.model.network import Network

NAMED = 4
_ASPECTS = {
    "major": "Another road has priority",
    "timings": "The signal timings change",
    "settings": "Headways, saturation flow or circulating lanes change",
}


def junction_differences(base: Network, scenario: Network) -> Iterator[tuple[str, list[str]]]:
    """Each sentence, with the ids of its nodes."""
    old, new, found = _described(base), _described(scenario), defaultdict(list)
    for node in {**old, **new}:
        before, after = (each.get(node, {"control": NONE}) for each in (old, new))
        if before["control"] != after["control"]:
            now, earlier = (CONTROL_WORDS[each["control"]] for each in (after, before))
            found[f"{now.capitalize()} in place of {earlier}"].append(node)
        elif after["control"] != NONE:
            # A road that is closed or added does not by itself take or give priority.
            shared = before["entries"] & after["entries"]
            before, after = (each | {"major": each["major"] & shared} for each in (before, after))
            for words in (words for key, words in _ASPECTS.items() if before[key] != after[key]):
                found[words].append(node)
    for words, nodes in found.items():
        yield f"{words} at {junction_listing(scenario, nodes, NAMED)}.", nodes
    if base.driving_side != scenario.driving_side:
        yield f"Traffic keeps {scenario.driving_side}, and not {base.driving_side}.", []


def doubts_about_timings(base: Network, scenario: Network) -> Iterator[str]:
    """Timings that know nothing of the traffic make almost any other control look good."""
    old, new = ({each.nodes.id[j.node]: j for j in each.junctions} for each in (base, scenario))
    for role, own, other in (("base", old, new), ("scenario", new, old)):
        nodes = [
            node
            for node, each in own.items()
            if each.has_assumed_timings and not (node in other and other[node].has_assumed_timings)
        ]
        if nodes:
            yield (
                f"The {role} has assumed signal timings at "
                f"{junction_listing(scenario, nodes, NAMED)}, and much of the change there may be "
                "due to them. Give "
                f"the real stages, or retime in the {role}."
            )


def _described(network: Network) -> dict[str, dict[str, Any]]:
    """By the id of each junction's node, in terms that do not depend on rows."""
    if not network.junctions:
        return {}
    layout, ids = layout_of(network), network.links.id
    entries: list[list[tuple[str, bool]]] = [[] for _ in network.junctions]
    for arm in np.flatnonzero(layout.arms.entering != NO_ROAD).tolist():
        entries[layout.arms.junction[arm]].append(
            (ids[layout.arms.entering[arm]], layout.is_major[arm])
        )
    described = {}
    for k, each in enumerate(network.junctions):
        plan, has_major = layout.plans.get(k), each.control in (GIVE_WAY, STOP) or each.major
        stages = plan and sorted(
            (s.green, sorted(ids[list(s.links)]), len(s.turns)) for s in plan.stages
        )
        described[network.nodes.id[each.node]] = {
            "control": each.control,
            "entries": {link for link, _ in entries[k]},
            "major": {link for link, is_major in entries[k] if is_major and has_major},
            "timings": plan and (plan.cycle, stages),
            "settings": (
                {**network.headways, **each.headways},
                each.saturation_flow,
                each.circulating_lanes,
            ),
        }
    return described
