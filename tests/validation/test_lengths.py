"""Lengths are set against a link's geometry."""

import numpy as np
import pytest

from tests.formats.samples import road, triangle, warnings_of
from trafficeq.base.ids import objects
from trafficeq.formats.load import from_document
from trafficeq.validation.lengths import drawn_lengths

X, Y = 500_000.0, 5_000_000.0
BEND = np.array([[X, Y], [X, Y + 1500], [X + 1000, Y + 1500], [X + 1000, Y]])


def test_a_geometry_counts_in_either_direction_unless_it_lies_away_from_its_nodes():
    geometry = objects([BEND, None, BEND[::-1], BEND + 50_000])
    x, y, tail = np.array([X, X + 1000]), np.array([Y, Y]), np.zeros(4, int)
    metres = drawn_lengths(x, y, tail, tail + 1, geometry, "EPSG:32633")
    assert metres == pytest.approx([4000, 1000, 4000, 1000], rel=0.01)


@pytest.mark.parametrize(("length", "is_doubted"), [(4, False), (4000, True)])
def test_a_bent_link_is_doubted_only_if_it_disagrees_with_its_geometry(length, is_doubted):
    nodes = [{"id": "A", "x": X, "y": Y}, {"id": "C", "x": X + 1000, "y": Y}]
    links = [road(1, "A", "C", length=length, geometry=BEND.tolist())]
    document = triangle(nodes=nodes, links=links, crs="EPSG:32633", units={"length": "km"})
    assert ("They would fit in m" in warnings_of(from_document(document))) == is_doubted
    assert ("disagree" in warnings_of(from_document(document))) == is_doubted
