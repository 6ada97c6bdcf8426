"""Network JSON, with the tables that it names."""

import math
from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

from trafficeq.errors import InputError
from trafficeq.formats.documents import as_cells, check_keys, check_version, read_part
from trafficeq.formats.drafting import build_with_options, finished
from trafficeq.formats.options import ReadOptions, unit_name
from trafficeq.formats.reading import Reading
from trafficeq.model import fields
from trafficeq.model.draft import Draft
from trafficeq.model.findings import Findings, shown
from trafficeq.model.labels import label
from trafficeq.model.network import Network, Units
from trafficeq.model.table import Table, empty_table
from trafficeq.model.units import METRES, SECONDS

TABLES = {
    "nodes": fields.NODES,
    "links": fields.LINKS,
    "turns": fields.TURNS,
    "classes": fields.CLASSES,
}
NUMBERS = {"period_hours": 1.0, "toll_weight": 0.0, "distance_weight": 0.0}
KEYS = ("version", "name", "description", "units", "crs", *NUMBERS, *TABLES, "demand")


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
    reading.refuse_options_of_other_formats("network JSON")
    if document.get("links") is None:
        raise InputError(
            f"{source} has no 'links'. A network needs 'links' and 'demand', and a scenario "
            "needs 'base' and 'changes'."
        )
    cells = as_cells(document, source, findings)
    numbers = {name: cells.numbers(name, positive=name == "period_hours")[0] for name in NUMBERS}
    tables = _read_tables(document, source, folder, reading)
    draft = Draft(
        name=cells.texts("name")[0] or Path(source).stem,
        description=cells.texts("description")[0],
        units=_read_units(document.get("units"), source, findings),
        crs=crs_name(cells.texts("crs")[0]),
        demand=[],
        **{key: NUMBERS[key] if math.isnan(n) else float(n) for key, n in numbers.items()},  # type: ignore[arg-type]
        **tables,  # type: ignore[arg-type]
    )
    if reading.options.demand is None:
        try:
            draft.demand = _read_demand(document.get("demand"), draft, source, folder, reading)
        except InputError as error:
            findings.stop(error)
    return build_with_options(draft, reading)


def crs_name(written: str) -> str | None:
    code = label(written)
    return f"EPSG:{code}" if code.isdigit() else code or None


def _read_tables(
    document: Mapping[str, Any], source: str, folder: Path, reading: Reading
) -> dict[str, Table]:
    tables, failed = {}, False
    for key, known in TABLES.items():
        try:
            tables[key] = read_part(document.get(key), key, known, source, folder, reading)
        except InputError as error:
            reading.findings.stop(error)
            tables[key], failed = empty_table(), failed or key != "turns"
    if failed:
        reading.findings.raise_errors()
    return tables


def _read_units(written: Any, source: str, findings: Findings) -> Units:
    units = Units()
    if written is not None and not isinstance(written, Mapping):
        remedy = 'Write, for example, {"time": "min", "length": "km"}.'
        findings.error(f"{source} has the units {shown(written)}", remedy)
    elif written:
        check_keys(written, ("time", "length"), f"{source} units", findings, strict=True)
        for key, choices in (("time", SECONDS), ("length", METRES)):
            if (name := unit_name(label(written.get(key)))) in choices:
                units = replace(units, **{key: name})
            elif name:
                problem = f"{source} has the {key} unit {shown(written[key])}"
                findings.error(problem, f"Choose one of {', '.join(choices)}.")
    return units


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
