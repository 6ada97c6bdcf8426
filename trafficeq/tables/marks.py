"""Settle whether the mark in 1.800 or 1,800 separates decimals or thousands."""

import re
from functools import cached_property
from itertools import chain
from typing import Any, NamedTuple

from trafficeq.tables import numerals
from trafficeq.tables.table import Table, looks_like_ids

_HUNDREDS = re.compile(r"[1-9]\d\d")


class Mark(NamedTuple):
    decimal: str | None  # None where nothing settles it
    is_sure: bool = True


class Marks:
    """A column's own numbers are the best evidence, then the table's. Ids prove nothing."""

    def __init__(self, table: Table, *, one_quantity: bool = False) -> None:
        self.table, self.one_quantity = table, one_quantity

    def of(self, cells: list[Any]) -> Mark:
        texts = [cell for cell in cells if type(cell) is str]
        if not numerals.has_ambiguous(texts):
            return Mark(".")
        if mark := numerals.decimal_mark(texts):
            return Mark(mark)
        mark, separator = self._proved or self._hinted, self.table.separator
        twofold = [text for text in set(texts) if numerals.is_ambiguous(text)]
        has_commas = any("," in text for text in twofold)
        if mark is None and separator != ";" and not has_commas:
            mark = "."
        # A file with commas between its cells seldom has decimal commas, least of all beside 900.
        if mark is None and separator == "," and _has_hundreds(cells):
            return Mark(".", is_sure=False)
        if mark is None or (self._proved and self.one_quantity):
            return Mark(mark)
        # Whoever writes 1.800 for 1.8 writes 900.000 too, so beside a bare 900 it means 1800.
        is_padded = any(mark in text and text.endswith("0") for text in twofold)
        if is_padded and (self._has_hundreds if self.one_quantity else _has_hundreds(cells)):
            return Mark(mark if self._proved or separator == "," else None, is_sure=False)
        return Mark(
            mark, bool(self._proved) or (separator == "," and mark == "." and not has_commas)
        )

    @cached_property
    def _numeric(self) -> list[str]:
        keys, known = self.table.columns, self.table.numeric
        if known is None:
            return [key for key in keys if not looks_like_ids(key)]
        return [key for key in keys if key in known]

    @cached_property
    def _proved(self) -> str | None:
        return numerals.decimal_mark(chain(*map(self.table.__getitem__, self._numeric)))

    @cached_property
    def _hinted(self) -> str | None:
        return numerals.decimal_mark(chain(*map(self.table.__getitem__, self.table.columns)))

    @cached_property
    def _has_hundreds(self) -> bool:
        return any(_has_hundreds(self.table[key].tolist()) for key in self._numeric)


def _has_hundreds(cells: list[Any]) -> bool:
    return any(
        _HUNDREDS.fullmatch(cell)
        if type(cell) is str
        else type(cell) in (int, float) and cell >= 100
        for cell in cells
    )
