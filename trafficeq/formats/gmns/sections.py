"""settings.yml, or a settings.csv with [sections], as a table for each section."""

import csv
import io
import re
from pathlib import Path
from typing import Any

from trafficeq.base.errors import InputError
from trafficeq.base.ids import objects
from trafficeq.tables.sources import Sources, check_file
from trafficeq.tables.table import Table, column_key

Record = dict[str, str]
_SECTION = re.compile(r"\[(\w+)\]")
_SECTION_LINE = re.compile(rb'^"?\[\w+\]"?([,;\t])', re.MULTILINE)
# The names that a settings.csv has for the sections of settings.yml.
_PLURALS = {
    "agent_type": "agents",
    "link_type": "link_types",
    "demand_period": "demand_periods",
    "demand_file_list": "demand_files",
}


def read_yaml(path: Path, sources: Sources) -> dict[str, Table]:
    check_file(path)
    is_blank = path.stat().st_size <= len("\r\n")
    document = {} if is_blank else _parsed(sources.utf8(path).decode(), path.name) or {}
    if not isinstance(document, dict):
        raise InputError(f"{path.name} holds no settings. Write lines like 'unit:', or remove it.")
    sections = {}
    for name, content in document.items():
        entries = content if isinstance(content, list) else [content]
        records = [_flat(each if isinstance(each, dict) else {name: each}) for each in entries]
        sections[column_key(name)] = _table(f"{path.name} {name}", records)
    return sections


def has_sections(path: Path) -> bool:
    try:
        with path.open("rb") as file:
            return _separator(file.read(4096)) is not None
    except OSError:
        return False  # and the table reader words the error


def read_sectioned(path: Path, sources: Sources) -> dict[str, Table]:
    """A row that starts with [name] is the header of the rows below it."""
    data = sources.utf8(path)
    rows = csv.reader(io.StringIO(data.decode(), newline=""), delimiter=_separator(data) or ",")
    found: dict[str, list[Record]] = {}
    header: list[str] = []
    records: list[Record] = []
    for first, *rest in ([cell.strip() for cell in row] for row in rows if row):
        if name := _SECTION.fullmatch(first):
            header, records = rest, found.setdefault(name[1].lower(), [])
        elif record := {key: cell for key, cell in zip(header, rest, strict=False) if key and cell}:
            records.append(record)
    return {
        _PLURALS.get(name, name): _table(f"{path.name} [{name}]", records)
        for name, records in found.items()
    }


def _separator(data: bytes) -> str | None:
    found = _SECTION_LINE.search(data.removeprefix(b"\xef\xbb\xbf"))
    return found[1].decode() if found else None


def _parsed(text: str, source: str) -> Any:
    import yaml

    class Loader(yaml.SafeLoader):
        def construct_mapping(self, node: Any, deep: bool = False) -> Any:
            """YAML readers differ on which of two equal keys counts."""
            seen = set()
            for key, _ in node.value if isinstance(node, yaml.MappingNode) else ():
                if isinstance(key.value, str) and key.value in seen:
                    problem = f"{key.value!r} is given twice"
                    raise yaml.MarkedYAMLError(problem=problem, problem_mark=key.start_mark)
                seen.add(key.value if isinstance(key.value, str) else None)
            return super().construct_mapping(node, deep)

    # Values stay text, or else the period 0600_0700 would be taken for an octal number.
    Loader.yaml_implicit_resolvers = {
        start: [each for each in resolvers if each[0].endswith((":null", ":merge"))]
        for start, resolvers in yaml.SafeLoader.yaml_implicit_resolvers.items()
    }
    try:
        return Loader(text).get_single_data()
    except (yaml.YAMLError, RecursionError, ValueError) as error:
        mark = getattr(error, "problem_mark", None)
        raise InputError(
            f"{source}{f' line {mark.line + 1}' if mark else ''} cannot be read as plain YAML "
            f"({getattr(error, 'problem', None) or 'it is damaged'}). Mend it, and indent with "
            "spaces, not tabs."
        ) from None


def _flat(entry: dict[Any, Any], prefix: str = "") -> Record:
    """Nothing that is read lies deeper than one level, so the rest is only noted as there."""
    record: Record = {}
    for key, value in entry.items():
        if isinstance(value, dict) and not prefix:
            record |= _flat(value, f"{key}.")
        elif isinstance(value, dict | list):
            plain = isinstance(value, list) and all(isinstance(item, str) for item in value)
            record[f"{prefix}{key}"] = ";".join(value) if plain else "..."
        else:
            record[f"{prefix}{key}"] = "" if value is None else str(value).strip()
    return record


def _table(source: str, records: list[Record]) -> Table:
    titles = {column_key(title): title for record in records for title in record}
    rows = [{column_key(title): cell for title, cell in record.items()} for record in records]
    columns = {key: objects([row.get(key, "") for row in rows]) for key in titles}
    return Table(source, len(rows), columns, lambda row: f"{source} entry {row + 1}", titles)
