"""The tables of a validation."""

from typing import Any

import numpy as np

from trafficeq.analysis.validation.counts import geh
from trafficeq.analysis.validation.record import Observations, Record, numbers
from trafficeq.analysis.validation.verdicts import Cases, Judge, joined
from trafficeq.base.arrays import NamedColumns, Texts, sum_by
from trafficeq.base.ids import objects
from trafficeq.model.counts import NO_TURN, Counts
from trafficeq.model.network import Network

VALIDATION, COUNT_FIT = "validation.csv", "count_fit.csv"
JOURNEY_FIT, COUNT_MATCHES = "journey_fit.csv", "count_matches.csv"


def table_names(observed: Observations) -> tuple[str, ...]:
    has = {
        VALIDATION: True,
        COUNT_FIT: len(observed.counts.count),
        COUNT_MATCHES: observed.counts.matches,
        JOURNEY_FIT: observed.journeys,
    }
    return tuple(name for name in has if has[name])


def validation_tables(
    network: Network, observed: Observations, record: Record
) -> dict[str, NamedColumns]:
    """By file name."""
    judge = Judge(record, network.period_hours)
    makers = {
        VALIDATION: lambda: verdict_table(judge),
        COUNT_FIT: lambda: _count_table(network, observed.counts, record, judge),
        COUNT_MATCHES: lambda: _match_table(record["matches"]),
        JOURNEY_FIT: lambda: _journey_table(record["journeys"], judge.journeys),
    }
    return {name: makers[name]() for name in table_names(observed)}


def verdict_table(judge: Judge) -> NamedColumns:
    found = list(judge.verdicts())
    cases, passing = (np.array([getattr(v, k) for v in found]) for k in ("cases", "passing"))
    return {
        "kind": objects([each.kind for each in found]),
        "group": objects([each.group for each in found]),
        "cases": cases,
        "passing": passing,
        "share": 100 * passing / cases,
        **{
            name: numbers([getattr(each, name) for each in found])
            for name in ("share_needed", "percent_rmse", "most_rmse")
        },
        "result": _results([each.passes for each in found]),
    }


def _results(passes: Any, is_judged: Any = True) -> Texts:
    return np.where(is_judged, np.where(passes, "pass", "fail"), "").astype(object)


def _count_table(network: Network, counts: Counts, record: Record, judge: Judge) -> NamedColumns:
    """A row for each site, and then one for each screenline."""
    sites, lines, hours = record["sites"], record["screenlines"], network.period_hours
    cases = joined(judge.sites, judge.screenlines)
    table = {
        "site": objects([*sites["site"], *lines["site"]]),
        **_naming_columns(network, counts, sites["links"]),
        "count": cases.observed,
        "flow": cases.modelled,
        "geh": geh(cases.observed, cases.modelled, hours),
    }
    if "flow_before" not in sites:
        return table | {"result": _results(cases.passes, cases.is_judged)}
    is_held = ~np.isnan(cases.held_out)
    return table | {
        "flow_before": numbers([*sites["flow_before"], *lines["flow_before"]]),
        "held_out": is_held,
        "flow_held_out": cases.held_out,
        "note": objects([*sites["note"], *[""] * len(lines["site"])]),
        "geh_held_out": cases.geh_held_out(hours),
        "result": _results(cases.passes, cases.is_judged),
        "result_held_out": _results(cases.passes_held_out, is_held & cases.is_judged),
    }


def _naming_columns(network: Network, counts: Counts, ids: list[list[str]]) -> NamedColumns:
    """Those by which the table can be read as counts again. `ids` has each site's links."""
    links, first, is_turn = network.links, counts.first_link, counts.to_link != NO_TURN
    sites, names = len(first), list(counts.screenlines)
    ends = np.stack([links.tail, links.head])
    differs = (ends[:, counts.link] != ends[:, first[counts.site]]).any(axis=0)
    has_nodes = (sum_by(counts.site, differs, sites) == 0) & ~is_turn
    is_pair = has_nodes & (np.bincount(counts.site) > 1)
    lines: list[list[str]] = [[] for _ in range(sites)]
    for name, members in counts.screenlines.items():
        for site in members:
            lines[site].append(name)

    def column(values: Any, where: Any = True) -> Texts:
        return objects([*np.where(where, values, ""), *[""] * len(names)])

    naming = {
        "link_id": column(objects(list(map(";".join, ids))), ~is_turn & ~is_pair),
        "from_node": column(network.nodes.id[links.tail[first]], has_nodes),
        "to_node": column(network.nodes.id[links.head[first]], has_nodes),
        "from_link": column(links.id[first], is_turn),
        "to_link": column(links.id[counts.to_link], is_turn),
        "class": column(objects([*network.class_names, ""])[counts.vehicle_class]),
        "screenline": objects([*map(";".join, lines), *names]),
    }
    return {name: cells for name, cells in naming.items() if (cells != "").any()}


def _match_table(matches: list[Record]) -> NamedColumns:
    x, y = numbers([each["place"] or (None, None) for each in matches]).T
    return {
        "site": objects([each["name"] for each in matches]),
        "x": x,
        "y": y,
        "direction": objects([each["direction"] for each in matches]),
        "count": numbers([each["count"] for each in matches]),
        "link_id": objects([";".join(each["links"]) for each in matches]),
        "distance_m": numbers([each["distance"] for each in matches]).round(1),
        "doubt": objects([each["doubt"] for each in matches]),
    }


def _journey_table(journeys: list[Record], cases: Cases) -> NamedColumns:
    figures = (
        "observed_s",
        "modelled_s",
        "at_junctions_s",
        "in_queues_s",
        "before_s",
        "held_out_s",
    )
    return {
        "journey": objects([each["journey"] for each in journeys]),
        **{k: numbers([each[k] for each in journeys]) for k in figures if k in journeys[0]},
        "result": _results(cases.passes, cases.is_judged),
        "links": objects([";".join(each["links"]) for each in journeys]),
    }
