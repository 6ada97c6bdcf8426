"""What a comparison comes to, in a few plain sentences."""

from collections.abc import Iterator

import numpy as np

from trafficeq.analysis.accuracy import CLEAR_SHARE, is_clear, rounding_of
from trafficeq.analysis.changes import NEGLIGIBLE
from trafficeq.analysis.comparison import Change, Comparison
from trafficeq.analysis.junction_names import junction_listing, junction_place
from trafficeq.analysis.totals import largest
from trafficeq.base import wording
from trafficeq.model.network import Network
from trafficeq.reporting import junction_words, response_words, text
from trafficeq.reporting.maps.flows import connectors_of_both
from trafficeq.reporting.pages import area_section
from trafficeq.reporting.pages.measures import road_words

MANY_PERCENT = 900
NOTABLE_DELAY = 10.0  # s more


def headlines(comparison: Comparison) -> list[str]:
    """Trips that are cut off come first, then any site, then junctions that fail or are relieved.

    A toll only moves money, so the net figure goes before the travellers' own.
    """
    site = _development(comparison) if comparison.has_development else ""
    first = cut_off(comparison), site, junction_headline(comparison), _net_of_revenue(comparison)
    return list(filter(None, dict.fromkeys([*first, headline(comparison)])))


def junction_headline(comparison: Comparison, *, only_failing: bool = False) -> str:
    if (changes := comparison.junctions) is None:
        return ""
    network, ids, names = comparison.scenario.network, changes.node_id, changes.name
    failing, relieved = (
        [*(junction_place(network, ids[row], names[row]) for row in rows[:1]), *names[rows[1:]]]
        for rows in (changes.newly_failing(), changes.relieved())
    )
    return junction_words.changes(failing, [] if only_failing else relieved, named=True)


def headline(comparison: Comparison) -> str:
    benefit = comparison.user_benefit
    if comparison.has_development:
        return _development(comparison)
    if comparison.demand_differs:
        return (
            f"The demand differs from that of {comparison.base_name}, so this shows the effect of "
            "growth or decline, and not the benefit of a scheme."
        )
    if comparison.cut_off_trips:
        return cut_off(comparison)
    tolls = _unweighed_tolls(comparison)
    if _is_nil(comparison):
        if tolls:
            return f"Travellers pay {tolls}. No route changes, as their toll weight is 0."
        sentence = f"Travellers are no better and no worse off than in {comparison.base_name}"
    elif abs(benefit) <= comparison.error:
        sentence = "These runs cannot tell whether travellers gain or lose"
        if comparison.has_other_equilibrium:
            sentence += ", as the model has more than one equilibrium"
    elif not comparison.benefit_is_clear:
        doubt = "these runs are too rough to say how much"
        if comparison.has_other_equilibrium:
            doubt = "how much depends on which equilibrium traffic finds"
        sentence = f"Travellers {'gain' if benefit > 0 else 'lose'}, but {doubt}"
    else:
        sentence = f"Travellers {_gain_or_loss(comparison)}, compared with {comparison.base_name}"
        if any(run.settings.system_optimum for run in (comparison.base, comparison.scenario)):
            sentence += ", counting the tolls that bring about the system optimum as a cost"
    if len(comparison.one_run_only):
        sentence += ", not counting trips that have a route in one run only"
    if tolls:
        sentence += f". That leaves out {tolls}, paid by those whose toll weight is 0"
    return sentence + "."


def _development(comparison: Comparison) -> str:
    network, impact = comparison.scenario.network, comparison.impact
    if impact is None:
        return "The scenario has a development, so this shows the impact of its traffic."
    names = wording.listing(each.name for each in impact.sites)
    trips = f"{wording.counted(impact.trips, 'trip')} {text.period(network.period_hours)}"
    sentence = f"{names} {'adds' if len(impact.sites) == 1 else 'add'} {trips}."
    if comparison.has_growth:
        sentence += " Other trips grow or fall too, so the changes here are not its impact alone."
    if comparison.benefit_is_clear and not (comparison.has_growth or comparison.cut_off_trips):
        sentence += f" Other travellers {_gain_or_loss(comparison)}."
    return sentence


def has_revenue(comparison: Comparison) -> bool:
    """Whether tolls part the net benefit from the user benefit."""
    return abs(comparison.weighed_revenue) > comparison.error


def toll_weights(network: Network) -> str:
    weights = (
        f"{each.toll_weight:g} {network.units.time}" + (each.name and f" to class {each.name}")
        for each in network.classes
    )
    return f"One unit of toll is worth {wording.listing(weights)}."


