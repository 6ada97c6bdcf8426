"""What the editor's page is told of a scheme, its answer and its map, as plain values."""

import hashlib
import json
from collections.abc import Sequence
from dataclasses import replace
from importlib.resources import files
from pathlib import Path

import numpy as np

from trafficeq.analysis.comparison import Comparison
from trafficeq.analysis.paths import find_selected, select_link
from trafficeq.analysis.stretches import stretches_of, stretches_of_both
from trafficeq.assignment.route_choice import with_route_flows
from trafficeq.assignment.solution import Solution
from trafficeq.base import wording
from trafficeq.base.geo import straight_lines
from trafficeq.base.units import speed_unit_for
from trafficeq.model.connectors import development_sites
from trafficeq.model.controls import SIGNAL
from trafficeq.model.cost_functions import FUNCTIONS
from trafficeq.model.network import Network
from trafficeq.reporting import text
from trafficeq.reporting.junction_words import CONTROLS
from trafficeq.reporting.maps import flows
from trafficeq.reporting.maps.junction_map import junction_change_map, junction_map
from trafficeq.reporting.maps.link_map import INK, ORANGE, LinkMap, with_areas
from trafficeq.reporting.maps.overlay import Badges, Overlay
from trafficeq.reporting.options import MapOptions
from trafficeq.reporting.pages import page, verdict
from trafficeq.reporting.pages.map_data import map_panel, map_update
from trafficeq.reporting.pages.map_grid import Grid
from trafficeq.web.messages import Message
from trafficeq.workflows.editing import change_words
from trafficeq.workflows.editing.answers import Answer, RoughAnswer
from trafficeq.workflows.editing.schemes import Scheme
from trafficeq.workflows.editor import Editor

ROADS_LISTED = 4  # that gain, and as many that lose
PROVISIONAL = "Provisional: a rough change from the base"


def editor_page(editor: Editor, options: MapOptions) -> str:
    network, drawn = editor.answers.base.network, flows.flow_map(editor.answers.base, options)
    templates = files(__package__) / "templates"
    return page.render_source(
        (templates / "editor.html").read_text(encoding="utf-8"),
        editor_style=(templates / "editor.css").read_text(encoding="utf-8"),
        more_modules=page.modules(__package__, "editor"),
        network=network,
        map=map_panel(drawn, []),
        speed_unit=speed_unit_for(network.units.length or "km"),
        controls=CONTROLS,
        start={
            "store": editor.tabs.store.folder.name,
            "shape": _shape_key(drawn),
            "isMeasured": _is_measured(network),
            "toModel": Grid(drawn.shapes).to_model() if drawn.shapes.is_located else None,
        },
    )


def _is_measured(network: Network) -> bool:
    """Whether a new road's length follows from its ends."""
    nodes, links = network.nodes, network.links
    metres = straight_lines(nodes.x, nodes.y, links.tail, links.head, network.crs)
    return network.units.length is not None and bool(np.isfinite(metres).all())


def scheme_view(editor: Editor, scheme: Scheme) -> Message:
    network, words = editor.answers.network, editor.answers.words(scheme.change_list)
    return {
        **{
            key: getattr(scheme, key)
            for key in ("id", "revision", "name", "description", "version")
        },
        "changes": scheme.changes,
        "rows": [
            {
                "words": own,
                "note": str(change.get("description") or ""),
                "place": change_words.place_of(change),
                "settings": list(change_words.settings_of(change, network)),
            }
            for change, own in zip(scheme.changes, words, strict=True)
        ],
        "canUndo": scheme.position > 0,
        "canRedo": scheme.position < len(scheme.history) - 1,
        "file": Path(scheme.file).name,
        "hasUnsavedWork": scheme.has_unsaved_work,
        "trouble": editor.tabs.store.trouble,
    }


def report_words(name: str) -> str:
    return f"The report is in outputs/{name}-comparison, beside the model."


def outcome(editor: Editor, answer: Answer) -> Message:
    found, run, base = answer.comparison, answer.solution, editor.answers.base
    alerts = list(dict.fromkeys(map(text.shortfall, (base, run))))
    if stale := editor.changed_inputs():
        names = wording.listing(stale)
        alerts.append(f"The model has changed on disk ({names}). Start the editor again to use it.")
    shown: Message = {"headline": "", "findings": "", "roads": [], "warnings": []}
    if found is not None:
        headlines = verdict.headlines(found)
        if found.cut_off_trips:
            alerts.insert(0, headlines.pop(0))
        own = [each for each in run.warnings if each not in base.warnings]
        shown = {
            "headline": " ".join(headlines),
            "findings": " ".join(list(verdict.findings(found))[:-1]),
            "user_benefit": found.user_benefit,
            "roads": _roads_affected(found),
            "warnings": text.but_sketch([*found.warnings, *own]),
        }
    has_junctions = run.network.has_junctions_or_queues
    return {"alert": " ".join(filter(None, alerts)), "hasJunctions": has_junctions, **shown}


