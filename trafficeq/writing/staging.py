"""Write a set of files into a folder that may hold earlier results and the user's own files.

New files are written to a hidden subfolder. Renaming that to READY is the one step that commits
them: a run killed before it has changed nothing, and after it the next command that opens the
folder finishes the move. MANIFEST lists the files that each command wrote, and no other file is
ever replaced or removed. One run at a time may write each kind of output, and one may commit.
"""

import json
import os
import shutil
import time
from collections.abc import Iterable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from itertools import product
from pathlib import Path

from trafficeq.base.errors import InputError
from trafficeq.writing.locks import locked, made

MANIFEST = ".trafficeq-files.json"
READY = ".trafficeq-ready"
UNFINISHED = ".trafficeq-unfinished-"
COMMIT_SECONDS = 60  # to wait for another run to move its files
DAY = 86_400

Manifest = dict[str, list[str]]  # kind of output, such as "results", to its file names


class WriteError(InputError):
    """The system refused to write, as it does on a full disk."""


@contextmanager
def claim(folder: Path, kind: str, run: str = "") -> Iterator[None]:
    """Be the only run that writes this kind of output here. `run` describes it to the others."""
    with ExitStack() as held:
        with write_errors(folder):
            _check_is_folder(folder)
            held.enter_context(locked(folder, kind, run or kind))
        yield


def check_writable(
    folder: Path, names: Iterable[str], replaces: str | None = None, inputs: Iterable[Path] = ()
) -> None:
    """Refuse now what would fail or do harm at the end. `replaces` is the kind to be written."""
    with write_errors(folder):
        _check_is_folder(folder)
        with _stage(folder):
            finish_pending(folder)
            names = [*names, *_manifest(folder).get(replaces or "", [])]
            spare_inputs([folder / name for name in names], inputs)
            _check_replaceable(folder, names)


def spare_inputs(targets: Iterable[Path], inputs: Iterable[Path]) -> None:
    """Refuse to replace a file that the run reads, by whatever path or spelling it is reached."""
    for target, source in product(targets, inputs):
        with suppress(OSError):  # one of them is not there
            if target.samefile(source):
                raise InputError(
                    f"{target} is an input of this run, and its output would replace it. "
                    "Write somewhere else, or move the input."
                )


def holds(folder: Path, kind: str) -> bool:
    """Whether a run of this kind would replace anything."""
    return any(os.path.lexists(folder / name) for name in (READY, *_manifest(folder).get(kind, ())))


@contextmanager
def staged(folder: Path, kind: str, *, keep_earlier: bool = False) -> Iterator[Path]:
    """Yield an empty folder. What is written there replaces the earlier files of this kind."""
    with claim(folder, kind), write_errors(folder):
        _clear_leftovers(folder, kind)
        with _stage(folder, f"{kind}-") as stage:
            yield stage
            with locked(folder, "commit", seconds=COMMIT_SECONDS):
                _commit(folder, stage, kind, keep_earlier)


@contextmanager
def replacing(path: Path) -> Iterator[Path]:
    """Yield a stand-in for one file that the user named, and put it in place when it is whole."""
    with write_errors(path), _stage(path.parent) as stage:
        yield stage / path.name
        _move(stage / path.name, path)


def finish_pending(folder: Path) -> None:
    """Move committed files into place, or wait for the run that is doing so."""
    if os.path.lexists(folder / READY):
        with write_errors(folder), locked(folder, "commit", seconds=COMMIT_SECONDS):
            _move_ready(folder)


@contextmanager
def write_errors(place: Path) -> Iterator[None]:
    """Turn the system's refusal to write into a sentence."""
    try:
        yield
    except OSError as error:
        raise WriteError(
            f"Cannot write to {place}: {error.strerror or error}. Check that you may write there, "
            "that the disk has room and that no program holds its files open, or choose another "
            "place."
        ) from error


def _check_is_folder(folder: Path) -> None:
    places = (folder, *folder.absolute().parents)
    nearest = next((each for each in places if os.path.lexists(each)), folder)
    if not nearest.is_dir() and os.path.lexists(nearest):
        raise InputError(f"{nearest} is not a folder. Name another folder with --out.")


@contextmanager
def _stage(folder: Path, prefix: str = "") -> Iterator[Path]:
    """A hidden subfolder. It goes afterwards, as do any folders made for it that are still empty.

    Not tempfile's: on Windows that retries without end where it may not write.
    """
    stage = folder / f"{UNFINISHED}{prefix}{os.urandom(4).hex()}"
    with made(folder):
        try:
            stage.mkdir(parents=True)
            yield stage
        finally:
            shutil.rmtree(stage, ignore_errors=True)


def _move_ready(folder: Path) -> None:
    """Every step can be repeated, so a kill here does no harm."""
    ready = folder / READY
    if not ready.is_dir() or ready.is_symlink():
        return
    if (ready / MANIFEST).exists():
        for name in _names(_manifest(folder)) - _names(_manifest(ready)):
            if (folder / name).is_file():
                (folder / name).unlink()
    for file in sorted(ready.iterdir(), key=lambda file: file.name == MANIFEST):
        _move(file, folder / file.name)
    ready.rmdir()


def _move(source: Path, target: Path) -> None:
    # On Windows, virus scanners and file synchronisers hold a new file for a moment.
    for pause in (0.05, 0.2, 0.5, 2.0):
        with suppress(PermissionError):
            source.replace(target)
            return
        time.sleep(pause)
    source.replace(target)


def _commit(folder: Path, stage: Path, kind: str, keep_earlier: bool) -> None:
    _move_ready(folder)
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
    try:
        _move(stage, folder / READY)
        _move_ready(folder)
    except KeyboardInterrupt:
        if stage.exists():
            raise
        _move_ready(folder)  # it is too late to leave the earlier files as they were


def _check_replaceable(folder: Path, names: Iterable[str]) -> None:
    ours = _names(_manifest(folder))
    present = [name for name in dict.fromkeys(names) if os.path.lexists(folder / name)]
    if foreign := [name for name in present if name not in ours or not (folder / name).is_file()]:
        raise InputError(
            f"{folder} holds {', '.join(foreign)}, which trafficeq did not write and will not "
            "overwrite. Choose another folder with --out, or move what is in the way."
        )
    check_not_held((folder / name for name in present), "choose another folder with --out")


def check_not_held(files: Iterable[Path], otherwise: str) -> None:
    for file in files:
        try:
            with suppress(FileNotFoundError):
                file.open("r+b").close()
        except OSError as error:
            raise InputError(
                f"{file} cannot be replaced: {error.strerror}. Close it if it is open in "
                f"a spreadsheet or another program, or {otherwise}."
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


def _clear_leftovers(folder: Path, kind: str) -> None:
    """Remove what killed runs left. A stage of no kind has no lock, so only its age can tell."""
    for stage in list(folder.glob(f"{UNFINISHED}*")):
        owner = stage.name.removeprefix(UNFINISHED).rpartition("-")[0]
        with suppress(OSError):
            if owner == kind or (not owner and time.time() - stage.stat().st_mtime > DAY):
                # Where there are no locks, renaming first makes a run that is alive fail whole.
                shutil.rmtree(stage.rename(stage.with_name(f"{stage.name}x")))
