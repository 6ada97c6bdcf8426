"""Scenario JSON: a base, and the changes to make to it."""

from collections.abc import Callable, Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

from trafficeq.base.errors import InputError
from trafficeq.base.findings import LEFT_OUT, READ, Findings
from trafficeq.base.ids import objects
from trafficeq.base.wording import quote_value
from trafficeq.demand.gravity.trip_end_table import FIELDS as TRIP_ENDS
from trafficeq.formats.areas import names_a_file, with_polygon
from trafficeq.formats.context import LoadContext
from trafficeq.formats.drafting import sketch_beside
from trafficeq.formats.native.network_json import (
    TABLES,
    read_part,
    read_stated_demand,
    with_induced,
)
from trafficeq.model.network import Network
from trafficeq.scenarios.apply import ACTIONS, apply_changes
from trafficeq.scenarios.demand import NewDemand
from trafficeq.tables.table import Table, empty_table
from trafficeq.validation.draft import Draft
from trafficeq.validation.settings import as_cells, check_keys, read_version
from trafficeq.writing.names import relative_name

KEYS = ("version", "name", "description", "base", "elasticity", "response", "changes")
_TABLES_OF = {"add": ("nodes", "links"), "set_turns": ("turns",), "set_junctions": ("junctions",)}


def apply_scenario(
    document: Mapping[str, Any], load_base: Callable[[], Network], path: Path, context: LoadContext
) -> Network:
    source, findings = path.name, context.findings
    version = read_version(document, source)
    changes = listed_changes(document, source, findings)
    base = load_base()
    cells = as_cells(document, source, findings)
    start = replace(base, version=max(base.version, version))
    changes = read_changes(changes, start, source, path.parent, context)
    network = replace(
        apply_changes(start, changes, source, findings),
        name=cells.texts("name")[0] or path.stem,
        description=cells.texts("description")[0],
        warnings=findings.warnings,
    )
    for key in document:
        findings.taken_as(source, key, READ if key in KEYS else LEFT_OUT)
    for position, sentence in enumerate(network.changes[len(base.changes) :]):
        findings.taken_as(source, f"changes[{position}]", sentence)
    return with_induced(network, base, document, source, findings)


def listed_changes(document: Mapping[str, Any], source: str, findings: Findings) -> list[Any]:
    check_keys(document, KEYS, source, findings, strict=True)
    changes = document.get("changes", [])
    if not isinstance(changes, list):
        raise InputError(
            f"{source} has {quote_value(changes)} for 'changes'. Give a list of changes."
        )
    if not changes:
        findings.doubt(f"{source} has no changes", "List them under 'changes'.")
    return changes


def is_self_contained(change: Any) -> bool:
    """Whether it is a known action that names no file."""
    action = change.get("action") if isinstance(change, Mapping) else None
    if not isinstance(action, str) or action not in ACTIONS:
        return False
    if isinstance(where := change.get("where"), Mapping) and names_a_file(where.get("area")):
        return False
    tables = (change.get(key, []) for key in (*_TABLES_OF.get(action, ()), "demand", "trip_ends"))
    return all(
        isinstance(rows, list) and all(isinstance(r, Mapping) for r in rows) for rows in tables
    )


def moved_change(change: Mapping[str, Any], old: Path, new: Path) -> dict[str, Any]:
    """A change to the roads, for a scenario in another folder."""

    def moved(name: str) -> str:
        return relative_name(old / name.replace("\\", "/"), new)

    keys = _TABLES_OF.get(str(change.get("action")).strip(), ())
    found = {k: moved(v) if k in keys and isinstance(v, str) else v for k, v in change.items()}
    if isinstance(where := change.get("where"), Mapping) and names_a_file(where.get("area")):
        found["where"] = {**where, "area": moved(where["area"])}
    return found


def read_changes(
    changes: list[Any], base: Network, source: str, folder: Path, context: LoadContext
) -> list[Any]:
    """With the tables and areas that they name."""
    return [
        read_change(change, base, f"{source} changes[{position}]", folder, context)
        for position, change in enumerate(changes)
    ]


def read_change(change: Any, base: Network, place: str, folder: Path, context: LoadContext) -> Any:
    action = str(change.get("action")).strip() if isinstance(change, Mapping) else ""
    if action and isinstance(where := change.get("where"), Mapping):
        change = {**change, "where": with_polygon(where, base, place, folder, context)}
    if action == "grow_demand":
        ends = read_part(change.get("trip_ends"), "trip_ends", TRIP_ENDS, place, folder, context)
        return {**change, "trip_ends": ends}
    if action in ("set_demand", "add_demand"):
        return {**change, "demand": _new_demand(change.get("demand"), base, place, folder, context)}
    tables = {
        key: read_part(change.get(key), key, TABLES[key], place, folder, context)
        for key in _TABLES_OF.get(action, ())
    }
    return {**change, **tables} if tables else change


def _new_demand(
    value: Any, base: Network, place: str, folder: Path, context: LoadContext
) -> NewDemand:
    if value is None:
        raise InputError(f"{place} has no 'demand'. Name a file of trips, or list the pairs.")
    names = objects([each.name for each in base.classes if each.name])
    draft = Draft(name=place, links=empty_table(), demand=[], period_hours=base.period_hours)
    draft.classes = Table(base.name, len(names), {"name": names}, lambda row: base.name)
    read_stated_demand(value, draft, place, folder, context, has_period=True)
    return NewDemand(draft.demand, sketch_beside(folder / value) if isinstance(value, str) else "")
