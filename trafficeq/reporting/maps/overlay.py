"""What a map may show over its roads: badges at nodes, trails along links, and their labels."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Literal, NamedTuple

from trafficeq.reporting.maps.layout import Places

Shape = Literal["disc", "square", "ring", "dashed"]


class Badges(NamedTuple):
    """Points of one kind. Sizes are in points on a picture."""

    group: str  # the heading that they have in the legend
    label: str
    shape: Shape
    colour: str
    radius: float
    places: Places
    letter: str = ""
    ink: str = "white"  # of the letter
    tips: Sequence[Sequence[str]] = ()  # per place: the lines that a page shows on pointing


class Trail(NamedTuple):
    label: str
    colour: str
    width: float
    covered: Mapping[int, float]  # by link: its share, from its end


class Trace(NamedTuple):
    """Lines that need not be links of the map. Only a page draws them."""

    colour: str
    width: float
    lines: Sequence[Places]


class Callout(NamedTuple):
    place: complex
    name: str
    figures: str


@dataclass(frozen=True, eq=False)
class Overlay:
    """Later badges and trails lie on top. Earlier callouts get the better places."""

    badges: tuple[Badges, ...]
    trails: tuple[Trail, ...]
    trail_title: str
    callouts: tuple[Callout, ...]
    note: str
    traces: tuple[Trace, ...] = ()

    def badge_groups(self) -> dict[str, list[Badges]]:
        groups: dict[str, list[Badges]] = {}
        for each in self.badges:
            if each.label:
                groups.setdefault(each.group, []).append(each)
        return groups
