import numpy as np
import pytest

from trafficeq.base.geo import straight_lines
from trafficeq.reporting.maps.shapes import plane_of


@pytest.mark.parametrize(
    ("x", "y", "are_degrees"),
    [
        ([36.812, 36.829], [-1.283, -1.292], True),  # Nairobi
        ([-0.121, 0.013], [51.507, 51.478], True),  # London, across the meridian
        ([0.25, 7.31], [0.5, 3.17], False),  # a sketch
        ([40.0, 42.0], [30.0, 31.0], False),
        ([434300.5, 436000.1], [6061500.0, 6063000.0], False),
    ],
)
def test_lengths_and_maps_agree_on_what_is_in_degrees(x, y, are_degrees):
    x, y = np.array(x), np.array(y)
    metres = straight_lines(x, y, np.array([0]), np.array([1]), None)
    assert (
        np.isfinite(metres[0]) == (plane_of(None, x + 1j * y).meridian is not None) == are_degrees
    )
