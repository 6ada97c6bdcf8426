"""Read a table's cells as numbers, ids, flags and lists, and report those that are not."""

import json
import re
from collections.abc import Callable, Collection, Iterable, Iterator
from contextlib import suppress
from functools import cached_property
from types import NoneType
from typing import Any

import numpy as np

from trafficeq.base import limits
from trafficeq.base.arrays import Bools, Floats, Ints, Texts
from trafficeq.base.findings import Findings
from trafficeq.base.ids import (
    Coded,
    difference,
    encode,
    label,
    labels,
    likeness,
    locate,
    objects,
    twins,
)
from trafficeq.base.wording import abbreviated_list, quote_value, suggestion
from trafficeq.tables import cell_errors, numerals
from trafficeq.tables.numerals import Mark, Marks
from trafficeq.tables.table import IN_A_SHEET, Table

YES = {"true", "t", "yes", "y", "1", "wahr", "vrai", "verdadero", "waar", "vero"}
NO = {"false", "f", "no", "n", "0", "falsch", "faux", "falso", "onwaar", ""}
_COMMA_ZERO = re.compile(r"(?<=\d),00?$")  # 12,0 is 12 where decimals take a comma
_CODE = re.compile(r"\s*(0\d|\+)")  # such as 007, or a telephone number
_MARKED = " (ambiguous)"  # after a number whose decimal mark could not be settled
_AMBIGUOUS = "is ambiguous, as the mark may separate decimals or thousands"
_NOT_IDS = {list, dict, bool}
_PLAIN_REMEDY = "Write it without a thousands separator (1800), or with other than three decimals."
_TWIN_REMEDY = "Write the id the same way everywhere. In a spreadsheet, format its column as text."

# The column whose cell is shown beside a faulty row's place, or a function that words it.
Detail = str | Callable[[int], str] | None


