"""The best prices and schemes."""

from __future__ import annotations

from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any

from trafficeq.api.common import Place, SummaryEntry, as_frame, log_warnings
from trafficeq.assignment.settings import DEFAULT_GAP, Settings
from trafficeq.base.option_names import naming_keywords
from trafficeq.formats.options import ReadOptions
from trafficeq.formats.programme import read_programme
from trafficeq.optimising import search
from trafficeq.reporting import optimum_words
from trafficeq.reporting.options import MapOptions
from trafficeq.workflows import optimise as workflow
from trafficeq.writing.json import plain

if TYPE_CHECKING:
    from pandas import DataFrame


@naming_keywords
def optimise(
    path: Place,
    *,
    max_solves: int | None = None,
    toll_weight: float | None = None,
    distance_weight: float | None = None,
    gap: float = DEFAULT_GAP,
    threads: int | None = None,
    scheduler: str | None = None,
) -> Optimum:
    """Find the best prices and schemes of a programme's file, as `trafficeq optimise` does."""
    if isinstance(path, dict):
        raise TypeError("optimise takes the name of a file. Write the dict to one with json.dump.")
    reading = ReadOptions(toll_weight=toll_weight, distance_weight=distance_weight)
    programme, settings = read_programme(Path(path), reading), Settings(gap=gap, threads=threads)
    limit = workflow.solves_allowed(programme, max_solves)
    return Optimum(workflow.optimise(programme, limit, settings, scheduler))


class Optimum:
    """From `optimise`."""

    prices = SummaryEntry[dict[str, float]]()
    schemes = SummaryEntry[list[str]]()
    net_benefit = SummaryEntry[float]()
    proved = SummaryEntry[bool]()
    warnings = SummaryEntry[list[str]]()

    def __init__(self, found: search.Optimum) -> None:
        self._found = found

    @cached_property
    def summary(self) -> dict[str, Any]:
        """All that optimise.json holds."""
        return plain(self._found.summary())

    @cached_property
    def candidates(self) -> DataFrame:
        return as_frame(self._found.table())

    @naming_keywords
    def save(self, folder: Place, *, report: bool = True) -> None:
        drawing = MapOptions() if report else None
        workflow.check_folder(Path(folder), list(self._found.programme.base.input_paths), drawing)
        log_warnings(workflow.save_optimum(self._found, Path(folder), drawing))

    def __repr__(self) -> str:
        return f"<Optimum of {self.summary['name']!r}: {optimum_words.choice(self._found)}>"
