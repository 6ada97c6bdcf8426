"""Read a model without solving it: to list its errors and warnings, or to write it as JSON."""

from contextlib import suppress
from dataclasses import dataclass
from functools import partial
from pathlib import Path

from trafficeq.base.errors import InputError
from trafficeq.base.findings import Findings
from trafficeq.base.progress import SILENT, Observer
from trafficeq.base.wording import listing
from trafficeq.formats.context import LoadContext
from trafficeq.formats.drafting import finished
from trafficeq.formats.load import load, read_model
from trafficeq.formats.native.writer import write_network
from trafficeq.formats.options import ReadOptions
from trafficeq.model.network import Network


@dataclass
class Checked(Findings):
    network: Network | None = None  # None where there are errors


def check(path: str | Path, options: ReadOptions | None = None) -> Checked:
    """Make the checks of `load`, and return what they find in place of raising."""
    checked = Checked()
    context = LoadContext(checked, options=options or ReadOptions())
    with suppress(InputError):
        checked.network = finished(lambda: read_model(Path(path), context), context)
    return checked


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
