"""Which lookups of an OMX file name the zones of its rows and of its columns.

OMX allows any number of them, or none. One may belong to a single side, or group the zones.
"""

import re
from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from trafficeq.base.arrays import Texts
from trafficeq.base.errors import InputError
from trafficeq.base.findings import Findings
from trafficeq.base.ids import label, labels
from trafficeq.base.wording import abbreviated_list
from trafficeq.formats.demand.matrices import check_labels

SIDES = ("rows", "columns")
BY_POSITION = "1"  # chosen like a lookup, to number the zones from 1

# The specification has 0 and 1, and the OMX project's library for R writes the words.
_DIM = {"0": 0, "row": 0, "rows": 0, "1": 1, "col": 1, "column": 1, "columns": 1}
_ZONE_WORDS = re.compile(r"zones?|tazs?|nodes?|ids?|index|numbers?|num|no|labels?|[\W_]")
_NUMBER = re.compile(r"no([\W_]*(zones?|taz|from|to|\d+))?\.?")
_SIDE_WORDS = (r"o|orig|origins?|from|rows?", r"d|dest|destinations?|to|cols?|columns?")


@dataclass(frozen=True, eq=False)
class Lookup:
    name: str
    zones: Texts
    sides: tuple[int, ...]  # those that it may label
    is_measure: bool = False  # such as an area

    @property
    def names_zones(self) -> bool:
        return not self.is_measure and len(set(self.zones)) == len(self.zones)

    @property
    def repeats_a_zone(self) -> bool:
        """It repeats a label, yet by its name or its variety is no grouping into districts."""
        count, distinct = len(self.zones), len(set(self.zones))
        is_meant = self.bare_name == "" or distinct > 0.9 * count
        return not self.is_measure and distinct < count and is_meant

    @property
    def bare_name(self) -> str:
        return _ZONE_WORDS.sub("", self.name.lower())


@dataclass(frozen=True)
class Lookups:
    """Those of one file. `choice` is the user's, and `spelt` is all that stands before it."""

    file: str
    datasets: Mapping[str, Any]
    choice: str | None
    spelt: str
    findings: Findings

    def zones(self, shape: tuple[int, int]) -> tuple[Texts, Texts]:
        """The origins and the destinations."""
        known = [_read(name, each, shape) for name, each in self.datasets.items()]
        if self.choice is None:
            rows, columns = self._guessed(known, shape)
        else:
            rows, columns = self._chosen(self.choice, known, shape)
        names = dict(zip(SIDES, (rows.name, columns.name), strict=True))
        for each in known:
            used = [side for side in SIDES if names[side] == each.name]
            meaning = f"the zones of the {' and '.join(used)}" if used else "not read"
            self.findings.taken_as(self.file, f"lookup {each.name!r}", meaning)
        for each in (rows, columns):
            check_labels(each.zones, f"lookup {each.name!r} of {self.file}")
        return rows.zones, columns.zones

    def _chosen(self, choice: str, known: list[Lookup], shape: tuple[int, int]) -> list[Lookup]:
        names = [choice] if choice in self.datasets else choice.split(",", 1)
        by_name, found = {each.name: each for each in known}, []
        for side, name in enumerate((names[0].strip(), names[-1].strip())):
            lookup = by_name.get(name) or (_positions(shape, side) if name == BY_POSITION else None)
            if lookup is None:
                raise InputError(
                    f"{self.file} has no lookup {name!r}. After the @, write "
                    f"{abbreviated_list([*self.datasets, BY_POSITION], 12)}; the last numbers the "
                    "zones from 1."
                )
            if len(lookup.zones) != shape[side]:
                raise InputError(
                    f"Lookup {name!r} of {self.file} has {len(self.datasets[name]):,} labels, for "
                    f"{shape[side]:,} {SIDES[side]}. Give each side its own, as "
                    f"{self.spelt}@ROWS,COLUMNS."
                )
            found.append(lookup)
        return found

    def _guessed(self, known: list[Lookup], shape: tuple[int, int]) -> list[Lookup]:
        placed = _placed_by_name(known)
        options = [_options(placed, side) for side in (0, 1)]
        for side in (0, 1):
            if not options[side]:
                options[side] = [self._fallback(placed, options[1 - side], shape, side)]
        rows, columns = options[0][0], options[1][0]
        self._doubt_other_lookups(rows, columns, placed)
        is_by_name = any(each in placed and each not in known for each in (rows, columns))
        if is_by_name and not np.array_equal(rows.zones, columns.zones):
            self.findings.doubt(
                f"By their names, lookup {rows.name!r} of {self.file} was taken for its rows and "
                f"{columns.name!r} for its columns, where trafficeq 1.0 took one for both",
                f"Write {self._spelling(rows, columns)} to confirm that.",
            )
        return [rows, columns]

    def _fallback(
        self, known: list[Lookup], opposite: list[Lookup], shape: tuple[int, int], side: int
    ) -> Lookup:
        fitting = [each for each in known if side in each.sides]
        if faulty := [each for each in fitting if each.repeats_a_zone]:
            return faulty[0]  # whose repeated zone is then named
        is_square = shape[0] == shape[1]
        if is_square and opposite:
            if opposite[0].name in self.datasets and side not in opposite[0].sides:
                self.findings.doubt(
                    f"{self.file} has no lookup for its {SIDES[side]}, so they were taken to "
                    f"follow its {SIDES[1 - side]}",
                    f"Write {self._spelling(opposite[0], opposite[0])} to confirm that.",
                )
            return opposite[0]
        if not is_square or (known and not any(each.sides for each in known)):
            raise InputError(
                f"{self.file} is {shape[0]} by {shape[1]}, and no lookup fits its {SIDES[side]}. "
                f"Add one, or write {self.spelt}@{BY_POSITION} to number the zones from 1."
            )
        others = f" of zones, only {abbreviated_list(self.datasets)}" if known else ""
        self.findings.doubt(
            f"{self.file} has no lookup{others}, so its zones were numbered from 1 to {shape[0]:,}",
            f"Add a lookup if they have other ids, or write {self.spelt}@{BY_POSITION} to confirm.",
        )
        return _positions(shape, side)

    def _doubt_other_lookups(self, rows: Lookup, columns: Lookup, known: list[Lookup]) -> None:
        for side, chosen in enumerate((rows, columns)):
            others = [
                each.name
                for each in known
                if side in each.sides and (each.names_zones or each.repeats_a_zone)
                if not np.array_equal(each.zones, chosen.zones)
            ]
            if others:
                self.findings.doubt(
                    f"The {'zones' if rows.name == columns.name else SIDES[side]} of {self.file} "
                    f"were taken from lookup {chosen.name!r}, not {abbreviated_list(others)}",
                    f"Name the right one after an @, as in {self._spelling(rows, columns)}.",
                )

    def _spelling(self, rows: Lookup, columns: Lookup) -> str:
        return f"{self.spelt}@{','.join(dict.fromkeys((rows.name, columns.name)))}"


