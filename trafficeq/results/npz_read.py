"""Read a state file, trusting nothing in it: its indices go on to kernels that check no bounds."""

import json
import math
import zipfile
from dataclasses import replace
from pathlib import Path
from typing import Any, get_type_hints

import numpy as np

from trafficeq.assignment.routes import Routes
from trafficeq.assignment.settings import Settings
from trafficeq.assignment.solution import Convergence, RouteChoice, Solution, TurnFlows
from trafficeq.base.arrays import Texts
from trafficeq.base.errors import InputError
from trafficeq.base.findings import Findings
from trafficeq.base.units import METRES, SECONDS
from trafficeq.model import network as model
from trafficeq.model.controls import SIDES
from trafficeq.model.cost_functions import FUNCTIONS
from trafficeq.results.npz_layout import (
    CONVERGENCE,
    GEOMETRY,
    LAYOUT,
    PIVOT,
    WORDS,
    Entry,
    check_version,
)
from trafficeq.results.npz_packing import RUNS, unpack
from trafficeq.tables.records import from_records
from trafficeq.validation.junctions import read_junctions
from trafficeq.validation.links import unreadable_turn_lanes
from trafficeq.validation.response import read_response
from trafficeq.validation.settings import read_headways

Header = dict[str, Any]
Arrays = dict[str, Any]

COPIES_APART = (
    "This run is from a release in which a link and its copies (see copy_of) did not share their "
    "congestion, so their delay is too low. Solve the model again."
)
NUMBER, NOTHING = (int, float), type(None)
HEADER_TYPES: dict[Any, tuple[str, ...]] = {
    str: ("name", "description", "method", "stop_reason"),
    (str, NOTHING): ("crs",),
    int: ("iterations",),
    NUMBER: ("period_hours", "relative_gap", "excess_cost", "solve_seconds"),
    (*NUMBER, NOTHING): ("objective",),
}
DTYPES: dict[str, tuple[Any, ...]] = {
    "f": (np.float64,),
    "i": (np.int8, np.int16, np.int32, np.int64),
    "b": (np.bool_,),
    "O": (np.object_,),
}


def read_state(path: Path) -> Solution:
    try:
        with zipfile.ZipFile(path) as archive:
            header = json.loads(_member(archive, "header").tobytes())
            check_version(header["version"], path)
            check_version(header.get("model_version", 1), path)
            arrays = _arrays(archive, header)
        _check_header(header)
        _check_arrays(header, arrays)
        return _solution(header, arrays)
    except InputError:
        raise
    # Damaged bytes raise a dozen kinds of error in zipfile, NumPy and json. All mean one thing.
    except Exception as error:
        raise damaged(path, error) from error


def damaged(path: Path, error: Exception) -> InputError:
    reason = getattr(error, "strerror", None) or error
    if isinstance(error, KeyError):
        reason = f"a part is missing: {error}"
    return InputError(
        f"{path} is damaged or incomplete ({reason}). Copy the whole results folder again, "
        "or solve the model again."
    )


def _entries(header: Header) -> dict[str, Entry]:
    return LAYOUT | GEOMETRY | (PIVOT if header.get("response") else {})


def _arrays(archive: zipfile.ZipFile, header: Header) -> Arrays:
    arrays, stored = {}, {name.removesuffix(".npy") for name in archive.namelist()}
    for name, entry in _entries(header).items():
        if entry.default is None or name in stored or name in header["texts"]:
            is_text, texts = entry.kind == "O", header["texts"]
            arrays[name] = _texts(texts[name], name) if is_text else _member(archive, name)
    packed = header.get("packed", {})
    runs = {name + RUNS: _member(archive, name + RUNS) for name in packed}
    return unpack(arrays | runs, packed)


def _member(archive: zipfile.ZipFile, name: str) -> Any:
    # Refusing compression bounds the memory by the size of the file.
    _require(archive.getinfo(f"{name}.npy").compress_type == zipfile.ZIP_STORED, "it is compressed")
    with archive.open(f"{name}.npy") as file:
        array = np.lib.format.read_array(file, allow_pickle=False)
        # The checksum is compared only once the end is reached.
        _require(not file.read(1), f"{name} is too long")
    return array


