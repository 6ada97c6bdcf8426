"""Check an OpenStreetMap file before osmium opens it, and turn osmium's faults into sentences."""

import bz2
import gzip
import os
import re
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import IO, Any

import osmium

from trafficeq.base.errors import InputError
from trafficeq.tables.sources import Sources, check_size

_CHUNK = 1 << 22
_DELETED = re.compile(rb"action=['\"]delete")
_FAULTS = (RuntimeError, ValueError, EOFError, OSError, zlib.error, osmium.InvalidLocationError)
# Field numbers of fileformat.proto.
_BLOB_SIZE, _UNPACKED_SIZE = 3, 2


def open_extract(path: Path, sources: Sources) -> Any:
    """What to hand to osmium. The content decides the format, as browsers unpack what they save."""
    sources.note(path)
    with reading(path), path.open("rb") as file:
        start = file.read(16)
        file.seek(0)
        if b"OSMHeader" in start:
            kind = "pbf"
            _check_blocks(file, path)
        elif start.startswith((b"\x1f\x8b", b"BZh")):
            kind, opener = ("osm.bz2", bz2.open) if start[:1] == b"B" else ("osm.gz", gzip.open)
            with opener(file) as unpacked:
                _check_xml(unpacked, path, sources)
        else:
            kind = "osm"
            _check_xml(file, path, sources)
    # A whole path is never taken for a web address. On Windows, osmium opens only ASCII ones.
    name = str(path.absolute())
    if os.name == "nt" and not name.isascii():
        return osmium.io.FileBuffer(path.read_bytes(), kind)
    return osmium.io.File(name, kind)


@contextmanager
def reading(path: Path) -> Iterator[None]:
    try:
        yield
    except InputError:
        raise
    except _FAULTS as error:
        reason = str(error)[:200]
        fault = f"is cut short, damaged or not OpenStreetMap ({reason})"
        if "entities" in reason:
            fault = "declares XML entities, which OpenStreetMap files never do"
        raise InputError(f"{path.name} {fault}. Download or export it again.") from None


def _check_xml(file: Any, path: Path, sources: Sources) -> None:
    size, previous = 0, b""
    while chunk := file.read(_CHUNK):
        if not size and b"<osmChange" in chunk[:1000]:
            raise InputError(f"{path.name} holds changes, and not a map. Give an extract.")
        size += len(chunk)
        check_size(path, size, unpacked=True)
        if _DELETED.search(previous + chunk):
            sources.findings.doubt(
                f"{path.name} holds objects that an editor has marked as deleted, and they were "
                "read like any other",
                "Remove the elements that have action='delete' from the file.",
            )
        previous = chunk[-16:]


def _check_blocks(file: IO[bytes], path: Path) -> None:
    """A PBF file is a run of compressed blocks, each of which states its two sizes."""
    size, end = 0, path.stat().st_size
    while file.tell() < end:
        header = file.read(min(int.from_bytes(file.read(4), "big"), 1 << 16))
        packed = _number_in(header, _BLOB_SIZE)
        if not packed or file.tell() + packed > end:
            raise EOFError("its last block is incomplete")
        size += _number_in(file.read(packed), _UNPACKED_SIZE) or packed
        check_size(path, size, unpacked=True)


def _number_in(message: bytes, wanted: int) -> int:
    """A whole-number field of a protocol buffer, or 0."""
    at = found = 0
    while at < len(message):
        key, at = _varint(message, at)
        value, at = _varint(message, at)
        if key & 7:  # the value is the length of what follows
            at += value
        elif key >> 3 == wanted:
            found = value
    return found


def _varint(message: bytes, at: int) -> tuple[int, int]:
    value = 0
    for count, byte in enumerate(message[at : at + 10]):
        value |= (byte & 0x7F) << (7 * count)
        if byte < 0x80:
            return value, at + count + 1
    raise EOFError("a block is incomplete")
