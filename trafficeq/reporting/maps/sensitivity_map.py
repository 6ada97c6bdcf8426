"""The map of where more capacity saves time, and where it does harm."""

from pathlib import Path
from typing import NamedTuple

import numpy as np

from trafficeq.analysis.sensitivity import Sensitivity, ranked
from trafficeq.assignment.solution import Solution
from trafficeq.base.arrays import Floats
from trafficeq.reporting.maps.link_map import LinkMap, by_sign, of_run
from trafficeq.reporting.maps.picture import draw
from trafficeq.reporting.options import MapOptions

VISIBLE = 0.01  # of the largest effect
HARMFUL_SHOWN = 5  # however thin their bands
MORE_CAPACITY = "more capacity"


class Improvement(NamedTuple):
    """What is done to a link, and what that does to vehicle time."""

    name: str
    step: str
    effect: Floats


def improvement(solution: Solution, found: Sensitivity) -> Improvement:
    """More capacity; or, in a model where capacity plays no part, a shorter time."""
    once = np.where(solution.network.links.is_copy, np.nan, 1)
    if np.nan_to_num(found.per_capacity).any():
        return Improvement(MORE_CAPACITY, "per PCE an hour", once * found.per_capacity)
    unit = solution.network.units.time
    return Improvement("a shorter time", f"per {unit} cut", 0 - once * found.per_time)


def draw_sensitivity_map(
    solution: Solution, found: Sensitivity, path: Path, options: MapOptions
) -> None:
    draw(sensitivity_map(solution, found, options), path)


def sensitivity_map(solution: Solution, found: Sensitivity, options: MapOptions) -> LinkMap:
    network, (name, step, effect) = solution.network, improvement(solution, found)
    known = np.nan_to_num(effect)
    harmful = np.isin(np.arange(len(known)), ranked(effect, HARMFUL_SHOWN))
    is_shown = harmful | (np.abs(known) > VISIBLE * np.abs(known).max())
    return of_run(
        solution,
        options,
        f"What {name} on one link does to total vehicle time, after everyone has re-routed. The "
        "figures hold for small changes.",
        value=np.where(is_shown, known, 0),
        value_title=f"Veh·{network.units.time} {step}",
        colouring=by_sign(name.capitalize(), known, "Saves time", "Does harm"),
        outlined=harmful,
        outline_label="Most harm",
        bare_label="Little, none or no figure" if np.isnan(effect).any() else "Little or none",
        is_change=True,
    )
