"""Write any model as network JSON, with its large tables as CSV beside it."""

import json
import math
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from trafficeq.base.errors import InputError
from trafficeq.base.findings import Findings
from trafficeq.base.ids import objects
from trafficeq.model.network import Network
from trafficeq.tables.records import from_records
from trafficeq.tables.table import Table
from trafficeq.validation import fields, tabulate
from trafficeq.validation.junctions import junction_records
from trafficeq.validation.response import response_record
from trafficeq.writing.csv import write_csv
from trafficeq.writing.own_files import digest
from trafficeq.writing.staging import check_not_held, replacing, spare_inputs

LARGEST_INLINE = 5000  # rows
_KEYS = ("nodes", "links", "turns", "junctions", "demand")
_LISTS = ("allowed", "geometry", *fields.COST_LISTS, "other_nodes", "major", "stages", "headways")
_TABLES = (fields.NODES, fields.LINKS, fields.TURNS, fields.DEMAND)
_IDS = {each.name for table in _TABLES for each in table.declared if each.kind is fields.Kind.ID}


def check_name(path: Path) -> None:
    if path.suffix.lower() != ".json" or path.is_dir():
        raise InputError(f"{path} is not the name of a JSON file. Give one such as network.json.")


def write_network(
    network: Network,
    path: str | Path,
    write: Callable[[Network, Path], list[Path]] | None = None,
    guard: Callable[[list[Path]], None] | None = None,
) -> list[Path]:
    """Write the files in full before any takes its name. Returns them, the JSON file last.

    `guard` is shown the files that would change, and may refuse.
    """
    check_name(path := Path(path))
    with replacing(path) as stand_in:
        files = {path.with_name(new.name): new for new in (write or write_files)(network, stand_in)}
        changed = [old for old, new in files.items() if digest(old) != digest(new)]
        spare_inputs(changed, network.input_paths)
        if guard is not None:
            guard(changed)
        check_not_held(files, "choose another name for the network")
        for old, new in list(files.items())[:-1]:
            with replacing(old) as beside:
                new.replace(beside)
    return list(files)


def possible_names(name: str) -> list[str]:
    """Of the JSON file, and of the tables that go beside it if they are large."""
    stem = Path(name).stem
    return [name, *(f"{stem}_{key}.csv" for key in _KEYS)]


def write_files(network: Network, path: Path, *, for_editing: bool = False) -> list[Path]:
    """Write in place, which is for a folder that is being staged.

    A network for editing keeps its version, and has every table and its backdrop in a file.
    """
    if not for_editing:
        network = replace(network, version=tabulate.lowest_version(network))
    document, written = {"version": network.version, **tabulate.settings(network)}, []
    if network.changes:
        document["changes_made"] = list(network.changes)
    if (induced := network.induced) is not None:
        written += write_files(induced.base, path.with_name(f"{path.stem}_base.json"))
        document["induced"] = (
            {"response": response_record(induced.response, network)}
            if induced.response
            else {"elasticity": induced.elasticity}
        ) | {"base": written[-1].name}
    # A column of the user's own would get a warning in version 1, if version 2 has its name.
    link_fields = fields.LINKS.at(max(network.version, 2))
    tables = (
        tabulate.as_written(tabulate.node_columns(network), fields.NODES),
        tabulate.as_written(tabulate.link_columns(network), link_fields),
        tabulate.turn_columns(network),
        from_records(junction_records(network), "", Findings()).columns,
        tabulate.demand_columns(network),
    )
    for key, table in zip(_KEYS, tables, strict=True):
        columns = dict(table)
        size = len(next(iter(columns.values()), ()))
        if size > (0 if for_editing else LARGEST_INLINE):
            written.append(path.with_name(f"{path.stem}_{key}.csv"))
            write_csv(written[-1], _flat(columns, size))
            document[key] = written[-1].name
        elif size:
            document[key] = [_for_json(record) for record in tabulate.records(columns)]
    if network.backdrop and for_editing:
        written.append(path.with_name(f"{path.stem}_backdrop.geojson"))
        written[-1].write_text(network.backdrop + "\n", encoding="utf-8", newline="\n")
    if network.backdrop:
        document["backdrop"] = written[-1].name if for_editing else json.loads(network.backdrop)
    path.write_text(_dumps(document), encoding="utf-8", newline="\n")
    return [*written, path]


def _for_json(record: dict[str, Any]) -> dict[str, Any]:
    for key, value in record.items():
        if key in _IDS and value.isascii() and value.isdigit() and len(value) < 16:
            record[key] = int(value) if str(int(value)) == value else value
        elif value == math.inf:
            record[key] = "inf"  # the time of a closed link; JSON has no such number
    return record


def _dumps(document: dict[str, Any]) -> str:
    """One row of a table to a line, which suits both editors and version control."""

    def text(value: Any) -> str:
        return json.dumps(value, ensure_ascii=False, allow_nan=False)

    def block(value: Any) -> str:
        if not isinstance(value, list):
            return text(value)
        return "[\n" + ",\n".join(f"    {text(row)}" for row in value) + "\n  ]"

    lines = (f"  {text(key)}: {block(value)}" for key, value in document.items())
    return "{\n" + ",\n".join(lines) + "\n}\n"


def _flat(columns: dict[str, Any], size: int) -> dict[str, Any]:
    """The columns that hold something, with lists as JSON and shapes as WKT."""
    table = Table("", size, columns, str)
    return {
        name: objects([_cell(cell) for cell in column]) if name in _LISTS else column
        for name, column in columns.items()
        if name in ("origin", "destination") or table.given(name).any()
    }


def _cell(value: Any) -> Any:
    if isinstance(value, np.ndarray):
        return f"LINESTRING ({', '.join(f'{x!r} {y!r}' for x, y in value.tolist())})"
    return json.dumps(value, ensure_ascii=False) if isinstance(value, list | dict) else value
