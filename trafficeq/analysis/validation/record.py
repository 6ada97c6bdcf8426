"""What was observed and what was modelled, in JSON's own types.

summary.json keeps a calibration's record, so its verdicts and its pages need no other file.
"""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from trafficeq.analysis.validation.counts import with_screenlines
from trafficeq.analysis.validation.journeys import Drive
from trafficeq.base.arrays import Bools, Floats
from trafficeq.base.units import METRES
from trafficeq.model.counts import NO_COUNTS, NO_TURN, Counts
from trafficeq.model.criteria import USUAL_CRITERIA, Criteria, Rule
from trafficeq.model.journeys import Journey
from trafficeq.model.network import Network

Record = Mapping[str, Any]
# How an observation stands to the model. Only the first two are a test of it.
HELD_OUT, NOT_FITTED, FITTED, GIVEN = GROUPS = ("held out", "not fitted", "fitted", "given")


@dataclass(frozen=True, eq=False)
class Observations:
    counts: Counts = NO_COUNTS
    journeys: tuple[Journey, ...] = ()
    criteria: Criteria = USUAL_CRITERIA


def count_record(
    network: Network, observed: Observations, flow: Floats, is_fitted: Bools | None
) -> dict[str, Any]:
    """`is_fitted` is None where that is not known."""
    counts, ids, sites = observed.counts, network.links.id, len(flow)
    links = np.split(ids[counts.link], np.flatnonzero(np.diff(counts.site)) + 1)[:sites]
    group = np.full(sites, GIVEN) if is_fitted is None else np.where(is_fitted, FITTED, NOT_FITTED)
    return {
        "criteria": _criteria_record(observed.criteria),
        "sites": {
            "site": counts.label.tolist(),
            "count": counts.count.tolist(),
            "flow": flow.tolist(),
            "links": [each.tolist() for each in links],
            "is_turn": (counts.to_link != NO_TURN).tolist(),
            "group": group.tolist(),
        },
        "screenlines": {
            "site": list(counts.screenlines),
            "links": [
                [link for site in own for link in links[site].tolist()]
                for own in counts.screenlines.values()
            ],
            "count": with_screenlines(counts, counts.count)[sites:].tolist(),
            "flow": with_screenlines(counts, flow)[sites:].tolist(),
            "group": [
                FITTED if FITTED in group[own] else str(group[own[0]])
                for own in counts.screenlines.values()
            ],
        },
        "matches": [
            vars(each) | {"links": ids[list(each.links)].tolist()} for each in counts.matches
        ],
    }


def journey_record(network: Network, drive: Drive, group: str) -> dict[str, Any]:
    journey, links = drive.journey, network.links
    unit = "mi" if network.units.length in ("mi", "ft") else "km"
    length = journey.metres / METRES[unit]
    if np.isnan(length).any() or not length.any():
        length, unit = np.ones(len(length)), "links"
    distance, seconds = drive.trace(length)
    return {
        "journey": journey.name,
        "group": group,
        "observed_s": journey.seconds[-1],
        "modelled_s": drive.seconds[-1],
        "at_junctions_s": drive.total(drive.turning),
        "in_queues_s": drive.total(drive.queueing),
        "links": links.id[links.original[journey.route]].tolist(),
        "unit": unit,
        "points": {
            "point": list(journey.label),
            "distance": journey.at_timing_points(length).tolist(),
            "observed_s": journey.seconds.tolist(),
            "modelled_s": drive.seconds.tolist(),
        },
        "trace": {"distance": distance.round(4).tolist(), "seconds": seconds.round(1).tolist()},
    }


def completed(record: Record) -> dict[str, Any]:
    """With what the calibrations of earlier releases did not record."""
    sites, lines = record["sites"], record["screenlines"]
    known = {
        "is_turn": [
            label.startswith(f"{links[0]} to ")
            for label, links in zip(sites["site"], sites["links"], strict=True)
        ],
        "group": [NOT_FITTED if note == "weight 0" else FITTED for note in sites.get("note", ())],
    }
    usual = _criteria_record(USUAL_CRITERIA)
    return {"criteria": usual, "matches": [], "journeys": [], **record} | {
        "sites": known | sites,
        "screenlines": {"group": [FITTED] * len(lines["site"]), "links": [[]] * len(lines["site"])}
        | lines,
    }


def _criteria_record(criteria: Criteria) -> dict[str, Any]:
    return {"source": criteria.source, "rules": [rule._asdict() for rule in criteria.rules]}


def criteria_of(record: Record) -> Criteria:
    own = record["criteria"]
    return Criteria(own["source"], tuple(Rule(**each) for each in own["rules"]))


def numbers(values: Any) -> Floats:
    """NaN for None."""
    return np.array(values, np.float64)
