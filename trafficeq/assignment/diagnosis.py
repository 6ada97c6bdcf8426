"""Why a run may not converge, and why one did not."""

from typing import Any

import numpy as np

from trafficeq.assignment.monitor import ROUNDING_GAP
from trafficeq.assignment.settings import Settings
from trafficeq.assignment.solution import Solution
from trafficeq.base.arrays import Bools, Ints
from trafficeq.base.wording import abbreviated_list, plural, scientific
from trafficeq.model.arc_costs import arc_costs
from trafficeq.model.network import Network

AT_CAPACITY = 0.02  # how near to a volume/capacity ratio of 1 a link must be to sit on its kink


def doubts_before(network: Network, settings: Settings) -> list[str]:
    if not settings.system_optimum or not (kinked := arc_costs(network).kinked()).any():
        return []
    return [
        f"The marginal cost of {_named(network, kinked)} jumps at capacity. With Akcelik's j = 0, "
        "the system optimum cannot converge if it fills such a link exactly: give j a small value, "
        "such as 0.1. With a signal, the optimum that is found may be a local one."
    ]


def cause_of_stall(solution: Solution) -> str:
    network, settings, gap = solution.network, solution.settings, solution.convergence.relative_gap
    costs, flow = arc_costs(network), solution.pce_flow
    if gap <= ROUNDING_GAP:
        return (
            f"The gap of {scientific(gap)} is as small as rounding allows. Ask for a larger --gap."
        )
    if network.has_junctions_or_queues and settings.step is None:
        return (
            "Queues and junctions that hold each other up can keep the flows from settling. Check "
            "the trips and the worst junctions, or ask for a larger --gap."
        )
    if settings.step is not None:
        return "The constant step does not suit these costs. Try another --step, or leave it out."
    ratio = costs.vc_ratio(flow)
    on_kink = costs.kinked() & (np.abs(ratio - 1) < AT_CAPACITY)
    if settings.system_optimum and on_kink.any():
        return (
            f"The optimum fills {_named(network, on_kink)} to capacity, where the marginal cost "
            "jumps. Give Akcelik's j a small value, such as 0.1."
        )
    if settings.system_optimum and (kinked := costs.kinked()).any():
        return f"The marginal cost of {_named(network, kinked)} jumps at capacity. Smooth it."
    jacobian = costs.jacobian(flow, system_optimum=settings.system_optimum)
    if (outweighed := _outweighed(jacobian, costs.road) & (flow > 0)).any():
        return (
            f"The time of {_named(network, outweighed)} depends more on other links' flows than on "
            "their own, so the costs may not be monotone. Weaken those interactions."
        )
    rise = np.nan_to_num(flow * jacobian.diagonal() / np.maximum(solution.time, 1e-300))
    steepest = network.links.id[rise.argmax()]
    return (
        f"No cause was found in the model. Its steepest cost is that of link {steepest}: check "
        "that link's capacity and parameters, try another --method, or ask for a larger --gap."
    )


def may_have_several_equilibria(network: Network, is_optimum: bool) -> bool:
    """False where the costs are sure to be monotone, as they are if no link affects another."""
    if network.has_junctions_or_queues:
        return True
    costs = arc_costs(network)
    # A kink can make a slope fall, which gives the system optimum local minima.
    if costs.gives_way or (is_optimum and costs.kinked().any()):
        return True
    weighted = costs.interactions
    if not weighted.weight[costs.road[weighted.link] != costs.road[weighted.source]].any():
        return False
    # Curves are flattest when the network is empty, or else when it is far over capacity.
    empty, full = (
        costs.jacobian(flow, system_optimum=is_optimum)
        for flow in (np.zeros(len(costs.road)), np.full(len(costs.road), 1e9))
    )
    return bool(_outweighed(empty.minimum(full), costs.road).any())


def _outweighed(jacobian: Any, road: Ints) -> Bools:
    """The links that keep J + Jᵀ, scaled to a unit diagonal, from being diagonally dominant."""
    first = road == np.arange(len(road))
    symmetric = jacobian + jacobian.T
    own = np.sqrt(np.maximum(symmetric.diagonal(), 1e-200))
    return ((abs(symmetric) @ (first / own)) / own > 2 + 1e-9) & first


def _named(network: Network, chosen: Bools) -> str:
    return f"{plural('link', int(chosen.sum()))} {abbreviated_list(network.links.id[chosen])}"
