"""Visum's text matrices, which Vissim and SUMO use too: $O lists pairs, and $V is a square.

After the format code come a mode (if the code has an M), a time window and a factor (unless it
has an N), the trips, and perhaps $NAMES. Lines that start with * are comments.
"""

import math
import re
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from trafficeq.base.arrays import Floats, Ints
from trafficeq.base.errors import InputError
from trafficeq.base.findings import Findings
from trafficeq.base.ids import encode, label, labels, objects
from trafficeq.base.wording import counted, quote_value
from trafficeq.formats.demand.matrices import check_labels, check_zone_count, pair_table
from trafficeq.formats.demand.windows import Part, Window, read_window
from trafficeq.tables.numerals import float_or_nan
from trafficeq.tables.sources import Sources
from trafficeq.tables.table import Table

# Visum takes a zero for the letter O. R says that it rounded the trips, and D2 gives the decimals.
_CODE = re.compile(
    r"\$(?P<form>[VO0EST])(?P<flags>[MNR]*)(?:\s*;\s*[A-Z]\d*)*[\s;]*", re.IGNORECASE
)
_UNREAD = re.compile(r"\$VISION\b|[\0-\x08]+\$B[IKL]")  # network or demand files; binary matrices
_COMMENT = re.compile(rb"^[ \t]*\*.*", re.MULTILINE)
_NUMBERS = re.compile(r"[\d.,]+(?:[\s;]+[\d.,]+){2,}")
_DECIMAL_COMMA = re.compile(r"-?\d+,\d+")
_THOUSANDS = re.compile(r"-?[1-9]\d{0,2},\d{3}")
_SAVE_AS = "Save the matrix from Visum in format $O or $V, or as OMX."


@dataclass
class _Lines:
    """The lines of a file that hold something, which are taken from the top."""

    source: str
    texts: list[str]
    numbers: Ints
    taken: int = 0

    def place(self, line: int) -> str:
        return f"{self.source} line {self.numbers[line]}"

    def take(self, what: str, size: int | None = None, remedy: str = "") -> list[str]:
        if self.taken == len(self.texts):
            raise InputError(f"{self.source} ends before {what}. Check that it was copied in full.")
        self.taken += 1
        words = self.texts[self.taken - 1].split()
        if size not in (None, len(words)):
            raise self.fault(what, remedy)
        return words

    def fault(self, what: str, remedy: str, line: int | None = None) -> InputError:
        line = self.taken - 1 if line is None else line
        found = quote_value(" ".join(self.texts[line].split()))
        return InputError(f"{self.place(line)} has {found} in place of {what}. {remedy}")

    def rest(self) -> tuple[list[str], Ints]:
        """The words that are left, and how many each line has."""
        texts = self.texts[self.taken :]
        return " ".join(texts).split(), np.fromiter(map(len, map(str.split, texts)), np.intp)


def is_visum(start: str) -> bool:
    lines = (line.strip() for line in start.lstrip("\ufeff").splitlines())
    first = next((line for line in lines if line and line[0] != "*"), "")
    return bool(_CODE.fullmatch(first) or _UNREAD.match(first))


def read_visum(path: Path, classes: list[str], vehicles: str | None, sources: Sources) -> Part:
    """`vehicles` is the class that the user gave the file to, which goes before its mode."""
    source, findings = path.name, sources.findings
    code, lines = _split(path, sources)
    is_square, flags = code["form"].upper() == "V", code["flags"].upper()
    layout = "a square matrix, with origins down" if is_square else "a list of pairs"
    findings.taken_as(source, f"format {code[0]}", layout)
    mode, window, factor = None, None, 1.0
    if "M" in flags:
        [mode] = lines.take("a mode", 1, "Add one, or take the M out of the first line.")
    if "N" not in flags:
        window, factor = _window(lines, findings), _factor(lines, findings)
    has_three_decimals = code[0].upper().rstrip("; \t").endswith("D3")
    pairs = (_square if is_square else _listed)(lines, has_three_decimals, findings)
    with np.errstate(over="ignore", invalid="ignore"):  # which validation then names
        pairs = pairs.with_columns({"trips": pairs["trips"] * factor})
    if mode is not None:  # Visum's number for it, or SUMO's vehicle type
        own = next((each for each in classes if each.lower() == mode.lower()), None)
        if own and vehicles and own != label(vehicles):
            findings.doubt(
                f"{source} says that its mode is {own}, but is given as the demand of {vehicles}",
                "Check that it is the right file.",
            )
        vehicles = vehicles or own
        meaning = f"class {vehicles}" if vehicles else "left out, as no class has that name"
        findings.taken_as(source, f"mode {mode}", meaning)
    return Part(pairs, vehicles, window=window)


