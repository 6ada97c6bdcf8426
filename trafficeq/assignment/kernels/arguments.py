"""Hand a kernel its arguments: numbers, arrays, and tuples of them."""

import struct
from typing import Any

import numpy as np

# All that the compiled code takes for granted about the arguments.
Layout = tuple[Any, ...]

_ORDERED_ALIGNED_WRITEABLE = 0x503  # NumPy's flags


def pack(arguments: tuple[Any, ...]) -> tuple[Layout, bytes]:
    """Their layout, and eight bytes for each number or array in turn: its value, or its address.

    The caller must hold on to the arguments while the bytes are in use.
    """
    layout: list[Any] = []
    words: list[int] = []
    _add(arguments, layout, words)
    return tuple(layout), struct.pack(f"{len(words)}q", *words)


def _add(values: tuple[Any, ...], layout: list[Any], words: list[int]) -> None:
    layout += type(values), len(values)
    for value in values:
        if isinstance(value, np.ndarray):
            layout += value.dtype, value.ndim, value.flags.num & _ORDERED_ALIGNED_WRITEABLE
            words.append(id(value))
        elif isinstance(value, tuple):
            _add(value, layout, words)
        else:
            layout.append(type(value))
            is_real = isinstance(value, float | np.floating)
            words += struct.unpack("q", struct.pack("d", value)) if is_real else [int(value)]
