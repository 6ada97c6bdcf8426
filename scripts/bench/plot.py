"""The picture of gap against time."""

from pathlib import Path

from bench.session import Curve

STYLES = {"trafficeq": {"color": "#0072b2"}, "tap-b": {"color": "#d55e00", "linestyle": "--"}}


def draw_gap_against_time(curves: dict[str, dict[str, Curve]], path: Path) -> None:
    from matplotlib.figure import Figure

    figure = Figure(figsize=(4.5 * len(curves), 3.4), layout="constrained")
    panels = figure.subplots(1, len(curves), sharey=True, squeeze=False)[0]
    for axes, (network, programs) in zip(panels, curves.items(), strict=True):
        for program, curve in programs.items():
            axes.loglog(*zip(*curve, strict=True), label=program, linewidth=2, **STYLES[program])
        axes.set(title=network, xlabel="Seconds, whole process", ylim=(1e-10, 1), xlim=(0.5, 1000))
        axes.xaxis.set_major_formatter("{x:g}")
        axes.spines[["top", "right"]].set_visible(False)
        axes.grid(alpha=0.3)
    panels[0].set_ylabel("Relative gap")
    panels[0].legend(frameon=False, loc="upper right")
    figure.savefig(path, dpi=130)
