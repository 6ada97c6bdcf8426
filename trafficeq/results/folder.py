"""The results folder: tables for people and other programs, and a state file for trafficeq."""

import json
import os
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

from trafficeq.analysis import tables
from trafficeq.analysis.areas import AreaTraffic
from trafficeq.analysis.paths import PathList, SelectLink
from trafficeq.analysis.summaries import Summary, run_summary
from trafficeq.assignment.solution import Solution
from trafficeq.assignment.uniqueness import unsettled_links
from trafficeq.base.arrays import NamedColumns
from trafficeq.base.errors import InputError
from trafficeq.base.version import __version__
from trafficeq.model.areas import Area
from trafficeq.model.controls import SIGNAL
from trafficeq.model.network import Deterrence, Network
from trafficeq.results.npz_layout import check_version, write_state
from trafficeq.results.npz_read import damaged, read_state
from trafficeq.results.options import OutputOptions
from trafficeq.results.skims import SKIM_FILES, write_skims
from trafficeq.validation.tabulate import lowest_version
from trafficeq.writing.csv import write_csv, write_csv_pieces
from trafficeq.writing.json import plain, write_json
from trafficeq.writing.staging import READY, finish_pending

SUMMARY, STATE = "summary.json", "solution.npz"
DEMAND, MODEL = "demand.csv", "model.json"
# A model within both limits always gets paths.csv.
SMALL_LINKS, SMALL_PAIRS = 2000, 5000


@dataclass(frozen=True)
class Supplement:
    """What a workflow adds to the results of its last solve."""

    entries: Mapping[str, Any] = field(default_factory=dict)  # of summary.json
    tables: Mapping[str, NamedColumns] = field(default_factory=dict)  # by file name
    link_columns: NamedColumns = field(default_factory=dict)  # of links.csv
    areas: Sequence[Area] = ()  # whose traffic is wanted. That needs the run's `route_flows`.


NO_SUPPLEMENT = Supplement()


def table_names(network: Network, outputs: OutputOptions) -> list[str]:
    """The files that `write_tables` and `write_summary` will write. Known before solving."""
    small = len(network.links) <= SMALL_LINKS and len(network.demand) <= SMALL_PAIRS
    optional = {
        "paths.csv": outputs.paths or small,
        "turns.csv": network.has_turn_flows,
        "junctions.csv": bool(network.junctions),
        "signals.csv": any(each.control == SIGNAL for each in network.junctions),
        "queues.csv": network.queues,
        "select_link_od.csv": len(outputs.select_link) > 0,
        **dict.fromkeys(SKIM_FILES, outputs.skims),
        DEMAND: outputs.model,
        **dict.fromkeys(outputs.more_tables, True),
    }
    always = [SUMMARY, STATE, "links.csv", "od.csv", "convergence.csv"]
    return always + [name for name, wanted in optional.items() if wanted]


def needs_routes(network: Network, outputs: OutputOptions) -> bool:
    return (
        bool(outputs.select_link) or outputs.skims or "paths.csv" in table_names(network, outputs)
    )


def route_notes(solution: Solution, outputs: OutputOptions) -> list[str]:
    lists_paths = "paths.csv" in table_names(solution.network, outputs)
    note = PathList(solution).note if lists_paths else unsettled_links(solution)
    return [note] if note else []


