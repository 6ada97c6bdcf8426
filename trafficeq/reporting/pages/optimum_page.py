"""optimise.html: the best prices and schemes, how sure that is, and what else was tried."""

import math
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np

from trafficeq.analysis.comparison import Comparison
from trafficeq.base import wording
from trafficeq.optimising.programme import REVENUE, Choice
from trafficeq.optimising.search import Optimum
from trafficeq.reporting import optimum_words, text
from trafficeq.reporting.maps.choice_map import choice_map
from trafficeq.reporting.options import MapOptions
from trafficeq.reporting.pages import area_section, page, verdict
from trafficeq.reporting.pages.charts import budget_chart, price_chart
from trafficeq.reporting.pages.comparison_page import link_figures, response_section
from trafficeq.reporting.pages.map_data import map_panel
from trafficeq.reporting.pages.measures import Measure, vehicle_time
from trafficeq.reporting.pages.page import Column, PageTable, figures, table, words

PACKAGES_SHOWN = 6
DEEPEST = 3  # the loss at which a chart ends, over its greatest gain


def write_optimum(found: Optimum, path: Path, options: MapOptions) -> None:
    programme, comparison = found.programme, found.comparison
    assert comparison is not None
    runs, net = (comparison.base, comparison.scenario), vehicle_time("Net benefit", comparison.base)
    aim = Measure("Toll revenue", "toll unit") if programme.aim == REVENUE else net
    details = table(*link_figures(comparison.links, programme.base))
    is_changed = bool(comparison.differences.sentences)
    page.write_page(
        "optimise.html",
        path,
        programme=programme,
        aim=aim.name.lower(),
        alert=" ".join(filter(None, map(text.shortfall, runs))),
        headline=optimum_words.choice(found),
        findings=list(_findings(found, comparison, is_changed)),
        certainty=[optimum_words.saving(found), optimum_words.certainty(found)],
        tiles=list(_tiles(found, comparison)),
        map=map_panel(choice_map(found, options), details),
        changed=list(verdict.what_changed(comparison)) if is_changed else [],
        prices=[
            each
            for k in range(len(programme.prices))
            if (each := _price(found, k, net, net.of(comparison.error)))
        ],
        schemes=_schemes(found, aim),
        budget=_budget(found, aim),
        packages=_packages(found, aim),
        response=response_section(comparison) if is_changed else None,
        payers={
            each.area.name: area_section.groups_table(each, comparison)
            for each in comparison.areas
            if is_changed
        },
        warnings=[each for each in found.warnings if each not in programme.base.warnings],
        toll_weights=verdict.toll_weights(programme.base) if programme.prices else "",
    )


def _findings(found: Optimum, comparison: Comparison, is_changed: bool) -> Iterator[str]:
    if not is_changed:
        yield f"Nothing that was tried is clearly better than {comparison.base_name} as it is."
        return
    yield from verdict.headlines(comparison)
    yield next(verdict.findings(comparison))
    yield from (area_section.headline(each, comparison.scenario) for each in comparison.areas)
    if found.value(found.best) < 0:
        yield "The base does better, but its tolls lie outside the range that was asked for."


def _tiles(found: Optimum, comparison: Comparison) -> Iterator[tuple[str, str, str]]:
    programme, period = found.programme, text.period(found.programme.base.period_hours)
    benefits = {"Net benefit": comparison.net_benefit, "User benefit": comparison.user_benefit}
    revenue = comparison.figures["toll_revenue"].change
    for name, value in list(benefits.items())[: 2 if revenue else 1]:
        measure = vehicle_time(name, comparison.base)
        yield name, wording.signed(measure.of(value)), f"{measure.unit} {period}"
    if revenue:
        yield "Toll revenue", wording.signed(revenue), period
    if programme.schemes:
        yield "Schemes chosen", f"{len(found.best.package)}", f"of {len(programme.schemes)}"
    if any(each.cost for each in programme.schemes):
        budget = f"of {wording.amount(programme.budget)}" if math.isfinite(programme.budget) else ""
        yield "Cost", wording.number(programme.cost(found.best.package), 5), budget