class Cells:
    """Each method returns a harmless value for a bad cell, so that checking can go on."""

    def __init__(self, table: Table, findings: Findings, noun: str = "", key: str = "id") -> None:
        self.table, self.findings, self.noun, self.key = table, findings, noun, key
        self.given = table.given
        self.marks = Marks(table)

    def __len__(self) -> int:
        return len(self.table)

    def over(self, table: Table) -> "Cells":
        """The same cells under other names, without another search for the decimal mark."""
        other = Cells(table, self.findings, self.noun, self.key)
        other.marks = self.marks
        return other

    def only(self, rows: Bools) -> "Cells":
        return self.over(self.table.take(np.flatnonzero(rows)))

    def place(self, row: int) -> str:
        where = self.table.where(row)
        if not self.noun:
            return where
        name = label(self.table.columns[self.key][row]) if self.key in self.table else str(row + 1)
        return f"{where} ({self.noun} {name[:60]})" if name else where

    def error(self, faulty: Any, problem: str, remedy: str, detail: Detail = None) -> None:
        """Report the rows that `faulty` marks or lists, if there are any."""
        if len(rows := _rows(faulty)):
            self.findings.error(problem, remedy, self._cases(rows, detail), len(rows))

    def doubt(self, faulty: Any, problem: str, remedy: str, detail: Detail = None) -> None:
        if len(rows := _rows(faulty)):
            self.findings.doubt(problem, remedy, self._cases(rows, detail), len(rows))

    def has_columns(self, *names: str) -> bool:
        missing = [name for name in names if name not in self.table]
        if missing and len(self):
            found = (
                abbreviated_list(self.table.titles.values() or self.table.columns, 12)
                or "no fields"
            )
            self.findings.error(
                f"{self.table.source} has no {' and no '.join(map(repr, missing))}",
                f"It needs {', '.join(names)}, and has {found}.",
            )
        return not missing

    def numbers(
        self,
        name: str,
        *,
        signed: bool = False,
        positive: bool = False,
        endless: Any = False,
        dashes: bool = False,
    ) -> Floats:
        """NaN where blank or bad. Infinity passes only in the rows that `endless` marks.

        With `dashes`, a dash is 0.
        """
        if name not in self.table:
            return self._blank
        values, title = self._parse(name, dashes), repr(self.table.title(name))
        least = -limits.MAGNITUDE if signed else 1 / limits.MAGNITUDE if positive else 0
        if not len(values) or (least <= values.min() and values.max() <= limits.MAGNITUDE):
            return values
        huge = (np.abs(values) > limits.MAGNITUDE) & ~(np.isposinf(values) & endless)
        remedy = f"Give a finite number, up to {limits.MAGNITUDE:g}."
        self.error(huge, f"{title} is infinite or too large", remedy, name)
        low = (values < least) & ~huge
        if positive:
            self.error(low, f"{title} is not above zero", "Give a positive number.", name)
        else:
            self.error(low, f"{title} is negative", "Give a number that is zero or more.", name)
        return np.where(huge | low, np.nan, values)

    def with_plain_numbers(self, name: str) -> Any:
        """A user's own column, whose numbers can then be read without the rest of the table.

        Text and codes such as 007 stay as they are. A number that could be two is marked, so that
        it is refused wherever it is needed.
        """
        column = self.table[name]
        filled = column[self.given(name)].tolist()
        texts = [cell for cell in filled if type(cell) is str and numerals.is_number(cell)]
        words = sum(not numerals.is_number(cell) and not numerals.is_dash(cell) for cell in filled)
        if not texts or words > len(filled) / 2 or any(map(_CODE.match, texts)):
            return column
        mark = self.marks.of(texts)
        self._doubt_mark(name, mark)
        plain = {text: numerals.as_plain(text, mark.decimal) for text in texts}
        self.doubt(
            [row for row, cell in enumerate(column) if plain.get(cell) == ""],
            f"{self.table.title(name)!r} {_AMBIGUOUS}, so it is kept as text",
            _PLAIN_REMEDY,
            name,
        )
        plain = {text: number or text + _MARKED for text, number in plain.items()}
        return objects([plain.get(cell, cell) for cell in column.tolist()])

    def ids(self, name: str, *, required: bool = True) -> Coded:
        column, title = self.table.columns.get(name), repr(self.table.title(name))
        if column is None:
            column = Coded(np.zeros(len(self), np.intp), objects([""]))
        elif not isinstance(column, Coded) and column.dtype == object:
            kinds = set(map(type, column.tolist()))
            if kinds & {*_NOT_IDS, float, tuple, np.ndarray}:
                odd = np.array([_is_no_id(cell) for cell in column], bool)
                self.error(odd, f"{title} is not an id", "Give a number or a text.", name)
                column = objects([str(cell) if _is_no_id(cell) else cell for cell in column])
        coded = encode(column)
        self._check_ids(name, coded)
        if self.table.separator not in (",", IN_A_SHEET):
            coded = Coded(coded.codes, objects([_COMMA_ZERO.sub("", v) for v in coded.values]))
        if required and (blank := coded.values == "").any():
            self.error(blank[coded.codes], f"{title} is missing", "Fill it in, or remove the row.")
        return coded

    def references(self, name: str, known: dict[str, int], noun: str, remedy: str) -> Ints:
        """The position of each row's id among the `known`, or -1."""
        wanted = self.ids(name)
        found = locate(wanted, known)
        if len(found) and found.min() < 0:
            unknown = np.flatnonzero((found < 0) & (wanted.values != "")[wanted.codes])
            first = unknown[np.sort(np.unique(wanted.codes[unknown], return_index=True)[1])]
            title, twin = self.table.title(name), {likeness(each): each for each in known}

            def detail(row: int) -> str:
                return f"has {title} {quote_value(wanted[row])}{hint(wanted[row], known, twin)}"

            first = first[[not cell_errors.has_no_value(each) for each in wanted[first]]]
            has_twin = np.array([likeness(each) in twin for each in wanted[first]], bool)
            self.error(first[has_twin], f"Unknown {noun}", _TWIN_REMEDY, detail)
            self.error(first[~has_twin], f"Unknown {noun}", remedy, detail)
        return found

    def unique(self, ids: Texts, what: str, remedy: str) -> None:
        if len(set(ids.tolist())) == len(ids):
            return
        first: dict[str, int] = {}
        again = [k for k, each in enumerate(ids) if each and first.setdefault(each, k) != k]
        self.error(
            again,
            f"Repeated {what}",
            remedy,
            lambda row: f"repeats {quote_value(ids[row])} from {self.table.where(first[ids[row]])}",
        )

    def texts(self, name: str) -> Texts:
        if name not in self.table:
            return np.full(len(self), "", object)
        column = self.table[name]
        if column.dtype.kind in "fi":
            return encode(column)[:]
        cells = column.tolist()
        if set(map(type, cells)) <= {str}:
            return objects(list(map(str.strip, cells)))
        return objects([_as_text(cell) for cell in cells])

    def flags(self, name: str, default: bool) -> Bools:
        column = self.table.columns.get(name)
        if column is None:
            return np.full(len(self), default)
        if not isinstance(column, Coded) and column.dtype == bool:
            return column
        if set(map(type, cells := column[:].tolist())) <= {
            bool,
            NoneType,
        }:  # as a scenario leaves them
            return np.array([default if cell is None else cell for cell in cells], bool)
        words = [word.lower() for word in labels(column[:])]
        odd = [row for row, word in enumerate(words) if word not in YES and word not in NO]
        odd = self._without_cell_errors(name, np.array(odd, np.intp)).tolist()
        problem = f"{self.table.title(name)!r} is neither true nor false"
        self.error(odd, problem, "Write true or false, or 1 or 0.", name)
        return np.array([word in YES if word else default for word in words], bool)

    def lists(
        self, name: str, separators: str = ",;|", rows: Iterable[int] | None = None
    ) -> Iterator[tuple[int, list[Any]]]:
        """Each row that has a list, with its items. A cell holds JSON, or separated items."""
        column, split = self.table[name], re.compile(f"[{separators}]").split
        for row in np.flatnonzero(self.given(name)).tolist() if rows is None else rows:
            cell = unpacked(column[row])
            if isinstance(cell, str):
                cell = [item.strip() for item in split(cell.strip("[]")) if item.strip()]
            yield row, list(cell) if isinstance(cell, list | tuple | np.ndarray) else [cell]

    @cached_property
    def _blank(self) -> Floats:
        """Shared by all absent columns, which for a million pairs saves time and memory."""
        blank = np.full(len(self), np.nan)
        blank.flags.writeable = False
        return blank

    def _parse(self, name: str, dashes: bool) -> Floats:
        column = self.table[name]
        if column.dtype.kind in "fiu":
            return column.astype(np.float64, copy=False)
        given, values = self.given(name), np.full(len(column), np.nan)
        coded = self.table.columns[name]
        cells = (coded.values if isinstance(coded, Coded) else column[given]).tolist()
        mark = self.marks.of(cells)
        if isinstance(coded, Coded):
            values[:] = np.array(_as_numbers(cells, mark.decimal))[coded.codes]
        else:
            values[given] = _as_numbers(cells, mark.decimal)
        self._doubt_mark(name, mark)
        bad = np.flatnonzero(given & np.isnan(values))
        if dashes and len(bad):
            is_dash = np.array([numerals.is_dash(cell) for cell in column[bad]], bool)
            values[bad[is_dash]] = 0
            self.doubt(bad[is_dash], "A dash was taken as 0", "")
            bad = bad[~is_dash]
        if len(bad):
            self._refuse_as_numbers(name, self._without_cell_errors(name, bad))
        return values

    def _doubt_mark(self, name: str, mark: Mark) -> None:
        if mark.decimal and not mark.is_sure:
            self.doubt(
                [row for row, cell in enumerate(self.table[name]) if numerals.is_ambiguous(cell)],
                f"{self.table.title(name)!r} {_AMBIGUOUS}, and {mark.decimal!r} was taken as the "
                "decimal mark",
                _PLAIN_REMEDY,
                name,
            )

    def _refuse_as_numbers(self, name: str, rows: Ints) -> None:
        title = repr(self.table.title(name))
        cells = self.table[name][rows]
        ambiguous = np.array(
            [numerals.is_ambiguous(cell) or str(cell).endswith(_MARKED) for cell in cells], bool
        )
        remedy = "Write a plain number such as 12.5, with no unit."
        self.error(rows[~ambiguous], f"{title} is not a number", remedy, name)
        self.error(rows[ambiguous], f"{title} {_AMBIGUOUS}", _PLAIN_REMEDY, name)

    def _without_cell_errors(self, name: str, rows: Ints) -> Ints:
        """Report those of the rows that a spreadsheet left without a value, and return the rest."""
        title, cells = repr(self.table.title(name)), self.table.columns[name][rows]
        formula = np.array([cell_errors.is_uncomputed(cell) for cell in cells], bool)
        code = np.array([cell_errors.is_error_code(cell) for cell in cells], bool)
        self.error(
            rows[formula],
            f"{title} has no stored value",
            cell_errors.RECALCULATE,
            lambda row: (
                f"has the formula {quote_value(cell_errors.formula_of(self.table[name][row]))}"
            ),
        )
        remedy = "Mend the formula there, or type the value."
        self.error(rows[code], f"{title} holds a spreadsheet's error", remedy, name)
        return rows[~(formula | code)]

    def _check_ids(self, name: str, ids: Coded) -> None:
        """Any text passes for an id, so these would become nodes and links of their own."""
        distinct = ids.values.tolist()
        joined = "".join(distinct)
        if "#" in joined:
            marked = np.array([each[:1] == "#" for each in distinct], bool)
            self._without_cell_errors(name, np.flatnonzero(marked[ids.codes]))
        if "-" in joined:
            self.doubt(
                np.array(cell_errors.are_dates(distinct), bool)[ids.codes],
                f"{self.table.title(name)!r} holds a date, as a spreadsheet makes of 1-2",
                "Format the column as text, and type the id again.",
                name,
            )

    def _cases(self, rows: Ints, detail: Detail) -> Iterator[str]:
        for row in map(int, rows):
            if isinstance(detail, str):
                cell = self.table.columns[detail][row] if detail in self.table else None
                yield f"{self.place(row)} has {quote_value(cell)}"
            else:
                yield self.place(row) + (f" {detail(row)}" if detail else "")