def _require(condition: object, fault: str) -> None:
    if not condition:
        raise ValueError(fault)


def _texts(values: Any, name: str) -> Texts:
    _require(isinstance(values, list) and set(map(type, values)) <= {str}, f"{name} is not text")
    return np.array(values, object)


def _check_header(header: Header) -> None:
    for types, keys in HEADER_TYPES.items():
        for key in keys:
            _require(isinstance(header[key], types), f"{key} is {header[key]!r}")
    known = header["time_unit"] in SECONDS and header["length_unit"] in (None, *METRES)
    _require(known and 0 < header["period_hours"] < math.inf, "its units are unknown")
    _require(header["classes"], "it has no class")
    for each in header["classes"]:
        weights = (each[key] for key in ("pce", "toll_weight", "distance_weight"))
        sound = isinstance(each["name"], str) and all(map(math.isfinite, weights))
        _require(sound, "a class is malformed")
    _texts([*header["inputs"].values()], "inputs")


def _check_arrays(header: Header, arrays: Arrays) -> None:
    sizes = {key: len(header[key]) for key in ("classes", "functions")}
    entries = _entries(header)
    for name, entry in sorted(entries.items(), key=lambda item: item[0] not in arrays):
        if name not in arrays:  # it is of a later version than the file
            shape = [sizes[size] if isinstance(size, str) else size for size in entry.shape]
            arrays[name] = np.full(shape, entry.default, DTYPES[entry.kind][-1])
        _require(arrays[name].dtype in DTYPES[entry.kind], f"{name} has the wrong type")
        _check_shape(name, arrays[name], entry.shape, sizes)
    for name, entry in entries.items():
        _check_range(name, arrays[name], entry, sizes)

    _require(all(sizes[key] for key in ("links", "pairs", "records")), "it is empty")
    _require(arrays["point_counts"].sum() == sizes["points"], "the link shapes do not add up")
    parent, pair = arrays["routes.parent"], arrays["routes.pair"]
    steps = np.arange(len(parent), dtype=np.min_scalar_type(-len(parent)))
    _require((parent < steps).all(), "a path runs in a circle")
    firsts = pair[np.flatnonzero(np.diff(pair, prepend=-1))]
    _require(np.bincount(firsts).max(initial=0) <= 1, "the paths of a pair are scattered")


def _check_shape(
    name: str, array: Any, shape: tuple[str | int, ...], sizes: dict[str, int]
) -> None:
    _require(array.ndim == len(shape), f"{name} has the wrong shape")
    for found, size in zip(array.shape, shape, strict=True):
        wanted = size if isinstance(size, int) else sizes.setdefault(size, found)
        _require(found == wanted, f"{name} has the wrong size")


def _check_range(name: str, array: Any, entry: Entry, sizes: dict[str, int]) -> None:
    if entry.lowest is not None and array.size:
        limit = math.inf if entry.below is None else sizes[entry.below]
        _require(entry.lowest <= array.min() and array.max() < limit, f"{name} is out of range")


def _group(arrays: Arrays, prefix: str) -> Arrays:
    parts = ((name.rpartition("."), array) for name, array in arrays.items())
    return {last: array for (owner, _, last), array in parts if owner == prefix}


