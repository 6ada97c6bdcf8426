"""Charts for pages. Each is an SVG picture in a data URI.

Import this only where a chart is drawn: it imports matplotlib, which most reports can do without.
"""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from trafficeq.analysis.trip_lengths import TripLengths
from trafficeq.analysis.validation.counts import GOOD_GEH, CountFit
from trafficeq.base import wording
from trafficeq.base.arrays import NamedColumns
from trafficeq.reporting import text
from trafficeq.reporting.maps.link_map import BLUE, GREY, INK, MUTED, ORANGE, RAMP, ROAD
from trafficeq.reporting.maps.sheet import house_style, new_figure, render
from trafficeq.reporting.pages.page import svg_uri


@house_style()
def counts_chart(fit: CountFit, period_hours: float, reach: float = 0.0) -> str:
    """Charts that are to be compared are given one `reach` for their axes."""
    unit, good = f"(vehicles {text.period(period_hours)})", fit.geh < GOOD_GEH
    top = 1.06 * max(fit.count.max(), fit.flow.max(), reach) or 1
    axes = _scatter_axes(f"Counted {unit}", f"Modelled {unit}", top, "Perfect fit")
    size = 4.5 if len(good) <= 200 else 2.5
    for sites, colour, marker, label in (
        (good, RAMP[1], "o", f"GEH under {GOOD_GEH:g}"),
        (~good, ORANGE, "D", f"GEH {GOOD_GEH:g} or more"),
    ):
        points = fit.count[sites], fit.flow[sites]
        axes.plot(*points, marker, color=colour, ms=size, mew=0, alpha=0.85, label=label)
    axes.legend(frameon=False, loc="upper left")
    return _data_uri(axes)


@house_style()
def journey_chart(journey: Mapping[str, Any]) -> str:
    """Time against distance. A wait is an upright step in the model's line."""
    points, unit = journey["points"], journey["unit"]
    axes = _axes(330, 240, "Links driven" if unit == "links" else f"Distance ({unit})", "Minutes")
    lines = (("trace_before", "Prior", GREY, 1.0), ("trace", "Modelled", BLUE, 1.6))
    for key, label, colour, width in lines:
        if trace := journey.get(key):
            minutes = np.divide(trace["seconds"], 60)
            axes.plot(trace["distance"], minutes, color=colour, linewidth=width, label=label)
    size = 4.5 if len(points["distance"]) <= 30 else 2
    style: dict[str, Any] = {"color": ORANGE, "ms": size, "mew": 0, "lw": 0.8, "clip_on": False}
    axes.plot(
        points["distance"], np.divide(points["observed_s"], 60), "o--", label="Observed", **style
    )
    axes.set(xlim=(0, None), ylim=(0, None))
    axes.legend(frameon=False, loc="upper left")
    return _data_uri(axes)


@house_style()
def trip_ends_chart(ends: Mapping[str, Mapping[str, Sequence[float]]]) -> str:
    """For origins and for destinations: each zone's `calibrated` trips against its `prior`."""
    top = 1.06 * max(max(trips) for each in ends.values() for trips in each.values())
    axes = _scatter_axes("Prior trips", "Calibrated trips", top, "No change")
    for (name, each), colour, marker in zip(ends.items(), (BLUE, ORANGE), "oD", strict=True):
        size = 4 if len(each["prior"]) <= 200 else 2.2
        points = each["prior"], each["calibrated"]
        axes.plot(*points, marker, color=colour, ms=size, mew=0, alpha=0.75, label=name.title())
    axes.legend(frameon=False, loc="upper left")
    return _data_uri(axes)


@house_style()
def trip_length_chart(lengths: TripLengths, cost: str, unit: str) -> str:
    """One or two matrices, each as shares of its own trips, with a line at its mean."""
    width, series = lengths["band_width"], lengths["series"]
    axes = _axes(660, 210, f"{cost.capitalize()} of the trip ({unit})", "Share of trips")
    bar, end = 0.9 * width / len(series), width * len(series[0]["trips"])
    for k, (each, colour) in enumerate(zip(series, (BLUE, ORANGE), strict=False)):
        share = np.array(each["trips"]) / (sum(each["trips"]) or 1)
        left = width * (np.arange(len(share)) + 0.05) + k * bar
        # A label that starts with an underscore would be left out of the legend.
        label = f" {text.one_line(each['name'], 28)}\n mean {wording.number(each['mean'])}"
        axes.bar(left, share, bar, align="edge", color=colour, alpha=0.85, label=label)
        if each["mean"] is not None:
            axes.axvline(each["mean"], color=colour, linestyle="--", linewidth=1)
    ticks = np.arange(0, end - width / 2, width * (1 if end <= 13 * width else 2))
    labels = [wording.number(tick) for tick in ticks]
    if any(each["trips"][-1] for each in series):
        style: dict[str, Any] = {"rotation": 90, "ha": "center", "color": MUTED}
        axes.annotate("longer", (end - width / 2, 0), (0, 14), textcoords="offset points", **style)
    axes.set_xticks(ticks, labels)
    axes.set_xlim(0, end)
    axes.grid(axis="x", visible=False)
    axes.yaxis.set_major_locator(MaxNLocator(5, steps=[1, 2, 5, 10]))
    axes.yaxis.set_major_formatter(lambda share, _: f"{100 * share:g}%")
    axes.legend(frameon=False, loc="upper left", bbox_to_anchor=(1, 1), labelspacing=1)
    return _data_uri(axes)


