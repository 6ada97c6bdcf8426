"""The names that people give to columns, and the matcher that every reader finds them with.

A name that one format has always read may be a user's own column in another, and must stay so. So
each format builds its `Vocabulary` from the names that it reads, and warns of the other usual ones.
"""

import re
from collections.abc import Container, Iterable, Iterator, Mapping
from functools import cache
from typing import NamedTuple

from trafficeq.base.errors import InputError
from trafficeq.base.units import split_unit
from trafficeq.base.wording import abbreviated_list, suggestion
from trafficeq.tables.table import Table, column_key

# Where a table has several of a field's names, the first counts.
LINK_NAMES = {
    "id": "link_id id linkid road_id edge_id",
    "direction": "direction dir oneway one_way directed two_way twoway",
    "name": "name street street_name road_name st_name",
    "type": "link_type road_type highway fclass facility_type type road_class class",
    "length": "length distance len dist",
    "free_speed": "free_speed free_flow_speed speed ff_speed ffspeed speed_limit maxspeed",
    "free_flow_time": "free_flow_time fftime ff_time travel_time time",
    "lanes": "lanes num_lanes n_lanes nlanes lane_count",
    "capacity": "capacity cap",
    "modes": "modes",
    "toll": "toll",
    "preload": "preload",
    "alpha": "alpha bpr_alpha vdf_alpha",
    "beta": "beta bpr_beta vdf_beta",
}
# A link's two nodes. These names count only in pairs.
END_NAMES = (
    *("from to", "from_node to_node", "from_node_id to_node_id", "from_id to_id", "a_node b_node"),
    *("anode bnode", "a b", "source target", "u v", "fnode tnode", "inode jnode"),
    *("init_node term_node", "start_node end_node", "fromnodeno tonodeno", "node_a node_b"),
    *("fromnode tonode", "tail head", "tail_node head_node", "init term"),
)
WAY_BACK = "ba"  # what `usual_field` calls any column for travel from B to A
_SHAPEFILE_NAME = 10  # letters
_SIDES = ("{}_%s", "%s_{}", "{}%s", "%s{}")


class Match(NamedTuple):
    field: str
    unit: str | None = None  # whatever the title states, which the reader must judge


class Vocabulary:
    """Fields, each with its other names. `loose` lets FreeSpeed pass for free_speed."""

    def __init__(self, names: Mapping[str, str], *, loose: bool = False) -> None:
        self._fold = _letters_and_digits if loose else str
        self._fields = {
            self._fold(name): field
            for field, others in names.items()
            for name in (field, *others.split())
        }

    def field(self, key: str) -> str | None:
        return self._fields.get(self._fold(key))

    def with_unit(self, title: str) -> Match | None:
        """For a title such as "Length (m)"."""
        bare, unit = split_unit(title)
        field = self.field(column_key(bare))
        return Match(field, unit) if field and unit else None

    def match(self, key: str, title: str) -> Match | None:
        """The whole name goes first, as vdf_length_mi is a field and not one with a unit."""
        return Match(field) if (field := self.field(key)) else self.with_unit(title)

    def matches(self, table: Table) -> dict[str, Match]:
        """By key, for the columns that name a field."""
        return {key: found for key in table.columns if (found := self.match(key, table.title(key)))}


def first_pair(pairs: Iterable[str], keys: Container[str]) -> list[str]:
    """The first of some pairs such as "x y" of which both are among the keys; or none."""
    return next((pair for pair in map(str.split, pairs) if all(key in keys for key in pair)), [])


def spellings_by_direction(name: str) -> Iterator[tuple[str, str]]:
    """For travel from A to B and back, also as a shapefile cuts them. The plain name is last."""
    for form in _SIDES:
        ab, ba = ((form % side).format(name) for side in ("ab", "ba"))
        yield ab, ba
        ab, ba = ab[:_SHAPEFILE_NAME], ba[:_SHAPEFILE_NAME]
        yield ab, ba if ba != ab else ba[:-2] + "_1"  # GDAL numbers a name that it has cut before
    yield name, name
    yield name[:_SHAPEFILE_NAME], name[:_SHAPEFILE_NAME]


def usual_field(title: str) -> str | None:
    """The field of a link that a title may mean, however it is spelt. This is for warnings."""
    found = _usual_names().match(title, title)
    return found.field if found else None


@cache
def _usual_names() -> Vocabulary:
    names = dict.fromkeys((WAY_BACK, *LINK_NAMES), "")
    for field, usual in LINK_NAMES.items():
        for ab, ba in (pair for name in usual.split() for pair in spellings_by_direction(name)):
            names[field] += f" {ab}"
            names[field if ba == ab else WAY_BACK] += f" {ba}"
    return Vocabulary(names, loose=True)


def no_such_column(table: Table, title: str, asked: str) -> InputError:
    known = [table.title(key) for key in table.columns]
    return InputError(
        f"{asked}, and {table.source} has no such column"
        f"{suggestion(title, known)}. Choose from {abbreviated_list(known, 30) or 'none'}."
    )


def misspelt(key: str, names: Iterable[str]) -> str | None:
    from difflib import get_close_matches

    folded, names = key.strip().lower()[:100], list(names)
    shuffled = [name for name in names if sorted(name) == sorted(folded)]
    return next(iter(shuffled or get_close_matches(folded, names, 1, 0.8)), None)


def _letters_and_digits(name: str) -> str:
    return re.sub(r"[\W_]+", "", name.lower())
