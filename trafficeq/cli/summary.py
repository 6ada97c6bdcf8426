"""What a run, a comparison or a scan comes to, in a few lines of the terminal."""

from __future__ import annotations

from collections.abc import Iterator
from pathlib import Path
from typing import TYPE_CHECKING, Any

from trafficeq.assignment.stop_reasons import not_converged, shortfall_of
from trafficeq.base.units import shown_length
from trafficeq.base.wording import (
    MISSING,
    counted,
    fixed,
    number,
    scientific,
    signed,
    signed_percent,
    small,
)
from trafficeq.cli import terminal

if TYPE_CHECKING:
    from trafficeq.analysis.scan import Scan
    from trafficeq.analysis.validation.counts import CountFit

Summary = dict[str, Any]

SCAN_ROWS, JUNCTION_ROWS, WORST_JUNCTIONS = 10, 10, 3

_FIGURES = {
    "time_lost": ("Time lost", "vehicle-{time}"),
    "queued_vehicles": ("Still queued", "vehicles"),
    "vehicle_time": ("Vehicle time", "vehicle-{time}"),
    "vehicle_distance": ("Vehicle distance", "vehicle-{length}"),
    "mean_speed": ("Mean speed", "{length}/h"),
    "toll_revenue": ("Toll revenue", ""),
}


def show_run(run: Summary, folder: Path) -> None:
    state = "converged" if run["converged"] else "NOT CONVERGED"
    terminal.say(
        f"{run['name']}: {state}, relative gap {scientific(run['relative_gap'])}, after "
        f"{counted(run['iterations'], 'iteration')} of {run['method']} "
        f"in {run['solve_seconds']:.2f} s"
    )
    rows = [("Trips", _trips(run["trips"]))]
    for key, (label, _) in _FIGURES.items():
        if run.get(key) or (key in run and key in ("vehicle_time", "queued_vehicles")):
            unit, scale = _unit(key, run)
            rows.append((label, f"{number(_figure(run, key) * scale)} {unit}"))
    if chosen := run.get("select_link"):
        rows.append(("Select link", f"{number(chosen['trips'])} trips. {chosen['note']}"))
    terminal.say_table(rows)
    _show_areas({"": run})
    if "junctions" in run:
        _show_junctions(run["junctions"])
    terminal.say(f"Results are in {folder}")


def _show_areas(runs: dict[str, Summary]) -> None:
    keys = "through", "into", "out_of", "within"
    rows = [
        (f"{area['name']}{role}", *(fixed(area[key], 0) for key in keys))
        for areas in zip(*(run.get("areas", ()) for run in runs.values()), strict=True)
        for role, area in zip(runs, areas, strict=True)
    ]
    if rows:
        terminal.say_table([("Trips", "through", "into", "out of", "within"), *rows], numbers=True)


def _show_junctions(entry: Summary) -> None:
    from trafficeq.reporting import junction_words

    worst = entry["worst"][:WORST_JUNCTIONS]
    terminal.say(junction_words.census(entry["by_level"]))
    rows = [
        (_junction(each), each["level"], fixed(each["saturation"]), fixed(each["worst_delay_s"], 0))
        for each in worst
    ]
    if rows:
        terminal.say_table([("", "level", "saturation", "worst delay (s)"), *rows], numbers=True)


def _junction(entry: Summary) -> str:
    """With the id that --junction takes."""
    node = f"node {entry['node']}"
    return entry["name"] if node in entry["name"] else f"{entry['name']} ({node})"


def _show_junction_changes(changes: Summary) -> None:
    rows = [("", "", "level", "worst delay (s)")]
    for key, outcome in (("newly_failing", "newly fails"), ("relieved", "relieved")):
        for each in changes[key][:JUNCTION_ROWS]:
            levels = (each[f"{run}_level"] or "none" for run in ("base", "scenario"))
            delays = (fixed(each[f"{run}_worst_delay_s"], 0) for run in ("base", "scenario"))
            rows.append((_junction(each), outcome, " to ".join(levels), " to ".join(delays)))
    terminal.say_table(rows, numbers=True)


