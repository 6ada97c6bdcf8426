"""skims.csv and skims.omx, whose size grows with the square of the number of zones."""

import os
from contextlib import suppress
from pathlib import Path

from trafficeq.analysis.skims import KINDS, skims
from trafficeq.analysis.tables import skim_tables
from trafficeq.assignment.solution import Solution
from trafficeq.model.network import Network
from trafficeq.writing.csv import write_csv_pieces

SKIM_FILES = TABLE, MATRICES = "skims.csv", "skims.omx"
MANY_ROWS = 20_000_000  # about a gigabyte of CSV


def write_skims(solution: Solution, folder: Path) -> None:
    from trafficeq.writing.omx import write_omx

    if _bytes_needed(solution.network) > _bytes_of_memory():
        raise MemoryError  # Linux and macOS would grant it, and then kill the process
    found = skims(solution)
    write_csv_pieces(folder / TABLE, skim_tables(found))
    # HDF5 reads a slash as a path. It is escaped as in a URL, so that the names stay different.
    names = [name.replace("%", "%25").replace("/", "%2F") for name in found.classes]
    matrices = {
        f"{kind}_{name}" if name else kind: getattr(found, kind)[k]
        for k, name in enumerate(names)
        for kind in KINDS
    }
    write_omx(folder / MATRICES, matrices, found.zones)


def size_warnings(network: Network) -> list[str]:
    """What the user should know before the solve."""
    zones, needed = len(network.zones), _bytes_needed(network)
    rows = len(network.classes) * zones**2
    if rows < MANY_ROWS and needed <= _bytes_of_memory():
        return []
    return [
        f"--skims between {zones:,} zones makes {rows:,} rows, and needs about {needed / 1e9:,.1f} "
        "GB of memory. If that is too much, the other tables are still saved."
    ]


def _bytes_needed(network: Network) -> int:
    """The matrices, and then the labels of one class's rows or the packed OMX file."""
    matrices = 8 * len(KINDS) * len(network.classes)
    return len(network.zones) ** 2 * (matrices + max(40, matrices))


def _bytes_of_memory() -> float:
    """Unlimited on Windows, which refuses memory that it does not have."""
    limits = [float("inf")]
    with suppress(AttributeError, ValueError, OSError):
        limits.append(os.sysconf("SC_PAGE_SIZE") * os.sysconf("SC_PHYS_PAGES"))
    with suppress(ValueError, OSError):  # a container's share
        limits.append(int(Path("/sys/fs/cgroup/memory.max").read_bytes()))
    return min(each for each in limits if each > 0)
