"""The columns of a large, regular CSV file, by way of pandas."""

import io
import warnings
from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from trafficeq.formats.tables import tidied
from trafficeq.model.labels import Coded
from trafficeq.model.table import Table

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
    frame = _frame(data, separator, skip, amounts)
    if frame is not None:
        numeric = [each.kind in "if" for each in frame.dtypes]
        if numeric != amounts:  # text among the amounts must be reported as it was written
            frame = _frame(data, separator, skip, numeric)
    if frame is None:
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


def _frame(data: bytes, separator: str, skip: int, amounts: list[bool]) -> Any:
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", pd.errors.DtypeWarning)
        try:
            return pd.read_csv(
                io.BytesIO(data),
                sep=separator,
                header=None,
                skiprows=skip,
                skipinitialspace=True,
                dtype={k: "category" for k, amount in enumerate(amounts) if not amount},
                keep_default_na=False,
                na_values={k: [""] for k, amount in enumerate(amounts) if amount},
                **_EXACT,
            )
        except (ValueError, OverflowError):
            return None


def _column(series: Any) -> Any:
    if not isinstance(series.dtype, pd.CategoricalDtype):
        return series.to_numpy()
    # A missing cell has the code -1, which picks the blank at the end.
    codes = series.cat.codes.to_numpy()
    blank = [""] if len(codes) and codes.min() < 0 else []
    return Coded(codes, tidied([*series.cat.categories, *blank]))
