"""The answer of `optimise` in words, for its page and the terminal."""

import math

from trafficeq.base.wording import amount, counted, listing, number
from trafficeq.optimising.packages import packages_up_to
from trafficeq.optimising.programme import REVENUE, Choice
from trafficeq.optimising.search import FINISHED, INTERRUPTED, Optimum

NEARLY, CHEAPER = 0.9, 0.75  # shares of the best package's value and cost


def package(found: Optimum, chosen: Choice, most: int = 8) -> str:
    return listing((found.programme.schemes[k].name for k in sorted(chosen.package)), most)


def choice(found: Optimum) -> str:
    programme, best, sentences = found.programme, found.best, []
    if best.package:
        cost = programme.cost(best.package)
        spent = f", for {amount(cost)}" if cost else ""
        if cost and math.isfinite(programme.budget):
            spent += f" of the budget of {amount(programme.budget)}"
        sentences.append(f"The best package is {package(found, best)}{spent}.")
    elif programme.schemes:
        sentences.append("Choose none of the schemes.")
    prices = [
        f"{number(v, 4)} for {p.name}" for p, v in zip(programme.prices, best.prices, strict=True)
    ]
    if any(best.prices):
        sentences.append(
            f"The best {'prices are' if prices[1:] else 'price is'} {listing(prices, 8)}."
        )
    elif prices:
        sentences.append("It is best to charge nothing.")
    return " ".join(sentences)


def certainty(found: Optimum) -> str:
    if not (rivals := _close_rivals(found)):
        return _proof(found)
    name = package(found, rivals[0]) or "building nothing"
    return (
        f"{_proof(found, ', to within a margin of error')} The runs cannot tell it from "
        f"{counted(len(rivals), 'other package')}, such as {name}."
    )


def _close_rivals(found: Optimum) -> list[Choice]:
    """Those within the error of the best, but for any that only adds schemes to it."""
    if found.programme.aim == REVENUE or found.comparison is None:
        return []
    best = found.value(found.best)
    return [
        each
        for each in found.ranked()[1:]
        if found.value(each) >= best - found.comparison.error
        and not each.package > found.best.package
    ]


def _proof(found: Optimum, margin: str = "") -> str:
    programme, tried = found.programme, len(found.outcomes)
    if found.is_proved:
        within = " within the budget" if math.isfinite(programme.budget) else ""
        return (
            f"This is proved the best{margin}: every package{within} was solved, {tried:,} in all."
        )
    if found.stop_reason == INTERRUPTED:
        why = "the search was stopped early"
    elif any(each.low < each.high for each in programme.prices):
        why = "a better price could lie between those that were tried"
        why += "" if found.stop_reason == FINISHED else ", and the search ran short of solves"
    elif packages_up_to(programme, tried):
        why = "every package was tried, but see the warnings"
    else:
        why = "there are too many packages to try"
    return (
        f"This is the best found among {counted(tried, 'candidate')}, and is not proved the best: "
        f"{why}."
    )


def saving(found: Optimum) -> str:
    """Blank unless a much cheaper package does nearly as well."""
    cost, best = found.programme.cost, found.best
    for each in found.frontier()[:-1] if found.value(best) > 0 else ():
        share = found.value(each) / found.value(best)
        if share >= NEARLY and cost(each.package) <= CHEAPER * cost(best.package):
            name = package(found, each) or "building nothing"
            return (
                f"For only {amount(cost(each.package))}, {name} gives {math.floor(100 * share)}% "
                "of that."
            )
    return ""
