"""The rows of a TNTP net file, under whatever header they have."""

import re
from collections import Counter
from typing import Any

from trafficeq.base.errors import InputError
from trafficeq.base.findings import OWN, READ, Findings
from trafficeq.base.ids import labels, objects
from trafficeq.base.wording import abbreviated_list, counted, quote_value
from trafficeq.formats.tntp.metadata import File
from trafficeq.formats.tntp.scanning import scan_rows
from trafficeq.tables.columns import END_NAMES, LINK_NAMES, Vocabulary, first_pair
from trafficeq.tables.table import Table

_NAMES = {
    "from": "init_node tail_node from_node from_node_id init tail from a_node anode",
    "to": "term_node head_node to_node to_node_id term head to b_node bnode",
    "capacity": LINK_NAMES["capacity"],
    "length": LINK_NAMES["length"],
    "free_flow_time": "free_flow_time freeflow_time ff_time fftt fft ftime fftime time t0",
    "alpha": "b alpha",
    "beta": "power beta",
    "speed": "speed_limit speed",
    "toll": LINK_NAMES["toll"],
    "type": "link_type type",
}
USUAL = list(_NAMES)
_VOCABULARY = Vocabulary(_NAMES)
_COMPOUND = [name.replace("_", " +") for name in " ".join(_NAMES.values()).split() if "_" in name]
_SPACED = re.compile(f"(?<!_)(?:{'|'.join(_COMPOUND)})")
_FIRST_ROW = re.compile(rb'^[^~\n]*?(?<![^\s"+-])\d', re.MULTILINE)
_UNIT = re.compile(r"\([^)]*\)|\[[^\]]*\]")
_CORE = 7  # the columns up to the power, which every net file has


def read_links(file: File, findings: Findings) -> Table:
    first_row = _FIRST_ROW.search(file.data, file.start)
    if first_row is None:
        raise InputError(f"{file.name} has no links. Check that it was copied in full.")
    body, first_line = file.data[first_row.start() :], file.line(first_row.start())
    if (plain := scan_rows(body)) is not None and plain[0].max() < 1e15:
        columns, lines = list(plain[0].T.copy()), plain[1].tolist()
        _check_whole(file, body, len(lines), findings)
    else:
        columns, lines = _read_cells(file, body, first_line, findings)
    header = _header(file.data[file.start : first_row.start()].decode().splitlines())
    header = _fitted(header, columns, file.name, findings)
    names = _column_names(header, len(columns), file.name, findings)
    _account(header, names, file.name, findings)
    return Table(
        file.name,
        len(lines),
        dict(zip(names, columns, strict=True)),
        lambda row: f"{file.name} line {first_line + lines[row]}",
        {name: name.removeprefix("extra.") for name in names} | {"alpha": "B", "beta": "power"},
        separator="\t" if b"," in body else ",",
    )


def _read_cells(
    file: File, body: bytes, first_line: int, findings: Findings
) -> tuple[list[Any], list[int]]:
    """Columns of text, and each row's line from 0."""
    lines = body.decode().replace(";", " ").replace('"', " ").split("\n")
    rows = [line.partition("~")[0].split() for line in lines]
    used = [k for k, cells in enumerate(rows) if cells]
    width = Counter(len(rows[k]) for k in used).most_common(1)[0][0]
    for k in [k for k in used if len(rows[k]) != width]:
        rows[k] = _between_tabs(lines[k], width)
    _check_whole(file, body, len(used), findings)
    if odd := [k for k in used if not rows[k]]:
        findings.error(
            f"A link's row does not have {width} cells like the others",
            "Fill in what is missing, or copy the file again if it is cut short.",
            (f"{file.name} line {first_line + k} has {quote_value(lines[k].strip())}" for k in odd),
            len(odd),
        )
        findings.raise_errors()
    return [objects(list(cells)) for cells in zip(*(rows[k] for k in used), strict=True)], used


def _between_tabs(line: str, width: int) -> list[str]:
    """Only tabs show where an empty cell is. No cells where the row does not fit even so."""
    cells = [cell.strip() for cell in line.partition("~")[0].lstrip().split("\t")]
    return cells[:width] if len(cells) >= width and not any(cells[width:]) else []


