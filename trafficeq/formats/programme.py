"""The file of `optimise`: a base, the prices and schemes to choose from, and a budget."""

import math
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import Any, NamedTuple

from trafficeq.base import limits
from trafficeq.base.errors import InputError
from trafficeq.base.ids import label
from trafficeq.base.wording import listing
from trafficeq.formats.context import LoadContext
from trafficeq.formats.drafting import finished
from trafficeq.formats.load import read_model
from trafficeq.formats.native import scenario_json
from trafficeq.formats.native.network_json import INDUCING, read_base, with_induced
from trafficeq.formats.options import ReadOptions
from trafficeq.formats.programme_checks import checked
from trafficeq.formats.records import Record, RecordReader
from trafficeq.model.network import Network
from trafficeq.optimising.programme import NET_BENEFIT, Price, Programme, Scheme, toll
from trafficeq.scenarios.apply import DEMAND_ACTIONS
from trafficeq.tables.json import read_json
from trafficeq.tables.sources import Sources, split_part
from trafficeq.validation.settings import as_cells, check_keys, read_version

KEYS = ("version", "name", "description", "base", "prices", "schemes", "budget", "aim", *INDUCING)
PRICE_KEYS = ("name", "links", "where", "min", "max", "description")
SCHEME_KEYS = ("scenario", "cost", "name", "changes", "group", "description")


class _Layer(NamedTuple):
    """A scenario that holds some of a scheme's changes."""

    source: str
    folder: Path
    document: Record


def read_programme(path: Path, options: ReadOptions) -> Programme:
    context = LoadContext(options=options)
    findings, document = context.findings, read_json(path, context)
    if (
        not isinstance(document, Mapping)
        or not document.keys() & {"prices", "schemes"}
        or "net_benefit" in document
    ):
        raise InputError(
            f"{path.name} is not the input of optimise. That is an object with a 'base', and "
            "'prices', 'schemes' or both."
        )
    check_keys(document, KEYS, path.name, findings, strict=True)
    base = finished(
        lambda: read_base(document.get("base"), path, context, read_model),
        context,
        needs_demand=True,
    )
    known, reader = set(base.warnings), _Reader(document, path, base, context)
    try:
        programme = checked(reader.programme(), findings)
    except InputError as error:
        findings.stop(error)
    findings.raise_errors()
    own = tuple(each for each in findings.warnings if each not in known)
    return replace(programme, base=replace(base, inputs=context.inputs), warnings=own)