def _split(path: Path, sources: Sources) -> tuple[re.Match[str], _Lines]:
    """The format code, and the lines from there to any $NAMES."""
    source, texts = path.name, _without_comments(path, sources)
    first, *parts = [k for k, line in enumerate(texts) if line[:1] == "$"] or [0]
    code, end = _CODE.fullmatch(texts[first]), min(parts, default=len(texts))
    if code is None or code["form"].upper() in "EST":
        raise InputError(f"{source} is in Visum's format {quote_value(texts[first])}. {_SAVE_AS}")
    for k, line in enumerate(texts[end:], end):
        if line.upper().rstrip(";") == "$NAMES":
            sources.findings.taken_as(source, "$NAMES", "left out, as zones go by their numbers")
        elif line[:1] == "$" or _NUMBERS.fullmatch(line):
            raise InputError(
                f"{source} line {k + 1} has {quote_value(line)} after the end of the matrix. "
                "Give each matrix its own file, with all its trips before $NAMES."
            )
    body = [line.replace(";", " ").strip() for line in texts[first + 1 : end]]
    numbers = np.flatnonzero(np.fromiter(map(bool, body), bool)) + first + 2
    return code, _Lines(source, list(filter(None, body)), numbers)


def _without_comments(path: Path, sources: Sources) -> list[str]:
    """Every line of the file, with each comment left blank."""

    def blanked(data: bytes) -> bytes:
        lines = data.removesuffix(b"\x1a").replace(b"\r\n", b"\n").replace(b"\r", b"\n")
        return _COMMENT.sub(b"", lines)

    data = sources.raw(path)
    if _UNREAD.match(data[:20].decode("utf-8-sig", "ignore")):
        raise InputError(f"{path.name} is from Visum, but is no text matrix. {_SAVE_AS}")
    # Visum writes comments and names in a Windows code page, which then needs no warning.
    if b"\0" in data or not (text := blanked(data)).partition(b"$NAMES")[0].isascii():
        text = blanked(sources.utf8(path))
    return list(map(str.strip, text.decode(errors="replace").split("\n")))


def _window(lines: _Lines, findings: Findings) -> Window | None:
    remedy = "Put a line such as 7.00 8.00 there, and then one with the factor, such as 1.00."
    times = lines.take("a time window", 2, remedy)
    window = read_window(*times)
    if window is None and times != ["-", "-"]:
        findings.doubt(
            f"{lines.place(lines.taken - 1)} has the time window {quote_value(' '.join(times))}, "
            "which is unclear and was not used",
            "Write hours and minutes, as 7.00 8.30 for an hour and a half.",
        )
    if window is not None and window.start == window.end:
        window = None  # 0.00 0.00, like - -, is what Visum writes for none
    findings.taken_as(lines.source, "time window", str(window or "none"))
    return window


def _factor(lines: _Lines, findings: Findings) -> float:
    remedy = "Put the number to multiply by there, which is 1.00 if the trips are as written."
    [word] = lines.take("a factor", 1, remedy)
    factor = float_or_nan(word if _THOUSANDS.fullmatch(word) else word.replace(",", "."))
    if not 0 <= factor < math.inf:
        raise lines.fault("a factor", remedy)
    findings.taken_as(lines.source, "factor", f"trips are multiplied by {factor:.15g}")
    return factor


