"""The sections of report.html that set a run against counts and journey times."""

from collections.abc import Callable, Iterator
from functools import partial
from itertools import groupby
from typing import Any

import numpy as np

from trafficeq.analysis.validation.counts import GOOD_GEH, CountFit, fit_of, geh
from trafficeq.analysis.validation.record import (
    FITTED,
    GIVEN,
    HELD_OUT,
    NOT_FITTED,
    Record,
    numbers,
)
from trafficeq.analysis.validation.verdicts import Cases, Judge, Verdict
from trafficeq.assignment.solution import Solution
from trafficeq.base import wording
from trafficeq.base.arrays import Floats, Ints
from trafficeq.base.ids import objects
from trafficeq.model.criteria import JOURNEYS, KINDS, Criteria, Rule
from trafficeq.reporting.maps.count_map import count_map, worst_sites
from trafficeq.reporting.maps.match_map import match_map
from trafficeq.reporting.options import MapOptions
from trafficeq.reporting.pages import page
from trafficeq.reporting.pages.map_data import MapPanel, map_panel
from trafficeq.reporting.pages.page import (
    Column,
    PageTable,
    figures,
    percent_change,
    results,
    table,
    whole,
    words,
)

ROWS, FAILING_ROWS, STREETS_NAMED = 10, 15, 8
_GROUPS = {HELD_OUT: "Held out", NOT_FITTED: "Never fitted", FITTED: "Fitted: no test", GIVEN: ""}
_EXPECTED_NOTES = ("", "not met", "weight 0")


def validation_section(record: Record, solution: Solution) -> dict[str, Any]:
    """Of a completed record."""
    judge = Judge(record, solution.network.period_hours)
    verdicts = list(judge.verdicts())
    kinds = [kind for kind in KINDS if any(each.kind == kind for each in verdicts)]
    return {
        "passes": bool(verdicts) and all(each.passes for each in verdicts),
        "headline": _headline(verdicts),
        "basis": _basis(verdicts),
        "doubtful": sum(bool(each["doubt"]) for each in record["matches"]),
        "verdicts": _verdict_table(verdicts),
        "criteria_source": judge.criteria.source,
        "criteria": [_in_words(judge.criteria, kind) for kind in kinds],
        "counts": _counts(record, judge, solution) if record["sites"]["site"] else None,
        "journeys": _journeys(record["journeys"], judge.journeys, solution),
        "matches": _matches(record, solution),
    }


def _headline(verdicts: list[Verdict]) -> str:
    if not verdicts:
        return "The criteria cover none of the observations."
    if not (failing := [each for each in verdicts if not each.passes]):
        return "The model meets every criterion."
    names = [
        v.kind if v.group == GIVEN else f"{v.group} {v.kind}".replace("held ", "held-")
        for v in failing
    ]
    named = wording.listing((each.replace("not fitted", "unfitted") for each in names), 12)
    return f"The model fails the criteria for {named}."


def _basis(verdicts: list[Verdict]) -> str:
    groups = {each.group for each in verdicts}
    if groups == {GIVEN}:
        return "This is a test only if the model was not fitted to these observations."
    if groups == {FITTED}:
        return "It was fitted to all these observations, so they are no test of it."
    return "Only what it was not fitted to is a test of it." if FITTED in groups else ""


def _verdict_table(verdicts: list[Verdict]) -> PageTable:
    def percent(value: float | None) -> str:
        return wording.MISSING if value is None else f"{wording.number(value)}%"

    passing = [each.passing if each.share_needed else None for each in verdicts]
    shares = [k and 100 * k / each.cases for k, each in zip(passing, verdicts, strict=True)]
    return table(
        words("Kind", [each.kind.capitalize() for each in verdicts]),
        words("Observations", [_GROUPS[each.group] for each in verdicts]),
        figures("Cases", [each.cases for each in verdicts]),
        figures("Passing", passing),
        figures("Share", shares, percent),
        figures("Needed", [each.share_needed for each in verdicts], percent),
        one_decimal("%RMSE", [each.percent_rmse for each in verdicts]),
        figures("Most allowed", [each.most_rmse for each in verdicts]),
        results("Result", [each.passes for each in verdicts]),
    )


