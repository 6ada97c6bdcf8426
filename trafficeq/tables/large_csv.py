"""The columns of a large, regular CSV file, by way of pandas."""

import io
import warnings
from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from trafficeq.base.ids import Coded
from trafficeq.tables.header import tidied
from trafficeq.tables.table import Table

# Older versions are exact to the last digit only when asked, and newer ones object to the asking.
_VERSION = tuple(int(part) for part in pd.__version__.split(".")[:2])
_EXACT = {} if _VERSION >= (3, 1) else {"float_precision": "round_trip"}


def read_columns(
    data: bytes,
    separator: str,
    skip: int,
    first_row: Sequence[str],
    amounts: list[bool],
    named: int,
) -> list[Any] | None:
    """The first `named` columns below `skip` lines; None unless all rows fit the header."""
    if len(first_row) != len(amounts):
        return None
    # Ids are far quicker to read as integers, which is safe unless one is written as 007.
    whole = [
        not amount and cell.isdecimal() for amount, cell in zip(amounts, first_row, strict=True)
    ]
    if any(whole) and _has_leading_zero(data):
        whole = [False] * len(whole)
    kinds = ["i" if digits else "" for digits in whole]
    kinds = ["if" if amount else kind for amount, kind in zip(amounts, kinds, strict=True)]
    frame = _frame(data, separator, skip, [bool(each) for each in kinds])
    if frame is not None:
        numeric = [found.kind in each for found, each in zip(frame.dtypes, kinds, strict=False)]
        if numeric != [bool(each) for each in kinds]:  # whatever else must stay as it was written
            frame = _frame(data, separator, skip, numeric)
    if frame is None or frame.shape[1] != len(amounts):
        return None
    columns = [_column(series) for _, series in frame.items()]
    if any(isinstance(c, Coded) and "\n" in "".join(c.values) for c in columns):
        return None  # perhaps a stray quotation mark
    table = Table("", len(frame), {str(k): each for k, each in enumerate(columns)}, str)
    if any(table.given(name).any() for name in list(table.columns)[named:]):
        return None
    filled = np.zeros(len(frame), bool)
    for name in table.columns:
        filled |= table.given(name)
        if filled.all():
            return columns[:named]
    return [column[filled] for column in columns[:named]]


def _has_leading_zero(data: bytes) -> bool:
    characters, step = np.frombuffer(data, np.uint8), 2**18
    for start in range(0, len(characters), step):
        part = characters[start : start + step + 2]
        digit = part - ord("0") < 10
        if np.any((part[1:-1] == ord("0")) & digit[2:] & ~digit[:-2] & (part[:-2] != ord("."))):
            return True
    return False


def _frame(data: bytes, separator: str, skip: int, numeric: list[bool]) -> Any:
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", pd.errors.DtypeWarning)
        try:
            return pd.read_csv(
                io.BytesIO(data),
                sep=separator,
                # Each of these costs pandas its fastest parser, so it is asked for only if needed.
                header=0 if skip == 1 else None,
                skiprows=None if skip == 1 else skip,
                skipinitialspace=b" " in data,
                dtype={k: object for k, each in enumerate(numeric) if not each} or None,
                keep_default_na=False,
                na_values=[""],
                **_EXACT,
            )
        except (ValueError, OverflowError):
            return None


def _column(series: Any) -> Any:
    if series.dtype.kind in "if":
        return series.to_numpy()
    codes, values = pd.factorize(series)
    # A missing cell has the code -1, which picks the blank at the end.
    return Coded(codes, tidied([*values.tolist(), ""] if codes.min() < 0 else values.tolist()))
