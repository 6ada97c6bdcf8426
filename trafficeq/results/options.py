"""What a command is to write, and where. Importing this loads no numerical library."""

from dataclasses import dataclass
from pathlib import Path


@dataclass(frozen=True, kw_only=True)
class OutputOptions:
    """What the user asked for beyond the standard tables."""

    paths: bool = False
    skims: bool = False
    select_link: tuple[str, ...] = ()
    sensitivity: bool = False
    model: bool = False  # the run makes its own demand, and writes that and the model with it
    more_tables: tuple[str, ...] = ()  # the names of those that its Supplement will hold


@dataclass(frozen=True, kw_only=True)
class FolderOptions(OutputOptions):
    """As a command is given them."""

    out: Path | None = None  # None: a folder named after the model
    no_report: bool = False


@dataclass(frozen=True, kw_only=True)
class StudyOptions:
    """Where a command of many cases runs them, and what it writes."""

    out: Path | None = None
    scheduler: str | None = None
    no_report: bool = False
