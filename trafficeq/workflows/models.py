"""Read a model without solving it: to list its errors and warnings, or to write it as JSON."""

from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass, field
from functools import partial
from pathlib import Path

from trafficeq.base.errors import InputError
from trafficeq.base.findings import Finding, Findings
from trafficeq.base.progress import SILENT, Observer
from trafficeq.base.wording import listing
from trafficeq.formats.context import LoadContext
from trafficeq.formats.drafting import finished
from trafficeq.formats.load import load, read_model
from trafficeq.formats.native.writer import write_network
from trafficeq.formats.options import ReadOptions
from trafficeq.model.network import Network


@dataclass(frozen=True)
class Checked:
    """Every error and doubt about a model. Printing it gives them grouped, with remedies."""

    network: Network | None  # None where there are errors
    errors: tuple[Finding, ...]
    doubts: tuple[Finding, ...]
    # By file or table: each column, sheet or setting in it, and what that was taken to be.
    account: Mapping[str, Mapping[str, str]] = field(default_factory=dict)

    def __str__(self) -> str:
        return str(Findings(list(self.errors), list(self.doubts)))


def check(path: str | Path, options: ReadOptions | None = None) -> Checked:
    """Make the checks of `load`, and return what they find in place of raising."""
    context, network = LoadContext(options=options or ReadOptions()), None
    with suppress(InputError):
        network = finished(lambda: read_model(Path(path), context), context)
    found = context.findings
    return Checked(network, tuple(found.errors), tuple(found.doubts), found.account)


def convert(
    model: Path, out: Path, reading: ReadOptions, observer: Observer = SILENT
) -> list[Path]:
    """Return the files written, the JSON file last."""
    network = load(model, reading)
    observer.warn(network.warnings)
    return write_network(network, out, guard=partial(_spare_unnamed, out))


def _spare_unnamed(out: Path, files: list[Path]) -> None:
    """The user named only the JSON file, which stands for the tables that it names in turn."""
    text, model = "", out
    while model.is_file():  # a model with an elasticity has its base beside it
        text += model.read_text("utf-8", "replace")
        model = model.with_name(f"{model.stem}_base.json")
    beside = (each.name for each in files if each != out and each.exists())
    if others := [name for name in beside if name not in text]:
        raise InputError(
            f"Converting would replace {listing(others)}, which {out.name} does not use. Nothing "
            "was written. Choose another name for the network, or move what is in the way."
        )