def _read(name: str, dataset: Any, shape: tuple[int, int]) -> Lookup:
    if len(dataset) not in shape:
        return Lookup(name, labels([]), ())  # unread, as it may be of any size
    values, stated = dataset[()], attribute(dataset, "DIM")
    sides = (0, 1) if stated is None else (_DIM.get(label(stated).lower()),)
    return Lookup(
        name,
        labels(map(_decoded, values.tolist())),
        tuple(side for side in (0, 1) if side in sides and len(values) == shape[side]),
        is_measure=values.dtype.kind == "f" and bool(np.any(values > np.floor(values))),
    )


def _placed_by_name(known: list[Lookup]) -> list[Lookup]:
    """Keep `origin` to the rows and `destination` to the columns, where the file has both."""
    named = {
        each: side
        for side, words in enumerate(_SIDE_WORDS)
        for each in known
        if side in each.sides and each.names_zones and re.fullmatch(words, each.bare_name)
    }
    if set(named.values()) != {0, 1}:
        return known
    return [
        replace(each, sides=(named[each],)) if each in named and len(each.sides) > 1 else each
        for each in known
    ]


def _options(known: list[Lookup], side: int) -> list[Lookup]:
    """The likeliest first: one named for zones or else for nodes, and one for this side alone."""

    def rank(lookup: Lookup) -> tuple[bool, bool, int, bool]:
        name = lookup.name.lower()
        # Visum calls its zone numbers NO. Of zone and zone_area, the plain name is the zones.
        for_zones = name.startswith(("zone", "taz")) or _NUMBER.fullmatch(name) is not None
        has_more = for_zones and lookup.bare_name != ""
        return not for_zones, not name.startswith("node"), len(lookup.sides), has_more

    return sorted((each for each in known if side in each.sides and each.names_zones), key=rank)


def _positions(shape: tuple[int, int], side: int) -> Lookup:
    return Lookup(BY_POSITION, labels(range(1, shape[side] + 1)), (side,))


def attribute(dataset: Any, name: str) -> Any:
    """One number or text, or None. R writes each as an array of one."""
    values = np.ravel(dataset.attrs.get(name))
    value = _decoded(values[0]) if len(values) else None
    return value if isinstance(value, str | np.number) else None


def _decoded(value: Any) -> Any:
    return value.decode(errors="replace") if isinstance(value, bytes) else value