def _listed(lines: _Lines, has_three_decimals: bool, findings: Findings) -> Table:
    words, counts = lines.rest()
    if len(odd := np.flatnonzero(counts != 3)):
        what, remedy = "an origin, a destination and trips", "Put spaces between the three."
        raise lines.fault(what, f"{remedy} Start a comment with *.", lines.taken + int(odd[0]))
    line = lines.taken + np.arange(len(counts))
    trips = _trips(words[2::3], line, lines, has_three_decimals, findings)
    ends = {"origin": encode(objects(words[0::3])), "destination": encode(objects(words[1::3]))}
    place = replace(lines, texts=[]).place  # so that the table does not keep the text alive
    table = Table(lines.source, len(trips), {**ends, "trips": trips}, lambda row: place(line[row]))
    return table.take(np.flatnonzero(trips))


def _square(lines: _Lines, has_three_decimals: bool, findings: Findings) -> Table:
    names = _zones(lines)
    zones, size = labels(names), len(names)
    check_labels(zones, lines.source)
    words, counts = lines.rest()
    # Every row starts a line, which shows where a value is missing or one too many.
    broken = np.flatnonzero(~np.isin(size * np.arange(1, size + 1), np.cumsum(counts)))
    if len(words) != size * size:
        where = f", first in the row of zone {zones[broken[0]]}" if len(broken) else ""
        raise InputError(
            f"{lines.source} has {len(words):,} values where {counted(size, 'zone')} need "
            f"{size * size:,}{where}. Check that it is whole, and write 0 for no trips."
        )
    if len(broken):
        problem = (
            f"The row of zone {zones[broken[0]]} in {lines.source} ends in the midst of a line"
        )
        findings.doubt(problem, f"Check that each row has {size:,} values.")
    line = lines.taken + np.repeat(np.arange(len(counts)), counts)
    trips = _trips(words, line, lines, has_three_decimals, findings)
    cells = np.flatnonzero(trips)
    return pair_table(lines.source, zones, zones, cells // size, cells % size, trips[cells])


def _zones(lines: _Lines) -> list[str]:
    what, remedy = "the number of zones", "Put it on a line of its own, before the zones' numbers."
    [word] = lines.take(what, 1, remedy)
    if not re.fullmatch(r"0*[1-9][0-9]{0,11}", word):
        raise lines.fault(what, remedy)
    size, names = int(word), list[str]()
    check_zone_count(lines.source, size)
    while len(names) < size:
        names += lines.take("the last zone's number")
    if len(names) > size:
        raise lines.fault(f"the last of {counted(size, 'zone')}", "Correct the list, or its count.")
    return names


def _trips(
    words: list[str], line: Ints, lines: _Lines, has_three_decimals: bool, findings: Findings
) -> Floats:
    """The format has no mark for thousands, so 1.500 is one and a half."""
    try:
        trips = np.array(words, np.float64)
    except ValueError:
        distinct = set(words)
        commas = _has_decimal_commas(distinct, has_three_decimals)
        known = {
            word: float_or_nan(word.replace(",", ".") if commas else word) for word in distinct
        }
        trips = np.fromiter(map((known | {"-": 0.0}).__getitem__, words), np.float64)
        if commas:
            findings.taken_as(lines.source, "comma", "the decimal mark")
        if blanks := words.count("-"):
            problem = f"{lines.source} has {counted(blanks, 'blank cell')} (-), taken as 0 trips"
            findings.doubt(problem, "")
    if len(bad := np.flatnonzero(np.isnan(trips))):
        raise InputError(
            f"{lines.place(line[bad[0]])} has {quote_value(words[bad[0]])} for trips. "
            "Write a plain number, such as 1500 or 1.5."
        )
    return trips


def _has_decimal_commas(words: set[str], has_three_decimals: bool) -> bool:
    """Not if 1,500 could be fifteen hundred."""
    marked = [word for word in words if "," in word or "." in word]
    if not marked or not all(map(_DECIMAL_COMMA.fullmatch, marked)):
        return False
    return has_three_decimals or not all(map(_THOUSANDS.fullmatch, marked))
