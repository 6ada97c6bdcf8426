"""What a run, a comparison or a scan comes to, in a few lines of the terminal."""

from __future__ import annotations

from collections.abc import Iterator
from pathlib import Path
from typing import TYPE_CHECKING, Any

from trafficeq.cli import terminal
from trafficeq.reporting.units import shown_length

if TYPE_CHECKING:
    from trafficeq.analysis.counts import CountFit
    from trafficeq.analysis.scan import Scan

Summary = dict[str, Any]

SCAN_ROWS = 10

# For each way to stop short of the gap: what happened, and what to do.
_SHORTFALLS = {
    "max_iterations": ("reached --max-iterations", "Raise the limit"),
    "max_time": ("reached --max-time", "Raise the limit"),
    "interrupted": ("was interrupted", "Run it again"),
    "stalled": (
        "stalled: the method made no more progress",
        "The gap asked for may be below what rounding allows, link interactions may be too strong "
        "for the costs to be monotone, or --system-optimum may meet a kink, as in Akcelik's "
        "function with j = 0. Ask for a larger --gap, or soften those costs",
    ),
    "diverged": (
        "diverged",
        "Use a smaller --step or --relaxation, or leave them out, and check the link costs",
    ),
}
_FIGURES = {
    "vehicle_time": ("Vehicle time", "vehicle-{time}"),
    "delay": ("Delay", "vehicle-{time}"),
    "vehicle_distance": ("Vehicle distance", "vehicle-{length}"),
    "mean_speed": ("Mean speed", "{length}/h"),
    "toll_revenue": ("Toll revenue", ""),
}


def show_run(run: Summary, folder: Path) -> None:
    state = "converged" if run["converged"] else "NOT CONVERGED"
    terminal.say(
        f"{run['name']}: {state}, relative gap {_gap(run)}, after {run['iterations']:,} "
        f"iteration{'s' * (run['iterations'] != 1)} of {run['method']} "
        f"in {run['solve_seconds']:.2f} s"
    )
    rows = [("Trips", _trips(run["trips"]))]
    for key, (label, _) in _FIGURES.items():
        if run[key] or key == "vehicle_time":
            unit, scale = _unit(key, run)
            rows.append((label, f"{_number(run[key] and run[key] * scale)} {unit}"))
    if chosen := run.get("select_link"):
        rows.append(("Select link", f"{_number(chosen['trips'])} trips. {chosen['note']}"))
    terminal.say_table(rows)
    terminal.say(f"Results are in {folder}")


def show_comparison(base: Summary, scenario: Summary) -> None:
    terminal.say(
        f"{scenario['name']} against {base['name']}: user benefit "
        f"{_number(scenario['user_benefit'])} vehicle-{base['units']['time']}"
    )
    figures = [("Trips", base["trips"]["total"], scenario["trips"]["total"])]
    if any(cut_off := [run["trips"]["unreachable"] for run in (base, scenario)]):
        figures.append(("Trips with no route", cut_off[0], cut_off[1]))
    for key, (label, _) in _FIGURES.items():
        if None not in (base[key], scenario[key]) and (base[key] or scenario[key]):
            unit, scale = _unit(key, base)
            heading = f"{label} ({unit})" if unit else label
            figures.append((heading, base[key] * scale, scenario[key] * scale))
    rows = [("", "base", "scenario", "change", "")]
    for label, old, new in figures:
        change = _number(new - old, "+")
        percent = f"{(new - old) / old:+z.1%}" if old and change != "0" else ""
        rows.append((label, _number(old), _number(new), change, percent))
    terminal.say_table(rows, numbers=True)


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
        figures = _number(case.outcome.unreachable_trips), _number(case.harm, "+")
        rows.append((scan_words.closed(scan, case), *figures))
    if len(rows) > 1:
        terminal.say_table(rows, numbers=True)
    terminal.say(f"The scan is in {folder}")


def scan_shortfalls(scan: Scan) -> Iterator[str]:
    from trafficeq.reporting import scan_words

    yield from scan_words.shortfalls(scan)
    for case in scan.stopped("failed")[:SCAN_ROWS]:
        yield f"Closing {scan_words.closed(scan, case)} failed: {case.outcome.error}"
    for reason in dict.fromkeys(case.outcome.stop_reason for case in scan.unconverged):
        yield "Not converged: a solve {}. {}.".format(*_SHORTFALLS[reason])
    if scan.stopped("failed") or scan.stopped("not_run"):
        yield "The same command runs the closures that have no figures, and keeps the rest."


def show_fit(fit: CountFit) -> None:
    terminal.say_table(
        [
            ("Count sites", f"{len(fit.count):,}"),
            ("GEH below 5", f"{fit.share_good:.1%}"),
            ("%RMSE", _number(fit.percent_rmse)),
            ("R squared", _number(fit.r_squared)),
        ]
    )


def shortfall(run: Summary, folder: Path | None = None) -> str:
    """Why a run stopped short. With its results `folder`, also how to carry on."""
    reason, remedy = _SHORTFALLS.get(run["stop_reason"], ("stopped", "Solve it again"))
    if folder is not None and run["stop_reason"] not in ("stalled", "diverged"):
        remedy += f", with --warm-start {folder} to carry on from here"
    return (
        f"Not converged: {run['name']} {reason}, at a relative gap of {_gap(run)} (target "
        f"{run['settings']['gap']:g}). The results are written and marked so. {remedy}."
    )


def _gap(run: Summary) -> str:
    return "unknown" if run["relative_gap"] is None else f"{run['relative_gap']:.1e}"


def _number(value: float | None, sign: str = "") -> str:
    if value is None:
        return "unknown"
    if abs(value) >= 1e15:
        return f"{value:{sign}.3e}"
    decimals = 1 if abs(value) >= 10 else 2 if abs(value) >= 1 else 3
    digits = f"{value:{sign}z,.{decimals}f}".rstrip("0").rstrip(".")
    return "0" if digits == "+0" else digits


def _unit(key: str, run: Summary) -> tuple[str, float]:
    """The unit that a figure is shown in, and the factor from the model's."""
    pattern, (length, scale) = _FIGURES[key][1], shown_length(run["units"]["length"])
    unit = pattern.format(time=run["units"]["time"], length=length)
    return unit, scale if "{length}" in pattern else 1.0


def _trips(trips: dict[str, float]) -> str:
    parts = {"assigned": "assigned", "intrazonal": "intrazonal", "unreachable": "with no route"}
    if trips["assigned"] == trips["total"]:
        return f"{_number(trips['total'])}, all assigned"
    shares = (f"{_number(trips[key])} {label}" for key, label in parts.items() if trips[key])
    return f"{_number(trips['total'])}: {', '.join(shares)}"
