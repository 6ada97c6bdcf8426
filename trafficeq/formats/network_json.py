"""Network JSON, with the tables that it names."""

from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

from trafficeq.errors import InputError
from trafficeq.formats.documents import check_version, read_base, read_elasticity, read_part
from trafficeq.formats.drafting import build_with_options, finished
from trafficeq.formats.options import ReadOptions
from trafficeq.formats.reading import Reading
from trafficeq.model import fields
from trafficeq.model.document import SETTINGS, as_cells, check_keys, start_draft
from trafficeq.model.draft import Draft
from trafficeq.model.findings import shown
from trafficeq.model.network import Network
from trafficeq.model.table import Table

TABLES = {
    "nodes": fields.NODES,
    "links": fields.LINKS,
    "turns": fields.TURNS,
    "classes": fields.CLASSES,
}
KEYS = ("version", *SETTINGS, *TABLES, "demand", "changes_made", "induced")


def from_document(
    document: Mapping[str, Any], options: ReadOptions | None = None, folder: str | Path = "."
) -> Network:
    """Build a network from parsed network JSON. File names in it are relative to `folder`."""
    reading = Reading(options or ReadOptions())
    return finished(lambda: read_network(document, "network", Path(folder), reading), reading)


def read_network(document: Any, source: str, folder: Path, reading: Reading) -> Network:
    findings = reading.findings
    if not isinstance(document, Mapping):
        raise InputError(f'{source} must be an object, such as {{"links": [], "demand": []}}.')
    check_version(document, source)
    check_keys(document, KEYS, source, findings)
    if scenario_keys := [key for key in ("base", "changes", "elasticity") if key in document]:
        problem = f"{source} is a network, and {scenario_keys[0]!r} belongs in a scenario"
        findings.error(problem, "Write a second file, with this one as its 'base'.")
    reading.refuse_options_of_other_formats("network JSON")
    if document.get("links") is None:
        raise InputError(
            f"{source} has no 'links'. A network needs 'links' and 'demand', and a scenario "
            "needs 'base' and 'changes'."
        )
    draft = start_draft(document, source, Path(source).stem, findings)
    _read_tables(document, draft, source, folder, reading)
    if reading.options.demand is None:
        try:
            draft.demand = _read_demand(document.get("demand"), draft, source, folder, reading)
        except InputError as error:
            findings.stop(error)
    return _with_history(build_with_options(draft, reading), document, source, folder, reading)


def _read_tables(
    document: Mapping[str, Any], draft: Draft, source: str, folder: Path, reading: Reading
) -> None:
    """Try every table, so that one unreadable file does not hide the next."""
    errors = []
    for key, known in TABLES.items():
        try:
            setattr(draft, key, read_part(document.get(key), key, known, source, folder, reading))
        except InputError as error:
            reading.findings.stop(error)
            errors.append(key)
    if set(errors) - {"turns"}:
        reading.findings.raise_errors()


def _with_history(
    network: Network, document: Mapping[str, Any], source: str, folder: Path, reading: Reading
) -> Network:
    """A converted scenario keeps the account of its changes, and its induced demand."""
    made, induced = document.get("changes_made", []), document.get("induced")
    if not isinstance(made, list) or not all(isinstance(each, str) for each in made):
        raise InputError(
            f"{source} has {shown(made)} for 'changes_made'. Give a list of sentences."
        )
    network = replace(network, changes=tuple(made))
    if induced is None:
        return network
    if not isinstance(induced, Mapping) or induced.get("elasticity") is None:
        raise InputError(f"{source} has {shown(induced)} for 'induced'. Give elasticity and base.")
    from trafficeq.model.scenario import with_elasticity

    elasticity = read_elasticity(as_cells(induced, f"{source} induced", reading.findings))
    base = read_base(induced.get("base"), source, folder, reading)
    reading.findings.raise_errors()
    return with_elasticity(network, base, elasticity)


def _read_demand(
    value: Any, draft: Draft, source: str, folder: Path, reading: Reading
) -> list[Table]:
    if value is None:
        raise InputError(f"{source} has no 'demand'. Add it, or pass --demand FILE.")
    by_class = isinstance(value, Mapping) and value and "origin" not in value
    files = value if by_class else {None: value}
    if not all(isinstance(name, str) and name.strip() for name in files.values()):
        return [read_part(value, "demand", fields.DEMAND, source, folder, reading)]
    from trafficeq.formats.demand_files import read_demand_file

    return [
        table
        for vehicles, name in files.items()
        for table in read_demand_file(name, folder, draft.classes, reading, vehicles)
    ]
