"""The files that a model was read from."""

from pathlib import Path


class Inputs(dict[str, str]):
    """Each input file's SHA-256, by its name. Its path holds only here, and so is never saved."""

    paths: tuple[Path, ...] = ()