def show_purposes(gravity: Summary, unit: str) -> None:
    rows: list[tuple[str, ...]]
    if purposes := gravity.get("purposes"):
        rows = [
            (
                name or "none",
                number(each["trips"]),
                MISSING if each["beta"] is None else f"{each['beta']:.6g}",
                number(each["mean_cost"], 4),
            )
            for name, each in purposes.items()
        ]
        terminal.say_table(
            [("Purpose", "trips", "beta", f"mean cost ({unit})"), *rows], numbers=True
        )
    if rates := gravity.get("trip_rates"):
        rows = [
            (
                ", ".join(filter(None, (each["use"], each["purpose"], each["class"]))),
                f"{each['origins']:.6g}",
                f"{each['destinations']:.6g}",
            )
            for each in rates
        ]
        terminal.say_table([("Trip rates", "origins", "destinations"), *rows], numbers=True)
    for sentence in gravity.get("assumptions", ()):
        terminal.say(sentence)


def show_comparison(base: Summary, scenario: Summary) -> None:
    from trafficeq.reporting import junction_words, response_words

    opening = f"{scenario['name']} against {base['name']}"
    changes = scenario.get("junction_changes")
    if changes and any(changes.values()):
        names = ([each["name"] for each in changes[key]] for key in ("newly_failing", "relieved"))
        terminal.say(f"{opening}: {junction_words.changes(next(names), next(names))}")
        _show_junction_changes(changes)
        opening = "In all"
    terminal.say(f"{opening}: {_benefit(base, scenario)}")
    figures = [("Trips", base["trips"]["total"], scenario["trips"]["total"])]
    if any(cut_off := [run["trips"]["unreachable"] for run in (base, scenario)]):
        figures.append(("Trips with no route", cut_off[0], cut_off[1]))
    for key, (label, _) in _FIGURES.items():
        old, new = _figure(base, key), _figure(scenario, key)
        if None not in (old, new) and (old or new):
            unit, scale = _unit(key, base)
            heading = f"{label} ({unit})" if unit else label
            figures.append((heading, old * scale, new * scale))
    rows = [("", "base", "scenario", "change", "")]
    for label, old, new in figures:
        change = signed(new - old)
        percent = signed_percent(100 * (new - old) / old) if old and change != "0" else ""
        rows.append((label, number(old), number(new), change, percent))
    terminal.say_table(rows, numbers=True)
    if changes and not any(changes.values()):
        terminal.say(junction_words.NO_CHANGE)
    if moved := scenario.get("trips_changed"):
        terminal.say(f"{response_words.shifts(moved)} {response_words.elasticities(moved)}".strip())
    _show_areas({", base": base, ", scenario": scenario})


def _benefit(base: Summary, scenario: Summary) -> str:
    unit = f"vehicle-{base['units']['time']}"
    if impact := scenario.get("impact"):
        trips = sum(each["arrivals"] + each["departures"] for each in impact["developments"])
        cost = signed(impact["other_trips_cost_change"])
        return (
            f"the development adds {counted(trips, 'trip')}, and the cost of the other trips "
            f"changes by {cost} {unit}"
        )
    words = f"user benefit {number(scenario['user_benefit'])} {unit}"
    if not scenario["benefit_is_clear"]:
        words += f", give or take {small(scenario['benefit_error'])}"
    if scenario["demand_differs"]:
        words += ", which includes the effect of other demand"
    if not (cut_off := scenario["reachable_in_base_only"]["trips"]):
        net = scenario["net_benefit"]
        has_revenue = (
            net is not None and abs(net - scenario["user_benefit"]) > scenario["benefit_error"]
        )
        return words + (
            f"; with the toll revenue, net benefit {number(net)}" if has_revenue else ""
        )
    lost = f"{counted(cut_off, 'trip')} can no longer be made"
    return (
        lost
        if scenario["user_benefit"] > 0
        else f"{lost}; {words}, for the trips that keep a route"
    )


