"""Coordinates: whether they are degrees, distances between them, and other systems."""

from collections.abc import Callable

import numpy as np

from trafficeq.base.arrays import Floats, Ints

WGS_84 = "EPSG:4326"
OSM_CREDIT = "© OpenStreetMap contributors, openstreetmap.org/copyright"
EARTH_RADIUS = 6_371_000.0  # m


def straight_lines(x: Floats, y: Floats, tail: Ints, head: Ints, crs: str | None) -> Floats:
    """The metres between each link's ends; NaN where the coordinates do not tell."""
    if (degrees := _in_degrees(x, y, crs)) is None:
        return np.full(len(tail), np.nan)
    longitude, latitude = np.radians(degrees)
    turn = longitude[head] - longitude[tail]
    turn -= 2 * np.pi * np.round(turn / (2 * np.pi))  # the short way, across the date line
    east = turn * np.cos((latitude[head] + latitude[tail]) / 2)
    return EARTH_RADIUS * np.hypot(east, latitude[head] - latitude[tail])


def nearest(points: Floats, among: Floats, crs: str | None) -> tuple[Ints, Floats]:
    """For each [x, y], the closest row of `among`, and how far off as a share of their extent."""
    from scipy.spatial import KDTree

    both = np.concatenate([points, among])
    if (crs or "").upper() == WGS_84 or (crs is None and looks_like_degrees(*among.T)):
        # On the unit sphere, which has no date line and no stretching towards the poles.
        longitude, latitude = np.radians(both.T)
        ring = np.cos(latitude)
        both = np.c_[ring * np.cos(longitude), ring * np.sin(longitude), np.sin(latitude)]
    points, among = both[: len(points)], both[len(points) :]
    distance, row = KDTree(among).query(points)
    return row, distance / max(float(np.linalg.norm(np.ptp(among, axis=0))), 1e-30)


def looks_like_degrees(x: Floats, y: Floats) -> bool:
    """Within the globe, the size of a region, and neither near (0, 0) nor on a coarse grid."""
    placed = ~np.isnan(x + y)
    x, y = x[placed], y[placed]
    if not len(x) or np.abs(x).max() > 180 or np.abs(y).max() > 90:
        return False
    width = min(np.ptp(x), np.ptp(x % 360))  # a region may lie across the date line
    extent, offset = max(width, np.ptp(y)), max(np.abs(x).min(), np.abs(y).min())
    return bool(extent < min(offset, 20) and np.any(np.abs(x * 10 - np.round(x * 10)) > 1e-6))


def _in_degrees(x: Floats, y: Floats, crs: str | None) -> Floats | None:
    if np.isnan(x).all():
        return None
    if crs is None or crs.upper() == WGS_84:
        return np.array([x, y]) if crs or looks_like_degrees(x, y) else None
    if (convert := converter(crs, WGS_84)) is None:
        return None
    degrees = convert(np.column_stack([x, y])).T
    return np.where(np.isfinite(degrees), degrees, np.nan)


def converter(source: str, target: str) -> Callable[[Floats], Floats] | None:
    if source.upper() == target.upper() == WGS_84:
        return lambda pairs: np.array(pairs, float)
    import pyproj

    try:
        transformer = pyproj.Transformer.from_crs(source, target, always_xy=True)
    except pyproj.exceptions.ProjError:
        return None
    return lambda pairs: np.column_stack(transformer.transform(*pairs.T.tolist()))
