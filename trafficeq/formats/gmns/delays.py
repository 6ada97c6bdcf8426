"""What a link's delay follows from: its capacity, its preload and its delay function."""

import re

import numpy as np

from trafficeq.base.arrays import Bools, Floats, Texts
from trafficeq.base.ids import encode, objects
from trafficeq.base.wording import amount, counted
from trafficeq.formats.gmns.dialects import EARLIER, LANE_CAPACITIES
from trafficeq.formats.gmns.layouts import PER_LANE, PER_LINK
from trafficeq.formats.gmns.roads import Roads, default_capacities
from trafficeq.formats.gmns.sheet import Sheet

_MOST_IN_A_LANE = 2600  # vehicles an hour
_VDF_TYPES = {
    **dict.fromkeys(("", "0", "bpr"), "bpr"),
    **dict.fromkeys(("1", "conic", "conical"), "conical"),
}


def read_capacities(roads: Roads, needed: Bools) -> Floats:
    """Per hour for the whole link. `needed` marks the links whose time depends on it."""
    links = roads.links
    by_lane, lanes = ~links.given(roads.whole_capacity), links.numbers("lanes")
    written, lacking = links.numbers("capacity").copy(), needed & by_lane & ~links.given("capacity")
    per_link = _is_per_link(roads, needed & by_lane & (lanes > 1) & (written > 0))
    written[lacking] = default_capacities(roads, lacking)
    times_lanes = lacking if per_link else np.ones(len(links), bool)
    links.doubt(
        needed & by_lane & times_lanes & ~links.given("lanes"),
        "A link does not give its lanes, so 1 was taken",
        "GMNS capacity is per lane: give 'lanes' if there are more.",
    )
    written *= np.where(times_lanes, np.nan_to_num(lanes, nan=1.0), 1.0)
    peaking = np.nan_to_num(links.numbers("vdf_plf", positive=True), nan=1.0)
    links.doubt(peaking != 1, "Capacity was multiplied by the peak load factor", "", "vdf_plf")
    capacity = np.where(by_lane, written, _whole(roads)) * peaking
    # A bad cell has been reported, and must not come up again as a missing capacity.
    return np.where(needed & np.isnan(capacity), 1.0, capacity)


def _whole(roads: Roads) -> Floats:
    name, setup = roads.whole_capacity, roads.setup
    is_hourly = name in roads.links.units or roads.folder.options.period_hours is not None
    if is_hourly or not setup.tool.capacity_per_period:
        return roads.links.numbers(name)
    roads.links.means(name, "the capacity of the whole link for the period, before 'capacity'")
    return roads.links.numbers(name) / setup.hours


def _is_per_link(roads: Roads, wide: Bools) -> bool:
    """`wide` marks the links of several lanes, on which alone it makes a difference."""
    links, stated = roads.links, roads.folder.options.capacity_per
    unit = links.units.get("capacity", "")
    if stated or re.fullmatch(f"{PER_LANE}|{PER_LINK}", unit):
        per_link = stated == "link" if stated else bool(re.fullmatch(PER_LINK, unit))
    else:
        per_link = bool(wide.any()) and _seems_per_link(roads, wide)
    if per_link:
        links.means("capacity", "the capacity of the whole link, per hour")
    return per_link


def _seems_per_link(roads: Roads, wide: Bools) -> bool:
    """osm2gmns 1 writes it so, but its users often put their own figures in the column."""
    findings, count = roads.folder.findings, counted(int(wide.sum()), "link")
    typical = float(np.median(roads.links.numbers("capacity")[wide]))
    is_usual = any(each.capacity_per_link for each in roads.dialects)
    if is_usual and (typical > _MOST_IN_A_LANE or _follows_lanes(roads, wide)):
        findings.doubt(
            f"'capacity' was read as that of the whole link, as osm2gmns 1 writes it; {EARLIER} "
            f"multiplied it by the lanes again, on {count}",
            "Pass --capacity-per lane to say otherwise.",
        )
        return True
    if is_usual or typical > _MOST_IN_A_LANE:
        odd = "osm2gmns 1 writes it for the link" if is_usual else "no lane carries so much"
        findings.doubt(
            f"'capacity' was read as that of one lane, typically {amount(typical)} an hour on the "
            f"{count} of several lanes, though {odd}",
            "Pass --capacity-per link if it is the whole link's, or --capacity-per lane if not.",
        )
    return False


