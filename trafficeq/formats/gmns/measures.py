"""The lengths and free-flow times of links."""

import re
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from trafficeq.base.arrays import Bools, Floats
from trafficeq.base.geo import WGS_84, straight_lines
from trafficeq.base.ids import locate, objects, positions
from trafficeq.base.units import METRES, METRES_PER_HOUR
from trafficeq.formats.gmns.dialects import EARLIER
from trafficeq.formats.gmns.roads import Roads, default_speeds
from trafficeq.formats.gmns.units import EXACT, Unit, choose_units
from trafficeq.tables.table import Table
from trafficeq.validation.geometry import parse_lines
from trafficeq.validation.lengths import USUAL, Scale, compare_lengths, drawn_lengths

_ROUNDING = 0.005 * METRES["mi"]  # of a length in miles with two decimals
_SKETCHY = (0.1, 10.0)  # how far off their lengths the nodes of a sketch may be drawn
_IN_MPH = re.compile(r"(\d+(?:\.\d+)?) ?mph")


@dataclass(frozen=True, eq=False)
class Measures:
    unit: str  # of length
    length: Floats
    time: Floats  # minutes


class _Map:
    """The metres that the coordinates give each link; NaN where they do not tell."""

    def __init__(self, roads: Roads, nodes: Table) -> None:
        self.roads = roads
        links, crs = roads.links, roads.setup.crs
        known = positions(nodes["id"])
        self.tail = locate(links.ids("from_node_id", required=False), known)
        self.head = locate(links.ids("to_node_id", required=False), known)
        # An unknown node has the position -1, and so no coordinates.
        self.x, self.y = np.append(nodes["x"], np.nan), np.append(nodes["y"], np.nan)
        self.straight = straight_lines(self.x, self.y, self.tail, self.head, crs)
        span = np.abs(self.x[self.head] - self.x[self.tail])
        crossing = (span > 180) & (crs in (None, WGS_84)) & ~np.isnan(self.straight)
        links.doubt(
            crossing & ~links.given("length"),
            f"A link without a length crosses the date line, which {EARLIER} measured the long way",
            "Give its length.",
        )

    @cached_property
    def drawn(self) -> Floats:
        lines = objects(parse_lines(self.roads.geometry.tolist()))
        return drawn_lengths(self.x, self.y, self.tail, self.head, lines, self.roads.setup.crs)


def read_measures(roads: Roads, nodes: Table, driven: Bools) -> Measures:
    """`driven` marks the links for cars."""
    links, on_map = roads.links, _Map(roads, nodes)
    straight = on_map.straight
    written, miles = links.numbers("length"), links.numbers("vdf_length_mi") * METRES["mi"]
    scale = compare_lengths(straight, written)
    length_unit, speed_unit = choose_units(roads, scale, compare_lengths(miles, written))
    unit, untimed = length_unit.name, ~links.given(roads.of_period("vdf_fftt"))
    if np.any(untimed & driven & np.isnan(miles)):
        _check_scale(roads, scale, length_unit, on_map)
    length = _with_miles(roads, written, miles, unit)
    if links.holds("vdf_length_mi"):
        _doubt_coordinates(roads, on_map.drawn, length, miles, unit)

    unmeasured = ~links.given("length") & np.isnan(length) & untimed & driven
    links.doubt(
        unmeasured & ~np.isnan(straight),
        "A link has no length, so the straight line between its ends was taken",
        "Give its length.",
    )
    remedy = "Give its length, or name the coordinate system in config.csv."
    links.error(unmeasured & np.isnan(straight), "A link has neither a length nor a time", remedy)
    length = np.where(unmeasured, straight / METRES[unit], length)

    metres = np.where(np.isnan(miles), length * METRES[unit], miles)
    mph = links.numbers("vdf_free_speed_mph") * METRES_PER_HOUR["mph"]
    needed = untimed & driven & (metres > 0) & ~(mph > 0)
    speed = np.where(mph > 0, mph, _speeds(roads, needed, speed_unit.name))
    derived = np.divide(60 * metres, speed, out=np.zeros(len(links)), where=speed > 1e-9)
    return Measures(unit, length, np.nan_to_num(np.where(untimed, derived, roads.times)))


