"""Write a set of files into a folder that may hold earlier results and the user's own files.

New files are written to a hidden subfolder. Renaming that to READY is the one step that commits
them: a run killed before it has changed nothing, and after it the next command that opens the
folder finishes the move. MANIFEST lists the files that each command wrote, and no other file is
ever replaced or removed.
"""

import json
import os
import secrets
import shutil
import tempfile
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from trafficeq.errors import InputError

MANIFEST = ".trafficeq-files.json"
READY = ".trafficeq-ready"
UNFINISHED = ".trafficeq-unfinished-"

Manifest = dict[str, list[str]]  # kind of output, such as "results", to its file names


def check_writable(folder: Path, names: Iterable[str]) -> None:
    """Refuse now, before any work is done, what would fail or do harm at the end."""
    with explained(folder):
        nearest = next(
            each for each in (folder, *folder.absolute().parents) if os.path.lexists(each)
        )
        if not nearest.is_dir():
            raise InputError(f"{nearest} is not a folder. Name another folder with --out.")
        tempfile.TemporaryFile(dir=nearest).close()
        finish_pending(folder)
        _check_replaceable(folder, names)


@contextmanager
def staged(folder: Path, kind: str, *, keep_earlier: bool = False) -> Iterator[Path]:
    """Yield an empty folder. What is written there replaces the earlier files of this kind."""
    with explained(folder):
        created = [each for each in (folder, *folder.parents) if not each.exists()]
        stage = folder / f"{UNFINISHED}{secrets.token_hex(4)}"
        stage.mkdir(parents=True)
        try:
            yield stage
            _commit(folder, stage, kind, keep_earlier)
        except BaseException:
            shutil.rmtree(stage, ignore_errors=True)
            with suppress(OSError):
                for each in created:
                    each.rmdir()
            raise
        finish_pending(folder)
        _clear_leftovers(folder)


@contextmanager
def replacing(path: Path) -> Iterator[Path]:
    """Yield a stand-in for one file that the user named, and put it in place when it is whole."""
    with explained(path):
        path.parent.mkdir(parents=True, exist_ok=True)
        with tempfile.TemporaryDirectory(prefix=UNFINISHED, dir=path.parent) as stage:
            yield Path(stage, path.name)
            Path(stage, path.name).replace(path)


def finish_pending(folder: Path) -> None:
    """Move committed files into place. Every step can be repeated, so a kill here does no harm."""
    ready = folder / READY
    if not ready.is_dir() or ready.is_symlink():
        return
    with explained(folder):
        if (ready / MANIFEST).exists():
            for name in _names(_manifest(folder)) - _names(_manifest(ready)):
                if (folder / name).is_file():
                    (folder / name).unlink()
        for file in sorted(ready.iterdir(), key=lambda file: file.name == MANIFEST):
            file.replace(folder / file.name)
        ready.rmdir()


@contextmanager
def explained(place: Path) -> Iterator[None]:
    """Turn the system's refusal to write into a sentence."""
    try:
        yield
    except OSError as error:
        raise InputError(
            f"Cannot write to {place}: {error.strerror or error}. Check that you may write there, "
            "that the disk has room and that no program holds its files open, or choose another "
            "place with --out."
        ) from error


def _commit(folder: Path, stage: Path, kind: str, keep_earlier: bool) -> None:
    finish_pending(folder)
    names, manifest = sorted(file.name for file in stage.iterdir()), _manifest(folder)
    earlier = manifest.get(kind, [])
    try:
        _check_replaceable(folder, names if keep_earlier else [*names, *earlier])
    except InputError as error:
        # The folder changed during the run. The work is too dear to throw away for that.
        _write_manifest(stage, {kind: names})
        kept = stage.rename(folder / f"new-{stage.name.removeprefix(UNFINISHED)}")
        raise InputError(f"{error} This run's files are in {kept}.") from error
    manifest[kind] = sorted({*names, *earlier}) if keep_earlier else names
    _write_manifest(stage, manifest)
    stage.rename(folder / READY)


def _check_replaceable(folder: Path, names: Iterable[str]) -> None:
    ours = _names(_manifest(folder))
    present = [name for name in dict.fromkeys(names) if os.path.lexists(folder / name)]
    if foreign := [name for name in present if name not in ours or not (folder / name).is_file()]:
        raise InputError(
            f"{folder} holds {', '.join(foreign)}, which trafficeq did not write and will not "
            "overwrite. Choose another folder with --out, or move what is in the way."
        )
    for name in present:
        try:
            (folder / name).open("r+b").close()
        except OSError as error:
            raise InputError(
                f"{folder / name} cannot be replaced: {error.strerror}. Close it if it is open in "
                "a spreadsheet or another program, or choose another folder with --out."
            ) from error


def _manifest(folder: Path) -> Manifest:
    """A manifest that is missing or damaged claims no file. None reaches outside its folder."""
    try:
        listed = json.loads((folder / MANIFEST).read_text(encoding="utf-8"))
        return {kind: [name for name in listed[kind] if _is_plain(name)] for kind in listed}
    except (OSError, ValueError, TypeError, LookupError, RecursionError):
        return {}


def _is_plain(name: str) -> bool:
    return Path(name).name == name and name[:1] not in ("", ".")


def _write_manifest(folder: Path, manifest: Manifest) -> None:
    (folder / MANIFEST).write_text(json.dumps(manifest) + "\n", encoding="utf-8", newline="\n")


def _names(manifest: Manifest) -> set[str]:
    return {name for names in manifest.values() for name in names}


def _clear_leftovers(folder: Path) -> None:
    """Remove what killed runs left. Renaming first makes a run that is still alive fail whole."""
    for stage in list(folder.glob(f"{UNFINISHED}*")):
        with suppress(OSError):
            shutil.rmtree(stage.rename(stage.with_name(f"{stage.name}x")))