def _in_words(criteria: Criteria, kind: str) -> str:
    rules = criteria.of(kind)
    limits = [words for rule in rules if (words := _limits(rule))]
    said = [f"at least {rules[0].share:g}% must be {'; or '.join(limits)}"] if limits else []
    said += [f"the %RMSE must be at most {rule.rmse:g}" for rule in rules if rule.rmse is not None]
    return f"{kind.capitalize()}: {', and '.join(said)}."


def _limits(rule: Rule) -> str:
    unit, number = "seconds" if rule.kind == JOURNEYS else "vehicles an hour", wording.number
    limits = [] if rule.geh is None else [f"under a GEH of {rule.geh:g}"]
    limits += [] if rule.percent is None else [f"within {rule.percent:g}%"]
    limits += [] if rule.difference is None else [f"within {number(rule.difference)} {unit}"]
    band = "" if not rule.least else f" from {number(rule.least)}"
    band += "" if rule.most is None else f" {'to' if band else 'up to'} {number(rule.most)}"
    covered = f", for {'times' if rule.kind == JOURNEYS else 'counts'}{band}" if band else ""
    return " or ".join(limits) + covered if limits else ""


def one_decimal(heading: str, values: Any) -> Column:
    return figures(heading, values, lambda value: wording.fixed(value, 1))


def _split(listed: Callable[[Ints], PageTable], rows: Ints, most: int) -> tuple[PageTable, ...]:
    return listed(rows[:most]), listed(rows[most:])


def site_fit(record: Record, flow: str, hours: float, rows: Any = slice(None)) -> CountFit:
    sites = record["sites"]
    count, modelled = numbers(sites["count"])[rows], numbers(sites[flow])[rows]
    return fit_of(objects(sites["site"])[rows], count, modelled, hours)


def _counts(record: Record, judge: Judge, solution: Solution) -> dict[str, Any]:
    from trafficeq.reporting.pages.charts import counts_chart

    network, sites, cases = solution.network, record["sites"], judge.sites
    fit, none = site_fit(record, "flow", network.period_hours), [None] * len(cases.kind)
    of_link = dict(zip(network.links.id, network.links.name, strict=True))
    names = objects([of_link[own[0]] for own in sites["links"]])
    before = numbers(sites.get("flow_before", none))
    notes = objects(sites.get("note", [""] * len(none)))
    held_geh = cases.geh_held_out(network.period_hours)
    worst_first = np.argsort(-fit.geh, kind="stable")

    def naming(rows: Ints) -> PageTable:
        site = page.roads("Site", fit.label[rows], [sites["links"][row] for row in rows])
        own = site, words("Road", names[rows])
        return [*own, figures("Counted", fit.count[rows]), figures("Prior", before[rows])]

    def failing(rows: Ints) -> PageTable:
        return table(
            *naming(rows),
            figures("Predicted", cases.held_out[rows]),
            percent_change("Difference", cases.held_out[rows], fit.count[rows]),
            one_decimal("GEH", held_geh[rows]),
        )

    def listed(rows: Ints) -> PageTable:
        return table(
            *naming(rows),
            figures("When held out", cases.held_out[rows]),
            figures("Modelled", fit.flow[rows]),
            one_decimal("GEH", fit.geh[rows]),
            results("Result", cases.passes[rows], cases.is_judged[rows]),
            words("Note", ["" if each == "not met" else each for each in notes[rows]]),
        )

    fails = np.flatnonzero(cases.fails_held_out)
    return {
        "tiles": [
            ("Count sites", wording.number(len(fit.count)), ""),
            (f"GEH under {GOOD_GEH:g}", wording.number(100 * fit.share_good) + "%", "of sites"),
            ("%RMSE", wording.fixed(fit.percent_rmse, 1), "of the mean count"),
            ("R²", wording.fixed(fit.r_squared, 3), "squared correlation"),
        ],
        "map": partial(_count_panel, solution, record, fit, cases),
        "chart": partial(counts_chart, fit, network.period_hours),
        "failing": _split(
            failing, fails[np.argsort(-held_geh[fails], kind="stable")], FAILING_ROWS
        ),
        "unfitted": listed(worst_first[~np.isin(notes[worst_first], _EXPECTED_NOTES)]),
        "sites": _split(listed, worst_first, ROWS),
        "screenlines": _screenlines(record["screenlines"], judge.screenlines, network.period_hours),
    }