def _net_of_revenue(comparison: Comparison) -> str:
    net, (unit, scale) = comparison.net_benefit, text.total_time(comparison.base)
    if net is None or comparison.cut_off_trips or not has_revenue(comparison):
        return ""
    if not is_clear(net, comparison.error):
        return "Counting the toll revenue, these runs cannot tell the net effect from zero."
    size = f"{wording.small(scale * abs(net))} vehicle-{text.TIME_WORDS[unit]}"
    return (
        f"Counting the toll revenue, there is a net {'gain' if net > 0 else 'loss'} of {size} "
        f"{text.period(comparison.base.network.period_hours)}."
    )


def _unweighed_tolls(comparison: Comparison) -> str:
    more, revenue = comparison.unweighed_tolls, comparison.figures["toll_revenue"]
    if abs(more) <= NEGLIGIBLE * (revenue.base or 0):
        return ""
    return f"{wording.number(abs(more))} {'more' if more > 0 else 'less'} in tolls"


def cut_off(comparison: Comparison) -> str:
    """Blank if no trip is. The room that they leave is no gain, so none is claimed."""
    lost, benefit = comparison.cut_off_trips, comparison.user_benefit
    if not lost:
        return ""
    share = wording.percent(lost, comparison.base_totals.trips.assigned)
    trips = wording.counted(lost, "trip")
    sentence = f"{trips} can no longer be made: {share} of those on the roads."
    if benefit < 0 and comparison.benefit_is_clear and not comparison.has_growth:
        sentence += f" The others {_gain_or_loss(comparison)}."
    return sentence


def _gain_or_loss(comparison: Comparison) -> str:
    benefit, (unit, scale) = comparison.user_benefit, text.total_time(comparison.base)
    worth = "the equivalent of " if _prices_more_than_time(comparison) else ""
    return (
        f"{'gain' if benefit > 0 else 'lose'} {worth}{wording.small(scale * abs(benefit))} "
        f"vehicle-{text.TIME_WORDS[unit]} {text.period(comparison.scenario.network.period_hours)}"
    )


def findings(comparison: Comparison) -> Iterator[str]:
    figures = comparison.figures
    others = {
        "vehicle time": figures["vehicle_time"],
        "distance driven": figures["vehicle_distance"],
    }
    moves = [f"{name} {_moves(each)}" for name, each in others.items() if each.change is not None]
    is_emptier = comparison.cut_off_trips > 0
    opening = "With those trips gone, time lost" if is_emptier else "Time lost"
    yield wording.listing([f"{opening} {_moves(figures['time_lost'])}", *moves]) + "."
    if comparison.benefit_is_clear and not (comparison.demand_differs or is_emptier):
        benefit, unit = comparison.user_benefit, comparison.base.network.units.time
        each = text.trip_time(benefit / (comparison.base_totals.trips.assigned or 1), unit)
        if _has_moved(figures["toll_revenue"]):
            each = f"the equivalent of {each}, counting tolls"
        yield f"The average trip {'gains' if benefit > 0 else 'loses'} {each}."
    if comparison.shifts:
        yield response_words.shifts(vars(comparison.shifts))
    yield from (area_section.headline(each, comparison.scenario) for each in comparison.areas)
    if comparison.junctions and not junction_headline(comparison):
        yield junction_words.NO_CHANGE
    yield from _worst_rise(comparison)
    if (left := queued(comparison)) and left.change:
        yield f"Vehicles still queued at the end go {_from_to(left)}."
    if _has_moved(trips := figures["trips"]):
        yield f"The number of trips {_moves(trips)}, to {wording.number(trips.scenario)}."
    if _has_moved(lost := figures["unreachable_trips"]):
        yield f"Trips with no route go {_from_to(lost)}."
    if _has_moved(tolls := figures["toll_revenue"]):
        yield f"Toll revenue goes {_from_to(tolls)}."
    change, extremes = comparison.links.clear_change * ~connectors_of_both(comparison), []
    for verb, sign in (("rises", 1), ("falls", -1)):
        for row in largest(sign * change, 1).tolist():
            name = road_words(comparison, row, brief=True)
            extremes.append(f"{verb} most on {name} ({wording.signed(change[row])})")
    still = f"No road's {'demand' if queued(comparison) else 'flow'} changes."
    yield f"Traffic {' and '.join(extremes)}." if extremes else still


