"""Network JSON with the tables that it names, and the parts that a scenario shares with it."""

import json
import math
from collections.abc import Callable, Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

from trafficeq.base.errors import InputError
from trafficeq.base.findings import Findings
from trafficeq.base.wording import quote_value
from trafficeq.formats.context import LoadContext
from trafficeq.formats.demand.read import Files, add_demand
from trafficeq.formats.drafting import build_with_options
from trafficeq.model.network import Network
from trafficeq.scenarios.apply import with_elasticity, with_response
from trafficeq.tables.cells import Cells
from trafficeq.tables.geojson import outlines_in
from trafficeq.tables.json import read_json
from trafficeq.tables.read_table import read_table
from trafficeq.tables.records import from_records
from trafficeq.tables.sources import Sources, split_part
from trafficeq.tables.table import Table, empty_table
from trafficeq.validation import fields
from trafficeq.validation.draft import Draft
from trafficeq.validation.fields import Fields
from trafficeq.validation.response import read_response
from trafficeq.validation.settings import SETTINGS, as_cells, check_keys, read_version, start_draft

TABLES = {
    "nodes": fields.NODES,
    "links": fields.LINKS,
    "turns": fields.TURNS,
    "classes": fields.CLASSES,
    "junctions": fields.JUNCTIONS,
}
KEYS = ("version", *SETTINGS, *TABLES, "demand", "backdrop", "changes_made", "induced")
INDUCING = ("elasticity", "response")  # the keys that let trips follow their costs

Loader = Callable[[Path, LoadContext], Network]  # reads a base, which may be of any format


def read_network(document: Any, path: Path, context: LoadContext, read_model: Loader) -> Network:
    source, findings = path.name, context.findings
    if not isinstance(document, Mapping):
        raise InputError(f'{source} must be an object, such as {{"links": [], "demand": []}}.')
    read_version(document, source)  # a later version explains any other fault
    check_keys(document, KEYS, source, findings)
    if scenario_keys := [key for key in ("base", "changes", *INDUCING) if key in document]:
        problem = f"{source} is a network, and {scenario_keys[0]!r} belongs in a scenario"
        findings.error(problem, "Write a second file, with this one as its 'base'.")
    context.refuse_options_of_other_formats("network JSON")
    if document.get("links") is None:
        raise InputError(
            f"{source} has no 'links'. A network needs 'links', and a scenario needs 'base' "
            "and 'changes'."
        )
    draft = start_draft(document, source, path.stem, findings)
    draft.backdrop = _read_backdrop(document.get("backdrop"), path, context)
    _read_tables(document, draft, path, context)
    try:
        _read_demand(document, draft, path, context)
    except InputError as error:
        if context.options.demand is None:  # else the next step tries that file, and reports it
            findings.stop(error)
    network = build_with_options(draft, context)
    return _with_history(network, document, path, context, read_model)


def _read_tables(
    document: Mapping[str, Any], draft: Draft, path: Path, context: LoadContext
) -> None:
    """Try every table, so that one unreadable file does not hide the next."""
    errors = []
    for key, known in TABLES.items():
        try:
            table = read_part(
                document.get(key), key, known.at(draft.version), path.name, path.parent, context
            )
            setattr(draft, key, table)
        except InputError as error:
            context.findings.stop(error)
            errors.append(key)
    if set(errors) - {"turns", "junctions"}:
        context.findings.raise_errors()


def _with_history(
    network: Network,
    document: Mapping[str, Any],
    path: Path,
    context: LoadContext,
    read_model: Loader,
) -> Network:
    """A converted scenario keeps the account of its changes, and its induced demand."""
    source, made, induced = path.name, document.get("changes_made", []), document.get("induced")
    if not isinstance(made, list) or not all(isinstance(each, str) for each in made):
        raise InputError(
            f"{source} has {quote_value(made)} for 'changes_made'. Give a list of sentences."
        )
    network = replace(network, changes=tuple(made))
    if induced is None:
        return network
    if not isinstance(induced, Mapping) or all(induced.get(key) is None for key in INDUCING):
        raise InputError(
            f"{source} has {quote_value(induced)} for 'induced'. Give elasticity and base."
        )
    check_keys(induced, (*INDUCING, "base"), f"{source} induced", context.findings)
    base = read_base(induced.get("base"), path, context, read_model)
    context.findings.raise_errors()
    return with_induced(network, base, induced, f"{source} induced", context.findings)