def _solution(header: Header, arrays: Arrays) -> Solution:
    try:
        settings = Settings(**header["settings"])
    except InputError as error:
        raise ValueError("its settings are impossible") from error
    network = _with_junctions(_network(header, arrays), header)
    if header.get("response"):
        response = read_response(header["response"], network, "", findings := Findings())
        _require(not findings.errors, "its response is malformed")
        network = replace(network, pivot=model.Pivot(response, **_group(arrays, "network.pivot")))
    warnings = _texts(header["warnings"], "warnings").tolist()
    if network.links.is_copy.any() and not header.get("copies_share_congestion"):
        network = replace(network, copies_share_congestion=False)
        warnings = list(dict.fromkeys([*warnings, COPIES_APART]))
    return Solution(
        network=network,
        settings=settings,
        method=header["method"],
        convergence=Convergence(
            **{key: header[key] for key in CONVERGENCE}, history=arrays["convergence.history"]
        ),
        class_flow=arrays["class_flow"],
        time=arrays["time"],
        served=arrays["served"],
        queue=arrays["queue"],
        marginal_toll=arrays["marginal_toll"] if settings.system_optimum else None,
        turns=TurnFlows(**_group(arrays, "turns")),
        trips=arrays["trips"],
        cost=arrays["cost"],
        routes=Routes(**_group(arrays, "routes")),
        objective=header["objective"],
        warnings=tuple(warnings),
        route_choice=_route_choice(header.get("route_choice")),
    )


def _route_choice(saved: Any) -> RouteChoice | None:
    kinds = get_type_hints(RouteChoice).items()
    return None if saved is None else RouteChoice(*(kind(saved[name]) for name, kind in kinds))


def _network(header: Header, arrays: Arrays) -> model.Network:
    nodes = _group(arrays, "network.nodes")
    words: dict[str, Any] = {name: str(header.get(name, "")) for name in WORDS}
    return model.Network(
        **words,
        nodes=model.Nodes(**nodes, extra=_extra(header["node_extra"], len(nodes["id"]))),
        links=_links(header, arrays),
        interactions=model.Interactions(**_group(arrays, "network.interactions")),
        priorities=model.Priorities(**_group(arrays, "network.priorities")),
        turns=model.Turns(**_group(arrays, "network.turns")),
        classes=tuple(model.VehicleClass(**each) for each in header["classes"]),
        demand=model.Demand(**_group(arrays, "network.demand")),
        units=model.Units(header["time_unit"], header["length_unit"]),
        period_hours=header["period_hours"],
        crs=header["crs"],
        version=header["model_version" if "packed" in header else "version"],
        changes=tuple(_texts(header["changes"], "changes")),
        warnings=tuple(_texts(header["model_warnings"], "warnings")),
        inputs=header["inputs"],
    )


def _with_junctions(network: model.Network, header: Header) -> model.Network:
    """They are stored as a user would write them, and get the same checks."""
    findings, side = Findings(), header.get("driving_side", SIDES[0])
    table = from_records(header.get("junctions", []), "junctions", findings)
    network = replace(
        network,
        junctions=read_junctions(table, network.nodes, network.links, findings),
        queues=header.get("queues", False) is True,
        driving_side=side,
        headways=read_headways(header.get("headways"), "headways", findings),
    )
    _require(side in SIDES and not findings.errors, "its junctions are malformed")
    _require(not unreadable_turn_lanes(network.links), "its lanes are malformed")
    _require((network.links.lanes > 0).all(), "its lanes are malformed")
    return network


def _links(header: Header, arrays: Arrays) -> model.Links:
    columns = _group(arrays, "network.links")
    # Cost functions are stored by name, so that a later release may add or reorder them.
    codes = {function.name: code for code, function in enumerate(FUNCTIONS)}
    function = np.array([codes[name] for name in header["functions"]])[columns.pop("function")]
    needed = max(len(FUNCTIONS[code].parameters) for code in np.unique(function))
    _require(columns["parameters"].shape[1] >= needed, "cost parameters are missing")

    counts = arrays["point_counts"]
    geometry, ends = np.full(len(counts), None, object), np.cumsum(counts)
    for row in np.flatnonzero(counts):
        geometry[row] = arrays["points"][ends[row] - counts[row] : ends[row]]
    extra = _extra(header["link_extra"], len(counts))
    return model.Links(**columns, function=function, geometry=geometry, extra=extra)


def _extra(listed: dict[str, Any], count: int) -> dict[str, Texts]:
    extra = {name: _texts(values, name) for name, values in listed.items()}
    _require(all(len(each) == count for each in extra.values()), "a field has the wrong size")
    return extra
