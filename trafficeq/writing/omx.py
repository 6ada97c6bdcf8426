"""Write Open Matrix files: HDF5 with matrices under /data and zone labels under /lookup."""

import io
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import h5py
import numpy as np

from trafficeq.base.arrays import Floats, Texts


def write_omx(
    path: str | Path, matrices: Mapping[str, Floats], zones: Sequence[str] | Texts
) -> None:
    """Write square matrices, with the zones' labels as the lookup "zone"."""
    # HDF5 cannot close a file on a full disk, and may crash later, so it writes to memory.
    count, packed = len(zones), io.BytesIO()
    with h5py.File(packed, "w") as file:
        file.attrs["OMX_VERSION"] = np.bytes_("0.2")
        file.attrs["SHAPE"] = np.array([count, count], np.int32)
        data = file.create_group("data")
        for name, matrix in matrices.items():
            data.create_dataset(
                name.replace("/", "_"),  # a slash would open a group
                data=np.asarray(matrix, np.float64).reshape(count, count),
                chunks=(max(1, min(count, 2**16 // count)), count),
                compression="gzip",
                compression_opts=1,
                shuffle=True,
            )
        file.create_group("lookup").create_dataset("zone", data=_lookup_array(list(zones)))
    Path(path).write_bytes(packed.getbuffer())


def _lookup_array(zones: list[str]) -> Any:
    """Whole numbers where the labels are such, since most programs accept nothing else."""
    if all(z.isascii() and z.isdigit() and len(z) < 19 and z == str(int(z)) for z in zones):
        numbers = np.array([int(zone) for zone in zones], np.int64)
        return numbers.astype(np.int32) if numbers.max() < 2**31 else numbers
    return np.array([zone.encode() for zone in zones])