@house_style()
def cash_flow_chart(years: NamedColumns, currency: str) -> str:
    year, benefit, cost = years["year"], years["present_benefit"], years["present_cost"]
    total = np.cumsum(benefit - cost)
    scale = 1e6 if max(np.abs(total).max(), np.abs(cost).max()) >= 2e6 else 1
    unit = f"{text.one_line(currency, 12)}{' million' if scale > 1 else ''}".strip()
    axes = _axes(760, 250, "", f"Present value ({unit})" if unit else "Present value")
    axes.bar(year, benefit / scale, color=BLUE, label="Benefits")
    axes.bar(year, -cost / scale, color=ORANGE, label="Costs")
    axes.plot(year, total / scale, color=INK, linewidth=1.3, label="Running total")
    axes.axhline(0, color=MUTED, linewidth=0.8)
    axes.xaxis.set_major_locator(MaxNLocator(integer=True, steps=[1, 2, 5, 10], min_n_ticks=1))
    axes.xaxis.set_major_formatter(lambda year, _: f"{year:.0f}")
    axes.yaxis.set_major_formatter(lambda value, _: wording.number(value))
    axes.legend(frameon=False, loc="upper left", bbox_to_anchor=(1, 1))
    return _data_uri(axes)


@house_style()
def price_chart(
    name: str, prices: Sequence[float], values: Sequence[float], unit: str, best: float
) -> str:
    """Each dot is a solved candidate."""
    axes = _axes(330, 240, f"Price: {text.one_line(name, 30)}", unit)
    axes.plot(prices, values, "o-", color=BLUE, ms=3.5, mew=0, lw=1.4)
    axes.axvline(best, color=ORANGE, linestyle="--", linewidth=1.1, label="Chosen")
    return _finished(axes)


@house_style()
def budget_chart(
    tried: Sequence[tuple[float, float]],
    frontier: Sequence[tuple[float, float]],
    unit: str,
    budget: float,
) -> str:
    """Points are a cost and a value. The frontier ends at the chosen one."""
    axes = _axes(660, 240, "Budget", unit)
    (costs, values), end = zip(*frontier, strict=True), max(budget, *(cost for cost, _ in tried))
    axes.plot(
        *zip(*tried, strict=True), "o", color=GREY, ms=3, mew=0, alpha=0.6, label="Packages tried"
    )
    axes.step(
        [*costs, end],
        [*values, values[-1]],
        where="post",
        color=BLUE,
        lw=1.6,
        label="The best for that budget",
    )
    axes.plot(*frontier[-1], "o", color=ORANGE, ms=7, label="Chosen", clip_on=False)
    return _finished(axes)


def _finished(axes: Axes) -> str:
    axes.axhline(0, color=MUTED, linewidth=0.8, zorder=1)
    for axis in (axes.xaxis, axes.yaxis):
        axis.set_major_locator(MaxNLocator(6, steps=[1, 2, 5, 10]))
        axis.set_major_formatter(lambda value, _: wording.number(value))
    axes.legend(
        frameon=False,
        loc="lower left",
        bbox_to_anchor=(0, 1),
        ncols=3,
        columnspacing=1,
        handlelength=1.5,
    )
    return _data_uri(axes)


def _axes(width: float, height: float, x_label: str, y_label: str) -> Axes:
    figure = new_figure(width, height)
    figure.set_layout_engine("constrained")
    axes = figure.add_subplot(xlabel=x_label, ylabel=y_label, axisbelow=True)
    axes.grid(color="#e8ebee")
    axes.spines[["top", "right"]].set_visible(False)
    axes.spines[["left", "bottom"]].set_color(ROAD)
    axes.tick_params(color=ROAD, labelcolor=MUTED)
    return axes


def _scatter_axes(x_label: str, y_label: str, top: float, diagonal: str) -> Axes:
    axes = _axes(330, 320, x_label, y_label)
    axes.plot([0, top], [0, top], color=INK, linewidth=0.8, label=diagonal)
    axes.set(xlim=(0, top), ylim=(0, top), aspect=1)
    for axis in (axes.xaxis, axes.yaxis):
        axis.set_major_locator(MaxNLocator(5, steps=[1, 2, 5, 10]))
        axis.set_major_formatter(lambda value, _: wording.number(value))
    return axes


def _data_uri(axes: Axes) -> str:
    figure = axes.get_figure()
    assert isinstance(figure, Figure)
    return svg_uri(render(figure, "svg"))