def _price(found: Optimum, price: int, net: Measure, error: float) -> dict[str, Any] | None:
    if len(curve := found.curve(price)) < 2:
        return None
    name, best = found.programme.prices[price].name, found.best.prices[price]
    prices, outcomes = [each.prices[price] for each in curve], [found.outcomes[c] for c in curve]
    benefit = [net.of(each.net_benefit) for each in outcomes]
    revenue = [each.revenue for each in outcomes]
    # A great loss at high prices would flatten the peak.
    is_shown = (np.array(benefit) >= -DEEPEST * max(benefit)) | (np.array(prices) <= best)
    count = int(np.flatnonzero(is_shown)[-1]) + 2 if max(benefit) > error else len(prices)
    return {
        "name": name,
        "beyond": wording.number(prices[-1]) if count < len(prices) else "",
        "benefit": price_chart(name, prices[:count], benefit[:count], net.heading, best),
        "revenue": price_chart(name, prices, revenue, "Change in toll revenue", best),
    }


def _schemes(found: Optimum, aim: Measure) -> PageTable:
    schemes, (chosen, prices) = found.programme.schemes, found.best
    # Schemes were tried alone at some prices, which need not be the last.
    at = next(
        (
            c.prices
            for c in reversed(list(found.outcomes))
            if len(c.package) == 1 and not c.package <= chosen
        ),
        prices,
    )
    alone = [
        found.value(Choice(frozenset([k]), at)) - found.value(Choice(frozenset(), at))
        for k in range(len(schemes))
    ]
    lost = [
        found.value(found.best) - found.value(Choice(chosen - {k}, prices))
        if k in chosen
        else np.nan
        for k in range(len(schemes))
    ]
    order = sorted(
        range(len(schemes)), key=lambda k: (k not in chosen, -np.nan_to_num(alone[k], nan=-np.inf))
    )
    return (
        table(
            Column(
                "Scheme",
                [schemes[k].name for k in order],
                places=[{"nodes": schemes[k].nodes} for k in order],
            ),
            words("Chosen", ["yes" if k in chosen else "no" for k in order]),
            words("Group", [schemes[k].group for k in order]),
            figures(
                "Cost",
                [schemes[k].cost or None for k in order],
                lambda cost: wording.number(cost, 5),
            ),
            figures(
                f"{aim.name} alone ({aim.unit})", aim.of(np.array(alone)[order]), wording.signed
            ),
            figures(
                f"What it adds to the others chosen ({aim.unit})",
                aim.of(np.array(lost)[order]),
                wording.signed,
            ),
        )
        if schemes
        else []
    )


def _budget(found: Optimum, aim: Measure) -> str:
    programme = found.programme
    if not any(each.cost for each in programme.schemes):
        return ""
    tried, frontier = (
        [(programme.cost(each.package), aim.of(found.value(each))) for each in choices]
        for choices in (found.ranked(), found.frontier())
    )
    return budget_chart(
        tried, frontier, aim.heading, programme.budget if math.isfinite(programme.budget) else 0
    )


def _packages(found: Optimum, aim: Measure) -> PageTable:
    programme, ranked = found.programme, found.ranked()[:PACKAGES_SHOWN]
    return (
        table(
            words(
                "Package", [optimum_words.package(found, each, 12) or "nothing" for each in ranked]
            ),
            *(
                figures(f"Price: {price.name}", [each.prices[k] for each in ranked])
                for k, price in enumerate(programme.prices)
            ),
            figures(
                "Cost",
                [programme.cost(each.package) for each in ranked],
                lambda cost: wording.number(cost, 5),
            ),
            figures(aim.heading, [aim.of(found.value(each)) for each in ranked], wording.signed),
        )
        if len(ranked) > 1
        else []
    )
