"""Scenario JSON: a base, and the changes to make to it."""

import math
from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

from trafficeq.errors import InputError
from trafficeq.formats.documents import check_version, read_base, read_elasticity, read_part
from trafficeq.formats.reading import Reading
from trafficeq.model import fields
from trafficeq.model.document import as_cells, check_keys
from trafficeq.model.findings import shown
from trafficeq.model.network import Network
from trafficeq.model.scenario import apply_changes, with_elasticity

KEYS = ("version", "name", "description", "base", "elasticity", "changes")


def read_scenario(document: Mapping[str, Any], path: Path, reading: Reading) -> Network:
    source, findings = path.name, reading.findings
    check_version(document, source)
    check_keys(document, KEYS, source, findings, strict=True)
    changes = document.get("changes", [])
    if not isinstance(changes, list):
        raise InputError(f"{source} has {shown(changes)} for 'changes'. Give a list of changes.")
    if not changes:
        findings.doubt(f"{source} has no changes", "List them under 'changes'.")
    base = read_base(document.get("base"), source, path.parent, reading)
    changes = [
        _with_tables(change, f"{source} changes[{position}]", path.parent, reading)
        for position, change in enumerate(changes)
    ]
    cells = as_cells(document, source, findings)
    network = replace(
        apply_changes(base, changes, source, findings),
        name=cells.texts("name")[0] or path.stem,
        description=cells.texts("description")[0],
        warnings=findings.warnings,
    )
    # Without an elasticity of its own, a scenario keeps its base's, calibrated as it was there.
    elasticity = read_elasticity(cells)
    return network if math.isnan(elasticity) else with_elasticity(network, base, elasticity)


def _with_tables(change: Any, place: str, folder: Path, reading: Reading) -> Any:
    if not isinstance(change, Mapping) or str(change.get("action")).strip() != "add":
        return change
    return {
        **change,
        "nodes": read_part(change.get("nodes"), "nodes", fields.NODES, place, folder, reading),
        "links": read_part(change.get("links"), "links", fields.LINKS, place, folder, reading),
    }
