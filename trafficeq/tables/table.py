"""A table as it was read: unchecked columns, and where each row came from."""

from __future__ import annotations

import re
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from functools import lru_cache
from typing import Any

import numpy as np

from trafficeq.base.arrays import Bools, Ints
from trafficeq.base.ids import Coded

IN_A_SHEET = ""  # the separator of a table that comes from a workbook
_ID_COLUMN = re.compile(r"(.*_)?(id|name|type|node|link|zone|taz|from|to|origin|destination)")
_INVISIBLE = dict.fromkeys(map(ord, "\u200b\u200c\u200d\u200e\u200f\u2060\ufeff\xad"))


@dataclass(frozen=True, eq=False)
class Table:
    """A column is `Coded`, an array of numbers (NaN is blank), or one of objects (None or "")."""

    source: str  # "links.csv"
    size: int
    columns: Mapping[str, Any]
    where: Callable[[int], str]  # a row's place: "links.csv line 5"
    titles: Mapping[str, str] = field(default_factory=dict)  # column names as they were written
    separator: str = ","  # between cells; it hints at the decimal mark
    above: tuple[tuple[str, ...], ...] = ()  # the rows of any title or banner
    written: frozenset[str] = frozenset()  # the titles that the user wrote, and no reader made up
    units: Mapping[str, str] = field(default_factory=dict)  # those that a field's title states
    numeric: frozenset[str] | None = None  # the columns meant for numbers, once that is known

    def __getstate__(self) -> dict[str, Any]:
        """With its places spelled out, as a cluster's workers cannot be sent a function."""
        return vars(self) | {"where": list(map(self.where, range(self.size))).__getitem__}

    def __len__(self) -> int:
        return self.size

    def __contains__(self, name: object) -> bool:
        return name in self.columns

    def __getitem__(self, name: str) -> Any:
        """The column as a plain array; all blank where there is none."""
        column = self.columns.get(name)
        return np.full(self.size, None, object) if column is None else column[:]

    def title(self, name: str) -> str:
        return self.titles.get(name, name)

    def given(self, name: str) -> Bools:
        """Which cells of the column are not blank."""
        column = self.columns.get(name)
        if column is None:
            return np.zeros(self.size, bool)
        if not isinstance(column, Coded):
            return _given(column)
        filled = _given(column.values)
        return np.ones(self.size, bool) if filled.all() else filled[column.codes]

    def with_columns(self, columns: Mapping[str, Any]) -> Table:
        return replace(self, columns={**self.columns, **columns})

    def without(self, *names: str) -> Table:
        return replace(self, columns={k: v for k, v in self.columns.items() if k not in names})

    def renamed(self, keys: Mapping[str, str]) -> Table:
        """The columns under other keys, with the titles that they had."""
        columns = {keys.get(key, key): column for key, column in self.columns.items()}
        titles = {new: self.title(old) for old, new in keys.items()}
        return replace(self, columns=columns, titles={**self.titles, **titles})

    def retitled(self, **titles: str) -> Table:
        return replace(self, titles={**self.titles, **titles})

    def take(self, rows: Ints) -> Table:
        columns = {name: column[rows] for name, column in self.columns.items()}
        return replace(
            self, size=len(rows), columns=columns, where=lambda row: self.where(int(rows[row]))
        )

    def followed_by(self, other: Table) -> Table:
        names = {**self.columns, **other.columns}
        return replace(
            self,
            size=self.size + other.size,
            columns={name: _joined(self[name], other[name]) for name in names},
            where=lambda row: self.where(row) if row < self.size else other.where(row - self.size),
        )


def empty_table(source: str = "") -> Table:
    return Table(source, 0, {}, lambda row: source)


def as_objects(column: Any) -> Any:
    """A writable column that can hold anything, with None where a number was blank."""
    cells = column.astype(object)
    if column.dtype.kind == "f":
        cells[np.isnan(column)] = None
    return cells


def _joined(first: Any, second: Any) -> Any:
    if first.dtype != second.dtype:
        first, second = as_objects(first), as_objects(second)
    return np.concatenate([first, second])


def _given(column: Any) -> Bools:
    if column.dtype != object:
        return column == column
    cells = column.tolist()
    if (kinds := set(map(type, cells))) <= {str, np.str_}:
        return column != ""
    if kinds == {type(None)}:
        return np.zeros(len(cells), bool)
    return np.array([cell != "" if type(cell) is str else cell is not None for cell in cells], bool)


def looks_like_ids(key: str) -> bool:
    """For use before a table's columns have been matched to fields."""
    return _ID_COLUMN.fullmatch(key) is not None


def column_key(title: object) -> str:
    """The header Free flow time as free_flow_time."""
    return _key_of(str(title))


@lru_cache(maxsize=4096)  # the search for a header asks for the same cells again and again
def _key_of(title: str) -> str:
    return re.sub(r"[\s-]+", "_", title.translate(_INVISIBLE).strip().lower())