def show_scan(scan: Scan, folder: Path) -> None:
    from trafficeq.analysis.scan import Effect
    from trafficeq.reporting import scan_words

    unit = f"vehicle-{scan.base.network.units.time}"
    terminal.say(f"{scan.base.network.name}: {scan_words.census(scan)}")
    rows = [("Closed", "trips cut off", f"{scan_words.harm_name(scan).lower()} ({unit})")]
    # Dead ends always cut off trips, and must not crowd out the closures that do most harm.
    harming = scan.having(Effect.HARMS)
    cutting = scan.having(Effect.CUTS_OFF)[: max(SCAN_ROWS // 2, SCAN_ROWS - len(harming))]
    helping = scan_words.helping(scan)[: SCAN_ROWS // 2]
    for case in [*(cutting + harming)[:SCAN_ROWS], *reversed(helping)]:
        figures = number(case.outcome.unreachable_trips), signed(case.harm)
        rows.append((scan_words.closed(scan, case), *figures))
    if len(rows) > 1:
        terminal.say_table(rows, numbers=True)
    for sentence in scan_words.equilibria(scan):
        terminal.say(sentence)
    terminal.say(f"The scan is in {folder}")


def scan_shortfalls(scan: Scan) -> Iterator[str]:
    from trafficeq.reporting import scan_words

    yield from scan_words.shortfalls(scan)
    for case in scan.stopped("failed")[:SCAN_ROWS]:
        yield f"Closing {scan_words.closed(scan, case)} failed: {case.outcome.error}"
    for reason in dict.fromkeys(case.outcome.stop_reason for case in scan.unconverged):
        yield "Not converged: a solve {}. {}.".format(*shortfall_of(reason))
    if scan.stopped("failed") or scan.stopped("not_run"):
        yield "The same command runs the closures that have no figures, and keeps the rest."


def show_fit(fit: CountFit) -> None:
    terminal.say_table(
        [
            ("Count sites", f"{len(fit.count):,}"),
            ("GEH below 5", f"{fit.share_good:.1%}"),
            ("%RMSE", number(fit.percent_rmse)),
            ("R squared", number(fit.r_squared)),
        ]
    )


def shortfall(run: Summary, folder: Path | None = None) -> str:
    """Why a run stopped short, or "". With its results `folder`, also how to carry on."""
    if run["converged"]:
        return ""
    _, remedy, resumable = shortfall_of(run["stop_reason"])
    if folder is not None and resumable:
        remedy += f", with --warm-start {folder} to carry on from here"
    what = not_converged(
        run["name"], run["stop_reason"], run["relative_gap"], run["settings"]["gap"]
    )
    return f"{what} The results are written and marked so. {remedy}."


def _figure(run: Summary, key: str) -> Any:
    """A run without queues leaves no vehicle waiting."""
    return round(run.get(key, 0)) if key == "queued_vehicles" else run[key]


def _unit(key: str, run: Summary) -> tuple[str, float]:
    """The unit that a figure is shown in, and the factor from the model's."""
    pattern, (length, scale) = _FIGURES[key][1], shown_length(run["units"]["length"])
    unit = pattern.format(time=run["units"]["time"], length=length)
    return unit, scale if "{length}" in pattern else 1.0


def _trips(trips: dict[str, float]) -> str:
    parts = {"assigned": "assigned", "intrazonal": "intrazonal", "unreachable": "with no route"}
    if trips["assigned"] == trips["total"]:
        return f"{number(trips['total'])}, all assigned"
    shares = (f"{number(trips[key])} {label}" for key, label in parts.items() if trips[key])
    return f"{number(trips['total'])}: {', '.join(shares)}"
