"""What each tool means where the specification is silent, or where the tool departs from it.

The columns of link.csv tell how link.csv is read, and nothing else. How zones and movements are
read follows from the tool's own settings file, so that a new column never changes another file.
"""

from dataclasses import dataclass, replace
from typing import Literal

from trafficeq.formats.gmns.sheet import Sheet

EARLIER = "trafficeq 1.0"  # named wherever a folder that it read now gives another result


@dataclass(frozen=True)
class Dialect:
    name: str
    # These are about link.csv.
    units: tuple[str, str] | None = None  # of length and speed, where nothing states them
    capacity_per_link: bool = False  # it fills `capacity` with lanes times LANE_CAPACITIES
    value_of_time: float | None = None  # an hour, where nothing states one
    ignores_link_ids: bool = False  # so that its files may repeat them
    # These hold only where the tool's own settings are in the folder.
    dir_flag: bool | None = None  # does it say which way traffic runs? None: judge by the rows
    capacity_per_period: bool = False  # VDF_cap1 covers the period, and not an hour
    movements: str = "listed"
    whole_zones: bool = False  # trips may start at any node of a zone, even beside its own node
    centroids: Literal["own", "all", "none"] = "own"  # own: where node_id is the zone_id


PLAIN = Dialect("GMNS")
# osm2gmns 0.7.6, networkclass/macronet.py and io/writefile.py
OSM2GMNS_0 = Dialect("osm2gmns", ("m", "km/h"))
# osm2gmns 1.0.1, src/networks.cpp and src/io.cpp
OSM2GMNS_1 = replace(OSM2GMNS_0, capacity_per_link=True)
# Path4GMNS 72bb994, path4gmns/io.py and classes.py
PATH4GMNS = Dialect(
    "Path4GMNS",
    ("mi", "mph"),
    value_of_time=10,
    dir_flag=False,
    capacity_per_period=True,
    whole_zones=True,
    centroids="none",
)
# DTALite d85bae3, src/input.h and flash_dta.cpp
DTALITE = Dialect(
    "DTALite",
    ("m", "km/h"),
    value_of_time=20,
    ignores_link_ids=True,
    dir_flag=True,
    whole_zones=True,
)
# The DTALite that Path4GMNS calls, whose settings.csv has [sections]. Its units are not fixed.
SECTIONED = replace(PATH4GMNS, name="classic DTALite", units=None, dir_flag=None)
# TAPLite4MPO c97fca5, kernel/src/TAPLite.cpp
TAPLITE = Dialect(
    "GMNS-Plus or TAPLite",
    ("m", "km/h"),
    value_of_time=10,
    ignores_link_ids=True,
    dir_flag=False,
    movements="taplite",
    centroids="all",
)
BY_OPTION = {
    "gmns": PLAIN,
    "osm2gmns": OSM2GMNS_1,
    "path4gmns": PATH4GMNS,
    "dtalite": DTALITE,
    "taplite": TAPLITE,
}
# What osm2gmns gives a lane, by the type of road. Any other type gets 800.
LANE_CAPACITIES = {
    "motorway": 2300,
    "trunk": 2200,
    "primary": 1800,
    "secondary": 1600,
    "tertiary": 1200,
    "residential": 1000,
    "living_street": 1000,
}
_PATH4GMNS_COLUMNS = ("vdf_fftt1", "vdf_cap1", "vdf_alpha1", "vdf_beta1")
# Not vdf_alpha and vdf_beta, which any file may have.
_TAPLITE_COLUMNS = (
    *("vdf_fftt", "vdf_length_mi", "vdf_free_speed_mph", "vdf_plf", "vdf_toll", "vdf_type"),
)


def dialects_of(links: Sheet) -> list[Dialect]:
    """Those that left their columns in link.csv: its maker first, then those that added to it."""
    found = []
    if "from_biway" in links.table:
        found.append(OSM2GMNS_0)
    elif "osm_way_id" in links.table:
        found.append(OSM2GMNS_0 if "link_type_name" in links.table else OSM2GMNS_1)
    for dialect, columns in ((PATH4GMNS, _PATH4GMNS_COLUMNS), (TAPLITE, _TAPLITE_COLUMNS)):
        if any(map(links.holds, columns)):
            found.append(dialect)
    return found


def earlier_dialect(links: Sheet, has_modes: bool) -> Dialect:
    """The one that release 1.0 took for the whole folder."""
    if any(key in links.table for key in _PATH4GMNS_COLUMNS):
        return PATH4GMNS
    if has_modes or any(key.startswith("vdf_") for key in links.table.columns):
        return TAPLITE
    return OSM2GMNS_0 if "osm_way_id" in links.table or "from_biway" in links.table else PLAIN
