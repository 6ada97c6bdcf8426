"""The map of the schemes and prices that were chosen, over the traffic that they move."""

from dataclasses import replace

import numpy as np

from trafficeq.base import wording
from trafficeq.base.ids import objects
from trafficeq.model.matching import find_labels
from trafficeq.optimising.programme import Scheme
from trafficeq.optimising.search import Optimum
from trafficeq.reporting import text
from trafficeq.reporting.maps.flows import difference_map
from trafficeq.reporting.maps.link_map import INK, MUTED, LinkMap, focus_around, with_areas
from trafficeq.reporting.maps.overlay import Badges, Callout, Overlay, Shape
from trafficeq.reporting.maps.shapes import Shapes
from trafficeq.reporting.options import MapOptions

LONGEST_NAME = 40


def choice_map(found: Optimum, options: MapOptions) -> LinkMap:
    assert found.comparison is not None
    drawn, schemes = difference_map(found.comparison, options), found.programme.schemes
    places = {
        k: at for k, each in enumerate(schemes) if (at := _place(each, drawn.shapes)) is not None
    }
    if not places:
        return with_areas(drawn, [each.area for each in found.comparison.areas], zoom=True)
    chosen = [k for k in places if k in found.best.package]
    others = [k for k in places if k not in chosen]

    def cost(k: int) -> str:
        return f"Costs {wording.amount(schemes[k].cost)}" if schemes[k].cost else "Chosen"

    def badges(label: str, rows: list[int], shape: Shape, colour: str) -> Badges:
        tips = [(schemes[k].name, label) for k in rows]
        return Badges(
            "Schemes",
            label,
            shape,
            colour,
            4.5,
            np.array([places[k] for k in rows], complex),
            tips=tips,
        )

    kinds = badges("Left out", others, "ring", MUTED), badges("Chosen", chosen, "disc", INK)
    callouts = (
        Callout(places[k], text.one_line(schemes[k].name, LONGEST_NAME), cost(k)) for k in chosen
    )
    overlay = Overlay(
        tuple(each for each in kinds if len(each.places)), (), "", tuple(callouts), ""
    )
    points = np.concatenate([list(places.values()), *drawn.areas])
    return replace(
        drawn,
        overlay=overlay,
        focus=focus_around(drawn.shapes, points, 0.35),
        focus_words="the schemes",
    )


def _place(scheme: Scheme, shapes: Shapes) -> complex | None:
    """The middle of one road, or else the scheme's most central node."""
    rows = find_labels(objects(list(scheme.nodes)), shapes.roads.node_id)
    if not len(points := shapes.roads.place[rows[rows >= 0]]):
        return None
    middle = points.mean()
    return complex(middle if len(points) <= 2 else points[np.abs(points - middle).argmin()])
