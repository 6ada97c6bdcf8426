"""Load or check any model: network JSON, a scenario, a TNTP network or a GMNS folder."""

from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

from trafficeq.errors import InputError
from trafficeq.formats.drafting import finished
from trafficeq.formats.options import ReadOptions
from trafficeq.formats.reading import Reading, check_file, unreadable, wide_encoding
from trafficeq.model.findings import Finding, Findings, some
from trafficeq.model.network import Network

_KINDS = "A model is a network or scenario JSON, a TNTP net file or its folder, or a GMNS folder."


@dataclass(frozen=True)
class Checked:
    """Every error and doubt about a model. Printing it gives them grouped, with remedies."""

    network: Network | None  # None where there are errors
    errors: tuple[Finding, ...]
    doubts: tuple[Finding, ...]

    def __str__(self) -> str:
        return str(Findings(list(self.errors), list(self.doubts)))


def load(path: str | Path, options: ReadOptions | None = None) -> Network:
    reading = Reading(options or ReadOptions())
    return finished(lambda: read_model(Path(path), reading), reading)


def check(path: str | Path, options: ReadOptions | None = None) -> Checked:
    """Make the checks of `load`, and return what they find in place of raising."""
    reading, network = Reading(options or ReadOptions()), None
    with suppress(InputError):
        network = finished(lambda: read_model(Path(path), reading), reading)
    return Checked(network, tuple(reading.findings.errors), tuple(reading.findings.doubts))


def read_model(path: Path, reading: Reading) -> Network:
    """A network whose tables are checked, but not yet its routes."""
    try:
        kind = _kind_of_folder(path) if path.is_dir() else _kind_of_file(path)
    except OSError as error:
        raise unreadable(path, error) from None
    if kind == "tntp":
        from trafficeq.formats.tntp.network import read_tntp

        return read_tntp(path, reading)
    if kind == "gmns":
        from trafficeq.formats.gmns.network import read_gmns

        return read_gmns(path if path.is_dir() else path.parent, reading)
    with reading.inside(path):
        return _read_document(path, reading)


def _read_document(path: Path, reading: Reading) -> Network:
    from trafficeq.formats.json_text import read_json

    document = read_json(path, reading)
    keys = document.keys() if isinstance(document, dict) else set()
    if "links" not in keys and keys & {"base", "changes"}:
        from trafficeq.formats.scenario_json import read_scenario

        return read_scenario(document, path, reading)
    from trafficeq.formats.network_json import read_network

    return read_network(document, path.name, path.parent, reading)


def _kind_of_folder(folder: Path) -> str:
    names = sorted(each.name for each in folder.iterdir())
    folded = [name.lower() for name in names]
    if "link.csv" in folded or "node.csv" in folded:
        return "gmns"
    if any(name.endswith((".tntp", "_net.txt", ".tntp.txt")) for name in folded):
        return "tntp"
    if "summary.json" in folded:
        raise InputError(f"{folder} holds results, not a model. {_KINDS}")
    if found := [name for name in names if name.lower().endswith(".json")]:
        raise InputError(f"{folder} is a folder. Name the model in it: {some(found)}.")
    raise InputError(f"{folder} has no link.csv (GMNS) and no *_net.tntp (TNTP). {_KINDS}")


def _kind_of_file(path: Path) -> str:
    check_file(path)
    suffix = path.suffix.lower()
    if path.name.lower() in ("link.csv", "node.csv"):
        return "gmns"
    if suffix in (".json", ".tntp"):
        return suffix[1:]
    with path.open("rb") as file:
        start = file.read(4096)
    text = start.decode(wide_encoding(start) or "utf-8-sig", "ignore").lstrip()
    if text.startswith("{"):
        return "json"
    if "<NUMBER OF" in text.upper() or path.name.lower().endswith("_net.txt"):
        return "tntp"
    table = suffix in (".csv", ".xlsx", ".omx")
    hint = " Name a table in a network JSON, or pass it with --demand." if table else ""
    raise InputError(f"{path.name} is not a model. {_KINDS}{hint}")
