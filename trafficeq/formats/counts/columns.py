"""Find the columns of a table of counts."""

from dataclasses import replace
from typing import Any

import numpy as np

from trafficeq.base.findings import Findings
from trafficeq.base.ids import objects
from trafficeq.base.units import split_unit
from trafficeq.base.wording import abbreviated_list
from trafficeq.formats import places
from trafficeq.formats.counts.clock import clock_time
from trafficeq.formats.counts.directions import BOTH, heading_of
from trafficeq.formats.frames import given_table
from trafficeq.formats.observation_options import ObservationOptions
from trafficeq.tables.cells import Cells
from trafficeq.tables.columns import Vocabulary, no_such_column
from trafficeq.tables.sources import Sources
from trafficeq.tables.table import Table, column_key
from trafficeq.validation.fields import VEHICLES, Field, Fields, Kind
from trafficeq.validation.naming import field_named, named, resembled

FIELDS = Fields(
    "count",
    (
        Field("link_id", Kind.ID, aliases="link id"),
        Field("from_node", Kind.ID, aliases="from from_node_id"),
        Field("to_node", Kind.ID, aliases="to to_node_id"),
        Field("from_link", Kind.ID, aliases="from_link_id ib_link_id"),
        Field("to_link", Kind.ID, aliases="to_link_id ob_link_id"),
        Field("class", Kind.ID, aliases="vehicle_class"),
        Field("weight", Kind.AMOUNT),
        Field("screenline", Kind.LABEL, aliases="screen_line"),
        Field(
            "count",
            Kind.AMOUNT,
            aliases="counts observed obs_volume volume flow",
            guesses="volume flow",
            units=VEHICLES,
        ),
    ),
)
# Where and when. These are apart from FIELDS, so that no column is refused for resembling one.
_CIRCUMSTANCES = {
    **places.NAMES,
    "direction": "dir direction_of_travel travel_direction travel_dir bearing heading",
    "road": "road_name street street_name",
    "site": "site_id site_name station station_id count_point count_point_id",
    "time": "start_time time_start datetime date_time timestamp hour",
    "date": "count_date survey_date day year",
}
_VOCABULARY = Vocabulary(_CIRCUMSTANCES, loose=True)


def count_cells(source: Any, options: ObservationOptions, sources: Sources) -> Cells:
    """With a column for each field that the table has, under the field's name."""
    asked = [column_key(split_unit(title)[0]) for title in options.count_field.values() if title]
    expected = (Field(name, Kind.TEXT) for name in (*_CIRCUMSTANCES, *asked))
    fields = Fields("count", (*FIELDS.declared, *expected))
    table = given_table(source, fields, sources, "counts")
    table = table.renamed({key: column_key(key) for key in table.columns})
    table = _by_interval(_as_asked(table, options))
    found = _circumstances(table)
    rest = _without_look_alikes(table.without(*found.values()), sources.findings)
    known = named(rest, FIELDS, sources.findings)
    known = known.with_columns({name: table.columns[key] for name, key in found.items()})
    titles = {name: table.title(key) for name, key in found.items()}
    numeric = frozenset({"count", "weight", *places.NAMES})
    return Cells(replace(known.retitled(**titles), numeric=numeric), sources.findings)


def _as_asked(table: Table, options: ObservationOptions) -> Table:
    """A column that is asked for takes the place of all others for its field."""
    columns, titles, units, used = {}, {}, dict(table.units), []
    for name, title in options.count_field.items():
        bare, unit = split_unit(title)
        key = next((k for k in map(column_key, (title, bare)) if k in table), None)
        if key is not None:
            columns[name], titles[name] = table.columns[key], table.title(key)
            units |= {name: unit} if name == "count" and unit and unit in VEHICLES else {}
            used.append(key)
        elif name == "direction" and title and heading_of(title) == BOTH:
            columns[name] = objects([title] * len(table))
        elif title:
            raise no_such_column(table, title, f"--count-field gives {title!r} for {name}")
    replaced = [key for key in table.columns if _field_of(table, key) in options.count_field]
    kept = table.without(*used, *replaced).with_columns(columns).retitled(**titles)
    return replace(kept, units=units)


def _field_of(table: Table, key: str) -> str:
    found = _VOCABULARY.match(key, table.title(key))
    return found.field if found else field_named(key, FIELDS)


def _by_interval(table: Table) -> Table:
    """A table with a column for each interval, as one with a row for each."""
    keys = [key for key in table.columns if ":" in key and clock_time(table.title(key))]
    if len(keys) < 2 or any(_field_of(table, key) in ("count", "time") for key in table.columns):
        return table
    rows = np.tile(np.arange(len(table)), len(keys))
    return (
        table.without(*keys)
        .take(rows)
        .with_columns(
            {
                "count": np.concatenate([table[key].astype(object) for key in keys]),
                "time": objects([table.title(key) for key in keys for _ in range(len(table))]),
            }
        )
    )


def _circumstances(table: Table) -> dict[str, str]:
    """The key of each one's column. Its own name goes before any other, and a year last."""
    found = {name: name for name in _CIRCUMSTANCES if name in table}
    for key, match in sorted(_VOCABULARY.matches(table).items(), key=lambda k: k[0] == "year"):
        found.setdefault(match.field, key)
    return found


def _without_look_alikes(table: Table, findings: Findings) -> Table:
    """Beside `count`, a column such as `county` is no misspelling."""
    present = {field_named(key, FIELDS) for key in table.columns} & set(FIELDS.names)
    others = [key for key in table.columns if field_named(key, FIELDS) not in present]
    unused = [key for key in others if resembled(key, FIELDS, ()) in (None, *present)]
    if titles := [repr(table.title(key)) for key in unused if table.given(key).any()]:
        findings.doubt(
            f"Some columns of {table.source} are not used: {abbreviated_list(titles, 12)}",
            "If one holds the count, its place, its direction or its time, name it with "
            "--count-field.",
        )
    return table.without(*unused)
