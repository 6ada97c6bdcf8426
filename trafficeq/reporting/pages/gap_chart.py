"""The relative gap at each iteration, as an SVG picture in a data URI.

Every report has this chart, and matplotlib would take longer to import than the report to write.
"""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from trafficeq.assignment.solution import Solution
from trafficeq.reporting import text
from trafficeq.reporting.maps.link_map import BLUE, ORANGE
from trafficeq.reporting.pages.page import render, svg_uri

LEFT, RIGHT, TOP, BOTTOM = 56, 570, 8, 154  # the plot's edges, in points
SMALLEST_GAP = 1e-16  # a gap of 0 has no place on a logarithmic axis
MOST_MARKERS, MOST_TICKS = 60, 8


def convergence_chart(runs: Sequence[tuple[str, Solution]]) -> str:
    histories = [run.convergence.history for _, run in runs]
    histories = [each[np.isfinite(each[:, 2])] for each in histories]
    powers = [np.log10(np.maximum(each[:, 2], SMALLEST_GAP)) for each in histories]
    target = [math.log10(max(gap, SMALLEST_GAP))] if (gap := runs[-1][1].settings.gap) else []
    shown = np.concatenate([*powers, target])
    low, high = math.floor(shown.min(initial=-1) - 0.05), math.ceil(shown.max(initial=-16) + 0.05)
    high, last = max(high, low + 1), int(max(each[:, 0].max(initial=1) for each in histories))

    def x(iteration: Any) -> Any:
        return np.round(LEFT + (RIGHT - LEFT) * iteration / (last + 0.5), 1)

    def y(power: Any) -> Any:
        return np.round(BOTTOM - (BOTTOM - TOP) * (power - low) / (high - low), 1)

    lines = [
        (text.one_line(name, 16), colour, list(zip(x(history[:, 0]), y(power), strict=True)))
        for (name, _), colour, history, power in zip(
            runs, (BLUE, ORANGE), histories, powers, strict=False
        )
    ]
    picture = render(
        "gap-chart.svg",
        edges=(LEFT, RIGHT, TOP, BOTTOM),
        x_ticks=[(x(tick), f"{tick:,}") for tick in _ticks(1, last)],
        y_ticks=[(y(tick), f"{10.0**tick:.0e}") for tick in _ticks(low, high)],
        lines=lines,
        most_markers=MOST_MARKERS,
        target=[y(power) for power in target],
    )
    return svg_uri(picture.encode(errors="replace"))


def _ticks(low: int, high: int) -> range:
    steps = (digit * 10**power for power in range(20) for digit in (1, 2, 5))
    step = next(step for step in steps if high - low <= MOST_TICKS * step)
    return range(-(-low // step) * step, high + 1, step)
