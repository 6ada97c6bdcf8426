"""Find a layer's columns by their usual names, each perhaps as an AB and a BA column."""

import re
from collections.abc import Container, Mapping
from typing import NamedTuple

from trafficeq.base.errors import InputError
from trafficeq.base.ids import labels
from trafficeq.base.units import is_unit, split_unit, unit_name
from trafficeq.formats.gis.layer import Layer
from trafficeq.tables.columns import (
    END_NAMES,
    LINK_NAMES,
    Vocabulary,
    no_such_column,
    spellings_by_direction,
)
from trafficeq.tables.numerals import split_amount
from trafficeq.tables.table import Table, column_key

# A layer of lines with these has always been joined where the lines end, and so it still is.
_ONLY_WITHOUT_LINES = ("node_a", "fromnode", "tail", "tail_node", "init")
_ENDS_OF_LINES = [pair for pair in END_NAMES if pair.split()[0] not in _ONLY_WITHOUT_LINES]
_MORE_NAMES = {"modes": "allowed_uses", "free_speed": "max_speed posted_speed speedlimit"}
_NAMES = {name: f"{usual} {_MORE_NAMES.get(name, '')}" for name, usual in LINK_NAMES.items()}
# These tell a header from the rows. A single letter may as well be a node.
USUAL = {name for name in " ".join([*_NAMES.values(), *_ENDS_OF_LINES]).split() if len(name) > 1}
# As words, such as a toll of "yes" or the time of an edit, these are the user's own.
_ONLY_AS_NUMBERS = ("free_flow_time", "toll", "preload", "alpha", "beta")
_NUMBER = re.compile(r"-?[\d.,]+([eE][-+]?\d+)?")
_LIMIT = re.compile("max_?sp|lim|posted")
OSM_IDS = ("osm_id", "osmid", "osm_way_id", "@id")
_SIDE = re.compile(r"^(.+)[_ ](ab|ba)$", re.IGNORECASE)
_SPEED_UNIT = re.compile("(mph|kph|kmh)$", re.IGNORECASE)
_AB = re.compile(r"ab_(.+)|(.+)_ab")


class Column(NamedTuple):
    """The keys for travel from A to B and back. They are one where a column serves both ways."""

    ab: str
    ba: str
    unit: str | None = None  # as --field or the source's format states it
    is_tag: bool = False  # it may hold what OpenStreetMap's tags do, such as "none"
    is_limit: bool = False  # a legal speed
    is_free_flow: bool = False  # a time that is not congested

    @property
    def is_shared(self) -> bool:
        return self.ab == self.ba

    def is_filled(self, table: Table) -> bool:
        return bool(table.given(self.ab).any() or table.given(self.ba).any())


def find_columns(layer: Layer, chosen: Mapping[str, str]) -> dict[str, Column]:
    """By field. `chosen` holds the user's word, where a blank means that there is none."""
    table = layer.table
    found = {name: _named(table, name, title) for name, title in chosen.items() if title}
    free = table.without(layer.key, *(key for column in found.values() for key in column[:2]))
    for name, usual in _NAMES.items():
        if name not in chosen and (column := _find(free, usual.split())):
            found[name] = column
    for name in (each for each in _ONLY_AS_NUMBERS if each in found):
        cells = labels(table[found[name].ab]).tolist()
        is_amount = (_NUMBER.fullmatch(split_amount(cell)[0]) for cell in cells)
        if name not in chosen and any(cells) and not any(is_amount):
            del found[name]
    if (column := found.get("free_speed")) and _LIMIT.search(column.ab):
        found["free_speed"] = column._replace(is_tag=True, is_limit=True)
    if column := found.get("free_flow_time"):
        is_free = "free_flow_time" in chosen or bool(re.search("free|ff", column.ab))
        found["free_flow_time"] = column._replace(is_free_flow=is_free)
    if not {"from", "to"} & set(chosen):
        for pair in END_NAMES if layer.shapes is None else _ENDS_OF_LINES:
            tail, head = (_find(free, [name]) for name in pair.split())
            if tail and head:
                return found | {"from": tail, "to": head}
    if ("from" in found) != ("to" in found):
        raise InputError("--field names only one of 'from' and 'to'. Name both, or neither.")
    return found


def other_columns(table: Table, found: Mapping[str, Column]) -> dict[str, Column]:
    """The rest, by title. An AB and a BA column become one."""
    left = dict.fromkeys(table.without(*(k for each in found.values() for k in each[:2])).columns)
    others = {}
    for key in list(left):
        if (sided := _AB.fullmatch(key)) and _opposite(key) in left:
            name = sided[1] or sided[2]
            if name not in table:
                others[name] = Column(key, _opposite(key))
                del left[key], left[_opposite(key)]
    return {table.title(key): Column(key, key) for key in left} | others


def titles(table: Table, column: Column) -> str:
    return " and ".join(dict.fromkeys(table.title(key) for key in column[:2]))


def unit_of(title: str, column: Column, known: Container[str]) -> str | None:
    """The title of one of its sides may state a unit, or be one, as MILES is, or end in one."""
    itself = unit_name(ending[0] if (ending := _SPEED_UNIT.search(title)) else title)
    return column.unit or (itself if itself in known else None) or split_unit(_side_first(title))[1]


def _side_first(title: str) -> str:
    """So that the unit of speed_mph_ab comes last."""
    return _SIDE.sub(r"\2_\1", title)


def _opposite(key: str) -> str:
    return re.sub("^ab|ab$|(?<=_)ab(?=_)", "ba", key, count=1)


def _named(table: Table, field: str, title: str) -> Column:
    """The title may add the unit that the column's own lacks, as in "LEN (m)"."""
    bare, unit = split_unit(title)
    for key, stated in ((column_key(title), None), (column_key(bare), unit)):
        if key in table:
            return Column(key, _opposite(key) if _opposite(key) in table else key, stated)
    if column := _find(table, [column_key(bare)]):
        return column._replace(unit=unit)
    raise no_such_column(table, title, f"--field gives {title!r} for {field}")


def named_key(table: Table, title: str, option: str) -> str:
    if column_key(title) not in table:
        raise no_such_column(table, title, f"{option} is {title!r}")
    return column_key(title)


def _find(table: Table, names: list[str]) -> Column | None:
    """Columns that hold nothing come last, as AequilibraE makes many such."""
    pairs = [pair for name in names for pair in spellings_by_direction(name)]
    matches = Vocabulary({name: "" for pair in pairs for name in pair}).matches(
        table.retitled(**{key: _side_first(table.title(key)) for key in table.columns})
    )
    keys = {name: key for key, (name, unit) in matches.items() if unit is None or is_unit(unit)}
    found = [Column(keys[ab], keys[ba]) for ab, ba in pairs if ab in keys and ba in keys]
    return min(found, key=lambda each: not each.is_filled(table), default=None)