def _follows_lanes(roads: Roads, wide: Bools) -> bool:
    """Is it osm2gmns's own figure times the lanes, or else steadier by type when divided?"""
    capacity, lanes = roads.links.numbers("capacity"), roads.links.numbers("lanes")
    usual = np.array([LANE_CAPACITIES.get(kind.lower(), 800) for kind in roads.types[wide]])
    if np.mean(capacity[wide] == usual * lanes[wide]) > 0.5:
        return True
    both = (capacity > 0) & (lanes > 0)
    as_written, divided = (
        len(set(zip(roads.types[both], figures.tolist(), strict=True)))
        for figures in (capacity[both], capacity[both] / lanes[both])
    )
    return divided < as_written


def read_preloads(roads: Roads) -> Floats:
    """Per hour. DTALite adds its figure to the volume of the whole period."""
    links, name = roads.links, roads.of_period("vdf_preload")
    preload = np.nan_to_num(links.numbers(name))
    links.doubt(
        preload > 0,
        f"{links.table.title(name)!r} adds to the load on links, where {EARLIER} ignored it",
        "Remove the column if it should not.",
        name,
    )
    return preload if name in links.units else preload / roads.setup.hours


def read_delays(roads: Roads, driven: Bools) -> tuple[Texts, Floats, Floats]:
    """The cost type, alpha and beta."""
    links, written = roads.links, encode(roads.links.table["vdf_type"])
    kinds = objects([_VDF_TYPES.get(kind.lower(), "") for kind in written.values])[written.codes]
    problem = "A link's vdf_type or vdf_A asks for a delay function that trafficeq does not have"
    remedy = "Use vdf_type 0 (BPR) or 1 (conical), without vdf_A."
    links.error(driven & (kinds == ""), problem, remedy, "vdf_type")
    links.error(driven & (kinds != "") & (links.numbers("vdf_a") > 0), problem, remedy, "vdf_a")
    conical = kinds == "conical"
    names = roads.of_period("vdf_alpha"), roads.of_period("vdf_beta")
    alpha, beta = (links.numbers(name).copy() for name in names)
    if conical.any():
        alpha[conical] = _conical_alphas(links, conical & driven, *names)[conical]
        beta[conical] = np.nan  # it follows from alpha
    if count := int(np.sum(driven & ~conical & ~(links.given(names[0]) & links.given(names[1])))):
        links.findings.doubt(
            f"The BPR defaults (alpha 0.15, beta 4) were used on {counted(count, 'link')}",
            "Add the columns vdf_alpha and vdf_beta to set them.",
        )
    return np.where(conical, "conical", "bpr").astype(object), alpha, beta


def _conical_alphas(links: Sheet, rows: Bools, alpha_column: str, beta_column: str) -> Floats:
    """TAPLite takes conic_a and conic_b, or else vdf_alpha and vdf_beta."""
    own, general = links.numbers("conic_a"), links.numbers(alpha_column)
    alpha = np.where(own > 0, own, general)
    before = np.nan_to_num(general, nan=4.0)
    links.doubt(
        rows & (own > 0) & (own != before) & (before > 1),
        f"A conical link's alpha is its conic_a, which {EARLIER} ignored",
        "Remove conic_a to use vdf_alpha.",
        "conic_a",
    )
    problem = "A conical link gives no alpha, so 4 was taken"
    links.doubt(rows & np.isnan(alpha), problem, "Give it as conic_a.")
    steep = np.where(np.nan_to_num(alpha, nan=4.0) > 1, np.nan_to_num(alpha, nan=4.0), np.nan)
    spiess, has_own = (2 * steep - 1) / (2 * steep - 2), links.numbers("conic_b") > 0
    for name, holds in (("conic_b", has_own), (beta_column, ~has_own & ~(own > 0))):
        links.doubt(
            rows & holds & (np.abs(links.numbers(name) - spiess) > 0.005 * spiess),
            f"A conical link's {links.table.title(name)} was not used, as Spiess's curve has the "
            "beta (2 alpha - 1) / (2 alpha - 2). TAPLite would use it, and give other times",
            "Correct it, or leave it blank.",
            name,
        )
    return alpha