class _Reader(RecordReader):
    def __init__(self, document: Record, path: Path, base: Network, context: LoadContext) -> None:
        super().__init__(context.findings)
        self._document, self._path, self._base, self._context = document, path, base, context
        self._base_path = split_part(document["base"], path.parent)[0]
        self._shared = {each.resolve() for each in _ancestry(self._base_path)}
        self._version = max(base.version, read_version(document, path.name))

    def programme(self) -> Programme:
        document, source, findings = self._document, self._path.name, self.findings
        texts = as_cells(document, source, findings).texts
        has_budget = document.get("budget") is not None
        budget = self.number(document, "budget", source) if has_budget else math.inf
        schemes = [
            self._scheme(entry, place, has_budget)
            for place, entry in self.entries(document, "schemes", source, SCHEME_KEYS)
        ]
        prices = [
            self._price(entry, place)
            for place, entry in self.entries(document, "prices", source, PRICE_KEYS)
        ]
        start = replace(self._base, version=self._version)
        return Programme(
            name=texts("name")[0] or self._path.stem,
            description=texts("description")[0],
            path=self._path,
            base_path=self._base_path,
            base=self._base,
            start=with_induced(start, self._base, document, source, findings),
            inducing={key: document[key] for key in INDUCING if document.get(key) is not None},
            prices=tuple(prices),
            schemes=tuple(schemes),
            budget=budget,
            aim=label(document.get("aim")) or NET_BENEFIT,
        )

    def _price(self, entry: Record, place: str) -> Price:
        low = 0.0 if entry.get("min") is None else self.number(entry, "min", place)
        if low > (high := self.number(entry, "max", place)):
            self.findings.error(f"{place} has a 'min' above its 'max'", "Swap them.")
        if not (name := label(entry.get("name"))):
            self.findings.error(f"{place} has no 'name'", 'Give it one, such as "cordon".')
        written = {key: entry[key] for key in ("links", "where") if entry.get(key) is not None}
        if not written:
            remedy = "Give it 'links' or 'where', as in a change of a scenario."
            self.findings.error(f"{place} does not say which links it charges", remedy)
        change = scenario_json.read_change(
            toll(written, low), self._base, place, self._path.parent, self._context
        )
        return Price(name, low, high, written, {key: change[key] for key in written})

    def _scheme(self, entry: Record, place: str, has_budget: bool) -> Scheme:
        is_priced = has_budget or entry.get("cost") is not None
        cost = self.number(entry, "cost", place) if is_priced else 0.0
        name, written, changes = label(entry.get("name")), list[tuple[Any, Path]](), []
        if entry.get("changes") is None:
            remedy = "Name a scenario's file, or give the scheme a 'name' and its 'changes'."
            path = self.file(entry, "scenario", place, self._path.parent, remedy)
            self.findings.raise_errors()
            layers, given = self._layers(path), entry["scenario"]
            name = name or label(layers[0].document.get("name")) or path.stem
        else:
            layers, given = [_Layer(place, self._path.parent, {"changes": entry["changes"]})], name
            if not name or entry.get("scenario") is not None:
                problem = f"{place} has 'changes', so it needs a 'name' and no 'scenario'"
                self.findings.error(problem, "Correct it.")
        for source, folder, document in layers[::-1]:
            self._version = max(self._version, read_version(document, source))
            listed = scenario_json.listed_changes(document, source, self.findings)
            self._check_scheme(source, document, listed)
            changes += scenario_json.read_changes(listed, self._base, source, folder, self._context)
            written += [(each, folder) for each in listed]
        return Scheme(given, name, cost, label(entry.get("group")), tuple(written), tuple(changes))

    def _layers(self, path: Path) -> list[_Layer]:
        """The scheme's file, and those under it that the programme's base does not have."""
        files = _ancestry(path)
        count = next((k for k, each in enumerate(files) if each.resolve() in self._shared), None)
        if count == 0 or not _is_scenario(document := read_json(path, self._context)):
            raise InputError(
                f"{path.name} is no scheme. Name a scenario, with the 'changes' that it makes to "
                f"{self._base_path.name}."
            )
        if count is None and len(files) > 1:
            self.findings.doubt(
                f"The base of {path.name} is {files[1].name}, but its changes are made to "
                f"{self._base_path.name}",
                "Give it that base, if this is meant.",
            )
        under = [(each, read_json(each, self._context)) for each in files[1 : count or 1]]
        return [_Layer(file.name, file.parent, own) for file, own in [(path, document), *under]]

    def _check_scheme(self, source: str, document: Record, changes: list[Any]) -> None:
        actions = {label(each.get("action")) for each in changes if isinstance(each, Mapping)}
        if refused := sorted(actions & {*DEMAND_ACTIONS, "set_weights"}):
            self.findings.error(
                f"The scheme {source} has {listing(refused)}, so its benefit cannot be set against "
                "the others'",
                "Put that change in the base.",
            )
        for key in (
            key for key in INDUCING if document.get(key) not in (None, self._document.get(key))
        ):
            remedy = f"All candidates have that of {self._path.name}. Give it there."
            self.findings.doubt(f"A scheme's own {key} is not used", remedy, [source])


def _is_scenario(document: Any) -> bool:
    return isinstance(document, Mapping) and "links" not in document and "changes" in document


def _ancestry(path: Path) -> list[Path]:
    """A model, and each base under it. Faults are left to the reader of models."""
    files = [path]
    with suppress(InputError, OSError):
        while files[-1].suffix.lower() == ".json" and len(files) <= limits.SCENARIO_CHAIN:
            document = read_json(files[-1], Sources())
            if not isinstance(document, Mapping) or not isinstance(document.get("base"), str):
                break
            files.append(split_part(document["base"].replace("\0", ""), files[-1].parent)[0])
    return files
