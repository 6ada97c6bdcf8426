"""The one place where files are opened: size limit, hash and encoding."""

import codecs
import hashlib
import re
import threading
from collections.abc import Callable
from dataclasses import dataclass, field
from pathlib import Path

from trafficeq.base import limits
from trafficeq.base.errors import InputError
from trafficeq.base.findings import Findings
from trafficeq.base.inputs import Inputs
from trafficeq.base.wording import suggestion

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_CODE_PAGES = ["cp1252", "cp1250", "cp1251", "cp1253", "cp1254", "gbk", "cp932", "cp949", "cp950"]
_NOT_TEXT = {
    b"PK\x03\x04": "a zip archive or a workbook",
    b"\x1f\x8b": "a gzip archive",
    b"\xd0\xcf\x11\xe0": "an old or password-protected Excel workbook",
    b"\x89HDF": "an HDF5 or OMX file",
    b"version https://git-lfs": "a Git LFS pointer, not the data",
}
OSM_FILES = (".osm", ".pbf", ".gz", ".bz2", ".xml")
_HOW_TO_SHRINK = {
    **dict.fromkeys(
        OSM_FILES, "Cut out the area of the study first, for instance with `osmium extract`."
    ),
    **dict.fromkeys(
        (".gpkg", ".shp", ".shx", ".dbf", ".geojson", ".zip", ".sqlite"),
        "Cut out the area of the study in a GIS.",
    ),
    **dict.fromkeys((".omx", ".h5"), "Export only the matrices of trips, with compression."),
}
_SHRINK_A_TABLE = (
    "Keep only what the study needs. For demand, drop pairs without trips, or use OMX."
)


@dataclass
class Sources:
    """The files that have been opened so far, and what was found in them."""

    findings: Findings = field(default_factory=Findings)
    _digests: list[tuple[Path, Callable[[], str]]] = field(default_factory=list)

    @property
    def inputs(self) -> Inputs:
        """Each file's SHA-256, by its name; with its folder, where two have one name."""
        inputs = Inputs()
        inputs.paths = tuple(path.absolute() for path, _ in self._digests)
        for path, digest in self._digests:
            name, parents = path.name, iter(path.resolve().parents)
            while inputs.setdefault(name, digest()) != digest():
                name = f"{next(parents, path).name}/{name}"
        return inputs

    def raw(self, path: Path) -> bytes:
        check_file(path)
        try:
            data = path.read_bytes()
        except OSError as error:
            raise unreadable(path, error) from None
        self._digests.append((path, _start_hashing(data)))
        return data

    def note(self, path: Path) -> None:
        """Check and hash a file that a library will open."""
        check_file(path)
        try:
            with path.open("rb") as file:
                self._digests.append((path, hashlib.file_digest(file, "sha256").hexdigest))
        except OSError as error:
            raise unreadable(path, error) from None

    def utf8(self, path: Path) -> bytes:
        """The file's text as UTF-8 without a byte-order mark, however it was saved."""
        data = self.raw(path)
        for magic, kind in _NOT_TEXT.items():
            if data.startswith(magic):
                raise InputError(f"{path.name} is {kind}. Unpack it, or save it as CSV or xlsx.")
        if (encoding := wide_encoding(data)) is not None:
            try:
                data = data.decode(encoding).encode()
            except UnicodeError:
                raise InputError(f"{path.name} is damaged {encoding}. Save it as UTF-8.") from None
        if b"\0" in data:
            raise InputError(f"{path.name} is not a text file, or is damaged. Save it again.")
        while data.startswith(codecs.BOM_UTF8):
            data = data.removeprefix(codecs.BOM_UTF8)
        data = data.removesuffix(b"\x1a")  # the end-of-file mark of DOS programs
        if not data or data.isspace():
            raise InputError(f"{path.name} is empty. Check that it was saved or copied in full.")
        return data if data.isascii() or _is_utf8(data) else self._from_code_page(data, path)

    def _from_code_page(self, data: bytes, path: Path) -> bytes:
        sample = b"\n".join([line for line in data.splitlines() if not line.isascii()][:200])
        encoding = likely_encoding(sample)
        text = data.decode(encoding, "replace")
        words = re.findall(r"[^\s,;\"]+", sample.decode(encoding, "replace"))
        odd = [word for word in words if not word.isascii()]
        example = next((word for word in odd if "\ufffd" in word), odd[0] if odd else "")
        self.findings.doubt(
            f"{path.name} is not valid UTF-8, and was read as {encoding}, giving {example[:40]!r}",
            "If that is misspelt, save the file as UTF-8.",
        )
        return text.encode()


