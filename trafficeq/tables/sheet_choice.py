"""Choose the sheet of a workbook that holds a table."""

from collections.abc import Callable, Collection

from trafficeq.base.errors import InputError
from trafficeq.base.findings import Findings
from trafficeq.base.wording import abbreviated_list
from trafficeq.tables.header import (
    ROWS_SAMPLED,
    Row,
    header_position,
    heads_matrix,
    matches,
    may_be_matrix,
)
from trafficeq.tables.table import column_key


class Sheets:
    """A workbook's sheets, of which only as many are read as the choice needs."""

    def __init__(
        self, file: str, names: list[str], hidden: set[str], rows: Callable[[str], list[Row]]
    ) -> None:
        self.file, self.names, self.hidden, self.rows = file, names, hidden, rows

    def named(self, wanted: str) -> str:
        if found := self._called(wanted, self.names):
            return found[0]
        raise self._refusal(f"no sheet {wanted!r}")

    def best(self, role: str, expect: Collection[str], findings: Findings) -> str:
        """The sheet named after the table, or the only one that fits; in view before hidden."""
        visible = [name for name in self.names if name not in self.hidden]
        if found := self._called(role, visible):
            return found[0]
        filled = self._filled()
        if len(filled) == 1 and filled[0] in visible:
            return filled[0]
        in_view = [name for name in filled if name in visible]
        found = (
            self._fitting(in_view, expect)
            or self._called(role, filled)
            or self._fitting(filled, expect)
            or in_view
            or filled
        )
        if len(found) != 1:
            raise self._refusal("several sheets")
        others = abbreviated_list(self._shown(name) for name in filled if name != found[0])
        state = ", which is hidden," * (found[0] in self.hidden)
        findings.doubt(
            f"Sheet {found[0]!r} of {self.file}{state} was read"
            + (others and f", and not {others}"),
            f"Write {self.file}#SHEET to choose one.",
        )
        return found[0]

    def _fitting(self, names: list[str], expect: Collection[str]) -> list[str]:
        lists, matrices = [], []
        for name in names:
            if sample := [cells for _, cells in self.rows(name)[:ROWS_SAMPLED]]:
                first = header_position(self.rows(name), expect)
                lists += [name] * (matches(sample[first], expect) >= 3)
                matrices += [name] * (may_be_matrix(expect) and heads_matrix(sample, first))
        return lists or matrices

    def _called(self, wanted: str, names: list[str]) -> list[str]:
        return [name for name in names if column_key(name) == column_key(wanted)]

    def _filled(self) -> list[str]:
        return [name for name in self.names if self.rows(name)] or self.names[:1]

    def _shown(self, name: str) -> str:
        return name + " (hidden)" * (name in self.hidden)

    def _refusal(self, has: str) -> InputError:
        choices = abbreviated_list(map(self._shown, self._filled()), 12)
        return InputError(f"{self.file} has {has}. Write {self.file}#SHEET, with one of {choices}.")