def write_tables(
    solution: Solution,
    folder: Path,
    outputs: OutputOptions,
    selected: SelectLink | None,
    supplement: Supplement = NO_SUPPLEMENT,
) -> list[str]:
    """Return a warning for each of the large tables that memory did not allow."""
    names = table_names(solution.network, outputs)
    write_state(solution, folder / STATE)
    write_csv(folder / "links.csv", tables.link_table(solution, selected, supplement.link_columns))
    write_csv(folder / "od.csv", tables.od_table(solution))
    write_csv(folder / "convergence.csv", tables.convergence_table(solution))
    if "turns.csv" in names:
        write_csv(folder / "turns.csv", tables.turn_table(solution))
    if solution.network.has_junctions_or_queues:
        from trafficeq.analysis.junctions.tables import TABLES

        for name in (each for each in TABLES if each in names):
            write_csv(folder / name, TABLES[name](solution))
    if selected is not None:
        write_csv(folder / "select_link_od.csv", tables.select_link_table(solution, selected))
    if outputs.model:
        write_csv(folder / DEMAND, tables.demand_table(solution))
    for name, table in supplement.tables.items():
        write_csv(folder / name, table)
    large = {"paths": _write_paths, "skims": write_skims}
    return [
        f"There was not enough memory for --{table}, so the {table} are missing. The other tables "
        "are complete. With more memory, run it again with these results as the --warm-start."
        for table, write in large.items()
        if f"{table}.csv" in names and not _written(write, solution, folder)
    ]


def _written(write: Callable[[Solution, Path], None], solution: Solution, folder: Path) -> bool:
    before = set(folder.iterdir())
    try:
        write(solution, folder)
    except MemoryError:
        for part in set(folder.iterdir()) - before:
            part.unlink()
        return False
    return True


def _write_paths(solution: Solution, folder: Path) -> None:
    write_csv_pieces(folder / "paths.csv", tables.path_tables(solution))


def summary_document(
    solution: Solution, selected: SelectLink | None = None, supplement: Supplement = NO_SUPPLEMENT
) -> Summary:
    version = lowest_version(solution.network)
    document = {"version": version, "trafficeq": __version__, **run_summary(solution)}
    document["notes"] = []  # about the files, where warnings are about the answer
    if selected is not None:
        ids = solution.network.links.id[selected.links].tolist()
        document["select_link"] = {
            "links": ids,
            "trips": selected.trips.sum(),
            "note": selected.note,
        }
    if supplement.areas:
        document["areas"] = [AreaTraffic(each, solution).entry() for each in supplement.areas]
    return plain({**document, **supplement.entries})


def write_summary(document: Summary, folder: Path) -> None:
    write_json(folder / SUMMARY, document)


def is_results_folder(path: Path) -> bool:
    """True of a damaged one too, so that it is refused as such and not tried as a model."""
    found = {name for name in (STATE, READY, SUMMARY, "od.csv") if os.path.lexists(path / name)}
    return STATE in found or READY in found or found == {SUMMARY, "od.csv"}


def read_results(folder: Path) -> Solution:
    summary, solution = read_summary(folder), read_state(folder / STATE)
    try:
        return with_deterrence(solution, summary["gravity"]) if "gravity" in summary else solution
    except (AttributeError, LookupError, TypeError):
        return solution  # a report says that the entry is damaged, and nothing else needs it


def with_deterrence(solution: Solution, gravity: Mapping[str, Any]) -> Solution:
    """From the entry that the gravity model has in summary.json."""
    purposes = gravity.get("purposes") or {"": gravity}
    betas = tuple((name, each["beta"]) for name, each in purposes.items())
    network = replace(solution.network, deterrence=Deterrence(betas, gravity["free_flow"]))
    return replace(solution, network=network)


def read_selection(folder: Path) -> tuple[str, ...]:
    """The ids that the run was given with --select-link."""
    try:
        return tuple(map(str, read_summary(folder).get("select_link", {}).get("links", ())))
    except (AttributeError, TypeError) as error:
        raise damaged(folder / SUMMARY, error) from error


def check_is_results(folder: Path) -> None:
    if not is_results_folder(folder):
        fault = "is not a results folder" if os.path.lexists(folder) else "does not exist"
        raise InputError(
            f"{folder} {fault}. Name a folder that `trafficeq solve` wrote: "
            f"it holds {SUMMARY} and {STATE}."
        )


def read_summary(folder: Path) -> dict[str, Any]:
    check_is_results(folder)
    finish_pending(folder)
    try:
        document = json.loads((folder / SUMMARY).read_bytes())
        check_version(document["version"], folder)
    except InputError:
        raise
    except (OSError, ValueError, LookupError, TypeError, RecursionError) as error:
        raise damaged(folder / SUMMARY, error) from error
    return document
