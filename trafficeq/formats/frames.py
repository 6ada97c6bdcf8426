"""Tables that Python callers give as DataFrames and GeoDataFrames, in place of files or lists."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

from trafficeq.base.errors import InputError
from trafficeq.base.option_names import flag
from trafficeq.base.wording import quote_value
from trafficeq.tables.matrix import runs_down
from trafficeq.tables.read_table import read_table
from trafficeq.tables.records import from_records
from trafficeq.tables.sources import Sources, split_part
from trafficeq.tables.table import Table, column_key
from trafficeq.validation import fields
from trafficeq.validation.fields import Fields
from trafficeq.validation.settings import crs_name


def is_frame(value: Any) -> bool:
    return hasattr(value, "columns") and hasattr(value, "reset_index")


def records_of(frame: Any) -> list[dict[str, Any]]:
    """An index that has a name counts as a column."""
    import pandas as pd

    is_news = any(name and name not in frame.columns for name in frame.index.names)
    frame = pd.DataFrame(frame).reset_index(drop=not is_news)
    if len(twice := frame.columns[frame.columns.duplicated()]):
        raise InputError(f"A table has two columns named {twice[0]!r}. Rename or remove one.")
    return frame.astype(object).where(frame.notna(), None).to_dict("records")


def without_frames(document: Mapping[str, Any], crs: str | None = None) -> dict[str, Any]:
    """Of a network or of one change. Without a `crs`, it takes that of its GeoDataFrames."""
    found = dict(document)
    for key, value in document.items():
        if key == "demand":
            found[key] = _demand(value)
        elif is_frame(value):
            found[key] = records_of(_placed(value, key, found, crs))
    return found


def _placed(frame: Any, key: str, document: dict[str, Any], crs: str | None) -> Any:
    if not hasattr(frame, "to_crs"):
        return frame
    if frame.crs is not None:
        if stated := crs or crs_name(str(document.get("crs") or "")):
            frame = frame.to_crs(stated)
        else:
            document["crs"] = frame.crs.to_string()
    shapes, frame = frame.geometry, frame.drop(columns=frame.geometry.name)
    if key != "nodes":
        return frame.assign(geometry=list(shapes))
    if not shapes.dropna().geom_type.eq("Point").all():
        raise InputError("The nodes' geometry is not all points. For areas, give their centroids.")
    return frame.assign(x=shapes.x, y=shapes.y)


def _demand(value: Any) -> Any:
    if isinstance(value, Mapping) and value and all(map(is_frame, value.values())):
        return [row | {"class": name} for name, each in value.items() for row in _demand(each)]
    if not is_frame(value):
        return value
    if any(column_key(str(name)) in fields.DEMAND.spellings for name in value.columns):
        return records_of(value)
    down, across = (runs_down(str(axis.name or "")) for axis in value.axes)
    if not (down or across) and set(map(str, value.index)) != set(map(str, value.columns)):
        raise InputError(
            "The demand is neither a list of pairs nor a matrix. Give it the columns origin, "
            "destination and trips, or the same zones down its index as across its columns."
        )
    if down == "destination" or across == "origin":
        value = value.T
    return [
        {"origin": origin, "destination": destination, "trips": trips}
        for origin, row in zip(value.index, value.fillna(0).to_numpy().tolist(), strict=True)
        for destination, trips in zip(value.columns, row, strict=True)
        if trips != 0
    ]


def given_table(given: Any, fields: Fields, sources: Sources, role: str) -> Table:
    """`role` is the option's name, in words."""
    if isinstance(given, Path):
        file, sheet = split_part(given)
        return read_table(file, fields.spellings, sources, sheet=sheet, role=role)
    if not is_frame(given):
        option = flag(role.replace(" ", "_"))
        raise InputError(f"{option} is {quote_value(given)}. Give a file name or a DataFrame.")
    return from_records(records_of(given), "the table", sources.findings)
