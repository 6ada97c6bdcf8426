"""Find the links of a count from its place and its direction, or say why that is doubtful."""

from typing import NamedTuple

import numpy as np

from trafficeq.analysis.stretches import stretches_of
from trafficeq.analysis.validation.road_lines import Nearby, RoadLines, angle_between
from trafficeq.base.arrays import Floats
from trafficeq.base.ids import likeness
from trafficeq.formats.counts.directions import BOTH, Heading, in_words
from trafficeq.formats.places import distance_in_words
from trafficeq.model.graph import NO_LINK
from trafficeq.model.network import Network

# Another road is a rival unless it is this many times as far, and further by a GPS's error in m.
RIVAL_TIMES, GPS_ERROR = 1.5, 8.0
CONTRARY = 135.0  # degrees between a link that is named and the direction that is stated for it


class Found(NamedTuple):
    links: tuple[int, ...]
    distance: float = np.nan  # m
    doubt: str = ""


class Matcher:
    def __init__(self, network: Network, lines: RoadLines) -> None:
        self._links, self._lines = network.links, lines
        self._stretch = stretches_of(network).of_link

    def at(self, place: Floats, heading: Heading | None, road: str = "") -> Found:
        """`place` is in metres. The name of its `road` chooses among links about as near."""
        near = self._lines.near(place) if np.isfinite(place).all() else None
        if near is not None:
            is_near = near.distance <= self._lines.reach[near.link]
            near = near.among(is_near & ~self._links.is_copy[near.link])
        if near is None or not len(near.link):
            far = self._lines.distance_to_roads(place)
            return Found((), far, f"it is {distance_in_words(far)} from the nearest road")
        wanted = heading or BOTH
        fitting = near.among(angle_between(near.bearing, wanted.bearing) <= wanted.tolerance)
        if not len(fitting.link):
            runs = f"{self._named(near.link[0])} runs {in_words(near.bearing[0])} there"
            return Found((int(near.link[0]),), near.distance[0], f"no road runs that way: {runs}")
        is_close = fitting.distance <= RIVAL_TIMES * (fitting.distance[0] + GPS_ERROR)
        is_named = [likeness(each) == likeness(road) for each in self._links.name[fitting.link]]
        if road and (is_close & is_named).any():
            fitting = fitting.among(is_named)
        link, distance = int(fitting.link[0]), float(fitting.distance[0])
        back = self._lines.opposite(link, place)
        own = (link,) if back == NO_LINK else (link, back)
        doubt = self._rival(near, fitting, own)
        if heading is None and back != NO_LINK:
            doubt = "it has no direction, and its road runs both ways"
        return Found(self.in_order(own) if heading == BOTH else (link,), distance, doubt)

    def on(self, links: tuple[int, ...], heading: Heading) -> Found:
        """For links that the table names itself."""
        if heading == BOTH:
            backs = [self._lines.opposite(link) for link in links]
            # A list that has a link's other direction already may mean another piece of it.
            is_whole = len(links) > 1 and any(self._are_opposed(links[0], k) for k in links[1:])
            return Found(links if is_whole else self.in_order({*links, *backs} - {NO_LINK}))
        runs = self._lines.heading(links[0])
        if len(links) == 1 and angle_between(runs, heading.bearing) > CONTRARY:
            back = self._lines.opposite(links[0])
            other = "" if back == NO_LINK else f", and the way back is link {self._links.id[back]}"
            return Found(links, doubt=f"{self._named(links[0])} runs {in_words(runs)}{other}")
        return Found(links)

    def in_order(self, links: tuple[int, ...] | set[int]) -> tuple[int, ...]:
        return tuple(sorted(links, key=self._links.id_rank.__getitem__))

    def _are_opposed(self, link: int, other: int) -> bool:
        return bool(angle_between(self._lines.heading(link), self._lines.heading(other)) > 90)

    def _rival(self, near: Nearby, fitting: Nearby, own: tuple[int, ...]) -> str:
        """Another road that fits nearly as well, or one that does not fit but is clearly nearer."""
        distance, stretches = fitting.distance[0], self._stretch[list(own)]
        fitting, near = (
            each.among(~np.isin(self._stretch[each.link], stretches)) for each in (fitting, near)
        )
        if len(near.link) and distance > RIVAL_TIMES * (near.distance[0] + GPS_ERROR):
            return (
                f"it lies on {self._named(near.link[0])}, which runs {in_words(near.bearing[0])}, "
                f"and {self._named(own[0])} is {distance_in_words(distance)} away"
            )
        clear = max(RIVAL_TIMES * distance, distance + GPS_ERROR)
        if len(fitting.link) and fitting.distance[0] < clear:
            return f"it could be on {self._named(own[0])} or on {self._named(fitting.link[0])}"
        return ""

    def _named(self, link: int) -> str:
        name = self._links.name[link]
        return f"link {self._links.id[link]}" + (f" ({name})" if name else "")
