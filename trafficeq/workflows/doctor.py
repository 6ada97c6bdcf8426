"""Describe this installation, and try its compiled solver on a model whose answer is known."""

import platform
import re
from importlib import metadata

import numpy as np

from trafficeq.assignment.kernels import code_cache
from trafficeq.assignment.kernels.compiling import why_plain_numba
from trafficeq.assignment.kernels.machine_code import machine
from trafficeq.assignment.settings import Settings
from trafficeq.base.limits import usable_cores
from trafficeq.base.version import __version__
from trafficeq.base.wording import counted
from trafficeq.formats.load import from_document
from trafficeq.workflows.equilibrium import solve_model

Rows = list[tuple[str, str]]

# Routes of 10 + 0.01 x and 15 + 0.005 y minutes take equally long when 2,500 trips split so.
TWO_ROUTES = {
    "links": [
        {"from": 1, "to": 2, "cost": {"type": "polynomial", "coefficients": coefficients}}
        for coefficients in ([10, 0.01], [15, 0.005])
    ],
    "demand": [{"origin": 1, "destination": 2, "trips": 2500}],
}
EQUILIBRIUM = (3500 / 3, 4000 / 3)


def installation() -> Rows:
    folders = code_cache.folders()
    unwritable = "none can be written, so each run compiles again. Set NUMBA_CACHE_DIR."
    return [
        ("trafficeq", __version__),
        ("Python", f"{platform.python_version()} ({platform.python_implementation()})"),
        ("System", platform.platform()),
        ("Processor", f"{machine()[1]}, {counted(usable_cores(), 'core')}"),
        *((name, _version_of(name)) for name in _libraries()),
        *(("Cache, read only", str(folder)) for folder in folders.read_only),
        ("Cache", str(folders.writable or unwritable)),
    ]


def trial() -> tuple[Rows, bool]:
    """What happened, and whether the flows are right."""
    flow = solve_model(from_document(TWO_ROUTES), Settings(method="block-rfb")).flow
    is_right, reason = np.allclose(flow, EQUILIBRIUM, rtol=1e-8), why_plain_numba()
    found, known = (" and ".join(f"{x:,.2f}" for x in each) for each in (flow, EQUILIBRIUM))
    return [
        ("Kernels", f"plain Numba, as {reason}" if reason else "machine code, by the loader"),
        ("Test model", f"flows of {found}, " + ("which is right" if is_right else f"not {known}")),
    ], is_right


def _libraries() -> list[str]:
    """Those that trafficeq needs, and those that it can use."""
    try:
        required = metadata.requires("trafficeq") or []
    except metadata.PackageNotFoundError:  # it runs from its source folder
        required = ["llvmlite", "numba", "numpy"]
    names = (re.split(r"[^\w-]", each)[0] for each in required if "extra" not in each)
    return [*dict.fromkeys(names), "distributed", "geopandas"]


def _version_of(library: str) -> str:
    try:
        return metadata.version(library)
    except metadata.PackageNotFoundError:
        return "not installed"
