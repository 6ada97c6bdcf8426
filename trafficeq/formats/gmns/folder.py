"""A GMNS folder, whose every file is read or left out."""

from dataclasses import replace
from pathlib import Path

import numpy as np

from trafficeq.base.errors import InputError
from trafficeq.base.wording import abbreviated_list
from trafficeq.formats.context import LoadContext
from trafficeq.formats.gmns.sheet import Layout, Sheet
from trafficeq.tables.read_table import read_table
from trafficeq.tables.table import Table, empty_table

# The specification's words for a missing value are "" and NaN; its examples also use NULL.
_MISSING = ("NaN", "nan", "NULL")
_TABLES = (".csv", ".omx", ".yml", ".yaml", ".xlsx")
_SOURCE = "the folder"


class Folder:
    def __init__(self, path: Path, context: LoadContext) -> None:
        self.path, self.context = path, context
        self.options, self.findings = context.options, context.findings
        self._files = {each.name.lower(): each for each in sorted(path.iterdir())}
        self._meanings: dict[str, str] = {}
        self._sheets: list[Sheet] = []

    def find(self, name: str) -> Path | None:
        """The file of this name, in any case."""
        return self._files.get(name.lower())

    def means(self, name: str, meaning: str) -> None:
        """Say what became of a file, which then needs no warning."""
        self._meanings[name.lower()] = meaning

    def read(
        self, name: str, layout: Layout, meaning: str, noun: str = "", *, required: bool = False
    ) -> Sheet:
        """A table, with no rows where the file is absent. `noun` is what one row is."""
        if (path := self.find(name)) is None:
            if required:
                raise InputError(f"{self.path} has no {name}. GMNS needs node.csv and link.csv.")
            return Sheet(empty_table(name), layout, self.findings)
        self.means(name, meaning)
        table = read_table(path, layout.read, self.context)
        columns = {key: table[key] for key in table.columns}
        for key, column in columns.items():
            if key != "name" and not set(column.tolist()).isdisjoint(_MISSING):
                columns[key] = np.where(np.isin(column, _MISSING), "", column)
        return self.sheet(replace(table, columns=columns), layout, noun)

    def try_to_read(self, name: str, layout: Layout, meaning: str, noun: str = "") -> Sheet | None:
        """As `read`, for a table that the model can do without."""
        try:
            return self.read(name, layout, meaning, noun)
        except InputError as error:
            self.means(name, "not used; see the warning")
            self.findings.doubt(f"{name} was not used: {str(error).removesuffix('.')}", "")
            return None

    def sheet(self, table: Table, layout: Layout, noun: str = "") -> Sheet:
        self._sheets.append(sheet := Sheet(table, layout, self.findings, noun, f"{noun}_id"))
        return sheet

    def first_row(self, sheet: Sheet) -> Sheet:
        """A table of settings, as one row that is blank where there is none."""
        table = sheet.table
        if len(table) > 1:
            self.findings.doubt(f"Only the first row of {table.source} was used", "")
        elif not len(table):
            table = Table(table.source, 1, {}, lambda row: sheet.table.source)
        return Sheet(table.take(np.zeros(1, np.intp)), sheet.layout, self.findings)

    def account(self, *, complete: bool) -> None:
        """Where reading stopped early, the files that were not reached are not doubted."""
        for sheet in self._sheets:
            sheet.account()
        unused, opened = [], self.context.inputs
        for name, path in self._files.items():
            meaning = self._meanings.get(name, "the demand" if path.name in opened else "")
            if not meaning and name.endswith(_TABLES):
                unused.append(path.name)
            if meaning or (complete and path.is_file()):
                self.findings.taken_as(_SOURCE, path.name, meaning or "not used")
        if unused and complete:
            self.findings.doubt(
                f"Tables in the folder were not used: {abbreviated_list(unused, 12)}", ""
            )
