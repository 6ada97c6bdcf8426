"""Ids are labels: 7, 7.0 and "7" are one id, held as the text "7". "007" is another."""

import re
import unicodedata
from collections import defaultdict
from collections.abc import Collection, Iterable
from dataclasses import dataclass
from itertools import repeat
from typing import Any

import numpy as np

from trafficeq.base.arrays import Ints, Texts

DRAWN = "new-"  # starts the id of a road that was drawn in the editor
REVERSE = "_reverse"  # ends the id of an undirected link's second direction
# The forms that a spreadsheet or a column of floats gives to a whole number.
_WHOLE = re.compile(r"(-?(?:0|[1-9][0-9]*))\.0+")
_SCIENTIFIC = re.compile(r"[0-9](\.[0-9]+)?[eE]\+0*(1[0-4]|[0-9])")
_MAY_CHANGE = re.compile(r"[\s.+]")  # text without these is its own label
_LEADING_ZEROS = re.compile(r"(?<![\d.])0+(?=\d)")


def label(value: Any) -> str:
    """The canonical text of an id; "" for none."""
    if isinstance(value, str):
        text = value.strip()
        whole = text[-1:] == "0" and _WHOLE.fullmatch(text)
        if "+" in text and _SCIENTIFIC.fullmatch(text) and float(text).is_integer():
            return str(int(float(text)))
        return whole[1] if whole else text
    if isinstance(value, float | np.floating):
        return "" if value != value else str(int(value) if value.is_integer() else value)
    return "" if value is None else str(value)


def labels(values: Iterable[Any]) -> Texts:
    listed = values.tolist() if isinstance(values, np.ndarray) else list(values)
    kinds = set(map(type, listed))
    if kinds == {int}:
        return objects(list(map(str, listed)))
    if kinds == {str} and not _MAY_CHANGE.search("".join(listed)):
        return objects(listed)
    return objects([label(value) for value in listed])


def objects(values: list[Any]) -> Texts:
    """A one-dimensional array of the values, even where they are themselves lists."""
    return np.fromiter(values, object, len(values))


def twins(ids: Collection[str]) -> list[list[str]]:
    """The groups of ids that differ only by leading zeros, case or invisible characters."""
    joined = "\n".join(["", *ids])
    if joined.isascii() and "  " not in joined and "\t" not in joined:
        # All at once, which is far quicker than one by one.
        if "\n0" not in joined and joined.replace("\n", "").isdigit():
            return []
        if len(set(_LEADING_ZEROS.sub("", joined.lower()).split("\n"))) == len(ids) + 1:
            return []
    groups = defaultdict(list)
    for name in dict.fromkeys(ids):
        groups[likeness(name)].append(name)
    return [group for key, group in groups.items() if key and len(group) > 1]


def likeness(name: str) -> str:
    """What an id has in common with its twins."""
    return _LEADING_ZEROS.sub("", _as_seen(name).casefold())


def difference(name: str, twin: str) -> str:
    if _as_seen(name) == _as_seen(twin):
        return "spaces or invisible characters"
    return "case" if _as_seen(name).casefold() == _as_seen(twin).casefold() else "leading zeros"


def _as_seen(name: str) -> str:
    if not name.isascii():
        letters = unicodedata.normalize("NFKC", name)
        name = "".join(each for each in letters if unicodedata.category(each) != "Cf")
    return " ".join(name.split())


@dataclass(frozen=True, eq=False)
class Coded:
    """A long column with few distinct values: row k holds values[codes[k]]."""

    codes: Ints
    values: Texts

    def __len__(self) -> int:
        return len(self.codes)

    def __getitem__(self, rows: Any) -> Any:
        return self.values[self.codes[rows]]


def encode(column: Any) -> Coded:
    """A column of ids as canonical labels, doing the work once for each distinct id."""
    if isinstance(column, Coded):
        return Coded(column.codes, labels(column.values))
    if column.dtype.kind == "i" and len(column):
        low, high = int(column.min()), int(column.max())
        if low >= 0 and high < len(column):
            # Small whole numbers are their own codes, which saves a sort.
            return Coded(column, objects(list(map(str, range(high + 1)))))
    if column.dtype != object:
        distinct, codes = np.unique(column, return_inverse=True)
        return Coded(codes, labels(distinct.tolist()))
    values = column.tolist()
    code = {value: k for k, value in enumerate(dict.fromkeys(values))}
    return Coded(np.fromiter(map(code.__getitem__, values), np.intp, len(values)), labels(code))


def positions(ids: Texts) -> dict[str, int]:
    return dict(zip(ids.tolist(), range(len(ids)), strict=True))


def locate(wanted: Coded, position: dict[str, int]) -> Ints:
    """The position of each row's label, or -1."""
    found = map(position.get, wanted.values.tolist(), repeat(-1))
    return np.fromiter(found, np.intp, len(wanted.values))[wanted.codes]
