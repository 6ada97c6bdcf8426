"""Choose the folder that a command writes to, and keep it for that command until it ends.

A default folder is named after the model, and several models may come to one name. So a hidden
file there records which model each kind of output came from.
"""

import hashlib
import json
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from dataclasses import asdict, dataclass
from pathlib import Path

from trafficeq.base.progress import Observer
from trafficeq.base.wording import listing
from trafficeq.results.folder import SUMMARY
from trafficeq.workflows import save
from trafficeq.writing.names import file_name, relative_name
from trafficeq.writing.staging import claim, holds

DEFAULT_FOLDER = Path("outputs")


@dataclass(frozen=True)
class Origin:
    """What a run is of."""

    name: str
    sources: Sequence[str]  # none where they are not known


def origin_of(name: str, models: Sequence[Path], demand: str | Path | None) -> Origin:
    with_demand = (
        "" if demand is None else f" with the demand {relative_name(Path(demand), Path())}"
    )
    return Origin(name, [relative_name(model, Path()) + with_demand for model in models])


@contextmanager
def destination(
    out: Path | None, kind: str, origin: Origin, observer: Observer, suffix: str = ""
) -> Iterator[Path]:
    """Yield `out`, or else the default folder, whose name ends in `suffix`."""
    folder = out or _default_folder(suffix, origin, observer)
    with claim(folder, kind, f"{kind} of {origin.name}"):
        if out is None:
            observer.warn(_sharing(folder, kind, origin))
        yield folder
        if out is None:
            with suppress(OSError):  # the results are saved, and matter more
                _record(folder, kind).write_text(json.dumps(asdict(origin)), encoding="ascii")


def _default_folder(suffix: str, origin: Origin, observer: Observer) -> Path:
    """Names that differ only in what a folder's name cannot hold get folders of their own."""
    stem = file_name(origin.name)
    mark = hashlib.sha256(origin.name.encode(errors="replace")).hexdigest()[:6]
    usual, own = DEFAULT_FOLDER / f"{stem}{suffix}", DEFAULT_FOLDER / f"{stem}-{mark}{suffix}"
    for held, other in _origins(usual).items():
        if other.name != origin.name and other.sources != origin.sources:
            observer.warn(
                [f"{usual} holds the {held} of {other.name!r}, so this run goes to {own}."]
            )
            return own
    return usual


def _sharing(folder: Path, kind: str, origin: Origin) -> Iterator[str]:
    """Models of one name keep the one folder, since programs look for their results there."""
    for held, other in _origins(folder).items():
        if gone := [each for each in other.sources if each not in origin.sources]:
            fate = "this run replaces" if held == kind else "will lie beside this run's files"
            yield (
                f"{folder} holds the {held} of another model, {listing(gone)}, which {fate}. "
                "To keep them apart, give each model its own name, or its own folder with --out."
            )


def _origins(folder: Path) -> dict[str, Origin]:
    kinds = (save.RESULTS, save.SCAN, save.COMPARISON)
    found = {kind: _origin(folder, kind) for kind in kinds if holds(folder, kind)}
    return {kind: origin for kind, origin in found.items() if origin is not None}


def _origin(folder: Path, kind: str) -> Origin | None:
    """Results that came by --out, from Python or from release 1.0 tell only their name."""
    origin = _read_origin(_record(folder, kind))
    stated = _read_origin(folder / SUMMARY) if kind == save.RESULTS else None
    return stated if stated and (origin is None or origin.name != stated.name) else origin


def _read_origin(path: Path) -> Origin | None:
    try:
        document = json.loads(path.read_bytes())
        return Origin(str(document["name"]), list(map(str, document.get("sources", ()))))
    except (OSError, ValueError, LookupError, TypeError, RecursionError):
        return None


def _record(folder: Path, kind: str) -> Path:
    return folder / f".trafficeq-{kind}-of.json"
