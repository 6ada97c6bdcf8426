"""The answer of `optimise` in words, for its page and the terminal."""

import math

from trafficeq.base.wording import amount, counted, listing, number
from trafficeq.optimising.packages import packages_up_to
from trafficeq.optimising.programme import Choice
from trafficeq.optimising.search import FINISHED, INTERRUPTED, Optimum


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
        f"{number(v)} for {p.name}" for p, v in zip(programme.prices, best.prices, strict=True)
    ]
    if any(best.prices):
        sentences.append(
            f"The best {'prices are' if prices[1:] else 'price is'} {listing(prices, 8)}."
        )
    elif prices:
        sentences.append("It is best to charge nothing.")
    return " ".join(sentences)


def certainty(found: Optimum) -> str:
    tried = len(found.outcomes)
    if found.is_proved:
        within = " within the budget" if math.isfinite(found.programme.budget) else ""
        return f"This is proved the best: every package{within} was solved, {tried:,} in all."
    sentence = (
        f"This is the best found among {counted(tried, 'candidate')}, and is not proved the best"
    )
    if found.stop_reason == INTERRUPTED:
        return f"{sentence}: the search was stopped early."
    if any(each.low < each.high for each in found.programme.prices):
        more = "" if found.stop_reason == FINISHED else " A larger --max-solves searches further."
        return f"{sentence}: a better price could lie between those that were tried.{more}"
    if packages_up_to(found.programme, tried):
        return f"{sentence}: every package was tried, but see the warnings."
    return f"{sentence}: there are too many packages to try. A larger --max-solves tries more."
