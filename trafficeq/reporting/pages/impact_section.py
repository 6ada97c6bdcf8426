"""The impact assessment: a development's traffic, and its junctions without and with it."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from trafficeq.analysis.comparison import Comparison
from trafficeq.analysis.impact import junction_figures
from trafficeq.analysis.totals import largest
from trafficeq.base import wording
from trafficeq.base.arrays import Ints, NamedColumns
from trafficeq.model.connectors import SITE_ADDED
from trafficeq.model.network import Network
from trafficeq.reporting.junction_words import CONTROLS
from trafficeq.reporting.maps.site_map import site_map
from trafficeq.reporting.options import MapOptions
from trafficeq.reporting.pages import page
from trafficeq.reporting.pages.map_data import map_panel
from trafficeq.reporting.pages.measures import junction_names
from trafficeq.reporting.pages.page import PageTable, figures, levels, table, whole, words

SHARES_SHOWN, OF_EACH_KIND, MOST_JUNCTIONS = 12, 4, 14


def impact_sections(comparisons: Sequence[Comparison], options: MapOptions) -> list[dict[str, Any]]:
    """One for the scenarios that have the same developments. Those with more changes mitigate."""
    alike: dict[object, list[Comparison]] = {}
    for each in sorted(comparisons, key=lambda each: len(each.changes)):
        if each.impact is not None:
            alike.setdefault(tuple(site.name for site in each.impact.sites), []).append(each)
    return [_section(each, options) for each in alike.values()]


def _section(cases: Sequence[Comparison], options: MapOptions) -> dict[str, Any]:
    first, impact = cases[0], cases[0].impact
    assert impact is not None
    run = first.scenario
    details = table(
        figures("The development's flow", impact.flow), figures("All flow", run.road_flow)
    )
    return {
        "names": wording.listing(each.name for each in impact.sites),
        "case": first.name,
        "assumed": [each for each in first.changes if each.startswith(SITE_ADDED)],
        "map": map_panel(site_map(first, options), details),
        "shares": _shares(impact.junctions, run.network),
        "count": len(impact.junctions["node"]),
        "junctions": _without_and_with(cases),
        "has_junctions": any(each.scenario.network.junctions for each in cases),
    }


def _shares(junctions: NamedColumns, network: Network) -> PageTable:
    """A road's empty side streets would fill the table with the same figures."""
    flows = np.column_stack([junctions["site_flow"], junctions["scenario_flow"]]).round()
    rows = np.sort(np.unique(flows, axis=0, return_index=True)[1])[:SHARES_SHOWN]
    own = {key: column[rows] for key, column in junctions.items()}

    def share(value: float) -> str:
        return f"{wording.fixed(100 * value, 1)}%" if np.isfinite(value) else wording.MISSING

    return table(
        junction_names("Junction", network, own["node"], own["name"]),
        words("Node", own["node"]),
        whole("Vehicles without", own["base_flow"]),
        whole("Vehicles with", own["scenario_flow"]),
        whole("Of the development", own["site_flow"]),
        figures("Share of the junction's traffic", own["share_of_flow"], share),
        figures("Share of the development's trips", own["share_of_site_trips"], share),
    )


def _telling(junctions: NamedColumns) -> list[Ints]:
    """Those with another control, with most delay added or saved, that newly fail, and so on."""
    before, after = junctions["base_level"], junctions["scenario_level"]
    old, new = (
        junctions[f"{run}_flow"] * junctions[f"{run}_delay_s"] for run in ("base", "scenario")
    )
    is_worse = (after > before) & (after >= "D")
    return [
        np.flatnonzero(junctions["base_control"] != junctions["scenario_control"]),
        largest(np.abs(np.nan_to_num(new - old)), OF_EACH_KIND),
        np.flatnonzero(is_worse & (after == "F"))[:OF_EACH_KIND],
        np.arange(min(len(after), OF_EACH_KIND)),
        np.flatnonzero(is_worse),
    ]


def _without_and_with(cases: Sequence[Comparison]) -> tuple[page.Column, PageTable]:
    """The junctions' names, and for each a row for the base and for every case."""
    tables = [each.impact.junctions for each in cases if each.impact]
    names = {n: name for t in tables[::-1] for n, name in zip(t["node"], t["name"], strict=True)}
    kinds = zip(*([each["node"][rows] for rows in _telling(each)] for each in tables), strict=True)
    telling = dict.fromkeys(node for kind in kinds for nodes in kind for node in nodes)
    nodes = np.array(list(telling)[:MOST_JUNCTIONS], object)
    runs = {"Without the development": cases[0].base} | {
        f"Scenario: {each.name}": each.scenario for each in cases
    }
    found = [junction_figures(run, nodes) for run in runs.values()]

    def column(key: str) -> Any:
        return np.column_stack([each[key] for each in found]).ravel()

    is_bare = column("control") == ""
    named = junction_names("", cases[0].scenario.network, nodes, map(names.get, nodes))
    headings = [
        f"Node {node}" if name == f"node {node}" else f"{name} (node {node})"
        for node, name in zip(nodes, named.cells, strict=True)
    ]
    return replace(named, cells=headings), table(
        words("Case", list(runs) * len(nodes)),
        words("Control", [CONTROLS.get(each, "") for each in column("control")]),
        levels("Level", column("level")),
        whole("Vehicles", column("flow")),
        figures("Saturation", column("saturation"), wording.fixed),
        whole("Worst delay (s)", column("worst_delay_s")),
        whole("Mean delay (s)", column("delay_s")),
        whole("Queue (m)", column("queue_m")),
        figures(
            "Fullest approach, volume / capacity",
            np.where(is_bare, column("approach_vc_ratio"), np.nan),
            wording.fixed,
        ),
        page.seconds(
            "Worst delay on an approach", np.where(is_bare, column("approach_delay_s"), np.nan)
        ),
    )
