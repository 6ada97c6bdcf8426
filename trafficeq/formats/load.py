"""Load or check any model: network JSON, a scenario, a TNTP network or a GMNS folder."""

import re
from collections.abc import Callable, Mapping
from copy import deepcopy
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from trafficeq.base.errors import InputError
from trafficeq.base.wording import abbreviated_list
from trafficeq.formats.context import LoadContext
from trafficeq.formats.drafting import build_with_options, finished, with_inputs
from trafficeq.formats.native.network_json import read_base, read_network
from trafficeq.formats.native.scenario_json import apply_scenario
from trafficeq.formats.options import ReadOptions
from trafficeq.model.network import Network
from trafficeq.tables.json import read_json
from trafficeq.tables.sources import check_file, unreadable, wide_encoding

_KINDS = "A model is a network or scenario JSON, a TNTP net file or its folder, or a GMNS folder."


def load(
    path: str | Path, options: ReadOptions | None = None, *, needs_demand: bool = False
) -> Network:
    """A model that is to be solved as it stands `needs_demand`."""
    context = LoadContext(options=options or ReadOptions())
    return finished(lambda: read_model(Path(path), context), context, needs_demand=needs_demand)


def load_without_demand(path: str | Path, options: ReadOptions) -> Network:
    """For new demand. The model's own still marks its zones, but has no trips to refuse."""
    context = LoadContext(options=options)

    def read() -> Network:
        network = read_model(Path(path), context)
        nothing = np.zeros(len(network.demand))
        demand = replace(network.demand, trips=nothing, m=nothing * np.nan, q=nothing * np.nan)
        return replace(network, demand=demand, demand_sketch="")

    return finished(read, context)


def from_document(
    document: Mapping[str, Any], options: ReadOptions | None = None, folder: str | Path = "."
) -> Network:
    """Build a network from parsed network JSON. File names in it are relative to `folder`."""
    context = LoadContext(options=options or ReadOptions())
    return finished(
        lambda: read_network(document, Path(folder, "network"), context, read_model), context
    )


def changed(base: Network, scenario: Mapping[str, Any], options: ReadOptions) -> Network:
    """Apply a scenario that has no file. File names in it are relative to the current folder."""
    context = LoadContext(options=options)
    # What was said of the base as a whole is left behind, and the result is judged afresh.
    context.findings.doubts = deepcopy(list(base.reading_doubts))
    unjudged = replace(base, demand=replace(base.demand, reachable=np.ones(len(base.demand), bool)))
    network = finished(
        lambda: apply_scenario(scenario, lambda: unjudged, Path("scenario"), context), context
    )
    return replace(network, inputs=with_inputs(base, context.inputs).inputs)


def read_model(path: Path, context: LoadContext) -> Network:
    """A network whose tables are checked, but not yet its routes."""
    try:
        known = _format_of_folder(path) if path.is_dir() else _format_of_file(path)
    except OSError as error:
        raise unreadable(path, error) from None
    return known.read(path, context)


def _read_gmns(path: Path, context: LoadContext) -> Network:
    from trafficeq.formats.gmns.network import read_gmns

    return build_with_options(read_gmns(path, context), context)


def _read_tntp(path: Path, context: LoadContext) -> Network:
    from trafficeq.formats.tntp.network import read_tntp

    return build_with_options(read_tntp(path, context), context)


def _read_json(path: Path, context: LoadContext) -> Network:
    with context.inside(path):
        document = read_json(path, context)
        keys = document.keys() if isinstance(document, dict) else set()
        if "links" not in keys and keys & {"base", "changes"}:
            base = partial(read_base, document.get("base"), path, context, read_model)
            return apply_scenario(document, base, path, context)
        return read_network(document, path, context, read_model)


@dataclass(frozen=True)
class Format:
    """Patterns match a whole file name in lower case; `opening` is sought in a file's start."""

    read: Callable[[Path, LoadContext], Network]
    file: str
    opening: str | None = None
    in_folder: str | None = None  # a file that makes its folder a model


FORMATS = (
    Format(_read_gmns, r"(link|node)\.csv", in_folder=r"(link|node)\.csv"),
    Format(_read_json, r".*\.json", r"\A\s*\{"),
    Format(_read_tntp, r".*(\.tntp|_net\.txt)", "<NUMBER OF", r".*(\.tntp|_net\.txt|\.tntp\.txt)"),
)


def _format_of_folder(folder: Path) -> Format:
    names = sorted(each.name for each in folder.iterdir())
    folded = [name.lower() for name in names]
    for known in FORMATS:
        if known.in_folder and any(re.fullmatch(known.in_folder, name) for name in folded):
            return known
    if "summary.json" in folded:
        raise InputError(f"{folder} holds results, not a model. {_KINDS}")
    if found := [name for name in names if name.lower().endswith(".json")]:
        raise InputError(f"{folder} is a folder. Name the model in it: {abbreviated_list(found)}.")
    raise InputError(f"{folder} has no link.csv (GMNS) and no *_net.tntp (TNTP). {_KINDS}")


def _format_of_file(path: Path) -> Format:
    check_file(path)
    for known in FORMATS:
        if re.fullmatch(known.file, path.name.lower()):
            return known
    with path.open("rb") as file:
        start = file.read(4096)
    text = start.decode(wide_encoding(start) or "utf-8-sig", "ignore")
    for known in FORMATS:
        if known.opening and re.search(known.opening, text, re.IGNORECASE):
            return known
    table = path.suffix.lower() in (".csv", ".xlsx", ".omx")
    hint = " Name a table in a network JSON, or pass it with --demand." if table else ""
    raise InputError(f"{path.name} is not a model. {_KINDS}{hint}")