def _check_whole(file: File, body: bytes, count: int, findings: Findings) -> None:
    declared = file.number("NUMBER OF LINKS")
    if declared is not None and declared != count:
        cause = "It seems cut short: copy it again, or correct" if count < declared else "Correct"
        problem = f"{file.name} has {counted(count, 'link')}, but declares {declared:,.0f}"
        findings.error(problem, f"{cause} <NUMBER OF LINKS>.")
        if count < declared:
            findings.raise_errors()
    last = body[body.rfind(b"\n") + 1 :]
    if last.strip() and b";" not in last and b"~" not in last and body.count(b";") >= count - 1 > 1:
        problem = f"{file.name} ends in the middle of a row, so it seems cut short"
        findings.error(problem, "Copy it again, or end the row with a semicolon.")


def _header(lines: list[str]) -> list[str]:
    """The names in the last line above the rows that names columns, and is not a remark."""
    for line in reversed(lines):
        line = _UNIT.sub("", line).replace('"', "").strip("~; \t").lower()
        line = _SPACED.sub(lambda name: "_".join(name[0].split()), line)
        cells = line.split("\t") if "\t" in line else line.split()
        names = ["_".join(cell.split()) for cell in cells if cell.strip(". ")]
        if sum(_VOCABULARY.field(name) is not None for name in names) >= max(2, len(names) / 2):
            return names
    return []


def _fitted(header: list[str], columns: list[Any], source: str, findings: Findings) -> list[str]:
    """A name too many at the start, such as # or link, would shift every column."""
    if header[:1] == ["#"] and not _is_numbered(columns):
        header = header[1:]
    if (surplus := len(header) - len(columns)) <= 0:
        return header
    leading = next((k for k, name in enumerate(header) if _VOCABULARY.field(name)), 0)
    dropped = min(leading, surplus) if leading and not _is_numbered(columns) else 0
    surplus_names = abbreviated_list(map(repr, header[:dropped] + header[dropped + len(columns) :]))
    findings.doubt(
        f"The header of {source} names {len(header)} columns and its rows hold {len(columns)}, "
        f"so {surplus_names} was taken to have no column",
        "If another column is the missing one, take its name out of the header.",
    )
    return header[dropped:]


def _is_numbered(columns: list[Any]) -> bool:
    """Whether the rows start with a link's own id, and then its two nodes."""
    if len(columns) < 3:
        return False
    ids, tails, heads = (set(labels(each).tolist()) for each in columns[:3])
    return len(ids) == len(columns[0]) and len(tails & heads) >= len(heads) / 2


def _account(header: list[str], names: list[str], source: str, findings: Findings) -> None:
    for position, name in enumerate(names):
        title = header[position] if position < len(header) else None
        is_own = name.startswith("extra.") or name == "speed"
        if title is None or not (is_own or _VOCABULARY.field(title) == name):
            title = f"column {position + 1}"
        meaning = OWN if is_own else READ if title == name else f"{READ} as {name}"
        findings.taken_as(source, title, meaning)


def _column_names(header: list[str], width: int, source: str, findings: Findings) -> list[str]:
    written = [_VOCABULARY.field(name) or name for name in header]
    if len(written) < width == len(USUAL) and written == [n for n in USUAL if n in written]:
        written = []  # it lists some of the usual ten, in their order
    # Further along, such names are the user's own columns, or the b of the BPR curve.
    ends = first_pair(END_NAMES, header[:3])
    if ends and written and not {"from", "to"} & set(written):
        written[header.index(ends[0])], written[header.index(ends[1])] = "from", "to"
        findings.doubt(
            f"Each link of {source} was taken to run from {ends[0]!r} to {ends[1]!r}",
            "Name its nodes init_node and term_node in the ~ row to confirm that.",
        )
    names, assumed = [], []
    for position in range(width):
        name = written[position] if position < len(written) else None
        usual = USUAL[position] if position < len(USUAL) else None
        unclear = name is None or (position < _CORE and name not in USUAL)
        if unclear and usual and usual not in written:
            name = usual
            assumed.append(f"{position + 1} as {usual}")
        if name is None or name in names:
            name = f"column_{position + 1}"
        names.append(name if name in USUAL else f"extra.{name}")
    if assumed and header:
        findings.doubt(
            f"The header of {source} does not name every column, so their usual order was "
            f"assumed (column {abbreviated_list(assumed, 10)})",
            "Name the columns in the ~ row if that is wrong.",
        )
    if missing := [name for name in ("from", "to", "free_flow_time") if name not in names]:
        raise InputError(
            f"{source} has {width} columns, and none for {abbreviated_list(missing)}. A net file "
            "has init_node, term_node, capacity, length, free_flow_time, b and power, at least."
        )
    if absent := [name for name in ("alpha", "beta") if name not in names]:
        problem = (
            f"{source} has no column for {abbreviated_list(absent)}, so the BPR default was used"
        )
        findings.doubt(problem, "Add the columns b and power to set them.")
    return names
