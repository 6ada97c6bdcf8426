"""What a comparison comes to, in a few plain sentences."""

from collections.abc import Iterator

from trafficeq.analysis.changes import NEGLIGIBLE, LinkChanges
from trafficeq.analysis.comparison import SAFE_MULTIPLE, Change, Comparison
from trafficeq.reporting import text
from trafficeq.reporting.measures import TIME_WORDS


def headline(comparison: Comparison) -> str:
    benefit, network = comparison.user_benefit, comparison.scenario.network
    amount = f"{text.small(abs(benefit))} vehicle-{TIME_WORDS[network.units.time]}"
    if is_nil(comparison):
        sentence = f"Travellers are no better and no worse off than in {comparison.base_name}"
    elif not comparison.benefit_is_clear:
        sentence = "These runs cannot tell whether travellers gain or lose"
    else:
        sentence = (
            f"Travellers {'gain' if benefit > 0 else 'lose'} {amount} "
            f"{text.period(network.period_hours)}, compared with {comparison.base_name}"
        )
    cut_off = len(comparison.one_run_only) > 0
    return sentence + (
        ", not counting trips that have a route in one run only." if cut_off else "."
    )


def is_nil(comparison: Comparison) -> bool:
    """Whether no pair's cost has moved at all, so that no tighter gap could show a benefit."""
    pairs = comparison.pairs
    both_converged = (
        comparison.base.convergence.converged and comparison.scenario.convergence.converged
    )
    return both_converged and not len(pairs.gainers(1)) and not len(pairs.losers(1))


def findings(comparison: Comparison) -> Iterator[str]:
    figures = comparison.figures
    moves = [f"Vehicle time {_moves(figures['vehicle_time'])}"]
    for name, key in (("delay", "delay"), ("distance driven", "vehicle_distance")):
        if figures[key].base or figures[key].scenario:
            moves += [f"{name} {_moves(figures[key])}"] if figures[key].change is not None else []
    yield text.listing(moves) + "."
    if _has_moved(trips := figures["trips"]):
        yield f"The number of trips {_moves(trips)}, to {text.number(trips.scenario)}."
    if _has_moved(lost := figures["unreachable_trips"]):
        yield f"Trips with no route go {_from_to(lost)}."
    if _has_moved(tolls := figures["toll_revenue"]):
        yield f"Toll revenue goes {_from_to(tolls)}."
    links = comparison.links
    extremes = [
        f"{verb} most on {_link_name(top)} ({text.signed(top.flow_change[0])})"
        for verb, top in (("rises", links.gainers(1)), ("falls", links.losers(1)))
        if len(top)
    ]
    yield f"Traffic {' and '.join(extremes)}." if extremes else "No link's flow changes."


def reliability(comparison: Comparison) -> str:
    """The benefit beside what the two runs leave unsolved."""
    unit = f"veh·{comparison.scenario.network.units.time}"
    return (
        f"The user benefit is {text.small(comparison.user_benefit)} {unit}, and the excess cost "
        f"that remains in the two runs is {text.small(comparison.excess_cost)} {unit}. "
        + (
            f"The benefit's size is at least {SAFE_MULTIPLE} times that, so it is not solver noise."
            if comparison.benefit_is_clear and comparison.user_benefit
            else ""
        )
    ).strip()


def _has_moved(figure: Change) -> bool:
    return abs(figure.change or 0) > NEGLIGIBLE * abs(figure.base or 0)


def _from_to(figure: Change) -> str:
    return f"from {text.number(figure.base)} to {text.number(figure.scenario)}"


def _moves(figure: Change) -> str:
    if not _has_moved(figure) or figure.change is None:
        return "is unchanged"
    verb = "rises" if figure.change > 0 else "falls"
    if figure.percent is None:
        return f"{verb} {_from_to(figure)}"
    size = text.signed_percent(abs(figure.percent)).removeprefix("+")
    return f"{verb} by {'under 0.01%' if size == '0%' else size}"


def _link_name(links: LinkChanges) -> str:
    return f"{links.name[0]}, link {links.id[0]}" if links.name[0] else f"link {links.id[0]}"
