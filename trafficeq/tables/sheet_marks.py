"""What a sheet's XML says beyond its values, and openpyxl's quick reader leaves out."""

import re
from dataclasses import dataclass
from xml.etree import ElementTree
from zipfile import ZipFile

_MERGED = re.compile(rb"<(?:\w+:)?mergeCell\s+ref=[\"']([A-Z]+\d+:[A-Z]+\d+)")
_HIDDEN_ROW = re.compile(rb"<(?:\w+:)?row\s[^>]*\bhidden=[\"'](?:1|true)[^>]*")
_ROW_NUMBER = re.compile(rb"\sr=[\"'](\d+)")
_FORMULA = re.compile(rb"<(?:\w+:)?f[\s>]")


@dataclass(frozen=True)
class Marks:
    merged: list[str]  # ranges such as F2:F3
    hidden_rows: set[int]
    uncomputed: dict[tuple[int, int], str]  # formulas without a value, by row and column from 1
    doubtful_zeros: int  # formulas whose stored 0 may be a stand-in


def read_marks(archive: ZipFile, sheet: str) -> Marks:
    book, path = _locate(archive, sheet)
    data = archive.read(path)
    rows = _HIDDEN_ROW.findall(data) if b"hidden=" in data else []
    hidden = {int(found[1]) for row in rows if (found := _ROW_NUMBER.search(row))}
    merged = [each.decode() for each in _MERGED.findall(data)] if b"mergeCell" in data else []
    formulas = _formulas(data) if _FORMULA.search(data) else {}
    uncomputed = {place: text for place, (text, value) in formulas.items() if value is None}
    # A program that cannot calculate stores 0 for every formula, and asks for that to be done.
    settings = book.find("{*}calcPr")
    is_stale = settings is not None and settings.get("fullCalcOnLoad") in ("1", "true")
    zeros = {
        place: text for place, (text, value) in formulas.items() if is_stale and value in ("0", "")
    }
    if len(zeros) + len(uncomputed) == len(formulas):
        return Marks(merged, hidden, uncomputed | zeros, 0)
    return Marks(merged, hidden, uncomputed, len(zeros))


def _locate(archive: ZipFile, sheet: str) -> tuple[ElementTree.Element, str]:
    """The workbook's own XML, and the path of the sheet's."""
    relations = ElementTree.fromstring(archive.read("_rels/.rels"))
    main = next(each for each in relations if each.attrib["Type"].endswith("/officeDocument"))
    folder, slash, name = main.attrib["Target"].lstrip("/").rpartition("/")
    book = ElementTree.fromstring(archive.read(folder + slash + name))
    entry = next(each for each in book.iterfind(".//{*}sheet") if each.get("name") == sheet)
    key = next(value for name, value in entry.items() if name.endswith("}id"))
    relations = ElementTree.fromstring(archive.read(f"{folder}{slash}_rels/{name}.rels"))
    target = next(each.attrib["Target"] for each in relations if each.get("Id") == key)
    return book, target[1:] if target.startswith("/") else folder + slash + target


def _formulas(data: bytes) -> dict[tuple[int, int], tuple[str, str | None]]:
    """Each formula and its stored value, which is "" where it gave an empty text."""
    from openpyxl.utils import coordinate_to_tuple

    found, line = {}, 0
    for row in ElementTree.fromstring(data).iterfind("{*}sheetData/{*}row"):
        line, column = int(row.get("r", line + 1)), 0
        for cell in row:
            column = coordinate_to_tuple(cell.attrib["r"])[1] if cell.get("r") else column + 1
            if (formula := cell.findtext("{*}f")) is not None:
                value = cell.findtext("{*}v")
                is_text = cell.get("t") in ("str", "inlineStr")
                found[line, column] = "=" + formula, value or ("" if is_text else None)
    return found
