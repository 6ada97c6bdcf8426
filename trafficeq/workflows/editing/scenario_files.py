"""The scenario files that the editor reads and writes."""

import hashlib
import json
from contextlib import suppress
from pathlib import Path
from typing import Any, NamedTuple

from trafficeq.base.errors import InputError
from trafficeq.formats.native.network_json import INDUCING
from trafficeq.formats.native.scenario_json import KEYS
from trafficeq.tables.json import read_json
from trafficeq.tables.sources import Sources, split_part
from trafficeq.validation import fields
from trafficeq.workflows.editing.changes import ChangeList, names_no_file
from trafficeq.writing.json import write_json
from trafficeq.writing.names import relative_name
from trafficeq.writing.staging import replacing

LARGEST_SCENARIO = 1_000_000  # bytes


class ScenarioFile(NamedTuple):
    path: Path
    digest: str
    base: Path
    name: str
    description: str
    change_list: ChangeList


def digest_of(path: Path) -> str:
    """Blank where there is no file."""
    try:
        return hashlib.sha256(path.read_bytes()).hexdigest()
    except FileNotFoundError:
        return ""
    except OSError as error:
        raise InputError(f"Cannot read {path}: {error.strerror}. Choose another name.") from error


def _read(path: Path) -> tuple[dict[str, Any], str]:
    """A scenario and its digest, or else nothing."""
    with suppress(OSError, InputError):
        if path.suffix.lower() == ".json" and path.stat().st_size <= LARGEST_SCENARIO:
            digest, document = digest_of(path), read_json(path, Sources())
            base = document.get("base") if isinstance(document, dict) else None
            if isinstance(base, str) and "\0" not in base and "changes" in document:
                return document, digest
    return {}, ""


def read_scenario(path: Path) -> ScenarioFile | None:
    """None unless the editor could write all of it back."""
    document, digest = _read(path)
    version = document.get("version")
    is_known = version in (None, *range(1, fields.VERSION + 1))
    is_plain = document.keys() <= {"$schema", *KEYS} - {*INDUCING}
    if not (is_known and is_plain and names_no_file(document.get("changes"))):
        return None
    return ScenarioFile(
        path.resolve(),
        digest,
        split_part(document["base"], path.parent)[0],
        str(document.get("name") or path.stem),
        str(document.get("description") or ""),
        ChangeList(int(version or 1), document["changes"]),
    )


def scenarios_beside(model: Path, folder: Path) -> list[ScenarioFile]:
    """Those in its folder that change this very model."""
    files = (read_scenario(path) for path in sorted(folder.glob("*.json")) if not path.is_symlink())
    return [each for each in files if each and each.base.resolve() == model.resolve()]


def uneditable_beside(model: Path, folder: Path) -> list[str]:
    """The names of the other scenarios there that change it."""
    bases = {path: _read(path)[0].get("base") for path in sorted(folder.glob("*.json"))}
    own = (
        p
        for p, base in bases.items()
        if base and split_part(base, folder)[0].resolve() == model.resolve()
    )
    return [path.name for path in own if read_scenario(path) is None]


def means_the_same(wanted: ChangeList, version: int) -> bool:
    """In another version, a name may be a field where it was the user's own column."""
    one, other = (fields.LINKS.at(each).later.keys() for each in (wanted.version, version))
    written = json.dumps(wanted.changes)
    return not any(f'"{name}"' in written for name in one ^ other)


def write_scenario(
    path: Path, model: Path, name: str, description: str, wanted: ChangeList
) -> None:
    schema = _read(path)[0].get("$schema")  # for the user's text editor
    document = {
        **({"$schema": schema} if schema else {}),
        "version": wanted.version,
        "name": name,
        **({"description": description} if description else {}),
        "base": relative_name(model, path.parent),
        "changes": list(wanted.changes),
    }
    with replacing(path) as place:
        write_json(place, document)