def _worst_rise(comparison: Comparison) -> Iterator[str]:
    """A junction that failed already can get far worse, and still not fail newly."""
    if (changes := comparison.junctions) is None:
        return
    before, after = changes.column("worst_delay_s")
    for row in largest(np.where(after - before >= NOTABLE_DELAY, after - before, 0), 1):
        name = junction_place(comparison.scenario.network, changes.node_id[row], changes.name[row])
        yield (
            f"The worst lane's delay rises most at {name}: from {before[row]:,.0f} to "
            f"{after[row]:,.0f} s."
        )


def queued(comparison: Comparison) -> Change | None:
    """The vehicles left waiting at the period's end, if either run has queues."""
    runs = comparison.base, comparison.scenario
    left = [round(run.queue.sum()) for run in runs]
    return Change(*left) if any(run.network.queues for run in runs) else None


def what_changed(comparison: Comparison) -> Iterator[str]:
    yield from comparison.differences.sentences
    runs = comparison.base, comparison.scenario
    for site in comparison.impact.sites if comparison.impact else ():
        ways = (site.arrivals, "arrival"), (site.departures, "departure")
        trips = " and ".join(wording.counted(*each) for each in ways)
        place = junction_listing(runs[1].network, [site.node], 1)
        yield f"{site.name} joins the roads at {place}, with {trips}."
    if (pivot := runs[1].network.pivot) is not None:
        yield response_words.parameters(pivot.response, runs[1].network)
    elif comparison.shifts:
        yield "One gravity model chose the destinations of both runs, from the same trip ends."
    if comparison.has_growth:
        yield f"The demand differs: trips go {_from_to(comparison.figures['trips'])}."
    if runs[1].network.demand.elastic.any() and not runs[0].network.demand.elastic.any():
        yield "Trips rise or fall with their cost."
    if runs[0].settings.system_optimum != runs[1].settings.system_optimum:
        yield "One run is a system optimum, and the other a user equilibrium."


def reliability(comparison: Comparison) -> str:
    unit, scale = text.total_time(comparison.base)
    benefit, error = scale * comparison.user_benefit, scale * comparison.error
    moved = "less than 0.01" if error < 0.01 and abs(benefit) >= 1 else wording.small(error)
    cause = "the convergence error of the two runs"
    if comparison.has_other_equilibrium:
        cause = "a jump to another equilibrium"
    figure = "effect on other traffic" if comparison.has_development else "user benefit"
    sentence = (
        f"The {figure} is {wording.small(benefit)} veh·{unit}, and {cause} may move it by "
        f"{moved} veh·{unit}."
    )
    if comparison.benefit_is_clear:
        sentence += f" That is under {CLEAR_SHARE:.0%} of it, so the runs are precise enough."
    if (found := comparison.second_starts) and not found.is_doubtful:
        sentence += " " + found.finding()
    return sentence


def _is_nil(comparison: Comparison) -> bool:
    """Whether two finished runs give every pair the same cost, or balance exactly."""
    pairs, runs = comparison.pairs, (comparison.base, comparison.scenario)
    if abs(comparison.user_benefit) > (rounding := rounding_of(*runs)):
        return False
    if comparison.has_other_equilibrium and comparison.differences.sentences:
        return False  # in another equilibrium, the change may well matter
    is_still = not len(pairs.gainers(1)) and not len(pairs.losers(1))
    finished = all(run.convergence.converged for run in runs)
    return finished and (is_still or comparison.error <= 2 * rounding)


def _prices_more_than_time(comparison: Comparison) -> bool:
    return any(
        each.distance_weight
        or (each.toll_weight and run.network.links.toll.any())
        or run.network.links.route_penalty.any()
        for run in (comparison.base, comparison.scenario)
        for each in run.network.classes
    )


def _has_moved(figure: Change) -> bool:
    return abs(figure.change or 0) > NEGLIGIBLE * abs(figure.base or 0)


def _from_to(figure: Change) -> str:
    return f"from {wording.number(figure.base)} to {wording.number(figure.scenario)}"


def _moves(figure: Change) -> str:
    if not _has_moved(figure) or figure.change is None:
        return "is unchanged"
    verb = "rises" if figure.change > 0 else "falls"
    if figure.percent is None:
        return f"{verb} {_from_to(figure)}"
    if figure.percent >= MANY_PERCENT:
        return f"rises {1 + figure.percent / 100:,.0f}-fold"
    size = wording.signed_percent(abs(figure.percent)).removeprefix("+")
    return f"{verb} by {'under 0.01%' if size == '0%' else size}"