def _roads_affected(found: Comparison) -> list[Message]:
    links, stretches = found.links, stretches_of_both(found.links, found.base.network)
    change = links.clear_change * ~flows.connectors_of_both(found)
    rows = [row for sign in (1, -1) for row in stretches.leading(sign * change, ROADS_LISTED)]
    return [
        {
            "id": links.id[row],
            "road": place.road or stretches.unnamed(links.id[row]),
            "between": f"{place.start} to {place.end}",
            "change": wording.signed(change[row]),
        }
        for row, place in zip(rows, map(stretches.place, rows), strict=True)
    ]


def map_of(
    answer: Answer, options: MapOptions, view: str, links: Sequence[str], shape: str
) -> Message:
    """The network's shape is sent only if it is not the one that the page says it has."""
    run, found = answer.solution, answer.comparison
    if view == "junctions" and run.network.has_junctions_or_queues:
        drawn = junction_change_map(found, options) if found else junction_map(run, options)
        caption = "Junctions by level of service, and queues"
    elif view == "users":
        drawn, caption = _users(run, options, links)
    elif view == "change" and found:
        drawn, caption = _marked(flows.difference_map(found, options), run), "Change from the base"
    else:
        view, drawn, caption = "flows", _marked(flows.flow_map(run, options), run), "Traffic flows"
    drawn = with_areas(drawn, [each.area for each in found.areas] if found else [])
    return _shown(drawn, caption, view, shape)


def provisional_map(rough: RoughAnswer, options: MapOptions, shape: str) -> Message:
    links = rough.link_changes()
    networks, outlined = (rough.base.network, rough.network), np.zeros(len(links), bool)
    drawn = flows.flow_change_map(links, *networks, outlined, options)
    return _shown(drawn, PROVISIONAL, "change", shape)


def _shown(drawn: LinkMap, caption: str, view: str, shape: str) -> Message:
    key = _shape_key(drawn)
    update = map_update(drawn, with_shape=key != shape)
    return {"caption": caption, "view": view, "shape": key, **update}


def _users(run: Solution, options: MapOptions, ids: Sequence[str]) -> tuple[LinkMap, str]:
    rows = find_selected(run.network, ids, "Who uses it")
    selected = select_link(with_route_flows(run), rows)
    road = stretches_of(run.network).road_words(int(find_selected(run.network, ids[:1])[0]))
    way = "in both directions" if len(rows) > 1 else "in that direction only"
    trips = wording.counted(selected.trips.sum(), "trip")
    caption = f"The {trips} on {road or f'link {ids[0]}'}, {way}. {selected.note}"
    return flows.select_link_map(flows.flow_map(run, options), selected), caption


def _marked(drawn: LinkMap, run: Solution) -> LinkMap:
    """With the signals and the developments."""
    network, places = run.network, drawn.shapes.roads.place
    is_signal = np.array([each.name == SIGNAL for each in FUNCTIONS])[network.links.function]
    listed = [each.node for each in network.junctions if each.control == SIGNAL]
    signals = np.unique(np.append(network.links.head[is_signal], listed)).astype(int)
    sites = development_sites(network)
    tips = [(name, "Development") for name in network.nodes.id[sites]]
    kinds = (
        Badges("Places", "Signals", "square", INK, 1.8, places[signals]),
        Badges("Places", "Development", "square", ORANGE, 6.0, places[sites], tips=tips),
    )
    overlay = drawn.overlay or Overlay((), (), "", (), "")
    badges = (*(each for each in kinds if len(each.places)), *overlay.badges)
    return replace(drawn, overlay=replace(overlay, badges=badges)) if badges else drawn


def _shape_key(drawn: LinkMap) -> str:
    shapes, roads, own = drawn.shapes, drawn.shapes.roads, drawn.shapes.own_links
    added = shapes.points[shapes.start[own] :].tobytes()
    names = [roads.link_id[own:].tolist(), roads.name[own:].tolist()]
    return hashlib.sha256(added + json.dumps(names).encode()).hexdigest()