def hint(name: str, known: Collection[str], twin: dict[str, str]) -> str:
    """Words to append about an unknown id. `twin` has the known ids by their likeness."""
    if (other := twin.get(likeness(name))) is not None:
        return f" (did you mean {other!r}, which differs only by {difference(name, other)}?)"
    return "" if name.isdigit() else suggestion(name, known)


def unpacked(cell: Any) -> Any:
    """The list or object that a cell spells in JSON; any other cell as it is."""
    if isinstance(cell, str) and cell[:1] in "[{":
        with suppress(ValueError, RecursionError):
            return json.loads(cell)
    return cell


def _as_numbers(cells: list[Any], mark: str | None) -> Any:
    if set(map(type, cells)) <= {int, float, np.float64, *([str] if mark == "." else [])}:
        with suppress(ValueError, OverflowError):
            return np.array(cells, np.float64)
    known = {text: numerals.to_number(text, mark) for text in {c for c in cells if type(c) is str}}
    return [known[c] if type(c) is str else numerals.to_number(c, mark) for c in cells]


def _rows(faulty: Any) -> Ints:
    faulty = np.asarray(faulty)
    return np.flatnonzero(faulty) if faulty.dtype == bool else faulty


def _is_no_id(cell: Any) -> bool:
    if isinstance(cell, float):
        return not np.isfinite(cell)
    return isinstance(cell, list | dict | bool | np.ndarray)


def _as_text(cell: Any) -> str:
    if isinstance(cell, list | dict | bool):
        return json.dumps(cell, ensure_ascii=False, default=str)
    return "" if cell is None or cell != cell else str(cell).strip()


def doubt_twins(
    ids: Collection[str],
    noun: str,
    findings: Findings,
    place: Callable[[str], str],
    matters: Callable[[list[str]], bool] = bool,
) -> None:
    """Warn of ids that are probably one to the user. `place` says where an id is first written."""
    groups = [group for group in twins(ids) if matters(group)]
    if groups:
        findings.doubt(
            f"Ids that look like one were taken as different {noun}",
            _TWIN_REMEDY,
            (
                f"{one!r} ({place(one)}) and {other!r} ({place(other)}) differ only by "
                f"{difference(one, other)}"
                for one, other, *_ in groups
            ),
            len(groups),
        )
