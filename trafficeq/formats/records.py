"""The numbers, file names and lists of objects in a study's JSON file."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

from trafficeq.base.errors import InputError
from trafficeq.base.findings import Findings
from trafficeq.base.wording import quote_value
from trafficeq.tables.sources import split_part
from trafficeq.validation.settings import as_cells, check_keys

Record = Mapping[str, Any]


class RecordReader:
    """Each method returns a harmless value for a fault, so that all faults are found at once."""

    def __init__(self, findings: Findings) -> None:
        self.findings = findings

    def number(self, record: Record, key: str, place: str, **checks: bool) -> float:
        if record.get(key) in (None, ""):
            self.findings.error(f"{place} has no {key!r}", "Give it: none is assumed.")
        cells = as_cells({key: record.get(key)}, place, self.findings)
        return float(cells.numbers(key, **checks)[0])

    def file(self, entry: Record, key: str, place: str, folder: Path, remedy: str) -> Path:
        if isinstance(name := entry.get(key), str) and name.strip() and "\0" not in name:
            return split_part(name, folder)[0]
        problem = f"{place} has {quote_value(name)} for {key!r}"
        self.findings.error(problem, remedy)
        return folder

    def entries(
        self, document: Record, key: str, source: str, keys: tuple[str, ...]
    ) -> list[tuple[str, Record]]:
        listed = [] if document.get(key) is None else document[key]
        if not isinstance(listed, list) or not all(isinstance(each, Mapping) for each in listed):
            raise InputError(
                f"{source} has {quote_value(listed)} for {key!r}. Give a list of objects, each "
                f"with {', '.join(keys[:-1])}."
            )
        entries = [(f"{source} {key}[{k}]", each) for k, each in enumerate(listed)]
        for place, entry in entries:
            check_keys(entry, keys, place, self.findings, strict=True)
        return entries
