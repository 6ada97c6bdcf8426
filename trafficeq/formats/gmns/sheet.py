"""One table of a GMNS folder, whose every column is read, kept or left out."""

import re
from collections.abc import Collection, Mapping
from dataclasses import dataclass, field
from fnmatch import translate
from functools import cache
from typing import Any

import numpy as np

from trafficeq.base.arrays import Floats, Texts
from trafficeq.base.findings import LEFT_OUT, NOT_GIVEN, OWN, Findings
from trafficeq.base.ids import label
from trafficeq.base.wording import abbreviated_list
from trafficeq.tables.cells import Cells
from trafficeq.tables.columns import END_NAMES, Vocabulary, first_pair, misspelt, usual_field
from trafficeq.tables.table import Table
from trafficeq.validation.fields import EXTRA

_ENDS = ("from_node_id", "to_node_id")


@dataclass(frozen=True)
class Hint:
    """Words that make a column which is not read look as if it should count."""

    words: str  # a pattern for a run of whole words in its name
    advice: str
    unless: str = ""  # columns of which any one makes it a mere second figure
    neutral: str = "0 false no"  # values with which it would change nothing


@dataclass(frozen=True)
class Layout:
    read: Mapping[str, str]  # each column, and what it is taken to be
    units: Mapping[str, str] = field(default_factory=dict)  # a pattern for those in its header
    harmless: str = ""  # columns known to have no bearing on the answer; * is a wildcard
    hints: tuple[Hint, ...] = ()
    keeps: bool = False  # other columns stay with the model
    settings: bool = False  # any column that is not known may matter

    def hints_on(self, words: str) -> list[Hint]:
        return [hint for hint in self.hints if re.search(f"(^|_)({hint.words})(_|$)", words)]


class Sheet(Cells):
    """Columns go by their names in the layout, however their headers spell them."""

    def __init__(
        self, table: Table, layout: Layout, findings: Findings, noun: str = "", key: str = "id"
    ) -> None:
        self.layout = layout
        self.units: dict[str, str] = {}  # as headers state them
        self._meanings = dict(layout.read)
        self._vocabulary = Vocabulary(dict.fromkeys(layout.read, ""), loose=True)
        self._parsed: dict[tuple[Any, ...], Floats] = {}
        super().__init__(self._matched(table, findings), findings, noun, key)
        self.given = cache(self.table.given)

    def numbers(self, name: str, **limits: Any) -> Floats:
        """Parsed once and shared, so not to be written to."""
        if (key := (name, *limits.items())) not in self._parsed:
            self._parsed[key] = super().numbers(name, **limits)
        return self._parsed[key]

    def holds(self, name: str) -> bool:
        return name in self.table and bool(self.given(name).any())

    def first_of(self, *names: str) -> str:
        """The first of these columns that holds something, or else the last name."""
        return next(filter(self.holds, names), names[-1])

    def choose(self, *names: str) -> str:
        """As `first_of`, with a doubt if one of the other columns says otherwise."""
        chosen = self.first_of(*names)
        for other in (name for name in names if name != chosen and self.holds(name)):
            self.means(other, f"not used, as {self.table.title(chosen)} is used instead")
            self.doubt(
                self.given(other) & (self.table[other] != self.table[chosen]),
                f"{self.table.title(other)!r} differs from {self.table.title(chosen)!r}, which "
                "was used",
                "Remove the column that is wrong.",
                other,
            )
        return chosen

    def means(self, name: str, meaning: str) -> None:
        """Say what a column came to be, where the layout could not know."""
        self._meanings[name] = meaning

    def extras(self, used: Collection[str]) -> dict[str, Texts]:
        kept = (key for key in self.table.columns if key not in used and self.holds(key))
        return {EXTRA + self.table.title(key): self.table[key] for key in kept}

    def account(self) -> None:
        """Record every column, and doubt those that were not read but look as if they matter."""
        source, layout = self.table.source, self.layout
        for key in self.table.columns:
            if not self.holds(key):
                meaning = "blank"
            elif key in self._meanings:
                meaning = self._meanings[key]
                meaning += f" ({self.units[key]})" if key in self.units else ""
            else:
                meaning = OWN if layout.keeps else LEFT_OUT
                if not _matches(layout.harmless, key) and (advice := self._advice_on(key)):
                    meaning += "; see the warning"
                    problem = f"{source} has {self.table.title(key)!r}, which was not read"
                    self.findings.doubt(problem, advice)
            self.findings.taken_as(source, self.table.title(key) or "(no name)", meaning)
        # Of a setting, one spelling is enough.
        met = {layout.read.get(key) for key in self.table.columns if layout.settings}
        for name, meaning in layout.read.items() if len(self) and self.table.columns else ():
            if name not in self.table and meaning not in met:
                self.findings.taken_as(source, name, NOT_GIVEN)

    def _advice_on(self, key: str) -> str | None:
        """What to tell the user about a column that was not read, if anything."""
        layout, title = self.layout, self.table.title(key)
        meant, unit = self._vocabulary.with_unit(title) or ("", None)
        if meant and not self.holds(meant):
            return f"The unit {unit!r} is not understood: convert it, and name it {meant!r}."
        spaced = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", title).lower()
        words = "_".join(re.findall(r"[a-z]+|\d+", spaced))
        hints = layout.hints_on(words)
        # Those of delay functions differ by only a letter or a digit, and have their own hint.
        plain = [name for name in layout.read if not name.startswith(("vdf_", "conic_"))]
        close = misspelt(key, [name for name in plain if name not in self.table])
        if not hints and not close and _ENDS[0] in layout.read:
            hints = layout.hints_on(usual_field(title) or "")
        for hint in hints:
            values = {label(cell).lower() for cell in set(self.table[key].tolist())}
            if values <= {"", *hint.neutral.split()}:
                return None
            if not any(map(self.holds, hint.unless.split())):
                return hint.advice
        if close:
            return f"If it is meant as {close!r}, name it so."
        if layout.settings:
            return f"Those that are read are {abbreviated_list(layout.read)}."
        return None

    def _matched(self, table: Table, findings: Findings) -> Table:
        """Take "FreeSpeed" and "Free speed (mph)" for free_speed, where nothing else is that."""
        names: dict[str, str] = {}
        for key, (name, unit) in self._vocabulary.matches(table).items():
            if key in self.layout.read or name in names.values() or table.given(name).any():
                continue
            understood = unit is None or re.fullmatch(self.layout.units.get(name, "$^"), unit)
            if understood and table.given(key).any():
                names[key] = name
                self.units |= {name: unit} if unit else {}
        if _ENDS[0] in self.layout.read and {*table.columns, *names.values()}.isdisjoint(_ENDS):
            names.update(zip(first_pair(END_NAMES, table), _ENDS, strict=False))
        if not names:
            return table
        findings.doubt(
            f"Columns of {table.source} were recognised under other names, where trafficeq 1.0 "
            "ignored them",
            "Rename any that means something else.",
            [f"{table.title(key)!r} is {self.layout.read[name]}" for key, name in names.items()],
        )
        return table.without(*names.values()).renamed(names)


def first_given(*columns: Floats) -> Floats:
    """Row by row, the first number that is not blank."""
    merged = columns[0]
    for column in columns[1:]:
        merged = np.where(np.isnan(merged), column, merged)
    return merged


def _matches(patterns: str, key: str) -> bool:
    names = patterns.split()
    return key in names or any(re.match(translate(each), key) for each in names if "*" in each)
