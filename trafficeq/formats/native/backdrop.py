"""A model's own backdrop: GeoJSON, in place or in a file."""

import json
from pathlib import Path
from typing import Any

from trafficeq.base.errors import InputError
from trafficeq.tables.geojson import outlines_in
from trafficeq.tables.json import read_json
from trafficeq.tables.sources import Sources, split_part


def read_backdrop(value: Any, source: str, folder: Path, sources: Sources) -> str:
    """It changes no figure, so a fault in it stops nothing."""
    if value is None:
        return ""
    try:
        is_name = isinstance(value, str)
        document = read_json(split_part(value, folder)[0], sources) if is_name else value
        text = json.dumps(document, ensure_ascii=False, separators=(",", ":"))
        outlines_in(text, value if is_name else f"The backdrop of {source}", None)
    except InputError as error:
        sources.findings.doubt("The maps will have no backdrop", str(error))
        return ""
    return text
