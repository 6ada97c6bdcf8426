"""The tables that `compare` writes."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np

from trafficeq.analysis.comparison import Comparison
from trafficeq.analysis.impact import site_traffic_table
from trafficeq.analysis.summaries import base_summary, scenario_summary
from trafficeq.analysis.tables import link_change_table, pair_change_table
from trafficeq.base.arrays import NamedColumns
from trafficeq.base.version import __version__
from trafficeq.writing.csv import write_csv_pieces
from trafficeq.writing.json import write_json

VERSION = 1
SUMMARY, LINKS, PAIRS = "comparison.json", "link_changes.csv", "one_run_pairs.csv"
JUNCTIONS = "junction_changes.csv"
SITE_LINKS, SITE_JUNCTIONS = "site_traffic.csv", "development_junctions.csv"
TABLE_NAMES = SUMMARY, LINKS, PAIRS, JUNCTIONS, SITE_LINKS, SITE_JUNCTIONS


def write_comparison_tables(comparisons: Sequence[Comparison], folder: Path) -> None:
    """The comparisons share their base."""
    document = {
        "version": VERSION,
        "trafficeq": __version__,
        "base": base_summary(comparisons[0]),
        "scenarios": [scenario_summary(each) for each in comparisons],
    }
    write_json(folder / SUMMARY, document)
    links = (link_change_table(each.links) for each in comparisons)
    write_csv_pieces(folder / LINKS, map(with_scenario, comparisons, links))
    if tables := [
        with_scenario(each, each.junctions.table()) for each in comparisons if each.junctions
    ]:
        write_csv_pieces(folder / JUNCTIONS, tables)
    if sites := [(each, each.impact) for each in comparisons if each.impact]:
        flows = (with_scenario(c, site_traffic_table(c.scenario, own)) for c, own in sites)
        write_csv_pieces(folder / SITE_LINKS, flows)
        write_csv_pieces(
            folder / SITE_JUNCTIONS, (with_scenario(c, own.junctions) for c, own in sites)
        )
    if any(len(each.one_run_only) for each in comparisons):
        classes = any(each.by_class for each in comparisons)
        pairs = (pair_change_table(each.one_run_only, classes=classes) for each in comparisons)
        write_csv_pieces(folder / PAIRS, map(with_scenario, comparisons, pairs))


def with_scenario(comparison: Comparison, table: NamedColumns) -> NamedColumns:
    rows = len(next(iter(table.values())))
    return {"scenario": np.full(rows, comparison.name, object), **table}