def _start_hashing(data: bytes) -> Callable[[], str]:
    """Hash in the background, while the data is parsed."""
    digest = hashlib.sha256()
    worker = threading.Thread(target=digest.update, args=(data,))
    worker.start()

    def result() -> str:
        worker.join()
        return digest.hexdigest()

    return result


def likely_encoding(sample: bytes) -> str:
    from charset_normalizer import from_bytes

    as_utf8 = sample.decode(errors="replace")
    stray = as_utf8.count("\ufffd")
    if sum(not character.isascii() for character in as_utf8) > 2 * stray:
        return "utf-8"

    def implausibility(page: str) -> tuple[int, bool]:
        """A wrong page puts signs inside words, or makes words that no language has."""
        text = sample.decode(page, "replace")
        signs = re.findall(r"\ufffd|[^\w\s\0-\x7f‘’“”«»–—][^\W\d]|[^\W\d][¹³¼½¾]", text)
        matches = from_bytes(sample, cp_isolation=[page])
        return len(signs), all(match.chaos > 0.1 for match in matches)

    # A few names fit several pages equally well, and the list has the commonest first.
    return min(_CODE_PAGES, key=implausibility)


def check_file(path: Path) -> None:
    try:
        if path.is_dir():
            raise InputError(f"{path} is a folder. Name a file in it.")
        if not path.exists():
            beside = [each.name for each in path.parent.iterdir()] if path.parent.is_dir() else []
            # JSON reads a backslash before some letters as a tab or the like.
            slash = "" if str(path).isprintable() else ", and write / between folders"
            raise InputError(
                f"{path} does not exist{suggestion(path.name, beside)}. Check the name{slash}."
            )
        if not path.is_file():
            raise InputError(f"{path} is not an ordinary file. Save its content to one.")
        size = path.stat().st_size
    except OSError as error:
        raise unreadable(path, error) from None
    check_size(path, size)


def check_size(path: Path, size: int, *, unpacked: bool = False) -> None:
    if size > limits.FILE_BYTES:
        holds = "unpacks to" if unpacked else f"holds {size / 1e9:,.1f} GB,"
        raise InputError(
            f"{path.name} {holds} more than the limit of {limits.FILE_BYTES / 1e9:g} GB a file. "
            + _HOW_TO_SHRINK.get(path.suffix.lower(), _SHRINK_A_TABLE)
        )


def unreadable(path: Path, error: OSError) -> InputError:
    return InputError(
        f"{str(path)[:200]} cannot be read: {error.strerror or error}. "
        "Check the name, and close any program that has it open."
    )


def wide_encoding(data: bytes) -> str | None:
    """UTF-16 or UTF-32, by the byte-order mark or by where the zero bytes fall."""
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            return encoding
    even, odd = data[0:200:2], data[1:200:2]
    if len(odd) >= 4 and (b"\0" in even) != (b"\0" in odd):
        zeros, encoding = (odd, "utf-16-le") if b"\0" in odd else (even, "utf-16-be")
        return encoding if zeros.count(0) > len(zeros) / 2 else None
    return None


def _is_utf8(data: bytes) -> bool:
    try:
        data.decode()
    except UnicodeDecodeError:
        return False
    return True


def split_part(name: str | Path, folder: Path = Path()) -> tuple[Path, str | None]:
    """Split "trips.omx#am" into the file and the matrix or sheet. Either slash will do."""
    text = str(name).replace("\\", "/")
    file, _, part = text.rpartition("#")
    if Path(file).suffix.lower() in (".omx", ".h5", ".xlsx", ".xlsm"):
        return folder / file, part
    return folder / text, None
