"""The arrays and attributes of an Open Matrix file, which is HDF5."""

from typing import Any

import h5py
import numpy as np


def datasets(file: Any, group: str, dimensions: int) -> dict[str, Any]:
    """The arrays stored in the file itself: links to other files are not followed."""

    def member(parent: Any, name: str) -> Any:
        return parent[name] if isinstance(parent.get(name, getlink=True), h5py.HardLink) else None

    parent = member(file, group)
    found = (
        {name: member(parent, name) for name in parent} if isinstance(parent, h5py.Group) else {}
    )
    return {
        name: each
        for name, each in found.items()
        if isinstance(each, h5py.Dataset)
        and each.ndim == dimensions
        and not (each.external or each.is_virtual)
    }


def attribute(dataset: Any, name: str) -> Any:
    """One number or text, or None. R writes each as an array of one."""
    values = np.ravel(dataset.attrs.get(name))
    value = decoded(values[0]) if len(values) else None
    return value if isinstance(value, str | np.number) else None


def decoded(value: Any) -> Any:
    return value.decode(errors="replace") if isinstance(value, bytes) else value
