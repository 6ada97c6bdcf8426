"""What would keep a calibration from starting."""

import numpy as np

from trafficeq.base.errors import InputError
from trafficeq.demand.calibration.road_types import can_change_speed, running_times
from trafficeq.demand.calibration.roads import held_out, roads_of
from trafficeq.demand.options import ROUTES, SPEEDS, CalibrationOptions
from trafficeq.model.counts import Counts
from trafficeq.model.journeys import Journey
from trafficeq.model.network import HOW_TO_GET_DEMAND, Network


def check_calibration(
    network: Network, counts: Counts, journeys: tuple[Journey, ...], options: CalibrationOptions
) -> None:
    _check_demand(network)
    if ROUTES in options.fit:
        _check_types(network)
    if SPEEDS in options.fit:
        _check_journeys(network, journeys)
    if options.fits_counts:
        if not len(counts.count):
            raise InputError(
                "There are no counts to fit. Give --counts, or with --journeys alone set --fit to "
                "speeds."
            )
        if not counts.weight.any():
            raise InputError("Every count has a weight of 0. Give some a weight above 0.")
        held_out(counts, roads_of(network, counts), options.hold_out, options.folds)


def _check_demand(network: Network) -> None:
    demand = network.demand
    if network.induced is not None:
        raise InputError(
            f"{network.name} has an elasticity or a response, so its trips follow their costs "
            "and cannot be fitted to counts. Calibrate its base, and make the model.json of that "
            "its new base."
        )
    if (elastic := np.flatnonzero(demand.elastic)).size:
        ends = network.nodes.id[[demand.origin[elastic[0]], demand.destination[elastic[0]]]]
        raise InputError(
            f"{network.name} has elastic demand, as from {ends[0]} to {ends[1]}, and only fixed "
            "trips can be fitted to counts. Solve it, and pass its od.csv as --demand."
        )
    if not (demand.trips[demand.reachable & ~demand.intrazonal] > 0).any():
        raise InputError(
            f"{network.name} has no demand on its roads to adjust. {HOW_TO_GET_DEMAND}"
        )


def _check_types(network: Network) -> None:
    links = network.links
    types = set(links.type[(running_times(links) > 0) & ~links.closed])
    if len(types) < 2:
        found = f"all are of the type {min(types)!r}" if any(types) else "none has a type"
        raise InputError(
            f"Routes are fitted by road type, and of the links of {network.name} {found}. Give "
            "them a field 'type' that tells main roads from lesser ones, or take routes out of "
            "--fit."
        )


def _check_journeys(network: Network, journeys: tuple[Journey, ...]) -> None:
    if not journeys:
        raise InputError(
            "Speeds are fitted to journey times. Give --journeys, a table of journey, node and "
            "seconds, or take speeds out of --fit."
        )
    if not can_change_speed(network.links)[np.concatenate([j.route for j in journeys])].any():
        raise InputError(
            "The journeys use only connectors and links with a polynomial cost, which have no "
            "speed to fit. Take speeds out of --fit."
        )
