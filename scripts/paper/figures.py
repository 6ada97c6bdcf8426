"""The paper's three figures, and two of ours."""

from collections.abc import Mapping, Sequence
from pathlib import Path

import numpy as np
from matplotlib.colors import LogNorm
from matplotlib.figure import Figure
from matplotlib.patches import Patch

from trafficeq.base.arrays import Floats
from trafficeq.model.network import Network

from .experiments import PLANE_ITERATIONS, Run

COLOUR = {"mfb": "#009E73", "fb": "#0072B2", "rfb": "#D55E00"}
DASH = {"mfb": ":", "fb": "--", "rfb": "-"}
FAILED = "#E3E3E3"
DPI = 130

Panels = Mapping[str, Sequence[Run]]


def draw_residuals(panels: Panels, title: str, path: Path) -> None:
    figure = _figure(title, 9, 6.5)
    for letter, axes, (name, runs) in zip(
        "abcd", figure.subplots(2, 2).flat, panels.items(), strict=True
    ):
        for run in runs:
            label = f"{run.method.upper()}: {run.result.iterations}"
            axes.semilogy(
                run.result.residuals, DASH[run.method], color=COLOUR[run.method], label=label
            )
        axes.set(title=f"({letter}) {name}", xlabel="Iterations", ylabel="‖x − P(x − F(x))‖")
        axes.grid(alpha=0.3)
        axes.legend(title="Iterations")
    figure.savefig(path, dpi=DPI)


def draw_network(network: Network, path: Path) -> None:
    title = "Figure 2: the transportation network (layout reconstructed; link numbers in blue)"
    figure = _figure(title, 11, 3.4)
    axes = figure.subplots()
    place = np.column_stack([network.nodes.x, network.nodes.y])
    fill = np.where(np.isin(np.arange(len(place)), network.zones), "#FBD9BD", "white")
    axes.scatter(place[:, 0], place[:, 1], s=520, c=fill, edgecolors="black")
    for name, at in zip(network.nodes.id, place, strict=True):
        axes.annotate(name, at, ha="center", va="center")
    links, arrow = network.links, {"arrowstyle": "-|>", "shrinkA": 12, "shrinkB": 12, "fc": "k"}
    for name, tail, head in zip(links.id, place[links.tail], place[links.head], strict=True):
        axes.annotate("", head, tail, arrowprops=arrow)
        beside = (tail + head) / 2 + 0.13 * abs(head - tail)[::-1]
        axes.annotate(name, beside, ha="center", va="center", color=COLOUR["fb"])
    key = Patch(facecolor="#FBD9BD", edgecolor="black", label="Origin or destination")
    axes.legend(handles=[key], loc="lower right", frameon=False)
    axes.margins(0.03, 0.14)
    axes.set_axis_off()
    figure.savefig(path, dpi=DPI)


def draw_comparison(panels: Panels, path: Path) -> None:
    figure = _figure("Each method at its best constant step and relaxation", 10, 4)
    effort, time = figure.subplots(1, 2)
    for column, runs in enumerate(zip(*panels.values(), strict=True)):
        method, at = runs[0].method, np.arange(len(runs)) + (column - 1) * 0.28
        style = {"width": 0.26, "color": COLOUR[method], "label": method.upper()}
        effort.bar_label(effort.bar(at, [run.result.evaluations for run in runs], **style))
        time.bar_label(time.bar(at, [1000 * run.seconds for run in runs], **style), fmt="%.0f")
    for axes, label in ((effort, "Evaluations of B"), (time, "Processor time (ms)")):
        axes.set(ylabel=label, xticks=range(len(panels)), xticklabels=list(panels))
        axes.spines[["top", "right"]].set_visible(False)
    figure.legend(*effort.get_legend_handles_labels(), loc="outside right center", frameon=False)
    figure.savefig(path, dpi=DPI)


def draw_plane(steps: Floats, relaxations: Floats, iterations: Floats, path: Path) -> None:
    figure = _figure("Where RFB converges, on a complementarity problem with known σ", 8, 5.4)
    axes = figure.subplots()
    axes.set_facecolor(FAILED)
    scale = LogNorm(10, PLANE_ITERATIONS)
    cells = axes.pcolormesh(steps, relaxations, iterations, norm=scale, cmap="summer_r")
    label = f"Iterations to a residual of 1e-4 (beyond {PLANE_ITERATIONS}: still falling)"
    bar = figure.colorbar(cells, label=label, extend="max", ticks=[10, 30, 100, 300], format="%d")
    bar.minorticks_off()
    axes.plot([0, 4], [2, 0], color="black", label="Theorem 3.2: α < 2 (1 − c / 4σ)")
    axes.plot([0, 2], [1, 1], color=COLOUR["rfb"], linewidth=3, label="FB: α = 1 and c < 2σ")
    failed = Patch(color=FAILED, label="Cycles or diverges")
    axes.legend(handles=[*axes.get_legend_handles_labels()[0], failed], framealpha=1)
    axes.set(xlabel="Step, c / σ", ylabel="Relaxation, α", xlim=(0, None), ylim=(0, 2))
    figure.savefig(path, dpi=DPI)


def _figure(title: str, width: float, height: float) -> Figure:
    figure = Figure(figsize=(width, height), layout="constrained")
    figure.suptitle(title)
    return figure
