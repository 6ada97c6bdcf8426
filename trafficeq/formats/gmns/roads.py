"""link.csv, with what the folder says about how to read it, and figures for what it lacks."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from trafficeq.base.arrays import Bools, Floats, Texts
from trafficeq.base.findings import OWN
from trafficeq.base.ids import encode, locate, positions
from trafficeq.base.units import METRES_PER_HOUR, SECONDS
from trafficeq.base.wording import amount, counted
from trafficeq.formats.gmns.dialects import Dialect, dialects_of, earlier_dialect
from trafficeq.formats.gmns.folder import Folder
from trafficeq.formats.gmns.layouts import GEOMETRY
from trafficeq.formats.gmns.settings import Setup
from trafficeq.formats.gmns.sheet import Sheet

# km/h, and vehicles per lane and hour
_TYPICAL = {
    "motorway": (110, 2000),
    "freeway": (110, 2000),
    "trunk": (90, 1800),
    "highway": (90, 1800),
    "primary": (60, 1200),
    "arterial": (60, 1200),
    "tertiary": (40, 800),
    "residential": (30, 600),
}
_OTHERWISE = (50, 1000)


@dataclass(eq=False)
class Roads:
    links: Sheet
    setup: Setup
    folder: Folder

    @cached_property
    def dialects(self) -> list[Dialect]:
        """Those whose conventions hold in link.csv, the likeliest first."""
        by_columns = dialects_of(self.links) if self.folder.options.dialect is None else []
        return [*by_columns, self.setup.tool]

    @cached_property
    def earlier(self) -> Dialect:
        return earlier_dialect(self.links, self.setup.has_mode_table)

    def of_period(self, name: str) -> str:
        """The column for this period, such as vdf_fftt1, or else the one for all periods."""
        return self.links.choose(f"{name}{self.setup.period}", name)

    @cached_property
    def type_column(self) -> str:
        names = ("facility_type", "link_type_name", "link_type")
        chosen = self.links.first_of(*names)
        for other in set(names) - {chosen}:
            self.links.means(other, OWN)
        return chosen

    @cached_property
    def types(self) -> Texts:
        return self.links.texts(self.type_column)

    @cached_property
    def times(self) -> Floats:
        """The free-flow times that are written, in minutes."""
        name = self.of_period("vdf_fftt")
        return self.links.numbers(name) * (SECONDS[self.links.units.get(name, "min")] / 60)

    @property
    def whole_capacity(self) -> str:
        return f"vdf_cap{self.setup.period}"

    @cached_property
    def geometry(self) -> Texts:
        """Lines are turned to run from tail to head later, by the coordinates of their nodes."""
        links = self.links
        shapes = links.table["geometry"].copy()
        rows = np.flatnonzero(links.given("geometry_id") & ~links.given("geometry"))
        if not len(rows):
            return shapes
        table = self.folder.read("geometry.csv", GEOMETRY, "the shapes of links")
        known = positions(table.ids("geometry_id", required=False)[:])
        found = locate(encode(links.table["geometry_id"][rows]), known)
        problem = "A link's geometry_id is not in geometry.csv, so it is drawn straight"
        links.doubt(rows[found < 0], problem, "", "geometry_id")
        shapes[rows[found >= 0]] = table.table["geometry"][found[found >= 0]]
        return shapes


def default_speeds(roads: Roads, lacking: Bools, unit: str) -> Floats:
    """One for each link that is `lacking`."""
    chosen = roads.folder.options.default_speed
    speeds = np.round(_typical(roads, lacking, 0) * (1000 / METRES_PER_HOUR[unit]))
    speeds[:] = speeds if chosen is None else chosen
    _doubt_default(roads, lacking, "free_speed", speeds, unit, "speed")
    return speeds


def default_capacities(roads: Roads, lacking: Bools) -> Floats:
    chosen, capacities = roads.folder.options.default_capacity, _typical(roads, lacking, 1)
    capacities[:] = capacities if chosen is None else chosen
    _doubt_default(roads, lacking, "capacity", capacities, "vehicles per lane and hour", "capacity")
    return capacities


def _typical(roads: Roads, rows: Bools, which: int) -> Floats:
    figures = [_TYPICAL.get(kind.lower(), _OTHERWISE)[which] for kind in roads.types[rows]]
    return np.array(figures, np.float64)


def _doubt_default(
    roads: Roads, lacking: Bools, name: str, used: Floats, unit: str, option: str
) -> None:
    if lacking.any():
        values = dict(zip(roads.types[lacking], used, strict=True))
        want = "is blank" if name in roads.links.table else "is not a column, and is needed"
        roads.folder.findings.doubt(
            f"{name!r} {want} on {counted(len(used), 'link')}, so a default in {unit} was used",
            f"Fill it in, or pass --default-{option}.",
            [f"{amount(value)} for {kind or 'links of no type'}" for kind, value in values.items()],
        )