def with_induced(
    network: Network, base: Network, record: Mapping[str, Any], place: str, findings: Findings
) -> Network:
    """Without a key of its own, it keeps its base's induced demand, calibrated as it was there."""
    cells = as_cells({"elasticity": record.get("elasticity")}, place, findings)
    elasticity = _read_elasticity(cells)
    if record.get("response") is None:
        return network if math.isnan(elasticity) else with_elasticity(network, base, elasticity)
    if elasticity < 0:
        problem = f"{place} has both an elasticity and a response"
        findings.error(problem, "Keep one, or the same trips would change twice.")
    return with_response(network, base, read_response(record["response"], network, place, findings))


def _read_demand(
    document: Mapping[str, Any], draft: Draft, path: Path, context: LoadContext
) -> None:
    value, has_period = document.get("demand"), document.get("period_hours") is not None
    if context.options.demand is not None:
        add_demand(draft, {None: [context.options.demand]}, Path(), context, has_period=has_period)
    elif value is None:
        context.found_no_demand(path.name, f"{path.name} has no 'demand'")
    else:
        read_stated_demand(value, draft, path.name, path.parent, context, has_period=has_period)


def read_stated_demand(
    value: Any, draft: Draft, source: str, folder: Path, context: LoadContext, *, has_period: bool
) -> None:
    if files := _demand_files(value):
        add_demand(draft, files, folder, context, has_period=has_period)
    else:
        draft.demand = [read_part(value, "demand", fields.DEMAND, source, folder, context)]


def _demand_files(value: Any) -> Files:
    """Empty unless the demand is a file's name, a list of names, or one of these for each class."""
    by_class = isinstance(value, Mapping) and value and "origin" not in value
    files = {
        vehicles: names if isinstance(names, list) and names else [names]
        for vehicles, names in (value if by_class else {None: value}).items()
    }
    listed = (name for names in files.values() for name in names)
    return files if all(isinstance(name, str) and name.strip() for name in listed) else {}


def _read_backdrop(value: Any, path: Path, sources: Sources) -> str:
    """It changes no figure, so a fault in it stops nothing."""
    if value is None:
        return ""
    try:
        is_name = isinstance(value, str)
        document = read_json(split_part(value, path.parent)[0], sources) if is_name else value
        text = json.dumps(document, ensure_ascii=False, separators=(",", ":"))
        outlines_in(text, value if is_name else f"The backdrop of {path.name}", None)
    except InputError as error:
        sources.findings.doubt("The maps will have no backdrop", str(error))
        return ""
    return text


def read_base(name: Any, path: Path, context: LoadContext, read_model: Loader) -> Network:
    if not isinstance(name, str) or not name.strip() or "\0" in name:
        raise InputError(
            f"{path.name} has {quote_value(name)} for 'base'. Give the file name of a model."
        )
    return read_model(split_part(name, path.parent)[0], context)


def _read_elasticity(cells: Cells) -> float:
    """NaN where there is none."""
    elasticity = cells.numbers("elasticity", signed=True)
    problem = "The elasticity was taken as negative, since trips fall as their cost rises"
    cells.doubt(elasticity > 0, problem, "Write it with a minus sign.", "elasticity")
    return -abs(float(elasticity[0]))


def read_part(
    value: Any, key: str, fields: Fields, source: str, folder: Path, context: LoadContext
) -> Table:
    """A table that is written out as a list, or named as a file."""
    if value is None:
        return empty_table(f"{source} {key}")
    if isinstance(value, list | tuple):
        return from_records(value, f"{source} {key}", context.findings)
    if not isinstance(value, str) or not value.strip() or "\0" in value:
        raise InputError(
            f"{source} has {quote_value(value)} for {key!r}. "
            "Give a list of objects, or a file name."
        )
    path, sheet = split_part(value, folder)
    numbers = {each.name for each in fields.known if each.kind.is_number}
    return read_table(
        path,
        fields.spellings,
        context,
        sheet=sheet,
        role=key,
        is_amount=lambda position, name: name in numbers,
    )
