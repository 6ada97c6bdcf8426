"""Try a programme's schemes and prices on its base, so that a fault in one costs no solving."""

import math
from collections import Counter
from dataclasses import replace
from itertools import combinations, product

from trafficeq.base.findings import Findings
from trafficeq.base.wording import amount, listing, quote_value, suggestion
from trafficeq.model.network import Network
from trafficeq.optimising.programme import AIMS, Change, Programme, toll
from trafficeq.scenarios.apply import apply_changes
from trafficeq.scenarios.conflicts import Footprint, footprint, overlap
from trafficeq.tables.sources import split_part

CONTRADICTION = "Two choices contradict each other"


def checked(programme: Programme, findings: Findings) -> Programme:
    """With the nodes of each scheme."""
    _check_terms(programme, findings)
    _check_demand(programme, findings)
    findings.raise_errors()
    start, source = programme.start, programme.path.name

    def made(changes: list[Change], place: str, key: str) -> Footprint:
        return footprint(start, apply_changes(start, changes, place, findings, key), changes)

    built = [made(list(each.changes), each.file, "changes") for each in programme.schemes]
    # No link has this toll yet, so every link of a price shows as changed.
    tolls = [
        made([toll(each.choice, math.pi)], f"{source} prices[{k}]", "")
        for k, each in enumerate(programme.prices)
    ]
    _check_schemes(programme, built, findings)
    _check_prices(programme, built, tolls, findings)
    schemes = zip(programme.schemes, built, strict=True)
    return replace(
        programme, schemes=tuple(replace(each, nodes=own.nodes) for each, own in schemes)
    )


def _check_terms(programme: Programme, findings: Findings) -> None:
    source, prices, schemes = programme.path.name, programme.prices, programme.schemes
    if not prices and not schemes:
        findings.error(f"{source} has nothing to choose", "List prices, schemes or both.")
    if (aim := programme.aim) not in AIMS:
        problem = f"{source} has the aim {quote_value(aim)}{suggestion(aim, AIMS)}"
        findings.error(problem, f"Write {' or '.join(AIMS)}.")
    for names in ([split_part(each.file)[0] for each in schemes], [each.name for each in prices]):
        if twice := [str(name) for name, count in Counter(names).items() if count > 1]:
            findings.error(
                f"{source} lists {listing(twice)} twice", "Keep one, or give each its own name."
            )
    if dear := [f"{e.file} costs {amount(e.cost)}" for e in schemes if e.cost > programme.budget]:
        problem = f"A scheme costs more than the whole budget of {amount(programme.budget)}"
        findings.doubt(problem, "It cannot be chosen.", dear)
    if math.isfinite(programme.budget) and not schemes:
        findings.doubt(f"{source} has a budget, but no schemes to spend it on", "Leave it out.")


def _check_demand(programme: Programme, findings: Findings) -> None:
    base = programme.base
    if programme.prices and not any(each.toll_weight for each in base.classes):
        findings.error(
            f"{base.name} has a toll weight of 0, so no price would move anyone",
            "That is the time that one unit of toll is worth. Give it a toll_weight, or make the "
            "base a scenario with set_weights.",
        )
    if base.induced and not programme.start.induced:
        findings.error(
            f"The trips of {base.name} follow their costs, but with an elasticity of 0 the "
            "candidates' would not, so the two cannot be compared",
            "Leave the elasticity out, or name a base with fixed trips.",
        )


def _check_schemes(programme: Programme, built: list[Footprint], findings: Findings) -> None:
    schemes, start = list(zip(programme.schemes, built, strict=True)), programme.start
    for (a, one), (b, other) in combinations(schemes, 2):
        if (a.group and a.group == b.group) or (found := overlap(start, one, other)) is None:
            continue
        case = f"{a.file} and {b.file}: {found.words}"
        remedy = 'If they are alternatives, give both the same "group"'
        if found.is_contradiction:
            findings.error(CONTRADICTION, f"{remedy}. Otherwise, correct one of them.", [case])
        else:
            problem = "Where two schemes are both chosen, one multiplies what the other has changed"
            findings.doubt(problem, f"{remedy}.", [case])
    if narrow := [each.file for each, own in schemes if _leaves_junctions(start, own)]:
        findings.doubt(
            "A scheme changes a road's capacity but not its lanes, so the junctions on it stay as "
            "they are",
            "These often limit a road first. For a widening, change 'lanes' too.",
            narrow,
        )


def _leaves_junctions(base: Network, scheme: Footprint) -> bool:
    listed = {base.nodes.id[node] for each in base.junctions for node in each.nodes}
    has_capacity = any(thing.nodes[-1] in listed for thing in scheme.changing("capacity"))
    return has_capacity and not any(map(scheme.changing, ("lanes", "turn_lanes", "control")))


def _check_prices(
    programme: Programme, built: list[Footprint], tolls: list[Footprint], findings: Findings
) -> None:
    """Prices are set last, so they meet a scheme only where it sets a toll too."""
    prices = [(f"the price {p.name}", own) for p, own in zip(programme.prices, tolls, strict=True)]
    schemes = zip((each.file for each in programme.schemes), built, strict=True)
    for (a, one), (b, other) in (*combinations(prices, 2), *product(schemes, prices)):
        if both := sorted(one.changing("toll") & other.changing("toll")):
            case = f"{a} and {b}: both set the toll of {both[0].words}"
            findings.error(CONTRADICTION, "Take that link out of one of them.", [case])