def _count_panel(
    solution: Solution, record: Record, fit: CountFit, cases: Cases, options: MapOptions
) -> MapPanel:
    site = worst_sites(solution.network, record, fit.geh)
    count, held_out, errors = (
        np.append(k, np.nan)[site] for k in (fit.count, cases.held_out, fit.geh)
    )
    flow = solution.network.links.by_road(solution.actual_flow)
    details = table(
        words("Site", np.append(fit.label, "")[site]),
        figures("Counted", count),
        figures("Modelled", np.where(site >= 0, fit.flow[site], flow)),
        one_decimal("GEH", errors),
        figures("When held out", held_out),
    )
    return map_panel(count_map(solution, record, options), details)


def _screenlines(lines: Record, cases: Cases, hours: float) -> PageTable:
    return table(
        page.roads("Screenline", lines["site"], lines["links"]),
        figures("Counted", cases.observed),
        figures("Prior", numbers(lines.get("flow_before", []))),
        figures("Modelled", cases.modelled),
        percent_change("Difference", cases.modelled, cases.observed),
        one_decimal("GEH", geh(cases.observed, cases.modelled, hours)),
        results("Result", cases.passes, cases.is_judged),
    )


def _journeys(journeys: list[Record], cases: Cases, solution: Solution) -> dict[str, Any] | None:
    if not journeys:
        return None
    from trafficeq.reporting.pages.charts import journey_chart

    links, is_held = solution.network.links, ~np.isnan(cases.held_out)
    names, unit = dict(zip(links.id, links.name, strict=True)), journeys[0]["unit"]

    def clock(heading: str, key: str) -> Column:
        seconds = numbers([each.get(key) for each in journeys])
        return figures(heading, seconds if seconds.any() else [None] * len(seconds), _as_clock)

    return {
        "table": table(
            page.roads(
                "Journey", *([each[key] for each in journeys] for key in ("journey", "links"))
            ),
            one_decimal(f"Length ({unit})", [each["points"]["distance"][-1] for each in journeys]),
            clock("Observed", "observed_s"),
            clock("Prior", "before_s"),
            clock("Modelled", "modelled_s"),
            clock("of which at junctions", "at_junctions_s"),
            clock("in queues", "in_queues_s"),
            percent_change("Difference", cases.modelled, cases.observed),
            results("Result", cases.passes, cases.is_judged),
            clock("When held out", "held_out_s"),
            results("Held out", cases.passes_held_out, is_held & cases.is_judged),
        ),
        "has_held_out": bool(is_held.any()),
        "plots": [
            {"name": each["journey"], "way": _way(each, names), "chart": journey_chart(each)}
            for each in journeys
        ],
    }


def _as_clock(seconds: float | None) -> str:
    if seconds is None or np.isnan(seconds):
        return wording.MISSING
    return "{}:{:02}".format(*divmod(round(seconds), 60))


def _way(journey: Record, names: dict[str, str]) -> str:
    streets = [name for name, _ in groupby(filter(None, map(names.get, journey["links"])))]
    start, *_, end = journey["points"]["point"]
    along = f", along {wording.listing(streets, STREETS_NAMED)}" if streets else ""
    return f"From {start} to {end}{along}."


def _matches(record: Record, solution: Solution) -> dict[str, Any] | None:
    if not (matches := record["matches"]):
        return None
    doubtful = [each for each in matches if each["doubt"]]
    distances = [each["distance"] for each in matches if not each["doubt"]]

    def listed(rows: Ints) -> PageTable:
        own = [doubtful[row] for row in rows]
        return table(
            page.roads("Count", *([each[key] for each in own] for key in ("name", "links"))),
            words("Direction", [each["direction"] for each in own]),
            whole("Counted", [each["count"] for each in own]),
            words("Why", [each["doubt"] for each in own]),
        )

    def panel(options: MapOptions) -> MapPanel:
        return map_panel(match_map(solution, record, options), [])

    return {
        "lead": " ".join(_match_words(numbers(distances), len(doubtful))),
        "map": panel if any(each["place"] for each in matches) else None,
        "doubtful": _split(listed, np.arange(len(doubtful)), FAILING_ROWS),
    }


def _match_words(distances: Floats, doubtful: int) -> Iterator[str]:
    if len(distances):
        yield (
            f"Matched by place and direction: {wording.counted(len(distances), 'count')}, "
            f"typically {np.median(distances):.0f} m from the road and at most "
            f"{distances.max():.0f} m."
        )
    yield f"Doubtful: {wording.counted(doubtful, 'count')}." if doubtful else "None is doubtful."