def _with_miles(roads: Roads, length: Floats, miles: Floats, unit: str) -> Floats:
    """vdf_length_mi, here in metres, goes first. Where the two agree, `length` is less rounded."""
    differs = np.abs(length * METRES[unit] - miles) > 0.01 * miles + _ROUNDING
    roads.links.doubt(
        differs,
        f"'length' in {unit} disagrees with vdf_length_mi, which was used as TAPLite does; "
        f"{EARLIER} took distances from 'length'",
        "Correct the one that is wrong.",
        "length",
    )
    return np.where(differs | np.isnan(length), miles / METRES[unit], length)


def _speeds(roads: Roads, needed: Bools, unit: str) -> Floats:
    """In metres per hour."""
    links = roads.links
    speed, lacking = links.numbers("free_speed").copy(), needed & ~links.given("free_speed")
    remedy = "Give a speed, or leave the cell blank for a default."
    links.error(needed & (speed < 1e-9), "'free_speed' is zero", remedy)
    unconverted = needed & (speed == _limits_in_mph(roads)) & (unit != "mph")
    links.doubt(
        unconverted,
        f"A free_speed is the very number that free_speed_raw gives in mph, so it was read in mph, "
        f"where {EARLIER} took {unit}",
        "Remove free_speed_raw if that is wrong.",
        "free_speed_raw",
    )
    speed[lacking] = default_speeds(roads, lacking, unit)
    return speed * np.where(unconverted, METRES_PER_HOUR["mph"], METRES_PER_HOUR[unit])


def _limits_in_mph(roads: Roads) -> Floats | float:
    """Early builds of osm2gmns 1 copied the number from "35 mph" among speeds in km/h."""
    if not roads.links.holds("free_speed_raw"):
        return np.nan
    found = map(_IN_MPH.fullmatch, roads.links.texts("free_speed_raw"))
    return np.array([float(each[1]) if each else np.nan for each in found])


def _check_scale(roads: Roads, scale: Scale | None, unit: Unit, on_map: _Map) -> None:
    """Times made from lengths in the wrong unit are nonsense, unless the user insists on it."""
    if scale is None or scale.fits(unit.name) or roads.folder.options.length_unit:
        return
    likely = scale.likely_unit
    if unit.source and likely and not scale.fits(likely, USUAL) and scale.fits(unit.name, _SKETCHY):
        return  # no unit does better than the stated one, and the validator has its doubt
    scale = compare_lengths(on_map.drawn, roads.links.numbers("length"))
    if scale is None or scale.fits(unit.name) or (words := scale.disagreement(unit.name)) is None:
        return
    problem, remedy = words
    if _shapes_agree(roads, unit.name):
        problem = f"Lengths in {unit.name} fit the links' geometry, but not their nodes in node.csv"
        remedy = "Check that node.csv is of the same network, and its coordinates."
    roads.folder.findings.error(problem, f"{remedy} To insist, pass --length-unit {unit.name}.")


def _shapes_agree(roads: Roads, unit: str) -> bool:
    rows = np.flatnonzero(roads.links.given("geometry"))
    lines = zip(rows, parse_lines(roads.links.table["geometry"][rows].tolist()), strict=True)
    ends = {row: line[[0, -1]] for row, line in lines if line is not None and len(line)}
    if not ends:
        return False
    (x, y), starts = np.concatenate(list(ends.values())).T, 2 * np.arange(len(ends))
    straight = straight_lines(x, y, starts, starts + 1, roads.setup.crs)
    scale = compare_lengths(straight, roads.links.numbers("length")[list(ends)])
    return scale is not None and scale.metres is not None and scale.fits(unit, USUAL)


def _doubt_coordinates(
    roads: Roads, drawn: Floats, length: Floats, miles: Floats, unit: str
) -> None:
    """Where the lengths in miles bear the unit out, another unit would be the wrong remedy."""
    scale, by_miles = compare_lengths(drawn, length), compare_lengths(miles, length)
    if scale is None or by_miles is None or by_miles.metres is None:
        return
    if by_miles.fits(unit, EXACT) and (words := scale.disagreement(unit)) is not None:
        remedy = f"vdf_length_mi agrees with {unit}, so check the coordinates."
        roads.folder.findings.doubt(words[0], remedy)
