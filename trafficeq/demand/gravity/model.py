"""From trip ends to the gravity model's pairs and first trips, and the account of its answer."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from trafficeq.analysis.trip_lengths import trip_lengths
from trafficeq.assignment.solution import Solution
from trafficeq.base.arrays import Floats, Ints
from trafficeq.base.errors import InputError
from trafficeq.base.wording import amount, listing
from trafficeq.demand.feedback import allowed_misplaced
from trafficeq.demand.gravity.costs import empty_costs, fixed_demand
from trafficeq.demand.gravity.distribution import Gravity, mean_of
from trafficeq.demand.gravity.margins import Margins, Reconciler
from trafficeq.demand.gravity.trip_ends import Purpose, TripEnds
from trafficeq.demand.options import ONE_DETERRENCE, GravityOptions
from trafficeq.model.network import Network

MEAN_TOLERANCE = 1e-8  # beyond this, the search for beta ended at a bound


_PENALTIES_COUNT = (
    "--mean-cost counts this model's route penalties as well as time. If it is a surveyed travel "
    "time, the trips come out too short. Raise it until the mean time is right, or give --beta."
)


@dataclass(frozen=True, eq=False)
class Start:
    """The gravity model on empty roads."""

    network: Network  # with these trips
    ends: TripEnds  # as they were given
    gravity: Gravity
    cost: Floats  # per pair
    log_trips: Floats
    warnings: list[str]  # such as for each change that the trip ends needed


def start(network: Network, ends: TripEnds, options: GravityOptions, threads: int | None) -> Start:
    names = [each.name for each in network.classes]
    reconciler = Reconciler(ends, network.nodes.zone_name, names)
    beta = _shared_beta(ends, options)
    costs = {k: _class_costs(network, ends, k, threads) for k in range(len(names))}
    given = [_margins(each, costs[each.vehicle_class]) for each in ends.purposes]
    margins = list(filter(None, map(reconciler.reconciled, given)))
    if not margins:
        raise InputError(
            "No route leads from a zone with origins to another with destinations, so there are no "
            f"trips. Check {ends.source}, and the connectors and one-way links of {network.name}."
        )
    if options.trips is not None:
        factor = options.trips / sum(each.origins.sum() for each in margins)
        margins = [
            replace(each, origins=each.origins * factor, destinations=each.destinations * factor)
            for each in margins
        ]
        if abs(factor - 1) > 1e-9:
            reconciler.warnings.append(
                f"All trip ends were multiplied by {factor:.6g}, to make the "
                f"{amount(options.trips)} trips asked for."
            )
    is_shared = any(each.purpose.needs_beta for each in margins)
    gravity = Gravity(margins, beta, options.mean_cost if is_shared else None)
    if gravity.mean_cost is not None and network.links.route_penalty.any():
        reconciler.warnings.append(_PENALTIES_COUNT)
    pairs = gravity.pairs()
    cost = np.empty(len(pairs[0]))
    for each, rows in zip(margins, gravity.rows, strict=True):
        cost[rows] = each.cut_from(*costs[each.purpose.vehicle_class])[each.joined]
    log_trips = gravity.log_trips(cost)
    # Traffic raises costs, so it may yet bring a longer mean within reach, but never a shorter.
    if options.free_flow or gravity.beta > 0:
        check_mean_cost(gravity, cost, network)
    network = replace(network, demand=fixed_demand(*pairs, np.exp(log_trips)))
    return Start(network, ends, gravity, cost, log_trips, reconciler.warnings)


def check_mean_cost(gravity: Gravity, cost: Floats, network: Network) -> None:
    """Of its last trips."""
    if (wanted := gravity.mean_cost) is None:
        return
    mean, unit = gravity.mean(cost), network.units.time
    if abs(mean / wanted - 1) <= MEAN_TOLERANCE:
        return
    if wanted > mean:
        why, remedy = "even with no deterrence at all", "smaller"
    else:
        why, remedy = "even when trips go to the nearest zones that have room", "larger"
    raise InputError(
        f"--mean-cost is {wanted:g}, but {why}, their mean cost is {mean:.4g} {unit}. Give a "
        f"{remedy} one, or give --beta. It is in {unit}, for the trips between different zones of "
        "the model, and for only as much of them as lies on its roads."
    )


def summary_entry(
    begun: Start, solution: Solution, options: GravityOptions, misplaced: list[float]
) -> dict[str, Any]:
    """`misplaced` is by round, and its last is that of `solution`. Without feedback it is empty."""
    network, trips, ends = solution.network, solution.trips, begun.ends
    classes = network.demand.vehicle_class
    lengths = {"With this traffic": (trips, solution.cost), "On empty roads": (trips, begun.cost)}
    purposes = _by_purpose(begun.gravity, solution.cost)
    more = {
        "purposes": {} if list(purposes) == [""] else purposes,
        "trip_rates": _rates(ends, network),
        "assumptions": [*ends.assumptions, *_default_beta_in_words(ends, options, network)],
    }
    betas = {each["beta"] for each in purposes.values()} - {None}
    return {
        "beta": betas.pop() if len(betas) == 1 else None,
        "mean_cost": mean_of(solution.cost, trips),
        "free_flow_mean_cost": mean_of(begun.cost, trips),
        "mean_cost_asked": begun.gravity.mean_cost,
        "mean_cost_by_class": {
            each.name: mean_of(solution.cost, trips * (classes == k))
            for k, each in enumerate(network.classes)
            if each.name and (classes == k).any()
        },
        "free_flow": options.free_flow,
        "sketch": ends.is_sketch,
        "trip_ends": {
            "source": ends.source,
            "origins": ends.total[0].sum(),
            "destinations": ends.total[1].sum(),
            "changes": begun.warnings,
        },
        "misplaced": misplaced[-1] if misplaced else None,
        "misplaced_target": allowed_misplaced(solution.settings.gap) if misplaced else None,
        "misplaced_by_round": misplaced,
        "trip_lengths": trip_lengths(lengths),
        **{key: each for key, each in more.items() if each},
    }


def _by_purpose(gravity: Gravity, cost: Floats) -> dict[str, dict[str, float | None]]:
    """Through traffic has no beta."""
    found = {}
    for name in dict.fromkeys(each.purpose.name for each in gravity.margins):
        parts = [k for k, each in enumerate(gravity.margins) if each.purpose.name == name]
        purpose = gravity.margins[parts[0]].purpose
        beta = gravity.beta if purpose.beta is None else purpose.beta
        found[name] = {
            "trips": sum(gravity.margins[k].origins.sum() for k in parts),
            "beta": beta if purpose.fixed is None else None,
            "mean_cost": gravity.mean(cost, parts),
        }
    return found


def _rates(ends: TripEnds, network: Network) -> list[dict[str, Any]]:
    return [
        {"purpose": purpose, "class": network.classes[vehicles].name, "use": use}
        | {"origins": origins, "destinations": destinations}
        for purpose, vehicles, use, origins, destinations, _ in ends.rates
    ]


def _default_beta_in_words(ends: TripEnds, options: GravityOptions, network: Network) -> list[str]:
    if ends.default_beta is None or options.has_deterrence:
        return []
    return [
        f"The deterrence of {ends.default_beta:.3g} per {network.units.time} is a default. Give "
        "--beta or --mean-cost for your own."
    ]


def _shared_beta(ends: TripEnds, options: GravityOptions) -> float | None:
    if options.has_deterrence:
        return options.beta
    lacking = {each.name for each in ends.purposes if each.needs_beta}
    if lacking and ends.default_beta is None:
        names = listing(map(repr, sorted(lacking - {""})))
        which = f" The rates give no beta for {names}." if ends.rates and names else ""
        raise InputError(ONE_DETERRENCE + which)
    return ends.default_beta


def _class_costs(
    network: Network, ends: TripEnds, vehicles: int, threads: int | None
) -> tuple[Ints, Ints, Floats]:
    """The nodes with origins of this class, those with destinations, and the costs between."""
    total = np.zeros((2, len(network.nodes)))
    total += sum(each.ends for each in ends.purposes if each.vehicle_class == vehicles)
    origin, destination = map(np.flatnonzero, total)
    return origin, destination, empty_costs(network, origin, destination, vehicles, threads)


def _margins(purpose: Purpose, costs: tuple[Ints, Ints, Floats]) -> Margins:
    """A purpose's trip ends as they were given."""
    origin, destination = purpose.nodes
    sums = purpose.ends[0, origin], purpose.ends[1, destination]
    margins = Margins(purpose, origin, destination, *sums, np.empty(0, bool))
    if purpose.fixed is not None:
        return replace(margins, joined=purpose.fixed > 0)
    joined = np.isfinite(margins.cut_from(*costs))
    if purpose.barred is not None:
        tail, head = purpose.barred
        has_ends = np.isin(tail, origin) & np.isin(head, destination)
        joined[origin.searchsorted(tail[has_ends]), destination.searchsorted(head[has_ends])] = (
            False
        )
    return replace(margins, joined=joined)
